//! The interior start: a predictor-corrector method, for problems whose Schur matrix can be factored.

mod blocks;
mod path;

use super::Phase;
use super::data::Data;
use super::point::Point;
use super::run::{Flow, Run};
use crate::linalg::{Real, vector};
use crate::tune;
use path::Inside;

/// The iterations that a run is expected to take.
const TYPICAL_ITERATIONS: f64 = 20.0;

/// The matrix products over the cone that an iteration costs, with its factorisations.
const PRODUCTS_PER_ITERATION: f64 = 14.0;

/// The most numbers that the Schur matrix may take.
const MOST_STORED: f64 = 4e8;

/// The expected flops of a run, or `None` if the Schur matrix cannot be had.
pub fn expected_work<T: Real>(data: &Data<'_, T>) -> Option<f64> {
    let assembly = data.a.assembly().filter(|assembly| assembly.shape().stored() <= MOST_STORED)?;
    Some(TYPICAL_ITERATIONS * (assembly.fill_work() + assembly.shape().factor_work() + PRODUCTS_PER_ITERATION * data.cone().product_work()))
}

/// Runs until the solve ends or progress stops.
pub fn run<T: Real>(run: &mut Run<'_, T>) -> Flow {
    let (data, tolerance) = (run.data, run.settings.tolerance);
    let (Some(assembly), Some(work)) = (data.a.assembly(), expected_work(&data)) else { return Ok(()) };
    let mut at = Inside::first(&data, tune("margin", 100.0));
    let (mut best, mut since_best) = ([f64::INFINITY; 3], 0);
    while run.start_iterations_left() > 0 && since_best < tune("ipat", 8.0) as usize {
        run.work += work / TYPICAL_ITERATIONS;
        let Ok(lengths) = at.advance(&data, assembly, tolerance) else { break };
        let mut quality = data.linear_quality(&at.x, &at.y, &at.z);
        let inner = vector::dot(&at.x, &at.z).as_f64().abs();
        // Usually an underestimate, but one that keeps a point from being measured in vain.
        quality.errors.eta_c = inner / (1.0 + quality.primal.abs() + quality.dual.abs()) * tune("ic", 0.1);
        if quality.errors.worst().is_infinite() {
            break;
        }
        if tune("log", 0.0) > 0.0 {
            let e = quality.errors;
            eprintln!("{:3} p {:.1e} d {:.1e} gap {:.1e} xz {:.1e} len {:.2} {:.2} |x| {:.1e} |z| {:.1e} obj {:.8e} best {:.1e}", run.report.start_iterations, e.eta_p, e.eta_d, e.gap, inner, lengths[0], lengths[1], at.x.norm(), at.z.norm(), quality.primal, run.best_error());
        }
        run.record(Phase::Interior, quality, None, || Point::dense(at.x.clone(), at.y.clone(), at.z.clone()))?;
        if run.is_diverging(&quality) {
            run.try_rays(&at.x, &at.y)?;
        }
        since_best += 1;
        for (best, now) in best.iter_mut().zip([quality.errors.eta_p.max(0.1 * tolerance), quality.errors.eta_d.max(0.1 * tolerance), inner]) {
            if now < 0.8 * *best {
                (*best, since_best) = (now, 0);
            }
        }
        if lengths[0].max(lengths[1]) < 1e-4 || quality.errors.eta_c < T::precision() * 1e-3 {
            break;
        }
    }
    Ok(())
}
