//! Weak duality for multipliers that are not quite feasible.

use crate::{LinearConstraintMap, Problem, Sense, Solution};

/// A bound on the optimum of `problem` from any `solution` of it, solved or not: an upper bound if it
/// maximises, and a lower bound if it minimises. `trace` is at least tr X for every feasible X, where a
/// second-order block counts as its x₀.
///
/// For feasible X, ⟨C, X⟩ differs from ⟨b, y⟩ by ⟨Z, X⟩, which is at least λ_min(Z)·tr X. Rounding is allowed for.
/// A trace says nothing about free variables or exponential and power cones, so with those the bound is infinite. If you
/// can bound their magnitudes, use [`Problem::least_slack_eigenvalue`].
pub fn proven_bound<M: LinearConstraintMap>(problem: &Problem<M>, solution: &Solution, trace: f64) -> f64 {
    bound_from(problem, solution.y(), solution, trace, false)
}

/// The bound from multipliers that are those of `solution`, or near them.
pub(super) fn bound_from<M: LinearConstraintMap>(
    problem: &Problem<M>,
    y: &[f64],
    solution: &Solution,
    trace: f64,
    is_hurried: bool,
) -> f64 {
    let products = || problem.rhs().iter().zip(y).map(|(b, y)| b * y);
    let (dual, magnitude) = (products().sum::<f64>(), products().map(f64::abs).sum::<f64>());
    let cone = problem.map().cone();
    let correction =
        if cone.free_blocks().next().is_some() || !cone.blocks().iter().all(|block| block.is_symmetric()) {
            f64::INFINITY
        } else {
            // Looking far below the multipliers' own error would cost factorisations and gain nothing.
            let resolution = 0.02 * solution.report().errors.worst().min(1e-6);
            let known = solution
                .sampled_depth
                .filter(|(_, solved)| y == solution.y() && *solved == problem.fingerprint());
            let outside = trace
                * known.map_or_else(
                    || problem.slack_depth(y, resolution, !solution.is_factored(), is_hurried),
                    |known| known.0,
                );
            outside
                + f64::EPSILON
                    * (products().filter(|&product| product != 0.0).count() + 1) as f64
                    * (magnitude + outside)
        };
    // `min` and `max` turn the NaN of a failed solve into the bound that always holds.
    match problem.sense() {
        Sense::Maximize => (dual + correction).min(f64::INFINITY),
        Sense::Minimize => (dual - correction).max(f64::NEG_INFINITY),
    }
}
