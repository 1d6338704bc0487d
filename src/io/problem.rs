//! A problem file of any format.

use super::source::Source;
use super::text::{self, Text};
use super::{sdpa, sedumi};
use crate::error::Result;
use crate::operator::SparseRows;
use crate::solver::Problem;
use std::path::Path;

/// Reads a problem, telling the format from the contents.
///
/// | format | problem |
/// |---|---|
/// | SDPA, sparse or dense | a maximisation, as [`read_sdpa`](super::read_sdpa) gives it |
/// | SeDuMi's `A` or `At`, `b`, `c` and `K` in a MAT file | minimise cᵀx subject to Ax = b, x in K |
///
/// `K.l` gives the first block and `K.s` the others. Of `c` and of each row of `A`, only the
/// symmetric part counts.
///
/// # Errors
/// If the file cannot be read, is malformed or too large, or has a cone or a MAT version that is
/// not supported.
pub fn read_problem(path: impl AsRef<Path>) -> Result<Problem<SparseRows>> {
    problem(Source::load(path.as_ref(), check_head)?)
}

/// As [`read_problem`], from a file's contents. `name` stands for the file in errors.
///
/// # Errors
/// As for [`read_problem`].
pub fn parse_problem(name: &str, contents: impl Into<Vec<u8>>) -> Result<Problem<SparseRows>> {
    problem(Source::new(name, contents.into(), check_head)?)
}

fn check_head(head: &[u8]) -> Result<(), String> {
    sedumi::Version::of(head).map_or_else(|| text::check_head(head), |version| version.byte_order().map(drop))
}

fn problem(source: Source) -> Result<Problem<SparseRows>> {
    match sedumi::Version::of(&source.bytes) {
        Some(version) => sedumi::problem(source, version),
        None => sdpa::problem(Text::decode(source)?),
    }
}
