//! Which engine runs when: a list of stages. Costs are modelled flops, so the same input gets the same plan.

mod stages;
mod tasks;

use super::driver::Driver;
use super::forms::{Reshaped, within};
use crate::engine::{Admm, Engine, Factored, Flow, Interior, Newton, Origin, Run, SchurSolver, Stop};
use crate::linalg::Real;
use crate::problem::{Method, Phase, Point, Start, Steps};
use stages::{Entry, Stage, Task};
use tasks::{alternate, run_inside};

/// The error from which Newton takes over a start that has not finished.
const NEAR: f64 = 1e-4;

/// A point with a smaller error is sound: a better beginning than zero, even for Newton.
const SOUND: f64 = 1e-2;

/// Stands for any error at all.
const ANY: f64 = f64::INFINITY;

/// ADMM that has no sound point in sight after this share of the interior start's cost gives way to that start.
const FAIR_TRIAL: f64 = 0.03;

/// A start leaves a user's plug-ins at least this factor of the error to work on.
const LEFT_TO_PLUG_INS: f64 = 100.0;

pub type Driven<'r, 'a, T> = Run<'r, T, Driver<'r, 'a, T>>;

/// A warm start, or a checkpoint with the phase that left it.
pub struct Beginning<T> {
    pub point: Point<T>,
    pub phase: Option<Phase>,
    pub steps: Steps,
    /// A better point that the checkpoint holds, and who found it.
    pub best: Option<(Point<T>, Option<Phase>)>,
}

/// The forms of its own that the interior start may have. Each allows those before it.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
pub enum Forms {
    None,
    /// With the rows of a symmetry summed.
    Summed,
    /// Also in cliques, or on a face.
    All,
}

pub struct Engines<'e, 's, T: Real> {
    admm: Admm,
    factored: &'e mut Factored<T>,
    interior: Interior,
    /// A form that suits that engine better, once one has been looked for.
    reshaped: Option<Reshaped<T>>,
    forms: Forms,
    newton: Newton<'e, 's, T>,
    /// Whether Newton should run even where a start could finish alone.
    has_plug_ins: bool,
    /// Whether the factored engine is yet to be tried.
    may_factor: bool,
    /// Whether its variant for bounds on entries is.
    may_project: bool,
    has_alternated: bool,
}

impl<'e, 's, T: Real> Engines<'e, 's, T> {
    pub fn new(
        factored: &'e mut Factored<T>,
        schur_solver: &'e mut SchurSolver<'s, T>,
        has_plug_ins: bool,
        forms: Forms,
    ) -> Self {
        Self {
            admm: Admm::default(),
            factored,
            interior: Interior,
            reshaped: None,
            forms,
            newton: Newton(schur_solver),
            has_plug_ins,
            may_factor: false,
            may_project: false,
            has_alternated: false,
        }
    }

    /// Whether the choice of engines is the plan's alone.
    fn is_open(&self, run: &Driven<'_, '_, T>) -> bool {
        run.settings.start == Start::Auto && !self.has_plug_ins
    }

    /// The error at which a start gives way to Newton though it could go on.
    fn hand_over_error(&self, run: &Driven<'_, '_, T>) -> f64 {
        if self.has_plug_ins { (LEFT_TO_PLUG_INS * run.settings.tolerance).clamp(NEAR, SOUND) } else { 0.0 }
    }

    fn get(&mut self, phase: Phase) -> &mut dyn Engine<T> {
        match phase {
            Phase::Admm => &mut self.admm,
            Phase::Factored => self.factored,
            Phase::Interior => &mut self.interior,
            Phase::Newton => &mut self.newton,
        }
    }
}

