//! Preconditioned conjugate gradients, stepped by the caller, who decides when to stop.

use super::Real;
use super::vector::{axpy, combine, dot, zeros};

/// The state of a solve of Mx = rhs that began at x = 0.
pub struct ConjugateGradient<T> {
    pub solution: Vec<T>,
    pub residual: Vec<T>,
    direction: Vec<T>,
    image: Vec<T>,
    /// ⟨r, P⁻¹r⟩ at the last step; infinite before the first, which makes that one steepest descent.
    energy: f64,
}

impl<T: Real> ConjugateGradient<T> {
    pub fn new(rhs: Vec<T>) -> Self {
        let m = rhs.len();
        Self {
            solution: zeros(m),
            residual: rhs,
            direction: zeros(m),
            image: zeros(m),
            energy: f64::INFINITY,
        }
    }

    /// Forgets the search direction, as is needed when the preconditioner has changed.
    pub fn restart(&mut self) {
        self.energy = f64::INFINITY;
    }

    /// Takes one step without allocating. Returns false if none is possible: the residual is zero,
    /// or an operator is not positive definite in floating point.
    pub fn step(
        &mut self,
        multiply: impl FnOnce(&[T], &mut [T]),
        precondition: impl FnOnce(&[T], &mut [T]),
    ) -> bool {
        let usable = |value: f64| value > 0.0 && value.is_finite();
        precondition(&self.residual, &mut self.image);
        let energy = dot(&self.residual, &self.image).as_f64();
        if !usable(energy) {
            return false;
        }
        combine(&mut self.direction, energy / self.energy, 1.0, &self.image);
        self.energy = energy;
        multiply(&self.direction, &mut self.image);
        let curvature = dot(&self.direction, &self.image).as_f64();
        if !usable(curvature) {
            return false;
        }
        axpy(&mut self.solution, energy / curvature, &self.direction);
        axpy(&mut self.residual, -energy / curvature, &self.image);
        true
    }
}
