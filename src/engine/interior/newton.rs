//! The Newton equations of the homogeneous self-dual embedding.
//!
//! The point (X, y, Z, τ, κ) is kept at τ = 1, so it grows without bound along a ray if there is no solution. With
//! r_p = b − A(X), r_d = C − A\*y − Z and the step written as (ΔX, Δy, ΔZ) = (U, v, W) + Δτ·(X, y, Z), Newton's equations
//! for cutting both residuals by the share η are
//!
//! ```text
//! A(U) = (η + Δτ)·r_p,    A*v + W = (η + Δτ)·r_d,    U + K·W = T − (1 + 2Δτ)·X,    Δκ + κ·Δτ = t − κ,
//! Δτ·(⟨X,Z⟩ + κ) + ⟨r_p,v⟩ − ⟨r_d,U⟩ = (η − 1)(⟨X,Z⟩ + κ) + ⟨Z,T⟩ + t,
//! ```
//!
//! where T and t are the correctors. Neither b nor C appears, so no large terms have to cancel as μ falls.
//! The last equation is given up where it asks for Δτ > 0.

use super::path::Path;
use super::system::Unknowns;
use crate::cone::BlockMatrix;
use crate::linalg::{Real, vector};

/// (U, v, W), Δτ and Δκ.
pub struct Direction<T> {
    pub u: BlockMatrix<T>,
    pub v: Unknowns<T>,
    pub w: BlockMatrix<T>,
    pub tau: f64,
    pub kappa: f64,
    /// η + Δτ.
    pub share: f64,
}

pub fn dot<T: Real>(a: &[T], b: &[T]) -> f64 {
    vector::dot(a, b).as_f64()
}

/// A factor of the system.
pub type Solve<'s, T> = Box<dyn FnMut(&Unknowns<T>) -> Unknowns<T> + 's>;

/// The Newton equations at one point. They are linear in three right-hand sides: the residuals, X and the corrector.
pub struct Newton<'p, T: Real> {
    pub path: &'p Path<'p, T>,
    pub solve: Solve<'p, T>,
    /// r_p − A(K·r_d).
    pull: Vec<T>,
    /// r_d in the free blocks.
    pub free_residual: Vec<T>,
    /// For the residuals and for X: (v, f), and their part of ⟨r_p,v⟩ − ⟨r_d,U⟩.
    parts: [(Unknowns<T>, f64); 2],
    /// X without its free blocks.
    x: std::borrow::Cow<'p, BlockMatrix<T>>,
    inner: f64,
}

impl<'p, T: Real> Newton<'p, T> {
    pub fn new(path: &'p Path<'p, T>, mut solve: Solve<'p, T>) -> Self {
        let Path { conic, at, primal_residual, dual_residual, .. } = path;
        let scaled = path.scaling.scale(dual_residual);
        let (mut rhs, mut pull) =
            (Unknowns::new(conic.apply(&scaled), dual_residual), primal_residual.clone());
        vector::axpy(&mut pull, -1.0, &rhs.rows);
        vector::axpy(&mut rhs.rows, 1.0, primal_residual);
        let first = solve(&rhs);
        let weight = dot(&pull, &first.rows) + dot(dual_residual, &scaled) - dot(&rhs.free, &first.free);
        let has_free = !rhs.free.is_empty();
        let x = if has_free {
            std::borrow::Cow::Owned(at.x.copy().without_free_blocks())
        } else {
            std::borrow::Cow::Borrowed(&at.x)
        };
        let parts = [(first.clone(), weight), (first, 0.0)];
        let mut newton = Self {
            path,
            solve,
            pull,
            free_residual: rhs.free,
            parts,
            x: x.clone(),
            inner: dot(&at.x, &at.z),
        };
        newton.parts[1] = newton.part(&x);
        newton
    }

    /// For U + K·W = `target`, with no residuals.
    fn part(&mut self, target: &BlockMatrix<T>) -> (Unknowns<T>, f64) {
        let rhs = Unknowns {
            rows: vector::scaled(&self.path.conic.apply(target), -1.0),
            free: vector::zeros(self.free_residual.len()),
        };
        let v = (self.solve)(&rhs);
        let weight = dot(&self.pull, &v.rows)
            - dot(&self.path.dual_residual, target)
            - dot(&self.free_residual, &v.free);
        (v, weight)
    }

    /// Towards the central point at `centring` times μ, with the second-order term of another direction.
    pub fn corrected(&mut self, centring: f64, other: &Direction<T>) -> Direction<T> {
        let at = &self.path.at;
        let mu = centring * (self.inner + at.kappa) / (at.x.cone().degree() + 1) as f64;
        let [dx, dz] = [(&other.u, &at.x), (&other.w, &at.z)].map(|(step, point)| {
            let (mut whole, tau) = (BlockMatrix::zeros(point.cone()), T::of(other.tau));
            vector::set_entries(&mut whole, step, point, |step, point| step + tau * point);
            whole
        });
        self.direction(
            if self.path.residuals_lag { 1.0 } else { 1.0 - centring },
            Some((self.path.scaling.correct(mu, [&dx, &dz]), mu - other.tau * other.kappa)),
        )
    }

    pub fn direction(&mut self, eta: f64, corrector: Option<(BlockMatrix<T>, f64)>) -> Direction<T> {
        let Path { conic, at, dual_residual, scaling, .. } = self.path;
        let (whole, cone) = (self.inner + at.kappa, at.x.cone());
        let third = corrector.as_ref().map(|(target, t)| (self.part(target), dot(&at.z, target) + t));
        let [(first, of_residuals), (second, of_x)] = &self.parts;
        let pushed = third.as_ref().map_or(0.0, |((_, weight), pushed)| pushed - weight);
        let tau =
            ((eta - 1.0) * whole + pushed - eta * of_residuals + of_x) / (whole + of_residuals - 2.0 * of_x);
        // A rise of τ shrinks the point to the size of the data at once, and a larger solution then takes many steps.
        let tau = if self.path.is_rough { 0.0 } else { tau.min(0.0) };
        let share = eta + tau;
        let mut v = third.map_or_else(
            || Unknowns { rows: vector::zeros(first.rows.len()), free: vector::zeros(first.free.len()) },
            |third| third.0.0,
        );
        v.add(share, first);
        v.add(-1.0 - 2.0 * tau, second);
        let mut w = BlockMatrix::zeros(cone);
        vector::combine(&mut w, 0.0, share, dual_residual);
        conic.add_adjoint(-1.0, &v.rows, &mut w);
        let w = w.without_free_blocks();
        let mut u = scaling.scale(&w);
        vector::combine(&mut u, -1.0, -1.0 - 2.0 * tau, &self.x);
        corrector.iter().for_each(|(target, _)| vector::axpy(&mut u, 1.0, target));
        v.write_free(&mut u);
        Direction {
            u,
            v,
            w,
            tau,
            kappa: corrector.map_or(0.0, |corrector| corrector.1) - at.kappa * (1.0 + tau),
            share,
        }
    }
}
