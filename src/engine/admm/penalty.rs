//! ADMM's penalty ν, which is the length of X's steps and the inverse of that of Z's.

use crate::linalg::{Real, vector};

/// The balance of the residuals is reviewed after one part in this many of the iterations so far, and that of the moves
/// after one in the second number.
const WINDOWS: [usize; 2] = [4, 10];

/// A change of penalty wipes the acceleration's history, so a smaller logarithm of the imbalance is left alone.
const SLACK: f64 = 0.5;

/// One side is drifting if the logarithm of its move over the other's is above the first number. ν follows up to the second.
const DRIFT: [f64; 2] = [1.0, 2.0];

/// It does not against an imbalance of the first logarithm, nor beyond the second in all.
const BOUNDS: [f64; 2] = [2.0, 6.0];

/// The numbers in a sketch.
const BUCKETS: usize = 127;

/// Sums with random signs, which keep distances to within about a tenth (Charikar, Chen and Farach-Colton).
type Sketch = [f64; BUCKETS];

fn sketch<T: Real>(values: &[T]) -> Sketch {
    let (mut sums, mut rng) = ([0.0; BUCKETS], fastrand::Rng::with_seed(22));
    for chunk in values.chunks(BUCKETS) {
        let signs = rng.u128(..);
        for (at, (sum, value)) in sums.iter_mut().zip(chunk).enumerate() {
            *sum += if signs >> at & 1 == 0 { value.as_f64() } else { -value.as_f64() };
        }
    }
    sums
}

/// ln(a/b), within bounds.
fn log_ratio(a: f64, b: f64) -> f64 {
    ((a + 1e-300) / (b + 1e-300)).ln().clamp(-4.0, 4.0)
}

/// Balances the relative primal and dual distances, ever less often so that the iteration converges.
///
/// Far from a solution one side may have a long way to go at a steady pace, as Z has while it sheds rank in a moment
/// relaxation. The residuals do not show that. Its steps are then lengthened until both sides move alike, as with the
/// primal weight of Applegate and others' PDLP.
#[derive(Default)]
pub struct Penalty {
    log_imbalance: f64,
    samples: usize,
    iterations: usize,
    /// X and Z when the moves were last reviewed, and the iteration of the next review.
    mark: Option<[Sketch; 2]>,
    next_mark: usize,
    /// The logarithm of all the factors that drifts have asked for.
    drifted: f64,
}

impl Penalty {
    /// The factor for ν, from the two distances and, while a solution is far, X and W = X − νZ.
    pub fn change<T: Real>(&mut self, [primal, dual]: [f64; 2], far: Option<[&[T]; 2]>, nu: f64) -> f64 {
        self.log_imbalance += log_ratio(dual, primal);
        self.samples += 1;
        self.iterations += 1;
        let is_due = self.samples >= 3 + self.iterations / WINDOWS[0];
        let imbalance = self.log_imbalance / self.samples as f64;
        let drift = far
            .filter(|_| is_due || self.iterations >= self.next_mark)
            .and_then(|point| self.drift(point, nu));
        // Longer steps make a side move further, so without these bounds one that is at rest would let ν run away.
        let drift = drift.filter(|drift| {
            -imbalance * drift.signum() < BOUNDS[0] && (self.drifted + drift).abs() < BOUNDS[1]
        });
        self.drifted += drift.unwrap_or(0.0);
        if !is_due && drift.is_none() {
            return 1.0;
        }
        (self.log_imbalance, self.samples) = (0.0, 0);
        drift.unwrap_or(if imbalance.abs() < SLACK { 0.0 } else { imbalance / 2.0 }).exp()
    }

    /// ln(‖ΔX‖/ν‖ΔZ‖) since the last call, if that is far from zero.
    fn drift<T: Real>(&mut self, point: [&[T]; 2], nu: f64) -> Option<f64> {
        let [x, w] = point.map(sketch);
        let now = [x, std::array::from_fn(|at| (x[at] - w[at]) / nu)];
        self.next_mark = self.iterations + 3 + self.iterations / WINDOWS[1];
        let mark = self.mark.replace(now)?;
        let drift = log_ratio(vector::distance(&now[0], &mark[0]), nu * vector::distance(&now[1], &mark[1]));
        (drift.abs() > DRIFT[0]).then(|| drift.clamp(-DRIFT[1], DRIFT[1]))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::support::random;

    /// The product of the factors for ν over a run in which X and Z move at these paces, with balanced residuals.
    fn change_with_paces([x_pace, z_pace]: [f64; 2], is_far: bool) -> f64 {
        let (rng, mut penalty) = (&mut fastrand::Rng::with_seed(1), Penalty::default());
        let [start, along_x, along_z] = [(); 3].map(|()| random::vector(5000, rng));
        let at = |step: usize| {
            let (mut x, time) = (start.clone(), 1e-9 * step as f64);
            vector::axpy(&mut x, x_pace * time, &along_x);
            let mut w = x.clone();
            vector::axpy(&mut w, -z_pace * time, &along_z);
            penalty.change([1.0; 2], is_far.then_some([&x[..], &w[..]]), 1.0)
        };
        (0..4).map(at).product()
    }

    #[test]
    fn the_side_that_drifts_gets_longer_steps_while_a_solution_is_far() {
        assert!((0.15..0.25).contains(&change_with_paces([1.0, 5.0], true)));
        assert!((4.0..6.5).contains(&change_with_paces([5.0, 1.0], true)));
        assert_eq!(change_with_paces([1.0, 1.5], true), 1.0);
        assert_eq!(change_with_paces([1.0, 5.0], false), 1.0);
    }
}
