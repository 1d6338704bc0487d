//! One suite of properties, run on every kind.

use super::{EVERY_KIND, Precision, Side};
use crate::cone::{Block, BlockMatrix, Cone, Huber, Spectrum};
use crate::support::random::{self, rngs};
use crate::support::reference::{combination, dot, norm, projection, sum, weigh};
use crate::support::{assert_close, cases};
use fastrand::Rng;
use proptest::prelude::*;

/// Of the central differences.
const STEP: f64 = 1e-6;

fn for_every_kind(order: usize, mut rng: Rng, check: impl Fn(Block, &mut dyn FnMut() -> BlockMatrix)) {
    for block in EVERY_KIND.iter().map(|make| make(order)) {
        check(block, &mut || random::symmetric(&Cone::new([block]), &mut rng));
    }
}

fn slope(f: impl Fn(f64) -> BlockMatrix) -> BlockMatrix {
    combination(&[(0.5 / STEP, &f(STEP)), (-0.5 / STEP, &f(-STEP))])
}

fn phi(epsilon: f64, w: &BlockMatrix) -> BlockMatrix {
    Spectrum::new(w).unwrap().phi(Huber::new(epsilon))
}

/// A point well inside the cone on that side, by Moreau's decomposition W = Π(W) − Π*(−W).
fn inside(w: &BlockMatrix, side: Side) -> BlockMatrix {
    let (x, unit) = (projection(w), BlockMatrix::unit(w.cone(), 0.5));
    let part = if side == Side::Primal { x } else { combination(&[(1.0, &x), (-1.0, w)]) };
    combination(&[(1.0, &part), (1.0, &unit)])
}

