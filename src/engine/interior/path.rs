//! Mehrotra's predictor-corrector step along the central path, in the HKM direction.

use crate::cone::{BlockMatrix, Side};
use crate::linalg::dense::PARALLEL_WORK;
use crate::linalg::{Breakdown, Real, VectorOperator, vector};
use crate::operator::assembly::{AssembledFactor, Assembly, BlockOperator};
use crate::problem::Data;

/// The most solves for one direction, each of which refines it against the true operator.
const MOST_REFINEMENTS: usize = 6;

/// The share of the way to the boundary that a step goes, after a blocked and after a full predictor.
const STEP_SHARES: [f64; 2] = [0.9, 0.98];

/// The share of the gap, and of the tolerance, that a spared primal residual may take up.
const SPARED_SHARE: f64 = 0.3;

/// X and Z inside their cones, and y.
#[derive(Clone)]
pub struct InteriorPoint<T> {
    pub x: BlockMatrix<T>,
    pub y: Vec<T>,
    pub z: BlockMatrix<T>,
}

/// The Newton system at one point: A·ΔX = b − AX, A\*Δy + ΔZ = C − A\*y − Z, and
/// ΔX + {X ΔZ Z⁻¹} = some target.
///
/// In a free block Z stays zero, and the last equation is ΔX + w·ΔZ = 0: a proximal term, whose weight
/// w is that of a nonnegative variable of the same size, so that it fades with μ.
struct System<'a, T: Real> {
    data: &'a Data<'a, T>,
    at: &'a InteriorPoint<T>,
    z_inverse: BlockMatrix<T>,
    /// The operator on each block that is a vector.
    vectors: Vec<Option<VectorOperator<T>>>,
    factor: AssembledFactor<T>,
    primal_residual: Vec<T>,
    dual_residual: BlockMatrix<T>,
    /// The error to allow in the first equation, with the rows scaled.
    allowed: f64,
}

impl<T: Real> InteriorPoint<T> {
    /// Multiples of the identity, `margin` times the size that the data suggest.
    pub fn first(data: &Data<'_, T>, margin: f64) -> Self {
        let [x, z] = [data.x_unit, data.z_unit].map(|unit| BlockMatrix::unit(data.cone(), margin * unit));
        Self { x, y: vector::zeros(data.b.len()), z }
    }

    /// Takes one step, and returns its primal and dual lengths.
    pub fn advance(
        &mut self,
        data: &Data<'_, T>,
        assembly: &Assembly<T>,
        tolerance: f64,
    ) -> Result<[f64; 2], Breakdown> {
        let dot = |a: &[T], b: &[T]| vector::dot(a, b).as_f64();
        let inner = dot(&self.x, &self.z);
        let mu = inner / data.cone().degree().max(1) as f64;
        let mut system = System::new(data, assembly, self, mu, tolerance)?;
        let mut target = system.known_part();
        let predictor = system.solve(&target, 1);
        let [primal, dual] = self.step_lengths(&predictor, 1.0, 0.04);
        let predicted = inner
            + primal * dot(&predictor.x, &self.z)
            + dual * dot(&self.x, &predictor.z)
            + primal * dual * dot(&predictor.x, &predictor.z);
        let shorter = primal.min(dual);
        let centring = if inner > 0.0 {
            (predicted / inner).clamp(0.0, 1.0).powf((3.0 * shorter * shorter).max(1.0))
        } else {
            0.0
        };

        vector::axpy(&mut target, centring * mu, &system.z_inverse);
        vector::axpy(&mut target, -1.0, &BlockMatrix::triple(&predictor.x, &predictor.z, &system.z_inverse));
        drop(predictor);
        system.spare_residual(centring * inner, tolerance);
        let step = system.solve(&target, MOST_REFINEMENTS);
        let share = STEP_SHARES[0] + (STEP_SHARES[1] - STEP_SHARES[0]) * shorter;
        let lengths = self.step_lengths(&step, 1.0 / share, 0.02).map(|longest| share * longest);
        vector::axpy(&mut self.x, lengths[0], &step.x);
        vector::axpy(&mut self.y, lengths[1], &step.y);
        vector::axpy(&mut self.z, lengths[1], &step.z);
        Ok(lengths)
    }

    fn step_lengths(&self, step: &Self, limit: f64, accuracy: f64) -> [f64; 2] {
        let primal = || self.x.step_length(&step.x, Side::Primal, limit, accuracy);
        let dual = || self.z.step_length(&step.z, Side::Dual, limit, accuracy);
        let is_small = self.x.cone().product_work() < PARALLEL_WORK as f64;
        if is_small { [primal(), dual()] } else { rayon::join(primal, dual).into() }
    }
}

