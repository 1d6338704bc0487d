//! Half of the augmented Lagrangian of X = RRᵀ, with the slacks minimised out.
//!
//! With r = b − A(X) and wᵢ = σ/‖Aᵢ‖², the multipliers y are the projection of ȳ + w∘r onto their bounds, and
//!
//! ```text
//! L(R) = ⟨C,X⟩ + Σ yᵢrᵢ − (yᵢ − ȳᵢ)²/2wᵢ.
//! ```
//!
//! Its gradient is ZR. The generalised Hessian has only the active rows, which the projection leaves as they are. Those
//! that read one entry make a mask Θ, so it takes D to ZD + σ·(Θ∘(RDᵀ + DRᵀ))·R, and the others' part.

use super::super::trust_region::Model;
use crate::cone::BlockMatrix;
use crate::linalg::{Factor, Real, dense, eigen, parallel, vector};
use crate::operator::bounds::Bounds;
use crate::operator::{LinearConstraintMap, Workspace};
use crate::problem::Data;
use faer::{Accum, Mat, MatMut, MatRef};

/// The columns of RDᵀ + DRᵀ that are formed at a time, so that they stay in the cache.
const PANEL: usize = 32;

/// Z's part of the Hessian's diagonal counts as this share of Z's own, and at least the second share of its mean.
const Z_SHARES: [f64; 2] = [0.3, 0.01];

/// The random products from which the other rows' part of it is estimated.
const PROBES: usize = 4;

/// The function at one R.
#[derive(Clone)]
pub struct Position<T> {
    /// One for each matrix.
    pub r: Vec<Factor<T>>,
    /// With the slacks that come nearest to satisfying the rows.
    pub x: BlockMatrix<T>,
    pub y: Vec<T>,
    value: f64,
    /// ‖y − ȳ‖/σ with the rows scaled, which is the violation that the penalty sees.
    pub violation: f64,
}

pub struct Lagrangian<'a, T: Real> {
    data: Data<'a, T>,
    bounds: &'a Bounds<T>,
    /// For each row, the least and the greatest multiplier.
    limits: Vec<[T; 2]>,
    pub centre: Vec<T>,
    pub sigma: f64,
    pub at: Position<T>,
    pub z: BlockMatrix<T>,
    gradient: Vec<Factor<T>>,
    /// σΘ for each matrix, and w of the other rows that are active.
    masks: Vec<Mat<T>>,
    other_weights: Vec<T>,
    inverse_diagonal: Vec<Factor<T>>,
    workspace: Workspace<T>,
    rng: fastrand::Rng,
}

impl<'a, T: Real> Lagrangian<'a, T> {
    pub fn new(data: Data<'a, T>, bounds: &'a Bounds<T>, r: Vec<Factor<T>>, y: Vec<T>, sigma: f64) -> Self {
        let (cost, far) = (data.slack(&vector::zeros(y.len())), T::of(f64::INFINITY));
        let limits = bounds.slacks.iter().map(|slack| match slack {
            None => [-far, far],
            Some(slack) if slack.coefficient > T::zero() => [-far, cost[slack.place] / slack.coefficient],
            Some(slack) => [cost[slack.place] / slack.coefficient, far],
        });
        let mut model = Self {
            data,
            bounds,
            limits: limits.collect(),
            centre: Vec::new(),
            sigma,
            at: Position { r: Vec::new(), x: cost.clone(), y: Vec::new(), value: 0.0, violation: 0.0 },
            z: cost,
            gradient: Vec::new(),
            masks: r.iter().map(|r| Mat::zeros(r.nrows(), r.nrows())).collect(),
            other_weights: Vec::new(),
            inverse_diagonal: Vec::new(),
            workspace: Workspace::default(),
            rng: fastrand::Rng::with_seed(23),
        };
        model.pose(r, y, sigma);
        model
    }

    /// Goes to R, in the subproblem about ȳ = `centre` with this σ.
    pub fn pose(&mut self, r: Vec<Factor<T>>, centre: Vec<T>, sigma: f64) {
        (self.centre, self.sigma) = (centre, sigma);
        self.accept(self.evaluate(r));
    }

    /// w of a row. One with nothing but its slack is at its bound whatever w is.
    fn weight(&self, row: usize) -> T {
        let square = self.bounds.squares[row];
        T::of(self.sigma) / if square > T::zero() { square } else { T::one() }
    }

