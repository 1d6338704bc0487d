//! One engine goes on from another's point where that is cheaper than going on alone, or than beginning afresh.

use crate::support::graphs::Graph;
use crate::support::routes::{is_solved, starting};
use hubersdp::{LinearConstraintMap, Phase, Problem, Settings, Solver, Start};
use std::ops::ControlFlow;

/// Each phase of a verified solve, with its iterations.
pub fn phases(problem: &Problem<impl LinearConstraintMap>, settings: Settings) -> Vec<(Phase, usize)> {
    let mut phases = Vec::new();
    let solution = Solver::new(problem).with_settings(settings).solve_observed(|iteration| {
        phases.push(iteration.phase);
        ControlFlow::Continue(())
    });
    is_solved(problem, &solution.unwrap()).unwrap();
    phases.chunk_by(|a, b| a == b).map(|run| (run[0], run.len())).collect()
}

#[test]
fn newton_finishes_for_the_interior_start_where_its_factor_is_dear() {
    let mut rng = fastrand::Rng::with_seed(1);
    let problem = Graph::from_fn(80, |_, _| rng.f64() < 0.7).theta::<f64>();
    let [both, alone] =
        [2000, 0].map(|cap| phases(&problem, starting(Start::Interior).with_newton_iterations(cap)));
    assert!(
        matches!(both[..], [(Phase::Interior, fewer), (Phase::Newton, _)] if fewer < alone[0].1),
        "{both:?}, {alone:?}"
    );
}

#[test]
fn the_interior_start_begins_around_a_rough_point() {
    let mut rng = fastrand::Rng::with_seed(2);
    let problem = Graph::from_fn(40, |_, _| rng.f64() < 0.2).theta::<f64>();
    let rough =
        Solver::new(&problem).with_settings(starting(Start::Admm).with_tolerance(3e-2)).solve().unwrap();
    let iterations = |solver: &mut Solver<'_, _>| {
        let solution = solver.solve().unwrap();
        is_solved(&problem, &solution).unwrap();
        solution.report().start_iterations
    };
    let solver = || Solver::new(&problem).with_settings(starting(Start::Interior).with_newton_iterations(0));
    let (warm, cold) = (iterations(solver().warm_start(&rough)), iterations(&mut solver()));
    assert!(warm < cold, "{warm}, {cold}");
}

#[test]
fn admm_that_is_gaining_fast_outlasts_its_trial() {
    // The trial's share of the interior start's cost is spent a few iterations before ADMM has a sound point.
    let problem = Graph::from_fn(150, |i, j| (i * i * j + 31 * j * j + 17 * i) % 1009 < 134).theta::<f64>();
    let phases = phases(&problem, Settings::default());
    assert!(phases.iter().all(|phase| phase.0 != Phase::Interior), "{phases:?}");
}
