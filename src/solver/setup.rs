//! One solve from end to end: analysis, presolve, the plan, and the solution.

use super::driver::{Driver, Form, Observer, Records};
use super::plan::{self, Beginning, Engines, Forms};
use super::saving::{Save, Saver};
use crate::engine::{Factored, Flow, Run, SchurSolver, Stop, Tally};
use crate::error::Result;
use crate::linalg::{Alarm, Real, SpinWait, parallel, watch};
use crate::operator::analysis::{Analysis, Constraints};
use crate::operator::{Cost, LinearConstraintMap, Workspace};
use crate::precond::Preconditioner;
use crate::presolve::{Guess, Presolved, Scope};
use crate::problem::{
    Candidate, Checkpoint, Data, Method, Report, Sense, Settings, Solution, Start, Status, Steps, Units,
};
use crate::scheme::{self, Scheme};
use crate::verify::Judge;
use std::borrow::Cow;
use std::sync::atomic::AtomicBool;
use std::time::{Duration, Instant};

/// A point from outside, for the next solve to begin at.
pub enum Given<T> {
    Warm(Candidate<T>),
    Resumed(Box<Checkpoint<T>>),
}

/// The user's problem, with its map's type hidden.
pub struct Posed<'a, 'p, T: Real> {
    pub map: &'p dyn LinearConstraintMap<T>,
    pub rhs: &'a [T],
    pub cost: &'a Cost<T>,
    pub sense: Sense,
}

/// All of a `Solver` that is not generic over the user's types, so that it is compiled once, in this crate.
pub struct Setup<'p, T: Real> {
    pub settings: Settings,
    pub schemes: Vec<Box<dyn Scheme<T>>>,
    pub cancel: Option<&'p AtomicBool>,
    pub saver: Option<(Duration, Box<Save<'p, T>>)>,
    /// Used up by the next solve.
    pub given: Option<Given<T>>,
    /// Whether the preconditioner is the user's, and how many of the first schemes are. They expect the user's own
    /// blocks, so there is no presolve for them.
    pub plug_ins: (bool, usize),
    pub presolved: Presolved<'p, T>,
    analysis: Option<Analysis<T>>,
}

impl<'p, T: Real> Setup<'p, T> {
    #[inline(never)]
    pub fn new() -> Self {
        Self {
            settings: Settings::default(),
            schemes: scheme::built_in(),
            cancel: None,
            saver: None,
            given: None,
            plug_ins: (false, 0),
            presolved: Presolved::default(),
            analysis: None,
        }
    }

    #[inline(never)]
    pub fn solve(
        &mut self,
        problem: Posed<'_, 'p, T>,
        preconditioner: &mut dyn Preconditioner<T>,
        observer: Observer<'_>,
    ) -> Result<Solution<T>> {
        // On a thread of the pool, parallel work starts without a hand-over.
        rayon::scope(|_| self.solve_in_pool(problem, preconditioner, observer))
    }

