//! The interior start: a predictor-corrector method, for problems whose Schur matrix can be factored.

mod path;

use crate::engine::{Budget, Engine, Flow, Origin, Outcome, Run};
use crate::linalg::{Real, vector};
use crate::operator::assembly::Assembly;
use crate::problem::{Data, Phase, Point, Primal};
use path::InteriorPoint;

/// The iterations that a run is expected to take.
const TYPICAL_ITERATIONS: f64 = 20.0;

/// The matrix products over the cone that an iteration costs, with its factorisations.
const PRODUCTS_PER_ITERATION: f64 = 14.0;

/// The most numbers that the Schur matrix may take.
const MOST_STORED: f64 = 4e8;

/// How far beyond the data's size each attempt begins. Where a solution is far away or is not attained,
/// the first point decides which accuracy can be had.
const MARGINS: [f64; 5] = [1e3, 1e5, 1e4, 1e2, 1e6];

/// A second attempt is made only if it costs less than this.
const RETRY_WORK: f64 = 2e10;

/// Iterations in which neither a residual nor ⟨X,Z⟩ falls, before an attempt is given up.
const PATIENCE: usize = 8;

/// An attempt ends when neither step is longer than this…
const SHORTEST_STEP: f64 = 1e-4;

/// …or when ⟨X,Z⟩ is below this share of the rounding in the objectives.
const LEAST_GAP: f64 = 0.01;

/// No attempt takes more iterations than this.
const MOST_ITERATIONS: usize = 200;

/// The Schur matrix may also take no more than half of the memory.
fn most_stored<T>() -> f64 {
    MOST_STORED.min(0.5 * crate::memory::limit() as f64 / size_of::<T>() as f64)
}

pub struct Interior;

impl Interior {
    /// Whether finding a map's rows by probing, and then an attempt, would cost no more than a few times `spent`.
    pub fn is_worth_probing<T: Real>(data: &Data<'_, T>, spent: f64) -> bool {
        let m = data.b.len() as f64;
        TYPICAL_ITERATIONS * m * (m * m + data.cone().product_work()) <= RETRY_WORK.max(4.0 * spent)
    }
}

impl<T: Real> Engine<T> for Interior {
    /// Of one attempt.
    fn expected_work(&self, data: &Data<'_, T>) -> Option<f64> {
        let assembly =
            data.a.assembly().filter(|assembly| assembly.shape().stored() <= most_stored::<T>())?;
        let algebra = PRODUCTS_PER_ITERATION * data.cone().product_work();
        Some(TYPICAL_ITERATIONS * (assembly.fill_work() + assembly.shape().factor_work() + algebra))
    }

    /// An origin must be a point of this engine.
    fn run(&mut self, run: &mut Run<'_, T>, origin: Option<Origin<T>>, budget: Budget) -> Flow<Outcome<T>> {
        let (data, deadline) = (run.data, run.tally.work + budget.work);
        if (data.b.len() as f64).powi(2) <= most_stored::<T>() {
            data.a.list_by_probing();
            run.check_clock()?;
        }
        let (Some(assembly), Some(work)) = (data.a.assembly(), self.expected_work(&data)) else {
            run.tally.report.warn("the interior start was skipped: its Schur matrix is too large");
            return Ok(Outcome::STALLED);
        };
        let resumed = match origin.and_then(Origin::into_point) {
            Some(Point { x: Primal::Dense(x), y, z: Some(z) }) => Some(InteriorPoint { x, y, z }),
            _ => None,
        };
        let margins = &MARGINS[..if work <= RETRY_WORK { MARGINS.len() } else { 1 }];
        for first in
            resumed.into_iter().chain(margins.iter().map(|&margin| InteriorPoint::first(&data, margin)))
        {
            if run.tally.work < deadline {
                attempt(run, assembly, first, work / TYPICAL_ITERATIONS)?;
            }
        }
        Ok(Outcome::STALLED)
    }
}

fn attempt<T: Real>(
    run: &mut Run<'_, T>,
    assembly: &Assembly<T>,
    mut at: InteriorPoint<T>,
    iteration_work: f64,
) -> Flow {
    let data = run.data;
    let (mut lowest, mut idle) = ([f64::INFINITY; 3], 0);
    for _ in 0..MOST_ITERATIONS.min(run.start_iterations_left()) {
        run.check_clock()?;
        run.tally.work += iteration_work;
        let tolerance = run.tally.target;
        let Ok(lengths) = at.advance(&data, assembly, tolerance) else { return run.check_clock() };
        let (residual, dual_residual) =
            (data.primal_residual(&at.x), data.dual_residual(&at.y, &at.z).norm());
        let (primal, dual) = (data.primal_objective(&at.x), data.dual_objective(&at.y));
        let mut quality = data.quality(primal, dual, &residual, dual_residual);
        let inner = vector::dot(&at.x, &at.z).as_f64().abs();
        // Mostly an underestimate, but it keeps a point whose gap is small by cancellation from being measured.
        quality.errors.eta_c = 0.1 * inner / (1.0 + quality.primal.abs() + quality.dual.abs());
        if quality.errors.worst().is_infinite() {
            break;
        }
        run.record(Phase::Interior, quality, None, || {
            Point::dense(at.x.clone(), at.y.clone(), at.z.clone())
        })?;
        run.try_rays_if_diverging(&quality, &at.x, &at.y)?;
        idle += 1;
        let [primal, dual] = [data.primal_error(&residual), data.dual_error(dual_residual)];
        let residuals = [primal, dual].map(|error| error.max(0.1 * tolerance));
        for (lowest, now) in lowest.iter_mut().zip([residuals[0], residuals[1], inner]) {
            if now < 0.8 * *lowest {
                (*lowest, idle) = (now, 0);
            }
        }
        let objectives = quality.primal.abs() + quality.dual.abs() + (data.x_unit * data.z_unit).min(1.0);
        let is_rounding = inner < LEAST_GAP * T::precision() * objectives;
        if idle >= PATIENCE || lengths[0].max(lengths[1]) < SHORTEST_STEP || is_rounding {
            break;
        }
    }
    Ok(())
}
