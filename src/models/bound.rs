//! Weak duality for multipliers that are not quite feasible.

use crate::{LinearConstraintMap, Problem, Sense, Solution};

/// A bound on the optimum of `problem` from any `solution` of it, solved or not: an upper bound if it
/// maximises, and a lower bound if it minimises. `trace` is at least tr X for every feasible X.
///
/// For feasible X, ⟨C, X⟩ differs from ⟨b, y⟩ by ⟨Z, X⟩, which is at least λ_min(Z)·tr X.
pub fn proven_bound<M: LinearConstraintMap>(problem: &Problem<M>, solution: &Solution, trace: f64) -> f64 {
    let dual: f64 = problem.rhs().iter().zip(solution.y()).map(|(b, y)| b * y).sum();
    let correction = -trace * solution.least_slack_eigenvalue(problem);
    // `min` and `max` turn the NaN of a failed solve into the bound that always holds.
    match problem.sense() {
        Sense::Maximize => (dual + correction).min(f64::INFINITY),
        Sense::Minimize => (dual - correction).max(f64::NEG_INFINITY),
    }
}