proptest! {
    #![proptest_config(cases(24))]

    #[test]
    fn the_projection_is_the_nearest_point(order in 1..26_usize, rng in rngs()) {
        for_every_kind(order, rng, |block, draw| {
            let w = draw();
            for (precision, accuracy) in [(Precision::Working, 1e-13), (Precision::Single, 1e-5)] {
                let mut x = w.clone();
                block.kind().project(&w, precision, &mut x).unwrap();
                assert_close(&x, &projection(&w), accuracy);
            }
            assert_close(&phi(0.0, &w), &projection(&w), 1e-13);
        });
    }

    #[test]
    fn violations_are_distances_to_the_cone_and_its_dual(order in 1..8_usize, rng in rngs()) {
        for_every_kind(order, rng, |block, draw| {
            let kind = block.kind();
            for w in [draw(), inside(&draw(), Side::Primal), inside(&draw(), Side::Dual)] {
                let from_dual = norm(&projection(&combination(&[(-1.0, &w)])));
                for (side, distance) in [(Side::Primal, norm(&sum(&w, -1.0, &projection(&w)))), (Side::Dual, from_dual)] {
                    let (exact, bound) = (kind.violation(&w, side).unwrap(), kind.violation_bound(&w, side).unwrap());
                    assert_close(&[exact.distance, bound.distance, bound.depth], &[distance, distance, exact.depth], 1e-12);
                    assert!(bound.distance >= exact.distance && bound.depth >= exact.depth, "{block:?}");
                    assert!(kind.contains(&mut w.to_vec(), &|_| exact.depth + 1e-9, side), "{block:?}");
                    let too_little = 0.99 * exact.depth / order as f64;
                    assert!(exact.depth == 0.0 || !kind.contains(&mut w.to_vec(), &|_| too_little, side), "{block:?}");
                }
            }
        });
    }

    #[test]
    fn phi_is_the_gradient_of_the_potential_and_has_its_derivatives(order in 1..7_usize, rng in rngs()) {
        let huber = Huber::new(0.5);
        for_every_kind(order, rng, |block, draw| {
            let (w, h) = (draw(), draw());
            let (spectrum, moved) = (Spectrum::new(&w).unwrap(), |t| combination(&[(1.0, &w), (t, &h)]));
            let mut image = h.clone();
            match spectrum.blocks()[0].derivative(huber, &|omega, complement| (omega + 1.0 - complement) / 2.0) {
                Some(operator) => operator.apply(&mut image),
                None => image = weigh(&spectrum, huber, &h, |omega| omega),
            }
            assert_close(&image, &slope(|t| phi(0.5, &moved(t))), 1e-7);
            let stepped = spectrum.matrix_function(|d| huber.value(d) + huber.epsilon_slope(d));
            assert_close(&sum(&stepped, -1.0, &phi(0.5, &w)), &slope(|t| phi(0.5 + t, &w)), 1e-7);
            let potential = |t| Spectrum::new(&moved(t)).unwrap().potential(huber);
            let expected = dot(&phi(0.5, &w), &h);
            assert!(((potential(STEP) - potential(-STEP)) / (2.0 * STEP) - expected).abs() < 1e-7, "{block:?}");
        });
    }

    #[test]
    fn semidefinite_kinds_alone_have_factors(order in 1..7_usize, rng in rngs()) {
        for_every_kind(order, rng, |block, draw| {
            let w = draw();
            let factors = Spectrum::new(&w).unwrap().factors_above(|_| 0.0);
            if block.is_semidefinite() {
                assert_close(&BlockMatrix::from_factors(w.cone(), &factors), &projection(&w), 1e-13);
            } else {
                assert_eq!((factors[0].nrows(), factors[0].ncols()), (order, 0));
            }
        });
    }

    /// ⟨X, X⁻¹⟩ is the degree, and the barrier's Hessian −d(X⁻¹) is H ↦ {X⁻¹ H X⁻¹}.
    #[test]
    fn the_barrier_has_its_degree_and_its_scaling(order in 1..7_usize, rng in rngs()) {
        for_every_kind(order, rng, |block, draw| {
            let (x, z, h) = (inside(&draw(), Side::Primal), inside(&draw(), Side::Dual), draw());
            let (inverse, unit) = (x.inverse().unwrap(), BlockMatrix::unit(x.cone(), 1.0));
            assert_close(&[dot(&x, &inverse), dot(&unit, &unit)], &[x.cone().degree() as f64; 2], 1e-12);
            let hessian = slope(|t| combination(&[(1.0, &x), (-t, &h)]).inverse().unwrap());
            assert_close(&BlockMatrix::triple(&inverse, &h, &inverse), &hessian, 1e-7);
            assert_close(&BlockMatrix::triple(&x, &z, &z.inverse().unwrap()), &x.clone().without_free_blocks(), 1e-12);
            assert_eq!(block.kind().scaling(&x, &z).is_none(), block.is_matrix());
        });
    }

    #[test]
    fn steps_stay_inside_and_are_nearly_the_longest(order in 1..7_usize, rng in rngs()) {
        for_every_kind(order, rng, |block, draw| {
            for side in [Side::Primal, Side::Dual] {
                let (from, step) = (inside(&draw(), side), draw().without_free_blocks());
                let length = from.step_length(&step, side, 50.0, 0.01);
                let outside = |t| block.kind().violation(&sum(&from, t, &step), side).unwrap().depth > 0.0;
                assert!(!outside(length) && (length == 50.0 || outside(1.02 * length)), "{block:?}: {length}");
            }
        });
    }

    #[test]
    fn a_congruence_keeps_the_cone_where_the_kind_says_so(order in 2..7_usize, rng in rngs()) {
        for_every_kind(order, rng, |block, draw| {
            let mut congruent = inside(&draw(), Side::Primal);
            congruent.scale_by_index(&(0..order).map(|i| 10.0_f64.powi(i as i32)).collect::<Vec<_>>());
            let stays = block.kind().contains(&mut congruent, &|_| 0.0, Side::Primal);
            assert!(stays || !block.structure().scales_by_index, "{block:?}");
        });
    }
}

#[test]
fn nan_is_a_breakdown() {
    for_every_kind(3, Rng::with_seed(1), |block, draw| {
        let (kind, mut w) = (block.kind(), draw());
        w[0] = f64::NAN;
        assert!(kind.decompose(&w).is_err() && kind.project(&w, Precision::Working, &mut draw()).is_err());
        assert!(kind.violation(&w, Side::Dual).is_err() && kind.violation_bound(&w, Side::Primal).is_err());
    });
}
