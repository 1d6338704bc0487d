//! One run of the factored engine: steps at a fixed rank, and reviews of that rank.

use super::estimate::{Estimate, Size};
use super::lagrangian::Lagrangian;
use super::manifold::Manifold;
use super::ranks::{IDLE, Ranks};
use super::sweeps::Sweeps;
use super::trust_region::{Model, TrustRegion};
use crate::engine::progress::Progress;
use crate::engine::{Budget, Flow, Run};
use crate::linalg::eigen::Eigen;
use crate::linalg::{Factor, Real, parallel, vector};
use crate::problem::{Data, Phase, Point, Primal, Quality};
use crate::verify::{Dip, Products};

/// The error at which the rank is first reviewed. Before it, idle columns have not yet faded.
const FIRST_REVIEW: f64 = 1e-4;

/// The relative accuracy of each step's linear system: at best, and for the last step.
const FORCING: [f64; 2] = [0.1, 0.5];

/// Steps in which the error may fail to halve, and batches of sweeps.
const PATIENCE: [usize; 2] = [100, 7];

/// Sweeps in single precision get no further than this error.
const LEAST_SWEPT: f64 = 2e-7;

/// The share of the tolerance at which Z is first tested, which costs far more than a step.
const FIRST_GOAL: f64 = 0.5;

/// The share of the tolerance that the gap may take, so that Z can be raised.
const GAP_SHARE: f64 = 0.9;

/// With a column to spare, a failed test is put down to inaccuracy until this many suggest a saddle point.
const FAILURES_AT_SADDLE: usize = 3;

/// Beyond this many changes, the rank is going round in circles.
const MOST_RANK_CHANGES: usize = 50;

/// The first trust radius, as a share of ‖R‖.
const FIRST_RADIUS: f64 = 0.3;

/// Lanczos steps in a search for negative curvature, over the root of the relative depth that is looked for.
const SEARCH_STEPS: f64 = 2.0;

/// The most, in a search that only a deep dip need show in.
const QUICK_STEPS: usize = 200;

/// Sweeps that are under way leave Z this many times as far below zero as their error, whatever the rank.
const UNSETTLED_DEPTH: f64 = 8.0;

/// To earn another budget, a run must have cut its error by this factor in the last, from this error in the first.
const EARNING: f64 = 0.1;

pub struct Descent<'a, T: Real> {
    data: Data<'a, T>,
    manifold: &'a Manifold<T>,
    model: Lagrangian<'a, T>,
    ranks: Ranks,
    region: TrustRegion,
    sweeps: Option<Sweeps>,
    tolerance: f64,
    /// The last estimate.
    error: f64,
    /// Z is tested once the estimate is below this, which falls with each failure.
    goal: f64,
    /// Tests that have failed at this rank.
    failures: usize,
    has_grown: bool,
    /// The error at which the rank is next reviewed.
    next_review: f64,
    z_size: Size,
}

