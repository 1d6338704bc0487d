//! Positive semidefinite matrices, stored whole and by columns: a self-dual cone with the barrier −ln det X.

mod barrier;

use super::{Kind, Precision, Side, SpectralFunction, Structure, Violation};
use crate::cone::Huber;
use crate::linalg::eigen::{self, Eigen};
use crate::linalg::{Breakdown, Factor, Real, VectorOperator, dense, parallel, vector};
use faer::{Accum, MatMut, MatRef};

pub const STRUCTURE: Structure = Structure {
    is_matrix: true,
    is_semidefinite: true,
    is_constrained: true,
    scales_by_index: true,
    is_signed: |_| true,
};

pub struct Psd;

fn matrix<T>(w: &[T]) -> MatRef<'_, T> {
    dense::square(w, w.len().isqrt())
}

fn matrix_mut<T>(w: &mut [T]) -> MatMut<'_, T> {
    dense::square_mut(w, w.len().isqrt())
}

impl<T: Real> Kind<T> for Psd {
    fn decompose(&self, w: &[T]) -> Result<Eigen<T>, Breakdown> {
        eigen::decompose(matrix(w))
    }

    /// At a cost in proportion to the number of nonzero f(d).
    fn rebuild(&self, w: &Eigen<T>, f: SpectralFunction<'_, T>, out: &mut [T]) {
        let counts = |&d: &T| f(d) != T::zero();
        let first = w.values.iter().position(counts).unwrap_or(0);
        let end = w.values.iter().rposition(counts).map_or(0, |last| last + 1);
        dense::weighted_gram(matrix_mut(out), w.vectors.get(.., first..end), |j| f(w.values[first + j]));
    }

    fn project(&self, w: &[T], precision: Precision, out: &mut [T]) -> Result<f64, Breakdown> {
        match precision {
            Precision::Single => project::<T, f32>(w, out),
            Precision::Working => project::<T, T>(w, out),
        }
    }

    fn derivative(
        &self,
        _: &Eigen<T>,
        _: usize,
        _: Huber<T>,
        _: &dyn Fn(T, T) -> T,
    ) -> Option<VectorOperator<T>> {
        None
    }

    fn factor(&self, w: &Eigen<T>, order: usize, floor: T) -> Factor<T> {
        let roots: Vec<T> = w.values.iter().take_while(|&&d| d > floor).map(|d| d.root()).collect();
        Factor::from_fn(order, roots.len(), |i, j| w.vectors[(i, j)] * roots[j])
    }

    fn violation(&self, w: &[T], _: Side) -> Result<Violation, Breakdown> {
        eigen::eigenvalues(matrix(w)).map(Violation::of_values)
    }

    /// If W + δI has a Cholesky factor, no eigenvalue is below −2δ: the second δ covers rounding.
    fn violation_bound(&self, w: &[T], side: Side) -> Result<Violation, Breakdown> {
        let shift = dense::CHOLESKY_ROUNDING * T::precision() * vector::norm(w);
        if !self.contains(&mut w.to_vec(), &|_| T::of(shift), side) {
            return self.violation(w, side);
        }
        Ok(Violation { distance: 2.0 * shift * (matrix(w).nrows() as f64).sqrt(), depth: 2.0 * shift })
    }

    fn contains(&self, w: &mut [T], allowance: &dyn Fn(usize) -> T, _: Side) -> bool {
        let mut w = matrix_mut(w);
        (0..w.nrows()).for_each(|i| w[(i, i)] += allowance(i));
        (0..w.nrows()).all(|i| w[(i, i)] > T::zero()) && dense::cholesky(w).is_ok()
    }
}

/// From the eigenvectors of whichever sign has fewer, in the precision of `U`.
fn project<T: Real, U: Real>(w: &[T], out: &mut [T]) -> Result<f64, Breakdown> {
    let n = matrix(w).nrows();
    let smaller_side = |d: &[U]| match d.partition_point(|&d| d > U::zero()) {
        rank if 2 * rank <= n => 0..rank,
        rank => rank..n,
    };
    let Eigen { values, mut vectors } = eigen::partial::<T, U>(matrix(w), &smaller_side)?;
    let side = smaller_side(&values);
    for (j, value) in values[side.clone()].iter().enumerate() {
        let root = value.magnitude().root();
        vectors.col_as_slice_mut(j).iter_mut().for_each(|entry| *entry *= root);
    }
    let mut part = parallel::filled(U::zero(), n * n);
    dense::symmetric_product(matrix_mut(&mut part), Accum::Replace, 1.0, vectors.as_ref(), vectors.as_ref());
    // Π(W) = W + Π(−W).
    let kept = T::of(if side.start == 0 { 0.0 } else { 1.0 });
    parallel::for_rows(out, n, n * n, |first, columns| {
        for (j, out) in (first..).zip(columns.chunks_mut(n)) {
            for ((out, &w), part) in out.iter_mut().zip(&w[j * n..]).zip(&part[j * n..]) {
                *out = kept * w + part.convert::<T>();
            }
        }
    });
    Ok((n * n * side.len()) as f64)
}
