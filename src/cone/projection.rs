//! The projection onto the cone, when nothing else of the decomposition is needed.

use super::{Block, BlockMatrix, BlockSpectrum};
use crate::linalg::{Breakdown, Real, dense, eigen, parallel};
use faer::Accum;

/// out ← Π(W), from eigenvectors in the precision of `U`: those of whichever sign has fewer.
///
/// Returns Σ n²r over the blocks, for r such eigenvectors.
pub(crate) fn project<T: Real, U: Real>(
    w: &BlockMatrix<T>,
    out: &mut BlockMatrix<T>,
) -> Result<f64, Breakdown> {
    let cone = w.cone();
    let mut outcomes = vec![Ok(0.0); cone.blocks().len()];
    cone.for_each_block(&mut outcomes, out, |k, outcome, out| {
        *outcome = match cone.blocks()[k] {
            Block::Psd(n) => project_block::<T, U>(w.block(k), out, n),
            block => BlockSpectrum::new(block, w.block(k))
                .map(|spectrum| spectrum.rebuild(T::positive_part, out))
                .map(|()| 0.0),
        };
    });
    outcomes.into_iter().sum()
}

fn project_block<T: Real, U: Real>(w: &[T], out: &mut [T], n: usize) -> Result<f64, Breakdown> {
    let smaller_side = |d: &[U]| match d.partition_point(|&d| d > U::zero()) {
        rank if 2 * rank <= n => 0..rank,
        rank => rank..n,
    };
    let eigen::Eigen { values, mut vectors } = eigen::partial::<T, U>(dense::square(w, n), &smaller_side)?;
    let side = smaller_side(&values);
    for (j, value) in values[side.clone()].iter().enumerate() {
        let root = value.magnitude().root();
        vectors.col_as_slice_mut(j).iter_mut().for_each(|entry| *entry *= root);
    }
    let mut part = parallel::filled(U::zero(), n * n);
    dense::symmetric_product(
        dense::square_mut(&mut part, n),
        Accum::Replace,
        1.0,
        vectors.as_ref(),
        vectors.as_ref(),
    );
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
