//! Writing a problem in any format.

use super::listing::Listing;
use super::output::{ends_in, replace_file};
use super::{cbf, sdpa};
use crate::cone::Cone;
use crate::error::{Error, Result};
use crate::linalg::Real;
use crate::operator::LinearConstraintMap;
use crate::problem::Problem;
use std::io::{self, Write};
use std::path::Path;

/// How a problem is written. In each format, every number reads back exactly.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Format {
    /// SDPA sparse, which has no exponential or power cones.
    ///
    /// SDPA maximises, so a minimisation is written with −C, and the file's optimum is minus the problem's.
    ///
    /// A free block of order n becomes a nonnegative one of order 2n, with x = x⁺ − x⁻. A second-order block
    /// becomes a PSD one of the same order, with x = (tr X, 2X₀₁, 2X₀₂, …). A Hermitian block S + iK becomes the
    /// real `[[S, −K], [K, S]]`. An inequality with no finite bound is an empty row, which CSDP refuses.
    Sdpa,
    /// As [`Self::Sdpa`], but Hermitian blocks keep their order, with values such as `0.5-0.25j`.
    ComplexSdpa,
    /// The Conic Benchmark Format, with X for the variables and the rows as equations. It has every cone, and
    /// Hermitian blocks go as in [`Self::Sdpa`].
    Cbf,
    /// As [`Self::Cbf`], for the dual problem: the variables are y, which is free, and the constraints keep Z in the dual cone.
    CbfDual,
}

impl Format {
    /// The format that a file's name asks for: `.cbf`, `.dat-c`, and otherwise SDPA. A last `.gz` is passed over.
    pub fn of_name(path: impl AsRef<Path>) -> Self {
        let path = path.as_ref();
        match if ends_in(path, "gz") { path.with_extension("") } else { path.into() } {
            path if ends_in(&path, "cbf") => Self::Cbf,
            path if ends_in(&path, "dat-c") => Self::ComplexSdpa,
            _ => Self::Sdpa,
        }
    }
}

/// Writes `problem`, replacing any file at `path` in one step.
///
/// A map that does not [list its rows](LinearConstraintMap::list_rows) has its adjoint applied once for each.
///
/// # Errors
/// If the format lacks one of the cones, the file cannot be written, or the map lists a faulty row.
pub fn write_problem<T: Real, M: LinearConstraintMap<T>>(
    path: impl AsRef<Path>,
    problem: &Problem<M, T>,
    format: Format,
) -> Result<()> {
    let path = path.as_ref();
    let write = writer(&path.display().to_string(), problem, format)?;
    replace_file(path, write)
}

/// As [`write_problem`], to a stream. `name` stands for it in errors.
///
/// ```
/// use hubersdp::io::{self, Format};
///
/// let problem = io::parse_problem("tiny", "1\n1\n2\n1.0\n0 1 1 2 0.5\n1 1 1 1 1\n1 1 2 2 1\n")?;
/// let mut text = Vec::new();
/// io::write_problem_to("text", &mut text, &problem, Format::Cbf)?;
/// assert!(text.starts_with(b"VER\n3\n\nOBJSENSE\nMAX\n\nPSDVAR\n1\n2\n"));
/// # Ok::<(), hubersdp::Error>(())
/// ```
///
/// # Errors
/// As for [`write_problem`].
pub fn write_problem_to<T: Real, M: LinearConstraintMap<T>>(
    name: &str,
    mut out: impl Write,
    problem: &Problem<M, T>,
    format: Format,
) -> Result<()> {
    let written = writer(name, problem, format)?(&mut out).and_then(|()| out.flush());
    written.map_err(|source| Error::Io { file: name.into(), source })
}

/// [`write_problem`] with [`Format::Sdpa`].
///
/// # Errors
/// As for [`write_problem`].
pub fn write_sdpa<T: Real, M: LinearConstraintMap<T>>(
    path: impl AsRef<Path>,
    problem: &Problem<M, T>,
) -> Result<()> {
    write_problem(path, problem, Format::Sdpa)
}

/// [`write_problem_to`] with [`Format::Sdpa`].
///
/// # Errors
/// As for [`write_problem`].
pub fn write_sdpa_to<T: Real, M: LinearConstraintMap<T>>(
    name: &str,
    out: impl Write,
    problem: &Problem<M, T>,
) -> Result<()> {
    write_problem_to(name, out, problem, Format::Sdpa)
}

type Writer<'a> = Box<dyn Fn(&mut dyn Write) -> io::Result<()> + 'a>;

/// Does all that can fail before the output is touched.
fn writer<'a, T: Real, M: LinearConstraintMap<T>>(
    name: &str,
    problem: &'a Problem<M, T>,
    format: Format,
) -> Result<Writer<'a>> {
    match format {
        Format::Sdpa | Format::ComplexSdpa => {
            check_is_symmetric(name, problem.map().cone())?;
            let listing = Listing::new(problem)?;
            Ok(Box::new(move |out| sdpa::write(out, &listing, format == Format::ComplexSdpa)))
        }
        Format::Cbf | Format::CbfDual => {
            let contents = cbf::Contents::new(&Listing::new(problem)?, format == Format::CbfDual)?;
            Ok(Box::new(move |out| contents.write(out)))
        }
    }
}

fn check_is_symmetric(name: &str, cone: &Cone) -> Result<()> {
    match cone.blocks().iter().filter(|block| !block.is_symmetric()).count() {
        0 => Ok(()),
        count => Err(Error::invalid(
            name,
            format!(
                "SDPA cannot hold the problem's {count} exponential or power cone(s); CBF can: \
                 give the program a name that ends in .cbf or --format cbf, or the library Format::Cbf"
            ),
        )),
    }
}
