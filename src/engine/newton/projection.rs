//! The paper's projection of X onto {A(X) = b, ⟨C,X⟩ = ⟨b,y⟩}.

use crate::cone::BlockMatrix;
use crate::linalg::{Real, vector};
use crate::problem::Data;

/// The factor of AA\*, bordered by C.
pub struct AffineProjection<T> {
    /// The u for which C − A\*u is orthogonal to every row.
    fit: Vec<T>,
    /// ‖C − A\*u‖²: the last pivot.
    pivot: f64,
}

impl<T: Real> AffineProjection<T> {
    /// `None` if AA\* is too large to factor, or C depends on the rows.
    pub fn new(data: &Data<'_, T>) -> Option<Self> {
        if !data.a.gram().is_direct() {
            return None;
        }
        let fit = data.a.solve_gram(&data.a.apply(&data.slack(&vector::zeros(data.b.len()))), 0.0);
        let pivot = data.slack(&fit).norm().powi(2);
        (pivot > T::precision() * data.c_norm.powi(2)).then_some(Self { fit, pivot })
    }

    pub fn project(&self, data: &Data<'_, T>, x: &mut BlockMatrix<T>, y: &[T]) {
        data.a.add_adjoint(1.0, &data.a.solve_gram(&data.primal_residual(x), 0.0), x);
        data.add_slack((data.dual_objective(y) - data.primal_objective(x)) / self.pivot, &self.fit, x);
    }
}

#[cfg(test)]
mod tests;
