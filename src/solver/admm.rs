//! The semi-proximal ADMM on the dual, written as an iteration on W = X − νZ with ν its penalty.

use super::point::{Iterate, Point};
use super::run::{Flow, Run};
use super::Phase;
use crate::cone::{Huber, Spectrum};
use crate::linalg::{Real, vector};
use crate::tune;

/// Over-relaxation of each step, in (0, 2).
const RELAXATION: f64 = 1.6;

/// How accurately AA* is solved with, where that takes iterations.
const GRAM_ACCURACY: f64 = 1e-4;

/// Iterates until the worst error is within `goal`, for at most `iterations`.
pub fn run<T: Real>(run: &mut Run<'_, T>, state: &mut Iterate<T>, goal: f64, iterations: usize) -> Flow {
    let (data, mut penalty) = (run.data, Penalty::default());
    for iteration in 0..iterations.min(run.start_iterations_left()) {
        run.before_eigendecomposition()?;
        let Iterate { w, y, nu } = state;
        let x = Spectrum::of(w)?.phi(Huber::new(T::zero()));
        let mut z = x.clone();
        vector::combine(&mut z, 1.0 / *nu, -1.0 / *nu, w);

        // The best y for this Z, and the shortest correction A*u that makes X feasible.
        let mut step = data.dual_residual(y, &z);
        let fit = data.a.solve_gram(&data.a.apply(&step), GRAM_ACCURACY);
        vector::axpy(y, 1.0, &fit);
        data.a.add_adjoint(-1.0, &fit, &mut step);
        let primal_residual = data.primal_residual(&x);
        let correction = data.a.solve_gram(&primal_residual, GRAM_ACCURACY);

        let dual_distance = step.norm();
        let primal_distance = vector::dot(&primal_residual, &correction).as_f64().max(0.0).sqrt();
        let (primal, dual) = (data.primal_objective(&x), data.dual_objective(y));
        let quality = data.quality(primal, dual, vector::norm(&primal_residual), dual_distance);
        run.record(Phase::Admm, quality, None, || Point::dense(x.clone(), y.clone(), z.clone()))?;

        if iteration % 25 == 0 && quality.errors.worst() > 1e-3 {
            // On an infeasible problem the steps tend to rays.
            vector::scale(&mut step, -1.0);
            run.try_rays(&step, &correction)?;
            vector::scale(&mut step, -1.0);
        }
        let sizes = (x.norm().max(data.x_unit), z.norm().max(1e-3 * data.z_unit));
        *nu *= penalty.change(primal_distance / sizes.0, dual_distance / sizes.1);
        *w = x;
        vector::axpy(w, -*nu, &z);
        if quality.errors.worst() <= goal {
            break;
        }
        vector::axpy(w, -RELAXATION * *nu, &step);
        data.a.add_adjoint(RELAXATION, &correction, w);
    }
    Ok(())
}

/// Balances the relative primal and dual distances, ever less often so that the iteration converges.
#[derive(Default)]
struct Penalty {
    log_imbalance: f64,
    samples: usize,
    iterations: usize,
}

impl Penalty {
    /// The factor for ν.
    fn change(&mut self, primal: f64, dual: f64) -> f64 {
        self.log_imbalance += ((dual + 1e-300) / (primal + 1e-300)).ln().clamp(-4.0, 4.0) + tune("bias", 0.0);
        self.samples += 1;
        self.iterations += 1;
        if self.samples < 3 + self.iterations / 8 {
            return 1.0;
        }
        let mean = std::mem::take(&mut self.log_imbalance) / std::mem::take(&mut self.samples) as f64;
        if mean.abs() < 0.3 { 1.0 } else { (mean / 2.0).exp() }
    }
}
