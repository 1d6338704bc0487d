//! The problem as the engines and the judge see it: a minimisation, with norms that stand in for scaling its rows, b and C.

use super::{Certificate, Errors, Sense};
use crate::cone::{BlockMatrix, Cone};
use crate::error::Result;
use crate::linalg::{Factor, Real, vector};
use crate::operator::analysis::Constraints;
use crate::operator::{Cost, ThinProducts};

/// The sixth error is estimated from norms, which mostly overstate it. Only this share of them counts.
const ESTIMATE_SHARE: f64 = 0.1;

/// A point's objectives, as of a minimisation, and its errors.
#[derive(Clone, Copy, Debug, Default)]
pub struct Quality {
    pub primal: f64,
    pub dual: f64,
    pub errors: Errors,
    /// Where Z was tested without being stored: how far below zero that left room for an eigenvalue.
    pub z_depth: Option<f64>,
    pub certificate: Certificate,
}

impl Quality {
    /// Of a point that cannot be measured.
    pub const UNKNOWN: Self = {
        const NAN: f64 = f64::NAN;
        let errors = Errors { eta_p: NAN, eta_d: NAN, eta_c: NAN, gap: NAN, cone: NAN, componentwise: NAN };
        Self { primal: NAN, dual: NAN, errors, z_depth: None, certificate: Certificate::Proven }
    };
}

/// Dividing rows by their norms, X by `x_unit` and Z by `z_unit`
/// gives the problem whose rows, b and C have unit norm, without a copy of anything.
#[derive(Clone, Copy)]
pub struct Data<'a, T: Real> {
    pub a: Constraints<'a, T>,
    pub b: &'a [T],
    pub cost: &'a Cost<T>,
    /// The cost of the minimisation is `sign`·`cost`.
    pub sign: f64,
    /// What presolve has taken out of both objectives.
    pub offset: f64,
    pub b_norm: f64,
    pub c_norm: f64,
    pub x_unit: f64,
    pub z_unit: f64,
}

impl<'a, T: Real> Data<'a, T> {
    /// Whole matrices over the cone that a solve holds at its peak.
    pub const PEAK_MATRICES: f64 = 14.0;

    #[inline(never)]
    pub fn new(a: Constraints<'a, T>, b: &'a [T], cost: &'a Cost<T>, sense: Sense) -> Self {
        let unit = |norm: f64| if norm > 0.0 { norm } else { 1.0 };
        let (b_norm, c_norm) = (vector::norm(b), cost.norm());
        let (x_unit, z_unit) = (unit(vector::norm_in_units(b, a.norms())), unit(c_norm));
        Self { a, b, cost, sign: sense.sign(), offset: 0.0, b_norm, c_norm, x_unit, z_unit }
    }

    /// With the same b and sense.
    pub fn with(&self, a: Constraints<'a, T>, cost: &'a Cost<T>) -> Self {
        let sense = if self.sign > 0.0 { Sense::Minimize } else { Sense::Maximize };
        Self { offset: self.offset, ..Self::new(a, self.b, cost, sense) }
    }

