//! Dense kernels as plain loops, for double-double numbers. faer 0.24's matrix product panics on its own `fx128`, and
//! its factorisations are built on that.

use super::vector::{self, axpy_inline, dot_inline};
use super::{Breakdown, Real, vectorized};
use faer::{Accum, Mat, MatMut, MatRef};

/// Whether `T` needs them.
pub const fn is_wide<T>() -> bool {
    size_of::<T>() > size_of::<f64>()
}

/// out ← α·a·b, or out += that, on the lower triangle alone if `lower`.
pub fn product<T: Real>(
    mut out: MatMut<'_, T>,
    accum: Accum,
    alpha: f64,
    a: MatRef<'_, T>,
    b: MatRef<'_, T>,
    lower: bool,
) {
    let (a, mut sum) = (a.to_owned(), vector::zeros::<T>(a.nrows()));
    vectorized(
        #[inline(always)]
        || {
            for j in 0..out.ncols() {
                let first = if lower { j } else { 0 };
                sum.fill(T::zero());
                for k in (0..a.ncols()).filter(|&k| b[(k, j)] != T::zero()) {
                    axpy_inline(&mut sum[first..], b[(k, j)], &a.col_as_slice(k)[first..]);
                }
                for (i, &sum) in sum.iter().enumerate().skip(first) {
                    out[(i, j)] =
                        T::of(alpha) * sum + if accum == Accum::Add { out[(i, j)] } else { T::zero() };
                }
            }
        },
    );
}

/// Overwrites the lower triangle with L below the diagonal and D on it. `pivot(j, d)` may replace or refuse each.
pub fn ldlt<T: Real>(mut a: MatMut<'_, T>, pivot: impl Fn(usize, T) -> Option<T>) -> Result<(), Breakdown> {
    let (n, mut l) = (a.nrows(), Mat::<T>::zeros(a.nrows(), a.nrows()));
    vectorized(
        #[inline(always)]
        || {
            for j in 0..n {
                let mut column: Vec<T> = (j..n).map(|i| a[(i, j)]).collect();
                for k in (0..j).filter(|&k| l[(j, k)] != T::zero()) {
                    axpy_inline(&mut column, -l[(j, k)] * l[(k, k)], &l.col_as_slice(k)[j..]);
                }
                let d = pivot(j, column[0]).ok_or(Breakdown)?;
                let inverse = T::one() / d;
                l.col_as_slice_mut(j)[j..].iter_mut().zip(column).for_each(|(l, entry)| *l = entry * inverse);
                l[(j, j)] = d;
            }
            a.copy_from_triangular_lower(l.as_ref());
            Ok(())
        },
    )
}

/// The pivot rule of a positive definite matrix, which replaces none.
pub fn positive_pivot<T: Real>(_: usize, d: T) -> Option<T> {
    (d > T::zero() && d.as_f64().is_finite()).then_some(d)
}

pub fn cholesky<T: Real>(mut a: MatMut<'_, T>) -> Result<(), Breakdown> {
    use faer::reborrow::ReborrowMut;
    ldlt(a.rb_mut(), positive_pivot)?;
    for j in 0..a.nrows() {
        let root = a[(j, j)].root();
        a[(j, j)] = root;
        (j + 1..a.nrows()).for_each(|i| a[(i, j)] *= root);
    }
    Ok(())
}

/// x ← (LLᵀ)⁻¹x or, for a factor from [`ldlt`], (LDLᵀ)⁻¹x. `l` is square, and stored by columns.
pub fn solve<T: Real>(l: MatRef<'_, T>, is_ldlt: bool, x: &mut [T]) {
    let column = |j: usize| l.col(j).try_as_col_major().map_or(&[][..], |column| &column.as_slice()[j + 1..]);
    vectorized(
        #[inline(always)]
        || {
            for j in 0..x.len() {
                let (given, scaled) = (x[j], x[j] / l[(j, j)]);
                x[j] = scaled;
                if given != T::zero() {
                    axpy_inline(&mut x[j + 1..], if is_ldlt { -given } else { -scaled }, column(j));
                }
            }
            for j in (0..x.len()).rev() {
                let rest = x[j] - dot_inline(column(j), &x[j + 1..]);
                x[j] = if is_ldlt { rest } else { rest / l[(j, j)] };
            }
        },
    );
}
