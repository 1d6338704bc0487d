//! The rows that are not kept exactly: their part ⟨ȳ, b − A(X)⟩ + σ‖b − A(X)‖²/2 of the augmented Lagrangian.

use crate::linalg::{Factor, Real, parallel, vector};
use crate::operator::ThinProducts;
use crate::problem::Data;

/// σ at first, on the scaled problem.
const FIRST_PENALTY: f64 = 0.5;

/// The multipliers move once the value is within this share of the quadratic term of its least, as in Rockafellar's
/// criterion. Moving them sooner makes the violation fall erratically, and σ run away.
const SETTLED: f64 = 0.1;

/// While more than the first share of b is unexplained the point may be near a saddle, and the second is asked.
const AT_FIRST: [f64; 2] = [0.7, 0.003];

/// σ stays below this power of the precision, on the scaled problem.
const MOST_PENALTY: f64 = -0.75;

/// σ grows by the first factor whenever a round leaves more than the second of the violation.
const GROWTH: f64 = 3.0;
const FAIR_GAIN: f64 = 0.25;

/// With the rows this many times as accurate as the point, σ grows no further, and with the second it falls. A step that
/// only mends the last one's overshoot looks like the end of a round, so σ would otherwise run away while the steps crawl.
const LEADS: [f64; 2] = [5.0, 100.0];

pub struct Penalty<'a, T: Real> {
    data: Data<'a, T>,
    pub products: ThinProducts<'a, T>,
    /// 1/‖Aᵢ‖², and zero for a row that is kept.
    weights: Vec<T>,
    centre: Vec<T>,
    pub sigma: f64,
    /// ‖b − A(X)‖ with the rows scaled: of the last point tried, of the current one, and when the multipliers last moved.
    tried: f64,
    violation: f64,
    last_violation: f64,
    /// Whether their last move gained little, as it does when the rank is too low.
    pub is_stuck: bool,
    /// −(ȳ + σ(b − A(X))), so that the gradient is (C + A\*·this)·R.
    pub minus_y: Vec<T>,
    rows: Vec<T>,
}

impl<'a, T: Real> Penalty<'a, T> {
    pub fn new(data: Data<'a, T>, is_kept: &[bool]) -> Self {
        let weight =
            |(&norm, &is_kept): (&T, &bool)| if is_kept { T::zero() } else { T::one() / (norm * norm) };
        let [centre, minus_y, rows] = [(); 3].map(|()| vector::zeros(data.b.len()));
        Self {
            data,
            products: ThinProducts::new(data.a),
            weights: data.a.norms().iter().zip(is_kept).map(weight).collect(),
            centre,
            sigma: FIRST_PENALTY / data.nu_unit(),
            tried: 0.0,
            violation: 0.0,
            last_violation: f64::INFINITY,
            is_stuck: false,
            minus_y,
            rows,
        }
    }

    /// ȳ ← y, on its own rows.
    pub fn set_centre(&mut self, y: &[T]) {
        self.centre.copy_from_slice(y);
        vector::update(
            &mut self.centre,
            &self.weights,
            |y, weight| if weight > T::zero() { y } else { T::zero() },
        );
    }

    /// Its value at the X with the factors R and the cofactors V.
    pub fn try_point(&mut self, r: &[Factor<T>], v: &[Factor<T>]) -> f64 {
        self.products.apply(r, v, &mut self.rows);
        vector::combine(&mut self.rows, -1.0, 1.0, self.data.b);
        self.tried = vector::weighted_norm(&self.rows, &self.weights, |error, weight| error * weight.root());
        vector::dot(&self.centre, &self.rows).as_f64() + 0.5 * self.sigma * self.tried * self.tried
    }

