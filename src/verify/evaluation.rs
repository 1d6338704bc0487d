//! The errors of any solver's point.

use super::{Judge, LARGEST_FORMED};
use crate::cone::{BlockMatrix, Side};
use crate::error::{Error, Result};
use crate::linalg::{Breakdown, Factor, Real, vector};
use crate::operator::LinearConstraintMap;
use crate::problem::{
    Candidate, Certificate, Data, Errors, Point, Primal, Problem, Quality, Settings, Units,
};

/// How good a point is. Objectives are in the problem's own sense.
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
    /// How sure the errors are.
    pub certificate: Certificate,
}

impl<T: Real, M: LinearConstraintMap<T>> Problem<M, T> {
    /// Measures any solver's point. Every error is exact, unless X is large and is given as factors with no Z.
    /// Then this is [`Self::evaluate_at`] with the default tolerance.
    ///
    /// # Errors
    /// If its sizes are not the problem's, or it is not finite or not symmetric.
    pub fn evaluate(&self, candidate: Candidate<T>) -> Result<Evaluation> {
        self.evaluate_at(candidate, Settings::default().tolerance)
    }

    /// As [`Self::evaluate`]. Of factors that stand for more than 2048² numbers no matrix is formed: the errors
    /// that need Z's eigenvalues are upper bounds, which are no tighter than it takes to meet `tolerance`.
    ///
    /// # Errors
    /// As for [`Self::evaluate`], and if `tolerance` is not between 0 and 1.
    pub fn evaluate_at(&self, candidate: Candidate<T>, tolerance: f64) -> Result<Evaluation> {
        Settings::default().with_tolerance(tolerance).validate()?;
        self.with_data(|data| evaluate(data, candidate, tolerance))?
    }
}

#[inline(never)]
pub(crate) fn evaluate<T: Real>(
    data: &Data<'_, T>,
    candidate: Candidate<T>,
    tolerance: f64,
) -> Result<Evaluation> {
    let mut point = candidate.into_point(data)?;
    if let Some(place) = point.symmetrize() {
        return Err(Error::invalid(place, "it differs from its mirror image"));
    }
    let (judge, fits) = (
        Judge { data: *data, units: &Units::new(data), tolerance },
        Data::<T>::check_matrices_fit(data.cone()),
    );
    // An X that is missing has factors with no columns.
    let is_large = |r: &[Factor<T>]| {
        fits.is_err() || (data.cone().stored() > LARGEST_FORMED && r.iter().any(|r| r.ncols() > 0))
    };
    let thin = match &point.x {
        Primal::Factored(r) if is_large(r) && judge.stays_thin(&point) => {
            by_bounds(&judge, r, &point.y).transpose()
        }
        Primal::Factored(_) | Primal::Dense(_) => None,
    };
    let evaluation = match thin {
        Some(evaluation) => evaluation,
        None => {
            fits?;
            let z = point.z.unwrap_or_else(|| data.slack(&point.y));
            exactly(&Judge { tolerance: 0.0, ..judge }, point.x.into_matrix(data.cone()), point.y, z)
        }
    };
    evaluation.map_err(|Breakdown| Error::not_finite("an error of the point"))
}

/// What the DIMACS errors are made of, beside the objectives and η_p.
struct Dimacs {
    x_depth: f64,
    z_depth: f64,
    dual_residual: f64,
    inner: f64,
    largest_cost: f64,
}

fn largest<T: Real>(values: &[T]) -> f64 {
    values.iter().fold(0.0, |most: f64, value| most.max(value.as_f64().abs()))
}

fn by_bounds<T: Real>(
    judge: &Judge<'_, T>,
    r: &[Factor<T>],
    y: &[T],
) -> Result<Option<Evaluation>, Breakdown> {
    let Some(quality) = judge.measure_thin(r, y)? else { return Ok(None) };
    let (inner, z_depth) =
        (Factor::inner(r, &judge.data.thin_products(r, y).2), quality.z_depth.unwrap_or(f64::NAN));
    let parts = Dimacs {
        x_depth: 0.0,
        z_depth,
        dual_residual: 0.0,
        inner,
        largest_cost: judge.data.cost.largest_seen(),
    };
    Ok(Some(assemble(&judge.data, quality, parts)))
}

fn exactly<T: Real>(
    judge: &Judge<'_, T>,
    x: BlockMatrix<T>,
    y: Vec<T>,
    z: BlockMatrix<T>,
) -> Result<Evaluation, Breakdown> {
    let data = &judge.data;
    let depth = |w: &BlockMatrix<T>, side: Side| {
        Ok(w.violations(side, 0.0)?.iter().fold(0.0, |depth: f64, block| depth.max(block.depth)))
    };
    let by_blocks =
        |w: BlockMatrix<T>| (0..w.cone().blocks().len()).map(|k| vector::norm(w.block(k))).sum::<f64>();
    let parts = Dimacs {
        x_depth: depth(&x, Side::Primal)?,
        z_depth: depth(&z, Side::Dual)?,
        dual_residual: by_blocks(data.dual_residual(&y, &z)),
        inner: vector::dot(&x, &z).as_f64(),
        largest_cost: largest(&data.cost.to_matrix()),
    };
    Ok(assemble(data, judge.measure(&Point::dense(x, y, z))?, parts))
}

fn assemble<T: Real>(data: &Data<'_, T>, quality: Quality, parts: Dimacs) -> Evaluation {
    let (errors, size) = (quality.errors, 1.0 + quality.primal.abs() + quality.dual.abs());
    let (b_size, c_size) = (1.0 + largest(data.b), 1.0 + parts.largest_cost);
    let dimacs = [
        errors.eta_p * (1.0 + data.b_norm) / b_size,
        parts.x_depth / b_size,
        parts.dual_residual / c_size,
        parts.z_depth / c_size,
        (quality.primal - quality.dual) / size,
        parts.inner / size,
    ];
    Evaluation {
        primal_objective: data.sign * quality.primal,
        dual_objective: data.sign * quality.dual,
        errors,
        dimacs,
        certificate: quality.certificate,
    }
}
