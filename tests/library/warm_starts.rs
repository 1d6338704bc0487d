//! Points from outside, a solver that is used again, and the cancel flag, on every route.

use crate::support::assert_close;
use crate::support::graphs::Graph;
use crate::support::planted::{Planted, generic_rows, nondegenerate};
use crate::support::reference::{assert_optimal, errors};
use crate::support::wrappers::every_route;
use hubersdp::maps::FnMap;
use hubersdp::{
    Block, BlockMatrix, Candidate, Cone, LinearConstraintMap, Problem, Solution, Solver, Status, io,
};
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::Relaxed};

fn iterations(solution: &Solution) -> usize {
    solution.report().start_iterations + solution.report().newton_iterations
}

fn assert_accepted_at_once<M: LinearConstraintMap>(problem: &Problem<M>) {
    let file = tempfile::NamedTempFile::new().unwrap();
    for (phase, settings) in every_route() {
        let mut solver = Solver::new(problem).with_settings(settings);
        let first = solver.solve().unwrap();
        io::write_solution(&file, problem, &first).unwrap();
        for candidate in [Candidate::from(&first), io::read_solution(&file, problem).unwrap()] {
            let again = solver.warm_start(candidate).solve().unwrap();
            assert_optimal(problem, &again, first.objective());
            assert_eq!((iterations(&again), again.y()), (0, first.y()), "{phase}");
        }
        assert_eq!(iterations(&solver.solve().unwrap()), iterations(&first), "a warm start is used once");
    }
}

#[test]
fn a_solution_of_either_sense_is_accepted_at_once() {
    assert_accepted_at_once(&nondegenerate(5, 1).problem);
    assert_accepted_at_once(&Graph::cycle(9).max_cut());
}

#[test]
fn a_rough_solution_saves_iterations() {
    let Planted { problem, optimum, .. } = nondegenerate(5, 2);
    for (phase, settings) in every_route() {
        let mut rough = settings.clone();
        rough.tolerance = 1e-4;
        let rough = Solver::new(&problem).with_settings(rough).solve().unwrap();
        let mut solver = Solver::new(&problem).with_settings(settings);
        let (cold, warm) = (solver.solve().unwrap(), solver.warm_start(&rough).solve().unwrap());
        assert_optimal(&problem, &warm, optimum);
        assert!(iterations(&warm) < iterations(&cold), "{phase}: {:?} {:?}", warm.report(), cold.report());
    }
}

#[test]
fn partial_and_poor_points_lead_to_the_solution() {
    let cone = Cone::new([Block::Psd(6), Block::Nonnegative(4)]);
    let Planted { problem, x, y, optimum, .. } =
        Planted::new(generic_rows(&cone, 10, 3).map(), &[(2, 4), (2, 2)], 3);
    let indefinite = BlockMatrix::from_fn(&cone, |_, i, j| if i == j { -1.0 } else { 2.0 });
    let candidates = [
        Candidate::new(y.clone()),
        Candidate::new(vec![0.0; 10]).with_x(x),
        Candidate::new(vec![5.0; 10]).with_x(indefinite.clone()).with_z(indefinite),
    ];
    // The paper's variant needs a start that gets close.
    for (_, settings) in every_route().into_iter().take(4) {
        for candidate in candidates.clone() {
            let solution =
                Solver::new(&problem).with_settings(settings.clone()).warm_start(candidate).solve();
            assert_optimal(&problem, &solution.unwrap(), optimum);
        }
    }
}