    fn evaluate(&self, r: Vec<Factor<T>>) -> Position<T> {
        let (data, mut x) = (&self.data, BlockMatrix::zeros(self.data.cone()));
        for (r, &k) in r.iter().zip(&self.bounds.matrices) {
            dense::symmetric_product(x.view_mut().matrix_mut(k), Accum::Replace, 1.0, r.as_mat(), r.as_mat());
        }
        let (mut y, mut value, mut moved) = (data.primal_residual(&x), data.primal_objective(&x), 0.0);
        for (row, (y, (&centre, &[low, high]))) in
            y.iter_mut().zip(self.centre.iter().zip(&self.limits)).enumerate()
        {
            let (residual, weight) = (*y, self.weight(row));
            let free = centre + weight * residual;
            *y = if free < low {
                low
            } else if free > high {
                high
            } else {
                free
            };
            let square = ((*y - centre) * (*y - centre) / weight).as_f64();
            (value, moved) = (value + (*y * residual).as_f64() - 0.5 * square, moved + square);
            if let Some(slack) = self.bounds.slacks[row] {
                x[slack.place] = (residual / slack.coefficient).positive_part();
            }
        }
        Position { r, x, y, value: 0.5 * value, violation: (moved / self.sigma).sqrt() }
    }

    fn accept(&mut self, at: Position<T>) {
        let Bounds { matrices, entry_rows, other_rows, .. } = self.bounds;
        self.z = self.data.slack(&at.y);
        let is_active = |row: usize| self.limits[row][0] < at.y[row] && at.y[row] < self.limits[row][1];
        self.masks.iter_mut().for_each(|mask| mask.fill(T::zero()));
        for entry in entry_rows.iter().filter(|entry| is_active(entry.row as usize)) {
            // The upper triangle, which the rows go through by columns.
            self.masks[entry.block as usize][(entry.i as usize, entry.j as usize)] += T::of(self.sigma);
        }
        self.masks.iter_mut().for_each(|mask| dense::mirror_lower(mask.as_mut().transpose_mut()));
        self.other_weights =
            other_rows.iter().map(|&row| if is_active(row) { self.weight(row) } else { T::zero() }).collect();
        self.gradient = Factor::zeros_like(&at.r);
        for ((gradient, r), &k) in self.gradient.iter_mut().zip(&at.r).zip(matrices) {
            dense::product(gradient.as_mat_mut(), Accum::Replace, 1.0, self.z.matrix(k), r.as_mat());
        }
        self.at = at;
    }

    /// Turns each factor to its principal axes, and returns the eigenvalues of X in descending order.
    pub fn turn(&mut self) -> Vec<Vec<T>> {
        let turn = |(r, gradient): (&mut Factor<T>, &mut Factor<T>)| {
            let gram = eigen::decompose(dense::times(r.as_mat().transpose(), r.as_mat()).as_ref());
            gram.map_or(Vec::new(), |gram| {
                (*r, *gradient) = (r.times(gram.vectors.as_ref()), gradient.times(gram.vectors.as_ref()));
                gram.values
            })
        };
        self.at.r.iter_mut().zip(&mut self.gradient).map(turn).collect()
    }
}

