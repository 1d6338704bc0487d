//! Mehrotra's predictor-corrector steps on the homogeneous self-dual embedding (Ye, Todd and Mizuno).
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

use super::scaling::Scaling;
use super::system::{Layout, System, Unknowns};
use crate::cone::{BlockMatrix, Side};
use crate::linalg::dense::PARALLEL_WORK;
use crate::linalg::{Alarm, Breakdown, Real, vector};
use crate::operator::LinearConstraintMap;

/// Mehrotra's σ = (1 − α)³ is at least this, and a further corrector after a long step cuts it by this.
const LEAST_CENTRING: f64 = 1e-4;
const CENTRING_CUT: f64 = 0.3;

/// The most passes that refine a direction against the true operator.
const MOST_REFINEMENTS: usize = 8;

/// The share of the way to the boundary that a step goes, after a blocked and after a full predictor.
const STEP_SHARES: [f64; 2] = [0.85, 0.98];

/// How well the longest step is known: of a predictor, and of a corrector.
const STEP_ACCURACY: [f64; 2] = [0.06, 0.015];

/// A step that ends outside the cone, as one estimated by Lanczos may, is cut by this factor, this many times at most.
const RETREAT: (f64, usize) = (0.85, 8);

/// The most correctors after the first, and the least factor by which each must lengthen the step.
const MOST_CORRECTORS: usize = 3;
const CORRECTOR_GAIN: f64 = 1.03;

/// The problem, in the scalar that the steps are taken in.
pub struct Conic<'a, T: Real> {
    pub map: &'a dyn LinearConstraintMap<T>,
    pub layout: &'a Layout<T>,
    pub b: Vec<T>,
    pub c: BlockMatrix<T>,
    pub norms: Vec<T>,
    pub alarm: Alarm<'a>,
}

impl<T: Real> Conic<'_, T> {
    fn apply(&self, x: &BlockMatrix<T>) -> Vec<T> {
        let mut out = vector::zeros(self.b.len());
        self.map.apply(x.view(), &mut out);
        out
    }

    /// out += αA\*y.
    fn add_adjoint(&self, alpha: f64, y: &[T], out: &mut BlockMatrix<T>) {
        self.map.add_adjoint(&vector::scaled(y, alpha), out.view_mut());
    }
}

/// X and Z inside their cones, y and κ.
#[derive(Clone)]
pub struct InteriorPoint<T> {
    pub x: BlockMatrix<T>,
    pub y: Vec<T>,
    pub z: BlockMatrix<T>,
    pub kappa: f64,
}

/// A point with its scaling and its residuals.
pub struct Path<'c, T: Real> {
    conic: &'c Conic<'c, T>,
    pub at: InteriorPoint<T>,
    scaling: Scaling<T>,
    pub primal_residual: Vec<T>,
    pub dual_residual: BlockMatrix<T>,
    /// What the last factorisation needed on its diagonal.
    shift: f64,
    /// Whether the last direction needed refining. Δτ is then all rounding, and is taken to be zero.
    is_rough: bool,
}

/// What came of a step.
pub struct Taken {
    pub length: f64,
    /// The error left in the direction's equations, over what would have been harmless.
    pub inaccuracy: f64,
}

/// (U, v, W), Δτ and Δκ.
struct Direction<T> {
    u: BlockMatrix<T>,
    v: Unknowns<T>,
    w: BlockMatrix<T>,
    tau: f64,
    kappa: f64,
    /// η + Δτ.
    share: f64,
}

fn dot<T: Real>(a: &[T], b: &[T]) -> f64 {
    vector::dot(a, b).as_f64()
}

impl<'c, T: Real> Path<'c, T> {
    pub fn new(conic: &'c Conic<'c, T>, at: InteriorPoint<T>) -> Result<Self, Breakdown> {
        let mut scaling = Scaling::new(at.x.cone());
        scaling.set(&at.x, &at.z, &conic.layout.symmetric)?;
        let mut path = Self {
            conic,
            dual_residual: conic.c.copy(),
            at,
            scaling,
            primal_residual: Vec::new(),
            shift: 0.0,
            is_rough: false,
        };
        path.set_residuals();
        Ok(path)
    }

    fn set_residuals(&mut self) {
        let Self { conic, at, primal_residual, dual_residual, .. } = self;
        *primal_residual = conic.apply(&at.x);
        vector::combine(primal_residual, -1.0, 1.0, &conic.b);
        vector::set_difference(dual_residual, 1.0, &conic.c, &at.z);
        conic.add_adjoint(-1.0, &at.y, dual_residual);
    }

    /// ⟨C,X⟩ and ⟨b,y⟩.
    pub fn objectives(&self) -> [f64; 2] {
        [dot(&self.conic.c, &self.at.x), dot(&self.conic.b, &self.at.y)]
    }

