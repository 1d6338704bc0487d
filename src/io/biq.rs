//! Quadratic forms, as the Biq Mac Library and OR-Library have them.

use super::text::{Line, Lines, Syntax, Text};
use super::{Reading, footprint};
use crate::error::Result;
use std::path::Path;

static SYNTAX: Syntax = Syntax::new(b",;\"", b"#%");

const MAX_COUNT: usize = i32::MAX as usize;

/// More variables than this are believed only if the file has entries to match.
const UNQUESTIONED_VARIABLES: usize = 1 << 16;

/// The symmetric matrix Q of a quadratic form xᵀQx.
///
/// Two are equal if their matrices are, however they were read.
#[derive(Clone, Debug)]
pub struct QuadraticForm {
    variables: usize,
    entries: Vec<(usize, usize, f64)>,
    reading: Reading,
}

impl PartialEq for QuadraticForm {
    fn eq(&self, other: &Self) -> bool {
        (self.variables, &self.entries) == (other.variables, &other.entries)
    }
}

/// The formats of [`read_biq`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum BiqFormat {
    /// Biq Mac's `.sparse`: a line `variables entries`, then `i j value` lines, counted from 1.
    Sparse,
    /// Biq Mac's `.mat`: the number of variables, then Q by rows.
    Dense,
    /// OR-Library's: the number of problems, then each of them as [`Self::Sparse`]. They are meant to be maximised.
    OrLibrary,
}

/// What a form's file cannot settle by itself. The default leaves it all to the contents.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct BiqOptions {
    /// The file's format.
    pub format: Option<BiqFormat>,
    /// Which problem of a file with several, counted from 1.
    pub instance: Option<usize>,
}

impl QuadraticForm {
    /// The order of Q.
    pub fn variables(&self) -> usize {
        self.variables
    }

    /// The entries (i, j, Qᵢⱼ) of the upper triangle, counted from 0, in ascending order.
    pub fn entries(&self) -> &[(usize, usize, f64)] {
        &self.entries
    }

    /// The format, and what was skipped or is in doubt.
    pub fn reading(&self) -> &Reading {
        &self.reading
    }
}

/// Reads a quadratic form, telling the [format](BiqFormat) from the contents.
///
/// A sparse entry off the diagonal stands for its mirror image too, so it counts twice in xᵀQx. One listed
/// again, in either triangle, is taken once if its value is the same, and is refused otherwise. Of a dense Q the
/// symmetric part is taken, which gives the same xᵀQx. Comments start with `#` or `%`.
///
/// # Errors
/// If the file cannot be read or is malformed, or has not as many entries as its header says.
pub fn read_biq(path: impl AsRef<Path>) -> Result<QuadraticForm> {
    read_biq_with(path, BiqOptions::default())
}

/// As [`read_biq`], with `options`.
///
/// # Errors
/// As for [`read_biq`], and if the file has no such instance.
pub fn read_biq_with(path: impl AsRef<Path>, options: BiqOptions) -> Result<QuadraticForm> {
    form(&Text::load(path.as_ref())?, options)
}

/// As [`read_biq`], from a file's contents. `name` stands for the file in errors.
///
/// # Errors
/// As for [`read_biq`].
pub fn parse_biq(name: &str, contents: impl Into<Vec<u8>>) -> Result<QuadraticForm> {
    parse_biq_with(name, contents, BiqOptions::default())
}

/// As [`parse_biq`], with `options`.
///
/// # Errors
/// As for [`read_biq_with`].
pub fn parse_biq_with(
    name: &str,
    contents: impl Into<Vec<u8>>,
    options: BiqOptions,
) -> Result<QuadraticForm> {
    form(&Text::new(name, contents.into())?, options)
}

/// An entry as the file numbers it, moved to the upper triangle.
struct Entry<'t> {
    position: (usize, usize),
    value: f64,
    line: Line<'t>,
}

