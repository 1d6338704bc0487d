//! The five errors of a point, computed from the point alone: no method's word is taken for them.

use super::data::{Data, Quality};
use super::point::{Point, Primal};
use super::slack::Slack;
use super::thin::{self, Alignment};
use crate::cone::{BlockMatrix, Huber, Side, Spectrum};
use crate::linalg::{Breakdown, Factor, Real, vector};
use std::borrow::Cow;

/// The share of the tolerance that a bound may use in place of an exact error.
const BOUND_SHARE: f64 = 0.5;

/// Measures `point`, with bounds in place of eigendecompositions wherever they meet `tolerance`.
pub fn measure<T: Real>(data: &Data<'_, T>, point: &Point<T>, tolerance: f64) -> Result<Quality, Breakdown> {
    if let (Primal::Factored(r), None, true) = (&point.x, &point.z, data.cone().is_semidefinite()) {
        return measure_thin(data, r, &point.y, tolerance);
    }
    let x = point.x.matrix(data.cone());
    let z = point.z.as_ref().map_or_else(|| Cow::Owned(data.slack(&point.y)), Cow::Borrowed);
    let mut quality = data.linear_quality(&x, &point.y, &z);
    let (x_norm, z_norm) = (x.norm(), z.norm());
    let (x_outside, z_outside) =
        (distance(&x, Side::Primal, tolerance)?, distance_to_dual_cone(&z, tolerance)?);
    quality.errors.cone = (x_outside / (1.0 + x_norm)).max(z_outside / (1.0 + z_norm));

    // In the cone, ‖X − Π(X − Z)‖² ≤ ⟨X,Z⟩, and the left side's root is 1-Lipschitz in X and in Z.
    let drift = x_outside * z_norm + z_outside * x_norm + x_outside * z_outside;
    let inner = vector::dot(&x, &z).as_f64().abs() + drift + 8.0 * T::precision() * x_norm * z_norm;
    let scale = 1.0 + x_norm + z_norm;
    quality.errors.eta_c = (inner.sqrt() + x_outside + z_outside) / scale;
    if quality.errors.eta_c > BOUND_SHARE * tolerance {
        let mut w = BlockMatrix::clone(&x);
        vector::axpy(&mut w, -1.0, &z);
        let spectrum = Spectrum::of(&w)?;
        drop(w);
        quality.errors.eta_c = vector::distance(&x, &spectrum.phi(Huber::new(T::zero()))) / scale;
    }
    Ok(quality)
}

/// For X = RRᵀ and Z = C − A\*y, by bounds alone.
fn measure_thin<T: Real>(
    data: &Data<'_, T>,
    r: &[Factor<T>],
    y: &[T],
    tolerance: f64,
) -> Result<Quality, Breakdown> {
    let ((mut quality, zr), slack) = (thin::linear_quality(data, r, y), Slack::new(data, y));
    let alignment = Alignment::new(data, r, &zr)?;
    let (root, scale) = ((data.cone().order() as f64).sqrt(), 1.0 + alignment.x_norm + slack.norm);
    // The deepest that Z may reach with both errors still within the tolerance.
    let room = (tolerance * (1.0 + slack.norm))
        .min((tolerance * scale - alignment.misfit).max(0.1 * tolerance * scale));
    let outside = root * slack.depth(0.95 * room / root, 8.0)?;
    quality.errors.cone = outside / (1.0 + slack.norm);
    quality.errors.eta_c = (alignment.misfit + outside) / scale;
    Ok(quality)
}

/// The distance of Z, whose free blocks must be zero.
pub fn distance_to_dual_cone<T: Real>(z: &BlockMatrix<T>, tolerance: f64) -> Result<f64, Breakdown> {
    distance(z, Side::Dual, tolerance)
}

fn distance<T: Real>(w: &BlockMatrix<T>, side: Side, tolerance: f64) -> Result<f64, Breakdown> {
    Ok(w.violations(side, tolerance)?.iter().fold(0.0, |sum, block| block.distance.hypot(sum)))
}

#[cfg(test)]
mod tests;
