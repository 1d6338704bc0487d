//! The errors of any solver's point.

use super::data::Data;
use super::measure::measure;
use super::point::{Point, Primal};
use super::{Candidate, Errors, Problem};
use crate::cone::{Block, BlockMatrix, Spectrum};
use crate::error::{Error, Result};
use crate::linalg::{Breakdown, Real, vector};
use crate::operator::LinearConstraintMap;

/// How good a point is, with every error computed exactly. Objectives are in the problem's own sense.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Evaluation {
    /// ⟨C, X⟩.
    pub primal_objective: f64,
    /// ⟨b, y⟩.
    pub dual_objective: f64,
    /// The five errors by which `Solved` is decided.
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
    /// If its sizes are not the problem's, or it is not finite.
    pub fn evaluate(&self, candidate: Candidate<T>) -> Result<Evaluation> {
        self.with_data(|data| {
            super::strategy::check_matrices_fit(data.cone(), size_of::<T>())?;
            let Point { x, y, z } = candidate.into_point(data)?;
            let x = match x {
                Primal::Dense(x) => x,
                thin => thin.matrix(data.cone()).into_owned(),
            };
            let z = z.unwrap_or_else(|| data.slack(&y));
            evaluate(data, x, y, z).map_err(|Breakdown| Error::not_finite("an error of the point"))
        })?
    }
}

fn evaluate<T: Real>(
    data: &Data<'_, T>,
    x: BlockMatrix<T>,
    y: Vec<T>,
    z: BlockMatrix<T>,
) -> Result<Evaluation, Breakdown> {
    let depth =
        |w: &BlockMatrix<T>| Ok(Spectrum::of(w)?.values().fold(0.0, |depth: f64, d| depth.max(-d.as_f64())));
    let one_plus_largest =
        |values: &[T]| 1.0 + values.iter().fold(0.0, |most: f64, value| most.max(value.as_f64().abs()));
    let free = data.cone().blocks().iter().enumerate().filter(|(_, block)| matches!(block, Block::Free(_)));
    let z_depth = free.flat_map(|(k, _)| z.block(k)).fold(depth(&z)?, |depth, z| depth.max(z.as_f64().abs()));
    let (x_depth, inner) = (depth(&x)?, vector::dot(&x, &z).as_f64());
    let (b_size, c_size) = (one_plus_largest(data.b), one_plus_largest(&data.cost.to_matrix()));
    let by_blocks =
        |w: BlockMatrix<T>| (0..w.cone().blocks().len()).map(|k| vector::norm(w.block(k))).sum::<f64>();
    let dual_residual = by_blocks(data.dual_residual(&y, &z));
    let quality = measure(data, &Point::dense(x, y, z), 0.0)?;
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
