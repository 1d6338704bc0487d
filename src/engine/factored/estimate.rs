//! The errors of a factored point as far as R and ZR show them. Z may be lower in directions that R does not reach.

use crate::linalg::eigen::Eigen;
use crate::linalg::{Breakdown, Factor, Real, vector};
use crate::problem::{Data, Quality};
use crate::verify::{Alignment, Products};

/// Z is taken to reach this many times further below zero than it does on the range of X.
const DEPTH_MARGIN: f64 = 2.0;

/// The random vectors from which the size of Z is estimated.
const PROBES: usize = 8;

/// A row of Z counts as at most this many times C's. Multipliers that run off, where no X is strictly feasible, would
/// otherwise hide a negative part that still matters to the objective.
const MOST_OVER_COST: f64 = 30.0;

/// How large Z is.
#[derive(Clone, Copy)]
pub struct Size {
    norm: f64,
    pub typical_row: f64,
}

impl Size {
    /// A first guess.
    pub fn of_cost<T: Real>(data: &Data<'_, T>) -> Self {
        Self { norm: data.z_unit, typical_row: data.z_unit / (data.cone().order() as f64).sqrt() }
    }

    pub fn of<T: Real>(data: &Data<'_, T>, y: &[T]) -> Self {
        let (cone, mut rows) = (data.cone(), Products::new(data, y).row_norms(PROBES));
        let norm = vector::norm(&rows);
        // The judge counts the terms of C in a row's size, and lets a row without any borrow that of another.
        let costs =
            data.cost.off_diagonal_sizes(&vec![1.0; rows.len()]).into_iter().zip(data.cost_diagonal());
        let costs: Vec<f64> = costs.map(|(off, on)| off.hypot(on)).collect();
        let lent = costs.iter().copied().filter(|&cost| cost > 0.0).reduce(f64::min).unwrap_or(0.0);
        let typical_cost = Self::of_cost(data).typical_row;
        rows.iter_mut().zip(costs).for_each(|(row, cost)| {
            *row = row.min(MOST_OVER_COST * cost.max(typical_cost)).max(cost).max(lent)
        });
        let matrices = (0..cone.blocks().len()).filter(|&k| cone.blocks()[k].is_matrix());
        let median =
            vector::median(matrices.flat_map(|k| &rows[cone.indices(k)]).copied().filter(|&row| row > 0.0));
        Self { norm, typical_row: median.unwrap_or(data.z_unit) }
    }
}

pub struct Estimate {
    pub quality: Quality,
    /// As in [`Alignment`].
    pub gram: Vec<Eigen<f64>>,
    /// The worst error, over what the rows' residual alone would make it.
    pub lead: f64,
}

impl Estimate {
    pub fn new<T: Real>(data: &Data<'_, T>, r: &[Factor<T>], y: &[T], z: Size) -> Result<Self, Breakdown> {
        let (primal, residual, zr) = data.thin_products(r, y);
        let dual = data.dual_objective(y);
        let mut estimate =
            Self::from_products(data, data.quality(primal, dual, &residual, 0.0), [r, &zr], z)?;
        // The errors of a point with this residual and ZR = 0.
        let of_rows = data.quality(primal, primal + vector::dot(y, &residual).as_f64(), &residual, 0.0);
        estimate.lead = estimate.quality.errors.worst() / of_rows.errors.worst();
        Ok(estimate)
    }

    /// From the errors that need no eigenvalues, R and ZR.
    pub fn from_products<T: Real>(
        data: &Data<'_, T>,
        mut quality: Quality,
        [r, zr]: [&[Factor<T>]; 2],
        z: Size,
    ) -> Result<Self, Breakdown> {
        let (alignment, errors) = (Alignment::new(data, r, zr)?, &mut quality.errors);
        errors.eta_c = alignment.misfit / (1.0 + alignment.x_norm + z.norm);
        errors.cone = DEPTH_MARGIN * alignment.depth * (data.cone().order() as f64).sqrt() / (1.0 + z.norm);
        if data.c_norm > 0.0 {
            errors.componentwise = errors.componentwise.max(alignment.depth / z.typical_row);
        }
        Ok(Self { quality, gram: alignment.gram, lead: 1.0 })
    }
}
