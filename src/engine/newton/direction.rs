//! The Newton direction, by reduction to the m×m Schur system and preconditioned CG.

use crate::cone::BlockMatrix;
use crate::engine::{Flow, Run};
use crate::linalg::cg::ConjugateGradient;
use crate::linalg::{Real, vector};
use crate::operator::BuiltIn;
use crate::precond::{Identity, Preconditioner, SchurView};
use crate::problem::Report;
use crate::scheme::{Scheme, SchurOperator, SchurSystem};

/// Preconditioned CG on the Schur system, with the user's plug-ins.
pub struct SchurSolver<'a, T: Real> {
    pub preconditioner: &'a mut dyn Preconditioner<T>,
    pub schemes: &'a [Box<dyn Scheme<T>>],
}

/// The right-hand side of the paper's system
///
/// ```text
/// A·ΔX + μ_p·Δy = R₁,   −A*Δy − ΔZ = R₂,   ((1+μ_c)I − V)·ΔX + νV·ΔZ = R₃.
/// ```
pub struct RightHandSide<T> {
    pub r1: Vec<T>,
    pub r2: BlockMatrix<T>,
    /// `None` stands for zero.
    pub r3: Option<BlockMatrix<T>>,
}

/// When CG stops. Only the first equation is left with a residual, which is that of the Schur system.
#[derive(Clone, Copy)]
pub struct Accuracy {
    /// With the rows scaled.
    pub residual: f64,
    pub iterations: usize,
}

pub struct Direction<T> {
    pub x: BlockMatrix<T>,
    pub y: Vec<T>,
    pub z: BlockMatrix<T>,
    pub cg_iterations: usize,
    pub accurate: bool,
}

/// The Δy of a Schur system.
pub struct SchurSolution<T> {
    pub y: Vec<T>,
    pub cg_iterations: usize,
    pub accurate: bool,
}

impl<T: Real> SchurSolver<'_, T> {
    /// Solves the Schur system alone.
    pub fn solve_schur(
        &mut self,
        run: &mut Run<'_, T>,
        system: SchurSystem<'_, T>,
        rhs: Vec<T>,
        accuracy: Accuracy,
    ) -> Flow<SchurSolution<T>> {
        self.iterate(run, &mut SchurOperator::new(system, self.schemes), system, rhs, accuracy)
    }

    pub fn direction(
        &mut self,
        run: &mut Run<'_, T>,
        system: SchurSystem<'_, T>,
        RightHandSide { mut r1, r2, mut r3 }: RightHandSide<T>,
        accuracy: Accuracy,
    ) -> Flow<Direction<T>> {
        let (a, mut schur) = (system.constraints, SchurOperator::new(system, self.schemes));
        // [(1+μ_c)I − V]⁻¹ = (I + V̂)/(1+μ_c), so ΔX = S + V̂(S − νΔZ) with S = R₃/(1+μ_c).
        r3.iter_mut().for_each(|r3| vector::scale(r3, 1.0 / (1.0 + system.mu_c)));
        let primal_step = |schur: &mut SchurOperator<'_, T>, minus_z: &BlockMatrix<T>| {
            let mut x = minus_z.clone();
            vector::scale(&mut x, system.nu);
            r3.iter().for_each(|s| vector::axpy(&mut x, 1.0, s));
            schur.weigh(x.view_mut());
            r3.iter().for_each(|s| vector::axpy(&mut x, 1.0, s));
            x
        };
        vector::axpy(&mut r1, -1.0, &a.apply(&primal_step(&mut schur, &r2)));
        let SchurSolution { y, cg_iterations, accurate } =
            self.iterate(run, &mut schur, system, r1, accuracy)?;
        let mut z = r2;
        a.add_adjoint(1.0, &y, &mut z);
        let x = primal_step(&mut schur, &z);
        vector::scale(&mut z, -1.0);
        Ok(Direction { x, y, z, cg_iterations, accurate })
    }

    fn iterate(
        &mut self,
        run: &mut Run<'_, T>,
        schur: &mut SchurOperator<'_, T>,
        system: SchurSystem<'_, T>,
        rhs: Vec<T>,
        accuracy: Accuracy,
    ) -> Flow<SchurSolution<T>> {
        schur.names.iter().for_each(|name| Report::note(&mut run.tally.report.schemes, name));
        let (mut cg, view) = (ConjugateGradient::new(rhs), &SchurView { system, product_work: schur.work });
        let (mut iterations, mut since_refresh, mut usable) = (0, 0, false);
        while iterations < accuracy.iterations && run.data.row_scaled_norm(&cg.residual) > accuracy.residual {
            run.check_clock()?;
            if iterations == 0 || (usable && self.preconditioner.wants_refresh(since_refresh)) {
                usable = self.refresh(run, view)?;
                since_refresh = 0;
                cg.restart();
            }
            let precondition = |residual: &[T], out: &mut [T]| {
                if usable {
                    self.preconditioner.apply(view, residual, out)
                } else {
                    Identity.apply(view, residual, out)
                }
            };
            if !cg.step(|y, out| schur.multiply(y, out), precondition) {
                break;
            }
            iterations += 1;
            since_refresh += 1;
            run.tally.report.cg_iterations += 1;
            run.tally.work += schur.work + self.preconditioner.work(BuiltIn(()))[1];
        }
        let accurate = run.data.row_scaled_norm(&cg.residual) <= accuracy.residual;
        Ok(SchurSolution { y: cg.solution, cg_iterations: iterations, accurate })
    }

    fn refresh(&mut self, run: &mut Run<'_, T>, view: &SchurView<'_, T>) -> Flow<bool> {
        let outcome = self.preconditioner.refresh(view);
        run.tally.work += self.preconditioner.work(BuiltIn(()))[0];
        run.check_clock()?;
        match &outcome {
            Ok(()) => Report::note(&mut run.tally.report.preconditioners, self.preconditioner.name()),
            Err(error) => run.tally.report.warn(&format!("the preconditioner failed to refresh: {error}")),
        }
        Ok(outcome.is_ok())
    }
}

#[cfg(test)]
mod tests;
