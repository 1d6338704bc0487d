//! The MaxCut, θ and binary quadratic models, against enumeration.

use crate::support::graphs::Graph;
use fastrand::Rng;
use hubersdp::maps::BinaryLift;
use hubersdp::models::{Biq, MaxCut, Theta};
use hubersdp::{LinearConstraintMap, Problem, Settings, Solution, Solver, Start, Status, conformance};
use std::ops::ControlFlow;

const N: usize = 12;

type Entries = Vec<(usize, usize, f64)>;

/// About half of an upper triangle, diagonal included, with whole values of both signs.
fn random_entries(n: usize, seed: u64) -> Entries {
    let mut rng = Rng::with_seed(seed);
    let pairs = (0..n).flat_map(|i| (i..n).map(move |j| (i, j)));
    let mut weight = || rng.bool().then(|| f64::from(rng.i32(-9..=9)));
    pairs.filter_map(|(i, j)| Some((i, j, weight()?))).collect()
}

fn all_vectors() -> impl Iterator<Item = Vec<bool>> {
    (0..1_u32 << N).map(|bits| (0..N).map(|i| bits >> i & 1 == 1).collect())
}

fn cut_weight(edges: &Entries, sides: &[bool]) -> f64 {
    edges.iter().filter(|&&(i, j, _)| sides[i] != sides[j]).map(|edge| edge.2).sum()
}

fn quadratic(entries: &Entries, x: &[bool]) -> f64 {
    entries.iter().filter(|&&(i, j, _)| x[i] && x[j]).map(|&(i, j, q)| if i == j { q } else { 2.0 * q }).sum()
}

fn solved(problem: &Problem<impl LinearConstraintMap>) -> Solution {
    let solution = problem.solve().unwrap();
    assert_eq!(solution.status(), Status::Solved);
    solution
}

fn assert_near(bound: f64, optimum: f64) {
    assert!((bound - optimum).abs() < 1e-3 * (1.0 + optimum.abs()), "{bound} against {optimum}");
}

#[test]
fn the_binary_lift_conforms() {
    for n in [0, 1, 9] {
        conformance::check_map::<f64>(&BinaryLift::new(n)).unwrap();
    }
}

#[test]
fn maxcut_finds_the_heaviest_cut_of_small_graphs() {
    for seed in 0..6 {
        let edges = random_entries(N, seed);
        let model = MaxCut::new(N, &edges).unwrap();
        let solution = solved(model.problem());
        let cut = model.answer(&solution, seed).unwrap();
        let heaviest = all_vectors().map(|sides| cut_weight(&edges, &sides)).fold(0.0, f64::max);
        assert_eq!((cut.weight, cut_weight(&edges, &cut.sides)), (heaviest, heaviest));
        assert!(cut.bound >= heaviest);
        assert_near(cut.bound, solution.objective());
    }
}

#[test]
fn biq_finds_the_best_vector_of_small_forms() {
    for seed in 0..6 {
        let entries = random_entries(N, seed);
        let model = Biq::new(N, &entries).unwrap();
        let solution = solved(model.problem());
        let best = model.answer(&solution, seed).unwrap();
        let least = all_vectors().map(|x| quadratic(&entries, &x)).fold(0.0, f64::min);
        assert_eq!((best.value, quadratic(&entries, &best.x)), (least, least));
        assert!(best.bound <= least);
        assert_near(best.bound, solution.objective());
    }
}

#[test]
fn theta_finds_the_stable_sets_and_cliques_of_a_kneser_graph() {
    let Graph { order, edges } = Graph::kneser(7, 2);
    let both_ways = || edges.iter().flat_map(|&(i, j)| [(i, j), (j, i), (i, i)]);
    let cases =
        [(Theta::new(order, both_ways()), 6.0, 6, 0), (Theta::of_complement(order, both_ways()), 3.5, 3, 3)];
    for (model, theta, size, inner_edges) in cases {
        let model = model.unwrap();
        let set = model.answer(&solved(model.problem()), 0).unwrap();
        let inner = edges.iter().filter(|(i, j)| set.vertices.contains(i) && set.vertices.contains(j));
        assert_eq!((set.vertices.len(), inner.count()), (size, inner_edges));
        assert!(set.bound >= theta - 1e-12);
        assert_near(set.bound, theta);
    }
}

#[test]
fn the_seed_decides_the_cut() {
    let complete: Entries = (0..20).flat_map(|i| (0..i).map(move |j| (i, j, 1.0))).collect();
    let model = MaxCut::new(20, &complete).unwrap();
    let solution = solved(model.problem());
    let [first, again, other] = [1, 1, 2].map(|seed| model.answer(&solution, seed).unwrap());
    assert_eq!(first, again);
    assert_ne!(first.sides, other.sides);
}

/// Checks that `bound` is on the right side of the optimum after a few iterations, where ⟨b, y⟩ is not.
fn assert_early_bounds_hold(
    problem: &Problem<impl LinearConstraintMap>,
    sign: f64,
    bound: impl Fn(&Solution) -> f64,
) {
    let optimum = sign * solved(problem).objective();
    let floor = optimum - 1e-5 * optimum.abs();
    let mut corrected = 0;
    for start in [Start::Admm, Start::Factored] {
        for iterations in [1, 2, 4, 8, 16] {
            let mut settings = Settings::default();
            settings.start = start;
            let mut solver = Solver::new(problem).with_settings(settings);
            let early = solver.solve_observed(|iteration| {
                if iteration.number < iterations { ControlFlow::Continue(()) } else { ControlFlow::Break(()) }
            });
            let early = early.unwrap();
            assert!((floor..f64::INFINITY).contains(&(sign * bound(&early))), "{start:?}, {iterations}");
            corrected += usize::from(sign * early.report().dual_objective < floor);
        }
    }
    assert!(corrected > 0, "no early point needed the correction");
}

#[test]
fn bounds_hold_for_unfinished_solves() {
    let entries = random_entries(30, 7);
    let maxcut = MaxCut::new(30, &entries).unwrap();
    assert_early_bounds_hold(maxcut.problem(), 1.0, |early| maxcut.answer(early, 0).unwrap().bound);
    let theta = Theta::new(30, entries.iter().map(|&(i, j, _)| (i, j))).unwrap();
    assert_early_bounds_hold(theta.problem(), 1.0, |early| theta.answer(early, 0).unwrap().bound);
    let biq = Biq::new(30, &entries).unwrap();
    assert_early_bounds_hold(biq.problem(), -1.0, |early| biq.answer(early, 0).unwrap().bound);
}

#[test]
fn bad_data_is_named() {
    let other = solved(MaxCut::new(2, &[(0, 1, 1.0)]).unwrap().problem());
    let faults = [
        (MaxCut::new(0, &[]).err(), "the number of vertices"),
        (MaxCut::new(3, &[(0, 3, 1.0)]).err(), "edge (0, 3)"),
        (MaxCut::new(3, &[(0, 1, f64::NAN)]).err(), "edge (0, 1)"),
        (Theta::new(3, [(4, 4)]).err(), "edge (4, 4)"),
        (Theta::of_complement(60_000, []).err(), "complement"),
        (Biq::new(2, &[(2, 0, 1.0)]).err(), "entry (2, 0)"),
        (Biq::new(usize::MAX, &[]).err(), "the number of variables"),
        (Biq::new(2, &[]).unwrap().answer(&other, 0).err(), "the solution"),
    ];
    for (error, place) in faults {
        assert!(error.as_ref().is_some_and(|error| error.to_string().contains(place)), "{place}: {error:?}");
    }
}
