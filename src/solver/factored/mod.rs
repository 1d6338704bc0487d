//! The factored start: X = RRᵀ with an adaptive rank, for problems whose solutions have a low one.

mod lagrangian;
mod ranks;
mod spheres;
mod trust_region;

use super::Phase;
use super::data::{Data, Quality};
use super::point::{Point, Primal};
use super::progress::Progress;
use super::run::{Flow, Run};
use super::slack::Slack;
use super::thin::{self, Alignment};
use crate::linalg::{Factor, Real};
use lagrangian::Lagrangian;
use ranks::{IDLE, Ranks};
use spheres::Spheres;
use trust_region::{Model, TrustRegion};

/// The first rank on spheres, as a multiple of √m: a little above what random instances end with.
const FIRST_RANK: f64 = 0.5;

/// The error at which the rank is first reviewed. Before it, idle columns have not yet faded.
const FIRST_REVIEW: f64 = 1e-4;

/// The relative accuracy of each step's linear system.
const FORCING: f64 = 0.1;

/// Z is taken to reach this many times further below zero than it does on the range of X.
const DEPTH_MARGIN: f64 = 2.0;

/// Steps in which the error may fail to halve.
const PATIENCE: usize = 100;

/// Beyond this many changes, the rank is going round in circles.
const MOST_RANK_CHANGES: usize = 50;

/// The trust radius as a share of ‖R‖: at first, and at the least after new columns are added.
const RADIUS_SHARES: [f64; 2] = [0.3, 0.01];

/// A way to write the problem as the minimisation of a function of thin factors.
trait Formulation<T: Real>: Model<T> {
    fn point(&self) -> &[Factor<T>];

    fn set_point(&mut self, point: Vec<Factor<T>>);

    /// Moves to R, if there is one, and to y.
    fn go_to(&mut self, r: Option<Vec<Factor<T>>>, y: &[T]);

    /// R and y.
    fn solution(&self) -> (Vec<Factor<T>>, Vec<T>);

    /// If the function is minimised well enough to be replaced by a better one, does that and says so.
    fn settle(&mut self) -> bool;
}

/// Whether the constraints can be kept exactly, which makes this start far stronger.
pub fn keeps_constraints<T: Real>(data: &Data<'_, T>) -> bool {
    spheres::frames(data).is_some()
}

/// Runs until the solve ends, progress stops or `budget` flops are spent.
pub fn run<T: Real>(run: &mut Run<'_, T>, budget: f64, from: Option<&Point<T>>) -> Flow {
    let (data, deadline, tolerance) = (run.data, run.work + budget, run.settings.tolerance);
    if !data.cone().is_semidefinite() {
        run.report
            .warnings
            .push("the factored start was skipped: free and second-order blocks have no factors".into());
        return Ok(());
    }
    let mut ranks = Ranks::new(&data);
    let mut model: Box<dyn Formulation<T> + '_> = match spheres::frames(&data) {
        Some(frames) => Box::new(Spheres::new(
            data,
            frames,
            ranks.first(&data, FIRST_RANK * (data.b.len() as f64).sqrt()),
        )),
        None => Box::new(Lagrangian::new(data, ranks.first(&data, 1.0))),
    };
    if let Some(from) = from {
        let r = from.x.factors(IDLE / data.cone().order() as f64);
        model.go_to(ranks.padded(&data, &r), &from.y);
    }
    let (mut region, mut progress, mut rank_changes) = (TrustRegion::default(), Progress::new(), 0);
    let size = |point: &[Factor<T>]| thin::inner(point, point).sqrt();
    region.widen(RADIUS_SHARES[0] * size(model.point()));
    // Z is tested once the estimated error is below `goal`, which falls with each failure.
    let (mut error, mut goal, mut next_review, mut z_norm) = (1.0, tolerance, FIRST_REVIEW, data.z_unit);
    while run.start_iterations_left() > 0 && run.work < deadline && rank_changes <= MOST_RANK_CHANGES {
        // The last step need go no further than a little past the goal.
        let forcing = (0.3 * goal / error).clamp(FORCING, 0.5);
        region.step(run, &mut *model, forcing, data.x_unit * data.z_unit)?;
        let (r, y) = model.solution();
        let (mut quality, alignment) = estimate(&data, &r, &y, z_norm)?;
        error = quality.errors.worst();
        let (tested, reviewed) = (error <= goal, error <= next_review);
        if tested {
            goal = error / 4.0;
        } else {
            quality.errors.cone = quality.errors.cone.max(tolerance * error / goal);
        }
        if reviewed {
            z_norm = Slack::estimate_norm(&data, &y);
        }
        let point = || Point { x: Primal::Factored(r.clone()), y: y.clone(), z: None };
        run.record(Phase::Factored, quality, None, point)?;
        if progress.idle_steps(error, run.report.start_iterations) >= PATIENCE {
            break;
        }
        if model.settle() || tested || reviewed {
            next_review = next_review.min(error / 10.0);
            if let Some(point) = ranks.adapt(&data, model.point(), &alignment.gram, tested) {
                region.widen(RADIUS_SHARES[1] * size(&point));
                model.set_point(point);
                (progress, rank_changes) = (Progress::new(), rank_changes + 1);
            }
        }
    }
    Ok(())
}

/// The errors as far as R and ZR show them: Z may be lower in directions that R does not reach.
fn estimate<T: Real>(
    data: &Data<'_, T>,
    r: &[Factor<T>],
    y: &[T],
    z_norm: f64,
) -> Flow<(Quality, Alignment)> {
    let (mut quality, zr) = thin::linear_quality(data, r, y);
    let alignment = Alignment::new(data, r, &zr)?;
    quality.errors.eta_c = alignment.misfit / (1.0 + alignment.x_norm + z_norm);
    quality.errors.cone =
        DEPTH_MARGIN * alignment.depth * (data.cone().order() as f64).sqrt() / (1.0 + z_norm);
    Ok((quality, alignment))
}

/// The flops of a product with C, and of the passes over R in a step of conjugate gradients.
fn common_work<T: Real>(data: &Data<'_, T>, r: &[Factor<T>]) -> f64 {
    data.cost.product_work(r) + r.iter().map(|r| 150.0 * r.as_slice().len() as f64 + 1e5).sum::<f64>()
}
