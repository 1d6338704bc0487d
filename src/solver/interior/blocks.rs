//! Block-by-block algebra on matrices inside the cone. Free blocks have none, and count as zero.

use crate::cone::{Block, BlockMatrix, Cone, second_order};
use crate::linalg::vector::{self, axpy_inline};
use crate::linalg::{Breakdown, Real, dense, vectorized};
use crate::operator::assembly::VectorOperator;
use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, Mat};

/// Below this share of nonzeros, a product skips the zeros of its right factor.
const SPARSE_SHARE: f64 = 0.06;

/// `size` times the cone's unit element.
pub fn identity<T: Real>(cone: &Cone, size: f64) -> BlockMatrix<T> {
    BlockMatrix::from_fn(cone, |k, i, j| match cone.blocks()[k] {
        Block::Free(_) => T::zero(),
        Block::SecondOrder(_) => T::of(if i == 0 { size } else { 0.0 }),
        _ => T::of(if i == j { size } else { 0.0 }),
    })
}

/// ⟨X,Z⟩/μ on the central path.
pub fn degree(cone: &Cone) -> usize {
    let degree = |block: &Block| match block {
        Block::Free(_) => 0,
        Block::SecondOrder(_) => 1,
        _ => block.order(),
    };
    cone.blocks().iter().map(degree).sum()
}

/// H ↦ {A H B} in a block that is a vector.
pub fn vector_triple<T: Real>(block: Block, a: &[T], b: &[T]) -> VectorOperator<T> {
    if let Block::SecondOrder(n) = block {
        let inner = second_order::hyperbolic_dot(a, b);
        let diagonal = (0..n).map(|i| -inner * second_order::signature::<T>(i)).collect();
        return VectorOperator { diagonal, pairs: vec![[a.to_vec(), b.to_vec()]] };
    }
    VectorOperator::diagonal(a.iter().zip(b).map(|(&a, &b)| a * b).collect())
}

/// The Jordan triple product {A H B}: for matrices, (AHB + BHA)/2.
pub fn triple<T: Real>(a: &BlockMatrix<T>, h: &BlockMatrix<T>, b: &BlockMatrix<T>) -> BlockMatrix<T> {
    let mut out = BlockMatrix::zeros(a.cone());
    out.for_each_block(|k, out| {
        let (block, middle) = (a.cone().blocks()[k], h.block(k));
        let n = block.order();
        if !block.is_matrix() {
            out.copy_from_slice(middle);
            return vector_triple(block, a.block(k), b.block(k)).apply(out);
        }
        let nonzeros = middle.iter().filter(|&&entry| entry != T::zero()).count();
        if nonzeros == 0 {
            return;
        }
        let mut half = vector::zeros(n * n);
        if nonzeros as f64 > SPARSE_SHARE * (n * n) as f64 {
            dense::product(dense::square_mut(&mut half, n), Accum::Replace, 1.0, b.matrix(k), h.matrix(k));
        } else {
            vectorized(
                #[inline(always)]
                || {
                    for (at, &entry) in middle.iter().enumerate().filter(|(_, entry)| **entry != T::zero()) {
                        axpy_inline(&mut half[at / n * n..][..n], entry, &b.block(k)[at % n * n..][..n]);
                    }
                },
            );
        }
        dense::product(dense::square_mut(out, n), Accum::Replace, 1.0, dense::square(&half, n), a.matrix(k));
        dense::symmetrize(dense::square_mut(out, n));
    });
    out
}

/// The inverse of a matrix inside the cone.
pub fn inverse<T: Real>(z: &BlockMatrix<T>) -> Result<BlockMatrix<T>, Breakdown> {
    let (cone, mut out) = (z.cone(), z.clone());
    let mut outcomes = vec![Ok(()); cone.blocks().len()];
    cone.for_each_block(&mut outcomes, &mut out, |k, outcome, out| match cone.blocks()[k] {
        Block::Psd(n) => *outcome = invert_matrix(out, n),
        Block::Nonnegative(_) => out.iter_mut().for_each(|entry| *entry = T::one() / *entry),
        Block::SecondOrder(_) => second_order::invert(out),
        Block::Free(_) => out.fill(T::zero()),
    });
    outcomes.into_iter().collect::<Result<(), Breakdown>>().map(|()| out)
}

fn invert_matrix<T: Real>(matrix: &mut [T], n: usize) -> Result<(), Breakdown> {
    dense::cholesky(dense::square_mut(matrix, n))?;
    let (mut half, par) = (Mat::zeros(n, n), dense::parallelism(n * n * n / 6));
    faer::linalg::triangular_inverse::invert_lower_triangular(half.as_mut(), dense::square(matrix, n), par);
    let (lower, upper, out) =
        (BlockStructure::TriangularLower, BlockStructure::TriangularUpper, dense::square_mut(matrix, n));
    triangular::matmul(
        out,
        lower,
        Accum::Replace,
        half.transpose(),
        upper,
        half.as_ref(),
        lower,
        T::one(),
        par,
    );
    dense::mirror_lower(dense::square_mut(matrix, n));
    Ok(())
}

/// A step of at most `limit` along `step` that stays inside the cone. It is short of the longest one by
/// a share of at most `accuracy`, and is found by trying Cholesky factorisations.
pub fn longest_step<T: Real>(from: &BlockMatrix<T>, step: &BlockMatrix<T>, limit: f64, accuracy: f64) -> f64 {
    /// A step this short is no step.
    const NOTHING: f64 = 1e-10;
    let (mut longest, mut trial, blocks) = (limit, Vec::new(), from.cone().blocks().iter().enumerate());
    for (k, block) in blocks.clone().filter(|(_, block)| block.is_semidefinite()) {
        let ratios = (0..block.order()).map(|i| (-from.get(k, i, i) / step.get(k, i, i)).as_f64());
        longest = ratios
            .filter(|&ratio| ratio > 0.0)
            .fold(longest, |longest, ratio| longest.min(ratio * (1.0 - 1e-3)));
    }
    for (k, block) in blocks.filter(|(_, block)| matches!(block, Block::Psd(_) | Block::SecondOrder(_))) {
        let mut fits = |length: f64| {
            trial.clear();
            trial.extend_from_slice(from.block(k));
            vector::axpy(&mut trial, length, step.block(k));
            match *block {
                Block::Psd(n) => dense::cholesky(dense::square_mut(&mut trial, n)).is_ok(),
                _ => second_order::spectral_values(&trial)[1] > T::zero(),
            }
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
