//! What an engine sees of the solve that it is part of.

use super::rays;
use crate::cone::BlockMatrix;
use crate::linalg::{Breakdown, Real, watch};
use crate::problem::{Data, NewtonStep, Phase, Point, Quality, Ray, Report, Settings, Steps};
use crate::verify::Verdict;

/// An iterate may be running along a ray once an objective is this many times what the data suggest.
const DIVERGENCE: f64 = 1e3;

/// Why an engine is stopped in the middle of its work.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// The judge has settled the problem.
    Settled(Verdict),
    TimeLimit,
    Interrupted,
    /// A factorisation failed, or a number is not finite. This ends the engine, and not the solve.
    Breakdown,
    /// The presolved problem is solved, and that does not solve the user's. This ends the work on that form.
    Misled,
}

impl From<Breakdown> for Stop {
    fn from(_: Breakdown) -> Self {
        Self::Breakdown
    }
}

pub type Flow<V = ()> = Result<V, Stop>;

/// The books that all engines of a solve share.
pub struct Tally {
    pub report: Report,
    /// Modelled flops so far. Choices rest on this and never on the clock, so that they can be repeated.
    pub work: f64,
    /// The running engine's parameters, for checkpoints.
    pub steps: Steps,
    /// What the engines' own estimates must reach: the tolerance, or less once that has proved too little.
    pub target: f64,
    /// The least estimated error since an engine last began afresh.
    pub least_error: f64,
    rows_checked: bool,
}

impl Tally {
    pub fn new(settings: &Settings) -> Self {
        Self {
            report: Report::empty(),
            work: 0.0,
            steps: Steps::default(),
            target: settings.tolerance,
            least_error: f64::INFINITY,
            rows_checked: false,
        }
    }
}

/// Takes the engines' points and rays, and stops them when the problem is settled.
pub trait Monitor<T: Real> {
    /// Books an iteration, whose point is built only if it is needed.
    fn record(
        &mut self,
        tally: &mut Tally,
        phase: Phase,
        estimate: Quality,
        newton: Option<NewtonStep>,
        point: &dyn Fn() -> Point<T>,
    ) -> Flow;

    fn offer_ray(&mut self, ray: Ray<T>) -> Flow;
}

pub struct Run<'a, T: Real, M: ?Sized = dyn Monitor<T> + 'a> {
    pub data: Data<'a, T>,
    pub settings: &'a Settings,
    pub tally: &'a mut Tally,
    pub monitor: M,
}

impl<T: Real, M: Monitor<T> + ?Sized> Run<'_, T, M> {
    /// Ends the solve if it is cancelled, or its time is up.
    pub fn check_clock(&self) -> Flow {
        match self.data.a.alarm {
            alarm if !alarm.rings() => Ok(()),
            alarm if alarm.is_cancelled() => Err(Stop::Interrupted),
            _ => Err(Stop::TimeLimit),
        }
    }

    /// Books an eigendecomposition, unless the time is up.
    pub(super) fn before_eigendecomposition(&mut self) -> Flow {
        self.tally.work += self.data.step_work();
        self.check_clock()
    }

    pub fn start_iterations_left(&self) -> usize {
        self.settings
            .start_iterations
            .unwrap_or(usize::MAX)
            .saturating_sub(self.tally.report.start_iterations)
    }

    pub fn newton_iterations_left(&self) -> usize {
        self.settings.newton_iterations.saturating_sub(self.tally.report.newton_iterations)
    }

    /// See [`Monitor::record`].
    pub(super) fn record(
        &mut self,
        phase: Phase,
        estimate: Quality,
        newton: Option<NewtonStep>,
        point: impl Fn() -> Point<T>,
    ) -> Flow {
        // An iteration with a kernel that gave up is no iteration.
        if watch::has_cut() {
            return self.check_clock();
        }
        self.monitor.record(self.tally, phase, estimate, newton, &point)?;
        self.check_clock()
    }

    /// Offers the rays that `x` and `y` suggest.
    pub(super) fn try_rays(&mut self, x: &BlockMatrix<T>, y: &[T]) -> Flow {
        rays::near_multipliers(&self.data, y, &mut |ray| self.monitor.offer_ray(ray))?;
        rays::near_direction(&self.data, x, &mut |ray| self.monitor.offer_ray(ray))
    }

    /// Offers a ray that `y` may be far from. It solves with AA\*.
    pub(super) fn try_ray_inside_cone(&mut self, y: &[T]) -> Flow {
        rays::inside_cone(&self.data, y, &mut |ray| self.monitor.offer_ray(ray))
    }

    /// Whether an iterate of this quality may be running along a ray.
    pub(super) fn is_diverging(&self, &Quality { primal, dual, .. }: &Quality) -> bool {
        let is_far = dual.max(-primal) > DIVERGENCE * self.data.x_unit * self.data.z_unit;
        is_far && (primal - dual).abs() > 0.5 * (primal.abs() + dual.abs())
    }

    /// Ends the solve if no X at all satisfies the rows. Only the first call costs anything.
    pub(super) fn check_rows(&mut self) -> Flow {
        if std::mem::replace(&mut self.tally.rows_checked, true) {
            return Ok(());
        }
        rays::of_contradiction(&self.data, &mut |ray| self.monitor.offer_ray(ray))
    }
}