/// out ← ZD + (mask∘(RDᵀ + DRᵀ))·R.
fn masked_product<T: Real>([z, mask]: [MatRef<'_, T>; 2], r: &Factor<T>, d: &Factor<T>, out: &mut Factor<T>) {
    let (n, width) = (r.nrows(), r.ncols());
    let side_by_side = |[left, right]: [&Factor<T>; 2]| {
        let mut both = Mat::zeros(n, 2 * width);
        both.get_mut(.., ..width).copy_from(left.as_mat());
        both.get_mut(.., width..).copy_from(right.as_mat());
        both
    };
    let (left, right) = (side_by_side([r, d]), side_by_side([d, r]));
    parallel::for_rows(out.as_mut_slice(), width, n * n, |first, rows| {
        let mut panel = Mat::zeros(n, PANEL);
        for (first, rows) in (first..).step_by(PANEL).zip(rows.chunks_mut(PANEL * width)) {
            let own = first..first + rows.len() / width;
            let (mut out, count) = (MatMut::from_column_major_slice_mut(rows, width, own.len()), own.len());
            dense::serial_product(
                panel.get_mut(.., ..count),
                Accum::Replace,
                left.as_ref(),
                right.get(own.clone(), ..).transpose(),
            );
            for j in 0..count {
                let mask = mask.col(first + j).try_as_col_major().map_or(&[][..], |column| column.as_slice());
                vector::update(panel.col_as_slice_mut(j), mask, |entry, weight| entry * weight);
            }
            dense::serial_product(
                out.as_mut(),
                Accum::Replace,
                r.as_mat().transpose(),
                panel.get(.., ..count),
            );
            dense::serial_product(out, Accum::Add, d.as_mat().transpose(), z.get(.., own));
        }
    });
}

impl<T: Real> Model<T> for Lagrangian<'_, T> {
    fn value(&self) -> f64 {
        self.at.value
    }

    fn gradient(&self) -> &[Factor<T>] {
        &self.gradient
    }

    fn curvature(&mut self, direction: &[Factor<T>], out: &mut [Factor<T>]) -> f64 {
        let (Bounds { matrices, others, .. }, r) = (self.bounds, &self.at.r);
        for (at, &k) in matrices.iter().enumerate() {
            masked_product([self.z.matrix(k), self.masks[at].as_ref()], &r[at], &direction[at], &mut out[at]);
        }
        let mut rows = vector::zeros(others.rows());
        others.apply_factors(r, direction, &mut rows, &mut self.workspace);
        vector::update(&mut rows, &self.other_weights, |value, weight| (weight + weight) * value);
        others.add_adjoint_times(&rows, r, out, &mut self.workspace);
        Factor::inner(direction, out)
    }

    /// The Hessian's diagonal on the principal axes.
    fn prepare(&mut self, _: usize) -> f64 {
        self.turn();
        let (Bounds { matrices, others, .. }, r) = (self.bounds, &self.at.r);
        let of_block = |(at, &k): (usize, &usize)| {
            let (z, r) = (self.z.matrix(k), &r[at]);
            let least = Z_SHARES[1] * z.diagonal().column_vector().norm_l1().as_f64() / z.nrows() as f64;
            let own = |i: usize, _| T::of(Z_SHARES[0] * z[(i, i)].as_f64().max(least).max(f64::MIN_POSITIVE));
            let mut diagonal = Factor::from_fn(r.nrows(), r.ncols(), own);
            let squares = Factor::from_fn(r.nrows(), r.ncols(), |i, j| r[(i, j)] * r[(i, j)]);
            dense::product(diagonal.as_mat_mut(), Accum::Add, 1.0, self.masks[at].as_ref(), squares.as_mat());
            diagonal
        };
        let mut diagonal: Vec<Factor<T>> = matrices.iter().enumerate().map(of_block).collect();
        for _ in 0..PROBES {
            let size = |&weight: &T| (weight * T::of(2.0 / PROBES as f64)).root();
            let signs: Vec<T> =
                self.other_weights.iter().map(|w| if self.rng.bool() { size(w) } else { -size(w) }).collect();
            let mut image = Factor::zeros_like(r);
            others.add_adjoint_times(&signs, r, &mut image, &mut self.workspace);
            for (diagonal, image) in diagonal.iter_mut().zip(&image) {
                vector::update(diagonal.as_mut_slice(), image.as_slice(), |sum, entry| sum + entry * entry);
            }
        }
        diagonal.iter_mut().flat_map(Factor::as_mut_slice).for_each(|entry| *entry = T::one() / *entry);
        self.inverse_diagonal = diagonal;
        2.0 * self.work() + 4.0 * self.data.a.gram_work()
    }

    fn row_weights(&self) -> Option<&[Vec<T>]> {
        None
    }

    fn precondition(&mut self, residual: &[Factor<T>], out: &mut [Factor<T>]) {
        for ((out, residual), weights) in out.iter_mut().zip(residual).zip(&self.inverse_diagonal) {
            vector::set_entries(out.as_mut_slice(), residual.as_slice(), weights.as_slice(), |r, w| r * w);
        }
    }

    fn try_step(&mut self, step: &[Factor<T>], required: f64) -> f64 {
        let mut r = self.at.r.clone();
        r.iter_mut().zip(step).for_each(|(r, step)| vector::axpy(r.as_mut_slice(), 1.0, step.as_slice()));
        let trial = self.evaluate(r);
        let value = trial.value;
        if value <= required {
            self.accept(trial);
        }
        value
    }

    fn work(&self) -> f64 {
        let of_block = |r: &Factor<T>| (r.nrows() * (r.nrows() + 40) * (8 * r.ncols() + 30)) as f64 + 2e5;
        self.at.r.iter().map(of_block).sum()
    }
}

#[cfg(test)]
mod tests;
