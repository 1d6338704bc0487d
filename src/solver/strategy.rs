//! Which method runs when. Costs are modelled flops, so the same input always gets the same choices.

use super::data::Data;
use super::newton::{self, Tools};
use super::point::{Iterate, Point};
use super::reduction::Reduction;
use super::run::{Flow, Run};
use super::slack::Slack;
use super::{Method, PaperParameters, Phase, Settings, Solution, Start, Status, admm, factored, interior};
use crate::cone::Cone;
use crate::error::Result;
use crate::linalg::Real;
use crate::memory;

/// What ADMM and Newton are expected to cost, in eigendecompositions. A cheaper interior start goes first.
const ADMM_AND_NEWTON: f64 = 400.0;

/// Flops that take no noticeable time, so that the most robust start is also fast enough.
const NEGLIGIBLE_WORK: f64 = 1.5e10;

/// The least order of a block for which thin factors save anything.
const LEAST_FACTORED_ORDER: usize = 50;

/// The error from which Newton takes over a factored start that has not finished.
const NEAR: f64 = 1e-4;

/// The error up to which a warm start goes straight to Newton.
const WARM: f64 = 1e-2;

/// The paper's cap on its start. Without one in the settings, ADMM may hand over early from here on.
const PAPER_START_ITERATIONS: usize = 1000;

/// ADMM that ends above this error has met an ill-conditioned problem, which is one for the interior start.
const HOPELESS: f64 = 0.3;

/// The share of a costly interior start that ADMM and Newton may spend first.
const SHARE_BEFORE_INTERIOR: f64 = 0.5;

/// The share of the other methods' cost that a factored start may spend on general constraints.
const SHARE_FOR_FACTORED: f64 = 0.15;

/// ADMM iterations before its rate is judged. Each return to it waits four times as long.
const FIRST_PATIENCE: usize = 20;

/// The most that a Newton phase may spend, as a multiple of what ADMM has: after one that did not halve
/// the error, and otherwise.
const NEWTON_SHARES: [f64; 2] = [1.0, 8.0];

/// Rounds of ADMM and Newton that may fail to halve the error before the solve has stalled.
const FUTILE_ROUNDS: usize = 3;

/// Whole matrices over the cone that a solve holds at its peak.
const PEAK_MATRICES: f64 = 14.0;

/// A point to begin at, and the phase that left it if it is from a checkpoint.
pub struct Origin<T> {
    pub point: Point<T>,
    pub phase: Option<Phase>,
}

pub fn check_matrices_fit(cone: &Cone, scalar_bytes: usize) -> Result<()> {
    let bytes = PEAK_MATRICES * cone.stored() as f64 * scalar_bytes as f64;
    memory::check_fits(bytes, || format!("a problem of order {}", cone.order()))
}

/// Whether the factored start can solve and verify with no whole matrix.
pub fn can_stay_thin<T: Real>(data: &Data<'_, T>, settings: &Settings) -> bool {
    let (n, limit) = (data.cone().order() as f64, memory::limit() as f64 / size_of::<T>() as f64);
    matches!(settings.start, Start::Auto | Start::Factored)
        && factored::keeps_constraints(data)
        && Slack::sparse_storage(data).is_some_and(|stored| stored + PEAK_MATRICES * n * n.sqrt() <= limit)
}

pub fn solve<'a, T: Real>(
    mut run: Run<'a, T>,
    reduced: Option<(Data<'a, T>, &'a Reduction<T>)>,
    tools: &mut Tools<'_, T>,
    mut origin: Option<Origin<T>>,
    thin_only: bool,
) -> Solution<T> {
    let flow = (|| {
        if let Some(origin) = &origin {
            run.adopt(origin.point.clone(), origin.phase)?;
            run.measure_best()?;
        }
        if let Some((reduced, reduction)) = reduced {
            run.reduce(reduced, reduction);
            origin.iter_mut().for_each(|origin| origin.point = reduction.restrict(&origin.point));
        }
        match &run.settings.method {
            _ if thin_only => {
                factored::run(&mut run, f64::INFINITY, origin.as_ref().map(|origin| &origin.point))?
            }
            Method::Paper(parameters) => as_printed(&mut run, tools, parameters, origin)?,
            Method::Proximal => sequence(&mut run, tools, origin)?,
        }
        run.measure_best()
    })();
    let exhausted = if run.newton_iterations_left() == 0 { Status::IterationLimit } else { Status::Stalled };
    // A computation that the alarm cut short may look like a breakdown.
    let status = match flow.err() {
        Some(Status::NumericalError) => run.check_clock().err().unwrap_or(Status::NumericalError),
        status => status.unwrap_or(exhausted),
    };
    run.finish(status)
}

