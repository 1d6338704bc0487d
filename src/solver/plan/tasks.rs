//! The stages in which engines take turns, by the progress that each has made.

use super::{ANY, Driven, Engines, FAIR_TRIAL, NEAR, SOUND};
use crate::engine::{Admm, Budget, Engine, Factored, Flow, Interior, Origin, Stop};
use crate::linalg::Real;
use crate::problem::{Point, Primal, Start, Steps};
use crate::solver::forms;

/// ADMM that ends above this error has met an ill-conditioned problem, which is one for the interior start.
const HOPELESS: f64 = 0.3;

/// The share of that start's cost that one Newton phase may spend first.
const NEWTON_TRIAL: f64 = 0.12;

/// From this error Newton may try to finish for the interior start, at the second share of what that would still cost.
const FINISHING: (f64, f64) = (1e-4, 0.3);

/// Once ADMM has shown a low rank, the factored engine may spend this share of what the solve is then expected to cost.
const LATE_TRIAL_SHARE: f64 = 0.15;

/// The most that a Newton phase may spend, as a multiple of what ADMM has: after one that did not halve
/// the error, and otherwise.
const NEWTON_SHARES: [f64; 2] = [1.0, 8.0];

/// Rounds of ADMM and Newton that may fail to halve the error before they have stalled.
const FUTILE_ROUNDS: usize = 3;

/// ADMM, then Newton, and again for as long as that helps and `budget` lasts.
pub fn alternate<T: Real>(
    run: &mut Driven<'_, '_, T>,
    engines: &mut Engines<'_, '_, T>,
    mut origin: Option<Origin<T>>,
    budget: f64,
    by_interior: f64,
) -> Flow {
    let interior_follows = by_interior.is_finite();
    if !std::mem::replace(&mut engines.has_alternated, true) && run.start_iterations_left() > 0 {
        run.tally.work += run.data.a.gram().work().factor;
    }
    let trial_work = FAIR_TRIAL * by_interior;
    engines.admm = Admm {
        trial: Budget { work: run.tally.work + trial_work, error: SOUND },
        trial_end: run.tally.work + 2.0 * trial_work,
        ..Admm::default()
    };
    // Asked for by name, ADMM is a warm start as in the paper. Otherwise it may finish by itself.
    let mut goal =
        engines.hand_over_error(run).max(if run.settings.start == Start::Admm { NEAR } else { 0.0 });
    let (deadline, mut futile, mut admm_work, mut newton_paid) = (run.tally.work + budget, 0, 0.0, true);
    while futile < FUTILE_ROUNDS && run.tally.work < deadline {
        let (before, began) = (run.tally.least_error, run.tally.work);
        let admm = engines.admm.run(run, origin, Budget { error: goal, work: deadline - began })?;
        let handed_over = run.tally.least_error;
        admm_work += run.tally.work - began;
        if std::mem::take(&mut engines.may_project)
            && run.start_iterations_left() > 0
            && let Some(iterate) = &admm.iterate
        {
            let allowance = Budget::of(deadline - run.tally.work);
            aside(run, |run| {
                Factored::run_with_bounds(run, iterate, allowance).map(|ran| engines.may_factor &= !ran)
            })?;
        }
        let is_hopeless =
            handed_over > if run.tally.work >= engines.admm.trial.work { SOUND } else { HOPELESS };
        if run.newton_iterations_left() == 0
            || (interior_follows && (is_hopeless || run.tally.work >= deadline))
        {
            break;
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
        let handed_at = run.tally.work;
        let reached = engines.newton.run(run, admm.iterate.map(Origin::Iterate), allowed)?.iterate;
        engines.admm.newton_spent = run.tally.work - handed_at;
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

/// The interior start on the problem as it is, with a trial of Newton near its end if that is far cheaper than its last
/// iterations.
pub fn run_inside<T: Real>(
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
    let mut pause =
        if may_finish && engines.newton.expected_work(&data).is_some_and(is_cheap) { near } else { 0.0 };
    forms::follow_path(run, origin.and_then(Origin::into_point), |run, from| {
        let Some(point) = Interior::run_until(run, from, pause)? else { return Ok(()) };
        let handed = Origin::Point(point.clone(), Steps::default());
        pause = 0.0;
        aside(run, |run| engines.newton.run(run, Some(handed), Budget::of(allowance)).map(drop))?;
        Interior::run_until(run, Some(point), 0.0).map(drop)
    })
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
