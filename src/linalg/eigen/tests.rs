use super::*;
use crate::linalg::vector;

fn random_symmetric(n: usize, rng: &mut fastrand::Rng) -> Mat<f64> {
    let mut a = dense::square(&vector::random::<f64>(n * n, rng), n).to_owned();
    dense::symmetrize(a.as_mut());
    a
}

fn with_spectrum(n: usize, rng: &mut fastrand::Rng, value: impl Fn(usize) -> f64) -> Mat<f64> {
    let mut a = Mat::zeros(n, n);
    dense::weighted_gram(
        a.as_mut(),
        decompose(random_symmetric(n, rng).as_ref()).unwrap().vectors.as_ref(),
        value,
    );
    a
}

fn awkward_matrices(n: usize) -> Vec<(&'static str, Mat<f64>)> {
    let rng = &mut fastrand::Rng::with_seed(n as u64);
    let banded = |diagonal: &dyn Fn(usize) -> f64, off: &dyn Fn(usize) -> f64| {
        Mat::from_fn(n, n, |i, j| [diagonal(i), off(i.max(j)), 0.0][i.abs_diff(j).min(2)])
    };
    vec![
        ("random", random_symmetric(n, rng)),
        ("tiny", random_symmetric(n, rng) * 1e-15),
        ("zero", Mat::zeros(n, n)),
        ("identity", Mat::identity(n, n)),
        ("ones", Mat::ones(n, n)),
        ("repeated", with_spectrum(n, rng, |i| (i % 3) as f64 - 1.0)),
        ("clustered", with_spectrum(n, rng, |i| (i % 2) as f64 + 1e-13 * i as f64)),
        ("graded", with_spectrum(n, rng, |i| (-0.6_f64).powi(i as i32))),
        ("path", banded(&|_| 2.0, &|_| -1.0)),
        (
            "glued Wilkinson",
            banded(&|i| (i % 21).abs_diff(10) as f64, &|i| if i % 21 == 0 { 1e-9 } else { 1.0 }),
        ),
    ]
}

fn check_precision<U: Real>() {
    for n in [1, 2, 20, 21, 33, 64, 105, 250] {
        for (name, a) in awkward_matrices(n) {
            let Eigen { values, vectors } = partial::<f64, U>(a.as_ref(), &|values| 0..values.len()).unwrap();
            let p = Mat::from_fn(n, n, |i, j| vectors[(i, j)].as_f64());
            let mut rebuilt = Mat::zeros(n, n);
            dense::weighted_gram(rebuilt.as_mut(), p.as_ref(), |j| values[j].as_f64());
            let allowed = 20.0 * U::precision() * (n as f64).sqrt();
            let skew = dense::times(p.transpose(), p.as_ref()) - Mat::<f64>::identity(n, n);
            assert!(values.is_sorted_by(|a, b| a >= b), "{name}, n = {n}");
            assert!((rebuilt - &a).norm_l2() <= allowed * a.norm_l2(), "{name}, n = {n}");
            assert!(skew.norm_max() <= allowed, "{name}, n = {n}: {}", skew.norm_max());
        }
    }
}

#[test]
fn decompositions_are_accurate_and_orthogonal() {
    check_precision::<f64>();
    check_precision::<f32>();
}

#[test]
fn a_range_of_vectors_is_part_of_the_whole() {
    let a = random_symmetric(130, &mut fastrand::Rng::with_seed(1));
    let (whole, part) =
        (decompose(a.as_ref()).unwrap(), partial::<f64, f64>(a.as_ref(), &|_| 100..117).unwrap());
    assert_eq!(whole.values, eigenvalues(a.as_ref()).unwrap());
    assert!((whole.vectors.get(.., 100..117) - part.vectors).norm_max() < 1e-12);
}

#[test]
fn nan_is_a_breakdown() {
    for n in [3, 40] {
        let a = Mat::from_fn(n, n, |i, j| if i + j == 2 { f64::NAN } else { 1.0 });
        assert_eq!(decompose(a.as_ref()).err(), Some(Breakdown));
    }
}
