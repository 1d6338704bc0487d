//! A sparse factor of Z + δI, where all rows are kept, as in Rosen, Carlone, Bandeira and Leonard's SE-Sync.
//!
//! Long chains and meshes give Z eigenvalues of order 1/n², which no weights can mend, and are cheap to factor.

use super::{Manifold, Position};
use crate::linalg::csr::SymmetricCsr;
use crate::linalg::spd::{Shape, SpdMatrix};
use crate::linalg::{Breakdown, Factor, Real, SymmetricFactor};
use crate::operator::cost::Part;
use crate::problem::Data;

/// The factorisations and the solves that a step is expected to take with it.
const PER_STEP: [f64; 2] = [2.0, 15.0];

/// A solve's flops for each stored number and column.
const SOLVE_WORK: f64 = 60.0;

/// δ is tried this many times smaller at each step, and as many times larger while Z + δI has no factor.
const SHIFT_STRIDE: f64 = 8.0;

/// The steps that may cost more than the last one without it.
const MOST_LOSSES: usize = 6;

/// Steps below this many flops are not worth a look at the graph.
const LEAST_SPENT: f64 = 1e8;

pub struct Cholesky<T> {
    /// For each block, once they have been looked for.
    shapes: Option<Vec<Shape>>,
    /// The flops that the separators of C's graph show a factor to need, once known.
    least_work: Option<f64>,
    factors: Vec<SymmetricFactor<T>>,
    /// δ, as a share of a typical row of Z, and the norm of that.
    shift: f64,
    typical: f64,
    /// What the last step without it cost, or what one must cost before the graph is looked at again.
    to_beat: f64,
    losses: usize,
}

impl<T> Default for Cholesky<T> {
    fn default() -> Self {
        Self {
            shapes: None,
            least_work: None,
            factors: Vec::new(),
            shift: 1e-3,
            typical: 1.0,
            to_beat: LEAST_SPENT,
            losses: 0,
        }
    }
}

/// TᵀCT − Λ, if that is sparse.
fn slack<T: Real>(
    data: &Data<'_, T>,
    manifold: &Manifold<T>,
    at: &Position<T>,
) -> Option<Vec<SymmetricCsr<T>>> {
    let of_block = |(k, part): (usize, &Part<T>)| {
        let (frame, Part::Sparse(cost)) = (&manifold.frames[k], part) else { return None };
        (frame.anchor.is_none() && data.cone().blocks()[k].is_semidefinite()).then_some(())?;
        let cost = cost
            .iter()
            .map(|(i, j, value)| (i, j, T::of(data.sign) * value * frame.radii[i] * frame.radii[j]));
        let normal = (0..frame.radii.len())
            .flat_map(|i| frame.row(i).map(move |(place, j)| (i, j, -at.lambda[k][place])));
        let upper =
            cost.chain(normal).filter(|(i, j, _)| i <= j).map(|(i, j, value)| (i as u32, j as u32, value));
        Some(SymmetricCsr::new(frame.radii.len(), &upper.collect::<Vec<_>>()))
    };
    data.cost.parts().iter().enumerate().map(of_block).collect()
}

impl<T: Real> Cholesky<T> {
    pub fn is_ready(&self) -> bool {
        !self.factors.is_empty()
    }

    fn total(&self, part: fn(&Shape) -> f64) -> f64 {
        self.shapes.iter().flatten().map(part).sum()
    }

    pub fn solve_work(&self, width: usize) -> f64 {
        SOLVE_WORK * width as f64 * self.total(Shape::stored)
    }

    /// Factors anew if that promises to beat the last step, which took `spent` flops. Returns its own.
    pub fn update(
        &mut self,
        data: &Data<'_, T>,
        manifold: &Manifold<T>,
        at: &Position<T>,
        spent: f64,
    ) -> f64 {
        let was_ready = !std::mem::take(&mut self.factors).is_empty();
        self.losses += usize::from(was_ready && spent > self.to_beat);
        if self.losses >= MOST_LOSSES || !(was_ready || spent > self.to_beat) {
            return 0.0;
        }
        let of_part = |part: &Part<T>| {
            if let Part::Sparse(cost) = part { (cost.widest_level() as f64).powi(3) } else { 0.0 }
        };
        if !was_ready
            && *self
                .least_work
                .get_or_insert_with(|| data.cost.parts().iter().map(of_part).fold(0.0, f64::max))
                > spent
        {
            return 0.0;
        }
        let Some(blocks) = slack(data, manifold, at) else {
            self.losses = MOST_LOSSES;
            return 0.0;
        };
        if !was_ready && !self.is_worth(&blocks, at, spent) {
            self.to_beat = 2.0 * spent;
            return 0.0;
        }
        self.to_beat = if was_ready { self.to_beat } else { spent };
        self.typical = (blocks.iter().map(|block| block.norm().powi(2)).sum::<f64>()
            / data.cone().order() as f64)
            .sqrt();
        let (mut shift, mut work) = ((self.shift / SHIFT_STRIDE).max(T::precision().powf(0.6)), 0.0);
        while !self.is_ready() && shift < data.cone().order() as f64 && !data.a.alarm.rings() {
            let factor = |(block, shape)| {
                SpdMatrix::shifted(block, shape, |_| T::of(shift * self.typical)).factor(0.0)
            };
            self.factors = blocks
                .iter()
                .zip(self.shapes.iter().flatten())
                .map(|part| if data.a.alarm.rings() { Err(Breakdown) } else { factor(part) })
                .collect::<Result<_, _>>()
                .unwrap_or_default();
            (self.shift, shift, work) = (shift, shift * SHIFT_STRIDE, work + self.total(Shape::factor_work));
        }
        work
    }

    fn is_worth(&mut self, blocks: &[SymmetricCsr<T>], at: &Position<T>, spent: f64) -> bool {
        if self.shapes.is_none() {
            self.shapes = blocks.iter().map(|block| block.shape_within(spent)).collect();
        }
        let width = at.s.iter().map(Factor::ncols).max().unwrap_or(0);
        self.shapes.is_some()
            && PER_STEP[0] * self.total(Shape::factor_work) + PER_STEP[1] * self.solve_work(width) < spent
    }

    pub fn apply(&mut self, residual: &[Factor<T>], out: &mut [Factor<T>]) {
        for ((factor, residual), out) in self.factors.iter_mut().zip(residual).zip(out) {
            let mut column = crate::linalg::vector::zeros(residual.nrows());
            for j in 0..residual.ncols() {
                column.iter_mut().enumerate().for_each(|(i, entry)| *entry = residual[(i, j)]);
                factor.solve(&mut column);
                column.iter().enumerate().for_each(|(i, &entry)| out[(i, j)] = T::of(self.typical) * entry);
            }
        }
    }
}
