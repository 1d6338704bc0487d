//! How often the solver calls a map, and how many CG iterations an exact preconditioner leaves.

use crate::support::graphs::Graph;
use crate::support::planted::{Planted, nondegenerate};
use crate::support::reference::assert_optimal;
use crate::support::wrappers::short_start;
use hubersdp::faer::Mat;
use hubersdp::maps::{FnMap, RankOneRows};
use hubersdp::precond::Assembled;
use hubersdp::{LinearConstraintMap, Phase, Problem, Settings, Solver, Start, Status};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

#[test]
fn four_methods_solve_ten_thousand_rows_without_a_call_for_each() {
    // θ of a Paley graph is the root of its order.
    let theta = Graph::paley(229).theta::<f64>();
    let (inner, calls) = (theta.map(), AtomicUsize::new(0));
    let counted = FnMap::new(
        inner.cone().clone(),
        inner.rows(),
        |x, out| {
            calls.fetch_add(1, Relaxed);
            inner.apply(x, out);
        },
        |y, out| {
            calls.fetch_add(1, Relaxed);
            inner.add_adjoint(y, out);
        },
    );
    assert!(counted.rows() > 10_000);
    let problem = Problem::maximize(counted, theta.rhs().to_vec(), theta.cost().clone()).unwrap();
    let mut set_up = None;
    let solution = Solver::new(&problem).solve_observed(|_| {
        set_up.get_or_insert(calls.load(Relaxed));
        ControlFlow::Continue(())
    });
    let solution = solution.unwrap();
    assert_eq!(solution.status(), Status::Solved);
    assert!((solution.objective() - 229_f64.sqrt()).abs() < 1e-3, "{}", solution.objective());
    assert!(set_up.unwrap() < 1000, "{set_up:?} calls up to the end of the first iteration");
    assert!(calls.load(Relaxed) < inner.rows(), "{calls:?} calls in all");
}

#[test]
fn the_exact_schur_matrix_leaves_at_most_two_cg_iterations() {
    for seed in 1..=4 {
        let planted = nondegenerate(5, seed);
        let solver = Solver::new(&planted.problem).with_settings(short_start(Settings::default()));
        let mut most = 0;
        let solution = solver.with_preconditioner(Assembled::exact()).solve_observed(|iteration| {
            most = iteration.newton.iter().fold(most, |most, step| step.cg_iterations.max(most));
            ControlFlow::Continue(())
        });
        assert_optimal(&planted.problem, &solution.unwrap(), planted.optimum);
        assert!((1..=2).contains(&most), "{most} iterations in one step");
    }
}

#[test]
fn admm_takes_few_calls_in_an_iteration_without_a_solve_with_the_gram_matrix() {
    // Far from orthogonal: AA* has one large eigenvalue, and the rest spread widely.
    let (n, m, mut rng) = (30, 300, fastrand::Rng::with_seed(1));
    let rows = RankOneRows::new(Mat::from_fn(n, m, |_, _| rng.f64() - 0.4).as_ref()).unwrap();
    let (planted, calls) = (Planted::new(&rows, &[(6, 24)], 1), AtomicUsize::new(0));
    let apply = |x: hubersdp::BlocksRef<'_>, out: &mut [f64]| {
        calls.fetch_add(1, Relaxed);
        rows.apply(x, out);
    };
    let counted = FnMap::new(rows.cone().clone(), m, apply, |y, out| rows.add_adjoint(y, out));
    let problem =
        Problem::minimize(counted, planted.problem.rhs().to_vec(), planted.problem.cost().clone()).unwrap();
    let mut counts = Vec::new();
    let solution = Solver::new(&problem)
        .with_settings(Settings::default().with_start(Start::Admm))
        .solve_observed(|iteration| {
            counts.extend((iteration.phase == Phase::Admm).then(|| calls.load(Relaxed)));
            ControlFlow::Continue(())
        });
    assert_optimal(&problem, &solution.unwrap(), planted.optimum);
    let each = (counts[counts.len() - 1] - counts[0]) / (counts.len() - 1);
    assert!(each <= 25, "{each} calls in each of {} iterations", counts.len());
}
