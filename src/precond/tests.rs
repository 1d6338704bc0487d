use super::{
    Assembled, Automatic, Diagonal, Identity, LowRank, Preconditioner, ScaledGram, SchurView, WeightedGram,
};
use crate::cone::{Block, BlockMatrix, Cone, Huber, Spectrum};
use crate::error::Result;
use crate::linalg::Alarm;
use crate::operator::analysis::{Analysis, Constraints};
use crate::operator::{LinearConstraintMap, RowTerms, SparseRows};
use crate::scheme::{SchurOperator, SchurSystem, built_in};
use crate::support::planted::generic_rows;
use crate::support::random::{self, Rows, cones, rngs};
use crate::support::wrappers::Minimal;
use crate::support::{assert_close, cases};
use faer::{Mat, Side};
use proptest::prelude::*;

/// The Schur matrix at `w`, and the preconditioner's inverse of it.
fn matrices(
    map: &dyn LinearConstraintMap,
    w: &BlockMatrix,
    preconditioner: &mut dyn Preconditioner,
) -> Result<[Mat<f64>; 2]> {
    let (m, analysis, spectrum, schemes) = (map.rows(), Analysis::new(map)?, Spectrum::new(w)?, built_in());
    let (constraints, huber) = (Constraints::new(map, &analysis), Huber::new(0.4));
    let system = SchurSystem { constraints, spectrum: &spectrum, huber, nu: 1.7, mu_c: 0.03, mu_p: 0.01 };
    let view = SchurView { system, product_work: SchurOperator::new(system, &schemes).work };
    preconditioner.refresh(&view)?;
    let (identity, mut inverse) = (Mat::identity(m, m), Mat::zeros(m, m));
    for j in 0..m {
        preconditioner.apply(&view, identity.col_as_slice(j), inverse.col_as_slice_mut(j));
    }
    Ok([view.times(identity.as_ref()), inverse])
}

/// The least and the greatest eigenvalue of the preconditioned matrix. Asserts that the inverse is symmetric.
fn extremes([matrix, inverse]: [Mat<f64>; 2]) -> [f64; 2] {
    assert!((&inverse - inverse.transpose()).norm_l2() <= 1e-9 * inverse.norm_l2());
    let root = matrix.llt(Side::Lower).unwrap();
    let values = (root.L().transpose() * inverse * root.L()).self_adjoint_eigenvalues(Side::Lower).unwrap();
    [values[0], values[values.len() - 1]]
}

proptest! {
    #![proptest_config(cases(24))]

    /// Such rows have no products of different entries to drop.
    #[test]
    fn the_diagonal_is_exact_for_rows_of_rank_one(n in 1..12_usize, mut rng in rngs()) {
        let cone = Cone::new([Block::Psd(n), Block::Nonnegative(2)]);
        let mut terms = RowTerms::new(&cone, 5);
        let (vector, i) = (terms.register_vector(0, &random::vector(n, &mut rng)), rng.usize(..n));
        for (row, (k, i)) in [(0, i), (0, vector), (1, 0), (1, 1)].into_iter().enumerate() {
            terms.add(row, k, i, i, 0.5 + row as f64);
        }
        let (map, w) = (SparseRows::new(terms).unwrap(), random::symmetric(&cone, &mut rng));
        let [matrix, inverse] = matrices(&map, &w, &mut Diagonal::default()).unwrap();
        assert_close(&[0, 1, 2, 3, 4].map(|i| matrix[(i, i)] * inverse[(i, i)]), &[1.0; 5], 1e-10);
    }

    /// V̂ is its own diagonal in vectors, and in a matrix whose W is diagonal.
    #[test]
    fn the_weighted_gram_matrix_is_exact_where_the_weights_act_on_entries(mut rng in rngs()) {
        let cone = Cone::new([Block::Psd(5), Block::Nonnegative(6), Block::Free(2)]);
        let map = Rows::new(&cone, 12, 6, 1, &mut rng).map();
        let w = BlockMatrix::from_fn(&cone, |_, i, j| if i == j { random::number(&mut rng) } else { 0.0 });
        assert_close(&extremes(matrices(&map, &w, &mut WeightedGram::default()).unwrap()), &[1.0; 2], 1e-7);
    }

    #[test]
    fn assembled_matrices_are_as_close_as_they_promise(cone in cones(12), mut rng in rngs()) {
        let (map, w) = (Rows::new(&cone, 12, 6, 1, &mut rng).map(), random::symmetric(&cone, &mut rng));
        assert_close(&extremes(matrices(&map, &w, &mut Assembled::exact()).unwrap()), &[1.0; 2], 1e-7);
        let [least, greatest] = extremes(matrices(&map, &w, &mut Assembled::approximate()).unwrap());
        assert!(least > 0.0 && greatest <= 10.0 * least, "{least} to {greatest}");
    }

    #[test]
    fn the_low_rank_one_is_exact_when_all_is_alpha(n in 1..8_usize, mut rng in rngs()) {
        let cone = Cone::new([Block::Psd(n), Block::Psd(2)]);
        let map = Rows::new(&cone, 12, 6, 1, &mut rng).map();
        let w = random::with_eigenvalues(&cone, rng.u64(..), |_, i| 1.0 + i as f64);
        assert_close(&extremes(matrices(&map, &w, &mut LowRank::default()).unwrap()), &[1.0; 2], 1e-6);
    }

    #[test]
    fn all_are_symmetric_and_positive_definite(seed: u64, mut rng in rngs()) {
        let cone = Cone::new([Block::Psd(7), Block::Nonnegative(3), Block::Psd(2)]);
        let (rows, w) = (generic_rows(&cone, 12, seed).map(), random::symmetric(&cone, &mut rng));
        for map in [&rows as &dyn LinearConstraintMap, &Minimal(&rows)] {
            let all: [&mut dyn Preconditioner; 6] = [
                &mut Identity,
                &mut Diagonal::default(),
                &mut ScaledGram::default(),
                &mut LowRank::default(),
                &mut Automatic::default(),
                &mut Automatic::with_memory(0),
            ];
            for preconditioner in all {
                assert!(extremes(matrices(map, &w, preconditioner).unwrap())[0] > 0.0, "{}", preconditioner.name());
            }
        }
    }
}

