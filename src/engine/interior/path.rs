//! Mehrotra's predictor-corrector steps on the homogeneous self-dual embedding (Ye, Todd and Mizuno).

use super::newton::{Direction, Newton, Solve, dot};
use super::orthogonal::Orthogonal;
use super::scaling::Scaling;
use super::system::Layout;
use crate::cone::{BlockMatrix, Side};
use crate::linalg::parallel::PRODUCT;
use crate::linalg::plain::is_wide;
use crate::linalg::{Alarm, Breakdown, Real, vector, watch};
use crate::operator::LinearConstraintMap;
use std::cell::Cell;

/// σ = (1 − α)⁴, where Mehrotra has the cube, is at least this, and a further corrector after a long step cuts it by this.
const LEAST_CENTRING: f64 = 1e-4;
const CENTRING_CUT: f64 = 0.3;

/// An orthogonal factorisation is used if it takes no more flops than this.
const MOST_ORTHOGONAL_WORK: f64 = 2e9;

/// The share of the way to the boundary that a step goes, after a blocked and after a full predictor.
const STEP_SHARES: [f64; 2] = [0.85, 0.999];

/// How well the longest step is known: of a predictor, and of a corrector that does not go closer to the boundary.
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
    pub fn apply(&self, x: &BlockMatrix<T>) -> Vec<T> {
        let mut out = vector::zeros(self.b.len());
        self.map.apply(x.view(), &mut out);
        out
    }

    /// The correctors after the first that a step can afford. Exponential and power cones are dear to correct and to
    /// search, so beside a cheap system and no matrix the first of them does not repay its cost.
    fn further_correctors(&self) -> usize {
        let (cone, affordable) = (self.c.cone(), (self.layout.system_work / self.layout.other_work) as usize);
        let is_dear = cone.largest_matrix() == 0 && cone.blocks().iter().any(|block| !block.is_symmetric());
        (affordable + usize::from(!is_dear)).min(MOST_CORRECTORS)
    }

    /// out += αA\*y.
    pub fn add_adjoint(&self, alpha: f64, y: &[T], out: &mut BlockMatrix<T>) {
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
    pub conic: &'c Conic<'c, T>,
    pub at: InteriorPoint<T>,
    pub scaling: Scaling<T>,
    pub primal_residual: Vec<T>,
    pub dual_residual: BlockMatrix<T>,
    /// What the last factorisation needed on its diagonal.
    shift: f64,
    /// The numbers of its factor, to be used again.
    storage: Vec<T>,
    care: Care,
    /// Whether the last direction needed refining. Δτ is then all rounding, and is taken to be zero.
    pub is_rough: bool,
    /// Whether the residuals are further from the tolerance than ⟨X,Z⟩ is. Steps then aim to remove them at once.
    pub residuals_lag: bool,
}

/// What is spent on accuracy. It only ever rises along a path.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Care {
    /// The cheaper scaling in each block.
    Least,
    /// Nesterov and Todd's, whose rounding is small beside the point in every direction.
    Symmetric,
    /// That, and an orthogonal factorisation in place of the normal equations.
    Orthogonal,
}

/// What came of a step.
pub struct Taken {
    pub length: f64,
    /// The error left in the direction's equations, over what would have been harmless.
    pub inaccuracy: f64,
}

