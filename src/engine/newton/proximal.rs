//! The default Newton phase: the paper's Newton system, with μ_c and μ_p as proximal terms about the iterate.
//!
//! Each round computes one such direction. Where the full step cuts the residual, that is the round.
//! Elsewhere the round goes on to solve its proximal subproblem: a round of the proximal
//! method of multipliers (Rockafellar, 1976), whose dual function is convex, so that a line search always descends.

use super::direction::{Accuracy, Direction, RightHandSide, SchurSolver};
use super::pair::Pair;
use super::proximal_step::ProximalStep;
use super::subproblem::Subproblem;
use crate::engine::progress::Progress;
use crate::engine::{Flow, Iterate, Run};
use crate::linalg::{Real, vector};
use crate::problem::{Data, NewtonStep, Phase, Point, Steps};

/// The share of the residual that CG may leave.
const FORCING: f64 = 0.1;

/// A step that can be the last aims at this share of the tolerance instead, if that leaves at least the first share of
/// the residual. It leaves at most the second. More accuracy would be wasted, and less would cost a further step.
const LAST_STEP: (f64, [f64; 2]) = (0.7, [0.02, 0.4]);

/// CG's last iterations resolve directions in which the step would overshoot anyway.
const MOST_CG_ITERATIONS: usize = 300;

/// A full step is taken if it cuts the merit by this factor.
const FULL_STEP_GAIN: f64 = 0.8;

/// A failed full step costs an eigendecomposition, so up to this many rounds then go without.
const LONGEST_REST: usize = 4;

/// Rounding in a subproblem may take these shares of the tolerance, or of the merit.
const ROUNDING_SHARES: [f64; 2] = [0.03, 1e-4];

/// A direction for a σ more than this many times the subproblem's is no guide to its solution.
const MOST_MISMATCH: f64 = 4.0;

/// The most steps on one subproblem.
const MOST_STEPS: usize = 15;

/// Steps in which the merit may fail to halve: before subproblems are solved strictly, and in all.
const PATIENCE: [usize; 2] = [30, 120];

/// A phase may overrun its budget by this share, if the pace of its last round then reaches the tolerance.
const OVERRUN: f64 = 0.5;

/// A phase typically takes this many eigendecompositions and CG iterations, and more of the latter for
/// each iteration that ADMM has needed, since degeneracy slows both.
const TYPICAL_STEPS: f64 = 20.0;
const TYPICAL_CG: f64 = 300.0;
const CG_PER_ADMM_ITERATION: f64 = 6.0;

/// What a Newton phase is expected to cost, given Σ n²r over the blocks, with r the rank of X or of Z.
pub fn expected_work<T: Real>(data: &Data<'_, T>, thin_work: f64, admm_iterations: usize) -> f64 {
    let rank = (thin_work / data.cone().stored() as f64) as usize;
    let product =
        8.0 * thin_work + 100.0 * data.cone().stored() as f64 + 2.0 * data.a.transform_product_work(rank);
    TYPICAL_STEPS * data.step_work() + (TYPICAL_CG + CG_PER_ADMM_ITERATION * admm_iterations as f64) * product
}

/// Runs until the solve ends. If progress stops, or `budget` flops are spent with no end in sight, it returns
/// the iterate.
pub fn run<T: Real>(
    run: &mut Run<'_, T>,
    schur_solver: &mut SchurSolver<'_, T>,
    start: Iterate<T>,
    least_sigma: f64,
    budget: f64,
) -> Flow<Iterate<T>> {
    run.before_eigendecomposition()?;
    run.check_rows()?;
    let (data, deadline, mut progress) = (run.data, run.tally.work + budget, Progress::new());
    let proximal = ProximalStep::new(start.nu, least_sigma);
    let mut now = Pair::new(&data, start, 0.0)?;
    let mut newton =
        Rounds { run, schur_solver, data, proximal, rest: 0, next_rest: 1, has_stepped_fully: false };
    let (mut last_merit, mut last_work) = (0.0, 0.0);
    while newton.run.newton_iterations_left() > 0 {
        let (merit, work) = (now.merit(proximal.nu), newton.run.tally.work);
        let idle = progress.idle_steps(merit, newton.run.tally.report.newton_iterations);
        let is_nearly_done = || {
            let rounds = (1.0 / newton.target_share(&now)).log(last_merit / merit).ceil().max(1.0);
            merit < last_merit && work + rounds * (work - last_work) <= deadline + OVERRUN * budget
        };
        if idle > PATIENCE[1] || (work >= deadline && !is_nearly_done()) {
            break;
        }
        (last_merit, last_work) = (merit, work);
        let step = newton.direction(&mut now, merit)?;
        let full = newton.full_step(&now, &step, merit)?;
        newton.has_stepped_fully = full.is_some();
        now = match full {
            Some(next) => next,
            None => newton.solve_subproblem(now, step, idle > PATIENCE[0])?,
        };
    }
    Ok(Iterate::new(now.x, now.y, &now.z, proximal.nu))
}

fn accuracy(residual: f64) -> Accuracy {
    Accuracy { residual, iterations: MOST_CG_ITERATIONS }
}

struct Rounds<'r, 'a, 't, T: Real> {
    run: &'r mut Run<'a, T>,
    schur_solver: &'r mut SchurSolver<'t, T>,
    data: Data<'a, T>,
    proximal: ProximalStep,
    /// Rounds in which not to try the full step, and how many they will be after its next failure.
    rest: usize,
    next_rest: usize,
    /// Whether the last round was a full step.
    has_stepped_fully: bool,
}

