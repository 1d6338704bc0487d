//! The SDPA formats, sparse and dense.

mod dense;
mod entries;
mod header;
mod write;

pub use write::{write_sdpa, write_sdpa_to};

use super::text::{Line, Lines, Syntax, Text};
use crate::error::Result;
use crate::operator::{Cost, RowTerms, SparseRows};
use crate::solver::Problem;
use entries::Entry;
use header::Header;
use std::path::Path;

static SYNTAX: Syntax = Syntax::new(b",(){}=\"", b"\"*=#%");

/// Reads an SDPA file, sparse or dense, as the problem: maximise ⟨F₀, X⟩ subject to ⟨Fᵢ, X⟩ = cᵢ.
///
/// - A negative block size gives a [`Block::Nonnegative`](crate::Block::Nonnegative).
/// - Sparse entries may come in any order and from either triangle, but each only once.
/// - A dense file lists symmetric blocks whole, and of a diagonal block only the diagonal.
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

pub fn problem(text: Text) -> Result<Problem<SparseRows>> {
    let mut lines = text.lines(&SYNTAX);
    let header = Header::read(&mut lines)?;
    let entries = read_entries(&text, lines, &header)?;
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

/// Tells the formats apart, which share their header. A file that is valid as both is sparse.
fn read_entries(text: &Text, lines: Lines<'_>, header: &Header) -> Result<Vec<Entry>> {
    let sparse = || entries::read(text, lines.clone(), header);
    let dense = || dense::read(text, lines.clone(), header);
    let Some(first) = lines.clone().next_filled().filter(Line::has_number) else { return sparse() };
    let width = first.field_count();
    if width == Entry::FIELDS {
        // A dense row may have five numbers too, but a faulty sparse file must not pass for dense.
        return sparse().or_else(|fault| {
            let begins_with_entry = Entry::read(first, header.rhs.len(), &header.cone).is_ok();
            match (lines.contain(b'{'), header.cone.blocks()[0].order() == Entry::FIELDS) {
                (true, _) if !begins_with_entry => dense(),
                (false, false) => Err(fault),
                _ => dense().map_err(|_| fault),
            }
        });
    }
    dense().map_err(|fault| {
        let (needed, found) =
            (dense::number_count(header), lines.clone().map(Line::field_count).sum::<usize>());
        if needed == found || lines.contain(b'{') {
            return fault;
        }
        first.error(format!(
            "expected an entry `matrix block row column value`, found {width} field(s); \
             as dense SDPA the matrices would have {needed} numbers, not {found}"
        ))
    })
}
