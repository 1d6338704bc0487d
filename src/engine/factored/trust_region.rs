//! A trust-region Newton method on thin factors, with steps from truncated conjugate gradients.

use crate::engine::{Flow, Run};
use crate::linalg::{Factor, Real, vector};

/// Beyond this, a fresh model is worth more than further work on the old one.
const MOST_CG_ITERATIONS: usize = 500;

/// A function of one factor for each block, and its first two derivatives at its current point.
pub trait Model<T: Real> {
    fn value(&self) -> f64;

    fn gradient(&self) -> &[Factor<T>];

    /// out ← Hessian·direction.
    fn curvature(&mut self, direction: &[Factor<T>], out: &mut [Factor<T>]);

    /// Positive weights for the rows of each block, or none, which approximate the inverse Hessian.
    fn row_weights(&self) -> Option<&[Vec<T>]>;

    /// Moves by `step` if that brings the value below `required`, and returns the value there.
    fn try_step(&mut self, step: &[Factor<T>], required: f64) -> f64;

    /// The flops of [`Self::curvature`] and a step of conjugate gradients.
    fn work(&self) -> f64;
}

fn combine<T: Real>(y: &mut [Factor<T>], beta: f64, alpha: f64, x: &[Factor<T>]) {
    y.iter_mut().zip(x).for_each(|(y, x)| vector::combine(y.as_mut_slice(), beta, alpha, x.as_slice()));
}

#[derive(Default)]
pub struct TrustRegion {
    /// In the norm that the row weights define; zero before the first step.
    radius: f64,
}

impl TrustRegion {
    /// Tries one step, whose linear system is solved to the relative accuracy `forcing`.
    pub fn step<T: Real>(
        &mut self,
        run: &mut Run<'_, T>,
        model: &mut dyn Model<T>,
        forcing: f64,
        scale: f64,
    ) -> Flow {
        let (step, length, predicted) = self.truncated_cg(run, model, forcing)?;
        // Near the end, rounding is all that is left of the change in value.
        let (before, noise) = (model.value(), 100.0 * T::precision() * (model.value().abs() + scale));
        let after = model.try_step(&step, before - 0.05 * predicted + noise);
        run.tally.work += 3.0 * model.work();
        let agreement = (before - after + noise) / (predicted + noise);
        if agreement > 0.75 {
            self.radius = self.radius.max(2.0 * length);
        } else if agreement < 0.25 || agreement.is_nan() {
            self.radius = length / if agreement > 0.0 { 2.0 } else { 4.0 };
        }
        Ok(())
    }

    /// Lets the next step be at least this long.
    pub fn widen(&mut self, radius: f64) {
        self.radius = self.radius.max(radius);
    }

    /// Steihaug's method. Returns the step, its length, and the decrease that the model predicts.
    fn truncated_cg<T: Real>(
        &self,
        run: &mut Run<'_, T>,
        model: &mut dyn Model<T>,
        forcing: f64,
    ) -> Flow<(Vec<Factor<T>>, f64, f64)> {
        let mut residual = model.gradient().to_vec();
        let [mut step, mut direction, mut image] = [(); 3].map(|()| Factor::zeros_like(&residual));
        let (mut energy, mut goal, mut predicted) = (f64::INFINITY, 0.0, 0.0);
        // Inner products of the step s and the direction d, in the trust region's norm.
        let (mut ss, mut sd, mut dd) = (0.0, 0.0, 0.0);
        for iteration in 0..MOST_CG_ITERATIONS {
            run.check_clock()?;
            let weighted = precondition(model.row_weights(), &residual, &mut image);
            let next_energy = Factor::inner(&residual, weighted);
            if iteration == 0 {
                goal = forcing * forcing * next_energy;
            }
            if next_energy <= goal || next_energy.is_nan() {
                break;
            }
            let beta = next_energy / energy;
            combine(&mut direction, beta, -1.0, weighted);
            (energy, sd, dd) = (next_energy, beta * sd, next_energy + beta * beta * dd);
            model.curvature(&direction, &mut image);
            run.tally.work += model.work();
            let curvature = Factor::inner(&direction, &image);
            let to_boundary = ((sd * sd + dd * (self.radius * self.radius - ss)).max(0.0).sqrt() - sd) / dd;
            let inside = curvature > 0.0 && energy / curvature < to_boundary;
            let alpha = if inside { energy / curvature } else { to_boundary };
            combine(&mut step, 1.0, alpha, &direction);
            predicted += alpha * (energy - 0.5 * alpha * curvature);
            (ss, sd) = (ss + alpha * (2.0 * sd + alpha * dd), sd + alpha * dd);
            if !inside {
                break;
            }
            combine(&mut residual, 1.0, alpha, &image);
        }
        Ok((step, ss.sqrt(), predicted))
    }
}

fn precondition<'a, T: Real>(
    weights: Option<&[Vec<T>]>,
    residual: &'a [Factor<T>],
    out: &'a mut [Factor<T>],
) -> &'a [Factor<T>] {
    let Some(weights) = weights else { return residual };
    for ((out, residual), weights) in out.iter_mut().zip(residual).zip(weights) {
        out.set_scaled_rows(weights, residual);
    }
    out
}
