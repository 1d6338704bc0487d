//! What drives the methods: limits, the observer, the counts, and the best point seen.

mod saving;

pub use saving::Saver;

use super::checkpoint::Steps;
use super::data::{Data, Quality};
use super::measure::measure;
use super::point::{Iterate, Point};
use super::rays;
use super::reduction::Reduction;
use super::{Iteration, NewtonStep, Phase, Report, Settings, Solution, Status};
use crate::cone::BlockMatrix;
use crate::linalg::parallel::Vigil;
use crate::linalg::{Breakdown, Real, vector};
use std::ops::ControlFlow;
use std::time::Instant;

/// A cone with fewer numbers has little work for a second thread.
const LEAST_SHARED: usize = 10_000;

/// `Err` ends the whole solve with that status, `Solved` included.
pub type Flow<V = ()> = Result<V, Status>;

pub type Observer<'a> = &'a mut (dyn FnMut(&Iteration) -> ControlFlow<()> + Send);

impl From<Breakdown> for Status {
    fn from(_: Breakdown) -> Self {
        Self::NumericalError
    }
}

struct Best<T> {
    point: Point<T>,
    quality: Quality,
    measured: bool,
    phase: Option<Phase>,
}

pub struct Run<'a, T: Real> {
    pub data: Data<'a, T>,
    pub settings: &'a Settings,
    pub report: Report,
    /// Modelled flops so far. Choices rest on this and never on the clock, so that they can be repeated.
    pub work: f64,
    /// The running method's parameters, for checkpoints.
    pub steps: Steps,
    /// The σ with which the next Newton phase goes on, or zero.
    pub resumed_sigma: f64,
    pub saver: Option<Saver<'a, T>>,
    /// The user's problem, if `data` is a reduction of it.
    original: Option<(Data<'a, T>, &'a Reduction<T>)>,
    vigil: Vigil,
    last_saved: Instant,
    began: Instant,
    observer: Observer<'a>,
    best: Option<Best<T>>,
    phase: Option<Phase>,
    rows_checked: bool,
}

impl<'a, T: Real> Run<'a, T> {
    pub fn new(data: Data<'a, T>, settings: &'a Settings, began: Instant, observer: Observer<'a>) -> Self {
        Self {
            data,
            settings,
            report: Report::empty(),
            work: 0.0,
            steps: Steps::default(),
            resumed_sigma: 0.0,
            saver: None,
            vigil: Vigil::default(),
            original: None,
            last_saved: began,
            began,
            observer,
            best: None,
            phase: None,
            rows_checked: false,
        }
    }

    /// Goes on with `reduced`, while points are still judged, saved and returned as the user's.
    pub fn reduce(&mut self, reduced: Data<'a, T>, reduction: &'a Reduction<T>) {
        self.original = Some((std::mem::replace(&mut self.data, reduced), reduction));
        // Restricting changes the point, so what was measured no longer holds.
        self.best
            .iter_mut()
            .for_each(|best| (best.point, best.measured) = (reduction.restrict(&best.point), false));
    }

