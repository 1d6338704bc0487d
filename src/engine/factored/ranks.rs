//! The number of columns of each factor.

use super::manifold::{Frame, Manifold};
use crate::cone::Block;
use crate::linalg::eigen::Eigen;
use crate::linalg::{Factor, Real, vector};
use crate::problem::Data;

/// The first rank, unless each row is on a sphere.
const FIRST_RANK: f64 = 4.0;

/// The first rank there, as a multiple of √m and of ln m: the less is about what small random instances end with.
const RANK_ON_SPHERES: [f64; 2] = [0.5, 2.3];

/// An eigenvalue of X below this share of the mean marks an idle column.
pub const IDLE: f64 = 1e-4;

/// The eigenvalue of a new random column, as a share of the mean.
const FRESH: f64 = 1e-5;

/// The same where all are likely to be needed.
const FRESH_IF_CRAMPED: f64 = 0.03;

/// The length of a step along negative curvature, before it is cut, over that of a typical column.
const FIRST_ESCAPE: f64 = 0.3;

/// A factor whose least eigenvalue is still above this share of the mean is far too narrow.
const CRAMPED: f64 = 0.1;

/// The least and the most that the rank is multiplied by when it is too low.
const GROWTH: [f64; 2] = [1.2, 2.0];

/// The factors that a solve holds at its peak.
const PEAK_FACTORS: f64 = 12.0;

/// Few columns are what they are, and more fill the vector registers.
fn rounded(width: usize) -> usize {
    match width {
        ..=4 => width,
        5..=16 => width.next_multiple_of(4),
        _ => width.next_multiple_of(8),
    }
}

pub struct Ranks {
    /// Some solution has a rank below this (Barvinok; Pataki).
    most: usize,
    most_in_memory: usize,
    /// For each block, the fewest columns that its manifold allows.
    least: Vec<usize>,
    pub rng: fastrand::Rng,
}

/// How many of a block's eigenvalues are above `share` of their mean, and that mean.
fn count_above(gram: &Eigen<f64>, share: f64) -> (usize, f64) {
    let mean = gram.values.iter().sum::<f64>() / gram.values.len() as f64;
    (gram.values.iter().filter(|&&value| value > share * mean).count(), mean)
}

/// An entry of a random column of length `n` that has about this eigenvalue.
fn random_entry<T: Real>(rng: &mut fastrand::Rng, eigenvalue: f64, n: usize) -> T {
    T::of((12.0 * eigenvalue / n as f64).sqrt() * (rng.f64() - 0.5))
}

impl Ranks {
    pub fn new<T: Real>(data: &Data<'_, T>, manifold: &Manifold<T>) -> Self {
        let in_matrices: usize =
            data.cone().blocks().iter().filter(|block| block.is_matrix()).map(|block| block.order()).sum();
        Self {
            most: rounded((2.0 * data.b.len() as f64).sqrt() as usize + 2),
            most_in_memory: (crate::memory::limit() as f64
                / (PEAK_FACTORS * (in_matrices * size_of::<T>()) as f64))
                as usize,
            least: manifold.frames.iter().map(Frame::least_rank).collect(),
            rng: fastrand::Rng::with_seed(6),
        }
    }

    fn limit(&self, block: Block) -> usize {
        if block.is_matrix() { self.most.min(block.order()) } else { 1 }
    }

    /// Random factors with the trace of a least-norm X.
    pub fn first<T: Real>(&mut self, data: &Data<'_, T>, manifold: &Manifold<T>) -> Vec<Factor<T>> {
        let m = data.b.len() as f64;
        let on_spheres = (RANK_ON_SPHERES[0] * m.sqrt()).min(RANK_ON_SPHERES[1] * m.ln());
        let guess = if manifold.is_complete && manifold.is_oblique() { on_spheres } else { FIRST_RANK };
        let factor = |(k, &block): (usize, &Block)| {
            if !block.is_semidefinite() {
                return Factor::zeros(block.order(), 1);
            }
            let rank = rounded((guess.ceil() as usize).max(self.least[k] + 1)).min(self.limit(block));
            let size = data.x_unit / (data.cone().order() as f64).sqrt() / rank as f64;
            Factor::from_fn(block.order(), rank, |_, _| random_entry(&mut self.rng, size, 1))
        };
        data.cone().blocks().iter().enumerate().map(factor).collect()
    }

    /// Given factors with a fresh column to spare, unless they are zero.
    pub fn padded<T: Real>(&mut self, data: &Data<'_, T>, given: &[Factor<T>]) -> Option<Vec<Factor<T>>> {
        let trace = Factor::inner(given, given);
        let factor = |(k, (r, &block)): (usize, (&Factor<T>, &Block))| {
            if !block.is_matrix() && r.ncols() > 1 {
                return Factor::from_fn(r.nrows(), 1, |i, _| vector::dot_inline(r.row(i), r.row(i)).root());
            }
            let width = rounded(r.ncols().max(self.least[k]) + 1).min(self.limit(block));
            let is_kept =
                |i: usize, j: usize| j < r.ncols() && (block.is_matrix() || r.row(i)[j] != T::zero());
            Factor::from_fn(r.nrows(), width, |i, j| {
                if is_kept(i, j) {
                    r.row(i)[j]
                } else {
                    random_entry(&mut self.rng, FRESH * trace / width as f64, data.cone().order())
                }
            })
        };
        (trace > 0.0).then(|| given.iter().zip(data.cone().blocks()).enumerate().map(factor).collect())
    }

