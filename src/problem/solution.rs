use super::point::{Point, Primal};
use super::{Problem, Report, Status};
use crate::cone::{BlockMatrix, Cone};
use crate::linalg::{Factor, Real, vector};
use crate::operator::LinearConstraintMap;
use std::borrow::Cow;

/// The point that a solve returns, and its report.
///
/// X may be held as a thin factor and Z not at all, so the n×n matrices are formed only when asked for.
#[derive(Clone, Debug)]
pub struct Solution<T = f64> {
    pub(crate) cone: Cone,
    /// With y in the problem's own sense.
    pub(crate) point: Point<T>,
    pub(crate) report: Report,
}

impl<T: Real> Solution<T> {
    /// How the solve ended.
    pub fn status(&self) -> Status {
        self.report.status
    }

    /// ⟨C, X⟩.
    pub fn objective(&self) -> f64 {
        self.report.primal_objective
    }

    /// The objectives, errors, counts and time.
    pub fn report(&self) -> &Report {
        &self.report
    }

    /// The layout of X and Z.
    pub fn cone(&self) -> &Cone {
        &self.cone
    }

    /// The multipliers, with the sign that [`Sense`](super::Sense) describes.
    pub fn y(&self) -> &[T] {
        &self.point.y
    }

    /// X.
    pub fn x(&self) -> Cow<'_, BlockMatrix<T>> {
        self.point.x.matrix(&self.cone)
    }

    /// Whether X is held as thin factors, so that [`Self::x_factors`] is free and [`Self::x`] is not.
    pub fn is_factored(&self) -> bool {
        matches!(self.point.x, Primal::Factored(_))
    }

    /// For each block, a thin R with X = RRᵀ to about the accuracy of the solution (of a diagonal block, only the diagonal
    /// counts; free and second-order blocks get no columns). Unless the solver already holds X so, this costs an eigendecomposition.
    pub fn x_factors(&self) -> Cow<'_, [Factor<T>]> {
        let rounding = T::precision() * (self.cone.order() as f64).sqrt();
        self.point.x.factors(8.0 * rounding.max(self.report.errors.worst().min(1e-6)))
    }

    /// Z.
    ///
    /// # Panics
    /// It may, unless `problem` is the one that was solved.
    pub fn z<M: LinearConstraintMap<T>>(&self, problem: &Problem<M, T>) -> Cow<'_, BlockMatrix<T>> {
        self.point.z.as_ref().map(Cow::Borrowed).unwrap_or_else(|| {
            let (mut z, sign) = (BlockMatrix::zeros(&self.cone), problem.sense().sign());
            problem.cost().add_to(sign, z.view_mut());
            problem.map().add_adjoint(&vector::scaled(self.y(), -sign), z.view_mut());
            Cow::Owned(z)
        })
    }
}
