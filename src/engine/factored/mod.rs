//! The factored start: X = RRᵀ with an adaptive rank, for problems whose solutions have a low one.

mod lagrangian;
mod ranks;
mod spheres;
mod trust_region;

use super::progress::Progress;
use crate::engine::{Budget, Engine, Flow, Origin, Outcome, Run};
use crate::linalg::{Factor, Real};
use crate::problem::{Data, Phase, Point, Primal, Quality};
use crate::verify::{Alignment, Slack};
use lagrangian::Lagrangian;
use ranks::{IDLE, Ranks};
use spheres::{Frame, Spheres};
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

/// The products with a thin factor that a run is expected to take.
const TYPICAL_PRODUCTS: f64 = 2000.0;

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

pub struct Factored<T> {
    /// If the rows put each row of R on a sphere.
    frames: Option<Vec<Frame<T>>>,
}

impl<T: Real> Factored<T> {
    pub fn new(data: &Data<'_, T>) -> Self {
        Self { frames: spheres::frames(data) }
    }

    /// Whether the constraints can be kept exactly, which makes this start far stronger.
    pub fn keeps_constraints(&self) -> bool {
        self.frames.is_some()
    }
}

impl<T: Real> Engine<T> for Factored<T> {
    fn expected_work(&self, data: &Data<'_, T>) -> Option<f64> {
        let (terms, order) = (data.a.terms().map_or(data.b.len(), |terms| terms.len()), data.cone().order());
        let product = 20.0 * (terms + order) as f64 * FIRST_RANK * (data.b.len() as f64).sqrt();
        data.cone().is_semidefinite().then_some(TYPICAL_PRODUCTS * product)
    }

    fn run(&mut self, run: &mut Run<'_, T>, origin: Option<Origin<T>>, budget: Budget) -> Flow<Outcome<T>> {
        let data = run.data;
        if self.expected_work(&data).is_none() {
            run.tally
                .report
                .warn("the factored start was skipped: free and second-order blocks have no factors");
            return Ok(Outcome::STALLED);
        }
        let mut ranks = Ranks::new(&data);
        let mut model: Box<dyn Formulation<T> + '_> = match &self.frames {
            Some(frames) => Box::new(Spheres::new(
                data,
                frames,
                ranks.first(&data, FIRST_RANK * (data.b.len() as f64).sqrt()),
            )),
            None => Box::new(Lagrangian::new(data, ranks.first(&data, 1.0))),
        };
        if let Some(from) = origin.and_then(Origin::into_point) {
            let r = from.x.factors(IDLE / data.cone().order() as f64);
            model.go_to(ranks.padded(&data, &r), &from.y);
        }
        minimize(run, &mut *model, ranks, budget.work).map(|()| Outcome::STALLED)
    }
}

/// Runs until progress stops or `budget` flops are spent.
fn minimize<T: Real>(
    run: &mut Run<'_, T>,
    model: &mut dyn Formulation<T>,
    mut ranks: Ranks,
    budget: f64,
) -> Flow {
    let (data, deadline, tolerance) = (run.data, run.tally.work + budget, run.settings.tolerance);
    let (mut region, mut progress, mut rank_changes) = (TrustRegion::default(), Progress::new(), 0);
    let size = |point: &[Factor<T>]| Factor::inner(point, point).sqrt();
    region.widen(RADIUS_SHARES[0] * size(model.point()));
    // Z is tested once the estimated error is below `goal`, which falls with each failure.
    let (mut error, mut goal, mut next_review, mut z_norm) = (1.0, tolerance, FIRST_REVIEW, data.z_unit);
    while run.start_iterations_left() > 0 && run.tally.work < deadline && rank_changes <= MOST_RANK_CHANGES {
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
        if progress.idle_steps(error, run.tally.report.start_iterations) >= PATIENCE {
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
    let (primal, residual, zr) = data.thin_products(r, y);
    let mut quality = data.quality(primal, data.dual_objective(y), &residual, 0.0);
    let alignment = Alignment::new(data, r, &zr)?;
    quality.errors.eta_c = alignment.misfit / (1.0 + alignment.x_norm + z_norm);
    let outside = DEPTH_MARGIN * alignment.depth * (data.cone().order() as f64).sqrt();
    quality.errors.cone = outside / (1.0 + z_norm);
    if data.c_norm > 0.0 {
        quality.errors.componentwise =
            quality.errors.componentwise.max(0.5 * outside / z_norm.max(data.z_unit));
    }
    Ok((quality, alignment))
}

/// The flops of a product with C, and of the passes over R in a step of conjugate gradients.
fn common_work<T: Real>(data: &Data<'_, T>, r: &[Factor<T>]) -> f64 {
    data.cost.product_work(r) + r.iter().map(|r| 150.0 * r.as_slice().len() as f64 + 1e5).sum::<f64>()
}
