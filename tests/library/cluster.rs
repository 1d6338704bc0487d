//! The clustering model, against closed forms and enumeration.

use crate::support::reference::assert_optimal;
use crate::support::wrappers::short_start;
use crate::support::{assert_close, random};
use fastrand::Rng;
use hubersdp::faer::{Mat, Side};
use hubersdp::models::{Cluster, Kernel};
use hubersdp::{Settings, Solver};
use std::ops::ControlFlow;

fn scattered(n: usize) -> Mat<f64> {
    let mut rng = Rng::with_seed(3);
    Mat::from_fn(n, 3, |_, _| 1.0 + random::number(&mut rng))
}

/// eᵀWe/n, and the remaining trace of k − 1 on the top eigenvector of the centred W.
fn optimum(w: &Mat<f64>, k: usize) -> f64 {
    let n = w.nrows();
    let centring = Mat::from_fn(n, n, |i, j| f64::from(i == j) - 1.0 / n as f64);
    let eigen = (&centring * w * &centring).self_adjoint_eigen(Side::Lower).unwrap();
    w.sum() / n as f64 + (k - 1) as f64 * eigen.S()[n - 1]
}

fn value(w: &Mat<f64>, labels: &[usize]) -> f64 {
    let peers = |i: usize| (0..labels.len()).filter(move |&j| labels[j] == labels[i]);
    (0..labels.len()).map(|i| peers(i).map(|j| w[(i, j)]).sum::<f64>() / peers(i).count() as f64).sum()
}

#[test]
fn both_kernels_reach_the_closed_form_and_round_to_the_best_partition() {
    let points = scattered(8);
    let gaussian = |i, j| (-(points.row(i) - points.row(j)).squared_norm_l2() / (2.0 * 0.49)).exp();
    let kernels = [
        (Kernel::Linear, &points * points.transpose()),
        (Kernel::Gaussian { width: 0.7 }, Mat::from_fn(8, 8, gaussian)),
    ];
    for (kernel, w) in kernels {
        let model = Cluster::new(points.as_ref(), 3, kernel).unwrap();
        let solution = model.problem().solve().unwrap();
        assert_optimal(model.problem(), &solution, optimum(&w, 3));
        assert_close(&[model.answer(&solution, 0).unwrap().bound], &[optimum(&w, 3)], 1e-4);
        let labelings =
            (0..3_usize.pow(8)).map(|code| [0, 1, 2, 3, 4, 5, 6, 7].map(|i| code / 3_usize.pow(i) % 3));
        let best = labelings.map(|labels| value(&w, &labels)).fold(0.0, f64::max);
        let partition = model.answer(&solution, 0).unwrap();
        assert_close(&[partition.value, value(&w, &partition.labels)], &[best, best], 1e-10);
    }
}

#[test]
fn the_bound_holds_for_an_unfinished_solve() {
    let points = scattered(20);
    let model = Cluster::new(points.as_ref(), 4, Kernel::Linear).unwrap();
    for last in 1..8 {
        let stop = |number| if number >= last { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
        let mut solver = Solver::new(model.problem()).with_settings(short_start(Settings::default()));
        let solution = solver.solve_observed(|iteration| stop(iteration.number)).unwrap();
        assert!(
            model.answer(&solution, 0).unwrap().bound >= optimum(&(&points * points.transpose()), 4) - 1e-10
        );
    }
}

#[test]
fn equal_points_still_fill_every_group() {
    let model = Cluster::new(Mat::full(4, 2, 1.0).as_ref(), 4, Kernel::Linear).unwrap();
    assert_eq!(model.answer(&model.problem().solve().unwrap(), 0).unwrap().labels, [0, 1, 2, 3]);
}

#[test]
fn bad_arguments_are_named() {
    let fault =
        |points: Mat<f64>, k, kernel| Cluster::new(points.as_ref(), k, kernel).unwrap_err().to_string();
    assert!(fault(scattered(4), 0, Kernel::Linear).starts_with("k: expected from 1 to 4"));
    assert!(fault(scattered(4), 5, Kernel::Linear).starts_with("k: expected from 1 to 4"));
    assert!(fault(scattered(4), 2, Kernel::Gaussian { width: 0.0 }).contains("width"));
    assert!(fault(Mat::full(2, 1, f64::NAN), 2, Kernel::Linear).contains("of point 0"));
    assert!(fault(Mat::zeros(2_000_000, 1), 2, Kernel::Linear).contains("GB of memory"));
}