    /// Takes one step. `harmless` are the errors in the rows, scaled, and in the free blocks of Z that do no harm.
    pub fn advance(&mut self, harmless: [f64; 2]) -> Result<Taken, Breakdown> {
        let (conic, mut shift) = (self.conic, self.shift);
        let mut newton = Newton::new(self, conic.layout.factor(&self.scaling, &mut shift, conic.alarm)?);
        let mut predictor = newton.direction(1.0, None);
        if self.is_rough {
            newton.refine(&mut predictor, harmless);
        }
        let reach = self.step_lengths(&predictor, 1.0, STEP_ACCURACY[0]).into_iter().fold(1.0, f64::min);
        let mut centring = (1.0 - reach).powi(3).max(LEAST_CENTRING);
        let share = STEP_SHARES[0] + (STEP_SHARES[1] - STEP_SHARES[0]) * reach;
        let mut step = newton.corrected(centring, &predictor);
        let mut lengths = self.step_lengths(&step, 1.0 / share, STEP_ACCURACY[1]);
        let shorter = |lengths: [f64; 2]| lengths[0].min(lengths[1]);
        drop(predictor);
        let affordable = (conic.layout.system_work / conic.layout.other_work) as usize;
        for _ in 0..affordable.min(MOST_CORRECTORS) {
            let left = |centring: f64, lengths: [f64; 2]| 1.0 - share * shorter(lengths) * (1.0 - centring);
            if left(centring, lengths) < 0.1 {
                break;
            }
            let next = if shorter(lengths) * share > 0.9 { CENTRING_CUT * centring } else { centring };
            let other = newton.corrected(next, &step);
            let longer = self.step_lengths(&other, 1.0 / share, STEP_ACCURACY[1]);
            let gain = left(centring, lengths) / left(next, longer);
            if gain > 1.0 {
                (step, lengths, centring) = (other, longer, next);
            }
            if gain < CORRECTOR_GAIN {
                break;
            }
        }
        let (inaccuracy, has_changed) = newton.refine(&mut step, harmless);
        if has_changed {
            lengths = self.step_lengths(&step, 1.0 / share, STEP_ACCURACY[1]);
        }
        drop(newton);
        (self.shift, self.is_rough) = (shift, has_changed || inaccuracy > 1.0);
        self.take(&step, lengths.map(|longest| share * longest)).map(|length| Taken { length, inaccuracy })
    }

    /// The α, at most `limit`, at which X and Z reach the boundary, or τ or κ reaches zero.
    fn step_lengths(&self, step: &Direction<T>, limit: f64, accuracy: f64) -> [f64; 2] {
        // The new point is X + βU with β = α/(1 + αΔτ), once τ is 1 again.
        let limit = 1.0
            / [1.0 / limit, -1.001 * step.tau, -step.kappa / self.at.kappa].into_iter().fold(0.0, f64::max);
        let length = |from: &BlockMatrix<T>, along: &BlockMatrix<T>, side: Side| {
            let beta =
                self.scaling.step_length(from, along, side, limit / (1.0 + limit * step.tau), accuracy);
            (beta / (1.0 - beta * step.tau)).min(limit)
        };
        let (primal, dual) =
            (|| length(&self.at.x, &step.u, Side::Primal), || length(&self.at.z, &step.w, Side::Dual));
        let is_small = self.at.x.cone().product_work() < PARALLEL_WORK as f64;
        if is_small { [primal(), dual()] } else { rayon::join(primal, dual).into() }
    }

    /// Returns the shorter of the lengths that it took.
    fn take(&mut self, step: &Direction<T>, mut lengths: [f64; 2]) -> Result<f64, Breakdown> {
        let mut next = self.at.clone();
        for _ in 0..RETREAT.1 {
            let [primal, dual] = lengths.map(|alpha| T::of(alpha / (1.0 + alpha * step.tau)));
            vector::set_entries(&mut next.x, &self.at.x, &step.u, |x, u| x + primal * u);
            vector::set_entries(&mut next.z, &self.at.z, &step.w, |z, w| z + dual * w);
            let shorter = lengths[0].min(lengths[1]);
            if self.scaling.set(&next.x, &next.z, &self.conic.layout.symmetric).is_ok() {
                vector::axpy(&mut next.y, dual.as_f64(), &step.v.rows);
                next.kappa = (self.at.kappa + shorter * step.kappa) / (1.0 + shorter * step.tau);
                self.at = next;
                self.set_residuals();
                return Ok(shorter);
            }
            lengths = lengths.map(|alpha| RETREAT.0 * alpha);
        }
        Err(Breakdown)
    }
}

/// The Newton equations at one point. They are linear in three right-hand sides: the residuals, X and the corrector.
struct Newton<'p, T: Real> {
    path: &'p Path<'p, T>,
    system: System<'p, T>,
    /// r_p − A(K·r_d).
    pull: Vec<T>,
    /// r_d in the free blocks.
    free_residual: Vec<T>,
    /// For the residuals and for X: (v, f), and their part of ⟨r_p,v⟩ − ⟨r_d,U⟩.
    parts: [(Unknowns<T>, f64); 2],
    /// X without its free blocks.
    x: std::borrow::Cow<'p, BlockMatrix<T>>,
    inner: f64,
}

