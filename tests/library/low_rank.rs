//! The factored engine: the rows that it keeps exactly, its rank, and when the plan turns to it.

use crate::support::graphs::Graph;
use crate::support::low_rank::{Row, Sparse};
use crate::support::planted::{Planted, generic_rows};
use crate::support::reference::assert_optimal;
use crate::support::wrappers::{Minimal, Unlisted};
use fastrand::Rng;
use hubersdp::maps::Diagonal;
use hubersdp::{
    Block, Candidate, Certificate, Cone, Cost, Factor, LinearConstraintMap, Phase, Problem, Settings,
    Solution, Solver, Start, Status,
};
use std::ops::ControlFlow;

/// By the factored engine alone. Returns the worst η_p on the way too.
fn factored(problem: &Problem<impl LinearConstraintMap>) -> (Solution, f64) {
    let (settings, mut worst) = (Settings::default().with_start(Start::Factored), 0.0_f64);
    let solution = Solver::new(problem).with_settings(settings).solve_observed(|iteration| {
        assert_eq!(iteration.phase, Phase::Factored);
        worst = worst.max(iteration.errors.eta_p);
        ControlFlow::Continue(())
    });
    (solution.unwrap(), worst)
}

fn assert_kept_exactly(sparse: &Sparse) {
    let (listed, unlisted) = (sparse.listed(), sparse.unlisted());
    for (solution, worst) in [factored(&listed), factored(&unlisted)] {
        assert_optimal(&listed, &solution, sparse.optimum);
        assert!(worst < 1e-13, "{worst:e}");
    }
}

#[test]
fn diagonal_blocks_are_kept_exactly() {
    assert_kept_exactly(&Sparse::rotations(40, 2, &mut Rng::with_seed(1)));
}

#[test]
fn a_weighted_trace_is_kept_exactly_with_its_slack() {
    // The least eigenvalue of a path's adjacency matrix, scaled on both sides, with a trace of at most 3.
    let (n, weight) = (60, |i: usize| 1.0 + (i % 3) as f64);
    let trace: Row = (0..n).map(|i| (0, i, i, weight(i))).chain([(1, 0, 0, 1.0)]).collect();
    assert_kept_exactly(&Sparse {
        cone: Cone::new([Block::Psd(n), Block::Nonnegative(1)]),
        rows: vec![(trace, 3.0)],
        cost: (1..n).map(|i| (0, i - 1, i, (weight(i - 1) * weight(i)).sqrt())).collect(),
        optimum: -6.0 * (std::f64::consts::PI / (n + 1) as f64).cos(),
    });
}

#[test]
fn rows_that_only_look_like_blocks_are_not_taken_for_them() {
    // Of a path of zeros, no two can be kept as one set. The ends then agree, and the middle is orthogonal to both.
    let mut rows: Vec<(Row, f64)> = (0..3).map(|i| (vec![(0, i, i, 1.0)], 1.0)).collect();
    rows.extend([(vec![(0, 0, 1, 1.0)], 0.0), (vec![(0, 1, 2, 1.0)], 0.0)]);
    let sparse =
        Sparse { cone: Cone::psd(3), rows, cost: vec![(0, 0, 2, -1.0), (0, 0, 1, -1.0)], optimum: -2.0 };
    assert_optimal(&sparse.listed(), &factored(&sparse.listed()).0, sparse.optimum);
}

#[test]
fn several_blocks_with_nonnegative_and_free_ones() {
    for seed in 0..3 {
        let sparse = Sparse::mixed(60, &mut Rng::with_seed(seed));
        let (solution, _) = factored(&sparse.unlisted());
        assert_optimal(&sparse.listed(), &solution, sparse.optimum);
        assert!(solution.is_factored() && solution.x_factors()[3].ncols() == 0);
        assert!((0..).zip(solution.x_diagonal(3)).all(|(i, x)| (x - (f64::from(i) - 2.5)).abs() < 1e-3));
    }
}

#[test]
fn inequalities_beside_a_kept_diagonal() {
    // The least sum of neighbours' correlations on an even ring, where each is at least −0.6.
    let (n, ring) = (80, Graph::cycle(80));
    let cost = Cost::sparse(&Cone::psd(n), ring.edges.iter().map(|&(i, j)| (0, i, j, 1.0))).unwrap();
    let edges = Unlisted(hubersdp::maps::EdgeEntries::new(n, ring.edges.clone()).unwrap());
    let problem = Problem::minimize(Diagonal::new(n), vec![1.0; n], cost).unwrap();
    let problem = problem.with_inequalities(edges, vec![(-1.2, f64::INFINITY); n]).unwrap();
    assert_optimal(&problem, &factored(&problem).0, -1.2 * n as f64);
}