    fn solve_in_pool(
        &mut self,
        Posed { map, rhs, cost, sense }: Posed<'_, 'p, T>,
        preconditioner: &mut dyn Preconditioner<T>,
        observer: Observer<'_>,
    ) -> Result<Solution<T>> {
        let (began, settings) = (Instant::now(), &self.settings);
        settings.validate()?;
        let matrices_fit = || Data::<T>::check_matrices_fit(map.cone());
        let thin_only = matrices_fit().is_err();
        let may_stay_thin =
            matches!(settings.start, Start::Auto | Start::Factored) && map.cone().has_thin_form();
        if thin_only && !(may_stay_thin && Workspace::is_spared_by(map)) {
            matrices_fit()?;
        }
        let analysis = match &mut self.analysis {
            Some(analysis) => analysis,
            empty => empty.insert(Analysis::new(map)?),
        };
        let deadline = settings.time_limit.and_then(|limit| began.checked_add(limit));
        let alarm = Alarm { deadline, cancel: self.cancel };
        let data = Data::new(Constraints { map, analysis, alarm }, rhs, cost, sense);
        let mut factored = Factored::default();
        let has_plug_ins = self.plug_ins != (false, 0);
        let presolves = settings.presolve && !has_plug_ins && settings.method == Method::Proximal;
        let keeps_blocks = presolves && (thin_only || factored.keeps_constraints(&data));

        let (units, mut tally) = (Units::new(&data), Tally::new(settings));
        let mut save =
            self.saver.as_mut().map(|(interval, save)| (*interval, |state: &Checkpoint<T>| save(state)));
        let spinning = || parallel::spinning_threads(data.cone().stored(), data.cone().small_block_threads());
        let helpers = if settings.exclusive_pool { spinning() - 1 } else { 0 };
        let mut records = Records {
            judge: Judge { data, units: &units, tolerance: settings.tolerance },
            began,
            observer,
            saver: save.as_mut().map(|(interval, save)| Saver {
                interval: *interval,
                save,
                last_saved: began,
            }),
            spin_wait: SpinWait::new(helpers, data.cone().order()),
            best: None,
            form: Form::default(),
            unmeasured: None,
            phase: None,
        };
        let mut beginning =
            self.given.take().map(|given| begin(given, &mut records, &mut tally)).transpose()?;

        let mut schur_solver = SchurSolver { preconditioner, schemes: &self.schemes };
        let presolved = &mut self.presolved;
        if !presolves {
            *presolved = Presolved::default();
        }
        let mut attempts = || -> Flow {
            if let Some(given) = &mut beginning {
                let best =
                    given.best.take().map(|(point, phase)| records.submit(point, phase, f64::INFINITY));
                for judged in
                    best.into_iter().chain([records.submit(given.point.clone(), given.phase, f64::INFINITY)])
                {
                    if judged.is_err_and(|stop| stop == Stop::Breakdown) && !alarm.rings() {
                        tally
                            .report
                            .warn("the given point is too large to measure, so the solve began afresh");
                        (beginning, records.unmeasured) = (None, None);
                    } else {
                        judged?;
                    }
                }
            }
            let mut ending = Ok(());
            // What has stalled is tried again: with the user's own rows, and then in other units.
            let [most, fewer] = if keeps_blocks { [Scope::Numbers; 2] } else { [Scope::Rows, Scope::Blocks] };
            let choices = [(most, Guess::First), (fewer, Guess::First), (fewer, Guess::Second)];
            for (attempt, (scope, guess)) in choices.into_iter().enumerate() {
                let was_scaled = presolved.rests_on_guess();
                if attempt == 1 && !presolved.stack(data, 0.0).is_restated() {
                    continue;
                }
                if presolves {
                    presolved.complete(&data, (map, &units), (scope, guess), &super::forms::appraise);
                }
                if guess == Guess::Second && !(was_scaled || presolved.rests_on_guess()) {
                    break;
                }
                let stack = presolved.stack(data, settings.tolerance);
                let mut run = Run {
                    data: stack.data(),
                    settings,
                    tally: &mut tally,
                    monitor: Driver::new(&mut records, stack),
                };
                let mut beginning = beginning.take();
                if attempt > 0 || !run.monitor.stack.is_empty() {
                    factored = Factored::default();
                    if let Some(given) = &mut beginning {
                        given.point = run.monitor.stack.carry_in(Cow::Borrowed(&given.point)).into_owned();
                        run.monitor.submit(given.point.clone(), given.phase, f64::INFINITY)?;
                    }
                }
                let forms = match scope {
                    Scope::Rows if presolves => Forms::All,
                    Scope::Blocks if presolves && guess == Guess::First => Forms::Summed,
                    Scope::Rows | Scope::Blocks | Scope::Numbers => Forms::None,
                };
                ending = plan::follow(
                    &mut run,
                    Engines::new(&mut factored, &mut schur_solver, has_plug_ins, forms),
                    beginning,
                    thin_only,
                );
                let is_capped = run.start_iterations_left() == 0 || run.newton_iterations_left() == 0;
                if is_capped || !matches!(ending, Ok(()) | Err(Stop::Breakdown | Stop::Misled)) {
                    break;
                }
                (tally.target, tally.steps) = (settings.tolerance, Steps::default());
            }
            ending
        };
        let (ending, was_cut) = watch::heeding(alarm, || (attempts(), watch::has_cut()));
        let status = match ending {
            Err(Stop::Settled(verdict)) => verdict.status(),
            Err(Stop::TimeLimit) => Status::TimeLimit,
            Err(Stop::Interrupted) => Status::Interrupted,
            // A computation that the alarm cut short may look like a breakdown.
            _ if was_cut && alarm.is_cancelled() => Status::Interrupted,
            _ if was_cut => Status::TimeLimit,
            Err(Stop::Breakdown) if alarm.is_cancelled() => Status::Interrupted,
            Err(Stop::Breakdown) if alarm.rings() => Status::TimeLimit,
            Err(Stop::Breakdown) => Status::NumericalError,
            Ok(()) | Err(Stop::Misled) if tally.report.newton_iterations >= settings.newton_iterations => {
                Status::IterationLimit
            }
            Ok(()) | Err(Stop::Misled) => Status::Stalled,
        };
        warn_of_idle_plug_ins(&mut tally.report, self.plug_ins.0, &self.schemes[..self.plug_ins.1]);
        let solution = watch::heeding(alarm, || records.into_solution(tally, status));
        // What the alarm cut short must not be taken for what the next solve can have.
        if alarm.rings() {
            self.analysis.take_if(|analysis| was_cut || analysis.lacks_gram_factor());
            self.presolved = Presolved::default();
        }
        Ok(solution)
    }
}

fn warn_of_idle_plug_ins<T: Real>(
    report: &mut Report,
    has_preconditioner: bool,
    schemes: &[Box<dyn Scheme<T>>],
) {
    let no_newton = "the solve ended before Newton's method had a system to solve";
    if has_preconditioner && report.preconditioners.is_empty() {
        let reason = if report.cg_iterations == 0 { no_newton } else { "it could not be refreshed" };
        report.warn(&format!("your preconditioner never ran: {reason}"));
    }
    for name in schemes.iter().map(Scheme::name) {
        if !report.schemes.iter().any(|ran| ran == name) {
            let reason =
                if report.schemes.is_empty() { no_newton } else { "it declined, or another was cheaper" };
            report.warn(&format!("your scheme {name} never ran: {reason}"));
        }
    }
}

/// Checks what was given, and takes over a checkpoint's counts and best point.
fn begin<T: Real>(given: Given<T>, records: &mut Records<'_, T>, tally: &mut Tally) -> Result<Beginning<T>> {
    let (data, report) = (records.judge.data, &mut tally.report);
    match given {
        Given::Warm(candidate) => {
            let mut point = candidate.into_point(&data)?;
            if let Some(place) = point.symmetrize() {
                report
                    .warn(&format!("{place} differs from its mirror image, so the symmetric part was taken"));
            }
            Ok(Beginning { point, phase: None, steps: Steps::default(), best: None })
        }
        Given::Resumed(checkpoint) => {
            checkpoint.check(&data)?;
            let Checkpoint { phase, current, best, steps, start, counts, .. } = *checkpoint;
            [report.start_iterations, report.newton_iterations, report.cg_iterations] = counts;
            (report.start, records.phase, tally.steps) = (start, Some(phase), steps);
            Ok(Beginning { point: current, phase: Some(phase), steps, best })
        }
    }
}