    pub fn cone(&self) -> &'a Cone {
        self.a.cone()
    }

    /// Whether there are so few rows that some solution has a rank far below n (Barvinok; Pataki).
    pub fn has_few_rows(&self) -> bool {
        self.b.len() <= 2 * self.cone().largest_matrix()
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

    /// Cⱼⱼ for each index of the cone.
    pub fn cost_diagonal(&self) -> Vec<f64> {
        let indices = self
            .cone()
            .blocks()
            .iter()
            .enumerate()
            .flat_map(|(k, block)| (0..block.order()).map(move |i| (k, i)));
        indices.map(|(k, i)| self.sign * self.cost.diagonal(k, i).as_f64()).collect()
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

    /// Its diagonal, as far as the map shows that.
    pub fn slack_diagonal(&self, y: &[T]) -> Vec<f64> {
        let mut diagonal = self.cost_diagonal();
        if self.a.shows_diagonal() {
            vector::axpy(
                &mut diagonal,
                -1.0,
                &self.a.adjoint_diagonal(&y.iter().map(|y| y.as_f64()).collect::<Vec<_>>()),
            );
        }
        diagonal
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

    /// The norm of the shortest change in X that removes a primal residual, or an estimate if AA\* has no factor.
    pub fn primal_distance(&self, residual: &[T]) -> f64 {
        // It only weighs one residual against another, which any fixed norm does as well as an iteration.
        let mut solution = residual.to_vec();
        self.a.gram().approximate(self.a, &mut solution);
        vector::dot(residual, &solution).as_f64().abs().sqrt()
    }

    /// The cost of an eigendecomposition and the passes around it, in flops at the rate of a matrix product.
    pub fn eigen_work(&self) -> f64 {
        6.0 * self.cone().product_work()
    }

    /// The same, with the calls of the map that a step of Newton makes outside CG.
    pub fn step_work(&self) -> f64 {
        self.eigen_work() + 8.0 * self.a.excess_work()
    }

    /// The cost of Z·U with so many columns, in the same flops.
    pub fn product_work(&self, width: usize) -> f64 {
        self.a.product_work(width)
            + self.cost.product_work(width)
            + (100 * width * self.cone().order()) as f64
    }

    /// The rows' part of the estimated sixth error.
    fn own_primal_error(&self, residual: &[T]) -> f64 {
        if self.b_norm > 0.0 {
            ESTIMATE_SHARE * vector::largest_in_units(residual, self.a.norms()) / self.x_unit
        } else {
            0.0
        }
    }

    fn own_dual_error(&self, residual: f64) -> f64 {
        if self.c_norm > 0.0 { ESTIMATE_SHARE * residual / self.z_unit } else { 0.0 }
    }

    /// The errors that need no eigenvalues, from the objectives, b − A(X) and ‖C − A\*y − Z‖. The sixth is
    /// an estimate, which like the real one does not depend on the sizes of the rows, b and C.
    pub fn quality(&self, primal: f64, dual: f64, primal_residual: &[T], dual_residual: f64) -> Quality {
        let (gap, size) = ((primal - dual).abs(), (primal + self.offset).abs() + (dual + self.offset).abs());
        let own_gap =
            if self.b_norm * self.c_norm > 0.0 { gap / (size + self.x_unit * self.z_unit) } else { 0.0 };
        let errors = Errors {
            eta_p: relative(vector::norm(primal_residual), self.b_norm),
            eta_d: relative(dual_residual, self.c_norm),
            gap: gap / (1.0 + size),
            componentwise: self
                .own_primal_error(primal_residual)
                .max(self.own_dual_error(dual_residual))
                .max(own_gap),
            ..Errors::default()
        };
        Quality { primal, dual, errors, ..Quality::default() }
    }

    /// Those errors of a point.
    pub fn linear_quality(&self, x: &BlockMatrix<T>, y: &[T], z: &BlockMatrix<T>) -> Quality {
        let (primal_residual, dual_residual) = (self.primal_residual(x), self.dual_residual(y, z).norm());
        self.quality(self.primal_objective(x), self.dual_objective(y), &primal_residual, dual_residual)
    }

    /// ⟨C,X⟩, b − A(X) and ZV, for Z = C − A\*y and the X with the factors R and the cofactors V.
    pub fn thin_products(&self, r: &[Factor<T>], y: &[T]) -> (f64, Vec<T>, Vec<Factor<T>>) {
        let (v, mut residual, mut zv) =
            (self.cone().cofactors(r, 1.0), vector::zeros(y.len()), Factor::zeros_like(r));
        self.add_cost_times(-1.0, &v, &mut zv);
        let primal = -Factor::inner(r, &zv);
        ThinProducts::new(self.a).both((r, &v, &mut residual), (y, &v, &mut zv));
        vector::combine(&mut residual, -1.0, 1.0, self.b);
        zv.iter_mut().for_each(|zv| vector::scale(zv.as_mut_slice(), -1.0));
        (primal, residual, zv)
    }

    /// Checks that the whole matrices of a solve fit in memory.
    pub fn check_matrices_fit(cone: &Cone) -> Result<()> {
        let bytes = Self::PEAK_MATRICES * cone.stored() as f64 * size_of::<T>() as f64;
        crate::memory::check_fits(bytes, || format!("a problem of order {}", cone.order()))
    }
}

/// Beside a norm that has overflowed, every residual would pass for zero.
fn relative(residual: f64, norm: f64) -> f64 {
    if norm.is_finite() { residual / (1.0 + norm) } else { f64::NAN }
}
