//! Block-by-block algebra on matrices inside the cone.

use crate::cone::BlockMatrix;
use crate::linalg::vector::{self, axpy_inline};
use crate::linalg::{Breakdown, Real, dense, vectorized};
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, Mat};

/// Below this share of nonzeros, a product skips the zeros of its right factor.
const SPARSE_SHARE: f64 = 0.06;

/// A·B, which is not symmetric.
pub fn product<T: Real>(a: &BlockMatrix<T>, b: &BlockMatrix<T>) -> BlockMatrix<T> {
    multiply(a, b, false)
}

/// (A·Bᵀ + B·Aᵀ)/2.
pub fn symmetrized_product<T: Real>(a: &BlockMatrix<T>, b: &BlockMatrix<T>) -> BlockMatrix<T> {
    multiply(a, b, true)
}

fn multiply<T: Real>(a: &BlockMatrix<T>, b: &BlockMatrix<T>, symmetrized: bool) -> BlockMatrix<T> {
    let mut out = BlockMatrix::zeros(a.cone());
    out.for_each_block(|k, out| {
        let (block, left, right) = (a.cone().blocks()[k], a.block(k), b.block(k));
        let n = block.order();
        if !block.is_matrix() {
            out.copy_from_slice(left);
            vector::update(out, right, |a, b| a * b);
        } else if symmetrized {
            dense::product(
                dense::square_mut(out, n),
                Accum::Replace,
                1.0,
                a.matrix(k),
                b.matrix(k).transpose(),
            );
            dense::symmetrize(dense::square_mut(out, n));
        } else if right.iter().filter(|&&entry| entry != T::zero()).count() as f64
            > SPARSE_SHARE * (n * n) as f64
        {
            dense::product(dense::square_mut(out, n), Accum::Replace, 1.0, a.matrix(k), b.matrix(k));
        } else {
            vectorized(
                #[inline(always)]
                || {
                    for (at, &entry) in right.iter().enumerate().filter(|(_, entry)| **entry != T::zero()) {
                        axpy_inline(&mut out[at / n * n..][..n], entry, &left[at % n * n..][..n]);
                    }
                },
            );
        }
    });
    out
}

/// The inverse of a positive definite matrix.
pub fn inverse<T: Real>(z: &BlockMatrix<T>) -> Result<BlockMatrix<T>, Breakdown> {
    let (cone, mut out) = (z.cone(), z.clone());
    let mut outcomes = vec![Ok(()); cone.blocks().len()];
    cone.for_each_block(&mut outcomes, &mut out, |k, outcome, out| {
        let n = cone.blocks()[k].order();
        if !cone.blocks()[k].is_matrix() {
            return out.iter_mut().for_each(|entry| *entry = T::one() / *entry);
        }
        *outcome = dense::cholesky(dense::square_mut(out, n));
        let (mut half, par) = (Mat::zeros(n, n), dense::parallelism(n * n * n / 6));
        faer::linalg::triangular_inverse::invert_lower_triangular(half.as_mut(), dense::square(out, n), par);
        let (lower, upper) = (BlockStructure::TriangularLower, BlockStructure::TriangularUpper);
        triangular::matmul(
            dense::square_mut(out, n),
            lower,
            Accum::Replace,
            half.transpose(),
            upper,
            half.as_ref(),
            lower,
            T::one(),
            par,
        );
        dense::mirror_lower(dense::square_mut(out, n));
    });
    outcomes.into_iter().collect::<Result<(), Breakdown>>().map(|()| out)
}

/// A step of at most `limit` along `step` that keeps `from` positive definite. It is short of the
/// longest one by a share of at most `accuracy`, and is found by trying Cholesky factorisations.
pub fn longest_step<T: Real>(from: &BlockMatrix<T>, step: &BlockMatrix<T>, limit: f64, accuracy: f64) -> f64 {
    /// A step this short is no step.
    const NOTHING: f64 = 1e-10;
    let (mut longest, mut trial) = (limit, Vec::new());
    for (k, block) in from.cone().blocks().iter().enumerate() {
        let ratios = (0..block.order()).map(|i| (-from.get(k, i, i) / step.get(k, i, i)).as_f64());
        longest = ratios
            .filter(|&ratio| ratio > 0.0)
            .fold(longest, |longest, ratio| longest.min(ratio * (1.0 - 1e-3)));
    }
    for (k, block) in from.cone().blocks().iter().enumerate().filter(|(_, block)| block.is_matrix()) {
        let mut fits = |length: f64| {
            trial.clear();
            trial.extend_from_slice(from.block(k));
            vector::axpy(&mut trial, length, step.block(k));
            dense::cholesky(dense::square_mut(&mut trial, block.order())).is_ok()
        };
        let (mut too_long, mut shrink) = (longest, 0.8);
        while !fits(longest) {
            (too_long, longest, shrink) = (longest, longest * shrink, (shrink * shrink).max(0.1));
            if longest < NOTHING {
                return 0.0;
            }
        }
        while too_long > (1.0 + accuracy) * longest {
            let middle = (longest * too_long).sqrt();
            if fits(middle) { longest = middle } else { too_long = middle }
        }
    }
    longest
}
