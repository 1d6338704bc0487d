//! The scaling and the corrector of Dahl and Andersen ("A primal-dual interior-point algorithm for nonsymmetric
//! exponential-cone optimization").
//!
//! With F the barrier of Z's cone, X̃ = −∇F(Z) and −∇F(Z̃) = X, the scaling is the BFGS update of μ∇²F(Z) that has K·Z = X and
//! K·Z̃ = X̃. The Hessian's condition is about 1/μ², so only its factor L is formed, and K is worked out in the frame of L.

use super::super::{Barrier, Side, check_finite};
use super::{Oriented, Triple, oriented};
use crate::cone::Block;
use crate::linalg::{Breakdown, Real};

/// Nearer than this to the central path, by μμ̃ − 1, the second secant equation is all rounding.
const CENTRAL: f64 = 1e-7;

/// A step this short is no step.
const NOTHING: f64 = 1e-12;

/// A ψ whose logarithm is in a barrier.
#[derive(Clone, Copy)]
pub struct Concave {
    pub value: f64,
    pub gradient: Triple,
}

/// A barrier −Σ ln ψ − Σ cᵢ·ln uᵢ near a point u. Each ψ has the Hessian −k·aaᵀ, with aᵢ = ±1/uᵢ or 0.
pub struct Local {
    pub concave: [Option<Concave>; 2],
    /// c.
    pub weights: Triple,
    /// 1/uᵢ wherever cᵢ > 0.
    pub inverses: Triple,
    /// k, and the gradient of ln k.
    pub bend: (f64, Triple),
    /// a.
    pub across: Triple,
}

#[inline]
fn entrywise([a, b, c]: [Triple; 3]) -> Triple {
    Triple::from_fn(|i| a.0[i] * b.0[i] * c.0[i])
}

impl Local {
    /// −∇F.
    fn shadow(&self) -> Triple {
        let logs = entrywise([self.weights, self.inverses, Triple([1.0; 3])]);
        self.concave.iter().flatten().fold(logs, |sum, psi| sum + psi.gradient * (1.0 / psi.value))
    }

    /// Calls `visit` on vectors v with ∇²F = Σ vvᵀ.
    #[inline]
    fn for_each_root(&self, mut visit: impl FnMut(Triple)) {
        let mut inverse_sum = 0.0;
        for psi in self.concave.iter().flatten() {
            inverse_sum += 1.0 / psi.value;
            visit(psi.gradient * (1.0 / psi.value));
        }
        visit(self.across * (self.bend.0 * inverse_sum).sqrt());
        for i in (0..3).filter(|&i| self.weights.0[i] > 0.0) {
            visit(Triple::from_fn(|j| f64::from(i == j)) * (self.weights.0[i].sqrt() * self.inverses.0[i]));
        }
    }

    /// −½∇³F[p, q].
    fn third(&self, p: Triple, q: Triple) -> Triple {
        let ((k, growth), a) = (self.bend, self.across);
        let (ap, aq, turned) = (a.dot(p), a.dot(q), -entrywise([a, self.inverses, q]));
        // −∇³ψ[p, q]/k, from the change of k·aaᵀp along q.
        let twist = a * (growth.dot(q) * ap + turned.dot(p)) + turned * ap;
        let logs =
            entrywise([entrywise([self.inverses; 3]), self.weights, entrywise([p, q, Triple([1.0; 3])])]);
        self.concave.iter().flatten().fold(logs, |sum, psi| {
            let (g, bend) = (psi.gradient * (1.0 / psi.value), 0.5 * k / psi.value);
            let (gp, gq) = (g.dot(p), g.dot(q));
            sum + g * (gp * gq + bend * ap * aq) + (a * (ap * gq + aq * gp) - twist) * bend
        })
    }
}

/// The columns of a lower triangular L.
#[derive(Clone, Copy)]
struct Lower([Triple; 3]);

impl Lower {
    /// LLᵀ += vvᵀ, by plane rotations.
    #[inline]
    fn add(&mut self, mut v: Triple) {
        for (j, column) in self.0.iter_mut().enumerate() {
            if v.0[j] == 0.0 {
                continue;
            } else if column.0[j] == 0.0 {
                return *column = v * v.0[j].signum();
            }
            let Triple([c, s, _]) = Triple([column.0[j], v.0[j], 0.0]).unit();
            (*column, v) = (*column * c + v * s, v * c - *column * s);
            v.0[j] = 0.0;
        }
    }

    fn times(self, v: Triple) -> Triple {
        self.0[0] * v.0[0] + self.0[1] * v.0[1] + self.0[2] * v.0[2]
    }

    fn transposed_times(self, v: Triple) -> Triple {
        Triple::from_fn(|j| self.0[j].dot(v))
    }

    fn solve(self, mut v: Triple) -> Triple {
        Triple::from_fn(|j| {
            let entry = v.0[j] / self.0[j].0[j];
            v = v - self.0[j] * entry;
            entry
        })
    }

