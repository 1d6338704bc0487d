//! The sixth error sees what a large number hides from the norms, in any units, and refuses no good point.

use crate::support::cases;
use crate::support::explicit::{Explicit, congruence, listed, matrix, scaled, unit_changes};
use crate::support::graphs::Graph;
use crate::support::planted::{Planted, generic_rows};
use crate::support::random;
use crate::support::reference::combination;
use crate::support::wrappers::Minimal;
use fastrand::Rng;
use hubersdp::{Block, BlockMatrix, Candidate, Cone, Errors, LinearConstraintMap, Problem};
use proptest::prelude::*;

fn errors(
    problem: &Problem<impl LinearConstraintMap>,
    x: &BlockMatrix,
    y: &[f64],
    z: &BlockMatrix,
) -> Errors {
    problem.evaluate(Candidate::new(y.to_vec()).with_x(x.clone()).with_z(z.clone())).unwrap().errors
}

fn in_norm(errors: Errors) -> f64 {
    [errors.eta_p, errors.eta_d, errors.eta_c, errors.gap, errors.cone].into_iter().fold(0.0, f64::max)
}

#[test]
fn a_large_number_hides_nothing() {
    // Minimise x₀ + 10⁹x₃ with x₀ = 1, x₁ = x₀, x₂ = 10⁹ and x₃ = x₄. At the solution x₃ and x₄ vanish.
    let cone = Cone::new([Block::Nonnegative(5)]);
    let of = |x: [f64; 5]| matrix(&cone, &[0, 1, 2, 3, 4].map(|i| (0, i, i, x[i])));
    let rows = [[1., 0., 0., 0., 0.], [-1., 1., 0., 0., 0.], [0., 0., 1., 0., 0.], [0., 0., 0., 1., -1.]];
    let (b, c) = (vec![1.0, 0.0, 1e9, 0.0], of([1.0, 0.0, 0.0, 1e9, 0.0]));
    let problem = Explicit { rows: rows.map(of).into(), b, c }.problem();
    let (x, y, z) = ([1.0, 1.0, 1e9, 0.0, 0.0], [1.0, 0.0, 0.0, 0.0], [0.0, 0.0, 0.0, 1e9, 0.0]);
    assert!(errors(&problem, &of(x), &y, &of(z)).worst() < 1e-14);
    let faults = [
        ("a row with no constant", [1.0, 1.05, 1e9, 0.0, 0.0], y, z),
        ("the dual equation", x, y, [0.05, 0.0, 0.0, 1e9, 0.0]),
        ("the dual cone", x, [1.0, 0.05, 0.0, 0.0], [0.05, -0.05, 0.0, 1e9, 0.0]),
    ];
    for (name, x, y, z) in faults {
        let found = errors(&problem, &of(x), &y, &of(z));
        assert!(in_norm(found) < 1e-8 && found.componentwise > 0.01, "{name}: {found:?}");
    }
}

#[test]
fn a_large_entry_does_not_hide_the_rest_of_its_block() {
    let cone = Cone::psd(3);
    let rows = [(0, 0), (1, 1), (2, 2), (1, 2)].map(|(i, j)| matrix(&cone, &[(0, i, j, 1.0)]));
    let problem = Explicit { rows: rows.into(), b: vec![1e9, 1.0, 1.0, 2.2], c: BlockMatrix::zeros(&cone) };
    let x = matrix(&cone, &[(0, 0, 0, 1e9), (0, 1, 1, 1.0), (0, 2, 2, 1.0), (0, 1, 2, 1.1)]);
    let found = errors(&problem.problem(), &x, &[0.0; 4], &problem.c);
    assert!(in_norm(found) < 1e-8 && found.componentwise > 0.01, "{found:?}");
}

/// θ of a star puts no weight on its centre, so all the terms of every edge's row vanish.
#[test]
fn rows_whose_terms_vanish_are_no_reason_to_refuse() {
    let star = Graph::from_fn(250, |i, j| i.min(j) == 0).theta::<f64>();
    let x =
        BlockMatrix::from_fn(star.map().cone(), |_, i, j| if i.min(j) == 0 { 1e-11 } else { 1.0 / 249.0 });
    let probed = Problem::maximize(Minimal(star.map()), star.rhs().to_vec(), star.cost().clone()).unwrap();
    let point = Candidate::new([vec![249.0], vec![1.0; 249]].concat()).with_x(x);
    for found in [star.evaluate(point.clone()), probed.evaluate(point)] {
        assert!(found.as_ref().unwrap().errors.componentwise < 1e-8, "{found:?}");
    }
}

proptest! {
    #![proptest_config(cases(16))]

    #[test]
    fn it_does_not_depend_on_units(seed: u64, noise in -9..-2) {
        let (cone, mut rng) = (Cone::new([Block::Psd(5), Block::Nonnegative(4), Block::SecondOrder(3), Block::Free(1)]), Rng::with_seed(seed));
        let rows = generic_rows(&cone, 9, seed);
        let Planted { problem, x, y, z, .. } = Planted::new(rows.map(), &[(2, 3), (2, 2), (1, 1), (1, 0)], seed);
        let noise = 10.0_f64.powi(noise);
        let [x, z] = [x, z].map(|exact| combination(&[(1.0, &exact), (noise, &random::symmetric(&cone, &mut rng))]));
        let usual = errors(&problem, &x, &y, &z).componentwise;
        assert!(usual > 0.01 * noise && usual < 10.0 * noise, "{usual:e} for noise of {noise:e}");

        let (d, (primal, dual)) = (unit_changes(&cone, 2.0, seed), (1e5, 1e-8));
        let weights: Vec<f64> = y.iter().map(|_| 10.0_f64.powi(rng.i32(-5..=5))).collect();
        let matrices: Vec<_> = rows.matrices.iter().zip(&weights).map(|(a, &w)| scaled(w, &congruence(a, &d, 1))).collect();
        let b = problem.rhs().iter().zip(&weights).map(|(b, w)| primal * w * b).collect();
        let cost = hubersdp::Cost::dense(&scaled(dual, &congruence(&problem.cost().to_matrix(), &d, 1))).unwrap();
        let other = Problem::minimize(Minimal(listed(&cone, &matrices)), b, cost).unwrap();
        let y: Vec<f64> = y.iter().zip(&weights).map(|(y, w)| dual * y / w).collect();
        let found = errors(&other, &scaled(primal, &congruence(&x, &d, -1)), &y, &scaled(dual, &congruence(&z, &d, 1)));
        assert!((found.componentwise / usual - 1.0).abs() < 0.1, "{:e}, not {usual:e}", found.componentwise);
    }
}
