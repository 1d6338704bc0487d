//! Anderson acceleration of the iteration W ← W + G(W).
//!
//! Its history is of differences, which need few digits: one triangle each, in single precision.

use crate::cone::{BlockMatrix, Cone};
use crate::linalg::{Real, dense, parallel, vector};
use faer::Mat;
use std::collections::VecDeque;

/// Secants kept. Each takes half the memory of a matrix, and more save few iterations.
const MEMORY: usize = 8;

/// An extrapolation that lets the step grow by more than this factor is undone.
const MOST_GROWTH: f64 = 2.0;

/// Changes in G whose squares are below this share of ‖G‖² are not trusted.
const NOISE_FLOOR: f64 = 1e-8;

/// A change in G between two iterations, and the change in W + G.
struct Secant {
    step_change: Vec<f32>,
    image_change: Vec<f32>,
    /// ⟨step_change, G⟩ for the latest G.
    along_step: f64,
    /// The inner products of `step_change` with those of the later secants, its own first.
    products: Vec<f64>,
}

#[derive(Default)]
pub struct Anderson {
    secants: VecDeque<Secant>,
    /// The last G, and what was subtracted from W + G, both divided by `unit`.
    step: Vec<f32>,
    correction: Vec<f32>,
    step_norm: f64,
    unit: f64,
}

impl Anderson {
    /// Forgets the history, as is needed when the iteration itself changes.
    pub fn reset(&mut self) {
        *self = Self::default();
    }

    /// Moves `w` on, given its G.
    pub fn advance<T: Real>(&mut self, w: &mut BlockMatrix<T>, step: &BlockMatrix<T>) {
        let norm = step.norm();
        if !self.secants.is_empty() && norm > MOST_GROWTH * self.step_norm {
            // The extrapolation misled: go back to where the plain step would have gone.
            add_packed(w, self.unit, &self.correction);
            return self.reset();
        }
        vector::axpy(w, 1.0, step);
        if self.step.is_empty() {
            self.unit = norm;
        }
        self.step_norm = norm;
        let packed = pack(step, 1.0 / self.unit);
        let previous = std::mem::replace(&mut self.step, packed);
        if previous.is_empty() {
            self.correction = vec![0.0; self.step.len()];
            return;
        }
        self.remember(previous);
        vector::clear(&mut self.correction);
        for (secant, weight) in self.secants.iter().zip(self.weights()) {
            vector::axpy(&mut self.correction, weight, &secant.image_change);
        }
        add_packed(w, -self.unit, &self.correction);
    }

    fn remember(&mut self, mut step_change: Vec<f32>) {
        vector::combine(&mut step_change, -1.0, 1.0, &self.step);
        let mut image_change = parallel::copy(&self.step);
        vector::axpy(&mut image_change, -1.0, &self.correction);
        if self.secants.len() == MEMORY {
            self.secants.pop_front();
        }
        let dot = |a: &[f32], b: &[f32]| f64::from(vector::dot(a, b));
        for secant in &mut self.secants {
            secant.products.push(dot(&secant.step_change, &step_change));
            secant.along_step += secant.products[secant.products.len() - 1];
        }
        let (along_step, products) = (dot(&step_change, &self.step), vec![dot(&step_change, &step_change)]);
        self.secants.push_back(Secant { step_change, image_change, along_step, products });
    }

    /// The combination of the changes in G that comes nearest to G.
    fn weights(&self) -> Vec<f64> {
        let count = self.secants.len();
        let mut normal = Mat::from_fn(count, count, |i, j| self.secants[i.min(j)].products[i.abs_diff(j)]);
        // Where G hardly changes, as on an infeasible problem, its changes are rounding and must not count.
        let floor = NOISE_FLOOR * (self.step_norm / self.unit).powi(2);
        (0..count).for_each(|i| normal[(i, i)] = normal[(i, i)] * (1.0 + 1e-5) + floor);
        if dense::cholesky(normal.as_mut()).is_err() {
            return Vec::new();
        }
        let mut weights: Vec<f64> = self.secants.iter().map(|secant| secant.along_step).collect();
        dense::cholesky_solve(normal.as_ref(), &mut weights);
        weights
    }
}

/// Calls `visit` on the runs of stored numbers that make up the lower triangles, with how many entries each number stands for.
#[inline(always)]
fn for_each_run(cone: &Cone, mut visit: impl FnMut(std::ops::Range<usize>, f64)) {
    for (k, &block) in cone.blocks().iter().enumerate() {
        if !block.is_matrix() {
            visit(cone.range(k), 1.0);
            continue;
        }
        let n = block.order();
        for (start, j) in cone.range(k).step_by(n).zip((0..n).cycle()) {
            visit(start + j..start + j + 1, 1.0);
            visit(start + j + 1..start + n, 2.0);
        }
    }
}

fn pack<T: Real>(matrix: &BlockMatrix<T>, scale: f64) -> Vec<f32> {
    let mut packed = Vec::with_capacity((matrix.len() + matrix.cone().order()) / 2);
    for_each_run(matrix.cone(), |run, copies| {
        // So that inner products are kept.
        let weight = copies.sqrt();
        packed.extend(matrix[run].iter().map(|entry| (scale * weight * entry.as_f64()) as f32));
    });
    packed
}

fn add_packed<T: Real>(matrix: &mut BlockMatrix<T>, scale: f64, mut packed: &[f32]) {
    let cone = matrix.cone().clone();
    for_each_run(&cone, |run, copies| {
        let (source, factor) =
            (packed.split_off(..run.len()).unwrap_or_default(), scale * copies.recip().sqrt());
        matrix[run]
            .iter_mut()
            .zip(source)
            .for_each(|(entry, &value)| *entry += T::of(factor * f64::from(value)));
    });
    matrix.for_each_block(|k, block| {
        if cone.blocks()[k].is_matrix() {
            cone.blocks()[k].field().square_mut(block).mirror_lower();
        }
    });
}
