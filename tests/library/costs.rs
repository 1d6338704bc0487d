//! Dense, sparse and low-rank costs stand for the matrices they were given.

use crate::support::random::{self, cones, rngs};
use crate::support::reference::{assert_optimal, dot, norm};
use crate::support::{assert_close, cases};
use fastrand::Rng;
use hubersdp::faer::Mat;
use hubersdp::maps::{Diagonal, Trace};
use hubersdp::{BlockMatrix, Cone, Cost, Problem};
use proptest::prelude::*;

fn check(cost: &Cost, matrix: &BlockMatrix, rng: &mut Rng) {
    let x = random::symmetric(matrix.cone(), rng);
    assert_eq!(cost.cone(), matrix.cone());
    assert_close(&cost.to_matrix(), matrix, 1e-13);
    assert_close(&[cost.dot(x.view()), cost.norm()], &[dot(matrix, &x), norm(matrix)], 1e-12);
}

proptest! {
    #![proptest_config(cases(32))]

    #[test]
    fn dense_and_zero_costs_match(cone in cones(12), mut rng in rngs()) {
        let matrix = random::symmetric(&cone, &mut rng);
        check(&Cost::dense(&matrix).unwrap(), &matrix, &mut rng);
        check(&Cost::zero(&cone), &BlockMatrix::zeros(&cone), &mut rng);
    }

    /// Many entries are stored densely.
    #[test]
    fn sparse_costs_add_repeats_from_either_triangle(cone in cones(12), count in 0..80_usize, mut rng in rngs()) {
        let (mut matrix, mut entries) = (BlockMatrix::zeros(&cone), Vec::new());
        for _ in 0..count {
            let k = rng.usize(..cone.blocks().len());
            let (block, value) = (cone.blocks()[k], random::number(&mut rng));
            let i = rng.usize(..block.order());
            let j = if block.is_matrix() { rng.usize(..block.order()) } else { i };
            matrix.view_mut().add(k, i, j, value);
            entries.push((k, i, j, value));
        }
        check(&Cost::sparse(&cone, entries).unwrap(), &matrix, &mut rng);
    }

    #[test]
    fn low_rank_costs_match_beside_other_blocks(n in 1..12_usize, rank in 0..5_usize, mut rng in rngs()) {
        let (v, weights) = (Mat::from_fn(n, rank, |_, _| random::number(&mut rng)), random::vector(rank, &mut rng));
        let other = random::symmetric(&Cone::psd(3), &mut rng);
        let cost = Cost::block_diagonal([Cost::dense(&other).unwrap(), Cost::low_rank(v.as_ref(), &weights).unwrap()]);
        let matrix = BlockMatrix::from_fn(cost.cone(), |k, i, j| match k {
            0 => other.get(0, i, j),
            _ => (0..rank).map(|l| v[(i, l)] * weights[l] * v[(j, l)]).sum(),
        });
        check(&cost, &matrix, &mut rng);
    }
}

#[test]
fn every_form_gives_the_same_extreme_eigenvalues() {
    // 2aaᵀ − 3bbᵀ for a = e₀ + e₁ and b = e₂, with the eigenvalues 4, 0 and −3.
    let vectors = Mat::from_fn(9, 2, |i, j| f64::from(i / 2 == j && i < 3));
    let entries = [(0, 0, 0, 2.0), (0, 0, 1, 2.0), (0, 1, 1, 2.0), (0, 2, 2, -3.0)];
    let sparse = Cost::sparse(&Cone::psd(9), entries).unwrap();
    let dense = Cost::dense(&sparse.to_matrix()).unwrap();
    for cost in [sparse, dense, Cost::low_rank(vectors.as_ref(), &[2.0, -3.0]).unwrap()] {
        let least = Problem::minimize(Trace::new(9), vec![1.0], cost.clone()).unwrap();
        assert_optimal(&least, &least.solve().unwrap(), -3.0);
        let greatest = Problem::maximize(Trace::new(9), vec![1.0], cost).unwrap();
        assert_optimal(&greatest, &greatest.solve().unwrap(), 4.0);
    }
}

#[test]
fn a_zero_cost_finds_a_feasible_point() {
    let problem =
        Problem::minimize(Diagonal::new(3), vec![1.0, 2.0, 3.0], Cost::zero(&Cone::psd(3))).unwrap();
    assert_optimal(&problem, &problem.solve().unwrap(), 0.0);
}