fn form(text: &Text, options: BiqOptions) -> Result<QuadraticForm> {
    let mut lines = text.lines(&SYNTAX);
    lines.check_fit(footprint::ENTRY + size_of::<Line<'_>>() as f64)?;
    let format = options.format.unwrap_or_else(|| format_of(lines.clone()));
    let mut count = 1;
    if format == BiqFormat::OrLibrary {
        let mut line = lines.expect("the number of problems")?;
        count = line.index("the number of problems", 1..=MAX_COUNT)?;
        line.finish("the number of problems")?;
    }
    let instance = options.instance.unwrap_or(1);
    if !(1..=count).contains(&instance) {
        return Err(text.error(format!("it has {count} problem(s), so there is no instance {instance}")));
    }
    match format {
        BiqFormat::Dense => read_dense(text, lines),
        BiqFormat::Sparse => read_sparse(&mut lines, true),
        BiqFormat::OrLibrary => {
            // All are read, so that a file that is cut short does not pass.
            let mut read = |number: usize| read_sparse(&mut lines, number == count);
            (1..instance).try_for_each(|number| read(number).map(drop))?;
            let mut form = read(instance)?;
            (instance + 1..=count).try_for_each(|number| read(number).map(drop))?;
            form.reading.format = "or-library";
            if count > 1 && options.instance.is_none() {
                form.reading.warnings.push(format!(
                    "this is the first of the file's {count} problems; --instance picks another"
                ));
            }
            Ok(form)
        }
    }
}

/// A lone number is that of the variables, or of the problems if two counts and then an entry follow it.
fn format_of(lines: Lines<'_>) -> BiqFormat {
    let mut widths = lines.filter(|line| !line.is_finished()).map(Line::field_count);
    match [(); 3].map(|()| widths.next()) {
        [Some(1), Some(2), Some(3)] => BiqFormat::OrLibrary,
        [Some(1), ..] => BiqFormat::Dense,
        _ => BiqFormat::Sparse,
    }
}

/// Rows may run over several lines.
fn read_dense(text: &Text, mut lines: Lines<'_>) -> Result<QuadraticForm> {
    let mut header = lines.expect("the number of variables")?;
    let n = header.count("the number of variables", 1..=MAX_COUNT, footprint::INDEX)?;
    header.finish("the number of variables")?;
    let found: usize = lines.clone().map(Line::field_count).sum();
    if n.checked_mul(n) != Some(found) {
        return Err(header.error(format!("expected the {n} x {n} entries of a dense matrix, found {found}")));
    }
    text.check_fits(footprint::ENTRY * found as f64)?;
    let mut values = Vec::with_capacity(found);
    for mut line in lines {
        while !line.is_finished() {
            values.push(line.real("an entry of the matrix")?);
        }
    }
    let (mut entries, mut reading) = (Vec::new(), Reading::of("dense"));
    for (i, j) in (0..n).flat_map(|i| (i..n).map(move |j| (i, j))) {
        let (upper, lower) = (values[i * n + j], values[j * n + i]);
        if upper != lower && reading.warnings.is_empty() {
            let (i, j) = (i + 1, j + 1);
            reading.warnings.push(format!("entry ({i}, {j}) differs from ({j}, {i}), so x'Qx is taken with Q as it stands, and no triangle is mirrored"));
        }
        entries.extend(Some((i, j, upper.midpoint(lower))).filter(|entry| entry.2 != 0.0));
    }
    Ok(QuadraticForm { variables: n, entries, reading })
}

/// The last problem of a file takes all the lines that are left.
fn read_sparse(lines: &mut Lines<'_>, is_last: bool) -> Result<QuadraticForm> {
    let mut header = lines.expect("the numbers of variables and entries")?;
    let variables = header.count("the number of variables", 1..=MAX_COUNT, footprint::INDEX)?;
    let promised = header.count("the number of entries", 0..=MAX_COUNT, footprint::ENTRY)?;
    header.finish("the number of entries")?;

    let filled = lines.filter(|line| !line.is_finished()).take(if is_last { usize::MAX } else { promised });
    let mut entries = filled.map(|line| read_entry(line, variables)).collect::<Result<Vec<_>>>()?;
    let found = entries.len();
    if found != promised {
        let reason = format!("expected the {promised} entries that this header announces, found {found}");
        return Err(header.error(reason));
    } else if variables > UNQUESTIONED_VARIABLES.max(2 * found) {
        return Err(header.error(format!("{variables} variables are far more than {found} entries can use")));
    }
    entries.sort_by_key(|entry| entry.position);
    let entries = entries.chunk_by(|a, b| a.position == b.position).map(merge).collect::<Result<_>>()?;
    Ok(QuadraticForm { variables, entries, reading: Reading::of("sparse") })
}

fn read_entry(mut line: Line<'_>, variables: usize) -> Result<Entry<'_>> {
    let (i, j) = (line.index("a row index", 1..=variables)?, line.index("a column index", 1..=variables)?);
    let value = line.real("the entry's value")?;
    line.finish("the entry's value")?;
    Ok(Entry { position: (i.min(j), i.max(j)), value, line })
}

fn merge(copies: &[Entry<'_>]) -> Result<(usize, usize, f64)> {
    let Entry { position: (i, j), value, line } = copies[0];
    match copies.iter().find(|copy| copy.value != value) {
        None => Ok((i - 1, j - 1, value)),
        Some(copy) => Err(copy.line.error(format!(
            "entry ({i}, {j}) of the symmetric matrix is {} here, but {value} on line {}",
            copy.value,
            line.number()
        ))),
    }
}
