//! From the vectors of a relaxation to cuts and stable sets.

mod adjacency;
mod cut;
mod stable_set;

pub use cut::round_to_cut;
pub use stable_set::round_to_stable_set;

use crate::Factor;
use crate::linalg::vector;
use fastrand::Rng;

/// How many trials to make, of `work` steps each. Small problems can afford more, and in huge ones all come out alike.
fn trial_count(work: usize) -> usize {
    (500_000 / work.max(1)).clamp(16, 128).min(100_000_000 / work.max(1)).max(1)
}

/// The component of each row of `vectors` along one direction, uniformly drawn.
fn random_projection(vectors: &Factor, rng: &mut Rng) -> Vec<f64> {
    let direction: Vec<f64> = (0..vectors.ncols()).map(|_| vector::normal_pair(rng)[0]).collect();
    (0..vectors.nrows()).map(|i| vectors.row(i).iter().zip(&direction).map(|(a, b)| a * b).sum()).collect()
}
