//! Nonnegative numbers: a self-dual cone whose spectral values are its entries, with the barrier −Σ ln xᵢ.

use super::{
    Kind, Precision, Side, SpectralFunction, Structure, Violation, check_finite, entries_as_values,
    ratio_test,
};
use crate::cone::Huber;
use crate::linalg::eigen::Eigen;
use crate::linalg::{Breakdown, Factor, Real, VectorOperator, vector};

pub const STRUCTURE: Structure = Structure {
    is_matrix: false,
    is_semidefinite: true,
    is_constrained: true,
    scales_by_index: true,
    is_signed: |_| true,
};

pub struct Nonnegative;

impl<T: Real> Kind<T> for Nonnegative {
    fn decompose(&self, w: &[T]) -> Result<Eigen<T>, Breakdown> {
        entries_as_values(w)
    }

    fn rebuild(&self, w: &Eigen<T>, f: SpectralFunction<'_, T>, out: &mut [T]) {
        vector::update(out, &w.values, |_, d| f(d));
    }

    fn project(&self, w: &[T], _: Precision, out: &mut [T]) -> Result<f64, Breakdown> {
        vector::update(out, w, |_, w| w.positive_part());
        check_finite(w).map(|()| 0.0)
    }

    fn derivative(
        &self,
        w: &Eigen<T>,
        _: usize,
        huber: Huber<T>,
        weigh: &dyn Fn(T, T) -> T,
    ) -> Option<VectorOperator<T>> {
        let slopes = w.values.iter().map(|&d| huber.omega(d, d));
        Some(VectorOperator::diagonal(slopes.map(|(omega, complement)| weigh(omega, complement)).collect()))
    }

    fn factor(&self, w: &Eigen<T>, order: usize, floor: T) -> Factor<T> {
        Factor::from_fn(order, 1, |i, _| if w.values[i] > floor { w.values[i].root() } else { T::zero() })
    }

    fn violation(&self, w: &[T], _: Side) -> Result<Violation, Breakdown> {
        check_finite(w).map(|()| Violation::of_values(w.iter().copied()))
    }

    fn contains(&self, w: &mut [T], allowance: &dyn Fn(usize) -> T, _: Side) -> bool {
        w.iter().enumerate().all(|(i, &entry)| entry + allowance(i) > T::zero())
    }

    fn degree(&self, order: usize) -> usize {
        order
    }

    fn set_unit(&self, size: T, out: &mut [T]) {
        out.fill(size);
    }

    fn invert(&self, w: &mut [T]) -> Result<(), Breakdown> {
        w.iter_mut().for_each(|entry| *entry = T::one() / *entry);
        Ok(())
    }

    fn scaling(&self, a: &[T], b: &[T]) -> Option<VectorOperator<T>> {
        Some(VectorOperator::diagonal(a.iter().zip(b).map(|(&a, &b)| a * b).collect()))
    }

    fn step_bound(&self, from: &[T], step: &[T], limit: f64) -> f64 {
        ratio_test(from.iter().zip(step), limit)
    }

    /// The bound is exact.
    fn step_length(&self, _: &[T], _: &[T], _: Side, limit: f64, _: f64) -> f64 {
        limit
    }
}
