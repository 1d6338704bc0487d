//! Which engine runs when: a list of stages. Costs are modelled flops, so the same input gets the same plan.

use super::driver::Driver;
use super::forms::{self, Reshaped};
use crate::engine::{
    Admm, Budget, Choices, Engine, Factored, Flow, Interior, Newton, Origin, Run, SchurSolver, Stop,
};
use crate::linalg::Real;
use crate::problem::{Data, Method, PaperParameters, Phase, Point, Primal, Start, Steps};

/// Flops that take no noticeable time, so that the most robust start is also fast enough.
const NEGLIGIBLE_WORK: f64 = 1.5e10;

/// Flops that a second beginning from zero may always take.
const RESTART_WORK: f64 = 3e9;

/// The error from which Newton takes over a start that has not finished.
const NEAR: f64 = 1e-4;

/// A point with a smaller error is sound: a better beginning than zero, even for Newton.
const SOUND: f64 = 1e-2;

/// Stands for any error at all.
const ANY: f64 = f64::INFINITY;

/// The paper's cap on its start. Without one in the settings, ADMM may hand over early from here on.
const PAPER_START_ITERATIONS: usize = 1000;

/// ADMM that ends above this error has met an ill-conditioned problem, which is one for the interior start.
const HOPELESS: f64 = 0.3;

/// So has ADMM that has no sound point after this share of that start's cost.
const FAIR_TRIAL: f64 = 0.03;

/// The share of that cost that one Newton phase may spend first.
const NEWTON_TRIAL: f64 = 0.12;

/// From this error Newton may try to finish for the interior start, at the second share of what that would still cost.
const FINISHING: (f64, f64) = (1e-4, 0.3);

/// The share of a costly interior start that ADMM and Newton may spend first. It is less in proportion where that start
/// costs less than the second times ADMM, whose estimate is the far less certain.
const SHARE_BEFORE_INTERIOR: (f64, f64) = (0.5, 4.0);

/// Where the interior start fails on a form of its own, it tries the plain one if that costs at most this many times as much.
const FALLBACK_MULTIPLE: f64 = 30.0;

/// The factored start's budget as a multiple of the others' cost: if it keeps the rows exactly, if they are few,
/// and otherwise.
const FACTORED_SHARES: [f64; 3] = [2.0, 0.15, 0.0125];

/// Once ADMM has shown a low rank, the factored engine may spend this share of what the solve is then expected to cost.
const LATE_TRIAL_SHARE: f64 = 0.15;

/// A start leaves a user's plug-ins at least this factor of the error to work on.
const LEFT_TO_PLUG_INS: f64 = 100.0;

/// The most that a Newton phase may spend, as a multiple of what ADMM has: after one that did not halve
/// the error, and otherwise.
const NEWTON_SHARES: [f64; 2] = [1.0, 8.0];

/// Rounds of ADMM and Newton that may fail to halve the error before they have stalled.
const FUTILE_ROUNDS: usize = 3;

pub type Driven<'r, 'a, T> = Run<'r, T, Driver<'r, 'a, T>>;

/// A warm start, or a checkpoint with the phase that left it.
pub struct Beginning<T> {
    pub point: Point<T>,
    pub phase: Option<Phase>,
    pub steps: Steps,
    /// A better point that the checkpoint holds, and who found it.
    pub best: Option<(Point<T>, Option<Phase>)>,
}

pub struct Engines<'e, 's, T: Real> {
    admm: Admm,
    factored: &'e mut Factored<T>,
    interior: Interior,
    /// A form that suits that engine better, once one has been looked for.
    reshaped: Option<Reshaped<T>>,
    /// Whether it may have any, and whether one on a face or of cliques.
    may_reshape: [bool; 2],
    newton: Newton<'e, 's, T>,
    /// Whether Newton should run even where a start could finish alone.
    has_plug_ins: bool,
    /// Whether the factored engine is yet to be tried.
    may_factor: bool,
    /// Whether its variant for bounds on entries is.
    may_project: bool,
    /// What the interior start is expected to cost.
    by_interior: f64,
    has_alternated: bool,
}

