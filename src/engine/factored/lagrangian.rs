//! Half of the augmented Lagrangian of X = RRᵀ, as a function of S = T⁻¹R on the manifold of the rows that are kept.
//!
//! With Z = C − A\*y for the multipliers that the point suggests, its gradient is TᵀZR, and its Hessian takes D to
//! the tangent part of TᵀZ·TD + 2σ·TᵀA\*(A(R(TD)ᵀ))·R. A free block is its own entries, with ½ in the place of R.

use super::estimate::{Estimate, Size};
use super::manifold::{Manifold, Normal};
use super::penalty::Penalty;
use super::preconditioner::Preconditioner;
use super::sweeps::Sweeps;
use super::trust_region::Model;
use crate::linalg::vector::{self, axpy_inline, dot_inline};
use crate::linalg::{Breakdown, Factor, Real};
use crate::operator::cost::Part;
use crate::problem::Data;
use std::borrow::Cow;

/// Where the function stands.
pub struct Position<T> {
    pub s: Vec<Factor<T>>,
    pub gradient: Vec<Factor<T>>,
    pub lambda: Normal<T>,
    /// R with ½ in the free blocks, where there is a penalty.
    pub v: Vec<Factor<T>>,
    value: f64,
}

pub struct Lagrangian<'a, T: Real> {
    data: Data<'a, T>,
    manifold: &'a Manifold<T>,
    penalty: Option<Penalty<'a, T>>,
    at: Position<T>,
    preconditioner: Preconditioner<T>,
    scratch: Normal<T>,
    /// Whether the Hessian is that of a sparse cost on unit spheres, which takes one pass.
    is_plain: bool,
}

impl<'a, T: Real> Lagrangian<'a, T> {
    pub fn new(data: Data<'a, T>, manifold: &'a Manifold<T>, r: Vec<Factor<T>>) -> Self {
        let is_sparse = data.cost.parts().iter().all(|part| matches!(part, Part::Sparse(_)));
        let mut model = Self {
            data,
            manifold,
            penalty: (!manifold.is_complete).then(|| Penalty::new(data, &manifold.is_kept)),
            at: Position {
                s: Vec::new(),
                gradient: Vec::new(),
                lambda: manifold.zero_normal(),
                v: Vec::new(),
                value: 0.0,
            },
            preconditioner: Preconditioner::new(&data, manifold),
            scratch: manifold.zero_normal(),
            is_plain: is_sparse && manifold.is_complete && manifold.is_identity && manifold.is_oblique(),
        };
        model.set_point(r);
        model
    }

    /// S.
    pub fn point(&self) -> &[Factor<T>] {
        &self.at.s
    }

    /// S, which leaves the model with no point until it is given one.
    pub fn take_point(&mut self) -> Vec<Factor<T>> {
        std::mem::take(&mut self.at.s)
    }

    pub fn set_point(&mut self, s: Vec<Factor<T>>) {
        self.move_to(s, None);
    }

    /// Moves to y, and to R if there is one and it can be brought onto the manifold.
    pub fn go_to(&mut self, r: Option<Vec<Factor<T>>>, y: &[T]) {
        self.penalty.iter_mut().for_each(|penalty| penalty.set_centre(y));
        let on_manifold = r.and_then(|mut s| {
            self.manifold.invert(&mut s);
            self.manifold.retract(&mut s);
            Factor::inner(&s, &s).is_finite().then_some(s)
        });
        let s = on_manifold.unwrap_or_else(|| std::mem::take(&mut self.at.s));
        self.set_point(s);
    }