impl<'c, T: Real> Path<'c, T> {
    pub fn new(conic: &'c Conic<'c, T>, at: InteriorPoint<T>) -> Result<Self, Breakdown> {
        let mut scaling = Scaling::new(at.x.cone());
        scaling.set(&at.x, &at.z, |k| conic.layout.symmetric[k])?;
        let mut path = Self {
            conic,
            dual_residual: conic.c.copy(),
            at,
            scaling,
            primal_residual: Vec::new(),
            shift: 0.0,
            storage: Vec::new(),
            is_rough: false,
            care: Care::Least,
            residuals_lag: false,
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
        let (conic, mut shift, storage) =
            (self.conic, self.shift, Cell::new(std::mem::take(&mut self.storage)));
        let solve: Solve<'_, T> =
            match (self.care == Care::Orthogonal).then(|| Orthogonal::new(conic, &self.scaling)) {
                Some(Ok(factor)) => Box::new(move |rhs| factor.solve(rhs)),
                Some(Err(Breakdown)) | None => {
                    let mut system = conic.layout.factor(&self.scaling, &mut shift, &storage, conic.alarm)?;
                    Box::new(move |rhs| system.solve(rhs))
                }
            };
        let go_on = || if watch::has_cut() { Err(Breakdown) } else { Ok(()) };
        let mut newton = Newton::new(self, solve);
        go_on()?;
        let mut predictor = newton.direction(1.0, None);
        go_on()?;
        if self.is_rough {
            newton.refine(&mut predictor, harmless);
        }
        let reach = self.step_lengths(&predictor, 1.0, STEP_ACCURACY[0]).into_iter().fold(1.0, f64::min);
        let mut centring = (1.0 - reach).powi(4).max(LEAST_CENTRING);
        let share = STEP_SHARES[0] + (STEP_SHARES[1] - STEP_SHARES[0]) * reach;
        let accuracy = STEP_ACCURACY[1].min(1.5 * (1.0 - share));
        go_on()?;
        let mut step = newton.corrected(centring, &predictor);
        let mut lengths = self.step_lengths(&step, 1.0 / share, accuracy);
        let shorter = |lengths: [f64; 2]| lengths[0].min(lengths[1]);
        drop(predictor);
        for _ in 0..conic.further_correctors() {
            go_on()?;
            let left = |centring: f64, lengths: [f64; 2]| 1.0 - share * shorter(lengths) * (1.0 - centring);
            if left(centring, lengths) < 0.1 {
                break;
            }
            let next = if shorter(lengths) * share > 0.9 { CENTRING_CUT * centring } else { centring };
            let other = newton.corrected(next, &step);
            let longer = self.step_lengths(&other, 1.0 / share, accuracy);
            let gain = left(centring, lengths) / left(next, longer);
            if gain > 1.0 {
                (step, lengths, centring) = (other, longer, next);
            }
            if gain < CORRECTOR_GAIN {
                break;
            }
        }
        go_on()?;
        let (inaccuracy, has_changed) = newton.refine(&mut step, harmless);
        drop(newton);
        self.storage = storage.take();
        let may_be_orthogonal = conic.layout.orthogonal_work <= MOST_ORTHOGONAL_WORK && !is_wide::<T>();
        if inaccuracy > 1.0 && self.care < Care::Orthogonal && may_be_orthogonal {
            (self.care, self.is_rough) = (Care::Orthogonal, true);
            self.scaling.set(&self.at.x, &self.at.z, |_| true)?;
            return self.advance(harmless);
        }
        if has_changed {
            lengths = self.step_lengths(&step, 1.0 / share, accuracy);
        }
        (self.shift, self.is_rough) = (shift, has_changed || inaccuracy > 1.0);
        if self.is_rough && self.care == Care::Least && (shift > T::precision() || inaccuracy > 1.0) {
            self.care = Care::Symmetric;
        }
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
        let is_small = !PRODUCT.is_shared(self.at.x.cone().product_work() as usize);
        if is_small {
            return [primal(), dual()];
        }
        watch::with(f64::INFINITY, |watch| rayon::join(primal, || watch.keep(dual)).into())
    }

    /// Returns the shorter of the lengths that it took.
    fn take(&mut self, step: &Direction<T>, mut lengths: [f64; 2]) -> Result<f64, Breakdown> {
        let mut next = self.at.clone();
        let (care, layout) = (self.care, self.conic.layout);
        for _ in 0..RETREAT.1 {
            let [primal, dual] = lengths.map(|alpha| T::of(alpha / (1.0 + alpha * step.tau)));
            vector::set_entries(&mut next.x, &self.at.x, &step.u, |x, u| x + primal * u);
            vector::set_entries(&mut next.z, &self.at.z, &step.w, |z, w| z + dual * w);
            let shorter = lengths[0].min(lengths[1]);
            if self.scaling.set(&next.x, &next.z, |k| care > Care::Least || layout.symmetric[k]).is_ok() {
                vector::axpy(&mut next.y, dual.as_f64(), &step.v.rows);
                next.kappa = (self.at.kappa + shorter * step.kappa) / (1.0 + shorter * step.tau);
                self.at = next;
                self.set_residuals();
                return Ok(shorter);
            }
            if watch::has_cut() {
                break;
            }
            lengths = lengths.map(|alpha| RETREAT.0 * alpha);
        }
        Err(Breakdown)
    }
}
