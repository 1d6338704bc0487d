//! SeDuMi's `A` or `At`, `b`, `c` and `K`, in a MAT file.
//!
//! The file is read here and not by a crate, so that each size is checked before it is allocated.

mod array;
mod cones;
mod element;
mod variables;
mod version;

pub use version::Version;

use super::footprint;
use super::source::{Source, fault};
use crate::cone::Cone;
use crate::error::Result;
use crate::operator::{Cost, RowTerms, SparseRows};
use crate::solver::Problem;
use array::Array;
use variables::Variables;

pub fn problem(source: Source, version: Version) -> Result<Problem<SparseRows>> {
    let order = version.byte_order().map_err(|reason| fault(&source.name, reason))?;
    let variables = Variables::read(&source, order, &["A", "At", "b", "c", "K"])?;
    let missing = |name: &str| {
        fault(&source.name, format!("expected SeDuMi's variables A or At, b, c and K, found no {name}"))
    };
    let get = |name: &str| variables.get(name).ok_or_else(|| missing(name));
    let cone = cones::read(&get("K")?)?;
    let rhs = read_rhs(&get("b")?)?;
    let listings = ["A", "At"].map(|name| variables.get(name).map(|a| read_rows(&a, rhs.len(), &cone)));
    let terms = match listings {
        [None, None] => return Err(missing("A or At")),
        [Some(terms), None] | [None, Some(terms)] => terms?,
        [Some(first), Some(second)] => {
            let terms = first?.finish()?;
            if terms != second?.finish()? {
                return Err(fault(&source.name, "A and At give different constraints; keep only one"));
            }
            terms
        }
    };
    let cost = read_cost(&get("c")?, &cone)?;
    Problem::minimize(SparseRows::new(terms)?, rhs, cost)
}

fn read_rhs(array: &Array<'_>) -> Result<Vec<f64>> {
    let b = array.matrix()?;
    if b.rows.min(b.columns) > 1 {
        return Err(array.error(format!("expected a vector, found {} x {}", b.rows, b.columns)));
    }
    array.check_fits(footprint::INDEX * b.len() as f64)?;
    let mut rhs = vec![0.0; b.len()];
    b.stacked().for_each(|(row, value)| rhs[row] += value);
    Ok(rhs)
}

fn read_cost(array: &Array<'_>, cone: &Cone) -> Result<Cost> {
    let c = array.matrix()?;
    // SeDuMi takes c = 0 for a feasibility problem.
    let is_plain_zero = c.len() <= 1 && c.entries.is_empty();
    if c.len() != cone.stored() && !is_plain_zero {
        return Err(array.error(format!(
            "expected the {} values that K has, found {}",
            cone.stored(),
            c.len()
        )));
    }
    let locate = locator(cone);
    Cost::sparse(cone, c.stacked().map(|(at, value)| locate(at, value)))
}

fn read_rows(array: &Array<'_>, rows: usize, cone: &Cone) -> Result<RowTerms> {
    let (a, length) = (array.matrix()?, cone.stored());
    // SeDuMi takes either shape under either name, so the name decides only for a square.
    let is_transposed = match ((a.rows, a.columns) == (rows, length), (a.columns, a.rows) == (rows, length)) {
        (true, true) => array.name == "At",
        (false, false) => {
            let (expected, found) = (format!("{rows} x {length}"), format!("{} x {}", a.rows, a.columns));
            return Err(
                array.error(format!("expected {expected} or its transpose, to fit b and K, found {found}"))
            );
        }
        (_, is_transposed) => is_transposed,
    };
    let (mut terms, locate) = (RowTerms::new(cone, rows), locator(cone));
    for (first, second, value) in a.entries {
        let (row, at) = if is_transposed { (second, first) } else { (first, second) };
        let (block, i, j, value) = locate(at, value);
        terms.add(row, block, i, j, value);
    }
    Ok(terms)
}

/// Turns a coefficient of x into (block, i, j, value) of the symmetric part.
fn locator(cone: &Cone) -> impl Fn(usize, f64) -> (usize, usize, usize, f64) {
    let ends: Vec<usize> = (0..cone.blocks().len()).map(|k| cone.range(k).end).collect();
    move |at, value| {
        let k = ends.partition_point(|&end| end <= at);
        let (block, at) = (cone.blocks()[k], at - cone.range(k).start);
        let (i, j) = if block.is_matrix() { (at % block.order(), at / block.order()) } else { (at, at) };
        (k, i.min(j), i.max(j), if i == j { value } else { 0.5 * value })
    }
}
