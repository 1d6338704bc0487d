//! The Newton system by an orthogonal factorisation, for when the normal equations have lost all their digits.
//!
//! With K = SSᵀ and B = SᵀA\*, the R of B = QR is the Cholesky factor of A·K·A\*, but it is found with the condition
//! number of B and not with its square. The free variables are treated as in the normal equations.

use super::path::Conic;
use super::scaling::Scaling;
use super::system::Unknowns;
use crate::cone::BlockMatrix;
use crate::linalg::vector::{self, axpy_inline};
use crate::linalg::{Breakdown, Real, dense, vectorized};
use crate::operator::RowTerms;
use faer::{Accum, Mat, MatMut};

/// A column with less than this power of the precision outside the span of the earlier ones depends on them.
const DEPENDENT_POWER: f64 = 0.85;

/// Gram and Schmidt's process is this many times as slow as a matrix product.
const SLOWDOWN: f64 = 4.0;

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
    m * (2.0 * cone.product_work() + 50.0 * terms.len() as f64 + 2.0 * SLOWDOWN * m * height)
}

/// Rᵀ for the matrix with these columns, by the modified Gram–Schmidt process, whose R is as good as Householder's.
fn triangular_factor<T: Real>(mut columns: Vec<Vec<T>>) -> Mat<T> {
    let mut l = Mat::zeros(columns.len(), columns.len());
    for j in 0..columns.len() {
        let (earlier, [own, ..]) = columns.split_at_mut(j) else { break };
        let floor = T::precision().powf(DEPENDENT_POWER) * vector::norm(own);
        vectorized(
            #[inline(always)]
            || {
                for (k, unit) in earlier.iter().enumerate() {
                    let along = vector::dot_serial(unit, own);
                    axpy_inline(own, -along, unit);
                    l[(j, k)] = along;
                }
            },
        );
        let length = if floor > 0.0 { vector::norm(own).hypot(floor) } else { 1.0 };
        vector::scale(own, 1.0 / length);
        l[(j, j)] = T::of(length);
    }
    l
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
        let l = triangular_factor((0..m).map(column).collect::<Result<_, Breakdown>>()?);
        let mut h = free.transpose().to_owned();
        dense::solve_lower(l.as_ref(), h.as_mut());
        let proximal = |j: usize| {
            (0..h.ncols()).map(move |i| T::of(if i == j { scaling.free_pivot.sqrt() } else { 0.0 }))
        };
        let border = (0..h.ncols()).map(|j| h.col_as_slice(j).iter().copied().chain(proximal(j)).collect());
        Ok(Self { border: triangular_factor(border.collect()), l, free, weights, h })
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
