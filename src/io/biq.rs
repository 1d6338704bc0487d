//! The sparse format of the Biq Mac Library.

use super::footprint;
use super::text::{Line, Syntax, Text};
use crate::error::Result;
use std::path::Path;

static SYNTAX: Syntax = Syntax::new(b",;\"", b"#%");

const MAX_COUNT: usize = i32::MAX as usize;

/// More variables than this are believed only if the file has entries to match.
const UNQUESTIONED_VARIABLES: usize = 1 << 16;

/// The symmetric matrix Q of a quadratic form xᵀQx.
#[derive(Clone, Debug, PartialEq)]
pub struct QuadraticForm {
    variables: usize,
    entries: Vec<(usize, usize, f64)>,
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
}

/// Reads a Biq Mac `.sparse` file: a line `variables entries`, then `i j value` lines, counted from 1.
///
/// An entry off the diagonal stands for its mirror image too, so it counts twice in xᵀQx. One listed
/// again, in either triangle, is taken once if its value is the same, and is refused otherwise.
/// Comments start with `#` or `%`.
///
/// # Errors
/// If the file cannot be read or is malformed, or has not as many entries as its header says.
pub fn read_biq(path: impl AsRef<Path>) -> Result<QuadraticForm> {
    form(&Text::load(path.as_ref())?)
}

/// As [`read_biq`], from a file's contents. `name` stands for the file in errors.
///
/// # Errors
/// As for [`read_biq`].
pub fn parse_biq(name: &str, contents: impl Into<Vec<u8>>) -> Result<QuadraticForm> {
    form(&Text::new(name, contents.into())?)
}

/// An entry as the file numbers it, moved to the upper triangle.
struct Entry<'t> {
    position: (usize, usize),
    value: f64,
    line: Line<'t>,
}

fn form(text: &Text) -> Result<QuadraticForm> {
    let mut lines = text.lines(&SYNTAX);
    let mut header = lines.expect("the numbers of variables and entries")?;
    let variables = header.count("the number of variables", 1..=MAX_COUNT, footprint::INDEX)?;
    let promised = header.count("the number of entries", 0..=MAX_COUNT, footprint::ENTRY)?;
    header.finish("the number of entries")?;

    lines.check_fit(footprint::ENTRY + size_of::<Line<'_>>() as f64)?;
    let filled = lines.filter(|line| !line.is_finished());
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
    Ok(QuadraticForm { variables, entries })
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
