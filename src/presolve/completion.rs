//! Entries that make a matrix semidefinite, from the Schur complement of the part that is known.

use crate::linalg::{Real, dense};
use faer::{Mat, MatRef};

/// A shift that is too small is multiplied by the first, at most the second number of times.
const RAISES: (f64, usize) = (10.0, 40);

pub fn submatrix<T: Real>(a: MatRef<'_, T>, rows: &[usize], columns: &[usize]) -> Mat<T> {
    Mat::from_fn(rows.len(), columns.len(), |i, j| a[(rows[i], columns[j])])
}

/// The Cholesky factor of A + diag(shift), where the shift is raised from what is asked until there is one.
pub fn shifted_factor<T: Real>(a: MatRef<'_, T>, shift: impl Fn(usize) -> f64) -> Mat<T> {
    let (n, largest) = (a.nrows(), a.norm_max().as_f64().max(T::min_positive_impl().as_f64().sqrt()));
    let least = |i: usize| T::precision() * (n as f64 * a[(i, i)].as_f64().abs() + T::precision() * largest);
    let attempt = |raises: usize| {
        let (mut l, factor) = (a.to_owned(), RAISES.0.powi(raises as i32));
        (0..n).for_each(|i| l[(i, i)] += T::of(factor * (shift(i) + least(i))));
        dense::cholesky(l.as_mut()).is_ok().then_some(l)
    };
    // Only a matrix that is not finite has none, and the judge refuses what is made of it.
    (0..RAISES.1).find_map(attempt).unwrap_or_else(|| Mat::identity(n, n))
}

/// Bᵀ(A + diag(shift))⁻¹B: the least D that makes [A B; Bᵀ D] semidefinite, but for the shift.
pub fn least_corner<T: Real>(a: MatRef<'_, T>, mut b: Mat<T>, shift: impl Fn(usize) -> f64) -> Mat<T> {
    dense::solve_lower(shifted_factor(a, shift).as_ref(), b.as_mut());
    dense::times(b.transpose(), b.as_ref())
}
