//! A problem file of any format.

use super::source::Source;
use super::text::{self, Text};
use super::{Reading, cbf, sdpa, sedumi};
use crate::error::Result;
use crate::operator::SparseRows;
use crate::problem::Problem;
use std::path::Path;

/// Reads a problem, telling the format from the contents.
///
/// | format | problem |
/// |---|---|
/// | SDPA, sparse, dense or complex | maximise ⟨F₀, X⟩ subject to ⟨Fᵢ, X⟩ = cᵢ |
/// | SeDuMi's `A` or `At`, `b`, `c` and `K` in a MAT file | minimise cᵀx subject to Ax = b, x in K |
/// | CBF, versions 1 to 4 | the file's own, with a slack for each constraint that is no equation |
///
/// In an SDPA file:
///
/// - A negative block size gives a [`Block::Nonnegative`](crate::Block::Nonnegative).
/// - Sparse entries may come in any order and from either triangle, but each only once. Zeros do not count.
/// - A sparse entry may be complex, as `0.5-0.25j`, which makes its block [Hermitian](crate::Block::Hermitian).
/// - A dense file lists symmetric blocks whole, and of a diagonal block only the diagonal.
/// - Commas, braces and parentheses count as spaces, and `"`, `*`, `=`, `#` and `%` start comments.
/// - The block sizes and the right-hand side may run over several lines.
///
/// In a MAT file the blocks follow the order of x. Of `c` and of each row of `A`, only the Hermitian
/// part counts. A rotated cone becomes a plain one in (x₀ + x₁)/√2, (x₀ − x₁)/√2, x₂, ….
///
/// From a CBF file X has the variables, and then the slacks. Each of the two are a free block, a nonnegative
/// block, the other cones in the file's order, and the matrices. The manual's page on formats has the details.
///
/// Large SDPA files are parsed in parallel, on the current rayon pool.
///
/// # Errors
/// If the file cannot be read, is malformed or too large, has integer variables or a bound on a rank, or has
/// a cone or a MAT version that is not supported.
pub fn read_problem(path: impl AsRef<Path>) -> Result<Problem<SparseRows>> {
    Ok(read_problem_with_reading(path)?.0)
}

/// As [`read_problem`], with how the file was read.
///
/// # Errors
/// As for [`read_problem`].
#[doc(hidden)] // For the program, and no part of the API.
pub fn read_problem_with_reading(path: impl AsRef<Path>) -> Result<(Problem<SparseRows>, Reading)> {
    problem(Source::load(path.as_ref(), check_head)?)
}

/// As [`read_problem`], from a file's contents. `name` stands for the file in errors.
///
/// ```
/// let contents = "1 = mDIM\n1 = nBLOCK\n2\n1.0\n0 1 1 2 0.5\n1 1 1 1 1\n1 1 2 2 1\n";
/// let problem = hubersdp::io::parse_problem("tiny", contents)?;
/// assert_eq!(problem.cost().to_matrix().get(0, 1, 0), 0.5);
/// # Ok::<(), hubersdp::Error>(())
/// ```
///
/// # Errors
/// As for [`read_problem`].
pub fn parse_problem(name: &str, contents: impl Into<Vec<u8>>) -> Result<Problem<SparseRows>> {
    Ok(problem(Source::new(name, contents.into(), check_head)?)?.0)
}

fn check_head(head: &[u8]) -> Result<(), String> {
    sedumi::Version::of(head).map_or_else(|| text::check_head(head), |version| version.byte_order().map(drop))
}

fn problem(source: Source) -> Result<(Problem<SparseRows>, Reading)> {
    let Some(version) = sedumi::Version::of(&source.bytes) else {
        return match Text::decode(source)? {
            text if cbf::is_cbf(&text) => Ok((cbf::problem(text)?, Reading::of("cbf"))),
            text => Ok((sdpa::problem(text)?, Reading::of("sdpa"))),
        };
    };
    let ((problem, unknown), mut reading) = (sedumi::problem(source, version)?, Reading::of("sedumi"));
    if !unknown.is_empty() {
        reading.warnings.push(format!("passing over {}: the sizes add up without them", unknown.join(", ")));
    }
    Ok((problem, reading))
}
