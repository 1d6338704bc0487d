//! The semi-proximal ADMM on the dual, written as an iteration on W = X − νZ with ν its penalty.

mod anderson;
mod gram;
mod penalty;

use super::newton::proximal;
use crate::cone::{BlockMatrix, Precision};
use crate::engine::{Budget, Engine, Flow, Iterate, Origin, Outcome, Run};
use crate::linalg::{Real, vector};
use crate::problem::{Data, Phase, Point, Steps};
use anderson::Anderson;
use gram::GramSolver;
use penalty::Penalty;

/// The calls of the map in an iteration, and those that solves with AA* are expected to add if they take iterations.
const MAP_CALLS: f64 = 5.0;
const GRAM_CALLS: f64 = 12.0;

/// Rays are looked for once in this many iterations, while the error is above `RAY_SUSPICION`.
const RAY_INTERVAL: usize = 25;
const RAY_SUSPICION: f64 = 1e-4;

/// Over-relaxation of each step, in (0, 2).
const RELAXATION: f64 = 1.6;

/// The relative error of a projection in single precision, which serves while the residual is larger.
const COARSE_NOISE: f64 = 2e-6;

/// Newton's steps overshoot while the rank is far from settled, so it does not take over above this error…
const READY_ERROR: f64 = 1e-3;

/// …unless ADMM has already cost this many times what Newton would.
const READY_EFFORT: f64 = 1.5;

/// After this many iterations, and within this factor of the tolerance, the penalty balances η_p and η_d
/// themselves: convergence is slow by then, and the larger of them is all that is left.
const LONG_RUN: usize = 200;
const NEARLY_DONE: f64 = 30.0;

/// Iterations before its rate is first judged, the factor for each return to it, and the most.
const PATIENCE: [usize; 3] = [20, 4, 5120];

/// A point that has reached the tolerance was refused by the judge, so the error has at least this factor left to fall.
const LEAST_LEFT: f64 = 2.0;

/// The eigendecompositions that it is expected to take, with the Newton phases that it hands over to.
const TYPICAL_EIGENDECOMPOSITIONS: f64 = 400.0;

#[derive(Clone, Copy)]
pub struct Admm {
    /// From this many iterations on, it hands over as soon as Newton is expected to finish sooner.
    pub patience: usize,
    /// From then on it also gives up, once the solve has come to this work and not to this error, unless it expects to
    /// get there before the solve's work comes to `trial_end`.
    pub trial: Budget,
    pub trial_end: f64,
    /// What Newton spent in its last phase without finishing. It is not expected to finish for less.
    pub newton_spent: f64,
}

impl Default for Admm {
    fn default() -> Self {
        Self { patience: PATIENCE[0], trial: Budget::UNLIMITED, trial_end: f64::INFINITY, newton_spent: 0.0 }
    }
}

impl Admm {
    /// What a run would spend on AA\*, if the rows are listed: one factorisation, and a solve in each iteration.
    pub fn gram_work<T: Real>(data: &Data<'_, T>) -> f64 {
        data.a.gram_assembly().map_or(0.0, |gram| {
            let solve = 2.0 * gram.shape().solve_work();
            gram.refresh_work() + TYPICAL_EIGENDECOMPOSITIONS * solve
        })
    }
}

impl<T: Real> Engine<T> for Admm {
    fn expected_work(&self, data: &Data<'_, T>) -> Option<f64> {
        // A map that shows nothing of AA* leaves it to CG, each step of which takes it through a whole matrix.
        let is_opaque = data.a.terms().is_none() && !data.a.map.solve_gram(&mut vector::zeros(data.b.len()));
        let calls = MAP_CALLS + if is_opaque { GRAM_CALLS } else { 0.0 };
        Some(TYPICAL_EIGENDECOMPOSITIONS * (data.eigen_work() + calls * data.a.excess_work()))
    }

    /// It goes past its budget of work only while it expects to finish within as much again.
    fn run(&mut self, run: &mut Run<'_, T>, origin: Option<Origin<T>>, budget: Budget) -> Flow<Outcome<T>> {
        let (mut state, terms) = (Iterate::at(origin, &run.data), *self);
        self.patience = (self.patience * PATIENCE[1]).min(PATIENCE[2]);
        let remaining_work = iterate(run, &mut state, budget, terms)?;
        Ok(Outcome { iterate: Some(state), remaining_work })
    }
}

