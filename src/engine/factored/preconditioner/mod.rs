//! Preconditioners for the trust-region steps. Each also defines the norm of the region, and is scaled so that
//! a typical step has about its Euclidean length.

mod cholesky;
mod entries;
mod rows;

use super::lagrangian::Position;
use super::manifold::Manifold;
use super::penalty::Penalty;
use crate::linalg::{Factor, Real};
use crate::problem::Data;
use cholesky::Cholesky;
use entries::EntryWeights;
use rows::RowWeights;

pub enum Preconditioner<T> {
    /// Where all rows are kept: weights, until steps are slow enough to repay a factor.
    Exact(RowWeights<T>, Cholesky<T>),
    Penalized(EntryWeights<T>),
}

impl<T: Real> Preconditioner<T> {
    pub fn new(data: &Data<'_, T>, manifold: &Manifold<T>) -> Self {
        if manifold.is_complete {
            Self::Exact(RowWeights::new(data, manifold), Cholesky::default())
        } else {
            Self::Penalized(EntryWeights::new(data))
        }
    }

    /// Adapts to a new point, after a step whose conjugate gradients took `spent` flops. Returns its own.
    pub fn update(
        &mut self,
        data: &Data<'_, T>,
        manifold: &Manifold<T>,
        at: &mut Position<T>,
        penalty: Option<&mut Penalty<'_, T>>,
        spent: f64,
    ) -> f64 {
        match self {
            Self::Exact(weights, cholesky) => {
                weights.update(manifold, at);
                cholesky.update(data, manifold, at, spent)
            }
            Self::Penalized(weights) => {
                penalty.map_or(0.0, |penalty| weights.update(data, manifold, at, penalty))
            }
        }
    }

    /// If that is all it is, and it keeps a tangent vector tangent.
    pub fn row_weights(&self, manifold: &Manifold<T>) -> Option<&[Vec<T>]> {
        match self {
            Self::Exact(weights, cholesky) if manifold.is_local() && !cholesky.is_ready() => {
                Some(&weights.weights)
            }
            Self::Exact(..) | Self::Penalized(_) => None,
        }
    }

    pub fn apply(&mut self, residual: &[Factor<T>], out: &mut [Factor<T>]) {
        match self {
            Self::Exact(_, cholesky) if cholesky.is_ready() => cholesky.apply(residual, out),
            Self::Exact(RowWeights { weights, .. }, _) => {
                out.iter_mut()
                    .enumerate()
                    .for_each(|(k, out)| out.set_scaled_rows(&weights[k], &residual[k]));
            }
            Self::Penalized(weights) => weights.apply(residual, out),
        }
    }

    /// Of [`Self::apply`] with so many columns, beyond a pass over the factors.
    pub fn work(&self, width: usize) -> f64 {
        match self {
            Self::Exact(_, cholesky) if cholesky.is_ready() => cholesky.solve_work(width),
            Self::Exact(..) | Self::Penalized(_) => 0.0,
        }
    }
}
