//! How often the solver calls a map, and how many CG iterations an exact preconditioner leaves.

use crate::support::graphs::Graph;
use crate::support::planted::nondegenerate;
use crate::support::reference::assert_optimal;
use crate::support::wrappers::short_start;
use hubersdp::maps::FnMap;
use hubersdp::precond::Assembled;
use hubersdp::{LinearConstraintMap, Problem, Settings, Solver, Status};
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
