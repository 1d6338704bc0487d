//! Which form of a problem the engines work on: what each form should cost, and the interior start's own.

use super::driver::Driver;
use super::plan::Driven;
use crate::engine::{Admm, Engine, Flow, Interior, Run, Stop};
use crate::linalg::Real;
use crate::presolve::{self, Layer, Stack};
use crate::problem::{Data, Errors, Phase, Point};
use std::borrow::Cow;

/// ADMM's expected work counts this many times, since it may well not finish.
const ADMM_RISK: f64 = 3.0;

/// The most that a form may cost as a share of the plain one: decomposed, which is worse conditioned, with its rows
/// summed, and on a face, which is better conditioned.
const DECOMPOSED_SHARE: f64 = 0.6;
const SUMMED_SHARE: f64 = 0.8;
const ON_FACE_SHARE: f64 = 1.5;

/// A symmetry shrinks the Newton system alone, so it is looked for if that takes this share of an iteration.
const LEAST_SYSTEM_SHARE: f64 = 0.4;

/// A point whose residuals and gap are below this shows the size and the shape of a solution. It need not be in the cone.
const TELLING: f64 = 0.1;

/// The flops that may be spent on a point once the time is up.
const LATE_WORK: f64 = 3e10;

/// The work of the cheaper way to solve a problem, or a lower bound on it that is above `bar`.
pub fn appraise<T: Real>(data: &Data<'_, T>, bar: f64) -> f64 {
    let by_admm = Admm::default().expected_work(data).map(|work| ADMM_RISK * work);
    // The analysis is spared where it cannot change the answer.
    let least = Interior::least_work(data);
    if least > bar && by_admm.is_none_or(|work| work > bar) {
        return by_admm.map_or(least, |work| work.min(least));
    }
    if let Some(work) = by_admm.filter(|&work| work < least).map(|work| work + Admm::gram_work(data))
        && (work <= least || least > bar)
    {
        return work.min(least);
    }
    let by_interior = Interior.expected_work(data).unwrap_or(f64::INFINITY);
    by_admm
        .filter(|&work| work < by_interior)
        .map_or(by_interior, |work| by_interior.min(work + Admm::gram_work(data)))
}

/// Has `follow` run the interior start. With no point of its own to go on from, that first begins around the best point of
/// the other engines, if it shows where a solution is, or else close to the data's size.
/// The lift from a face needs a path that has come from far inside.
pub fn follow_path<T: Real>(
    run: &mut Driven<'_, '_, T>,
    from: Option<Point<T>>,
    mut follow: impl FnMut(&mut Driven<'_, '_, T>, Option<Point<T>>) -> Flow,
) -> Flow {
    let best = run.monitor.records.best.as_ref().filter(|best| best.phase != Some(Phase::Interior));
    let is_telling = best.is_some_and(|best| {
        Errors { cone: 0.0, componentwise: 0.0, ..best.quality.errors }.worst() <= TELLING
    });
    let close = (from.is_none() && !run.monitor.stack.is_on_face()).then(|| {
        let best = is_telling.then(|| run.monitor.best_point()).flatten();
        best.and_then(|point| Interior::around(&run.data, point))
            .or_else(|| Interior::close_beginning(&run.data))
    });
    if let Some(close) = close.flatten() {
        match follow(run, Some(close)) {
            Ok(()) | Err(Stop::Breakdown) if run.start_iterations_left() > 0 => {
                run.monitor.measure_leading()?
            }
            ended => return ended,
        }
        run.tally.least_error = f64::INFINITY;
    }
    follow(run, from)
}

/// A form for the interior start alone: the other engines would gain nothing by it, or lose their structure.
pub struct Reshaped<T: Real> {
    layer: Layer<'static, T>,
    pub work: f64,
}

impl<T: Real> Reshaped<T> {
    /// If its work is at most `share` of that on `data` itself, which is not analysed where a bound decides.
    fn new(data: &Data<'_, T>, layer: Layer<'static, T>, share: f64) -> Option<Self> {
        let work = Interior.expected_work(&layer.data(data))?;
        let pays = work <= share * Interior::least_work(data)
            || Interior.expected_work(data).is_none_or(|own| work <= share * own);
        pays.then_some(Self { layer, work })
    }

    /// Into cliques, if that pays.
    pub fn decomposed(data: &Data<'_, T>) -> Option<Self> {
        Self::new(data, presolve::chordal(data)?, DECOMPOSED_SHARE)
    }

    /// With the rows of a symmetry summed, if that pays.
    pub fn summed(data: &Data<'_, T>) -> Option<Self> {
        (Interior::system_share(data) >= LEAST_SYSTEM_SHARE).then_some(())?;
        Self::new(data, presolve::symmetry(data)?, SUMMED_SHARE)
    }

    /// On the face that semidefinite rows expose, if that is not much dearer.
    pub fn on_face(data: &Data<'_, T>) -> Option<Self> {
        Self::new(data, presolve::semidefinite_rows(data)?, ON_FACE_SHARE)
    }

    /// Runs from a beginning of its own, or from an interior point of the outer problem.
    pub fn run(self, outer: &mut Driven<'_, '_, T>, from: Option<Point<T>>) -> Flow {
        within(&self.layer, outer, from, |run, from| {
            follow_path(run, from, |run, from| Interior::run_until(run, from, 0.0).map(drop))
        })
    }
}

/// Runs `body` on a form of the problem, from a point of the outer one. What it finds is left with the records.
pub fn within<T: Real>(
    layer: &Layer<'_, T>,
    outer: &mut Driven<'_, '_, T>,
    from: Option<Point<T>>,
    body: impl FnOnce(&mut Driven<'_, '_, T>, Option<Point<T>>) -> Flow,
) -> Flow {
    let from =
        from.map(|point| Stack::new(outer.data, 0.0).with(layer).carry_in(Cow::Owned(point)).into_owned());
    let stack = outer.monitor.stack.clone().with(layer);
    let (data, target, settings) = (stack.data(), outer.tally.target, outer.settings);
    let mut run =
        Run { data, settings, tally: outer.tally, monitor: Driver::new(outer.monitor.records, stack) };
    let ended = body(&mut run, from);
    // Lifting and judging a large matrix hear no alarm, so they are not begun after it if there is another point.
    let is_late =
        data.a.alarm.rings() && outer.data.eigen_work() > LATE_WORK && run.monitor.records.best.is_some();
    let measured = if is_late || matches!(ended, Err(Stop::Settled(_))) {
        Ok(())
    } else {
        run.monitor.measure_leading()
    };
    outer.tally.target = target;
    match (ended, measured) {
        (_, Err(Stop::Settled(verdict))) => Err(Stop::Settled(verdict)),
        (Err(Stop::Misled), _) => Ok(()),
        (ended, _) => ended,
    }
}
