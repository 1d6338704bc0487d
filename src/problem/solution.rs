use super::point::{Point, Primal, diagonal_of};
use super::{Fingerprint, Problem, Report, Status};
use crate::cone::{Block, BlockMatrix, Cone};
use crate::linalg::{Factor, Real, vector, watch};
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
    /// How far below zero a random test left room for an eigenvalue of Z, so that a bound need not repeat it. It holds for that problem alone.
    pub(crate) sampled_depth: Option<(f64, Fingerprint)>,
}

impl<T: Real> Solution<T> {
    /// How the solve ended.
    pub fn status(&self) -> Status {
        self.report.status
    }

    /// Whether its caller would not wait any longer.
    pub(crate) fn was_stopped(&self) -> bool {
        matches!(self.status(), Status::TimeLimit | Status::Interrupted)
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
        watch::unheeded(|| self.point.x.matrix(&self.cone))
    }

    /// Whether X is held as thin factors, so that [`Self::x_factors`] is free and [`Self::x`] is not.
    pub fn is_factored(&self) -> bool {
        matches!(self.point.x, Primal::Factored(_))
    }

    /// For each block, a thin R with X = RRᵀ to about the accuracy of the solution (of a diagonal block, only the diagonal
    /// counts; other blocks that are vectors get no columns). Of a Hermitian block it is [Re R, Im R], with X = RRᴴ.
    /// Unless the solver already holds X so, this costs an eigendecomposition.
    pub fn x_factors(&self) -> Cow<'_, [Factor<T>]> {
        watch::unheeded(|| self.watched_x_factors())
    }

    /// The same, under the caller's watch.
    pub(crate) fn watched_x_factors(&self) -> Cow<'_, [Factor<T>]> {
        let factors = self.thin_form(self.report.errors.worst().min(1e-6));
        if self.cone.is_semidefinite() {
            return factors;
        }
        let of_block = |(r, block): (&Factor<T>, &Block)| {
            r.columns(0..if block.is_semidefinite() { r.ncols() } else { 0 })
        };
        factors.iter().zip(self.cone.blocks()).map(of_block).collect()
    }

    /// The diagonal of block `k` of X, which is all of a block that is a vector. No matrix is formed for it.
    ///
    /// # Panics
    /// If there is no such block.
    pub fn x_diagonal(&self, k: usize) -> Vec<T> {
        match (&self.point.x, self.cone.blocks()[k]) {
            (Primal::Factored(r), block) => diagonal_of(&r[k], block).collect(),
            (Primal::Dense(x), block) => (0..block.order()).map(|i| x.get(k, i, i)).collect(),
        }
    }

    /// As [`Candidate::with_x_factors`](super::Candidate::with_x_factors) takes it, to this relative accuracy.
    pub(crate) fn thin_form(&self, accuracy: f64) -> Cow<'_, [Factor<T>]> {
        let rounding = T::precision() * (self.cone.order() as f64).sqrt();
        self.point.x.factors(8.0 * rounding.max(accuracy))
    }

    /// Z.
    ///
    /// # Panics
    /// It may, unless `problem` is the one that was solved.
    pub fn z<M: LinearConstraintMap<T>>(&self, problem: &Problem<M, T>) -> Cow<'_, BlockMatrix<T>> {
        self.point.z.as_ref().map(Cow::Borrowed).unwrap_or_else(|| {
            let (mut z, sign) = (BlockMatrix::zeros(&self.cone), problem.sense().sign());
            watch::unheeded(|| {
                problem.cost().add_to(sign, z.view_mut());
                problem.map().add_adjoint(&vector::scaled(self.y(), -sign), z.view_mut());
            });
            Cow::Owned(z)
        })
    }
}
