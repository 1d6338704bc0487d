//! A weight for each entry of S, where there is a penalty: one over an estimate of the Hessian's diagonal.
//!
//! With R on its principal axes, and column j holding the share qⱼ of the trace, entry (i, j) has a curvature of about
//!
//! ```text
//! ‖row i of Z‖ + 2σ·qⱼ·Σₖ ‖row i of AₖR‖²/‖Aₖ‖².
//! ```
//!
//! So a fading column is not slowed by the penalty on the strong ones, as in Zhang, Fattahi and Zhang's preconditioned
//! descent. Both norms are running means of one random product for each step.

use super::{Manifold, Penalty, Position};
use crate::cone::Block;
use crate::linalg::vector::{self, dot_inline};
use crate::linalg::{Factor, Real, dense, eigen};
use crate::problem::Data;

/// The share of a running mean that each new sample replaces.
const SAMPLE_SHARE: f64 = 0.1;

/// No curvature counts as less than this share of a typical row of Z.
const LEAST_CURVATURE: f64 = 0.03;

/// No weight is more than this many times the typical one.
const WEIGHT_RANGE: f64 = 1e8;

/// For one index, the two squared norms of the formula.
type Sizes = [f64; 2];

pub struct EntryWeights<T> {
    /// Relative to the mean of their block.
    sizes: Vec<Vec<Sizes>>,
    weights: Vec<Factor<T>>,
    rng: fastrand::Rng,
}

impl<T: Real> EntryWeights<T> {
    pub fn new(data: &Data<'_, T>) -> Self {
        let sizes = data.cone().blocks().iter().map(|block| vec![[1.0; 2]; block.order()]).collect();
        Self { sizes, weights: Vec::new(), rng: fastrand::Rng::with_seed(16) }
    }

    /// Turns the point to its principal axes too. Returns the flops.
    pub fn update(
        &mut self,
        data: &Data<'_, T>,
        manifold: &Manifold<T>,
        at: &mut Position<T>,
        penalty: &mut Penalty<'_, T>,
    ) -> f64 {
        let blocks = data.cone().blocks();
        let shares: Vec<Vec<f64>> =
            (0..blocks.len()).map(|k| turn_to_principal_axes(at, k, blocks[k])).collect();
        let samples = sample(data, manifold, at, penalty, &mut self.rng);
        let typical_row = (samples.iter().flatten().map(|sample| sample[0]).sum::<f64>()
            / data.cone().order() as f64)
            .sqrt();
        let curvatures = |(k, sizes): (usize, &mut Vec<Sizes>)| {
            let means =
                [0, 1].map(|c| samples[k].iter().map(|sample| sample[c]).sum::<f64>() / sizes.len() as f64);
            for (size, sample) in sizes.iter_mut().zip(&samples[k]) {
                (0..2)
                    .filter(|&c| means[c] > 0.0)
                    .for_each(|c| size[c] += SAMPLE_SHARE * (sample[c] / means[c] - size[c]));
            }
            Factor::from_fn(sizes.len(), at.s[k].ncols(), |i, j| {
                let [z, rows] = [0, 1].map(|c| means[c] * sizes[i][c]);
                // Of a vector, one sample shows Z exactly.
                let (z, share) = if blocks[k].is_matrix() {
                    (z, shares[k][j])
                } else {
                    (samples[k][i][0], at.v[k][(i, 0)].as_f64().powi(2))
                };
                T::of(LEAST_CURVATURE * typical_row + z.sqrt() + 2.0 * penalty.sigma * share * rows)
            })
        };
        self.weights = self.sizes.iter_mut().enumerate().map(curvatures).collect();
        let along = |(curvatures, s): (&Factor<T>, &Factor<T>)| {
            vector::weighted_norm(curvatures.as_slice(), s.as_slice(), |c, s| c.root() * s).powi(2)
        };
        let typical = self.weights.iter().zip(&at.s).map(along).sum::<f64>() / Factor::inner(&at.s, &at.s);
        for entry in self.weights.iter_mut().flat_map(Factor::as_mut_slice) {
            let weight = typical / entry.as_f64();
            *entry = T::of(if weight > 0.0 { weight.min(WEIGHT_RANGE) } else { 1.0 });
        }
        2.0 * data.product_work(at.s.iter().map(Factor::ncols).max().unwrap_or(0))
    }

    pub fn apply(&self, residual: &[Factor<T>], out: &mut [Factor<T>]) {
        for ((out, residual), weights) in out.iter_mut().zip(residual).zip(&self.weights) {
            vector::set_entries(
                out.as_mut_slice(),
                residual.as_slice(),
                weights.as_slice(),
                |residual, weight| residual * weight,
            );
        }
    }
}

/// Of block `k`. Returns each column's share of the trace.
fn turn_to_principal_axes<T: Real>(at: &mut Position<T>, k: usize, block: Block) -> Vec<f64> {
    let (v, width) = (at.v[k].as_mat(), at.v[k].ncols());
    let gram =
        block.is_matrix().then(|| eigen::decompose(dense::times(v.transpose(), v).as_ref()).ok()).flatten();
    let Some(gram) = gram else { return vec![1.0 / width as f64; width] };
    for factor in [&mut at.s[k], &mut at.v[k], &mut at.gradient[k]] {
        *factor = factor.times(gram.vectors.as_ref());
    }
    let trace = gram.values.iter().map(|value| value.as_f64()).sum::<f64>().max(f64::MIN_POSITIVE);
    gram.values.iter().map(|value| value.as_f64().max(0.0) / trace).collect()
}

/// In the units of S. In a vector block R is taken to be ones.
fn sample<T: Real>(
    data: &Data<'_, T>,
    manifold: &Manifold<T>,
    at: &Position<T>,
    penalty: &mut Penalty<'_, T>,
    rng: &mut fastrand::Rng,
) -> Vec<Vec<Sizes>> {
    let (blocks, mut sign) = (data.cone().blocks(), |_, _| T::of(if rng.bool() { 1.0 } else { -1.0 }));
    let signs =
        |block: &Block| Factor::from_fn(block.order(), if block.is_matrix() { 2 } else { 1 }, &mut sign);
    let probe: Vec<Factor<T>> = blocks.iter().map(signs).collect();
    let (stretched, mut z) = (manifold.forward(&probe), Factor::zeros_like(&probe));
    data.add_cost_times(1.0, &stretched, &mut z);
    penalty.products.add_adjoint_times(&penalty.minus_y, &stretched, &mut z);
    manifold.pull_back(&mut z);
    manifold.subtract(&at.lambda, &probe, &mut z);
    data.cone().free_blocks().for_each(|k| vector::clear(z[k].as_mut_slice()));

    let own = |(v, block): (&Factor<T>, &Block)| {
        if block.is_matrix() { v.copy() } else { Factor::from_fn(v.nrows(), 1, |_, _| T::one()) }
    };
    let v: Vec<Factor<T>> = at.v.iter().zip(blocks).map(own).collect();
    let mut rows = Factor::zeros_like(&v);
    penalty.add_random_rows_times(&v, &mut rows, rng.u64(..));
    manifold.pull_back(&mut rows);
    let square = |row: &[T]| dot_inline(row, row).as_f64();
    let of_block = |(z, rows): (&Factor<T>, &Factor<T>)| {
        (0..z.nrows()).map(|i| [square(z.row(i)) / z.ncols() as f64, square(rows.row(i))]).collect()
    };
    z.iter().zip(&rows).map(of_block).collect()
}
