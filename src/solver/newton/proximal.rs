//! The default variant: the paper's Newton system, with μ_c and μ_p as proximal terms about the iterate.
//!
//! Each round computes one such direction. Where the full step cuts the residual, that is the round.
//! Elsewhere the round goes on to solve its proximal subproblem, which is convex and always gives way.

use super::direction::{Accuracy, Direction, RightHandSide, Tools};
use super::pair::Pair;
use super::subproblem::Subproblem;
use crate::linalg::{Real, vector};
use crate::solver::checkpoint::Steps;
use crate::solver::data::Data;
use crate::solver::point::{Iterate, Point};
use crate::solver::run::{Flow, Run};
use crate::solver::{NewtonStep, Phase};

/// σ/ν at first. ADMM is about one step of the method with σ = ν.
const FIRST_STRETCH: f64 = 3.0;

/// μ_p as a multiple of ν²/σ, which would hold y as tightly as X.
const DUAL_PROXIMITY: f64 = 0.03;

/// ε as a share of a typical eigenvalue of the change in X. More smoothing biases the subproblem.
const SMOOTHING: f64 = 0.01;

/// The share of the residual that CG may leave.
const FORCING: f64 = 0.1;

/// CG's last iterations resolve directions in which the step would overshoot anyway.
const MOST_CG_ITERATIONS: usize = 300;

/// A full step is taken if it cuts the merit by this factor.
const FULL_STEP_GAIN: f64 = 0.8;

/// A failed full step costs an eigendecomposition, so up to this many rounds then go without.
const LONGEST_REST: usize = 4;

/// The share of the tolerance that rounding in a subproblem may take.
const ROUNDING_SHARE: f64 = 0.03;

/// The most steps on one subproblem.
const MOST_STEPS: usize = 15;

/// Steps in which the merit may fail to halve.
const PATIENCE: usize = 120;

/// A phase typically takes this many eigendecompositions…
const TYPICAL_STEPS: f64 = 20.0;

/// …and this many CG iterations…
const TYPICAL_CG: f64 = 300.0;

/// …and these for each iteration that ADMM has needed, since degeneracy slows both.
const CG_PER_ADMM_ITERATION: f64 = 6.0;

/// The factor for σ after a subproblem that took at most so many steps. After more, σ is halved.
const GROWTH: [(usize, f64); 3] = [(3, 2.5), (8, 2.0), (MOST_STEPS - 1, 1.0)];

/// The factor for σ after a full step whose residual the proximal term explains in part, or wholly.
const FULL_STEP_GROWTH: [f64; 2] = [4.0, 8.0];

/// What a Newton phase is expected to cost, given Σ n²r over the blocks, with r the rank of X or of Z.
pub fn expected_work<T: Real>(data: &Data<'_, T>, thin_work: f64, admm_iterations: usize) -> f64 {
    let product = 8.0 * thin_work + 100.0 * data.cone().stored() as f64;
    TYPICAL_STEPS * data.eigen_work()
        + (TYPICAL_CG + CG_PER_ADMM_ITERATION * admm_iterations as f64) * product
}

/// Runs until the solve ends, or until progress stops or `budget` flops are spent. Then returns the iterate.
pub fn run<T: Real>(
    run: &mut Run<'_, T>,
    tools: &mut Tools<'_, T>,
    start: Iterate<T>,
    budget: f64,
) -> Flow<Iterate<T>> {
    run.before_eigendecomposition()?;
    run.check_rows()?;
    let (data, deadline) = (run.data, run.work + budget);
    let mut now = Pair::new(&data, start, 0.0)?;
    let mut newton = Newton::new(run, tools, &now);
    let mut progress = Progress { merit: f64::INFINITY, steps: 0 };
    while newton.run.newton_iterations_left() > 0 && newton.run.work < deadline {
        let merit = now.merit(newton.balance);
        if progress.has_stopped(merit, newton.run.report.newton_iterations) {
            break;
        }
        let step = newton.direction(&mut now, merit)?;
        now = match newton.full_step(&now, &step, merit)? {
            Some(next) => next,
            None => newton.solve_subproblem(
                now,
                step,
                merit,
                progress.is_slow(newton.run.report.newton_iterations),
            )?,
        };
    }
    Ok(Iterate::new(now.x, now.y, &now.z, newton.balance))
}

struct Progress {
    merit: f64,
    steps: usize,
}

impl Progress {
    fn is_slow(&self, steps: usize) -> bool {
        steps > self.steps + PATIENCE / 4
    }

    fn has_stopped(&mut self, merit: f64, steps: usize) -> bool {
        if merit < 0.5 * self.merit {
            *self = Self { merit, steps };
        }
        steps > self.steps + PATIENCE
    }
}

struct Newton<'r, 'a, 't, T: Real> {
    run: &'r mut Run<'a, T>,
    tools: &'r mut Tools<'t, T>,
    data: Data<'a, T>,
    /// The ν that gives X and Z the same weight.
    balance: f64,
    /// The size of X.
    size: f64,
    /// The proximal step: ν/μ_c in the paper's terms.
    sigma: f64,
    /// Rounds in which not to try the full step, and how many they will be after its next failure.
    rest: (usize, usize),
}

impl<'r, 'a, 't, T: Real> Newton<'r, 'a, 't, T> {
    fn new(run: &'r mut Run<'a, T>, tools: &'r mut Tools<'t, T>, start: &Pair<T>) -> Self {
        let (data, size) = (run.data, start.x.norm().max(run.data.x_unit));
        let (balance, resumed) = (start.nu, std::mem::take(&mut run.resumed_sigma));
        Self { run, tools, data, balance, size, sigma: resumed.max(FIRST_STRETCH * balance), rest: (0, 1) }
    }

