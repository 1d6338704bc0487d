//! The factored engine on the dual problem, for a Z of low rank.
//!
//! With P the projection onto the null space of A, and D = A\*(AA\*)⁻¹b, the dual problem is
//!
//! ```text
//! minimise ⟨D,Z⟩ − ⟨D,C⟩  subject to  P(Z) = P(C),  Z ⪰ 0.
//! ```
//!
//! Its slack D − P(Y) is an X with A(X) = b. It has a row for each entry, so it saves eigendecompositions and no memory.

use super::descent::Descent;
use super::kept_rows;
use crate::cone::{BlockMatrix, BlocksMut, BlocksRef, Cone};
use crate::engine::{Budget, Flow, Monitor, Run, Tally};
use crate::linalg::{Real, vector};
use crate::operator::analysis::{Analysis, Constraints};
use crate::operator::{BuiltIn, Cost, LinearConstraintMap};
use crate::problem::{Data, Errors, NewtonStep, Phase, Point, Quality, Ray, Sense};

/// The flops of a product with the Hessian, for each number of a matrix.
const WORK_PER_ENTRY: f64 = 1000.0;

/// As [`Engine::expected_work`](crate::engine::Engine::expected_work).
pub fn trial_work<T: Real>(data: &Data<'_, T>) -> Option<f64> {
    let product = WORK_PER_ENTRY * data.cone().stored() as f64 + 6.0 * data.a.excess_work();
    (data.cone().is_semidefinite() && data.a.gram().is_direct()).then_some(super::TRIAL.0 * product)
}

pub fn run<T: Real>(run: &mut Run<'_, T>, budget: Budget) -> Flow {
    let (primal, map) = (run.data, NullSpace(run.data.a));
    let (d, mut rhs) = (primal.a.adjoint(&primal.a.solve_gram(primal.b, 0.0)), vector::zeros(map.rows()));
    map.apply(primal.slack(&vector::zeros(primal.b.len())).view(), &mut rhs);
    let (Ok(cost), Ok(analysis)) = (Cost::dense(&d), Analysis::new(&map)) else { return Ok(()) };
    let dual = Data::new(
        Constraints { map: &map, analysis: &analysis, alarm: primal.a.alarm },
        &rhs,
        &cost,
        Sense::Minimize,
    );
    let monitor = Mirror { primal, dual, offset: primal.primal_objective(&d), inner: &mut run.monitor };
    let run: &mut Run<'_, T> =
        &mut Run { data: dual, settings: run.settings, tally: &mut *run.tally, monitor };
    Descent::new(run, &kept_rows::none(&dual), None).run(run, budget)
}

/// P, with the stored numbers of a matrix for its rows.
struct NullSpace<'a, T: Real>(Constraints<'a, T>);

impl<T: Real> NullSpace<'_, T> {
    /// out −= A\*(AA\*)⁻¹A(x).
    fn subtract_range_part(&self, x: BlocksRef<'_, T>, out: BlocksMut<'_, T>) {
        let mut image = vector::zeros(self.0.rows());
        self.0.map.apply(x, &mut image);
        self.0.map.add_adjoint(&vector::scaled(&self.0.solve_gram(&image, 0.0), -1.0), out);
    }
}

impl<T: Real> LinearConstraintMap<T> for NullSpace<'_, T> {
    fn cone(&self) -> &Cone {
        self.0.cone()
    }

    fn rows(&self) -> usize {
        self.cone().stored()
    }

    fn apply(&self, z: BlocksRef<'_, T>, out: &mut [T]) {
        out.copy_from_slice(z.as_slice());
        self.subtract_range_part(z, BlocksMut::new(self.cone(), out));
    }

    fn add_adjoint(&self, y: &[T], mut out: BlocksMut<'_, T>) {
        let mut matrix = BlockMatrix::zeros(self.cone());
        matrix.copy_from_slice(y);
        for k in (0..self.cone().blocks().len()).filter(|&k| self.cone().blocks()[k].is_matrix()) {
            crate::linalg::dense::symmetrize(matrix.view_mut().matrix_mut(k));
        }
        vector::axpy(out.as_mut_slice(), 1.0, &matrix);
        self.subtract_range_part(matrix.view(), out);
    }

    fn row_norms(&self) -> Option<Vec<T>> {
        Some(vec![T::one(); self.rows()])
    }

    fn is_built_in(&self, _: BuiltIn) -> bool {
        true
    }
}

/// Turns what the engine reports of the dual problem into points of the primal one.
struct Mirror<'m, 'a, T: Real, M: ?Sized> {
    primal: Data<'a, T>,
    dual: Data<'a, T>,
    /// ⟨D,C⟩.
    offset: f64,
    inner: &'m mut M,
}

impl<T: Real, M: Monitor<T> + ?Sized> Monitor<T> for Mirror<'_, '_, T, M> {
    fn record(
        &mut self,
        tally: &mut Tally,
        phase: Phase,
        estimate: Quality,
        newton: Option<NewtonStep>,
        point: &dyn Fn() -> Point<T>,
    ) -> Flow {
        let Self { primal: data, dual, offset, .. } = *self;
        let (primal, bound) = (offset - estimate.dual, offset - estimate.primal);
        let (eta_d, gap) = (
            estimate.errors.eta_p * (1.0 + dual.b_norm) / (1.0 + data.c_norm),
            (primal - bound).abs() / (1.0 + primal.abs() + bound.abs()),
        );
        let errors = Errors { eta_p: 0.0, eta_d, gap, ..estimate.errors };
        let mirrored = || {
            let point = point();
            let z = point.x.into_matrix(data.cone());
            let y =
                data.a.solve_gram(&data.a.apply(&data.dual_residual(&vector::zeros(data.b.len()), &z)), 0.0);
            Point::dense(dual.slack(&point.y), y, z)
        };
        self.inner.record(
            tally,
            phase,
            Quality { primal, dual: bound, errors, ..estimate },
            newton,
            &mirrored,
        )
    }

    /// The factored engine offers none.
    fn offer_ray(&mut self, _: Ray<T>) -> Flow {
        Ok(())
    }
}

#[cfg(test)]
mod tests;
