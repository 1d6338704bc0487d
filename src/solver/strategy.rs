//! Which method runs when. Costs are modelled flops, so the same input always gets the same choices.

use super::data::Data;
use super::newton::{self, Tools};
use super::point::Iterate;
use super::run::{Flow, Run};
use super::{Method, Solution, Start, Status, admm, factored, interior};
use crate::linalg::Real;

/// What ADMM and Newton are expected to cost, in eigendecompositions. A cheaper interior start goes first.
const ADMM_AND_NEWTON: f64 = 400.0;

/// Flops that take no noticeable time, so that the most robust start is also fast enough.
const NEGLIGIBLE_WORK: f64 = 2e9;

/// The least order of a block for which thin factors save anything.
const LEAST_FACTORED_ORDER: usize = 50;

/// The error from which Newton takes over a factored start that has not finished.
const NEAR: f64 = 1e-4;

/// ADMM that ends above this error has met an ill-conditioned problem, which is one for the interior start.
const HOPELESS: f64 = 0.3;

/// The share of a costly interior start that ADMM and Newton may spend first.
const SHARE_BEFORE_INTERIOR: f64 = 0.5;

/// The share of the other methods' cost that a factored start may spend on general constraints.
const SHARE_FOR_FACTORED: f64 = 0.15;

/// ADMM iterations before its rate is judged. Each return to it waits four times as long.
const FIRST_PATIENCE: usize = 20;

/// Rounds of ADMM and Newton that may fail to halve the error before the solve has stalled.
const FUTILE_ROUNDS: usize = 3;

pub fn solve<T: Real>(mut run: Run<'_, T>, tools: &mut Tools<'_, T>) -> Solution<T> {
    let status = sequence(&mut run, tools).and_then(|()| run.measure_best()).err().unwrap_or_else(|| {
        if run.newton_iterations_left() == 0 { Status::IterationLimit } else { Status::Stalled }
    });
    run.finish(status)
}

fn sequence<T: Real>(run: &mut Run<'_, T>, tools: &mut Tools<'_, T>) -> Flow {
    let (data, start) = (run.data, run.settings.start);
    if let Method::Paper(parameters) = &run.settings.method {
        match start {
            Start::Auto | Start::Admm => {
                let mut state = Iterate::zero(&data);
                admm::run(
                    run,
                    &mut state,
                    admm::Goal { error: parameters.start_tolerance, patience: usize::MAX },
                )?;
                return newton::paper::run(run, tools, parameters, state);
            }
            Start::Factored => factored::run(run, ADMM_AND_NEWTON * data.eigen_work())?,
            Start::Interior => interior::run(run)?,
        }
        return newton::paper::run(run, tools, parameters, run.best_iterate());
    }

    let interior_work = if start == Start::Auto { interior::expected_work(&data) } else { None };
    let mut state = None;
    if let Some(budget) = factored_budget(&data, start, interior_work) {
        factored::run(run, budget)?;
        run.measure_best()?;
        if start == Start::Factored || run.best_error() < NEAR {
            let budget = interior_work.map_or(f64::INFINITY, |work| 0.2 * work);
            state = Some(newton::proximal::run(run, tools, run.best_iterate(), budget)?);
        }
    }
    if start == Start::Interior || interior_work.is_some() {
        let work = interior_work.unwrap_or(0.0);
        if work > NEGLIGIBLE_WORK.max(ADMM_AND_NEWTON * data.eigen_work()) {
            alternate(run, tools, state.take(), SHARE_BEFORE_INTERIOR * work)?;
        }
        interior::run(run)?;
        run.measure_best()?;
        state = Some(newton::proximal::run(run, tools, run.best_iterate(), f64::INFINITY)?);
    }
    alternate(run, tools, state, f64::INFINITY)?;
    if start == Start::Auto && data.a.terms().is_none() && interior::is_worth_probing(&data, run.work) {
        interior::run(run)?;
    }
    Ok(())
}

/// What the factored start may spend, if it is to run.
///
/// Some solution has a rank below √(2m), which is far below n when m is about n. The start is a good
/// bet if it can keep the constraints exactly, and otherwise gets a fraction of what the others would cost.
fn factored_budget<T: Real>(data: &Data<'_, T>, start: Start, interior_work: Option<f64>) -> Option<f64> {
    let others = interior_work.unwrap_or(f64::INFINITY).min(ADMM_AND_NEWTON * data.eigen_work());
    let matrices = data.cone().blocks().iter().filter(|block| block.is_matrix());
    let largest = matrices.map(|block| block.order()).max().unwrap_or(0);
    let suits = largest >= LEAST_FACTORED_ORDER && data.b.len() <= 2 * largest;
    match start {
        Start::Factored => Some(others.max(NEGLIGIBLE_WORK)),
        Start::Auto if suits && factored::keeps_constraints(data) => Some(2.0 * others),
        Start::Auto if suits && data.cone().blocks().len() == 1 => Some(SHARE_FOR_FACTORED * others),
        _ => None,
    }
}

/// ADMM, then Newton, and again for as long as that helps and `budget` lasts.
fn alternate<T: Real>(
    run: &mut Run<'_, T>,
    tools: &mut Tools<'_, T>,
    state: Option<Iterate<T>>,
    budget: f64,
) -> Flow {
    let (mut state, deadline) = (state.unwrap_or_else(|| Iterate::zero(&run.data)), run.work + budget);
    // Asked for by name, ADMM is a warm start as in the paper. Otherwise it may finish by itself.
    let error = if run.settings.start == Start::Admm { NEAR } else { 0.0 };
    let (mut goal, mut futile, mut least_budget) = (admm::Goal { error, patience: FIRST_PATIENCE }, 0, 0.0);
    while futile < FUTILE_ROUNDS && run.work < deadline {
        let (before, began) = (run.best_error(), run.work);
        let by_admm = admm::run(run, &mut state, goal)?;
        if run.newton_iterations_left() == 0 || (budget.is_finite() && run.best_error() > HOPELESS) {
            break;
        }
        // Newton gives way again once ADMM would have finished twice over, if ADMM may go on.
        least_budget = 2.0 * least_budget + (run.work - began);
        let allowed = if run.start_iterations_left() == 0 || goal.error > 0.0 {
            f64::INFINITY
        } else {
            (2.0 * by_admm).max(least_budget)
        };
        state = newton::proximal::run(run, tools, state, allowed.min(deadline - run.work))?;
        goal = admm::Goal { error: 0.0, patience: 4 * goal.patience };
        futile = if run.best_error() < 0.5 * before { 0 } else { futile + 1 };
    }
    Ok(())
}