#[test]
fn a_refresh_fails_without_memory_or_listed_rows() {
    let (map, w) =
        (generic_rows(&Cone::psd(4), 5, 1).map(), random::with_eigenvalues(&Cone::psd(4), 1, |_, _| 1.0));
    let reason = |result: Result<[Mat<f64>; 2]>| result.unwrap_err().to_string();
    assert!(reason(matrices(&map, &w, &mut LowRank::with_memory(8))).contains("budget"));
    assert!(reason(matrices(&map, &w, &mut Assembled::exact().with_memory(8))).contains("budget"));
    assert!(reason(matrices(&Minimal(&map), &w, &mut Assembled::exact())).contains("list_rows"));
    assert!(reason(matrices(&Minimal(&map), &w, &mut WeightedGram::default())).contains("does not list"));
}

#[test]
fn a_refresh_that_is_cut_short_does_not_rule_its_kind_out() {
    let (map, w) =
        (generic_rows(&Cone::psd(4), 5, 1).map(), random::with_eigenvalues(&Cone::psd(4), 1, |_, _| 1.0));
    let (analysis, spectrum) = (Analysis::new(&map).unwrap(), Spectrum::new(&w).unwrap());
    let (mut automatic, cancelled) = (Automatic::default(), std::sync::atomic::AtomicBool::new(true));
    let names = [None, Some(&cancelled), None].map(|cancel| {
        let constraints =
            Constraints { alarm: Alarm { deadline: None, cancel }, ..Constraints::new(&map, &analysis) };
        let system = SchurSystem {
            constraints,
            spectrum: &spectrum,
            huber: Huber::new(0.4),
            nu: 1.0,
            mu_c: 0.1,
            mu_p: 0.1,
        };
        // Products so dear that the strongest kind wins.
        automatic
            .refresh(&SchurView { system, product_work: 1e12 })
            .map(|()| automatic.name().to_owned())
            .ok()
    });
    assert_eq!(names, [Some("assembled".into()), None, Some("assembled".into())]);
}

#[test]
fn an_assembled_factor_is_kept_until_it_has_cost_too_many_iterations() {
    let (cone, mut automatic) = (Cone::psd(30), Automatic::default());
    let map = generic_rows(&cone, 300, 1).map();
    let (analysis, mut out) = (Analysis::new(&map).unwrap(), [0.0; 300]);
    let spectra = [1, 2]
        .map(|seed| Spectrum::new(&random::symmetric(&cone, &mut fastrand::Rng::with_seed(seed))).unwrap());
    let [first, second] = spectra.each_ref().map(|spectrum| {
        let constraints = Constraints::new(&map, &analysis);
        let system =
            SchurSystem { constraints, spectrum, huber: Huber::new(0.4), nu: 1.0, mu_c: 0.1, mu_p: 0.1 };
        SchurView { system, product_work: 1e5 }
    });
    let mut image = |automatic: &mut Automatic, view: &SchurView<'_>| {
        automatic.refresh(view).unwrap();
        automatic.apply(view, &[1.0; 300], &mut out);
        out
    };
    // Each other kind is found wanting.
    while image(&mut automatic, &first)[0].is_finite() && automatic.name() != "assembled" {
        assert!(automatic.wants_refresh(usize::MAX / 4));
    }
    let kept = image(&mut automatic, &first);
    assert_eq!(image(&mut automatic, &second), kept);
    assert!((1..1000).any(|iterations| automatic.wants_refresh(iterations)));
    assert_ne!(image(&mut automatic, &second), kept);
}
