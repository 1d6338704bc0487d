//! ADMM's solves with AA\*, where those take iterations.
//!
//! Each right-hand side is what the last step has left undone, so a rough solve does. The search directions are
//! kept from one solve to the next. The first ones hold the outlying eigenvectors of AA\*, and the latest solutions
//! are a warm start (Erhel and Guyomarc'h's augmented CG; Fischer's projection).

use crate::cone::BlockMatrix;
use crate::engine::Run;
use crate::linalg::{Real, vector};

/// The share of the residual that a solve may leave, and the most steps that it takes for that.
const ACCURACY: f64 = 0.03;
const MOST_STEPS: usize = 100;

/// How many of the first directions are kept for good, and how many of the latest solutions.
const KEPT: [usize; 2] = [60, 40];

/// They hold no more numbers than this many matrices, or than the second figure.
const MOST_STORED: [usize; 2] = [4, 10_000_000];

/// Directions p with AA\*·p, orthonormal in the inner product of AA\*.
pub struct GramSolver<T> {
    basis: Vec<[Vec<T>; 2]>,
}

impl<T: Real> GramSolver<T> {
    pub fn new() -> Self {
        Self { basis: Vec::new() }
    }

    /// (AA\*)⁻¹·rhs, with any iterations booked as work.
    pub fn solve(&mut self, run: &mut Run<'_, T>, rhs: &[T]) -> Vec<T> {
        let (a, mut gram) = (run.data.a, run.data.a.gram());
        if gram.is_direct() {
            run.tally.work += gram.work().solve;
            return gram.solve(a, rhs, 0.0);
        }
        let (mut solution, mut residual, known) = (vector::zeros(rhs.len()), rhs.to_vec(), self.basis.len());
        let mut descend = |[p, image]: &[Vec<T>; 2], residual: &mut [T]| {
            let length = vector::dot(p, residual).as_f64();
            vector::axpy(&mut solution, length, p);
            vector::axpy(residual, -length, image);
            length
        };
        for pair in &self.basis {
            descend(pair, &mut residual);
        }
        let (goal, mut lengths, mut matrix) =
            (ACCURACY * run.data.row_scaled_norm(rhs), Vec::new(), BlockMatrix::zeros(a.cone()));
        let room = MOST_STORED[1].max(MOST_STORED[0] * a.cone().stored()) / (2 * rhs.len()).max(1);
        while lengths.len() < MOST_STEPS.min(room.max(8))
            && run.data.row_scaled_norm(&residual) > goal
            && !a.alarm.rings()
        {
            let [mut p, mut image] = [residual.clone(), vector::zeros(rhs.len())];
            gram.approximate(a, &mut p);
            for [other, other_image] in &self.basis {
                let along = vector::dot(other_image, &p).as_f64();
                vector::axpy(&mut p, -along, other);
            }
            a.gram_times(&p, &mut image, &mut matrix);
            run.tally.work += a.gram_work();
            let energy = vector::dot(&p, &image).as_f64();
            if !(energy.is_normal() && energy > 0.0) {
                break;
            }
            let pair = [p, image].map(|vector| vector::scaled(&vector, 1.0 / energy.sqrt()));
            lengths.push(descend(&pair, &mut residual));
            self.basis.push(pair);
        }
        let [first, latest] = KEPT.map(|kept| kept.min(room / 2));
        self.shorten(known, &lengths, first, latest);
        solution
    }

    /// Merges the directions after the `first`, of those that this solve has added to the `known` with these
    /// `lengths`, into their part of the solution.
    fn shorten(&mut self, known: usize, lengths: &[f64], first: usize, latest: usize) {
        let from = known.max(first).min(self.basis.len());
        let (added, lengths) = (self.basis.split_off(from), &lengths[from - known..]);
        let norm = vector::norm(lengths);
        if let (Some([like, _]), true) = (added.first(), norm.is_normal()) {
            let mut merged = [(); 2].map(|()| vector::zeros(like.len()));
            for (pair, length) in added.iter().zip(lengths) {
                (0..2).for_each(|at| vector::axpy(&mut merged[at], length / norm, &pair[at]));
            }
            self.basis.push(merged);
        }
        if self.basis.len() > first + latest {
            self.basis.remove(first);
        }
    }
}