#[test]
fn a_point_that_does_not_fit_is_refused() {
    let problem = Graph::cycle(3).max_cut();
    for (candidate, words) in [
        (Candidate::new(vec![0.0; 2]), "length of the given y"),
        (Candidate::new(vec![0.0, f64::NAN, 0.0]), "not a finite number"),
        (Candidate::new(vec![0.0; 3]).with_x(BlockMatrix::zeros(&Cone::psd(4))), "given X"),
        (Candidate::new(vec![0.0; 3]).with_z(BlockMatrix::zeros(&Cone::psd(2))), "given Z"),
    ] {
        let by_solver = Solver::new(&problem).warm_start(candidate.clone()).solve().unwrap_err();
        for error in [by_solver, problem.evaluate(candidate).unwrap_err()] {
            assert!(error.to_string().contains(words), "{error}");
        }
    }
}

#[test]
fn evaluation_agrees_with_the_definitions() {
    let Planted { problem, x, y, .. } = nondegenerate(5, 1);
    let wrong = BlockMatrix::from_fn(x.cone(), |_, i, j| (i * j) as f64 - 3.0);
    for (x, z) in [(&x, &wrong), (&wrong, &x)] {
        let e =
            problem.evaluate(Candidate::new(y.clone()).with_x(x.clone()).with_z(z.clone())).unwrap().errors;
        assert_close(&[e.eta_p, e.eta_d, e.eta_c, e.gap, e.cone], &errors(&problem, x, &y, z), 1e-12);
    }
}

#[test]
fn new_data_are_solved_for_on_every_route() {
    let [first, second] =
        [1, 2].map(|seed| Planted::new(generic_rows(&Cone::psd(8), 14, 1).map(), &[(3, 5)], seed));
    for (_, settings) in every_route().into_iter().take(4) {
        let mut solver = Solver::new(&first.problem).with_settings(settings);
        let before = solver.solve().unwrap();
        assert!(solver.set_rhs(vec![1.0]).is_err());
        solver.set_rhs(second.problem.rhs().to_vec()).unwrap();
        solver.set_cost(second.problem.cost().clone()).unwrap();
        assert_optimal(&second.problem, &solver.solve().unwrap(), second.optimum);
        assert_optimal(&second.problem, &solver.warm_start(&before).solve().unwrap(), second.optimum);
    }
}

#[test]
fn a_second_solve_does_not_repeat_the_set_up() {
    let (inner, calls) = (nondegenerate(5, 1).problem, AtomicUsize::new(0));
    let counted = FnMap::new(
        inner.map().cone().clone(),
        inner.map().rows(),
        |x, out| inner.map().apply(x, out),
        |y, out| {
            calls.fetch_add(1, Relaxed);
            inner.map().add_adjoint(y, out);
        },
    );
    let problem = Problem::minimize(counted, inner.rhs().to_vec(), inner.cost().clone()).unwrap();
    let mut solver = Solver::new(&problem);
    let [first, second] = [(); 2].map(|()| {
        solver.set_rhs(inner.rhs().to_vec()).unwrap();
        solver.solve_observed(|_| ControlFlow::Break(())).unwrap();
        calls.swap(0, Relaxed)
    });
    assert!(second < first, "{first} calls, then {second}");
}

#[test]
fn the_cancel_flag_stops_every_phase_and_spoils_no_later_solve() {
    let Planted { problem, optimum, .. } = nondegenerate(5, 1);
    for (phase, settings) in every_route() {
        let flag = AtomicBool::new(true);
        let mut solver = Solver::new(&problem).with_settings(settings).with_cancel_flag(&flag);
        let unbegun = solver.solve().unwrap();
        assert!(
            unbegun.status() == Status::Interrupted && iterations(&unbegun) <= 1,
            "{:?}",
            unbegun.report()
        );

        flag.store(false, Relaxed);
        let stopped = solver.solve_observed(|iteration| {
            assert!(!flag.swap(iteration.phase == phase, Relaxed), "{phase} went on");
            ControlFlow::Continue(())
        });
        let stopped = stopped.unwrap();
        assert!(stopped.status() == Status::Interrupted && stopped.report().errors.worst().is_finite());

        flag.store(false, Relaxed);
        assert_optimal(&problem, &solver.solve().unwrap(), optimum);
    }
}
