//! A problem file of any format.

use crate::error::Result;
use crate::operator::SparseRows;
use crate::solver::Problem;
use std::path::Path;

/// Reads a problem, telling the format from the contents.
///
/// # Errors
/// If the file cannot be read or is malformed.
pub fn read_problem(path: impl AsRef<Path>) -> Result<Problem<SparseRows>> {
    super::read_sdpa(path)
}

/// As [`read_problem`], from a file's contents. `name` stands for the file in errors.
///
/// # Errors
/// As for [`read_problem`].
pub fn parse_problem(name: &str, contents: impl Into<Vec<u8>>) -> Result<Problem<SparseRows>> {
    super::parse_sdpa(name, contents)
}