/// One start, then Algorithm 1.
fn as_printed<T: Real>(
    run: &mut Run<'_, T>,
    tools: &mut Tools<'_, T>,
    parameters: &PaperParameters,
    origin: Option<Origin<T>>,
) -> Flow {
    let (data, from) = (run.data, origin.as_ref().map(|origin| &origin.point));
    let mut state = from.map_or_else(|| Iterate::zero(&data), |point| point.iterate(&data, run.steps.nu));
    match run.settings.start {
        _ if run.best_error() <= parameters.start_tolerance => {}
        Start::Auto | Start::Admm => {
            admm::run(
                run,
                &mut state,
                admm::Goal { error: parameters.start_tolerance, patience: PAPER_START_ITERATIONS },
            )?;
        }
        Start::Factored => {
            state = factored::run(run, ADMM_AND_NEWTON * data.eigen_work(), from)
                .map(|()| run.best_iterate(0.0))?
        }
        Start::Interior => state = interior::run(run, None).map(|()| run.best_iterate(0.0))?,
    }
    newton::paper::run(run, tools, parameters, state)
}

/// The default: whichever of the factored start, ADMM with Newton, and the interior start apply, in that order.
fn sequence<T: Real>(run: &mut Run<'_, T>, tools: &mut Tools<'_, T>, mut origin: Option<Origin<T>>) -> Flow {
    let (data, start, resumed) =
        (run.data, run.settings.start, origin.as_ref().and_then(|origin| origin.phase));
    let interior_work = if start == Start::Auto { interior::expected_work(&data) } else { None };
    let inside = origin.take_if(|_| resumed == Some(Phase::Interior)).map(|origin| origin.point);
    let mut tries_newton = resumed == Some(Phase::Newton) || (resumed.is_none() && run.best_error() < WARM);
    if let (Some(budget), None | Some(Phase::Factored)) =
        (factored_budget(&data, start, interior_work), resumed)
    {
        match factored::run(run, budget, origin.take().map(|origin| origin.point).as_ref()) {
            // On an infeasible problem R may underflow or overflow, which ends this start but not the solve.
            Err(Status::NumericalError) => {}
            flow => flow?,
        }
        run.measure_best()?;
        tries_newton = start == Start::Factored || run.best_error() < NEAR;
    }
    let mut state = origin.map(|origin| origin.point.iterate(&data, run.steps.nu));
    if tries_newton {
        let (from, budget) =
            (state.unwrap_or_else(|| run.best_iterate(0.0)), interior_work.unwrap_or(f64::INFINITY));
        let reached = newton::proximal::run(run, tools, from, SHARE_BEFORE_INTERIOR * budget)?;
        // An iterate that has run far off is a worse beginning for ADMM than zero is.
        state = (run.best_error() < WARM).then_some(reached);
    }
    let tries_interior = start == Start::Interior || interior_work.is_some() || inside.is_some();
    if tries_interior {
        let work = interior_work.unwrap_or(0.0);
        if inside.is_none() && work > NEGLIGIBLE_WORK.max(ADMM_AND_NEWTON * data.eigen_work()) {
            alternate(run, tools, state.take(), SHARE_BEFORE_INTERIOR * work)?;
        }
        drop(state);
        interior::run(run, inside)?;
        run.measure_best()?;
        state = Some(newton::proximal::run(run, tools, run.best_iterate(0.0), f64::INFINITY)?);
    }
    alternate(run, tools, state, f64::INFINITY)?;
    // A last resort, unless the pipeline of the paper was asked for.
    if !tries_interior && start != Start::Admm && interior::is_worth_probing(&data, run.work) {
        interior::run(run, None)?;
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
    let largest = matrices.clone().map(|block| block.order()).max().unwrap_or(0);
    let suits = largest >= LEAST_FACTORED_ORDER && data.b.len() <= 2 * largest;
    match start {
        Start::Factored => Some(others.max(NEGLIGIBLE_WORK)),
        Start::Auto if suits && factored::keeps_constraints(data) => Some(2.0 * others),
        Start::Auto if suits && data.cone().is_semidefinite() && matrices.count() == 1 => {
            Some(SHARE_FOR_FACTORED * others)
        }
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
    let mut goal = admm::Goal { error, patience: FIRST_PATIENCE };
    let (mut futile, mut admm_work, mut newton_paid) = (0, 0.0, true);
    while futile < FUTILE_ROUNDS && run.work < deadline {
        let (before, began) = (run.best_error(), run.work);
        let admm_would_need = admm::run(run, &mut state, goal)?;
        let handed_over = run.best_error();
        if run.newton_iterations_left() == 0 || (budget.is_finite() && handed_over > HOPELESS) {
            break;
        }
        // If ADMM may go on and is getting somewhere, Newton gives way once that would have finished twice over.
        admm_work += run.work - began;
        let most = admm_work * NEWTON_SHARES[usize::from(newton_paid)];
        let is_last_resort = run.start_iterations_left() == 0 || goal.error > 0.0 || handed_over > WARM;
        let allowed =
            if is_last_resort { f64::INFINITY } else { (2.0 * admm_would_need).max(admm_work).min(most) };
        state = newton::proximal::run(run, tools, state, allowed.min(deadline - run.work))?;
        newton_paid = run.best_error() < 0.5 * handed_over;
        if run.best_error() >= handed_over && !is_last_resort {
            state = run.best_iterate(state.nu);
        }
        goal = admm::Goal { error: 0.0, patience: 4 * goal.patience };
        futile = if run.best_error() < 0.5 * before { 0 } else { futile + 1 };
    }
    Ok(())
}
