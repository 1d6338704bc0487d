//! Badly scaled problems are solved or, where rounding forbids that, are at least never called infeasible.

use crate::support::cases;
use crate::support::explicit::{Explicit, matrix};
use crate::support::random::cones;
use crate::support::routes::{Routes, is_solved, require};
use fastrand::Rng;
use hubersdp::{Block, Cone, Status};
use proptest::prelude::*;

fn planted() -> (Explicit, f64) {
    Explicit::planted(&Cone::new([Block::Psd(6), Block::Nonnegative(3)]), 11, &[(2, 4), (2, 1)], 5)
}

fn check_no_false_claim(routes: &mut Routes, name: &str, problem: &Explicit) {
    let problem = problem.problem();
    routes.check(name, &problem, |solution| match solution.status() {
        Status::Solved => is_solved(&problem, solution),
        status => require(!matches!(status, Status::PrimalInfeasible | Status::DualInfeasible), || {
            format!("{status:?}")
        }),
    });
}

#[test]
fn rows_over_twelve_decades() {
    let (mut routes, (problem, optimum)) = (Routes::default(), planted());
    (0..3).for_each(|seed| routes.check_optimum("rows", &problem.reshuffled(6, seed).problem(), optimum));
    routes.finish();
}

#[test]
fn huge_or_tiny_b_and_c() {
    let (mut routes, (problem, optimum)) = (Routes::default(), planted());
    for (b, c) in [(1e9, 1.0), (1.0, 1e9), (1e-9, 1.0), (1.0, 1e-9), (1e9, 1e9), (1e-9, 1e-9), (1e9, 1e-9)] {
        routes.check_optimum(&format!("b {b:e}, C {c:e}"), &problem.resized(b, c).problem(), optimum * b * c);
    }
    for (b, c) in [(1e160, 1.0), (1.0, 1e160), (1e-170, 1.0), (1.0, 1e-170), (1e100, 1e-100)] {
        check_no_false_claim(&mut routes, &format!("b {b:e}, C {c:e}"), &problem.resized(b, c));
    }
    routes.finish();
}

/// Every feasible X, or every feasible y, is 1/`tiny` times the size of the data.
#[test]
fn solutions_that_are_far_away() {
    let (mut routes, cone, line) = (Routes::default(), Cone::psd(2), Cone::new([Block::Nonnegative(2)]));
    let at = |i, j, value| matrix(&cone, &[(0, i, j, value)]);
    let pair = |first, second| matrix(&line, &[(0, 0, 0, first), (0, 1, 1, second)]);
    for tiny in [1e-5, 1e-10, 1e-14] {
        let problems = [
            Explicit { rows: vec![at(0, 0, 1.0), at(0, 1, 0.5)], b: vec![tiny, 1.0], c: at(1, 1, 1.0) },
            Explicit {
                rows: vec![at(1, 1, 1.0)],
                b: vec![1.0],
                c: matrix(&cone, &[(0, 0, 0, tiny), (0, 0, 1, 1.0)]),
            },
            Explicit { rows: vec![pair(tiny, -1.0)], b: vec![1.0], c: pair(1.0, 1.0) },
            Explicit { rows: vec![pair(tiny, 1.0)], b: vec![1.0], c: pair(-1.0, 0.0) },
        ];
        for (number, problem) in problems.iter().enumerate() {
            check_no_false_claim(&mut routes, &format!("problem {number} with {tiny:e}"), problem);
        }
    }
    routes.finish();
}

#[test]
fn no_strictly_feasible_point() {
    let (mut routes, cone) = (Routes::default(), Cone::psd(3));
    let of = |entries: &[(usize, usize, usize, f64)]| matrix(&cone, entries);
    let trace = of(&[(0, 0, 0, 1.0), (0, 1, 1, 1.0), (0, 2, 2, 1.0)]);
    let face =
        Explicit { rows: vec![of(&[(0, 0, 0, 1.0)]), trace], b: vec![0.0, 1.0], c: of(&[(0, 1, 2, 1.0)]) };
    routes.check_optimum("a face", &face.problem(), -1.0);
    let unattained = Explicit { rows: vec![of(&[(0, 0, 1, 0.5)])], b: vec![1.0], c: of(&[(0, 0, 0, 1.0)]) };
    check_no_false_claim(&mut routes, "an infimum that is not attained", &unattained);
    let rows = vec![of(&[(0, 0, 0, 1.0)]), of(&[(0, 0, 2, 1.0), (0, 1, 1, 1.0)])];
    check_no_false_claim(
        &mut routes,
        "a duality gap",
        &Explicit { rows, b: vec![0.0, 1.0], c: of(&[(0, 1, 1, 1.0)]) },
    );
    routes.finish();
}

proptest! {
    #![proptest_config(ProptestConfig { max_shrink_iters: 0, ..cases(24) })]

    #[test]
    fn planted_optima_survive_reordering_and_rescaling(
        cone in cones(7), fill in 0.2..2.0, b in -3..=3, c in -3..=3, seed: u64,
    ) {
        let (mut routes, mut rng) = (Routes::default(), Rng::with_seed(seed));
        let ranks = |block: &Block| {
            let rank = rng.usize(..=block.order());
            (rank, (block.order() - rank).saturating_sub(rng.usize(..4) / 3))
        };
        let ranks: Vec<_> = cone.blocks().iter().map(ranks).collect();
        let (problem, optimum) = Explicit::planted(&cone, (fill * cone.order() as f64) as usize, &ranks, seed);
        let (b, c) = (10.0_f64.powi(b), 10.0_f64.powi(c));
        routes.check_optimum("as planted", &problem.problem(), optimum);
        routes.check_optimum("reshaped", &problem.reshuffled(3, seed).resized(b, c).problem(), optimum * b * c);
        routes.finish();
    }
}