    fn solve_transposed(self, v: Triple) -> Triple {
        let mut out = Triple::ZERO;
        (0..3).rev().for_each(|j| out.0[j] = (v.0[j] - self.0[j].dot(out)) / self.0[j].0[j]);
        out
    }
}

impl Oriented<'_> {
    /// The inverse of [`Self::to_standard`].
    fn out_of_standard(self, w: Triple) -> Triple {
        if self.side == Side::Primal { w } else { self.shape.primal_to_dual(w) }
    }
}

/// The state is the three columns of an S with SSᵀ = K, then those of L, and then Z.
fn part<T: Real>(state: &[T], at: usize) -> Triple {
    Triple::of(&state[3 * at..])
}

/// For a block that is an exponential or a power cone, or the dual of one.
impl<T: Real> Barrier<T> for Block {
    fn degree(&self, _: usize) -> usize {
        3
    }

    fn set_unit(&self, size: T, out: &mut [T]) {
        let cone = oriented(self, Side::Dual);
        (cone.shape.centre(cone.side) * size.as_f64()).write(out);
    }

    fn set_scaling(&self, x: &[T], z: &[T], _: bool, state: &mut Vec<T>) -> Result<(), Breakdown> {
        let (cone, x, z) = (oriented(self, Side::Dual), Triple::of(x), Triple::of(z));
        (cone.is_inside(z) && cone.dual().is_inside(x)).then_some(()).ok_or(Breakdown)?;
        let (local, mu) = (cone.shape.barrier(cone.to_standard(z)), x.dot(z) / 3.0);
        let mut l = Lower([Triple::ZERO; 3]);
        local.for_each_root(|root| l.add(cone.to_standard(root)));
        let z_shadow = cone.out_of_standard(cone.shape.conjugate(cone.out_of_standard(x)));
        // In the frame of L, Z and X̃ are both `own`, and the distances from the central path are orthogonal to it.
        let own = l.transposed_times(z).unit();
        let across = |v: Triple| v - own * own.dot(v);
        let (dx, dz) = (across(l.solve(x)), across(l.transposed_times(z_shadow) * -mu));
        let (second, third) = match dx.dot(dz) {
            gap if gap > 3.0 * CENTRAL * mu => (dx * (1.0 / gap.sqrt()), own.cross(dz).unit()),
            _ => {
                let any = own
                    .cross(Triple(if own.0[0].abs() < 0.5 { [1.0, 0.0, 0.0] } else { [0.0, 1.0, 0.0] }))
                    .unit();
                (any * mu.sqrt(), own.cross(any))
            }
        };
        let roots = [x * (1.0 / (3.0 * mu).sqrt()), l.times(second), l.times(third) * mu.sqrt()];
        state.resize(7 * 3, T::zero());
        let parts = [roots[0], roots[1], roots[2], l.0[0], l.0[1], l.0[2], z];
        state.chunks_exact_mut(3).zip(parts).for_each(|(out, part)| part.write(out));
        check_finite(state)
    }

    fn scale(&self, state: &[T], h: &[T], out: &mut [T]) {
        let (h, mut sum) = (&h[..3], [T::zero(); 3]);
        for root in state[..9].as_chunks::<3>().0 {
            let along = root[0] * h[0] + root[1] * h[1] + root[2] * h[2];
            (0..3).for_each(|i| sum[i] += along * root[i]);
        }
        out[..3].copy_from_slice(&sum);
    }

    fn push_root(&self, state: &[T], h: &[T], out: &mut Vec<T>) -> Result<(), Breakdown> {
        out.extend((0..3).map(|at| T::of(part(state, at).dot(Triple::of(h)))));
        Ok(())
    }

    /// μX̃ + ½∇³F[ΔZ, ∇²F⁻¹·ΔX].
    fn correct(&self, state: &[T], mu: T, [dx, dz]: [&[T]; 2], out: &mut [T]) {
        let (cone, l) = (oriented(self, Side::Dual), Lower([part(state, 3), part(state, 4), part(state, 5)]));
        let local = cone.shape.barrier(cone.to_standard(part(state, 6)));
        let p = cone.to_standard(Triple::of(dz));
        let q = cone.to_standard(l.solve_transposed(l.solve(Triple::of(dx))));
        cone.to_standard(local.shadow() * mu.as_f64() - local.third(p, q)).write(out);
    }

    fn step_length(&self, _: &[T], from: &[T], step: &[T], side: Side, limit: f64, accuracy: f64) -> f64 {
        let cone = oriented(self, side);
        let (from, step) = (cone.to_standard(Triple::of(from)), cone.to_standard(Triple::of(step)));
        let (mut longest, mut too_long) = (limit, limit);
        while !cone.shape.is_inside(from + step * longest) {
            (too_long, longest) = (longest, 0.7 * longest);
            if longest.is_nan() || longest < NOTHING {
                return 0.0;
            }
        }
        while too_long > (1.0 + 0.1 * accuracy) * longest {
            let middle = f64::midpoint(longest, too_long);
            *if cone.shape.is_inside(from + step * middle) { &mut longest } else { &mut too_long } = middle;
        }
        longest
    }
}
