//! Rows that a symmetry takes to each other are summed for the interior start, which the user must not notice.

use crate::support::explicit::Explicit;
use crate::support::graphs::Graph;
use crate::support::reference::assert_optimal;
use crate::support::routes::starting;
use hubersdp::Block::{Free, Nonnegative, Psd};
use hubersdp::{
    BlockMatrix, Checkpoint, Cone, LinearConstraintMap, Phase, Problem, Solution, Solver, Start, Status,
};
use std::time::Duration;

/// With the note on its symmetry, if it has one.
fn solve(problem: &Problem<impl LinearConstraintMap>, tolerance: f64) -> (Solution, Option<String>) {
    let solution = Solver::new(problem)
        .with_settings(starting(Start::Interior).with_tolerance(tolerance))
        .solve()
        .unwrap();
    let note = solution.report().presolve.iter().find(|note| note.starts_with("symmetry")).cloned();
    (solution, note)
}

#[test]
fn edges_in_one_orbit_become_one_row() {
    // θ is √p for a Paley graph, and by Erdős, Ko and Rado C(n − 1, k − 1) for a Kneser graph.
    for (graph, theta) in [(Graph::paley(53), 53.0_f64.sqrt()), (Graph::kneser(9, 3), 28.0)] {
        let problem = graph.theta::<f64>();
        let (solution, note) = solve(&problem, 1e-9);
        assert_eq!(note, Some(format!("symmetry: summed {} rows into 2", graph.edges.len() + 1)));
        assert_eq!(solution.report().found_by, Some(Phase::Interior));
        assert_optimal(&problem, &solution, theta);
    }
}

#[test]
fn a_symmetry_that_one_edge_spoils_is_used_as_far_as_it_goes() {
    let mut graph = Graph::paley(53);
    graph.edges.pop();
    let problem = graph.theta::<f64>();
    let (solution, note) = solve(&problem, 1e-6);
    // All that is left is the reflection that swaps the ends of that edge.
    let classes: usize = note.unwrap().rsplit(' ').next().unwrap().parse().unwrap();
    assert!((graph.edges.len() / 2..graph.edges.len() * 3 / 5).contains(&classes), "{classes}");
    let plain =
        Solver::new(&problem).with_settings(starting(Start::Interior).with_presolve(false)).solve().unwrap();
    assert_optimal(&problem, &solution, plain.objective());
}

/// Two copies of each block, with each row once in either copy. In the second it is negated and in other units, and
/// the free variables are negated too.
fn doubled(problem: &Explicit) -> Explicit {
    let (blocks, count) = (problem.c.cone().blocks(), problem.c.cone().blocks().len());
    let cone = Cone::new(blocks.iter().chain(blocks).copied());
    let placed = |a: &BlockMatrix, weights: [f64; 2]| {
        let sign = |k: usize| if k >= count && matches!(blocks[k - count], Free(_)) { -1.0 } else { 1.0 };
        BlockMatrix::from_fn(&cone, |k, i, j| weights[k / count] * sign(k) * a.get(k % count, i, j))
    };
    // Each row also reads the other copy, so that the problem does not fall apart.
    let copies = [[1.0, 0.25], [-0.75, -3.0]];
    Explicit {
        rows: copies
            .iter()
            .flat_map(|&weights| problem.rows.iter().map(move |row| placed(row, weights)))
            .collect(),
        b: copies.iter().flat_map(|[one, other]| problem.b.iter().map(move |b| (one + other) * b)).collect(),
        c: placed(&problem.c, [1.0; 2]),
    }
}

#[test]
fn signs_units_and_free_variables_are_followed() {
    let cone = Cone::new([Psd(18), Nonnegative(5), Free(4)]);
    let (problem, optimum) = Explicit::planted(&cone, 120, &[(10, 8), (2, 3), (4, 0)], 1);
    let problem = doubled(&problem).problem();
    let (solution, note) = solve(&problem, 1e-6);
    assert_eq!(note.as_deref(), Some("symmetry: summed 240 rows into 120"));
    assert_optimal(&problem, &solution, 2.0 * optimum);
}

#[test]
fn a_ray_comes_back_through_it() {
    let problem = doubled(&Explicit::primal_infeasible(&Cone::psd(18), 100, 1.0, 1)).problem();
    let (solution, note) = solve(&problem, 1e-6);
    assert_eq!((solution.status(), note.is_some()), (Status::PrimalInfeasible, true));
}

#[test]
fn a_problem_without_one_is_left_alone() {
    let mut rng = fastrand::Rng::with_seed(1);
    let (solution, note) = solve(&Graph::from_fn(40, |_, _| rng.bool()).theta::<f64>(), 1e-6);
    assert_eq!((solution.status(), note), (Status::Solved, None));
}

#[test]
fn a_checkpoint_goes_on_along_its_path() {
    let (problem, mut saved) = (Graph::paley(53).theta::<f64>(), None);
    let save = |checkpoint: &Checkpoint| {
        saved = Some(checkpoint.clone());
        Ok(())
    };
    let short = starting(Start::Interior).with_start_iterations(6).with_newton_iterations(0);
    Solver::new(&problem).with_settings(short).with_checkpoints(Duration::MAX, save).solve().unwrap();
    let resumed = Solver::new(&problem)
        .with_settings(starting(Start::Interior))
        .resume(saved.unwrap())
        .solve()
        .unwrap();
    assert_optimal(&problem, &resumed, 53.0_f64.sqrt());
    assert!(resumed.report().start_iterations <= solve(&problem, 1e-6).0.report().start_iterations + 2);
}
