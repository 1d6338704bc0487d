//! Weak duality for multipliers that are not quite feasible.

use crate::{LinearConstraintMap, Problem, Sense, Solution};

/// A bound on the optimum of `problem` from any `solution` of it, solved or not: an upper bound if it
/// maximises, and a lower bound if it minimises. `trace` is at least tr X for every feasible X.
///
/// For feasible X, ⟨C, X⟩ differs from ⟨b, y⟩ by ⟨Z, X⟩, which is at least λ_min(Z)·tr X.
pub fn proven_bound<M: LinearConstraintMap>(problem: &Problem<M>, solution: &Solution, trace: f64) -> f64 {
    bound_from(problem, solution.y(), solution.report().errors.worst(), trace)
}

/// The bound from multipliers with about this relative error.
pub(super) fn bound_from<M: LinearConstraintMap>(
    problem: &Problem<M>,
    y: &[f64],
    error: f64,
    trace: f64,
) -> f64 {
    let dual: f64 = problem.rhs().iter().zip(y).map(|(b, y)| b * y).sum();
    // Looking far below the multipliers' own error would cost factorisations and gain nothing.
    let correction = -trace * problem.least_slack_eigenvalue(y, 0.02 * error.min(1e-6));
    // `min` and `max` turn the NaN of a failed solve into the bound that always holds.
    match problem.sense() {
        Sense::Maximize => (dual + correction).min(f64::INFINITY),
        Sense::Minimize => (dual - correction).max(f64::NEG_INFINITY),
    }
}
