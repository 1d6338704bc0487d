//! The Newton system by an orthogonal factorisation, for when the normal equations have lost all their digits.
//!
//! With K = SSᵀ and B = SᵀA\*, the R of B = QR is the Cholesky factor of A·K·A\*, but it is found with the condition
//! number of B and not with its square. The free variables are treated as in the normal equations.

use super::path::Conic;
use super::scaling::Scaling;
use super::system::Unknowns;
use crate::cone::BlockMatrix;
use crate::linalg::{Breakdown, Real, dense, vector};
use crate::operator::RowTerms;
use faer::{Accum, Mat, MatMut};

/// A column with less than this power of the precision outside the span of the earlier ones depends on them.
const DEPENDENT_POWER: f64 = 0.85;

/// A shift is multiplied by four until there is a factor, fewer times than this.
const MOST_RAISES: i32 = 8;

pub struct Orthogonal<T> {
    /// Rᵀ.
    l: Mat<T>,
    /// Fᵀ and the weights W of the free variables, H = R⁻ᵀF, and the Cholesky factor of HᵀH with its proximal term.
    free: Mat<T>,
    weights: Vec<T>,
    h: Mat<T>,
    border: Mat<T>,
}

/// The flops of one factorisation.
pub fn work<T: Real>(terms: &RowTerms<T>) -> f64 {
    let (cone, m) = (terms.cone(), terms.rows() as f64);
    let height = 0.5 * (cone.stored() + cone.order()) as f64;
    m * (2.0 * cone.product_work() + 50.0 * terms.len() as f64 + 5.0 * m * height)
}

/// Rᵀ for the matrix B with these columns, by Cholesky QR with a shift (Fukaya and others). A first factor of BᵀB is
/// right but in the least directions, so B times its inverse is conditioned well enough for a second one to mend it.
fn triangular_factor<T: Real>(columns: Vec<Vec<T>>) -> Result<Mat<T>, Breakdown> {
    let (height, m) = (columns.first().map_or(0, Vec::len), columns.len());
    let (mut b, mut norms) = (Mat::zeros(height + m, m), Vec::new());
    for (j, column) in columns.into_iter().enumerate() {
        let (norm, own) = (vector::norm(&column), b.col_as_slice_mut(j));
        norms.push(T::of(if norm > 0.0 { norm } else { 1.0 }));
        vector::combine(&mut own[..height], 0.0, 1.0 / norms[j].as_f64(), &column);
        own[height + j] = T::of(if norm > 0.0 { T::precision().powf(DEPENDENT_POWER) } else { 1.0 });
    }
    let factor_gram = |b: &Mat<T>| {
        let mut gram = Mat::zeros(m, m);
        dense::lower_product(gram.as_mut(), Accum::Replace, 1.0, b.transpose(), b.as_ref());
        let attempt = |raises: i32| {
            let mut l = gram.clone();
            dense::add_to_diagonal(l.as_mut(), T::of(T::precision() * 4.0_f64.powi(raises)));
            dense::cholesky(l.as_mut())
                .is_ok()
                .then(|| Mat::from_fn(m, m, |i, j| if i < j { T::zero() } else { l[(i, j)] }))
        };
        (1..MOST_RAISES).find_map(attempt).ok_or(Breakdown)
    };
    let first = factor_gram(&b)?;
    dense::solve_lower(first.as_ref(), b.as_mut().transpose_mut());
    let both = dense::times(first.as_ref(), factor_gram(&b)?.as_ref());
    Ok(Mat::from_fn(m, m, |i, j| norms[i] * both[(i, j)]))
}

impl<T: Real> Orthogonal<T> {
    /// Unless the scaling has no root, or the alarm rings.
    pub fn new(conic: &Conic<'_, T>, scaling: &Scaling<T>) -> Result<Self, Breakdown> {
        let (cone, m) = (scaling.cone(), conic.b.len());
        let indices = cone.free_blocks().flat_map(|k| (0..cone.blocks()[k].order()).map(move |i| (k, i)));
        let weights: Vec<T> = indices.map(|(k, i)| scaling.free_weight(k, i)).collect();
        let (mut free, mut unit, mut row) =
            (Mat::zeros(weights.len(), m), vector::zeros(m), BlockMatrix::zeros(cone));
        let column = |i: usize| {
            (!conic.alarm.rings()).then_some(()).ok_or(Breakdown)?;
            vector::clear(&mut row);
            unit[i] = T::one();
            conic.map.add_adjoint(&unit, row.view_mut());
            unit[i] = T::zero();
            let (mut column, own) = (scaling.root(&row)?, Unknowns::new(Vec::new(), &row).free);
            column.extend(own.iter().zip(&weights).map(|(&entry, weight)| entry * weight.root()));
            free.col_as_slice_mut(i).copy_from_slice(&own);
            Ok(column)
        };
        let l = triangular_factor((0..m).map(column).collect::<Result<_, Breakdown>>()?)?;
        let mut h = free.transpose().to_owned();
        dense::solve_lower(l.as_ref(), h.as_mut());
        let proximal = |j: usize| {
            (0..h.ncols()).map(move |i| T::of(if i == j { scaling.free_pivot.sqrt() } else { 0.0 }))
        };
        let border = (0..h.ncols()).map(|j| h.col_as_slice(j).iter().copied().chain(proximal(j)).collect());
        Ok(Self { border: triangular_factor(border.collect())?, l, free, weights, h })
    }

    pub fn solve(&self, rhs: &Unknowns<T>) -> Unknowns<T> {
        fn column<T>(values: &mut [T]) -> MatMut<'_, T> {
            MatMut::from_column_major_slice_mut(values, values.len(), 1)
        }
        let Unknowns { mut rows, mut free } = rhs.clone();
        dense::solve_lower(self.l.as_ref(), column(&mut rows));
        if !free.is_empty() {
            vector::scale(&mut free, -1.0);
            dense::product(
                column(&mut free),
                Accum::Add,
                1.0,
                self.h.transpose(),
                column(&mut rows).as_ref(),
            );
            dense::cholesky_solve(self.border.as_ref(), &mut free);
            dense::product(column(&mut rows), Accum::Add, -1.0, self.h.as_ref(), column(&mut free).as_ref());
        }
        dense::solve_lower_transposed(self.l.as_ref(), column(&mut rows));
        let pulls = dense::times(self.free.as_ref(), column(&mut rows).as_ref());
        free.iter_mut()
            .zip(&self.weights)
            .zip(pulls.col_as_slice(0))
            .for_each(|((f, &weight), &pull)| *f += weight * pull);
        Unknowns { rows, free }
    }
}
