//! SeDuMi's `A` or `At`, `b`, `c` and `K`, in a MAT file.
//!
//! The file is read here and not by a crate, so that each size is checked before it is allocated.

mod array;
mod cones;
mod element;
mod layout;
mod variables;
mod version;

pub use version::Version;

use super::footprint;
use super::source::{Source, fault};
use crate::error::Result;
use crate::operator::{Cost, RowTerms, SparseRows};
use crate::problem::Problem;
use array::Array;
use layout::Layout;
use variables::Variables;

/// An imaginary part below this share of the largest entry of b is rounding.
const IMAGINARY_SLACK: f64 = 1e-12;

/// With the fields of K that were passed over.
pub fn problem(source: Source, version: Version) -> Result<(Problem<SparseRows>, Vec<String>)> {
    let order = version.byte_order().map_err(|reason| fault(&source.name, reason))?;
    let variables = Variables::read(&source, order, &["A", "At", "b", "c", "K"])?;
    let missing = |name: &str| {
        fault(&source.name, format!("expected SeDuMi's variables A or At, b, c and K, found no {name}"))
    };
    let get = |name: &str| variables.get(name).ok_or_else(|| missing(name));
    let k = get("K")?;
    let (layout, b) = (cones::read(&k)?, get("b")?);
    let parts = read_vector(&b)?;
    let rows = parts[0].len();
    let complex_rows = cones::complex_rows(&k, rows)?;
    let rhs = real_rhs(&b, parts, &complex_rows)?;
    let listings =
        ["A", "At"].map(|name| variables.get(name).map(|a| read_rows(&a, rows, &complex_rows, &layout)));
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
    Ok((Problem::minimize(SparseRows::new(terms)?, rhs, cost)?, layout.unknown))
}

/// The real and the imaginary parts.
fn read_vector(array: &Array<'_>) -> Result<[Vec<f64>; 2]> {
    let parts = array.parts()?;
    let b = &parts[0];
    if b.rows.min(b.columns) > 1 {
        return Err(array.error(format!("expected a vector, found {} x {}", b.rows, b.columns)));
    }
    array.check_fits(footprint::INDEX * b.len() as f64)?;
    Ok(parts.map(|part| {
        let mut values = vec![0.0; part.len()];
        part.stacked().for_each(|(row, value)| values[row] += value);
        values
    }))
}

/// The real parts of all rows, and then the imaginary parts of the complex ones.
fn real_rhs(
    array: &Array<'_>,
    [mut rhs, imaginary]: [Vec<f64>; 2],
    complex_rows: &[usize],
) -> Result<Vec<f64>> {
    // SeDuMi's help says that such a row is complex, and its code drops the part.
    let slack = IMAGINARY_SLACK * rhs.iter().fold(0.0, |largest, value| value.abs().max(largest));
    let is_stray = |row: &usize| imaginary[*row].abs() > slack && complex_rows.binary_search(row).is_err();
    if let Some(row) = (0..rhs.len()).find(is_stray) {
        return Err(
            array.error(format!("entry {} has an imaginary part, but K.ycomplex does not list it", row + 1))
        );
    }
    rhs.extend(complex_rows.iter().map(|&row| imaginary[row]));
    Ok(rhs)
}

/// Re(cᴴx).
fn read_cost(array: &Array<'_>, layout: &Layout) -> Result<Cost> {
    let [real, imaginary] = array.parts()?;
    // SeDuMi takes c = 0 for a feasibility problem.
    let is_plain_zero = real.len() <= 1 && real.entries.is_empty() && imaginary.entries.is_empty();
    if real.len() != layout.len() && !is_plain_zero {
        let (expected, found, advice) = (layout.len(), real.len(), layout.advice());
        return Err(array.error(format!("expected the {expected} values that K has, found {found}{advice}")));
    }
    let mut coordinates = Vec::new();
    let mut add = |at, value| layout.locate(at, value, |k, i, j, value| coordinates.push((k, i, j, value)));
    real.stacked().for_each(|(at, value)| add(at, [value, 0.0]));
    imaginary.stacked().for_each(|(at, value)| add(at, [0.0, value]));
    Cost::from_coordinates(&layout.cone, coordinates)
}

/// Re(Ax) in all rows, and then Im(Ax) in the complex ones. The transpose of A is the conjugate one.
fn read_rows(array: &Array<'_>, rows: usize, complex_rows: &[usize], layout: &Layout) -> Result<RowTerms> {
    let ([a, imaginary], length) = (array.parts()?, layout.len());
    // SeDuMi takes either shape under either name, so the name decides only for a square.
    let is_transposed = match ((a.rows, a.columns) == (rows, length), (a.columns, a.rows) == (rows, length)) {
        (true, true) => array.name == "At",
        (false, false) => {
            let (expected, found) = (format!("{rows} x {length}"), format!("{} x {}", a.rows, a.columns));
            return Err(array.error(format!(
                "expected {expected} or its transpose, to fit b and K, found {found}{}",
                layout.advice()
            )));
        }
        (_, is_transposed) => is_transposed,
    };
    let mut terms = RowTerms::new(&layout.cone, rows + complex_rows.len());
    // With At's entry a, the row has Re(āx) and Im(āx).
    let mut add = |(first, second), [real, imaginary]: [f64; 2]| {
        let (row, at, imaginary) =
            if is_transposed { (second, first, imaginary) } else { (first, second, -imaginary) };
        layout.locate(at, [real, imaginary], |k, i, j, value| terms.add_coordinate(row, k, i, j, value));
        if let Ok(extra) = complex_rows.binary_search(&row) {
            layout.locate(at, [-imaginary, real], |k, i, j, value| {
                terms.add_coordinate(rows + extra, k, i, j, value)
            });
        }
    };
    a.entries.into_iter().for_each(|(i, j, value)| add((i, j), [value, 0.0]));
    imaginary.entries.into_iter().for_each(|(i, j, value)| add((i, j), [0.0, value]));
    Ok(terms)
}
