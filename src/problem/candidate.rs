//! Points from outside a solve: warm starts, and other solvers' solutions to be checked.

use super::Solution;
use super::data::Data;
use super::point::{Point, Primal};
use crate::cone::BlockMatrix;
use crate::error::Result;
use crate::linalg::{Factor, Real, vector};

/// Multipliers y, with X and Z if they are known. A missing X is zero, and a missing Z is y's slack.
#[derive(Clone, Debug)]
pub struct Candidate<T = f64> {
    x: Option<Primal<T>>,
    y: Vec<T>,
    z: Option<BlockMatrix<T>>,
}

impl<T: Real> Candidate<T> {
    /// y alone, with the sign that [`Sense`](super::Sense) describes.
    pub fn new(y: Vec<T>) -> Self {
        Self { x: None, y, z: None }
    }

    /// Adds X.
    #[must_use]
    pub fn with_x(self, x: BlockMatrix<T>) -> Self {
        Self { x: Some(Primal::Dense(x)), ..self }
    }

    /// Adds X = RRᵀ, with one thin R for each block. Of a nonnegative block only the diagonal of that counts, and a
    /// free or second-order block takes its entries as one column.
    #[must_use]
    pub fn with_x_factors(self, factors: Vec<Factor<T>>) -> Self {
        Self { x: Some(Primal::Factored(factors)), ..self }
    }

    /// Adds Z.
    #[must_use]
    pub fn with_z(self, z: BlockMatrix<T>) -> Self {
        Self { z: Some(z), ..self }
    }

    /// As a point of the minimisation, if it fits the problem.
    pub(crate) fn into_point(self, data: &Data<'_, T>) -> Result<Point<T>> {
        let x = self.x.unwrap_or_else(|| Primal::zero(data.cone()));
        let point = Point { x, y: vector::scaled(&self.y, data.sign), z: self.z };
        point.check(data.cone(), data.b.len())?;
        Ok(point)
    }
}

impl<T: Real> From<&Solution<T>> for Candidate<T> {
    fn from(solution: &Solution<T>) -> Self {
        let Point { x, y, z } = solution.point.clone();
        Self { x: Some(x), y, z }
    }
}