#[test]
fn the_rank_grows_to_that_of_the_solution() {
    let planted = Planted::new(generic_rows(&Cone::psd(24), 200, 3).map(), &[(9, 15)], 3);
    assert_optimal(&planted.problem, &factored(&planted.problem).0, planted.optimum);
}

#[test]
fn a_saddle_point_is_left() {
    // Any cut is a stationary point, of rank one.
    let problem = Graph::cycle(61).max_cut::<f64>();
    let cut = Factor::from_fn(61, 1, |i, _| if i < 30 { 1.0 } else { -1.0 });
    let mut solver = Solver::new(&problem).with_settings(Settings::default().with_start(Start::Factored));
    let solution =
        solver.warm_start(Candidate::new(vec![0.0; 61]).with_x_factors(vec![cut])).solve().unwrap();
    assert_optimal(&problem, &solution, 30.5 * (1.0 + (std::f64::consts::PI / 61.0).cos()));
    assert_eq!(solution.report().found_by, Some(Phase::Factored));
}

#[test]
fn a_tight_tolerance_goes_past_single_precision() {
    let problem = Graph::cycle(61).max_cut::<f64>();
    let solution =
        Solver::new(&problem).with_settings(Settings::default().with_tolerance(1e-11)).solve().unwrap();
    assert_eq!((solution.status(), solution.report().found_by), (Status::Solved, Some(Phase::Factored)));
}

#[test]
fn many_rows_do_not_rule_it_out() {
    let sparse = Sparse::completion(400, &mut Rng::with_seed(2));
    let solution = sparse.unlisted().solve().unwrap();
    assert_eq!((solution.status(), solution.report().found_by), (Status::Solved, Some(Phase::Factored)));
    assert!((solution.objective() / sparse.optimum - 1.0).abs() < 1e-5);
}

#[test]
fn it_is_left_where_the_rank_is_high() {
    let theta = Graph::paley(101).theta::<f64>();
    let problem =
        Problem::maximize(Minimal(theta.map()), theta.rhs().to_vec(), theta.cost().clone()).unwrap();
    let mut on_factors = 0;
    let solution = Solver::new(&problem).solve_observed(|iteration| {
        on_factors += usize::from(iteration.phase == Phase::Factored);
        ControlFlow::Continue(())
    });
    assert_optimal(&problem, &solution.unwrap(), 101_f64.sqrt());
    assert!(on_factors < 20, "{on_factors}");
}

#[test]
fn a_small_slack_is_factored_and_so_proven() {
    let report = Graph::cycle(301).max_cut::<f64>().solve().unwrap().report().clone();
    assert_eq!((report.status, report.certificate), (Status::Solved, Certificate::Proven));
}

#[test]
fn an_infeasible_problem_is_never_called_solved() {
    let mut sparse = Sparse::rotations(40, 2, &mut Rng::with_seed(1));
    sparse.rows.push((vec![(0, 0, 1, 0.5)], 1.5));
    let settings = Settings::default().with_start(Start::Factored);
    let solution = Solver::new(&sparse.unlisted()).with_settings(settings).solve().unwrap();
    assert_eq!(solution.status(), Status::PrimalInfeasible);
}

#[test]
fn a_large_thin_map_with_one_variable_in_other_units() {
    for (n, unit) in [(520, 1e-12), (520, 1e-6)] {
        let mut rows: Vec<(Row, f64)> = (2..n).map(|i| (vec![(0, i, i, 1.0)], 1.0)).collect();
        rows.push((vec![(0, 0, 0, unit), (0, 1, 1, 1.0)], 1.0));
        let cost = (2..n).map(|i| (0, i, i, 1.0)).chain([(0, 0, 0, unit), (0, 1, 1, 100.0)]).collect();
        let solution =
            Sparse { cone: Cone::psd(n), rows, cost, optimum: (n - 1) as f64 }.unlisted().solve().unwrap();
        assert_eq!(solution.status(), Status::Solved);
        assert!(
            (solution.objective() - (n - 1) as f64).abs() < 2e-3,
            "{} in units of {unit}",
            solution.objective()
        );
    }
}

#[test]
fn rounding_in_many_sparse_rows_leaves_room_for_a_tight_tolerance() {
    let (problem, settings) = (
        Sparse::rotations(400, 2, &mut Rng::with_seed(1)).unlisted(),
        Settings::default().with_tolerance(1e-11),
    );
    let solution = Solver::new(&problem).with_settings(settings).solve().unwrap();
    assert_eq!((solution.status(), solution.report().found_by), (Status::Solved, Some(Phase::Factored)));
}
