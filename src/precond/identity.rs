use super::{Preconditioner, SchurView};
use crate::linalg::{Real, vector};

/// No preconditioning, beyond scaling the rows to unit norm.
#[derive(Clone, Copy, Debug, Default)]
pub struct Identity;

impl<T: Real> Preconditioner<T> for Identity {
    fn name(&self) -> &str {
        "identity"
    }

    fn apply(&mut self, schur: &SchurView<'_, T>, residual: &[T], out: &mut [T]) {
        out.copy_from_slice(residual);
        vector::update(out, schur.row_norms(), |value, norm| value / (norm * norm));
    }
}
