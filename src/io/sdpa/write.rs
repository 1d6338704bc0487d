//! Any problem as an SDPA sparse file.

use crate::cone::{Block, BlockMatrix};
use crate::error::{Error, Result};
use crate::io::embedding;
use crate::io::output::replace_file;
use crate::linalg::{Real, vector};
use crate::operator::cost::Part;
use crate::operator::terms::{BlockTerms, Term};
use crate::operator::{Cost, LinearConstraintMap, RowTerms};
use crate::problem::Problem;
use std::io::{self, BufWriter, Write};
use std::path::Path;

/// Writes `problem` as an SDPA sparse file, replacing any file at `path` in one step.
///
/// SDPA maximises, so a minimisation is written with −C, and the file's optimum is minus the problem's.
/// Every number reads back exactly. A map that does not [list its rows](LinearConstraintMap::list_rows)
/// has its adjoint applied once for each.
///
/// A free block of order n becomes a nonnegative one of order 2n, with x = x⁺ − x⁻. A second-order block
/// becomes a PSD one of the same order, with x = (tr X, 2X₀₁, 2X₀₂, …). An inequality with no finite
/// bound is an empty row, which CSDP refuses.
///
/// # Errors
/// If the file cannot be written, or the map lists a faulty row.
pub fn write_sdpa<T: Real, M: LinearConstraintMap<T>>(
    path: impl AsRef<Path>,
    problem: &Problem<M, T>,
) -> Result<()> {
    let listed = problem.map().list_rows().map(RowTerms::finish).transpose()?;
    replace_file(path.as_ref(), |file| write_all(file, problem, listed.as_ref()))
}

/// As [`write_sdpa`], to a stream. `name` stands for it in errors.
///
/// # Errors
/// As for [`write_sdpa`].
pub fn write_sdpa_to<T: Real, M: LinearConstraintMap<T>>(
    name: &str,
    mut out: impl Write,
    problem: &Problem<M, T>,
) -> Result<()> {
    let listed = problem.map().list_rows().map(RowTerms::finish).transpose()?;
    write_all(&mut out, problem, listed.as_ref()).map_err(|source| Error::Io { file: name.into(), source })
}

fn write_all<T: Real, M: LinearConstraintMap<T>>(
    out: &mut dyn Write,
    problem: &Problem<M, T>,
    listed: Option<&RowTerms<T>>,
) -> io::Result<()> {
    let mut out = BufWriter::with_capacity(1 << 16, out);
    write_header(&mut out, embedding::cone(problem.map().cone()).blocks(), problem.rhs())?;
    write_cost(&mut out, problem.cost(), -problem.sense().sign())?;
    match listed {
        Some(terms) => write_listed_rows(&mut out, terms)?,
        None => write_probed_rows(&mut out, problem.map())?,
    }
    out.flush()
}

/// (i, j, value) with i ≤ j, counted from 0.
type Entry = (usize, usize, f64);

fn write_header<T: Real>(out: &mut impl Write, blocks: &[Block], rhs: &[T]) -> io::Result<()> {
    let size = |block: &Block| format!("{}{}", if block.is_matrix() { "" } else { "-" }, block.order());
    let sizes: Vec<String> = blocks.iter().map(size).collect();
    let rhs: Vec<String> = rhs.iter().map(|b| zmij::Buffer::new().format(b.as_f64()).into()).collect();
    writeln!(out, "{}\n{}\n{}\n{}", rhs.len(), blocks.len(), sizes.join(" "), rhs.join(" "))
}

fn write_cost<T: Real>(out: &mut impl Write, cost: &Cost<T>, sign: f64) -> io::Result<()> {
    for (k, (part, &block)) in cost.parts().iter().zip(cost.cone().blocks()).enumerate() {
        let entries: Box<dyn Iterator<Item = (usize, usize, T)>> = match part {
            Part::Sparse(matrix) => Box::new(matrix.iter().filter(|(i, j, _)| i <= j)),
            Part::Dense(data) => Box::new(upper(block).map(move |(i, j)| (i, j, data[block.position(j, i)]))),
            Part::LowRank { left, right } => Box::new(upper(block).map(|(i, j)| {
                (i, j, crate::linalg::dense::dot(left.row(i).transpose(), right.row(j).transpose()))
            })),
        };
        write_entries(out, 0, (k, block), entries.map(|(i, j, value)| (i, j, sign * value.as_f64())))?;
    }
    Ok(())
}