impl<'a, T: Real> Rounds<'_, 'a, '_, T> {
    fn direction(&mut self, at: &mut Pair<T>, merit: f64) -> Flow<Direction<T>> {
        if at.nu > self.proximal.sigma {
            at.rebalance(self.proximal.nu);
        }
        let mut r2 = at.z.clone();
        self.data.add_slack(-1.0, &at.y, &mut r2);
        let rhs = RightHandSide { r1: at.primal_residual.clone(), r2, r3: None };
        let (share, [least, most]) = LAST_STEP;
        let enough = share * self.target_share(at);
        let forcing = if self.has_stepped_fully && enough >= least { enough.min(most) } else { FORCING };
        self.schur_solver.direction(
            self.run,
            at.schur(&self.data, self.proximal),
            rhs,
            accuracy(forcing * merit),
        )
    }

    /// The error that ends the solve, as a share of the one at `at`.
    fn target_share(&self, at: &Pair<T>) -> f64 {
        self.run.tally.target / at.quality(&self.data).errors.worst()
    }

    /// The full primal-dual step, if it is worth trying and cuts the merit.
    fn full_step(&mut self, from: &Pair<T>, step: &Direction<T>, merit: f64) -> Flow<Option<Pair<T>>> {
        if self.rest > 0 {
            self.rest -= 1;
            return Ok(None);
        }
        self.run.before_eigendecomposition()?;
        let ProximalStep { nu, sigma } = self.proximal;
        let mut next = Iterate::new(from.x.clone(), from.y.clone(), &from.z, nu);
        // The proximal term adds ΔX/σ to ΔZ.
        vector::axpy(&mut next.w, 1.0 - nu / sigma, &step.x);
        vector::axpy(&mut next.w, -nu, &step.z);
        vector::axpy(&mut next.y, 1.0, &step.y);
        let next = Pair::new(&self.data, next, 0.0)?;
        if next.merit(nu) >= FULL_STEP_GAIN * merit {
            (self.rest, self.next_rest) = (self.next_rest, (2 * self.next_rest).min(LONGEST_REST));
            return Ok(None);
        }
        self.next_rest = 1;
        self.record(&next, 1.0, step.cg_iterations)?;
        if step.accurate {
            self.proximal.grow_after_full_step::<T>(step.x.norm(), next.merit(nu));
        }
        Ok(Some(next))
    }

    fn solve_subproblem(&mut self, centre: Pair<T>, step: Direction<T>, strict: bool) -> Flow<Pair<T>> {
        let (data, tolerance, first_cg) = (self.data, self.run.tally.target, step.cg_iterations);
        let mut accurate = step.accurate;
        let (subproblem, y) = self.pose_subproblem(centre, step);
        let mut at = subproblem.evaluate(self.run, y)?;
        self.record(&at.pair, 1.0, first_cg)?;
        let mut steps = 0;
        while steps < MOST_STEPS
            && self.run.newton_iterations_left() > 0
            && !subproblem.is_solved(&at, strict, tolerance)
        {
            let (system, accuracy) =
                (at.pair.schur(&data, self.proximal), accuracy(FORCING * data.row_scaled_norm(&at.descent)));
            let step = self.schur_solver.solve_schur(self.run, system, at.descent.clone(), accuracy)?;
            let length;
            (at, length) = subproblem.search(self.run, at, &step.y)?;
            self.record(&at.pair, length, step.cg_iterations)?;
            steps += 1;
            accurate &= step.accurate;
        }
        self.proximal.adapt_after_subproblem(steps, accurate);
        Ok(at.pair)
    }

    /// The subproblem about `centre`, and the y to begin it at.
    fn pose_subproblem(&mut self, centre: Pair<T>, step: Direction<T>) -> (Subproblem<'a, T>, Vec<T>) {
        let (data, ProximalStep { nu, sigma }) = (self.data, self.proximal);
        let (merit, goal) = (centre.merit(nu), self.run.tally.target * data.primal_size(centre.x.norm()));
        // W = X̄ − σZ carries a rounding error of σ‖Z‖ times the precision into X.
        let most =
            (ROUNDING_SHARES[0] * goal).max(ROUNDING_SHARES[1] * merit) / (T::precision() * centre.z.norm());
        self.proximal.sigma = sigma.min(most).max(nu);
        let epsilon = self.run.settings.smoothing * merit * (self.proximal.sigma / nu)
            / (data.cone().order() as f64).sqrt();
        let mut y = centre.y.clone();
        if sigma <= MOST_MISMATCH * most {
            vector::axpy(&mut y, 1.0, &step.y);
        }
        (Subproblem { data, x_centre: centre.x, y_centre: centre.y, proximal: self.proximal, epsilon }, y)
    }

    fn record(&mut self, at: &Pair<T>, step_length: f64, cg_iterations: usize) -> Flow {
        let (unit, ProximalStep { nu, sigma }, quality) =
            (self.data.x_unit, self.proximal, at.quality(&self.data));
        let (epsilon, merit) = (at.huber.epsilon().as_f64() / unit, (at.merit(nu) / unit).powi(2));
        let step = NewtonStep { epsilon, merit, step_length, cg_iterations, rank: at.spectrum.rank() };
        let point = || Point::dense(at.x.copy(), at.y.clone(), at.z.copy());
        self.run.tally.steps = Steps { nu, sigma };
        self.run.record(Phase::Newton, quality, Some(step), point)?;
        if self.run.is_diverging(&quality) { self.run.try_rays(&at.x, &at.y) } else { Ok(()) }
    }
}
