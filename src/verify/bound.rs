//! Weak duality for multipliers that are not quite feasible.

use super::slack::Slack;
use crate::linalg::{Real, vector, watch};
use crate::operator::LinearConstraintMap;
use crate::problem::{Certificate, Data, Problem};

impl<T: Real, M: LinearConstraintMap<T>> Problem<M, T> {
    /// A proven lower bound, at most 0, on the least eigenvalue of the slack C − A\*y, or A\*y − C when
    /// maximising. It allows for the rounding in forming the slack, however much cancels there.
    ///
    /// A free entry z counts as the eigenvalue −|z|, and an exponential or a power block as minus its distance to its cone.
    /// So for any y, ⟨b, y⟩ is a bound on the optimum once it
    /// is moved by this times a bound on the sum of tr X over the semidefinite blocks, x₀ over the
    /// second-order ones, ‖x‖ over the exponential and power ones and |x| over the free entries.
    ///
    /// Where the slack is too large to factor, the bound comes from random vectors, and fails with a probability
    /// below 10⁻⁹. It then takes about 6/√`resolution` products with the slack, or fewer.
    ///
    /// It is within a factor of 4 of the truth, or else within rounding or `resolution` times a typical
    /// eigenvalue. It is −∞ if y has the wrong length or is not finite.
    pub fn least_slack_eigenvalue(&self, y: &[T], resolution: f64) -> f64 {
        -self.slack_depth(y, resolution, false, false)
    }

    /// The same bound, negated. With `must_prove` it is never probabilistic, and may form the whole slack. In a hurry,
    /// it is the best that a moment gives.
    pub(crate) fn slack_depth(&self, y: &[T], resolution: f64, must_prove: bool, is_hurried: bool) -> f64 {
        self.with_data(|data| slack_depth(data, y, resolution, must_prove, is_hurried))
            .ok()
            .flatten()
            .unwrap_or(f64::INFINITY)
    }
}

#[inline(never)]
pub(crate) fn slack_depth<T: Real>(
    data: &Data<'_, T>,
    y: &[T],
    resolution: f64,
    must_prove: bool,
    is_hurried: bool,
) -> Option<f64> {
    let y = (y.len() == data.b.len()).then(|| vector::scaled(y, data.sign))?;
    let mut slack = if must_prove { Slack::factored(data, &y) } else { Slack::new(data, &y, resolution) };
    let order = data.cone().order();
    let is_factored = slack.certificate() == Certificate::Proven;
    let mut search =
        || slack.depth(&vec![1.0; order], resolution * slack.norm / (order as f64).sqrt(), 4.0).ok();
    // A factorisation that gives up counts as failed, which only loosens the bound.
    if is_hurried && is_factored { watch::briefly(search) } else { search() }
}
