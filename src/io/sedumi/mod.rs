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
use crate::error::Result;
use crate::operator::{Cost, RowTerms, SparseRows};
use crate::problem::Problem;
use array::Array;
use cones::Layout;
use variables::Variables;

pub fn problem(source: Source, version: Version) -> Result<Problem<SparseRows>> {
    let order = version.byte_order().map_err(|reason| fault(&source.name, reason))?;
    let variables = Variables::read(&source, order, &["A", "At", "b", "c", "K"])?;
    let missing = |name: &str| {
        fault(&source.name, format!("expected SeDuMi's variables A or At, b, c and K, found no {name}"))
    };
    let get = |name: &str| variables.get(name).ok_or_else(|| missing(name));
    let layout = cones::read(&get("K")?)?;
    let rhs = read_rhs(&get("b")?)?;
    let listings = ["A", "At"].map(|name| variables.get(name).map(|a| read_rows(&a, rhs.len(), &layout)));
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
    let cost = read_cost(&get("c")?, &layout)?;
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

fn read_cost(array: &Array<'_>, layout: &Layout) -> Result<Cost> {
    let (c, cone) = (array.matrix()?, &layout.cone);
    // SeDuMi takes c = 0 for a feasibility problem.
    let is_plain_zero = c.len() <= 1 && c.entries.is_empty();
    if c.len() != cone.stored() && !is_plain_zero {
        return Err(array.error(format!(
            "expected the {} values that K has, found {}",
            cone.stored(),
            c.len()
        )));
    }
    Cost::sparse(cone, c.stacked().flat_map(|(at, value)| layout.locate(at, value)))
}

fn read_rows(array: &Array<'_>, rows: usize, layout: &Layout) -> Result<RowTerms> {
    let (a, length) = (array.matrix()?, layout.cone.stored());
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
    let mut terms = RowTerms::new(&layout.cone, rows);
    for (first, second, value) in a.entries {
        let (row, at) = if is_transposed { (second, first) } else { (first, second) };
        layout.locate(at, value).for_each(|(block, i, j, value)| terms.add(row, block, i, j, value));
    }
    Ok(terms)
}