/// Iterates until it hands over. Returns the flops that it would expect to need to finish the solve.
fn iterate<T: Real>(
    run: &mut Run<'_, T>,
    state: &mut Iterate<T>,
    budget: Budget,
    Admm { patience, trial, trial_end, newton_spent }: Admm,
) -> Flow<f64> {
    let (data, mut penalty, mut anderson) = (run.data, Penalty::default(), Anderson::default());
    let (Iterate { w, y, nu }, deadline) = (state, run.tally.work + budget.work);
    let [mut x, mut step] = [(); 2].map(|()| BlockMatrix::zeros(data.cone()));
    let mut gram = GramSolver::new();
    let mut coarse = run.tally.least_error > READY_ERROR;
    let (mut trend, mut remaining) = (Trend::default(), f64::INFINITY);
    for iteration in 0..run.start_iterations_left() {
        run.check_clock()?;
        let thin_work = w.project(if coarse { Precision::Single } else { Precision::Working }, &mut x)?;
        let work_before = run.tally.work;
        run.tally.work +=
            data.eigen_work() * if coarse { 0.5 } else { 0.8 } + MAP_CALLS * data.a.excess_work();
        // Z = (X − W)/ν is not kept.
        vector::set_difference(&mut step, 1.0 / *nu, &x, w);
        let (x_norm, z_norm) = (x.norm(), step.norm());

        // The best y for this Z, and the shortest correction A*u that makes X feasible.
        data.add_slack(-1.0, y, &mut step);
        let excess = gram.solve(run, &data.a.apply(&step));
        vector::axpy(y, -1.0, &excess);
        data.a.add_adjoint(-1.0, &excess, &mut step);
        let primal_residual = data.primal_residual(&x);
        let correction = gram.solve(run, &primal_residual);
        let work = run.tally.work - work_before;

        let dual_distance = step.norm();
        let primal_distance = vector::dot(&primal_residual, &correction).as_f64().max(0.0).sqrt();
        let (primal, dual) = (data.primal_objective(&x), data.dual_objective(y));
        let mut quality = data.quality(primal, dual, &primal_residual, dual_distance);
        let noise = COARSE_NOISE * x_norm.hypot(*nu * z_norm);
        let was_coarse = coarse;
        coarse &= primal_distance.hypot(*nu * dual_distance) > noise
            && quality.errors.worst() > 3.0 * run.tally.target;
        // The trend is of what the iteration does, and not of the floor that single precision puts under it.
        trend.note(quality.errors.worst());
        if was_coarse {
            quality.errors.cone = (noise / (1.0 + x_norm)).max(noise / *nu / (1.0 + z_norm));
        }
        run.tally.steps = Steps { nu: *nu, sigma: 0.0 };
        run.record(Phase::Admm, quality, None, || {
            let mut z = BlockMatrix::zeros(data.cone());
            vector::set_difference(&mut z, 1.0 / *nu, &x, w);
            Point::dense(x.copy(), y.clone(), z)
        })?;
        remaining = work * trend.iterations_to(run.tally.target, LEAST_LEFT);
        let error = quality.errors.worst();
        let by_newton = proximal::expected_work(&data, thin_work, iteration).max(newton_spent);
        let is_ready = error <= READY_ERROR
            || (iteration as f64) * work >= READY_EFFORT * proximal::expected_work(&data, thin_work, 0);
        let has_failed_trial = run.tally.work > trial.work
            && run.tally.least_error > trial.error
            && run.tally.work + work * trend.iterations_to(trial.error, 1.0) > trial_end;
        let is_spent =
            run.tally.work > deadline && remaining > budget.work || iteration >= patience && has_failed_trial;
        if error <= budget.error.max(T::precision())
            || is_spent
            || (iteration >= patience && is_ready && remaining > by_newton)
        {
            break;
        } else if iteration % RAY_INTERVAL == 0 && error > RAY_SUSPICION {
            if data.a.gram().is_direct() {
                run.check_rows()?;
            }
            // On an infeasible problem the steps tend to rays.
            run.try_rays(&step, &correction)?;
            run.try_ray_inside_cone(&correction)?;
        }

        let mut sides = [primal_distance / data.primal_size(x_norm), dual_distance / data.dual_size(z_norm)];
        if iteration >= LONG_RUN && error <= NEARLY_DONE * run.tally.target {
            sides = [quality.errors.eta_p, quality.errors.eta_d];
        }
        let change = penalty.change(sides, [&x, w], *nu, run.tally.least_error > READY_ERROR);
        if change != 1.0 {
            *nu *= change;
            vector::combine(w, change, 1.0 - change, &x);
            anderson.reset();
        }
        vector::scale(&mut step, RELAXATION * *nu);
        data.a.add_adjoint(RELAXATION, &correction, &mut step);
        anderson.advance(w, &step);
    }
    Ok(remaining)
}

/// The logarithm of the least error so far, after each iteration.
#[derive(Default)]
struct Trend(Vec<f64>);

impl Trend {
    fn note(&mut self, error: f64) {
        self.0.push(self.0.last().map_or(error.ln(), |last| last.min(error.ln())));
    }

    /// The iterations to `tolerance`, and to a cut by the factor `least`, at the rate of the last third of them.
    fn iterations_to(&self, tolerance: f64, least: f64) -> f64 {
        let (Some(&now), span) = (self.0.last(), self.0.len() / 3) else { return f64::INFINITY };
        let gained = self.0[self.0.len() - 1 - span] - now;
        if gained > 0.0 {
            (now - tolerance.ln()).max(least.ln()) * span as f64 / gained
        } else {
            f64::INFINITY
        }
    }
}