/// Goes through the stages until the problem is settled, a limit is reached, or none is left.
pub fn follow<T: Real>(
    run: &mut Driven<'_, '_, T>,
    mut engines: Engines<'_, '_, T>,
    beginning: Option<Beginning<T>>,
    thin_only: bool,
) -> Flow {
    run.tally.least_error = if beginning.is_some() { run.monitor.records.best_error() } else { ANY };
    let resumed = beginning.as_ref().and_then(|given| given.phase);
    let (data, start) = (run.data, run.settings.start);
    let is_wanted =
        thin_only || start == Start::Factored || (start == Start::Auto && Factored::may_pay_embedded(&data));
    let embedded = (data.cone().is_complex() && is_wanted).then(|| crate::presolve::embed(&data)).flatten();
    let for_factors = embedded.as_ref().map_or(data, |layer| layer.data(&data));
    let (stages, mut has_sequel) = match &run.settings.method {
        _ if thin_only => (vec![stages::stage(Task::Run(Phase::Factored), Entry::Anywhere, ANY, 0.0)], false),
        Method::Paper(parameters) => (stages::of_paper(run, &mut engines, parameters), false),
        Method::Proximal => (stages::opening(run, &for_factors, &mut engines, resumed), true),
    };
    let mut stages = stages.into_iter();
    let mut handed = beginning.map(|given| Origin::Point(given.point, given.steps));
    let (mut ending, mut began_afresh) = (Ok(()), false);
    loop {
        if stages.len() == 0 && std::mem::take(&mut has_sequel) {
            stages = stages::sequel(run, &mut engines, resumed).into_iter();
        }
        let Some(Stage { task, entry, mut budget, hands_on_below }) = stages.next() else { return ending };
        let origin = handed.take().filter(|_| matches!(entry, Entry::Anywhere | Entry::Handed));
        let is_passed_over = match entry {
            Entry::Anywhere | Entry::Afresh => false,
            Entry::Handed => origin.is_none(),
            Entry::AfreshOnce => {
                began_afresh || run.start_iterations_left() == 0 || run.newton_iterations_left() == 0
            }
            Entry::IfWorthProbing => !Interior::is_worth_probing(&run.data, run.tally.work),
        };
        if is_passed_over {
            continue;
        }
        if entry == Entry::AfreshOnce {
            budget.work = budget.work.max(run.tally.work);
        }
        began_afresh = origin.is_none();
        if began_afresh {
            run.tally.least_error = ANY;
        }
        let work_before = run.tally.work;
        let left = match task {
            Task::Run(Phase::Factored) if embedded.is_some() => {
                let descend = |run: &mut Driven<'_, '_, T>, from: Option<Point<T>>| {
                    let origin = from.map(|point| Origin::Point(point, Steps::default()));
                    engines.factored.run(run, origin, budget).map(drop)
                };
                let from = origin.and_then(Origin::into_point);
                embedded.as_ref().map_or(Ok(()), |layer| within(layer, run, from, descend)).map(|()| None)
            }
            Task::Run(phase) => engines.get(phase).run(run, origin, budget).map(|outcome| outcome.iterate),
            Task::RunDecomposed | Task::RunSummed | Task::RunOnFace => {
                let form = if task == Task::RunOnFace {
                    Reshaped::on_face(&run.data)
                } else {
                    engines.reshaped.take()
                };
                form.map_or(Ok(()), |form| form.run(run, origin.and_then(Origin::into_point))).map(|()| None)
            }
            Task::RunInside => run_inside(run, &mut engines, origin).map(|()| None),
            Task::Alternate { by_interior } => {
                alternate(run, &mut engines, origin, budget.work, by_interior).map(|()| None)
            }
        };
        if let Err(Stop::Settled(verdict)) = left {
            return Err(Stop::Settled(verdict));
        }
        let left = match (left, run.monitor.measure_leading()) {
            (_, Err(Stop::Settled(verdict))) => return Err(Stop::Settled(verdict)),
            (Err(stop @ (Stop::TimeLimit | Stop::Interrupted | Stop::Misled)), _) => return Err(stop),
            (left, measured) => measured.and(left),
        };
        run.check_clock()?;
        // No other engine gets further inside a face, which is what its lift would need.
        if matches!(task, Task::RunInside | Task::RunSummed)
            && run.monitor.stack.is_on_face()
            && run.tally.least_error <= run.settings.tolerance
        {
            return Err(Stop::Misled);
        }
        let broke_down = left.is_err();
        if broke_down || run.tally.least_error.is_finite() && run.tally.work > work_before {
            ending = if broke_down { Err(Stop::Breakdown) } else { Ok(()) };
        }
        // With no iterations left for a start, any point is better than none.
        let below =
            if run.start_iterations_left() == 0 && hands_on_below > 0.0 { ANY } else { hands_on_below };
        let error = run.monitor.records.best_error();
        handed = match left {
            Ok(Some(iterate)) => (run.tally.least_error < below).then_some(Origin::Iterate(iterate)),
            // What has broken down is never handed on: only a point that the judge has found sound.
            Ok(None) | Err(_) if error < if broke_down { below.min(SOUND) } else { below } => {
                run.tally.least_error = error;
                run.monitor.best_point().map(|point| Origin::Point(point, Steps::default()))
            }
            Ok(None) | Err(_) => None,
        };
    }
}
