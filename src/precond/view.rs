use crate::linalg::Real;
use crate::operator::LinearConstraintMap;
use crate::scheme::{BlockWeights, SchurSystem};

/// A read-only view of the Schur matrix μ_p·diag(‖Aᵢ‖²) + ν·A·V̂·A\* of one Newton step.
pub struct SchurView<'a, T: Real = f64> {
    pub(crate) system: SchurSystem<'a, T>,
    /// The flops of one product with the matrix.
    pub(crate) product_work: f64,
}

impl<'a, T: Real> SchurView<'a, T> {
    /// A.
    pub fn map(&self) -> &'a dyn LinearConstraintMap<T> {
        self.system.constraints.map
    }

    /// V̂ in block `k`: P, d, the index sets and Ω̂. Panics if there is no such block.
    pub fn block(&self, k: usize) -> BlockWeights<'a, T> {
        self.system.block(k)
    }

    /// ‖Aᵢ‖ for each row as the solver knows it; 1 for an empty row.
    pub fn row_norms(&self) -> &'a [T] {
        self.system.constraints.norms()
    }

    /// ν.
    pub fn nu(&self) -> f64 {
        self.system.nu
    }

    /// μ_p.
    pub fn mu_p(&self) -> f64 {
        self.system.mu_p
    }

    /// Roughly the flops of one CG iteration, against which to weigh the cost of a refresh.
    pub fn product_cost(&self) -> f64 {
        self.product_work
    }
}
