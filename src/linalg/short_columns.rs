//! Solves with a sparse Cholesky factor whose columns are mostly short or empty, as those of AA\* are.
//!
//! faer's own solve spends most of its time on such a factor in going from one column to the next.

use super::vector::{axpy_inline, dot_inline};
use super::{Real, vectorized};
use std::ops::Range;

/// From this length on, a column whose rows follow each other is taken as a slice.
const LONG_RUN: usize = 8;

/// S·Pᵀ·(LDLᵀ)⁻¹·P·S, with a unit diagonal in L.
pub struct ShortColumns<T> {
    /// For each pivot, its row and that row's scale.
    pivots: Vec<(u32, T)>,
    inverse_diagonal: Vec<T>,
    /// The columns that have entries below the diagonal, and where those are.
    columns: Vec<(u32, Range<u32>)>,
    rows: Vec<u32>,
    values: Vec<T>,
    permuted: Vec<T>,
}

impl<T: Real> ShortColumns<T> {
    /// From the compressed columns of a Cholesky factor, each sorted, and the row and the scale of each pivot.
    pub fn new((starts, rows, values): (&[usize], &[usize], &[T]), pivots: Vec<(u32, T)>) -> Self {
        let (n, below) = (pivots.len(), rows.len() - pivots.len());
        let mut factor = Self {
            pivots,
            inverse_diagonal: Vec::with_capacity(n),
            columns: Vec::new(),
            rows: Vec::with_capacity(below),
            values: Vec::with_capacity(below),
            permuted: vec![T::zero(); n],
        };
        for (j, column) in (0..).zip(starts.windows(2)) {
            let (inverse, below, first) =
                (T::one() / values[column[0]], column[0] + 1..column[1], factor.rows.len());
            factor.inverse_diagonal.push(inverse * inverse);
            factor
                .columns
                .extend((!below.is_empty()).then(|| (j, first as u32..(first + below.len()) as u32)));
            factor.rows.extend(rows[below.clone()].iter().map(|&i| i as u32));
            factor.values.extend(values[below].iter().map(|&value| value * inverse));
        }
        factor
    }

    /// In place, without allocating.
    pub fn solve(&mut self, rhs: &mut [T]) {
        let Self { pivots, inverse_diagonal, columns, rows, values, permuted: x } = self;
        x.iter_mut().zip(&*pivots).for_each(|(x, &(row, scale))| *x = scale * rhs[row as usize]);
        let entries = |at: &Range<u32>| {
            let at = at.start as usize..at.end as usize;
            let (rows, values) = (&rows[at.clone()], &values[at]);
            let run = rows[0] as usize..rows[rows.len() - 1] as usize + 1;
            (rows, values, (rows.len() >= LONG_RUN && run.len() == rows.len()).then_some(run))
        };
        vectorized(
            #[inline(always)]
            || {
                for (j, at) in &*columns {
                    let own = -x[*j as usize];
                    match entries(at) {
                        (_, values, Some(run)) => axpy_inline(&mut x[run], own, values),
                        (rows, values, None) => {
                            rows.iter().zip(values).for_each(|(&i, &value)| x[i as usize] += own * value)
                        }
                    }
                }
                x.iter_mut().zip(&*inverse_diagonal).for_each(|(x, &inverse)| *x *= inverse);
                for (j, at) in columns.iter().rev() {
                    let sum = match entries(at) {
                        (_, values, Some(run)) => dot_inline(&x[run], values),
                        (rows, values, None) => rows
                            .iter()
                            .zip(values)
                            .fold(T::zero(), |sum, (&i, &value)| sum + x[i as usize] * value),
                    };
                    x[*j as usize] -= sum;
                }
            },
        );
        x.iter().zip(&*pivots).for_each(|(&x, &(row, scale))| rhs[row as usize] = scale * x);
    }
}