impl<'p, T: Real> Newton<'p, T> {
    fn new(path: &'p Path<'p, T>, mut system: System<'p, T>) -> Self {
        let Path { conic, at, primal_residual, dual_residual, .. } = path;
        let scaled = path.scaling.scale(dual_residual);
        let (mut rhs, mut pull) =
            (Unknowns::new(conic.apply(&scaled), dual_residual), primal_residual.clone());
        vector::axpy(&mut pull, -1.0, &rhs.rows);
        vector::axpy(&mut rhs.rows, 1.0, primal_residual);
        let first = system.solve(&rhs);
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
            system,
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
        let v = self.system.solve(&rhs);
        let weight = dot(&self.pull, &v.rows)
            - dot(&self.path.dual_residual, target)
            - dot(&self.free_residual, &v.free);
        (v, weight)
    }

    /// Towards the central point at `centring` times μ, with the second-order term of another direction.
    fn corrected(&mut self, centring: f64, other: &Direction<T>) -> Direction<T> {
        let at = &self.path.at;
        let mu = centring * (self.inner + at.kappa) / (at.x.cone().degree() + 1) as f64;
        let [dx, dz] = [(&other.u, &at.x), (&other.w, &at.z)].map(|(step, point)| {
            let (mut whole, tau) = (BlockMatrix::zeros(point.cone()), T::of(other.tau));
            vector::set_entries(&mut whole, step, point, |step, point| step + tau * point);
            whole
        });
        self.direction(
            1.0 - centring,
            Some((self.path.scaling.correct(mu, [&dx, &dz]), mu - other.tau * other.kappa)),
        )
    }

    fn direction(&mut self, eta: f64, corrector: Option<(BlockMatrix<T>, f64)>) -> Direction<T> {
        let Path { conic, at, dual_residual, scaling, .. } = self.path;
        let (whole, cone) = (self.inner + at.kappa, at.x.cone());
        let third = corrector.as_ref().map(|(target, t)| (self.part(target), dot(&at.z, target) + t));
        let [(first, of_residuals), (second, of_x)] = &self.parts;
        let pushed = third.as_ref().map_or(0.0, |((_, weight), pushed)| pushed - weight);
        let tau =
            ((eta - 1.0) * whole + pushed - eta * of_residuals + of_x) / (whole + of_residuals - 2.0 * of_x);
        let tau = if self.path.is_rough { 0.0 } else { tau };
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

    /// Each pass solves for what is left of the equations, and takes the multiple of that which leaves the least.
    /// Returns what is left in the end, over what is harmless, and whether the direction has changed much.
    fn refine(&mut self, step: &mut Direction<T>, harmless: [f64; 2]) -> (f64, bool) {
        let Path { conic, primal_residual, scaling, .. } = self.path;
        let units = [vector::norm_in_units(primal_residual, &conic.norms), vector::norm(&self.free_residual)];
        let [row_unit, free_unit] = [0, 1].map(|at| (0.05 * units[at]).max(harmless[at]));
        let weighted = |e: &Unknowns<T>| -> Vec<f64> {
            let rows =
                e.rows.iter().zip(&conic.norms).map(|(&error, &norm)| (error / norm).as_f64() / row_unit);
            rows.chain(e.free.iter().map(|error| error.as_f64() / free_unit)).collect()
        };
        // What a step (U, v) does to the rows and to the free blocks of Z, and its W.
        let effect = |v: &Unknowns<T>, u: Option<&BlockMatrix<T>>| {
            let mut adjoint = BlockMatrix::zeros(scaling.cone());
            if u.is_none() || !v.free.is_empty() {
                conic.add_adjoint(1.0, &v.rows, &mut adjoint);
            }
            let own = u.is_none().then(|| {
                let mut u = scaling.scale(&adjoint);
                v.write_free(&mut u);
                u
            });
            (Unknowns::new(conic.apply(u.or(own.as_ref()).unwrap_or(&adjoint)), &adjoint), own, adjoint)
        };
        let mut error = Unknowns {
            rows: vector::scaled(primal_residual, step.share),
            free: vector::scaled(&self.free_residual, step.share),
        };
        error.add(-1.0, &effect(&step.v, Some(&step.u)).0);
        let (mut size, mut has_changed) = (vector::norm(&weighted(&error)), false);
        for _ in 0..MOST_REFINEMENTS {
            if size <= 1.0 {
                break;
            }
            let change = self.system.solve(&error);
            let (image, Some(u), adjoint) = effect(&change, None) else { break };
            let (before, along) = (weighted(&error), weighted(&image));
            let length = dot(&before, &along) / dot(&along, &along);
            let left = (size * size - length * dot(&before, &along)).max(0.0).sqrt();
            if left.is_nan() || left > 0.95 * size {
                break;
            }
            error.add(-length, &image);
            step.v.add(length, &change);
            vector::axpy(&mut step.u, length, &u);
            vector::axpy(&mut step.w, -length, &adjoint.without_free_blocks());
            (size, has_changed) = (vector::norm(&weighted(&error)), true);
        }
        (size, has_changed)
    }
}
