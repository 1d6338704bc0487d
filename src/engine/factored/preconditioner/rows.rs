//! A weight for each row of S: one over the pull of the other rows on it, which at a solution is Z's diagonal.

use super::{Manifold, Position};
use crate::cone::Block;
use crate::linalg::vector::dot_inline;
use crate::linalg::{Factor, Real, parallel};
use crate::problem::Data;

/// No weight is more than this many times the typical one.
const WEIGHT_RANGE: f64 = 30.0;

pub struct RowWeights<T> {
    /// The diagonal of TᵀCT, leaving out what the anchor adds to the other rows.
    diagonal: Vec<Vec<T>>,
    pub weights: Vec<Vec<T>>,
}

impl<T: Real> RowWeights<T> {
    pub fn new(data: &Data<'_, T>, manifold: &Manifold<T>) -> Self {
        let anchors = manifold.frames.iter().map(|frame| frame.anchor.as_ref().map_or(0, |anchor| anchor.0));
        let unit =
            |(p, block): (usize, &Block)| Factor::from_fn(block.order(), 1, |i, _| T::of(f64::from(i == p)));
        let units: Vec<Factor<T>> = anchors.clone().zip(data.cone().blocks()).map(unit).collect();
        let mut images = Factor::zeros_like(&units);
        data.add_cost_times(1.0, &manifold.forward(&units), &mut images);
        manifold.pull_back(&mut images);
        let of_block = |(k, p): (usize, usize)| {
            let own = |(i, &radius): (usize, &T)| {
                if i == p {
                    images[k][(p, 0)]
                } else {
                    T::of(data.sign) * data.cost.diagonal(k, i) * radius * radius
                }
            };
            manifold.frames[k].radii.iter().enumerate().map(own).collect()
        };
        let diagonal: Vec<Vec<T>> = anchors.enumerate().map(of_block).collect();
        Self { weights: diagonal.clone(), diagonal }
    }

    pub fn update(&mut self, manifold: &Manifold<T>, at: &Position<T>) {
        for (k, (frame, pulls)) in manifold.frames.iter().zip(&mut self.weights).enumerate() {
            let own = |i: usize| {
                let lambda =
                    frame.row(i).find(|&(_, j)| j == i).map_or(T::zero(), |(place, _)| at.lambda[k][place]);
                let (along, gradient) = (self.diagonal[k][i] - lambda, at.gradient[k].row(i));
                (along * along + dot_inline(gradient, gradient)).root()
            };
            // Orthonormal rows share their weight.
            let shared = |i: usize| match frame.row(i).len() {
                0 | 1 => own(i),
                count => frame.row(i).fold(T::zero(), |sum, (_, j)| sum + own(j)) / T::of(count as f64),
            };
            parallel::for_rows(pulls, 1, at.s[k].as_slice().len(), |first, pulls| {
                (first..).zip(pulls).for_each(|(i, pull)| *pull = shared(i));
            });
        }
        let pulls = self.weights.iter().flatten().map(|pull| pull.as_f64());
        let mean = pulls.clone().sum::<f64>() / pulls.count() as f64;
        let weight = |pull: f64| if mean > 0.0 { (mean / pull).min(WEIGHT_RANGE) } else { 1.0 };
        self.weights.iter_mut().flatten().for_each(|pull| *pull = T::of(weight(pull.as_f64())));
    }
}
