//! The problem as the methods see it: a minimisation, with units that stand in for scaling.

use super::{Errors, Sense};
use crate::cone::{BlockMatrix, Cone};
use crate::linalg::{Factor, Real, vector};
use crate::operator::Cost;
use crate::operator::analysis::Constraints;

/// A point's objectives, as of a minimisation, and its errors.
#[derive(Clone, Copy, Debug, Default)]
pub struct Quality {
    pub primal: f64,
    pub dual: f64,
    pub errors: Errors,
}

/// Iterates stay in the user's units. Dividing rows by their norms, X by `x_unit` and Z by `z_unit`
/// gives the problem whose rows, b and C have unit norm, without a copy of anything.
#[derive(Clone, Copy)]
pub struct Data<'a, T: Real> {
    pub a: Constraints<'a, T>,
    pub b: &'a [T],
    pub cost: &'a Cost<T>,
    /// The cost of the minimisation is `sign`·`cost`.
    pub sign: f64,
    pub b_norm: f64,
    pub c_norm: f64,
    pub x_unit: f64,
    pub z_unit: f64,
}

impl<'a, T: Real> Data<'a, T> {
    pub fn new(a: Constraints<'a, T>, b: &'a [T], cost: &'a Cost<T>, sense: Sense) -> Self {
        let unit = |norm: f64| if norm > 0.0 { norm } else { 1.0 };
        let (b_norm, c_norm) = (vector::norm(b), cost.norm());
        let (x_unit, z_unit) = (unit(vector::norm_in_units(b, a.norms())), unit(c_norm));
        Self { a, b, cost, sign: sense.sign(), b_norm, c_norm, x_unit, z_unit }
    }

    pub fn cone(&self) -> &'a Cone {
        self.a.cone()
    }

    /// The ν that is 1 on the scaled problem.
    pub fn nu_unit(&self) -> f64 {
        self.x_unit / self.z_unit
    }

    /// The size to reckon with for an X of this norm, which may still be zero.
    pub fn primal_size(&self, norm: f64) -> f64 {
        norm.max(self.x_unit)
    }

    /// The same for Z, which unlike X can be far smaller than the data.
    pub fn dual_size(&self, norm: f64) -> f64 {
        norm.max(1e-3 * self.z_unit)
    }

    /// out += αC.
    pub fn add_cost(&self, alpha: f64, out: &mut BlockMatrix<T>) {
        self.cost.add_to(self.sign * alpha, out.view_mut());
    }

    /// out += αC·U.
    pub fn add_cost_times(&self, alpha: f64, u: &[Factor<T>], out: &mut [Factor<T>]) {
        self.cost.add_times(self.sign * alpha, u, out);
    }

    pub fn primal_objective(&self, x: &BlockMatrix<T>) -> f64 {
        self.sign * self.cost.dot(x.view()).as_f64()
    }

    pub fn dual_objective(&self, y: &[T]) -> f64 {
        vector::dot(self.b, y).as_f64()
    }

    /// C − A\*y.
    pub fn slack(&self, y: &[T]) -> BlockMatrix<T> {
        let mut z = BlockMatrix::zeros(self.cone());
        self.add_slack(1.0, y, &mut z);
        z
    }

    /// out += α(C − A\*y).
    pub fn add_slack(&self, alpha: f64, y: &[T], out: &mut BlockMatrix<T>) {
        self.add_cost(alpha, out);
        self.a.add_adjoint(-alpha, y, out);
    }

    /// b − A(X).
    pub fn primal_residual(&self, x: &BlockMatrix<T>) -> Vec<T> {
        let mut residual = self.a.apply(x);
        vector::combine(&mut residual, -1.0, 1.0, self.b);
        residual
    }

    /// C − A\*y − Z.
    pub fn dual_residual(&self, y: &[T], z: &BlockMatrix<T>) -> BlockMatrix<T> {
        let mut residual = self.slack(y);
        vector::axpy(&mut residual, -1.0, z);
        residual
    }

    /// The norm of a primal residual once the rows are scaled.
    pub fn row_scaled_norm(&self, residual: &[T]) -> f64 {
        vector::norm_in_units(residual, self.a.norms())
    }

    /// The norm of multipliers once the rows are scaled.
    pub fn dual_norm(&self, y: &[T]) -> f64 {
        vector::weighted_norm(y, self.a.norms(), |y, norm| y * norm)
    }

    /// The norm of the shortest change in X that removes a primal residual.
    pub fn primal_distance(&self, residual: &[T]) -> f64 {
        vector::dot(residual, &self.a.solve_gram(residual, 0.1)).as_f64().abs().sqrt()
    }

    /// The cost of an eigendecomposition and the passes around it, in flops at the rate of a matrix product.
    pub fn eigen_work(&self) -> f64 {
        6.0 * self.cone().product_work()
    }

    /// The three errors that need no eigenvalues, from the objectives and the residuals' norms.
    pub fn quality(&self, primal: f64, dual: f64, primal_residual: f64, dual_residual: f64) -> Quality {
        // Beside a norm that has overflowed, every residual would pass for zero.
        let relative =
            |residual: f64, norm: f64| if norm.is_finite() { residual / (1.0 + norm) } else { f64::NAN };
        let errors = Errors {
            eta_p: relative(primal_residual, self.b_norm),
            eta_d: relative(dual_residual, self.c_norm),
            gap: (primal - dual).abs() / (1.0 + primal.abs() + dual.abs()),
            ..Errors::default()
        };
        Quality { primal, dual, errors }
    }

    /// Those three errors of a point.
    pub fn linear_quality(&self, x: &BlockMatrix<T>, y: &[T], z: &BlockMatrix<T>) -> Quality {
        let (primal_residual, dual_residual) =
            (vector::norm(&self.primal_residual(x)), self.dual_residual(y, z).norm());
        self.quality(self.primal_objective(x), self.dual_objective(y), primal_residual, dual_residual)
    }
}
