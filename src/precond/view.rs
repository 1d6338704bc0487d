use crate::linalg::Real;
use crate::operator::LinearConstraintMap;
use crate::scheme::{BlockWeights, SchurOperator, SchurSystem, built_in};
use faer::{Mat, MatRef};
use std::fmt;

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

    /// The Schur matrix times `vectors`, for preconditioners that probe or sketch it. Each call prepares
    /// the built-in schemes anew, so pass all columns at once. Panics unless they have m rows.
    #[inline(never)]
    pub fn times(&self, vectors: MatRef<'_, T>) -> Mat<T> {
        assert_eq!(vectors.nrows(), self.map().rows(), "the vectors need one entry for each constraint");
        let (schemes, vectors) = (built_in(), vectors.to_owned());
        let mut operator = SchurOperator::new(self.system, &schemes);
        let mut images = Mat::zeros(vectors.nrows(), vectors.ncols());
        (0..vectors.ncols())
            .for_each(|j| operator.multiply(vectors.col_as_slice(j), images.col_as_slice_mut(j)));
        images
    }

    /// Roughly the flops of one CG iteration, against which to weigh the cost of a refresh.
    pub fn product_cost(&self) -> f64 {
        self.product_work
    }
}

impl<T: Real> fmt::Debug for SchurView<'_, T> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("SchurView")
            .field("nu", &self.nu())
            .field("mu_p", &self.mu_p())
            .finish_non_exhaustive()
    }
}