fn write_listed_rows<T: Real>(out: &mut impl Write, rows: &RowTerms<T>) -> io::Result<()> {
    let mut terms: Vec<(usize, Term<T>)> = Vec::with_capacity(rows.len());
    for (k, block) in rows.blocks().iter().enumerate() {
        terms.extend(block.terms.iter().map(|&term| (k, term)));
    }
    terms.sort_by_key(|(_, term)| term.row);
    let mut entries = Vec::new();
    for group in terms.chunk_by(|a, b| (a.0, a.1.row) == (b.0, b.1.row)) {
        let (k, row) = (group[0].0, group[0].1.row as usize);
        entries.clear();
        group.iter().for_each(|&(_, term)| expand(&rows.blocks()[k], term, &mut entries));
        // The format allows each entry only once.
        entries.sort_by_key(|&(i, j, _)| (i, j));
        let repeats = entries.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1));
        let sums = repeats.map(|same| (same[0].0, same[0].1, same.iter().map(|entry| entry.2).sum()));
        write_entries(out, row + 1, (k, rows.cone().blocks()[k]), sums)?;
    }
    Ok(())
}

/// Appends the upper triangle of a term's matrix, possibly with repeats.
fn expand<T: Real>(block: &BlockTerms<T>, term: Term<T>, entries: &mut Vec<Entry>) {
    let ((a, b), value) = (term.indices(), term.value.as_f64());
    if b < block.order {
        return entries.push((a, b, value));
    }
    let nonzeros = |index: usize| -> Vec<(usize, f64)> {
        if index < block.order {
            return vec![(index, 1.0)];
        }
        block.vector(index).iter().map(|v| v.as_f64()).enumerate().filter(|&(_, v)| v != 0.0).collect()
    };
    let right = nonzeros(b);
    for (i, u) in nonzeros(a) {
        for &(j, v) in right.iter().filter(|&&(j, _)| a != b || i <= j) {
            let copies = if a != b && i == j { 2.0 } else { 1.0 };
            entries.push((i.min(j), i.max(j), copies * value * u * v));
        }
    }
}

fn write_probed_rows<T: Real>(out: &mut impl Write, map: &impl LinearConstraintMap<T>) -> io::Result<()> {
    let mut unit = vector::zeros::<T>(map.rows());
    for row in 0..map.rows() {
        let mut matrix = BlockMatrix::zeros(map.cone());
        unit[row] = T::one();
        map.add_adjoint(&unit, matrix.view_mut());
        unit[row] = T::zero();
        for (k, &block) in map.cone().blocks().iter().enumerate() {
            write_entries(
                out,
                row + 1,
                (k, block),
                upper(block).map(|(i, j)| (i, j, matrix.get(k, j, i).as_f64())),
            )?;
        }
    }
    Ok(())
}

/// The positions that a file may list for `block`.
fn upper(block: Block) -> impl Iterator<Item = (usize, usize)> {
    let end = move |i: usize| if block.is_matrix() { block.order() } else { i + 1 };
    (0..block.order()).flat_map(move |i| (i..end(i)).map(move |j| (i, j)))
}

fn write_entries(
    out: &mut impl Write,
    matrix: usize,
    (k, block): (usize, Block),
    entries: impl Iterator<Item = Entry>,
) -> io::Result<()> {
    let mut digits = zmij::Buffer::new();
    for (i, j, value) in
        entries.filter(|entry| entry.2 != 0.0).flat_map(|entry| embedding::coefficient(block, entry))
    {
        writeln!(out, "{matrix} {} {} {} {}", k + 1, i + 1, j + 1, digits.format(value))?;
    }
    Ok(())
}
