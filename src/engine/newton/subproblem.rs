//! The safeguard: one proximal subproblem, solved by minimising its convex smoothed dual function.

use super::pair::Pair;
use super::proximal_step::ProximalStep;
use crate::cone::BlockMatrix;
use crate::engine::{Flow, Iterate, Run};
use crate::linalg::{Real, vector};
use crate::problem::Data;

/// The share of the predicted decrease that the Armijo search asks for.
const SUFFICIENT_DECREASE: f64 = 1e-4;

/// The search settles for whatever a step this short gives.
const SHORTEST_STEP: f64 = 1e-9;

/// φ(y) = −⟨b,y⟩ + tr H(ε, X̄ − σ(C − A\*y) + εI/2)/σ + μ_p‖y − ȳ‖²/2, where H′ = h.
pub struct Subproblem<'a, T: Real> {
    pub data: Data<'a, T>,
    pub x_centre: BlockMatrix<T>,
    pub y_centre: Vec<T>,
    pub proximal: ProximalStep,
    pub epsilon: f64,
}

/// φ at one y.
pub struct Evaluation<T> {
    pub pair: Pair<T>,
    pub value: f64,
    /// −∇φ.
    pub descent: Vec<T>,
}

impl<T: Real> Subproblem<'_, T> {
    pub fn evaluate(&self, run: &mut Run<'_, T>, y: Vec<T>) -> Flow<Evaluation<T>> {
        run.before_eigendecomposition()?;
        let (data, mut w) = (&self.data, self.x_centre.clone());
        data.add_slack(-self.proximal.sigma, &y, &mut w);
        let pair = Pair::new(data, Iterate { w, y, nu: self.proximal.sigma }, self.epsilon)?;
        let mut value = pair.spectrum.potential(pair.huber) / self.proximal.sigma;
        let mut descent = pair.primal_residual.clone();
        for (row, &norm) in data.a.norms().iter().enumerate() {
            let moved = pair.y[row] - self.y_centre[row];
            let pull = T::of(self.proximal.mu_p()) * norm * norm * moved;
            descent[row] -= pull;
            value += ((pull * T::of(0.5) - data.b[row]) * moved).as_f64();
        }
        Ok(Evaluation { pair, value, descent })
    }

    /// Whether another step would be of less use than a new centre.
    pub fn is_solved(&self, at: &Evaluation<T>, strict: bool, tolerance: f64) -> bool {
        let (gradient, errors) = (self.data.primal_distance(&at.descent), at.pair.quality(&self.data).errors);
        // The rest of the primal residual is the proximal term's, which only a new centre removes.
        let removable = gradient / at.pair.primal_distance;
        let can_finish = errors.eta_d <= tolerance && errors.eta_p > tolerance && removable > 0.5;
        removable <= 0.1
            || (gradient <= self.proximal.inner_tolerance(strict) * at.pair.dual_distance && !can_finish)
    }

    /// The Armijo search along `step`, and the length that it accepted.
    pub fn search(
        &self,
        run: &mut Run<'_, T>,
        from: Evaluation<T>,
        step: &[T],
    ) -> Flow<(Evaluation<T>, f64)> {
        let (slope, value, origin) =
            (vector::dot(&from.descent, step).as_f64(), from.value, from.pair.y.clone());
        let noise = 100.0
            * T::precision()
            * from.pair.x.norm()
            * (from.pair.z.norm() + from.pair.x.norm() / self.proximal.sigma);
        drop(from);
        let mut length = 1.0;
        loop {
            let mut y = origin.clone();
            vector::axpy(&mut y, length, step);
            let trial = self.evaluate(run, y)?;
            let excess = trial.value - value + length * slope;
            // Where rounding hides the decrease, the slopes at both ends still show it.
            let by_slopes =
                trial.value <= value + noise && vector::dot(&trial.descent, step).as_f64() > -0.8 * slope;
            if excess <= (1.0 - SUFFICIENT_DECREASE) * length * slope || by_slopes || length < SHORTEST_STEP {
                return Ok((trial, length));
            }
            let parabola = 0.5 * length * slope / excess;
            // Past a kink the parabola is far too cautious, so the first cuts are bounded.
            let least = if length > 0.02 { 0.2 } else { 0.05 };
            length *= if parabola > least { parabola.min(0.5) } else { least };
        }
    }
}
