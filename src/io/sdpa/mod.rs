//! The SDPA sparse format.

mod entries;
mod header;
mod write;

pub use write::write_sdpa;

use super::text::{Syntax, Text};
use crate::error::Result;
use crate::operator::{Cost, RowTerms, SparseRows};
use crate::solver::Problem;
use header::Header;
use std::path::Path;

static SYNTAX: Syntax = Syntax::new(b",(){}=\"", b"\"*=#%");

/// Reads an SDPA sparse file as the problem: maximise ⟨F₀, X⟩ subject to ⟨Fᵢ, X⟩ = cᵢ.
///
/// - A negative block size gives a [`Block::Nonnegative`](crate::Block::Nonnegative).
/// - Entries may come in any order and from either triangle, but each only once.
/// - Commas, braces and parentheses count as spaces, and `"`, `*`, `=`, `#` and `%` start comments.
/// - The block sizes and the right-hand side may run over several lines.
///
/// Large files are parsed in parallel, on the current rayon pool.
///
/// # Errors
/// If the file cannot be read, is malformed, or has an `*INTEGER` or `*RANK1` section.
pub fn read_sdpa(path: impl AsRef<Path>) -> Result<Problem<SparseRows>> {
    problem(Text::load(path.as_ref())?)
}

/// As [`read_sdpa`], from a file's contents. `name` stands for the file in errors.
///
/// ```
/// let contents = "1 = mDIM\n1 = nBLOCK\n2\n1.0\n0 1 1 2 0.5\n1 1 1 1 1\n1 1 2 2 1\n";
/// let problem = hubersdp::io::parse_sdpa("tiny", contents)?;
/// assert_eq!(problem.cost().to_matrix().get(0, 1, 0), 0.5);
/// # Ok::<(), hubersdp::Error>(())
/// ```
///
/// # Errors
/// As for [`read_sdpa`].
pub fn parse_sdpa(name: &str, contents: impl Into<Vec<u8>>) -> Result<Problem<SparseRows>> {
    problem(Text::new(name, contents.into())?)
}

fn problem(text: Text) -> Result<Problem<SparseRows>> {
    let mut lines = text.lines(&SYNTAX);
    let header = Header::read(&mut lines)?;
    let entries = entries::read(&text, lines, &header)?;
    drop(text);

    let mut terms = RowTerms::new(&header.cone, header.rhs.len());
    let mut cost_entries = Vec::new();
    for entry in entries {
        let (block, i, j) = (entry.block as usize, entry.i as usize, entry.j as usize);
        match entry.matrix as usize {
            0 => cost_entries.push((block, i, j, entry.value)),
            matrix => terms.add(matrix - 1, block, i, j, entry.value),
        }
    }
    let cost = Cost::sparse(&header.cone, cost_entries)?;
    Problem::maximize(SparseRows::new(terms)?, header.rhs, cost)
}
