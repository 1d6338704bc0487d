//! Checks of what the models are given.

use crate::linalg::{dense, vector, watch};
use crate::{Error, Factor, LinearConstraintMap, Problem, Result, SharedMap, Solution};
use faer::MatRef;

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

/// The thin factor of X's first block, if `solution` has the sizes of `problem`. After a stop, a sketch stands in for one that
/// would take long.
pub fn checked_factor(problem: &Problem<SharedMap>, solution: &Solution) -> Result<Factor> {
    check_solution(problem, solution)?;
    if !solution.was_stopped() {
        return Ok(solution.x_factors()[0].copy());
    }
    Ok(watch::briefly(|| Some(solution.watched_x_factors()[0].copy()).filter(|_| !watch::has_cut()))
        .unwrap_or_else(|| sketch(solution.x().matrix(0))))
}

/// XΩ for a random Ω of few columns, with the trace of X. Its rows are alike where those of X are.
fn sketch(x: MatRef<'_, f64>) -> Factor {
    const WIDTH: usize = 32;
    let probes = vector::random(x.nrows() * WIDTH, &mut fastrand::Rng::with_seed(0));
    let image = dense::times(x, MatRef::from_column_major_slice(&probes, x.nrows(), WIDTH));
    let scale = x.diagonal().column_vector().sum().abs().sqrt() / image.norm_l2().max(f64::MIN_POSITIVE);
    Factor::from_fn(x.nrows(), WIDTH, |i, j| scale * image[(i, j)])
}
