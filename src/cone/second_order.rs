//! The algebra of a second-order block x = (t, u), whose spectral values are t ± ‖u‖.

use crate::linalg::eigen::Eigen;
use crate::linalg::{Real, vector};
use faer::Mat;

pub fn spectral_values<T: Real>(x: &[T]) -> [T; 2] {
    let radius = vector::dot(&x[1..], &x[1..]).root();
    [x[0] + radius, x[0] - radius]
}

/// The spectral values d, and unit vectors p with x = (d₁p₁ + d₂p₂)/√2.
pub fn decompose<T: Real>(x: &[T]) -> Eigen<T> {
    let (radius, half) = (vector::dot(&x[1..], &x[1..]).root(), T::of(0.5).root());
    // On the axis any direction will do.
    let direction = |i: usize| if radius > T::zero() { x[i] / radius } else { T::of(f64::from(i == 1)) };
    let entry = |i: usize, j: usize| {
        if i == 0 { half } else { half * direction(i) * T::of(if j == 0 { 1.0 } else { -1.0 }) }
    };
    Eigen { values: spectral_values(x).to_vec(), vectors: Mat::from_fn(x.len(), 2, entry) }
}

/// aᵀJb, with J = diag(1, −1, …, −1).
pub fn hyperbolic_dot<T: Real>(a: &[T], b: &[T]) -> T {
    a[0] * b[0] - vector::dot(&a[1..], &b[1..])
}

/// Entry i of J.
pub fn signature<T: Real>(i: usize) -> T {
    if i == 0 { T::one() } else { -T::one() }
}

/// x ← x⁻¹ = Jx/det x.
pub fn invert<T: Real>(x: &mut [T]) {
    let [high, low] = spectral_values(x);
    x.iter_mut().enumerate().for_each(|(i, entry)| *entry *= signature::<T>(i) / (high * low));
}
