//! The number of columns of each factor.

use crate::cone::Block;
use crate::linalg::eigen::Eigen;
use crate::linalg::{Factor, Real, dense};
use crate::problem::Data;

/// Ranks are multiples of this, which fills the vector registers.
const RANK_STEP: usize = 8;

/// An eigenvalue of X below this share of the mean marks an idle column.
pub const IDLE: f64 = 1e-4;

/// The eigenvalue of a new column, as a share of the mean.
const FRESH: f64 = 1e-5;

/// Keeps a few columns to spare: a stationary R of deficient rank is optimal, and one of full rank need not be.
pub struct Ranks {
    /// Some solution has a rank below this.
    most: usize,
    rng: fastrand::Rng,
}

impl Ranks {
    pub fn new<T: Real>(data: &Data<'_, T>) -> Self {
        Self {
            most: ((2.0 * data.b.len() as f64).sqrt() as usize + 2).next_multiple_of(RANK_STEP),
            rng: fastrand::Rng::with_seed(6),
        }
    }

    fn limit(&self, block: Block) -> usize {
        if block.is_matrix() { self.most.min(block.order()) } else { 1 }
    }

    /// Random factors of about the rank `guess`, with the trace of a least-norm X.
    pub fn first<T: Real>(&mut self, data: &Data<'_, T>, guess: f64) -> Vec<Factor<T>> {
        let blocks = data.cone().blocks().iter();
        let factor = |&block: &Block| {
            let rank = (guess.ceil() as usize).next_multiple_of(RANK_STEP).min(self.limit(block));
            let size = (12.0 * data.x_unit / (data.cone().order() as f64).sqrt() / rank as f64).sqrt();
            Factor::from_fn(block.order(), rank, |_, _| T::of(size * (self.rng.f64() - 0.5)))
        };
        blocks.map(factor).collect()
    }

    /// Given factors with fresh columns to spare, unless they are zero.
    pub fn padded<T: Real>(&mut self, data: &Data<'_, T>, given: &[Factor<T>]) -> Option<Vec<Factor<T>>> {
        let trace = Factor::inner(given, given);
        let size = (12.0 * FRESH * trace / (RANK_STEP * data.cone().order()) as f64).sqrt();
        let factor = |(r, &block): (&Factor<T>, &Block)| {
            let width = (r.ncols() + 1).next_multiple_of(RANK_STEP).min(self.limit(block));
            let is_kept =
                |i: usize, j: usize| j < r.ncols() && (block.is_matrix() || r.row(i)[j] != T::zero());
            Factor::from_fn(r.nrows(), width, |i, j| {
                if is_kept(i, j) { r.row(i)[j] } else { T::of(size * (self.rng.f64() - 0.5)) }
            })
        };
        (trace > 0.0).then(|| given.iter().zip(data.cone().blocks()).map(factor).collect())
    }

    /// The factors with columns added or dropped, if any should be. After a failed test of Z, idle
    /// columns are stirred too, since nothing else moves a column that is zero.
    pub fn adapt<T: Real>(
        &mut self,
        data: &Data<'_, T>,
        point: &[Factor<T>],
        gram: &[Eigen<f64>],
        failed: bool,
    ) -> Option<Vec<Factor<T>>> {
        let mut changed = false;
        let factor = |((r, gram), &block): ((&Factor<T>, &Eigen<f64>), &Block)| {
            let (width, mean) = (r.ncols(), gram.values.iter().sum::<f64>() / r.ncols() as f64);
            let busy = gram.values.iter().filter(|&&value| value > IDLE * mean).count();
            let wanted = if busy == width { width + width / 4 + 1 } else { (busy + 2).min(width) };
            let wanted = wanted.next_multiple_of(RANK_STEP).min(self.limit(block));
            let stirred = failed && gram.values[width - 1] < 1e-12 * mean;
            if wanted == width && !stirred {
                return r.clone();
            }
            changed = true;
            let turn = faer::Mat::from_fn(width, busy, |i, j| T::of(gram.vectors[(i, j)]));
            let (kept, size) =
                (dense::times(r.as_mat(), turn.as_ref()), (12.0 * FRESH * mean / r.nrows() as f64).sqrt());
            Factor::from_fn(r.nrows(), wanted, |i, j| {
                if j < busy { kept[(i, j)] } else { T::of(size * (self.rng.f64() - 0.5)) }
            })
        };
        let factors = point.iter().zip(gram).zip(data.cone().blocks()).map(factor).collect();
        changed.then_some(factors)
    }
}
