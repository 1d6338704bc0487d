//! The Huber function, Φ and its derivative.

use crate::support::random::{self, cones, rngs};
use crate::support::reference::{combination, projection, weigh};
use crate::support::{assert_close, cases};
use hubersdp::cone::{Huber, Spectrum};
use hubersdp::{Block, BlockMatrix, Cone};
use proptest::prelude::*;

const STEP: f64 = 1e-6;

fn phi(epsilon: f64, w: &BlockMatrix) -> BlockMatrix {
    Spectrum::new(w).unwrap().phi(Huber::new(epsilon))
}

fn central_difference(f: impl Fn(f64) -> BlockMatrix) -> BlockMatrix {
    combination(&[(0.5 / STEP, &f(STEP)), (-0.5 / STEP, &f(-STEP))])
}

fn check_derivatives(epsilon: f64, w: &BlockMatrix, h: &BlockMatrix) {
    let (spectrum, huber) = (Spectrum::new(w).unwrap(), Huber::new(epsilon));
    // At a threshold h″ jumps by 1/ε, which leaves the difference an error of STEP/ε.
    let tolerance = 5.0 * STEP / epsilon;
    let along_w = central_difference(|t| phi(epsilon, &combination(&[(1.0, w), (t, h)])));
    assert_close(&weigh(&spectrum, huber, h, |omega| omega), &along_w, tolerance);
    let along_epsilon = central_difference(|t| phi(epsilon + t, w));
    assert_close(&spectrum.matrix_function(|d| huber.epsilon_slope(d)), &along_epsilon, tolerance);
}

proptest! {
    #![proptest_config(cases(48))]

    #[test]
    fn the_derivative_matches_differences(cone in cones(26), epsilon in 0.1..2.0, mut rng in rngs()) {
        check_derivatives(epsilon, &random::symmetric(&cone, &mut rng), &random::symmetric(&cone, &mut rng));
    }

    #[test]
    fn it_does_so_at_repeated_and_threshold_eigenvalues(cone in cones(26), epsilon in 0.1..2.0, mut rng in rngs()) {
        let values = [0.0, epsilon, epsilon / 2.0, -1.0, 3.0];
        let w = random::with_eigenvalues(&cone, rng.u64(..), |k, i| values[(i + k) % 5]);
        check_derivatives(epsilon, &w, &random::symmetric(&cone, &mut rng));
    }

    #[test]
    fn without_smoothing_phi_is_the_projection(cone in cones(26), mut rng in rngs()) {
        let w = random::symmetric(&cone, &mut rng);
        assert_close(&phi(0.0, &w), &projection(&w), 1e-12);
    }

    #[test]
    fn the_integral_has_the_derivative_h(epsilon in 0.1..2.0, t in -1.0..3.0) {
        let huber = Huber::<f64>::new(epsilon);
        for t in [t, 0.0, epsilon] {
            let slope = (huber.integral(t + STEP) - huber.integral(t - STEP)) / (2.0 * STEP);
            assert_close(&[slope], &[huber.value(t)], 1e-8);
        }
    }
}

#[test]
fn h_has_the_three_pieces_of_the_paper() {
    let points = [-1.0, 0.0, 1.0, 2.0, 5.0];
    assert_eq!(points.map(|t| Huber::new(2.0).value(t)), [0.0, 0.0, 0.25, 1.0, 4.0]);
    assert_eq!(points.map(|t| Huber::new(-2.0).value(t)), [0.0, 0.0, 0.25, 1.0, 4.0]);
    assert_eq!(points.map(|t| Huber::new(0.0).value(t)), [0.0, 0.0, 1.0, 2.0, 5.0]);
}

#[test]
fn omega_is_the_difference_quotient_in_every_region() {
    let points = [-2.0, -0.5, 0.0, 0.25, 0.75, 1.0, 1.5, 4.0];
    for huber in [Huber::new(1.0), Huber::new(0.0)] {
        for (s, t) in points.into_iter().flat_map(|s| points.map(|t| (s, t))).filter(|(s, t)| s != t) {
            let (quotient, (omega, complement)) =
                ((huber.value(s) - huber.value(t)) / (s - t), huber.omega(s, t));
            assert_close(&[omega, complement], &[quotient, 1.0 - quotient], 1e-15);
        }
    }
}

#[test]
fn the_complement_of_omega_does_not_cancel() {
    let (_, complement) = Huber::new(2e-20).omega(1.0, -1e-20);
    assert_close(&[complement / 2e-20], &[1.0], 1e-15);
}

#[test]
fn thresholds_belong_to_alpha_and_gamma() {
    let values = [0.0, 0.5, 0.25, -1.0, 2.0, 0.5];
    let cone = Cone::new([Block::Psd(6), Block::Nonnegative(6)]);
    let spectrum =
        Spectrum::new(&BlockMatrix::from_fn(&cone, |_, i, j| f64::from(i == j) * values[i])).unwrap();
    for block in spectrum.blocks() {
        let sets = block.index_sets(Huber::new(0.5));
        assert_eq!((sets.alpha, sets.beta, sets.gamma), (3, 1, 2));
    }
}
