//! The errors of any solver's point.

use super::Judge;
use crate::cone::{BlockMatrix, Side};
use crate::error::{Error, Result};
use crate::linalg::{Breakdown, Real, vector};
use crate::operator::LinearConstraintMap;
use crate::problem::{Candidate, Data, Errors, Point, Problem, Units};

/// How good a point is, with every error computed exactly. Objectives are in the problem's own sense.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Evaluation {
    /// ⟨C, X⟩.
    pub primal_objective: f64,
    /// ⟨b, y⟩.
    pub dual_objective: f64,
    /// The six errors by which `Solved` is decided.
    pub errors: Errors,
    /// The six errors of the seventh DIMACS Challenge: the primal residual and X's least eigenvalue over
    /// 1 + ‖b‖∞, the same for the dual over 1 + max|Cᵢⱼ|, and the signed gap and ⟨X,Z⟩ over 1 + |primal| + |dual|.
    /// The dual residual is the sum of its blocks' norms, and a free entry of Z counts as the eigenvalue −|z|.
    pub dimacs: [f64; 6],
}

impl<T: Real, M: LinearConstraintMap<T>> Problem<M, T> {
    /// Measures any solver's point.
    ///
    /// # Errors
    /// If its sizes are not the problem's, or it is not finite or not symmetric.
    pub fn evaluate(&self, candidate: Candidate<T>) -> Result<Evaluation> {
        self.with_data(|data| evaluate(data, candidate))?
    }
}

#[inline(never)]
pub(crate) fn evaluate<T: Real>(data: &Data<'_, T>, candidate: Candidate<T>) -> Result<Evaluation> {
    Data::<T>::check_matrices_fit(data.cone())?;
    let mut point = candidate.into_point(data)?;
    if let Some(place) = point.symmetrize() {
        return Err(Error::invalid(place, "it differs from its mirror image"));
    }
    let x = point.x.into_matrix(data.cone());
    let z = point.z.unwrap_or_else(|| data.slack(&point.y));
    measure(data, x, point.y, z).map_err(|Breakdown| Error::not_finite("an error of the point"))
}

fn measure<T: Real>(
    data: &Data<'_, T>,
    x: BlockMatrix<T>,
    y: Vec<T>,
    z: BlockMatrix<T>,
) -> Result<Evaluation, Breakdown> {
    let depth = |w: &BlockMatrix<T>, side: Side| {
        Ok(w.violations(side, 0.0)?.iter().fold(0.0, |depth: f64, block| depth.max(block.depth)))
    };
    let one_plus_largest =
        |values: &[T]| 1.0 + values.iter().fold(0.0, |most: f64, value| most.max(value.as_f64().abs()));
    let (x_depth, z_depth) = (depth(&x, Side::Primal)?, depth(&z, Side::Dual)?);
    let inner = vector::dot(&x, &z).as_f64();
    let (b_size, c_size) = (one_plus_largest(data.b), one_plus_largest(&data.cost.to_matrix()));
    let by_blocks =
        |w: BlockMatrix<T>| (0..w.cone().blocks().len()).map(|k| vector::norm(w.block(k))).sum::<f64>();
    let dual_residual = by_blocks(data.dual_residual(&y, &z));
    let quality =
        Judge { data: *data, units: &Units::new(data), tolerance: 0.0 }.measure(&Point::dense(x, y, z))?;
    let (errors, size) = (quality.errors, 1.0 + quality.primal.abs() + quality.dual.abs());
    let dimacs = [
        errors.eta_p * (1.0 + data.b_norm) / b_size,
        x_depth / b_size,
        dual_residual / c_size,
        z_depth / c_size,
        (quality.primal - quality.dual) / size,
        inner / size,
    ];
    Ok(Evaluation {
        primal_objective: data.sign * quality.primal,
        dual_objective: data.sign * quality.dual,
        errors,
        dimacs,
    })
}