impl<'e, 's, T: Real> Engines<'e, 's, T> {
    pub fn new(
        factored: &'e mut Factored<T>,
        schur_solver: &'e mut SchurSolver<'s, T>,
        has_plug_ins: bool,
        may_reshape: [bool; 2],
    ) -> Self {
        Self {
            admm: Admm::default(),
            factored,
            interior: Interior,
            reshaped: None,
            may_reshape,
            newton: Newton(schur_solver),
            has_plug_ins,
            may_factor: false,
            may_project: false,
            by_interior: ANY,
            has_alternated: false,
        }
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

#[derive(Clone, Copy, PartialEq)]
enum Task {
    Run(Phase),
    /// The interior start, on its own form of the problem.
    RunReshaped,
    /// The same on a face, if there is one.
    RunOnFace,
    /// The interior start, with a trial of Newton near its end if that is far cheaper than its last iterations.
    RunInside,
    /// ADMM, then Newton, and again for as long as that helps.
    Alternate,
}

/// Where a stage begins, and so whether it runs at all.
#[derive(Clone, Copy, PartialEq)]
enum Entry {
    /// At the point that it is handed, or else afresh.
    Anywhere,
    /// At the point that it is handed. Without one it is passed over.
    Handed,
    Afresh,
    /// Afresh, unless the stage before it began so. It may spend its budget, or as much as has been spent.
    AfreshOnce,
    /// Afresh, if the map's rows can be had by probing at a cost in keeping with what has been spent.
    IfWorthProbing,
}

struct Stage {
    task: Task,
    entry: Entry,
    budget: Budget,
    /// What it leaves is handed on if the error is below this.
    hands_on_below: f64,
}

fn stage(task: Task, entry: Entry, work: f64, hands_on_below: f64) -> Stage {
    Stage { task, entry, budget: Budget::of(work), hands_on_below }
}

/// The default: whichever of the factored start, ADMM with Newton, and the interior start apply, in that order.
fn default_stages<T: Real>(
    run: &Driven<'_, '_, T>,
    engines: &mut Engines<'_, '_, T>,
    resumed: Option<Phase>,
) -> Vec<Stage> {
    use {Entry::*, Phase::*, Task::*};
    let (data, start) = (&run.data, run.settings.start);
    let by_admm = engines.admm.expected_work(data).unwrap_or(ANY);
    let is_open = start == Start::Auto && !engines.has_plug_ins;
    if engines.may_reshape[0] && (is_open || start == Start::Interior) {
        engines.reshaped = Reshaped::cheapest(data, engines.may_reshape[1]);
    }
    let by_reshaped = engines.reshaped.as_ref().map(|reshaped| reshaped.work);
    let by_interior = is_open
        .then(|| by_reshaped.or_else(|| engines.interior.expected_work(data)))
        .flatten()
        .unwrap_or(ANY);
    let is_plain_affordable = by_reshaped.is_none_or(|work| {
        crate::engine::Interior::least_work(data) <= NEGLIGIBLE_WORK.max(FALLBACK_MULTIPLE * work)
    });
    let before_interior = SHARE_BEFORE_INTERIOR.0 * by_interior;
    let factored = factored_budget(data, engines.factored, start, by_admm.min(by_interior))
        .filter(|_| matches!(resumed, None | Some(Factored)));
    engines.may_factor = factored.is_none() && is_open && crate::engine::Factored::may_pay(data);
    engines.may_project = (is_open || start == Start::Factored) && crate::engine::Factored::may_pay(data);
    let handing_over = Budget { error: hand_over_error(run, engines.has_plug_ins), ..Budget::UNLIMITED };
    let is_warm = resumed.map_or(run.tally.least_error < SOUND, |phase| phase == Newton);
    let is_inside = resumed == Some(Interior);
    let interior = start == Start::Interior || by_interior.is_finite() || is_inside;
    // What an earlier form of the problem came to need, this one will too.
    let was_needed = resumed.is_none() && run.tally.report.start == Some(Interior);
    let share_first = if was_needed {
        FAIR_TRIAL
    } else {
        SHARE_BEFORE_INTERIOR.0 * (by_interior / (SHARE_BEFORE_INTERIOR.1 * by_admm)).min(1.0)
    };
    engines.by_interior = by_interior;
    let interior_is_costly =
        by_interior.is_finite() && by_interior > NEGLIGIBLE_WORK.max(by_admm) && !is_inside;
    let near = if start == Start::Factored {
        ANY
    } else if engines.has_plug_ins {
        SOUND
    } else {
        NEAR
    };
    let stages = [
        factored.map(|work| Stage {
            budget: Budget { work, ..handing_over },
            ..stage(Run(Factored), Anywhere, ANY, near)
        }),
        (factored.is_some() || is_warm).then(|| stage(Run(Newton), Handed, before_interior, SOUND)),
        interior_is_costly.then(|| stage(Alternate, Anywhere, share_first * by_interior, 0.0)),
        (interior && by_reshaped.is_some()).then(|| stage(RunReshaped, Afresh, ANY, SOUND)),
        (interior && engines.may_reshape[1] && !is_inside && is_plain_affordable)
            .then(|| stage(RunOnFace, Afresh, ANY, SOUND)),
        (interior && is_plain_affordable)
            .then(|| stage(RunInside, if is_inside { Anywhere } else { Afresh }, ANY, SOUND)),
        interior.then(|| stage(Run(Newton), Handed, ANY, SOUND)),
        Some(stage(Alternate, Anywhere, ANY, 0.0)),
        // A point with small errors can still be far out along a face, where no engine finds its way back.
        Some(stage(Alternate, AfreshOnce, RESTART_WORK, 0.0)),
        // The last resort, unless the pipeline of the paper was asked for.
        (!interior && start != Start::Admm).then(|| stage(Run(Interior), IfWorthProbing, ANY, 0.0)),
    ];
    stages.into_iter().flatten().collect()
}

/// One start, then Algorithm 1.
fn paper_stages<T: Real>(
    run: &Driven<'_, '_, T>,
    engines: &mut Engines<'_, '_, T>,
    parameters: &PaperParameters,
) -> Vec<Stage> {
    engines.admm.patience = PAPER_START_ITERATIONS;
    let parameters = Choices::of(&run.data, parameters, 0.0).parameters;
    let start = match run.settings.start {
        Start::Auto | Start::Admm => Stage {
            budget: Budget { error: parameters.start_tolerance, ..Budget::UNLIMITED },
            ..stage(Task::Run(Phase::Admm), Entry::Anywhere, ANY, ANY)
        },
        Start::Factored => stage(
            Task::Run(Phase::Factored),
            Entry::Anywhere,
            engines.admm.expected_work(&run.data).unwrap_or(ANY),
            ANY,
        ),
        Start::Interior => stage(Task::Run(Phase::Interior), Entry::Afresh, ANY, ANY),
    };
    let start = (run.tally.least_error > parameters.start_tolerance).then_some(start);
    start.into_iter().chain([stage(Task::Run(Phase::Newton), Entry::Anywhere, ANY, 0.0)]).collect()
}

/// The error at which a start gives way to Newton though it could go on.
fn hand_over_error<T: Real>(run: &Driven<'_, '_, T>, has_plug_ins: bool) -> f64 {
    if has_plug_ins { (LEFT_TO_PLUG_INS * run.settings.tolerance).clamp(NEAR, SOUND) } else { 0.0 }
}

/// What the factored start may spend if it is to run first, where the other engines would cost `others`.
fn factored_budget<T: Real>(
    data: &Data<'_, T>,
    engine: &Factored<T>,
    start: Start,
    others: f64,
) -> Option<f64> {
    let [exact, few, many] = FACTORED_SHARES.map(|share| share * others);
    let has_one_matrix = data.cone().blocks().iter().filter(|block| block.is_matrix()).count() == 1;
    match start {
        Start::Factored => Some(others.max(NEGLIGIBLE_WORK)),
        Start::Admm | Start::Interior => None,
        Start::Auto if !Factored::may_pay(data) => None,
        Start::Auto if engine.keeps_constraints(data) => Some(exact),
        // Many rows do not rule a low rank out, so it is tried whenever that is cheap beside the others.
        Start::Auto => {
            let budget = if data.has_few_rows() && has_one_matrix { few } else { many };
            engine.expected_work(data).filter(|&trial| trial <= budget).map(|_| budget)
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
    let stages = match &run.settings.method {
        _ if thin_only => vec![stage(Task::Run(Phase::Factored), Entry::Anywhere, ANY, 0.0)],
        Method::Paper(parameters) => paper_stages(run, &mut engines, parameters),
        Method::Proximal => {
            default_stages(run, &mut engines, beginning.as_ref().and_then(|given| given.phase))
        }
    };
    let mut handed = beginning.map(|given| Origin::Point(given.point, given.steps));
    let (mut ending, mut began_afresh) = (Ok(()), false);
    for Stage { task, entry, mut budget, hands_on_below } in stages {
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
            Task::Run(phase) => engines.get(phase).run(run, origin, budget).map(|outcome| outcome.iterate),
            Task::RunReshaped | Task::RunOnFace => {
                let form = if task == Task::RunOnFace {
                    Reshaped::on_face(&run.data)
                } else {
                    engines.reshaped.take()
                };
                form.map_or(Ok(()), |form| form.run(run)).map(|()| None)
            }
            Task::RunInside => run_inside(run, &mut engines, origin).map(|()| None),
            Task::Alternate => alternate(
                run,
                &mut engines,
                origin,
                budget.work,
                entry != Entry::AfreshOnce && budget.work.is_finite(),
            )
            .map(|()| None),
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
        if task == Task::RunInside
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
    ending
}

/// ADMM, then Newton, and again for as long as that helps and `budget` lasts.
fn alternate<T: Real>(
    run: &mut Driven<'_, '_, T>,
    engines: &mut Engines<'_, '_, T>,
    mut origin: Option<Origin<T>>,
    budget: f64,
    interior_follows: bool,
) -> Flow {
    engines.has_alternated = true;
    let by_interior = if interior_follows { engines.by_interior } else { ANY };
    engines.admm = Admm {
        trial: Budget { work: run.tally.work + FAIR_TRIAL * by_interior, error: SOUND },
        ..Admm::default()
    };
    // Asked for by name, ADMM is a warm start as in the paper. Otherwise it may finish by itself.
    let mut goal = hand_over_error(run, engines.has_plug_ins).max(if run.settings.start == Start::Admm {
        NEAR
    } else {
        0.0
    });
    let (deadline, mut futile, mut admm_work, mut newton_paid) = (run.tally.work + budget, 0, 0.0, true);
    while futile < FUTILE_ROUNDS && run.tally.work < deadline {
        let (before, began) = (run.tally.least_error, run.tally.work);
        let admm = engines.admm.run(run, origin, Budget { error: goal, work: deadline - began })?;
        let handed_over = run.tally.least_error;
        admm_work += run.tally.work - began;
        let is_hopeless =
            handed_over > if run.tally.work >= engines.admm.trial.work { SOUND } else { HOPELESS };
        if run.newton_iterations_left() == 0 || (interior_follows && is_hopeless) {
            break;
        }
        if std::mem::take(&mut engines.may_project)
            && let Some(point) = run.monitor.best_point()
        {
            let allowance = Budget::of(deadline - run.tally.work);
            aside(run, |run| {
                Factored::run_with_bounds(run, point, allowance).map(|ran| engines.may_factor &= !ran)
            })?;
        }
        if engines.may_factor {
            let to_finish = admm.remaining_work.min(run.tally.work - began);
            try_factors(run, engines, LATE_TRIAL_SHARE * (run.tally.work + to_finish))?;
        }
        // If ADMM may go on and is getting somewhere, Newton gives way once that would have finished twice over.
        let most = admm_work * NEWTON_SHARES[usize::from(newton_paid)];
        let is_last_resort = run.start_iterations_left() == 0 || goal > 0.0 || handed_over > SOUND;
        let allowed = if is_last_resort { ANY } else { (2.0 * admm.remaining_work).max(admm_work).min(most) };
        let allowed = Budget::of(allowed.min(deadline - run.tally.work).min(NEWTON_TRIAL * by_interior));
        let reached = engines.newton.run(run, admm.iterate.map(Origin::Iterate), allowed)?.iterate;
        newton_paid = run.tally.least_error < 0.5 * handed_over;
        if interior_follows && !newton_paid && admm.remaining_work > budget {
            break;
        }
        origin = match reached {
            Some(iterate) if run.tally.least_error >= handed_over && !is_last_resort => {
                let steps = Steps { nu: iterate.nu, sigma: 0.0 };
                drop(iterate);
                run.monitor.best_point().map(|point| Origin::Point(point, steps))
            }
            reached => reached.map(Origin::Iterate),
        };
        (goal, futile) = (0.0, if run.tally.least_error < 0.5 * before { 0 } else { futile + 1 });
    }
    Ok(())
}

/// See [`Task::RunInside`].
fn run_inside<T: Real>(
    run: &mut Driven<'_, '_, T>,
    engines: &mut Engines<'_, '_, T>,
    origin: Option<Origin<T>>,
) -> Flow {
    let (data, (near, share)) = (run.data, FINISHING);
    let allowance = share * Interior::remaining_work(&data, near, run.settings.tolerance);
    // Where Newton has failed before, or there is a face, the solution is too degenerate for it.
    let may_finish =
        !engines.has_alternated && !run.monitor.stack.is_on_face() && run.newton_iterations_left() > 0;
    let is_cheap = |work: f64| work <= allowance && work + Admm::gram_work(&data) <= allowance;
    let pause =
        if may_finish && engines.newton.expected_work(&data).is_some_and(is_cheap) { near } else { 0.0 };
    let Some(point) = forms::follow_path(run, origin.and_then(Origin::into_point), pause)? else {
        return Ok(());
    };
    let handed = Origin::Point(point.clone(), Steps::default());
    aside(run, |run| engines.newton.run(run, Some(handed), Budget::of(allowance)).map(drop))?;
    Interior::run_until(run, Some(point), 0.0).map(drop)
}

/// Tries the factored engine if ADMM's best point shows a low rank and `allowance` is enough.
fn try_factors<T: Real>(
    run: &mut Driven<'_, '_, T>,
    engines: &mut Engines<'_, '_, T>,
    allowance: f64,
) -> Flow {
    let Some(Point { x: Primal::Dense(x), z: Some(z), .. }) = run.monitor.best_point() else { return Ok(()) };
    let has_newton_failed = run.tally.report.newton_iterations > 0;
    let Some(side) = engines.factored.low_side(&run.data, [&x, &z], allowance, has_newton_failed) else {
        return Ok(());
    };
    drop((x, z));
    engines.may_factor = false;
    aside(run, |run| engines.factored.run_on(side, run, Budget::of(allowance)))
}

/// Makes a trial. If that does not settle the problem, the others go on as if it had not run.
fn aside<T: Real>(run: &mut Driven<'_, '_, T>, trial: impl FnOnce(&mut Driven<'_, '_, T>) -> Flow) -> Flow {
    run.monitor.measure_leading()?;
    let (least_error, steps) = (run.tally.least_error, run.tally.steps);
    let tried = trial(run);
    let measured = run.monitor.measure_leading();
    (run.tally.least_error, run.tally.steps) = (least_error, steps);
    [measured, tried]
        .into_iter()
        .find(|flow| !matches!(flow, Ok(()) | Err(Stop::Breakdown)))
        .unwrap_or(Ok(()))
}
