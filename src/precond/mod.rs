//! Preconditioners for the Schur system of a Newton step.

mod diagonal;
mod view;

pub use diagonal::Diagonal;
pub use view::SchurView;

use crate::error::Result;
use crate::linalg::Real;

/// An approximate inverse of the Schur matrix M = μ_p·diag(‖Aᵢ‖²) + ν·A·V̂·A\*.
///
/// It works in the units of the user's own rows, and must be symmetric and positive definite.
/// A constant factor makes no difference.
pub trait Preconditioner<T: Real = f64>: Send {
    /// What the report calls it.
    fn name(&self) -> &str {
        "custom"
    }

    /// Adapts to the Schur matrix of a new Newton step.
    ///
    /// # Errors
    /// After an error the step goes ahead with the rows' norms for a preconditioner, and the
    /// report carries the message.
    fn refresh(&mut self, schur: &SchurView<'_, T>) -> Result<()>;

    /// out ← M⁻¹·residual, approximately. It runs in the CG loop, so it should not allocate.
    fn apply(&mut self, schur: &SchurView<'_, T>, residual: &[T], out: &mut [T]);

    /// Asked after each CG iteration, with their number since the last refresh. Answering true
    /// has the preconditioner refreshed at once, so that it can change to something stronger.
    fn wants_refresh(&mut self, _iterations: usize) -> bool {
        false
    }
}

impl<T: Real, P: Preconditioner<T> + ?Sized> Preconditioner<T> for Box<P> {
    fn name(&self) -> &str {
        (**self).name()
    }

    fn refresh(&mut self, schur: &SchurView<'_, T>) -> Result<()> {
        (**self).refresh(schur)
    }

    fn apply(&mut self, schur: &SchurView<'_, T>, residual: &[T], out: &mut [T]) {
        (**self).apply(schur, residual, out);
    }

    fn wants_refresh(&mut self, iterations: usize) -> bool {
        (**self).wants_refresh(iterations)
    }
}
