//! The judge: errors, rays and bounds, from a point and the user's data alone.
//!
//! It knows no engine and no transform, and nothing else can make a [`Verdict`].

mod bound;
mod componentwise;
mod evaluation;
mod measure;
mod rays;
mod slack;
mod thin;

pub use evaluation::Evaluation;
pub(crate) use slack::{Dip, Products};
pub(crate) use thin::Alignment;

use crate::linalg::{Breakdown, Real, watch};
use crate::problem::{Data, Point, Quality, Ray, Status, Units};

/// To measure a factored point, no matrix of more entries than this is formed if thin products will do.
const LARGEST_FORMED: usize = 2048 * 2048;

/// That a problem is solved, or infeasible.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Verdict(Status);

impl Verdict {
    pub fn status(self) -> Status {
        self.0
    }
}

/// The user's problem, and the tolerance to hold its points to.
#[derive(Clone, Copy)]
pub(crate) struct Judge<'a, T: Real> {
    pub data: Data<'a, T>,
    pub units: &'a Units,
    pub tolerance: f64,
}

impl<T: Real> Judge<'_, T> {
    /// The errors of `point`, and a verdict if they are within the tolerance.
    pub fn point(&self, point: &Point<T>) -> Result<(Quality, Option<Verdict>), Breakdown> {
        let quality = finished(|| self.measure(point))??;
        Ok((quality, (quality.errors.worst() <= self.tolerance).then_some(Verdict(Status::Solved))))
    }

    /// If `ray` proves infeasibility, the verdict, and the ray with unit gain as the point to return.
    pub fn ray(&self, ray: Ray<T>) -> Option<(Verdict, Point<T>)> {
        let judge = || match ray {
            Ray::Multipliers(y) => Some((Verdict(Status::PrimalInfeasible), self.primal_infeasibility(y)?)),
            Ray::Direction(x) => Some((Verdict(Status::DualInfeasible), self.dual_infeasibility(x)?)),
        };
        finished(judge).ok()?
    }
}

/// What `judge` finds, unless an alarm has cut any of its work short.
fn finished<R>(judge: impl FnOnce() -> R) -> Result<R, Breakdown> {
    watch::patiently(|| Some(judge()).filter(|_| !watch::has_cut()).ok_or(Breakdown))
}
