use super::{BlockMatrix, Cone, Huber};
use crate::error::{Error, Result};
use crate::linalg::eigen::{self, Eigen};
use crate::linalg::{Breakdown, Factor, Real, dense, vector};
use faer::{Mat, MatRef};

/// The sizes of the paper's index sets in one block. Eigenvalues descend, so the sets follow each other.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct IndexSets {
    /// |α|: eigenvalues of at least ε.
    pub alpha: usize,
    /// |β|: positive eigenvalues below ε.
    pub beta: usize,
    /// |γ|: eigenvalues of at most 0.
    pub gamma: usize,
}

impl IndexSets {
    /// r = |α| + |β|, the rank of Φ.
    pub fn rank(self) -> usize {
        self.alpha + self.beta
    }

    /// n.
    pub fn order(self) -> usize {
        self.rank() + self.gamma
    }
}

/// One block of W = P·diag(d)·Pᵀ.
#[derive(Clone, Debug)]
pub struct BlockSpectrum<T = f64>(Eigen<T>);

impl<T: Real> BlockSpectrum<T> {
    /// d: descending for a PSD block; for a diagonal block, its entries as they stand.
    pub fn values(&self) -> &[T] {
        &self.0.values
    }

    /// P. It has no columns for a diagonal block.
    pub fn vectors(&self) -> MatRef<'_, T> {
        self.0.vectors.as_ref()
    }

    /// How many eigenvalues fall in each index set.
    pub fn index_sets(&self, huber: Huber<T>) -> IndexSets {
        let positive = self.values().iter().filter(|&&d| d > T::zero());
        let (rank, alpha) = (positive.clone().count(), positive.filter(|&&d| d >= huber.epsilon()).count());
        IndexSets { alpha, beta: rank - alpha, gamma: self.values().len() - rank }
    }
}

/// The eigendecomposition of a block matrix W.
#[derive(Clone, Debug)]
pub struct Spectrum<T = f64> {
    cone: Cone,
    blocks: Vec<BlockSpectrum<T>>,
}

impl<T: Real> Spectrum<T> {
    /// Decomposes `w`.
    ///
    /// # Errors
    /// If `w` is not finite.
    pub fn new(w: &BlockMatrix<T>) -> Result<Self> {
        Self::of(w).map_err(|Breakdown| Error::not_finite("an entry of the matrix to decompose"))
    }

    pub(crate) fn of(w: &BlockMatrix<T>) -> Result<Self, Breakdown> {
        let cone = w.cone().clone();
        let blocks: Result<_, Breakdown> = cone.map_blocks(|k| {
            if cone.blocks()[k].is_matrix() {
                eigen::decompose(w.matrix(k)).map(BlockSpectrum)
            } else if vector::first_not_finite(w.block(k)).is_none() {
                Ok(BlockSpectrum(Eigen { values: w.block(k).to_vec(), vectors: Mat::new() }))
            } else {
                Err(Breakdown)
            }
        });
        Ok(Self { blocks: blocks?, cone })
    }

    /// The layout.
    pub fn cone(&self) -> &Cone {
        &self.cone
    }

    /// Each block's part.
    pub fn blocks(&self) -> &[BlockSpectrum<T>] {
        &self.blocks
    }

    /// The eigenvalues of all blocks.
    pub fn values(&self) -> impl Iterator<Item = T> + '_ {
        self.blocks.iter().flat_map(|block| block.values().iter().copied())
    }

    /// The number of positive eigenvalues.
    pub(crate) fn rank(&self) -> usize {
        self.values().filter(|&d| d > T::zero()).count()
    }

    /// Replaces each eigenvalue by its image under a nondecreasing function.
    pub(crate) fn map_values(&mut self, function: impl Fn(T) -> T) {
        self.blocks.iter_mut().flat_map(|block| &mut block.0.values).for_each(|d| *d = function(*d));
    }

    /// P·diag(f(d))·Pᵀ, at a cost in proportion to the number of nonzero f(d).
    pub fn matrix_function(&self, f: impl Fn(T) -> T + Sync) -> BlockMatrix<T> {
        let mut out = BlockMatrix::zeros(&self.cone);
        out.for_each_block(|k, out| {
            let (d, p) = (self.blocks[k].values(), self.blocks[k].vectors());
            if !self.cone.blocks()[k].is_matrix() {
                return vector::update(out, d, |_, d| f(d));
            }
            let counts = |&d: &T| f(d) != T::zero();
            if let (Some(first), Some(last)) = (d.iter().position(counts), d.iter().rposition(counts)) {
                let used = p.subcols(first, last + 1 - first);
                dense::weighted_gram(dense::square_mut(out, d.len()), used, |j| f(d[first + j]));
            }
        });
        out
    }

    /// Φ(ε, W); for ε = 0, the projection of W onto the cone.
    pub fn phi(&self, huber: Huber<T>) -> BlockMatrix<T> {
        self.matrix_function(|d| huber.value(d))
    }

    /// For each block, R with RRᵀ the part of W whose eigenvalues exceed `floor` ≥ 0.
    pub(crate) fn factors_above(&self, floor: T) -> Vec<Factor<T>> {
        self.cone.map_blocks(|k| {
            let (d, p) = (self.blocks[k].values(), self.blocks[k].vectors());
            let roots: Vec<T> = d.iter().map(|&d| if d > floor { d.root() } else { T::zero() }).collect();
            if self.cone.blocks()[k].is_matrix() {
                Factor::from_fn(d.len(), d.partition_point(|&d| d > floor), |i, j| p[(i, j)] * roots[j])
            } else {
                Factor::from_fn(d.len(), 1, |i, _| roots[i])
            }
        })
    }
}
