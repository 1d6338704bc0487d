//! What is reported of a factored point, without an eigendecomposition, is a true bound.

use crate::support::graphs::Graph;
use crate::support::planted::Planted;
use crate::support::random::Rows;
use crate::support::reference::{adjoint, combination, errors, square};
use crate::support::routes::{STARTS, starting};
use fastrand::Rng;
use hubersdp::faer::Side;
use hubersdp::{Block, Cone, LinearConstraintMap, Phase, Problem, Sense, Solution, Solver, Start};
use std::ops::ControlFlow;

/// What rounding may add to the reference.
const ROUNDING: f64 = 1e-13;

fn stopped(problem: &Problem<impl LinearConstraintMap>, start: Start, last: usize) -> Solution {
    let verdict = |number| if number == last { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
    Solver::new(problem).with_settings(starting(start)).solve_observed(|at| verdict(at.number)).unwrap()
}

fn check(problem: &Problem<impl LinearConstraintMap>) {
    let sign = if problem.sense() == Sense::Minimize { 1.0 } else { -1.0 };
    for (start, last) in
        STARTS.into_iter().flat_map(|start| [1, 3, 6, 10, 20, 40, 80].map(|last| (start, last)))
    {
        let solution = stopped(problem, start, last);
        let (report, e) = (solution.report(), solution.report().errors);
        assert!(start != Start::Factored || last > 10 || report.found_by == Some(Phase::Factored));
        let exact = errors(problem, &solution.x(), solution.y(), &solution.z(problem));
        for (bound, exact) in [e.eta_p, e.eta_d, e.eta_c, e.gap, e.cone].into_iter().zip(exact) {
            assert!(
                bound >= exact - ROUNDING * exact.max(1.0),
                "{start:?} at {last}: {bound:e} is below {exact:e}"
            );
        }

        let slack = combination(&[
            (sign, &problem.cost().to_matrix()),
            (-sign, &adjoint(problem.map(), solution.y())),
        ]);
        let least = (0..slack.cone().blocks().len())
            .map(|k| square(&slack, k).self_adjoint_eigenvalues(Side::Lower).unwrap()[0])
            .fold(0.0, f64::min);
        let bound =
            problem.least_slack_eigenvalue(solution.y(), 0.02 * solution.report().errors.worst().min(1e-6));
        assert!(bound <= least, "{start:?} at {last}: {bound:e} is above {least:e}");
        assert!(
            bound >= 4.1 * least - 1e-7 * slack.norm(),
            "{start:?} at {last}: {bound:e} is far below {least:e}"
        );
    }
}

#[test]
fn with_a_sparse_slack() {
    check(&Graph::cycle(61).max_cut::<f64>());
}

#[test]
fn with_dense_and_diagonal_blocks() {
    let cone = Cone::new([Block::Psd(12), Block::Nonnegative(5), Block::Psd(1), Block::Psd(3)]);
    for seed in 0..2 {
        let rows = Rows::new(&cone, 14, 20, seed as usize, &mut Rng::with_seed(seed));
        check(&Planted::new(rows.map(), &[(2, 10), (2, 3), (0, 1), (1, 1)], seed).problem);
    }
}