    /// Moves to the point that was last tried, and adds −(A\*y)·V to `gradient`.
    pub fn accept(&mut self, v: &[Factor<T>], gradient: &mut [Factor<T>]) {
        let Self { minus_y, centre, weights, rows, sigma, .. } = self;
        parallel::for_rows(minus_y, 1, rows.len(), |first, minus_y| {
            for (at, minus_y) in (first..).zip(minus_y) {
                *minus_y = -centre[at] - T::of(*sigma) * weights[at] * rows[at];
            }
        });
        self.products.add_adjoint_times(&self.minus_y, v, gradient);
        self.violation = self.tried;
    }

    /// out += −(A\*y)·D, which `between` may then change, and out += 2σ·A\*(A(VDᵀ))·V.
    pub fn add_curvature(
        &mut self,
        v: &[Factor<T>],
        d: &[Factor<T>],
        out: &mut [Factor<T>],
        between: impl FnOnce(&mut [Factor<T>]),
    ) {
        self.products.both((v, d, &mut self.rows), (&self.minus_y, d, out));
        between(out);
        let scale = T::of(2.0 * self.sigma);
        vector::update(&mut self.rows, &self.weights, |value, weight| scale * weight * value);
        self.products.add_adjoint_times(&self.rows, v, out);
    }

    /// out += Σₖ ±AₖV/‖Aₖ‖, with signs that depend on `seed` and not on the threads.
    pub fn add_random_rows_times(&mut self, v: &[Factor<T>], out: &mut [Factor<T>], seed: u64) {
        parallel::for_rows(&mut self.rows, 1, self.weights.len(), |first, rows| {
            for (at, row) in (first..).zip(rows) {
                let bit = vector::rng_at(seed, at).bool();
                *row = self.weights[at].root() * T::of(1.0 - 2.0 * f64::from(bit));
            }
        });
        self.products.add_adjoint_times(&self.rows, v, out);
    }

    /// Moves the multipliers if the value's `excess` over its least is small enough, and says so. `lead` is how
    /// many times as accurate the rows are as the whole point.
    pub fn settle(&mut self, excess: f64, lead: f64) -> bool {
        let share = if self.violation > AT_FIRST[0] * self.data.x_unit { AT_FIRST[1] } else { SETTLED };
        if excess > share * 0.5 * self.sigma * self.violation * self.violation {
            return false;
        }
        self.is_stuck = self.violation > FAIR_GAIN * self.last_violation;
        vector::combine(&mut self.centre, 0.0, -1.0, &self.minus_y);
        if lead > LEADS[1] {
            self.sigma = (self.sigma / GROWTH).max(FIRST_PENALTY / self.data.nu_unit());
        } else if self.is_stuck && lead < LEADS[0] {
            self.sigma = (self.sigma * GROWTH).min(T::precision().powf(MOST_PENALTY) / self.data.nu_unit());
        }
        self.last_violation = self.violation;
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::maps::Diagonal;
    use crate::operator::Cost;
    use crate::operator::analysis::{Analysis, Constraints};
    use crate::problem::Sense;

    #[test]
    fn a_stuck_penalty_grows_only_while_the_rows_lag() {
        let (map, b) = (Diagonal::new(3), [1.0; 3]);
        let (analysis, cost) = (Analysis::new(&map).unwrap(), Cost::zero(&crate::Cone::psd(3)));
        let data = Data::new(Constraints::new(&map, &analysis), &b, &cost, Sense::Minimize);
        let (mut penalty, r) = (Penalty::new(data, &[false; 3]), [Factor::from_fn(3, 1, |_, _| 0.9)]);
        penalty.try_point(&r, &r);
        penalty.accept(&r, &mut Factor::zeros_like(&r));
        let first = penalty.sigma;
        let multiples = [1.0, 1.0, 1.0, 20.0, 1e3, 1e3, 1e3].map(|lead| {
            assert!(penalty.settle(0.0, lead));
            (penalty.sigma / first).round()
        });
        assert_eq!(multiples, [1.0, 3.0, 9.0, 9.0, 3.0, 1.0, 1.0]);
    }
}
