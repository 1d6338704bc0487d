//! The models with X ≥ 0.

use crate::support::graphs::Graph;
use crate::support::reference::assert_optimal;
use crate::support::wrappers::short_start;
use crate::support::{assert_close, random};
use fastrand::Rng;
use hubersdp::faer::Mat;
use hubersdp::models::{Biq, Cluster, Kernel, Theta};
use hubersdp::{Phase, Problem, Settings, SharedMap, Solution, Solver};
use std::ops::ControlFlow;

/// Solves that are stopped after a few iterations.
fn unfinished(problem: &Problem<SharedMap>) -> impl Iterator<Item = Solution> {
    [1, 3, 6, 8].into_iter().map(move |last| {
        let stop = |number| if number >= last { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
        let mut solver = Solver::new(problem).with_settings(short_start(Settings::default()));
        solver.solve_observed(|iteration| stop(iteration.number)).unwrap()
    })
}

#[test]
fn theta_plus_has_its_closed_forms_and_bounds_them_when_unfinished() {
    // Schrijver's graph, on the words of 6 bits at a distance of at most 3, has θ = 16/3 and θ⁺ = 4.
    let words = Graph::from_fn(64, |i, j| (i ^ j).count_ones() <= 3);
    for (graph, theta, plus) in [(Graph::cycle(5), 5.0_f64.sqrt(), 5.0_f64.sqrt()), (words, 16.0 / 3.0, 4.0)]
    {
        let model = Theta::new(graph.order, graph.edges).unwrap();
        assert_close(&[model.problem().solve().unwrap().objective()], &[theta], 1e-5);
        let model = model.nonnegative().unwrap();
        let solution = model.problem().solve().unwrap();
        assert_optimal(model.problem(), &solution, plus);
        assert_close(&[model.answer(&solution, 0).unwrap().bound], &[plus], 1e-4);
        for solution in unfinished(model.problem()).chain([solution]) {
            assert!(model.answer(&solution, 0).unwrap().bound >= plus - 1e-10);
        }
    }
}

#[test]
fn a_complete_graph_has_nothing_to_add() {
    let model = Theta::of_complement(4, []).unwrap().nonnegative().unwrap();
    assert_optimal(model.problem(), &model.problem().solve().unwrap(), 1.0);
}

#[test]
fn separated_clusters_are_labelled_exactly() {
    let (mut rng, centres) = (Rng::with_seed(1), [[0.0, 0.0], [9.0, 0.0], [0.0, 9.0], [9.0, 12.0]]);
    let labels: Vec<usize> = (0..4).chain((0..20).map(|_| rng.usize(..4))).collect();
    let points = Mat::from_fn(24, 2, |i, j| centres[labels[i]][j] + random::number(&mut rng));
    for kernel in [Kernel::Linear, Kernel::Gaussian { width: 4.0 }] {
        let model = Cluster::new(points.as_ref(), 4, kernel).unwrap().nonnegative().unwrap();
        let solution = model.problem().solve().unwrap();
        let partition = model.answer(&solution, 0).unwrap();
        assert_eq!(partition.labels, labels);
        assert_optimal(model.problem(), &solution, partition.value);
        assert_close(&[partition.bound], &[partition.value], 1e-4);
        assert!(
            unfinished(model.problem())
                .all(|solution| model.answer(&solution, 0).unwrap().bound >= partition.value - 1e-9)
        );
    }
}

#[test]
fn the_biq_bound_lies_between_the_plain_one_and_the_optimum() {
    let mut rng = Rng::with_seed(2);
    let pairs = (0..9).flat_map(|j| (0..=j).map(move |i| (i, j)));
    let entries: Vec<_> = pairs.map(|(i, j)| (i, j, 0.3 + random::number(&mut rng))).collect();
    let value = |x: usize| {
        let chosen = entries.iter().filter(|&&(i, j, _)| x >> i & x >> j & 1 == 1);
        chosen.map(|&(i, j, q)| if i == j { q } else { 2.0 * q }).sum::<f64>()
    };
    let (optimum, model) = ((0..512).map(value).fold(0.0, f64::min), Biq::new(9, &entries).unwrap());
    let plain = model.problem().solve().unwrap().objective();
    let model = model.nonnegative().unwrap();
    let bound = |solution: Solution| model.answer(&solution, 0).unwrap().bound;
    let tight = bound(model.problem().solve().unwrap());
    assert!(plain + 1e-3 < tight && tight <= optimum, "{plain}, {tight}, {optimum}");
    assert!(unfinished(model.problem()).map(bound).all(|bound| bound <= optimum));
}

#[test]
fn overlapping_clusters_are_solved_on_factors_with_the_bounds_projected() {
    let mut rng = Rng::with_seed(3);
    let points = Mat::from_fn(130, 2, |i, j| f64::from(i % 3 == j) + random::number(&mut rng));
    let model = Cluster::new(points.as_ref(), 3, Kernel::Linear).unwrap().nonnegative().unwrap();
    let phases = crate::hand_overs::phases(model.problem(), Settings::default());
    assert!(matches!(phases[..], [.., (Phase::Admm, _), (Phase::Factored, ..40)]), "{phases:?}");
}

#[test]
fn the_halves_of_a_binary_lift_are_not_taken_for_units() {
    let mut rng = Rng::with_seed(4);
    let pairs = (0..70).flat_map(|j| (0..=j).map(move |i| (i, j)));
    let entries: Vec<_> = pairs.map(|(i, j)| (i, j, 100.0 * random::number(&mut rng))).collect();
    let model = Biq::new(70, &entries).unwrap().nonnegative().unwrap();
    let solution = model.problem().solve().unwrap();
    crate::support::routes::is_solved(model.problem(), &solution).unwrap();
    assert!(
        solution.report().presolve.iter().all(|note| !note.contains("scaled")),
        "{:?}",
        solution.report()
    );
    assert_ne!(solution.report().found_by, Some(Phase::Interior));
}