impl<'a, T: Real> System<'a, T> {
    fn new(
        data: &'a Data<'a, T>,
        assembly: &Assembly<T>,
        at: &'a InteriorPoint<T>,
        mu: f64,
        tolerance: f64,
    ) -> Result<Self, Breakdown> {
        let (cone, z_inverse) = (data.cone(), at.z.inverse()?);
        let typical = at.x.norm().max(data.x_unit).powi(2) / cone.order() as f64;
        let free_weight = |&x: &T| {
            T::of(
                (x.as_f64().powi(2) + typical)
                    / mu.max(T::precision().powf(0.75) * data.x_unit * data.z_unit),
            )
        };
        let mut vectors: Vec<Option<VectorOperator<T>>> =
            cone.map_blocks(|k| cone.blocks()[k].kind().scaling(at.x.block(k), z_inverse.block(k)));
        for k in cone.free_blocks() {
            vectors[k] = Some(VectorOperator::diagonal(at.x.block(k).iter().map(free_weight).collect()));
        }
        let operator = |k: usize| match &vectors[k] {
            Some(operator) => BlockOperator::Vector(operator),
            None => BlockOperator::Kronecker(at.x.matrix(k), z_inverse.matrix(k)),
        };
        let factor = assembly.factor(T::precision(), data.a.alarm, || {
            let mut matrix = assembly.diagonal(|_| T::zero());
            assembly.add(&mut matrix, &(0..vectors.len()).map(operator).collect::<Vec<_>>(), data.a.alarm);
            matrix
        })?;
        let (primal_residual, mut dual_residual) =
            (data.primal_residual(&at.x), data.dual_residual(&at.y, &at.z));
        // A residual that is all rounding only makes the products dense.
        if dual_residual.norm() <= (10.0 * T::precision() * at.z.norm()).min(1e-3 * tolerance * data.z_unit) {
            vector::clear(&mut dual_residual);
        }
        // A residual matters through η_p, and through its product with y in the gap.
        let largest_norm = data.a.norms().iter().fold(0.0, |largest: f64, norm| largest.max(norm.as_f64()));
        let harmless = ((1.0 + data.b_norm) / largest_norm)
            .min(
                (data.x_unit * data.z_unit).min(1.0).hypot(data.dual_objective(&at.y))
                    / data.dual_norm(&at.y),
            )
            .min(10.0 * data.x_unit);
        let allowed = (0.05 * data.row_scaled_norm(&primal_residual)).max(0.01 * tolerance * harmless);
        Ok(Self { data, at, z_inverse, vectors, factor, primal_residual, dual_residual, allowed })
    }

    /// Aims to keep as much of the primal residual as harms neither η_p nor a gap of `gap`. Where no X is
    /// strictly feasible, removing more only drives y towards infinity, and the accuracy with it.
    fn spare_residual(&mut self, gap: f64, tolerance: f64) {
        let in_gap: f64 =
            self.at.y.iter().zip(&self.primal_residual).map(|(&y, &r)| (y * r).as_f64().abs()).sum();
        let in_error = self.data.primal_error(&self.primal_residual);
        let kept = (SPARED_SHARE * (gap / in_gap).min(tolerance / in_error)).min(1.0);
        vector::scale(&mut self.primal_residual, 1.0 - kept);
    }

    /// {X H Z⁻¹}, and w·H in free blocks.
    fn scale(&self, h: &BlockMatrix<T>) -> BlockMatrix<T> {
        let mut out = BlockMatrix::triple(&self.at.x, h, &self.z_inverse);
        for k in self.data.cone().free_blocks() {
            out.block_mut(k).copy_from_slice(h.block(k));
            self.vectors[k].iter().for_each(|weights| weights.apply(out.block_mut(k)));
        }
        out
    }

    /// The predictor's ΔX at Δy = 0.
    fn known_part(&self) -> BlockMatrix<T> {
        let mut known = self.at.x.clone().without_free_blocks();
        vector::combine(&mut known, -1.0, -1.0, &self.scale(&self.dual_residual));
        known
    }

    /// The step whose ΔX is `base` + {X A\*Δy Z⁻¹}, from at most `passes` solves.
    fn solve(&mut self, base: &BlockMatrix<T>, passes: usize) -> InteriorPoint<T> {
        let (data, a) = (self.data, self.data.a);
        let mut step =
            InteriorPoint { x: base.clone(), y: vector::zeros(data.b.len()), z: self.dual_residual.clone() };
        let mut error = self.primal_residual.clone();
        vector::axpy(&mut error, -1.0, &a.apply(base));
        for pass in 0..passes {
            let size = data.row_scaled_norm(&error);
            if pass > 0 && size <= self.allowed {
                break;
            }
            let mut change = error.clone();
            self.factor.solve(&mut change);
            let adjoint = a.adjoint(&change);
            let x_change = self.scale(&adjoint);
            vector::axpy(&mut error, -1.0, &a.apply(&x_change));
            if pass > 0 && data.row_scaled_norm(&error) > 0.9 * size {
                break;
            }
            vector::axpy(&mut step.x, 1.0, &x_change);
            vector::axpy(&mut step.y, 1.0, &change);
            vector::axpy(&mut step.z, -1.0, &adjoint);
        }
        InteriorPoint { z: step.z.without_free_blocks(), ..step }
    }
}
