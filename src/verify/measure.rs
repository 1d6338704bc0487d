//! The six errors of a point, computed from the point alone: no engine's word is taken for them.

use super::Judge;
use super::componentwise::Sizes;
use super::slack::Slack;
use super::thin::Alignment;
use crate::cone::{BlockMatrix, Huber, Side, Spectrum, Violation};
use crate::linalg::{Breakdown, Factor, Real, vector};
use crate::problem::{Certificate, Data, Errors, Point, Primal, Quality, diagonal_of};
use std::borrow::Cow;

/// The share of the tolerance that a bound may use in place of an exact error.
const BOUND_SHARE: f64 = 0.5;

/// A map's fast paths stand in for `apply` if they agree with it to this share of the tolerance.
const FAST_PATH_SHARE: f64 = 0.01;

impl<T: Real> Judge<'_, T> {
    /// Measures `point`, with bounds in place of eigendecompositions wherever they meet the tolerance.
    pub(super) fn measure(&self, point: &Point<T>) -> Result<Quality, Breakdown> {
        let data = &self.data;
        if let Primal::Factored(r) = &point.x
            && self.stays_thin(point)
            && let Some(quality) = self.measure_thin(r, &point.y)?
        {
            return Ok(quality);
        }
        let z = point.z.as_ref().map_or_else(|| Cow::Owned(data.slack(&point.y)), Cow::Borrowed);
        self.measure_whole(&point.x.matrix(data.cone()), &point.y, &z)
    }

    /// The objectives, η_p, η_d and the gap of `point`, which take no factorisation. Its other errors are unknown.
    pub fn glance(&self, point: &Point<T>) -> Quality {
        let (data, y) = (&self.data, &point.y);
        let (primal, residual) = match &point.x {
            Primal::Dense(x) => (data.primal_objective(x), data.primal_residual(x)),
            Primal::Factored(r) => {
                let (primal, residual, _) = data.thin_products(r, y);
                (primal, residual)
            }
        };
        let dual_residual = point.z.as_ref().map_or(0.0, |z| data.dual_residual(y, z).norm());
        let quality = data.quality(primal, data.dual_objective(y), &residual, dual_residual);
        let Errors { eta_p, eta_d, gap, .. } = quality.errors;
        Quality { errors: Errors { eta_p, eta_d, gap, ..Quality::UNKNOWN.errors }, ..quality }
    }

    /// Whether a factored `point` can be measured from thin products.
    pub(super) fn stays_thin(&self, point: &Point<T>) -> bool {
        point.z.is_none()
            && self.data.cone().has_thin_form()
            && self.data.a.fast_paths_agree(FAST_PATH_SHARE * self.tolerance)
    }

    fn measure_whole(&self, x: &BlockMatrix<T>, y: &[T], z: &BlockMatrix<T>) -> Result<Quality, Breakdown> {
        let (data, enough) = (&self.data, BOUND_SHARE * self.tolerance);
        let (x_norm, z_norm) = (x.norm(), z.norm());
        let sizes = Sizes::new(self, x.diagonal(), y, z.diagonal())?;
        let (residual, dual_residual) = (data.primal_residual(x), data.dual_residual(y, z));
        let mut quality = self.linear_errors(
            &sizes,
            data.primal_objective(x),
            y,
            &residual,
            dual_residual.norm() + self.cancellation(y, z_norm),
        );
        let errors = &mut quality.errors;
        errors.componentwise = errors.componentwise.max(sizes.dual_equation(dual_residual));

        let mut outside = |w: &BlockMatrix<T>, side: Side| {
            let violations = w.violations(side, self.tolerance)?;
            errors.componentwise = errors.componentwise.max(sizes.cone(w, side, &violations, enough)?);
            Ok(Violation::distance_of(&violations))
        };
        let (x_outside, z_outside) = (outside(x, Side::Primal)?, outside(z, Side::Dual)?);
        errors.cone = (x_outside / (1.0 + x_norm)).max(z_outside / (1.0 + z_norm));

        // In the cone, ‖X − Π(X − Z)‖² ≤ ⟨X,Z⟩, and the left side's root is 1-Lipschitz in X and in Z.
        let drift = x_outside * z_norm + z_outside * x_norm + x_outside * z_outside;
        let inner = vector::dot(x, z).as_f64().abs() + drift + 8.0 * T::precision() * x_norm * z_norm;
        let scale = 1.0 + x_norm + z_norm;
        errors.eta_c = (inner.sqrt() + x_outside + z_outside) / scale;
        if errors.eta_c > enough {
            let mut w = x.clone();
            vector::axpy(&mut w, -1.0, z);
            let spectrum = Spectrum::of(&w)?;
            drop(w);
            errors.eta_c = vector::distance(x, &spectrum.phi(Huber::new(T::zero()))) / scale;
        }
        Ok(quality)
    }

    /// For X = RRᵀ and Z = C − A\*y, by bounds alone, unless whole matrices fit and would resolve far more.
    pub(super) fn measure_thin(&self, r: &[Factor<T>], y: &[T]) -> Result<Option<Quality>, Breakdown> {
        let (data, tolerance) = (&self.data, self.tolerance);
        let x =
            r.iter().zip(data.cone().blocks()).flat_map(|(r, &block)| diagonal_of(r, block).map(T::as_f64));
        let sizes = Sizes::new(self, x.collect(), y, data.slack_diagonal(y))?;
        let ((primal, residual, zr), mut slack) = (data.thin_products(r, y), Slack::new(data, y, tolerance));
        let mut quality = self.linear_errors(&sizes, primal, y, &residual, self.cancellation(y, slack.norm));
        let alignment = Alignment::new(data, r, &zr)?;
        let (scale, is_sampled) =
            (1.0 + alignment.x_norm + slack.norm, slack.certificate() == Certificate::Probabilistic);
        // The deepest that Z may reach with both errors still within the tolerance.
        let room = (tolerance * (1.0 + slack.norm))
            .min((tolerance * scale - alignment.misfit).max(0.1 * tolerance * scale));
        // One test serves both kinds of error: each index is shifted by the less that either allows.
        // Lanczos is faster where the shifts follow the sizes, which evens out the spectrum.
        let typical = sizes.z.iter().map(|size| size.ln()).sum::<f64>() / sizes.z.len() as f64;
        let share = |size: &f64| {
            if is_sampled && typical.is_finite() { (size / typical.exp()).clamp(0.5, 2.0) } else { 1.0 }
        };
        let shares: Vec<f64> = sizes.z.iter().map(share).collect();
        let each = room / vector::norm(&shares);
        let allowed: Vec<f64> =
            sizes.z.iter().zip(shares).map(|(size, share)| (each * share).min(tolerance * size)).collect();
        let is_blurred = allowed.iter().any(|&allowed| allowed < 2.0 * slack.rounding);
        if is_blurred && !is_sampled && Data::<T>::check_matrices_fit(data.cone()).is_ok() {
            return Ok(None);
        }
        let multiple = slack.depth(&allowed, 0.95, 8.0)?;
        let outside = multiple * vector::norm(&allowed);
        let own =
            allowed.iter().zip(&sizes.z).fold(0.0, |worst: f64, (allowed, size)| worst.max(allowed / size));
        let errors = &mut quality.errors;
        errors.cone = outside / (1.0 + slack.norm);
        errors.eta_c = (alignment.misfit + outside) / scale;
        errors.componentwise = errors.componentwise.max(multiple * own);
        quality.z_depth = Some(multiple * allowed.iter().copied().fold(0.0, f64::max));
        quality.certificate = slack.certificate();
        Ok(Some(quality))
    }

    /// ‖C − A\*y − Z‖ may be small only because the terms of A\*y cancelled in rounding. This allows for
    /// whatever of them is not seen in Z.
    fn cancellation(&self, y: &[T], z_norm: f64) -> f64 {
        T::precision() * (self.data.dual_norm(y) - 2.0 * z_norm).max(0.0)
    }

    /// η_p, η_d, the gap with the rounding of ⟨b,y⟩, and their part of the sixth error.
    fn linear_errors(
        &self,
        sizes: &Sizes,
        primal: f64,
        y: &[T],
        residual: &[T],
        dual_residual: f64,
    ) -> Quality {
        let (data, dual) = (&self.data, self.data.dual_objective(y));
        let mut quality = data.quality(primal, dual, residual, dual_residual);
        let errors = &mut quality.errors;
        errors.gap += T::precision() * vector::weighted_norm(y, data.b, |y, b| y * b)
            / (1.0 + primal.abs() + dual.abs());
        errors.componentwise = sizes.rows_and_gap(residual, primal, dual);
        quality
    }
}

#[cfg(test)]
mod tests;
