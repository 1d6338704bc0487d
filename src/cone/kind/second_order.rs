//! The self-dual cone t ≥ ‖u‖ of x = (t, u), in its Jordan algebra.
//!
//! The spectral values are d = t ± ‖u‖, with x = (d₁p₁ + d₂p₂)/√2 for the unit vectors p = (1, ±u/‖u‖)/√2.
//! With J = diag(1, −1, …, −1), the barrier is −½ ln xᵀJx.

use super::{Kind, Side, SpectralFunction, Structure, Violation, check_finite};
use crate::cone::Huber;
use crate::linalg::eigen::Eigen;
use crate::linalg::{Breakdown, Real, VectorOperator, vector};
use faer::Mat;
use std::f64::consts::FRAC_1_SQRT_2;

pub const STRUCTURE: Structure = Structure {
    is_matrix: false,
    is_semidefinite: false,
    is_constrained: true,
    scales_by_index: false,
    is_signed: |i| i == 0,
};

pub struct SecondOrder;

fn radius<T: Real>(x: &[T]) -> T {
    vector::dot(&x[1..], &x[1..]).root()
}

fn spectral_values<T: Real>(x: &[T]) -> [T; 2] {
    let radius = radius(x);
    [x[0] + radius, x[0] - radius]
}

/// Entry i of J.
fn signature<T: Real>(i: usize) -> T {
    if i == 0 { T::one() } else { -T::one() }
}

impl<T: Real> Kind<T> for SecondOrder {
    fn decompose(&self, x: &[T]) -> Result<Eigen<T>, Breakdown> {
        check_finite(x)?;
        let (radius, half) = (radius(x), T::of(0.5).root());
        // On the axis any direction will do.
        let direction = |i: usize| if radius > T::zero() { x[i] / radius } else { T::of(f64::from(i == 1)) };
        let entry = |i: usize, j: usize| if i == 0 { half } else { half * direction(i) * signature::<T>(j) };
        Ok(Eigen { values: vec![x[0] + radius, x[0] - radius], vectors: Mat::from_fn(x.len(), 2, entry) })
    }

    fn rebuild(&self, w: &Eigen<T>, f: SpectralFunction<'_, T>, out: &mut [T]) {
        let (d, p) = (&w.values, &w.vectors);
        let (high, low) = (f(d[0]) * p[(0, 0)], f(d[1]) * p[(0, 0)]);
        out.iter_mut().enumerate().for_each(|(i, out)| *out = high * p[(i, 0)] + low * p[(i, 1)]);
    }

    fn potential(&self, w: &Eigen<T>, huber: Huber<T>) -> f64 {
        0.5 * w.values.iter().map(|&d| huber.integral(d).as_f64()).sum::<f64>()
    }

    /// Ω₁₂·I + Σⱼ (Ωⱼⱼ − Ω₁₂)·pⱼpⱼᵀ.
    fn derivative(
        &self,
        w: &Eigen<T>,
        order: usize,
        huber: Huber<T>,
        weigh: &dyn Fn(T, T) -> T,
    ) -> Option<VectorOperator<T>> {
        let weight = |i: usize, j: usize| {
            let (omega, complement) = huber.omega(w.values[i], w.values[j]);
            weigh(omega, complement)
        };
        let across = weight(0, 1);
        let pair = |j: usize| {
            let (p, excess) = (w.vectors.col_as_slice(j), (weight(j, j) - across) * T::of(0.5));
            [p.iter().map(|&entry| excess * entry).collect(), p.to_vec()]
        };
        Some(VectorOperator { diagonal: vec![across; order], pairs: vec![pair(0), pair(1)] })
    }

    fn violation(&self, w: &[T], _: Side) -> Result<Violation, Breakdown> {
        let Violation { distance, depth } = Violation::of_values(spectral_values(w));
        check_finite(w).map(|()| Violation { distance: FRAC_1_SQRT_2 * distance, depth })
    }

    fn contains(&self, w: &mut [T], allowance: &dyn Fn(usize) -> T, _: Side) -> bool {
        (0..w.len()).fold(spectral_values(w)[1], |least, i| least + allowance(i)) > T::zero()
    }

    fn degree(&self, _: usize) -> usize {
        1
    }

    fn set_unit(&self, size: T, out: &mut [T]) {
        out[0] = size;
    }

    /// x⁻¹ = Jx/xᵀJx.
    fn invert(&self, x: &mut [T]) -> Result<(), Breakdown> {
        let [high, low] = spectral_values(x);
        x.iter_mut().enumerate().for_each(|(i, entry)| *entry *= signature::<T>(i) / (high * low));
        Ok(())
    }

    /// abᵀ + baᵀ − (aᵀJb)·J.
    fn scaling(&self, a: &[T], b: &[T]) -> Option<VectorOperator<T>> {
        let inner = a[0] * b[0] - vector::dot(&a[1..], &b[1..]);
        let diagonal = (0..a.len()).map(|i| -inner * signature::<T>(i)).collect();
        Some(VectorOperator { diagonal, pairs: vec![[a.to_vec(), b.to_vec()]] })
    }
}
