//! All schemes apply the same operator, and the cheapest suits the rank.

use crate::support::random::{self, rngs};
use crate::support::reference::{by_blocks, weigh};
use crate::support::{assert_close, cases};
use fastrand::Rng;
use hubersdp::cone::{Huber, Spectrum};
use hubersdp::scheme::{BlockWeights, Dense, HighRank, LowRank};
use hubersdp::{BlockMatrix, Cone, Factor, Scheme};
use proptest::collection::vec;
use proptest::prelude::*;
use proptest::sample::select;

const EPSILON: f64 = 0.5;
const SCHEMES: [&dyn Scheme; 3] = [&LowRank, &HighRank, &Dense];

fn rotated(values: &[f64], seed: u64) -> BlockMatrix {
    random::with_eigenvalues(&Cone::psd(values.len()), seed, |_, i| values[i])
}

fn check_agreement(w: &BlockMatrix, epsilon: f64, mu_c: f64, rng: &mut Rng) {
    let (spectrum, huber) = (Spectrum::new(w).unwrap(), Huber::new(epsilon));
    let weights = BlockWeights::new(&spectrum.blocks()[0], huber, mu_c);
    let tolerance = 1e-12 * (1.0 + 1.0 / mu_c);
    for scheme in SCHEMES {
        let mut kernel = scheme.prepare(weights);
        // Twice, since a kernel keeps its scratch space.
        for _ in 0..2 {
            let h = random::symmetric(w.cone(), rng);
            let expected = weigh(&spectrum, huber, &h, |omega| omega / (1.0 + mu_c - omega));
            let mut found = h.clone();
            kernel.apply(found.view_mut().matrix_mut(0));
            assert_close(&found, &expected, tolerance);
            assert_eq!(kernel.thin().is_some(), scheme.name() == "low-rank");
            if let Some(thin) = kernel.thin() {
                let u = thin.basis();
                let mut v = Factor::from_mat((h.matrix(0) * u.as_mat()).as_ref());
                thin.apply_thin(&mut v);
                assert_close(&by_blocks(&h, |_| u.as_mat() * v.as_mat().transpose()), &expected, tolerance);
            }
        }
    }
}

proptest! {
    #![proptest_config(cases(48))]

    #[test]
    fn schemes_agree(values in vec(-1.0..1.5, 1..40), mu_c in select(&[1e-5, 0.1, 1e3][..]), mut rng in rngs()) {
        for epsilon in [EPSILON, 0.0] {
            check_agreement(&rotated(&values, rng.u64(..)), epsilon, mu_c, &mut rng);
        }
    }

    #[test]
    fn schemes_agree_on_repeated_and_threshold_eigenvalues(
        values in vec(select(&[-1.0, 0.0, 0.25, EPSILON, 2.0][..]), 1..30),
        mut rng in rngs(),
    ) {
        // Rotation moves eigenvalues off the thresholds by rounding; a diagonal matrix keeps them there.
        let diagonal = BlockMatrix::from_fn(&Cone::psd(values.len()), |_, i, j| f64::from(i == j) * values[i]);
        check_agreement(&diagonal, EPSILON, 0.01, &mut rng);
        check_agreement(&rotated(&values, rng.u64(..)), EPSILON, 0.01, &mut rng);
    }
}

#[test]
fn schemes_agree_whichever_index_sets_are_empty() {
    for present in 1..8 {
        let members =
            (0..3).filter(|set| present >> set & 1 == 1).flat_map(|set| [[2.0, 0.25, -1.0][set]; 3]);
        check_agreement(&rotated(&members.collect::<Vec<_>>(), 1), EPSILON, 0.01, &mut Rng::with_seed(2));
    }
}

#[test]
fn the_cheapest_scheme_follows_the_index_sets() {
    let cheapest = |alpha: usize, beta: usize, mu_c: f64| {
        let values = [vec![2.0; alpha], vec![0.25; beta], vec![-1.0; 20 - alpha - beta]].concat();
        let spectrum = Spectrum::new(&rotated(&values, 1)).unwrap();
        let weights = BlockWeights::new(&spectrum.blocks()[0], Huber::new(EPSILON), mu_c);
        let offers = SCHEMES.iter().filter_map(|scheme| Some((scheme.cost(&weights)?, scheme.name())));
        offers.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap().1
    };
    assert_eq!(cheapest(2, 1, 0.1), "low-rank");
    assert_eq!(cheapest(17, 1, 0.1), "high-rank");
    assert_eq!(cheapest(1, 18, 0.1), "dense");
    assert_eq!(cheapest(17, 1, 1e-15), "dense", "the high-rank scheme would cancel");
}
