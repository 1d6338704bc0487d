//! The interior start: a predictor-corrector method, for problems whose Schur matrix can be factored.

mod path;

use super::Phase;
use super::data::Data;
use super::point::{Point, Primal};
use super::run::{Flow, Run};
use crate::linalg::{Real, vector};
use crate::operator::assembly::Assembly;
use path::Inside;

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

/// No attempt takes more iterations than this.
const MOST_ITERATIONS: usize = 200;

/// The Schur matrix may also take no more than half of the memory.
fn most_stored<T>() -> f64 {
    MOST_STORED.min(0.5 * crate::memory::limit() as f64 / size_of::<T>() as f64)
}

/// The expected flops of an attempt, or `None` if the Schur matrix cannot be had.
pub fn expected_work<T: Real>(data: &Data<'_, T>) -> Option<f64> {
    let assembly = data.a.assembly().filter(|assembly| assembly.shape().stored() <= most_stored::<T>())?;
    let algebra = PRODUCTS_PER_ITERATION * data.cone().product_work();
    Some(TYPICAL_ITERATIONS * (assembly.fill_work() + assembly.shape().factor_work() + algebra))
}

/// Whether finding a map's rows by probing, and then an attempt, would cost no more than a few times `spent`.
pub fn is_worth_probing<T: Real>(data: &Data<'_, T>, spent: f64) -> bool {
    let m = data.b.len() as f64;
    TYPICAL_ITERATIONS * m * (m * m + data.cone().product_work()) <= RETRY_WORK.max(4.0 * spent)
}

/// Runs until the solve ends or progress stops. `from` must be a point of this method.
pub fn run<T: Real>(run: &mut Run<'_, T>, from: Option<Point<T>>) -> Flow {
    let data = run.data;
    if (data.b.len() as f64).powi(2) <= most_stored::<T>() {
        data.a.list_by_probing();
        run.check_clock()?;
    }
    let (Some(assembly), Some(work)) = (data.a.assembly(), expected_work(&data)) else {
        run.report.warnings.push("the interior start was skipped: its Schur matrix is too large".into());
        return Ok(());
    };
    if let Some(Point { x: Primal::Dense(x), y, z: Some(z) }) = from {
        attempt(run, assembly, Inside { x, y, z }, work / TYPICAL_ITERATIONS)?;
    }
    for &margin in &MARGINS[..if work <= RETRY_WORK { MARGINS.len() } else { 1 }] {
        attempt(run, assembly, Inside::first(&data, margin), work / TYPICAL_ITERATIONS)?;
    }
    Ok(())
}

fn attempt<T: Real>(
    run: &mut Run<'_, T>,
    assembly: &Assembly<T>,
    mut at: Inside<T>,
    iteration_work: f64,
) -> Flow {
    let (data, tolerance) = (run.data, run.settings.tolerance);
    let (mut lowest, mut idle) = ([f64::INFINITY; 3], 0);
    for _ in 0..MOST_ITERATIONS.min(run.start_iterations_left()) {
        run.check_clock()?;
        run.work += iteration_work;
        let Ok(lengths) = at.advance(&data, assembly, tolerance) else { return run.check_clock() };
        let mut quality = data.linear_quality(&at.x, &at.y, &at.z);
        let inner = vector::dot(&at.x, &at.z).as_f64().abs();
        // Mostly an underestimate, but it keeps a point whose gap is small by cancellation from being measured.
        quality.errors.eta_c = 0.1 * inner / (1.0 + quality.primal.abs() + quality.dual.abs());
        if quality.errors.worst().is_infinite() {
            break;
        }
        run.record(Phase::Interior, quality, None, || {
            Point::dense(at.x.clone(), at.y.clone(), at.z.clone())
        })?;
        if run.is_diverging(&quality) {
            run.try_rays(&at.x, &at.y)?;
        }
        idle += 1;
        let residuals = [quality.errors.eta_p, quality.errors.eta_d].map(|error| error.max(0.1 * tolerance));
        for (lowest, now) in lowest.iter_mut().zip([residuals[0], residuals[1], inner]) {
            if now < 0.8 * *lowest {
                (*lowest, idle) = (now, 0);
            }
        }
        if idle >= PATIENCE
            || lengths[0].max(lengths[1]) < 1e-4
            || quality.errors.eta_c < 1e-3 * T::precision()
        {
            break;
        }
    }
    Ok(())
}
