use super::diagonal::approximate_diagonal;
use super::{Preconditioner, SchurView};
use crate::error::Result;
use crate::linalg::{Real, vector};

/// AA\*, scaled to have the approximate diagonal of the Schur matrix.
///
/// It is [`Diagonal`](super::Diagonal) when the rows are orthogonal, and far better when they are
/// not and X has a high rank, since the Schur matrix is then nearly a multiple of AA\*.
#[derive(Clone, Debug)]
pub struct ScaledGram<T = f64> {
    scales: Vec<T>,
}

impl<T> Default for ScaledGram<T> {
    fn default() -> Self {
        Self { scales: Vec::new() }
    }
}

impl<T: Real> Preconditioner<T> for ScaledGram<T> {
    fn name(&self) -> &str {
        "scaled-gram"
    }

    #[inline(never)]
    fn refresh(&mut self, schur: &SchurView<'_, T>) -> Result<()> {
        self.scales = approximate_diagonal(schur, 0);
        vector::update(&mut self.scales, schur.row_norms(), |diagonal, norm| norm / diagonal.root());
        Ok(())
    }

    #[inline(never)]
    fn apply(&mut self, schur: &SchurView<'_, T>, residual: &[T], out: &mut [T]) {
        let a = schur.system.constraints;
        out.copy_from_slice(residual);
        vector::update(out, &self.scales, |value, scale| value * scale);
        a.gram().approximate(a, out);
        vector::update(out, &self.scales, |value, scale| value * scale);
    }
}