    fn mu_p(&self) -> f64 {
        DUAL_PROXIMITY * self.balance * self.balance / self.sigma
    }

    fn accuracy(residual: f64) -> Accuracy {
        Accuracy { residual: FORCING * residual, iterations: MOST_CG_ITERATIONS }
    }

    fn direction(&mut self, at: &mut Pair<T>, merit: f64) -> Flow<Direction<T>> {
        if at.nu > self.sigma {
            at.rebalance(self.balance);
        }
        let mut r2 = at.z.clone();
        self.data.add_slack(-1.0, &at.y, &mut r2);
        let rhs = RightHandSide { r1: at.primal_residual.clone(), r2, r3: None };
        self.tools.direction(
            self.run,
            at.schur(&self.data, self.sigma, self.mu_p()),
            rhs,
            Self::accuracy(merit),
        )
    }

    /// The full primal-dual step, if it is worth trying and cuts the merit.
    fn full_step(&mut self, from: &Pair<T>, step: &Direction<T>, merit: f64) -> Flow<Option<Pair<T>>> {
        if self.rest.0 > 0 {
            self.rest.0 -= 1;
            return Ok(None);
        }
        self.run.before_eigendecomposition()?;
        let mut next = Iterate::new(from.x.clone(), from.y.clone(), &from.z, self.balance);
        // The proximal term adds ΔX/σ to ΔZ.
        vector::axpy(&mut next.w, 1.0 - self.balance / self.sigma, &step.x);
        vector::axpy(&mut next.w, -self.balance, &step.z);
        vector::axpy(&mut next.y, 1.0, &step.y);
        let next = Pair::new(&self.data, next, 0.0)?;
        let reached = next.merit(self.balance);
        if reached >= FULL_STEP_GAIN * merit {
            self.rest = (self.rest.1, (2 * self.rest.1).min(LONGEST_REST));
            return Ok(None);
        }
        self.rest = (0, 1);
        self.record(&next, 1.0, step.cg_iterations)?;
        let held_back = step.x.norm() * self.balance / self.sigma / reached;
        if step.accurate && held_back > 0.3 {
            self.sigma = (self.sigma * FULL_STEP_GROWTH[usize::from(held_back > 0.9)])
                .min(self.balance * T::precision().powf(-0.6));
        }
        Ok(Some(next))
    }

    fn solve_subproblem(
        &mut self,
        centre: Pair<T>,
        step: Direction<T>,
        merit: f64,
        strictly: bool,
    ) -> Flow<Pair<T>> {
        let (data, tolerance) = (self.data, self.run.settings.tolerance);
        // W = X̄ − σZ carries a rounding error of σ‖Z‖ times the precision into X.
        let most =
            (ROUNDING_SHARE * tolerance * self.size).max(1e-4 * merit) / (T::precision() * centre.z.norm());
        let overshoots = self.sigma > 4.0 * most;
        self.sigma = self.sigma.min(most).max(self.balance);
        let (sigma, stretch) = (self.sigma, self.sigma / self.balance);
        let epsilon = SMOOTHING * merit * stretch / (data.cone().order() as f64).sqrt();
        let mut y = centre.y.clone();
        vector::axpy(&mut y, if overshoots { 0.0 } else { 1.0 }, &step.y);
        let (first_cg, Pair { x: x_centre, y: y_centre, .. }) = ({ step }.cg_iterations, { centre });
        let subproblem = Subproblem { data, x_centre, y_centre, sigma, mu_p: self.mu_p(), epsilon };
        let mut at = subproblem.evaluate(self.run, y)?;
        self.record(&at.pair, 1.0, first_cg)?;
        // The strict leeway is that under which the rounds provably converge; the loose one is faster.
        let leeway = if strictly { 0.5 * DUAL_PROXIMITY.sqrt() } else { stretch.sqrt() };
        let mut steps = 0;
        while steps < MOST_STEPS && self.run.newton_iterations_left() > 0 {
            let (gradient, errors) = (data.primal_distance(&at.descent), at.pair.quality(&data).errors);
            let can_finish = errors.eta_d <= tolerance
                && errors.eta_p > tolerance
                && gradient > 0.5 * at.pair.primal_distance;
            if gradient <= leeway * self.balance * at.pair.dual_distance && !can_finish
                || gradient <= 0.1 * at.pair.primal_distance
            {
                break;
            }
            let (system, accuracy) = (
                at.pair.schur(&data, sigma, subproblem.mu_p),
                Self::accuracy(data.row_scaled_norm(&at.descent)),
            );
            let step = self.tools.solve_schur(self.run, system, at.descent.clone(), accuracy)?;
            let length;
            (at, length) = subproblem.search(self.run, at, &step.y)?;
            self.record(&at.pair, length, step.cg_iterations)?;
            steps += 1;
        }
        self.sigma *= GROWTH.iter().find(|&&(most, _)| steps <= most).map_or(0.5, |&(_, factor)| factor);
        Ok(at.pair)
    }

    fn record(&mut self, at: &Pair<T>, step_length: f64, cg_iterations: usize) -> Flow {
        let unit = self.data.x_unit;
        let (epsilon, merit) = (at.huber.epsilon().as_f64() / unit, (at.merit(self.balance) / unit).powi(2));
        let step = NewtonStep { epsilon, merit, step_length, cg_iterations, rank: at.spectrum.rank() };
        let point = || Point::dense(at.x.clone(), at.y.clone(), at.z.clone());
        let quality = at.quality(&self.data);
        self.run.steps = Steps { nu: self.balance, sigma: self.sigma };
        self.run.record(Phase::Newton, quality, Some(step), point)?;
        if self.run.is_diverging(&quality) { self.run.try_rays(&at.x, &at.y) } else { Ok(()) }
    }
}
