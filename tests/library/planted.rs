//! The default method finds planted optima.

use crate::support::planted::{Planted, generic_rows, nondegenerate};
use crate::support::random::Rows;
use crate::support::reference::assert_optimal;
use crate::support::wrappers::{Minimal, short_start};
use crate::support::{assert_close, cases};
use fastrand::Rng;
use hubersdp::maps::{RowTerms, SparseRows, Stack};
use hubersdp::{Block, BlockMatrix, Cone, Cost, LinearConstraintMap, Problem, Settings, Solver};
use proptest::prelude::*;

#[track_caller]
fn check(problem: &Problem<impl LinearConstraintMap>, optimum: f64) {
    for settings in [Settings::default(), short_start(Settings::default())] {
        assert_optimal(problem, &Solver::new(problem).with_settings(settings).solve().unwrap(), optimum);
    }
}

#[track_caller]
fn check_planted(map: impl LinearConstraintMap, ranks: &[(usize, usize)], seed: u64) {
    let planted = Planted::new(map, ranks, seed);
    check(&planted.problem, planted.optimum);
}

proptest! {
    #![proptest_config(cases(4))]

    #[test]
    fn a_unique_solution_is_recovered_with_its_factor(z_rank in 4..=5_usize, seed: u64) {
        let (planted, mut settings) = (nondegenerate(z_rank, seed), Settings::default());
        settings.tolerance = 1e-9;
        let solution = Solver::new(&planted.problem).with_settings(settings).solve().unwrap();
        assert_optimal(&planted.problem, &solution, planted.optimum);
        assert_close(&solution.x(), &planted.x, 1e-6);
        assert_close(solution.y(), &planted.y, 1e-6);
        assert_close(&solution.z(&planted.problem), &planted.z, 1e-6);
        let factors = solution.x_factors();
        assert!(factors[0].ncols() <= 8 - z_rank, "{} columns from {:?}", factors[0].ncols(), solution.report().found_by);
        assert_close(&BlockMatrix::from_factors(planted.x.cone(), &factors), &planted.x, 1e-6);
    }

    #[test]
    fn mixed_blocks(seed: u64) {
        let cone = Cone::new([Block::Psd(6), Block::Nonnegative(5), Block::Psd(1), Block::Psd(4), Block::Psd(3)]);
        check_planted(generic_rows(&cone, 22, seed).map(), &[(2, 4), (2, 3), (1, 0), (0, 4), (3, 0)], seed);
    }

    #[test]
    fn a_linear_program(seed: u64) {
        let cone = Cone::new([Block::Nonnegative(20)]);
        check_planted(generic_rows(&cone, 8, seed).map(), &[(8, 12)], seed);
    }

    #[test]
    fn a_solution_of_high_rank(seed: u64) {
        check_planted(generic_rows(&Cone::psd(8), 32, seed).map(), &[(7, 1)], seed);
    }

    #[test]
    fn rows_with_low_rank_terms(seed: u64) {
        check_planted(Rows::new(&Cone::psd(10), 16, 12, 3, &mut Rng::with_seed(seed)).map(), &[(3, 7)], seed);
    }

    #[test]
    fn dependent_and_empty_rows(seed: u64) {
        let rows = generic_rows(&Cone::psd(8), 14, seed).map();
        let empty = SparseRows::new(RowTerms::new(&Cone::psd(8), 2)).unwrap();
        check_planted(Stack::new(&rows, Stack::new(empty, &rows).unwrap()).unwrap(), &[(3, 5)], seed);
    }

    #[test]
    fn a_map_with_the_required_methods_alone(seed: u64) {
        check_planted(Minimal(generic_rows(&Cone::psd(8), 14, seed).map()), &[(3, 5)], seed);
    }

    #[test]
    fn b_and_c_of_very_different_sizes(seed: u64) {
        let Planted { problem, optimum, .. } = nondegenerate(5, seed);
        let mut c = problem.cost().to_matrix();
        c.iter_mut().for_each(|entry| *entry *= 1e5);
        let b = problem.rhs().iter().map(|entry| entry * 0.1).collect();
        check(&Problem::minimize(problem.map(), b, Cost::dense(&c).unwrap()).unwrap(), optimum * 1e4);
    }
}

#[test]
fn no_constraints() {
    check_planted(SparseRows::new(RowTerms::new(&Cone::psd(4), 0)).unwrap(), &[(0, 4)], 1);
}