impl<'a, T: Real> Descent<'a, T> {
    pub fn new<'d: 'a>(run: &Run<'d, T>, manifold: &'a Manifold<T>, from: Option<Point<T>>) -> Self {
        let (data, mut ranks): (Data<'a, T>, _) = (run.data, Ranks::new(&run.data, manifold));
        let mut model = Lagrangian::new(data, manifold, ranks.first(&data, manifold));
        let error = if from.is_some() { run.tally.least_error.min(1.0) } else { 1.0 };
        if let Some(from) = from {
            model.go_to(ranks.padded(&data, &from.x.factors(IDLE / data.cone().order() as f64)), &from.y);
        }
        let mut region = TrustRegion::default();
        region.widen(FIRST_RADIUS * Factor::inner(model.point(), model.point()).sqrt());
        let (sweeps, tolerance, z_size) = (model.sweeps(), run.settings.tolerance, Size::of_cost(&data));
        let (goal, next_review) = (FIRST_GOAL * tolerance, FIRST_REVIEW);
        Self {
            data,
            manifold,
            model,
            ranks,
            region,
            sweeps,
            tolerance,
            error,
            goal,
            failures: 0,
            has_grown: false,
            next_review,
            z_size,
        }
    }

    /// Runs until progress stops, the error is that of `budget`, or its work is spent with too little to show.
    pub fn run(mut self, run: &mut Run<'_, T>, budget: Budget) -> Flow {
        let (mut progress, mut rank_changes) = (Progress::new(), 0);
        let (mut deadline, mut least, mut least_before) =
            (run.tally.work + budget.work, f64::INFINITY, EARNING);
        while run.start_iterations_left() > 0 && rank_changes <= MOST_RANK_CHANGES {
            let excess = self.step(run)?;
            let estimate = self.model.estimate(self.z_size)?;
            run.tally.work += 2.0 * self.model.work();
            self.error = estimate.quality.errors.worst();
            let (is_cramped, is_due) =
                (self.ranks.is_cramped(&self.data, &estimate.gram), self.error <= self.next_review);
            if is_due {
                (self.next_review, self.z_size) =
                    (self.error / 10.0, Size::of(&self.data, &self.model.multipliers()));
            }
            // Far too few columns are found out more cheaply than by the judge.
            let looks_first = is_cramped && (is_due || self.error <= self.bar(&estimate));
            let dip = looks_first.then(|| self.search(run, &estimate, QUICK_STEPS)).flatten();
            let has_failed = self.record(run, &estimate, dip.is_none())?;

            let idle = progress.idle_steps(self.error, run.tally.report.start_iterations);
            self.sweeps.take_if(|_| idle >= PATIENCE[1]);
            least = least.min(self.error);
            if run.tally.work >= deadline && least <= EARNING * least_before && !is_cramped {
                (deadline, least_before) = (run.tally.work + budget.work, least);
            }
            if idle >= PATIENCE[0]
                || run.tally.work >= deadline
                || (self.error <= budget.error && dip.is_none())
            {
                break;
            }

            let has_settled = self.model.settle(excess, estimate.lead);
            let is_suspect = has_failed || (is_due && !looks_first) || (has_settled && self.model.is_stuck());
            let may_be_at_saddle = has_failed && self.failures >= FAILURES_AT_SADDLE;
            let may_be_too_low =
                may_be_at_saddle || (is_suspect && self.ranks.is_full(&self.data, &estimate.gram));
            let dip =
                dip.or_else(|| may_be_too_low.then(|| self.search(run, &estimate, usize::MAX)).flatten());
            run.check_clock()?;
            let has_changed = match dip {
                Some(dip) => self.widen(run, &estimate, dip),
                None => (is_due || has_settled || has_failed) && self.narrow(&estimate.gram),
            };
            if has_changed {
                (progress, rank_changes) = (Progress::new(), rank_changes + 1);
            }
        }
        Ok(())
    }

    /// Returns how far the value seems to be above its least.
    fn step(&mut self, run: &mut Run<'_, T>) -> Flow<f64> {
        self.sweeps.take_if(|_| self.error < LEAST_SWEPT);
        let Some(sweeps) = &mut self.sweeps else {
            // The last step need go no further than a little past the goal.
            let forcing = (0.3 * self.goal / self.error).clamp(FORCING[0], FORCING[1]);
            return self.region.step(run, &mut self.model, forcing, self.data.x_unit * self.data.z_unit);
        };
        let mut s = self.model.take_point();
        sweeps.advance(run, &mut s)?;
        self.model.set_point(s);
        Ok(f64::INFINITY)
    }

    /// Where X is bounded by the rows that are kept, y can move so that Z in the units of S rises by a multiple of I.
    /// That only widens the gap. This is the most that the tolerance leaves room for.
    fn room_to_raise(&self, estimate: &Estimate) -> f64 {
        let (primal, dual) = (estimate.quality.primal, estimate.quality.dual);
        let spare = GAP_SHARE * self.tolerance * (primal.abs() + dual.abs()) - (primal - dual).abs();
        if self.manifold.is_compact() { spare.max(0.0) / self.data.cone().order() as f64 } else { 0.0 }
    }

    /// The goal, with the part of the error that raising Z would take away.
    fn bar(&self, estimate: &Estimate) -> f64 {
        self.goal * (1.0 + self.room_to_raise(estimate) / (self.tolerance * self.z_size.typical_row))
    }

    /// y and its errors with Z raised, if that is near enough for a test. Z is raised only once the rank has proved
    /// to be the obstacle, since the dual objective is otherwise far more accurate without.
    fn raised(&self, estimate: &Estimate, r: &[Factor<T>]) -> Flow<Option<(Vec<T>, Quality)>> {
        let rise = self.room_to_raise(estimate);
        let is_hard =
            self.has_grown || self.failures > 0 || self.ranks.is_cramped(&self.data, &estimate.gram);
        if !(is_hard && rise > 0.0 && self.error <= self.bar(estimate)) {
            return Ok(None);
        }
        let mut y = self.model.multipliers();
        self.manifold.add_multipliers(&self.manifold.multiple_of_identity(-rise), &mut y);
        let quality = Estimate::new(&self.data, r, &y, self.z_size)?.quality;
        Ok((quality.errors.worst() <= self.tolerance).then_some((y, quality)))
    }

    /// Books the point, and has it judged if it is good enough and `may_pass`. Says whether the judge refused it.
    fn record(&mut self, run: &mut Run<'_, T>, estimate: &Estimate, may_pass: bool) -> Flow<bool> {
        let r = self.model.factors();
        let raised = if may_pass { self.raised(estimate, &r)? } else { None };
        let is_tested = raised.is_some() || (may_pass && self.error <= self.goal);
        let (y, mut quality) = raised.unwrap_or_else(|| (self.model.multipliers(), estimate.quality));
        if is_tested {
            (self.goal, self.failures) = (self.error.min(self.goal) / 4.0, self.failures + 1);
        } else {
            // So that the driver does not take the estimate at its word.
            let doubted = self.tolerance * (self.error / self.goal).max(1.0 / FIRST_GOAL);
            quality.errors.cone = quality.errors.cone.max(doubted);
        }
        let point = || Point {
            x: Primal::Factored(r.iter().map(Factor::copy).collect()),
            y: parallel::copy(&y),
            z: None,
        };
        run.record(Phase::Factored, quality, None, point).map(|()| is_tested)
    }

    /// Z's negative part, if it is more than the tolerance allows and than the error explains.
    fn search(&mut self, run: &mut Run<'_, T>, estimate: &Estimate, most_steps: usize) -> Option<Dip<T>> {
        let rise =
            if self.manifold.is_identity && self.failures <= 1 { self.room_to_raise(estimate) } else { 0.0 };
        let explained = if self.sweeps.is_some() && self.error > self.goal {
            UNSETTLED_DEPTH * self.error
        } else {
            self.error
        };
        let depth = explained.max(0.3 * self.tolerance) * self.z_size.typical_row + rise;
        let steps =
            (SEARCH_STEPS / self.error.max(self.tolerance).sqrt()).min(0.5 * self.data.cone().order() as f64);
        // A few directions are lost among the many new columns of a sweep.
        let wants_directions = self.sweeps.is_none() || !self.ranks.is_cramped(&self.data, &estimate.gram);
        let mut z = Products::new(&self.data, &self.model.multipliers());
        let dip =
            z.dip_below(depth, most_steps.min(steps as usize + 10), wants_directions, &mut self.ranks.rng);
        run.tally.work += z.work();
        dip
    }

    /// The share of the mean eigenvalue below which a column may be dropped. Where no penalty blurs them, columns
    /// that matter to a few rows alone can be very small.
    fn idle_share(&self) -> f64 {
        if self.manifold.is_complete { IDLE.min(self.error) } else { IDLE }
    }

    /// Adds columns along a dip of Z. Says whether there was room for any.
    fn widen(&mut self, run: &mut Run<'_, T>, estimate: &Estimate, dip: Dip<T>) -> bool {
        if self.ranks.lacks_memory(&self.data, &estimate.gram) {
            run.tally.report.warn("the factors need more columns than fit in memory");
            return false;
        }
        let allowed = self.tolerance * self.z_size.typical_row + self.room_to_raise(estimate);
        let (manifold, idle, old) = (self.manifold, self.idle_share(), self.model.take_point());
        let (mut wider, mut step) = self.ranks.widened(
            &self.data,
            (&manifold.forward(&old), &estimate.gram),
            &dip.directions,
            idle,
            dip.depth / allowed,
        );
        drop(old);
        self.has_grown = true;
        manifold.invert(&mut wider);
        self.model.set_point(wider);
        if !step.is_empty() {
            manifold.invert(&mut step);
            self.region.widen(escape(&mut self.model, step));
        }
        self.sweeps.iter_mut().for_each(|sweeps| sweeps.set_point(self.model.point()));
        if self.failures < FAILURES_AT_SADDLE {
            // The rank explains them.
            (self.goal, self.failures) = (FIRST_GOAL * self.tolerance, 0);
        }
        if self.sweeps.is_some() {
            self.next_review = FIRST_REVIEW;
        }
        true
    }

    /// Drops idle columns, and says whether there were any.
    fn narrow(&mut self, gram: &[Eigen<f64>]) -> bool {
        let Some(narrower) = self.ranks.narrowed(self.model.point(), gram, self.idle_share()) else {
            return false;
        };
        self.model.set_point(narrower);
        self.sweeps.iter_mut().for_each(|sweeps| sweeps.set_point(self.model.point()));
        true
    }
}

/// Goes along a `step` of negative curvature, cut until the value falls. Returns the length that it took.
fn escape<T: Real>(model: &mut Lagrangian<'_, T>, mut step: Vec<Factor<T>>) -> f64 {
    const MOST_CUTS: usize = 12;
    for _ in 0..MOST_CUTS {
        let before = model.value();
        if model.try_step(&step, before) <= before {
            break;
        }
        step.iter_mut().for_each(|step| vector::scale(step.as_mut_slice(), 0.3));
    }
    Factor::inner(&step, &step).sqrt()
}