    /// Whether some matrix block has no column to spare. A stationary R of deficient rank is optimal, and one
    /// of full rank need not be.
    pub fn is_full<T: Real>(&self, data: &Data<'_, T>, gram: &[Eigen<f64>]) -> bool {
        self.has_no_column_below(data, gram, IDLE)
    }

    /// Whether some matrix block has far too few columns.
    pub fn is_cramped<T: Real>(&self, data: &Data<'_, T>, gram: &[Eigen<f64>]) -> bool {
        self.has_no_column_below(data, gram, CRAMPED)
    }

    fn has_no_column_below<T: Real>(&self, data: &Data<'_, T>, gram: &[Eigen<f64>], share: f64) -> bool {
        let mut blocks = gram.iter().zip(data.cone().blocks());
        blocks.any(|(gram, &block)| {
            block.is_matrix()
                && gram.values.len() < self.limit(block)
                && count_above(gram, share).0 == gram.values.len()
        })
    }

    /// The factors without the columns below `idle` times the mean, but for one to spare, if that leaves fewer.
    pub fn narrowed<T: Real>(
        &self,
        point: &[Factor<T>],
        gram: &[Eigen<f64>],
        idle: f64,
    ) -> Option<Vec<Factor<T>>> {
        let width =
            |k: usize| rounded(count_above(&gram[k], idle).0.max(self.least[k]) + 1).min(point[k].ncols());
        let is_narrower = |k: usize| width(k) < point[k].ncols();
        let narrow = |k: usize| {
            if is_narrower(k) { turned(&point[k], &gram[k], width(k), width(k)) } else { point[k].clone() }
        };
        (0..point.len()).any(is_narrower).then(|| (0..point.len()).map(narrow).collect())
    }

    /// Whether a block is full, and wider factors would not fit.
    pub fn lacks_memory<T: Real>(&self, data: &Data<'_, T>, gram: &[Eigen<f64>]) -> bool {
        self.is_full(data, gram) && gram.iter().any(|gram| count_above(gram, IDLE).0 >= self.most_in_memory)
    }

    /// The factors with more columns, and a step that goes along any `directions` in the new ones. Columns below `idle`
    /// times the mean make room first. Z is `shortfall` times as far below zero as it may be.
    pub fn widened<T: Real>(
        &mut self,
        data: &Data<'_, T>,
        (point, gram): (&[Factor<T>], &[Eigen<f64>]),
        directions: &[Factor<T>],
        idle: f64,
        shortfall: f64,
    ) -> (Vec<Factor<T>>, Vec<Factor<T>>) {
        let (mut wider, mut steps) = (Vec::new(), Vec::new());
        for (k, (r, &block)) in point.iter().zip(data.cone().blocks()).enumerate() {
            let ((busy, mean), v) = (count_above(&gram[k], idle), directions.get(k));
            if !block.is_matrix() {
                // Nothing moves an entry that is zero.
                let least = if block.is_semidefinite() {
                    T::of(FRESH * mean / r.nrows() as f64).root()
                } else {
                    T::zero()
                };
                wider.push(Factor::from_fn(r.nrows(), 1, |i, _| {
                    if r[(i, 0)].magnitude() < least { least } else { r[(i, 0)] }
                }));
                steps.extend(v.map(|_| Factor::zeros(r.nrows(), 1)));
                continue;
            }
            let (busy, found) = (busy.max(self.least[k]), v.map_or(0, Factor::ncols));
            let lowest = gram[k].values.iter().fold(1.0, |lowest, value| (value / mean).min(lowest));
            // The least eigenvalue of X falls about linearly with the rank until that is enough, and Z's about inversely.
            let growth = (1.0 / (1.0 - lowest)).min(shortfall).clamp(GROWTH[0], GROWTH[1]);
            let wanted = ((growth * busy as f64) as usize).max(busy + found.clamp(1, busy));
            let width = rounded(wanted).min(self.limit(block)).min(self.most_in_memory).max(r.ncols());
            let new = busy.min((width - 1).max(self.least[k]))..width.min(busy + found);
            let fresh = if lowest > CRAMPED { FRESH_IF_CRAMPED } else { FRESH };
            let (mut factor, seed) = (turned(r, &gram[k], new.start, width), self.rng.u64(..));
            // A column of zeros would stay one if the step were refused.
            factor.for_each_row(|i, row| {
                let mut rng = vector::rng_at(seed, i);
                for (j, entry) in row.iter_mut().enumerate().skip(new.start) {
                    *entry = random_entry(
                        &mut rng,
                        if new.contains(&j) { FRESH } else { fresh } * mean,
                        r.nrows(),
                    );
                }
            });
            wider.push(factor);
            let size = T::of(FIRST_ESCAPE * mean.sqrt());
            let along = |v: &Factor<T>| {
                Factor::from_fn(r.nrows(), width, |i, j| {
                    if new.contains(&j) { size * v[(i, j - new.start)] } else { T::zero() }
                })
            };
            steps.extend(v.map(along));
        }
        (wider, steps)
    }
}

/// The `kept` largest principal components of R, then zeros up to `width`.
fn turned<T: Real>(r: &Factor<T>, gram: &Eigen<f64>, kept: usize, width: usize) -> Factor<T> {
    let turn =
        faer::Mat::from_fn(r.ncols(), width, |i, j| T::of(if j < kept { gram.vectors[(i, j)] } else { 0.0 }));
    r.times(turn.as_ref())
}
