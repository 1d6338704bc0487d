//! Checks of what the models are given.

use crate::{Error, Factor, LinearConstraintMap, Problem, Result, SharedMap, Solution};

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

/// Checks that `solution` has the sizes of `problem`.
pub fn check_solution(problem: &Problem<SharedMap>, solution: &Solution) -> Result<()> {
    if solution.cone() == problem.map().cone() && solution.y().len() == problem.rhs().len() {
        return Ok(());
    }
    Err(Error::invalid("the solution", "it belongs to a problem of another size"))
}

/// The thin factor of X's first block, if `solution` has the sizes of `problem`.
pub fn checked_factor(problem: &Problem<SharedMap>, solution: &Solution) -> Result<Factor> {
    check_solution(problem, solution).map(|()| solution.x_factors()[0].copy())
}