    /// R.
    pub fn factors(&self) -> Cow<'_, [Factor<T>]> {
        self.manifold.forward(&self.at.s)
    }

    /// y.
    pub fn multipliers(&self) -> Vec<T> {
        let of_penalty = self.penalty.as_ref().map(|penalty| vector::scaled(&penalty.minus_y, -1.0));
        let mut y = of_penalty.unwrap_or_else(|| vector::zeros(self.data.b.len()));
        self.manifold.add_multipliers(&self.at.lambda, &mut y);
        y
    }

    pub fn estimate(&self, z: Size) -> Result<Estimate, Breakdown> {
        let (data, y) = (&self.data, self.multipliers());
        if self.penalty.is_some() || !self.manifold.is_identity || !data.cone().is_semidefinite() {
            return Estimate::new(data, &self.factors(), &y, z);
        }
        // The gradient is then ZR, and the rows hold.
        let quality =
            data.quality(2.0 * self.at.value, data.dual_objective(&y), &vector::zeros(y.len()), 0.0);
        Estimate::from_products(data, quality, [&self.at.s, &self.at.gradient], z)
    }

    /// See [`Penalty::settle`].
    pub fn settle(&mut self, excess: f64, lead: f64) -> bool {
        let settled = self.penalty.as_mut().is_some_and(|penalty| penalty.settle(2.0 * excess, lead));
        if settled {
            let s = self.take_point();
            self.set_point(s);
        }
        settled
    }

    /// Sweeps that begin at the current point, where those apply.
    pub fn sweeps(&self) -> Option<Sweeps> {
        let sparse = |part: &'a Part<T>| if let Part::Sparse(cost) = part { Some(cost) } else { None };
        let costs: Vec<_> =
            self.data.cost.parts().iter().map(sparse).collect::<Option<_>>().filter(|_| self.is_plain)?;
        let mut sweeps = Sweeps::new(&costs, self.data.sign);
        sweeps.set_point(&self.at.s);
        Some(sweeps)
    }

    /// Whether their last move gained little.
    pub fn is_stuck(&self) -> bool {
        self.penalty.as_ref().is_some_and(|penalty| penalty.is_stuck)
    }

    fn move_to(&mut self, mut s: Vec<Factor<T>>, required: Option<f64>) -> f64 {
        let (data, manifold) = (self.data, self.manifold);
        // A large factor is costly to allocate, so the old gradient serves again if it is sure to be replaced.
        let old = if required.is_none() { std::mem::take(&mut self.at.gradient) } else { Vec::new() };
        let mut gradient = Factor::cleared(old, &s);
        manifold.retract(&mut s);
        let r = manifold.forward(&s);
        let v = data.cone().cofactors(&r, 1.0);
        data.add_cost_times(1.0, &v, &mut gradient);
        let penalized = self.penalty.as_mut().map_or(0.0, |penalty| penalty.try_point(&r, &v));
        let value = 0.5 * (Factor::inner(&r, &gradient) + penalized);
        if required.is_none_or(|required| value <= required) {
            if let Some(penalty) = &mut self.penalty {
                penalty.accept(&v, &mut gradient);
                self.at.v = data.cone().cofactors(&r, 0.5).into_owned();
            }
            data.cone().free_blocks().for_each(|k| vector::scale(gradient[k].as_mut_slice(), 0.5));
            manifold.pull_back(&mut gradient);
            manifold.project(&s, &mut gradient, &mut self.at.lambda);
            manifold.symmetrize(&mut self.at.lambda);
            (self.at.s, self.at.value, self.at.gradient) = (s, value, gradient);
        }
        value
    }

    /// Each row is finished while it is still in the cache.
    fn plain_curvature(&self, direction: &[Factor<T>], out: &mut [Factor<T>]) -> f64 {
        let sign = T::of(self.data.sign);
        let of_block = |(k, out): (usize, &mut Factor<T>)| {
            let (s, direction, lambda) = (&self.at.s[k], &direction[k], &self.at.lambda[k]);
            let Part::Sparse(cost) = &self.data.cost.parts()[k] else { return f64::NAN };
            out.sum_rows(
                #[inline(always)]
                |i, row| {
                    row.iter_mut().zip(direction.row(i)).for_each(|(entry, &d)| *entry = -lambda[i] * d);
                    cost.add_row_times(i, sign, direction, row);
                    axpy_inline(row, -dot_inline(row, s.row(i)), s.row(i));
                    dot_inline(row, direction.row(i))
                },
            )
        };
        out.iter_mut().enumerate().map(of_block).sum()
    }
}

impl<T: Real> Model<T> for Lagrangian<'_, T> {
    fn value(&self) -> f64 {
        self.at.value
    }

    fn gradient(&self) -> &[Factor<T>] {
        &self.at.gradient
    }

    fn curvature(&mut self, direction: &[Factor<T>], out: &mut [Factor<T>]) -> f64 {
        if self.is_plain {
            return self.plain_curvature(direction, out);
        }
        let (data, d) = (self.data, self.manifold.forward(direction));
        let clear_free = |out: &mut [Factor<T>]| {
            data.cone().free_blocks().for_each(|k| vector::clear(out[k].as_mut_slice()))
        };
        out.iter_mut().for_each(|out| vector::clear(out.as_mut_slice()));
        data.add_cost_times(1.0, &d, out);
        match &mut self.penalty {
            Some(penalty) => penalty.add_curvature(&self.at.v, &d, out, clear_free),
            None => clear_free(out),
        }
        self.manifold.pull_back(out);
        self.manifold.subtract(&self.at.lambda, direction, out);
        self.manifold.project(&self.at.s, out, &mut self.scratch);
        Factor::inner(direction, out)
    }

    fn prepare(&mut self, products: usize) -> f64 {
        let work = self.work();
        self.preconditioner.update(
            &self.data,
            self.manifold,
            &mut self.at,
            self.penalty.as_mut(),
            products as f64 * work,
        )
    }

    fn row_weights(&self) -> Option<&[Vec<T>]> {
        self.preconditioner.row_weights(self.manifold)
    }

    fn precondition(&mut self, residual: &[Factor<T>], out: &mut [Factor<T>]) {
        self.preconditioner.apply(residual, out);
        self.manifold.project(&self.at.s, out, &mut self.scratch);
    }

    fn try_step(&mut self, step: &[Factor<T>], required: f64) -> f64 {
        let mut s = Factor::zeros_like(step);
        for ((sum, s), step) in s.iter_mut().zip(&self.at.s).zip(step) {
            vector::set_entries(sum.as_mut_slice(), s.as_slice(), step.as_slice(), |s, step| s + step);
        }
        self.move_to(s, Some(required))
    }

    fn work(&self) -> f64 {
        let width = self.at.s.iter().map(Factor::ncols).max().unwrap_or(0);
        let passes = self.at.s.iter().map(|s| 150.0 * s.as_slice().len() as f64 + 1e5).sum::<f64>()
            * if self.is_plain { 1.0 } else { 3.0 };
        let rows = self.penalty.as_ref().map_or(0.0, |_| 3.0 * self.data.a.product_work(width));
        self.data.cost.product_work(width) + passes + rows + self.preconditioner.work(width)
    }
}
