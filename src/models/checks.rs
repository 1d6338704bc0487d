//! Checks of what the models on graphs and sparse matrices are given.

use crate::{Error, Factor, LinearConstraintMap, Problem, Result, Solution};

const MAX_ORDER: usize = i32::MAX as usize;

/// Checks the number `n` of `things`.
pub fn check_order(n: usize, things: &str) -> Result<()> {
    if (1..=MAX_ORDER).contains(&n) {
        return Ok(());
    }
    Err(Error::invalid(format!("the number of {things}"), format!("it is {n}, not from 1 to {MAX_ORDER}")))
}

/// Checks one `thing` at (i, j).
pub fn check_entry(thing: &str, n: usize, (i, j, value): (usize, usize, f64)) -> Result<()> {
    let reason = if i.max(j) >= n {
        format!("its indices must be below {n}")
    } else if !value.is_finite() {
        format!("{value} is not a finite number")
    } else {
        return Ok(());
    };
    Err(Error::invalid(format!("{thing} ({i}, {j})"), reason))
}

/// The thin factor of X's first block, if `solution` has the sizes of `problem`.
pub fn checked_factor(problem: &Problem<impl LinearConstraintMap>, solution: &Solution) -> Result<Factor> {
    let sizes = (problem.map().cone().blocks()[0].order(), problem.rhs().len());
    match solution.x_factors().first() {
        Some(factor) if (factor.nrows(), solution.y().len()) == sizes => Ok(factor.clone()),
        _ => Err(Error::invalid("the solution", "it belongs to a problem of another size")),
    }
}
