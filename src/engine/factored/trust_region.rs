//! A trust-region Newton method on thin factors, with steps from truncated conjugate gradients.

use crate::engine::{Flow, Run};
use crate::linalg::vector::{self, axpy_inline, dot_inline};
use crate::linalg::{Factor, Real};

/// Beyond this, a fresh model is worth more than further work on the old one.
const MOST_CG_ITERATIONS: usize = 500;

/// A step that the boundary has cut short is taken to leave this many times what it gains.
const BEYOND_BOUNDARY: f64 = 30.0;

/// A function of one factor for each block, and its first two derivatives at its current point.
pub trait Model<T: Real> {
    fn value(&self) -> f64;

    fn gradient(&self) -> &[Factor<T>];

    /// out ← Hessian·direction. Returns ⟨direction, out⟩.
    fn curvature(&mut self, direction: &[Factor<T>], out: &mut [Factor<T>]) -> f64;

    /// Adapts the preconditioner to the current point, after a step that took so many products. Returns the flops.
    fn prepare(&mut self, products: usize) -> f64;

    /// The preconditioner, if it is one weight for each row of each block.
    fn row_weights(&self) -> Option<&[Vec<T>]>;

    /// Otherwise, out ← an approximation of Hessian⁻¹·residual.
    fn precondition(&mut self, residual: &[Factor<T>], out: &mut [Factor<T>]);

    /// Moves by `step` if that brings the value below `required`, and returns the value there.
    fn try_step(&mut self, step: &[Factor<T>], required: f64) -> f64;

    /// The flops of [`Self::curvature`] and a step of conjugate gradients.
    fn work(&self) -> f64;
}

#[derive(Clone, Copy, Default)]
pub struct TrustRegion {
    /// In the norm that the preconditioner defines; zero before the first step.
    radius: f64,
    /// With the Hessian, in the last step.
    last_products: usize,
}

impl TrustRegion {
    /// Tries one step, whose linear system is solved to the relative accuracy `forcing`. Returns an estimate
    /// of how far the value then is above its least.
    pub fn step<T: Real>(
        &mut self,
        run: &mut Run<'_, T>,
        model: &mut dyn Model<T>,
        forcing: f64,
        scale: f64,
    ) -> Flow<f64> {
        run.tally.work += model.prepare(std::mem::take(&mut self.last_products));
        let (step, length, predicted) = self.truncated_cg(run, model, forcing)?;
        // Near the end, rounding is all that is left of the change in value.
        let (before, noise) = (model.value(), 100.0 * T::precision() * (model.value().abs() + scale));
        let (steepness, is_inside) =
            (Factor::inner(model.gradient(), model.gradient()), length < 0.99 * self.radius);
        let after = model.try_step(&step, before - 0.05 * predicted + noise);
        run.tally.work += 3.0 * model.work();
        let agreement = (before - after + noise) / (predicted + noise);
        if agreement > 0.75 {
            self.radius = self.radius.max(2.0 * length);
        } else if agreement < 0.25 || agreement.is_nan() {
            self.radius = length / if agreement > 0.0 { 2.0 } else { 4.0 };
        }
        Ok(match (agreement >= 0.05, is_inside) {
            (true, true) => {
                predicted * Factor::inner(model.gradient(), model.gradient())
                    / steepness.max(f64::MIN_POSITIVE)
            }
            (true, false) => BEYOND_BOUNDARY * predicted,
            (false, _) => f64::INFINITY,
        })
    }

    /// Lets the next step be at least this long.
    pub fn widen(&mut self, radius: f64) {
        self.radius = self.radius.max(radius);
    }

    /// Steihaug's method. Returns the step, its length, and the decrease that the model predicts.
    fn truncated_cg<T: Real>(
        &mut self,
        run: &mut Run<'_, T>,
        model: &mut dyn Model<T>,
        forcing: f64,
    ) -> Flow<(Vec<Factor<T>>, f64, f64)> {
        let mut residual: Vec<Factor<T>> = model.gradient().iter().map(Factor::copy).collect();
        let [mut step, mut direction, mut image] = [(); 3].map(|()| Factor::zeros_like(&residual));
        let mut next_energy = advance(model, [&mut step, &mut residual], 0.0, &direction, &mut image);
        let (mut energy, goal, mut predicted) = (f64::INFINITY, forcing * forcing * next_energy, 0.0);
        // Inner products of the step s and the direction d, in the trust region's norm.
        let (mut ss, mut sd, mut dd) = (0.0, 0.0, 0.0);
        for _ in 0..MOST_CG_ITERATIONS {
            run.check_clock()?;
            if next_energy <= goal || next_energy.is_nan() {
                break;
            }
            let beta = next_energy / energy;
            let weights = model.row_weights();
            redirect(weights, &mut direction, beta, if weights.is_some() { &residual } else { &image });
            (energy, sd, dd) = (next_energy, beta * sd, next_energy + beta * beta * dd);
            self.last_products += 1;
            let curvature = model.curvature(&direction, &mut image);
            run.tally.work += model.work();
            let to_boundary = ((sd * sd + dd * (self.radius * self.radius - ss)).max(0.0).sqrt() - sd) / dd;
            let inside = curvature > 0.0 && energy / curvature < to_boundary;
            let alpha = if inside { energy / curvature } else { to_boundary };
            next_energy = advance(model, [&mut step, &mut residual], alpha, &direction, &mut image);
            predicted += alpha * (energy - 0.5 * alpha * curvature);
            (ss, sd) = (ss + alpha * (2.0 * sd + alpha * dd), sd + alpha * dd);
            if !inside {
                break;
            }
        }
        Ok((step, ss.sqrt(), predicted))
    }
}

/// d ← βd − W·r.
fn redirect<T: Real>(
    weights: Option<&[Vec<T>]>,
    direction: &mut [Factor<T>],
    beta: f64,
    residual: &[Factor<T>],
) {
    for (k, (direction, residual)) in direction.iter_mut().zip(residual).enumerate() {
        let beta = T::of(beta);
        direction.for_each_row(
            #[inline(always)]
            |i, row| {
                let weight = weights.map_or(T::one(), |weights| weights[k][i]);
                row.iter_mut().zip(residual.row(i)).for_each(|(d, &r)| *d = beta * *d - weight * r);
            },
        );
    }
}

/// s += αd and r += αHd. Returns ⟨r, W·r⟩, from the same pass if W is row weights. Otherwise `image` is left with W·r.
fn advance<T: Real>(
    model: &mut dyn Model<T>,
    [step, residual]: [&mut [Factor<T>]; 2],
    alpha: f64,
    direction: &[Factor<T>],
    image: &mut [Factor<T>],
) -> f64 {
    let weights = model.row_weights();
    let of_block = |k: usize| {
        vector::axpy(step[k].as_mut_slice(), alpha, direction[k].as_slice());
        residual[k].sum_rows(
            #[inline(always)]
            |i, row| {
                axpy_inline(row, T::of(alpha), image[k].row(i));
                weights.map_or(T::one(), |weights| weights[k][i]) * dot_inline(row, row)
            },
        )
    };
    let energy = (0..direction.len()).map(of_block).sum();
    if weights.is_some() {
        return energy;
    }
    model.precondition(residual, image);
    Factor::inner(residual, image)
}