    fn user_data(&self) -> Data<'a, T> {
        self.original.map_or(self.data, |(data, _)| data)
    }

    fn user_point(&self, point: Point<T>) -> Point<T> {
        self.original.map(|(_, reduction)| reduction.expand(&point)).unwrap_or(point)
    }

    fn measure(&self, point: &Point<T>) -> Result<Quality, Breakdown> {
        let expanded = self.original.map(|(_, reduction)| reduction.expand(point));
        measure(&self.user_data(), expanded.as_ref().unwrap_or(point), self.settings.tolerance)
    }

    /// Ends the solve if it is cancelled, or its time is up.
    pub fn check_clock(&self) -> Flow {
        match self.data.a.alarm {
            alarm if !alarm.rings() => Ok(()),
            alarm if alarm.is_cancelled() => Err(Status::Interrupted),
            _ => Err(Status::TimeLimit),
        }
    }

    /// Books an eigendecomposition, unless the time is up.
    pub fn before_eigendecomposition(&mut self) -> Flow {
        self.work += self.data.eigen_work();
        self.check_clock()
    }

    pub fn start_iterations_left(&self) -> usize {
        self.settings.start_iterations.unwrap_or(usize::MAX).saturating_sub(self.report.start_iterations)
    }

    pub fn newton_iterations_left(&self) -> usize {
        self.settings.newton_iterations.saturating_sub(self.report.newton_iterations)
    }

    /// The worst error of the best point so far.
    pub fn best_error(&self) -> f64 {
        self.best.as_ref().map_or(f64::INFINITY, |best| best.quality.errors.worst())
    }

    /// Books an iteration, whose point is built only if `estimate` makes it the best so far.
    pub fn record(
        &mut self,
        phase: Phase,
        estimate: Quality,
        newton: Option<NewtonStep>,
        point: impl Fn() -> Point<T>,
    ) -> Flow {
        if self.data.cone().stored() >= LEAST_SHARED {
            self.vigil.renew();
        }
        self.phase = Some(phase);
        if phase == Phase::Newton {
            self.report.newton_iterations += 1;
        } else {
            self.report.start_iterations += 1;
            self.report.start = Some(phase);
        }
        let verdict = (self.observer)(&Iteration {
            number: self.report.start_iterations + self.report.newton_iterations,
            phase,
            seconds: self.began.elapsed().as_secs_f64(),
            primal_objective: self.data.sign * estimate.primal,
            dual_objective: self.data.sign * estimate.dual,
            errors: estimate.errors,
            newton,
        });
        self.offer(Some(phase), estimate, &point)?;
        self.save_if_due(phase, estimate.errors.worst(), point);
        if verdict.is_break() { Err(Status::Interrupted) } else { self.check_clock() }
    }

    /// Keeps the point if it is the best so far, and ends the solve if it is measured to be good enough.
    pub fn offer(
        &mut self,
        phase: Option<Phase>,
        estimate: Quality,
        point: impl FnOnce() -> Point<T>,
    ) -> Flow {
        let (error, tolerance) = (estimate.errors.worst(), self.settings.tolerance);
        if error.is_infinite() {
            return Err(Status::NumericalError);
        } else if error >= self.best_error() {
            return Ok(());
        } else if error > tolerance {
            // Dropped first, so that two points are never held at once.
            self.best = None;
            self.best = Some(Best { point: point(), quality: estimate, measured: false, phase });
            return Ok(());
        }
        self.adopt(point(), phase)?;
        if self.best_error() <= tolerance { Err(Status::Solved) } else { Ok(()) }
    }

    /// Replaces the best point's estimated errors by measured ones.
    pub fn measure_best(&mut self) -> Flow {
        if let Some(best) = self.best.as_ref().filter(|best| !best.measured) {
            let quality = self.measure(&best.point)?;
            self.best.iter_mut().for_each(|best| (best.quality, best.measured) = (quality, true));
            if quality.errors.worst().is_infinite() {
                return Err(Status::NumericalError);
            }
        }
        if self.best_error() <= self.settings.tolerance { Err(Status::Solved) } else { Ok(()) }
    }

    /// The best point so far, or zero, for a method to go on from. `nu` is as in [`Point::iterate`].
    pub fn best_iterate(&self, nu: f64) -> Iterate<T> {
        self.best
            .as_ref()
            .map_or_else(|| Iterate::zero(&self.data), |best| best.point.iterate(&self.data, nu))
    }

    /// Measures a point from outside, and keeps it if it is the best so far.
    pub fn adopt(&mut self, point: Point<T>, phase: Option<Phase>) -> Result<(), Breakdown> {
        let quality = self.measure(&point)?;
        if quality.errors.worst() < self.best_error() {
            self.best = Some(Best { point, quality, measured: true, phase });
        }
        Ok(())
    }

    /// Ends the solve if `x` or `y` leads to a verified ray.
    pub fn try_rays(&mut self, x: &BlockMatrix<T>, y: &[T]) -> Flow {
        let primal = || Some((Status::PrimalInfeasible, rays::primal_infeasibility(&self.data, y)?));
        let dual = || Some((Status::DualInfeasible, rays::dual_infeasibility(&self.data, x)?));
        let Some((status, point)) = primal().or_else(dual) else { return Ok(()) };
        self.end_with_ray(status, point)
    }

    /// Ends the solve if no X at all satisfies the rows. Only the first call costs anything.
    pub fn check_rows(&mut self) -> Flow {
        if std::mem::replace(&mut self.rows_checked, true) {
            return Ok(());
        }
        rays::contradiction(&self.data).map_or(Ok(()), |ray| self.end_with_ray(Status::PrimalInfeasible, ray))
    }

    fn end_with_ray(&mut self, status: Status, point: Point<T>) -> Flow {
        self.best = Some(Best { point, quality: Quality::default(), measured: false, phase: self.phase });
        Err(status)
    }

    /// Whether an iterate is so much larger than the data suggest that it may be running along a ray.
    pub fn is_diverging(&self, quality: &Quality) -> bool {
        quality.dual.max(-quality.primal) > 1e3 * self.data.x_unit * self.data.z_unit
            && quality.errors.gap > 0.5
    }

    pub fn finish(mut self, status: Status) -> Solution<T> {
        if matches!(status, Status::TimeLimit | Status::IterationLimit | Status::Interrupted) {
            self.save_best();
        }
        let data = self.user_data();
        let mut best = self.best.take().unwrap_or_else(|| Best {
            point: Point::zero(self.data.cone(), data.b.len()),
            quality: Quality::default(),
            measured: false,
            phase: None,
        });
        if !best.measured {
            let unknown = data.quality(f64::NAN, f64::NAN, f64::NAN, f64::NAN);
            best.quality = self.measure(&best.point).unwrap_or(unknown);
        }
        vector::scale(&mut best.point.y, data.sign);
        let point = self.user_point(best.point);
        let report = Report {
            status,
            primal_objective: data.sign * best.quality.primal,
            dual_objective: data.sign * best.quality.dual,
            errors: best.quality.errors,
            found_by: best.phase,
            seconds: self.began.elapsed().as_secs_f64(),
            ..self.report
        };
        Solution { cone: data.cone().clone(), point, report }
    }
}
