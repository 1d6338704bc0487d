use super::definite;
use super::spectra::{EPSILON, SHARES, random_spectrum};
use crate::cone::Huber;
use crate::error::{Error, Result};
use crate::linalg::Real;
use crate::operator::LinearConstraintMap;
use crate::operator::analysis::{Analysis, Constraints};
use crate::precond::{Preconditioner, SchurView};
use crate::scheme::{SchurOperator, SchurSystem, built_in};

/// Refreshes `preconditioner` for Schur matrices of `map` at various ranks, and checks each time
/// that it overwrites its output and is linear, symmetric and positive definite.
///
/// # Errors
/// The first fault, a failed refresh, or a fault of the map that would stop a solve.
pub fn check_preconditioner<T: Real>(
    preconditioner: &mut (impl Preconditioner<T> + ?Sized),
    map: &(impl LinearConstraintMap<T> + ?Sized),
) -> Result<()> {
    let (analysis, schemes, mut rng) = (Analysis::new(&map)?, built_in(), fastrand::Rng::with_seed(6));
    let (constraints, huber) = (Constraints::new(&map, &analysis), Huber::new(T::of(EPSILON)));
    for shares in SHARES {
        let spectrum = random_spectrum(map.cone(), shares, &mut rng)?;
        let system = SchurSystem { constraints, spectrum: &spectrum, huber, nu: 1.5, mu_c: 0.1, mu_p: 0.05 };
        let view = SchurView { system, product_work: SchurOperator::new(system, &schemes).work };
        let refreshed = preconditioner.refresh(&view).map_err(|error| format!("its refresh failed: {error}"));
        let apply = |residual: &[T], out: &mut [T]| preconditioner.apply(&view, residual, out);
        refreshed.and_then(|()| definite::check(constraints.norms(), apply)).map_err(|reason| {
            let (name, rank) = (preconditioner.name(), spectrum.rank());
            Error::invalid(
                format!("the preconditioner \"{name}\", at rank {rank} of {}", map.cone().order()),
                reason,
            )
        })?;
    }
    Ok(())
}
