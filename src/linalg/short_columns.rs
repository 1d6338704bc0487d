//! LDLᵀ of a sparse matrix whose factor has mostly short or empty columns, as those of AA\* and of vector cones do.
//!
//! faer's own kernels spend most of their time on such a factor in finding its pattern again and in going from one column
//! to the next. Here the pattern is worked out once, and the last rows are dense if they are full enough:
//!
//! ```text
//! L = [ sparse    0    ]
//!     [ tail    corner ]
//! ```

use super::vector::{self, LANES, axpy_inline, combine_inline, dot_inline};
use super::{Breakdown, Real, dense, plain, vectorized, watch};
use std::ops::Range;
use std::sync::Arc;

/// From this length on, a column whose rows follow each other is taken as a slice.
const LONG_RUN: usize = 8;

/// The most rows of the tail, and the least share of its numbers that are entries of the factor.
const MOST_TAIL_ROWS: usize = 200;
const TAIL_SHARE: f64 = 0.25;

/// Columns whose tails are summed into the corner while they are in the cache. The [`watch`] is heard between batches.
const BATCH: usize = 64;

/// Where the numbers of a factor are. They are stored in one vector: the sparse columns' pivots, their entries, their
/// tails, and the corner.
#[derive(Debug)]
pub struct Elimination {
    /// The matrix's index for each pivot.
    order: Vec<u32>,
    /// Of the sparse columns, below the diagonal and above the tail.
    starts: Vec<u32>,
    rows: Vec<u32>,
    /// The same by rows: each entry's column and its place in `rows`.
    row_starts: Vec<u32>,
    by_rows: Vec<(u32, u32)>,
    /// The columns that have any.
    busy: Vec<u32>,
    /// For each entry of the matrix.
    places: Vec<usize>,
    work: f64,
}

impl Elimination {
    /// From the compressed columns of the matrix's lower triangle and of its factor, each sorted and with its diagonal,
    /// and the matrix's index for each pivot.
    pub fn new(matrix: [&[usize]; 2], [starts, rows]: [&[usize]; 2], order: Vec<u32>, work: f64) -> Self {
        let (n, below) = (order.len(), |j: usize| &rows[starts[j] + 1..starts[j + 1]]);
        let mut counts = vec![0_u32; n];
        (0..n).flat_map(below).for_each(|&i| counts[i] += 1);
        let (mut sparse, mut in_tail, mut best) = (n, 0.0, 0.0);
        for i in (0..n).rev().take(MOST_TAIL_ROWS) {
            in_tail += f64::from(counts[i]);
            let stored = i * (n - i).next_multiple_of(LANES) + (n - i).pow(2) / 2;
            let gain = in_tail - TAIL_SHARE * stored as f64;
            if gain > best {
                (sparse, best) = (i, gain);
            }
        }

        let mut row_starts = vec![0; sparse + 1];
        (0..sparse).for_each(|i| row_starts[i + 1] = row_starts[i] + counts[i]);
        let (mut next, entries) = (row_starts.clone(), row_starts[sparse] as usize);
        let mut plan = Self {
            order,
            starts: vec![0],
            rows: Vec::with_capacity(entries),
            row_starts,
            by_rows: vec![(0, 0); entries],
            busy: Vec::new(),
            places: Vec::with_capacity(matrix[1].len()),
            work,
        };
        for j in 0..sparse {
            for &i in below(j).iter().take_while(|&&i| i < sparse) {
                plan.by_rows[next[i] as usize] = (j as u32, plan.rows.len() as u32);
                next[i] += 1;
                plan.rows.push(i as u32);
            }
            plan.starts.push(plan.rows.len() as u32);
            plan.busy.extend((!plan.column(j).is_empty()).then_some(j as u32));
        }
        let mut turns = vec![0; n];
        plan.order.iter().enumerate().for_each(|(turn, &i)| turns[i as usize] = turn);
        for (ends, &turn) in matrix[0].windows(2).zip(&turns) {
            for other in matrix[1][ends[0]..ends[1]].iter().map(|&i| turns[i]) {
                plan.places.push(plan.place(turn.max(other), turn.min(other)));
            }
        }
        plan
    }

    /// The sparse columns, the rows of the tail, and those padded to whole [`LANES`].
    #[inline(always)]
    fn sizes(&self) -> [usize; 3] {
        let sparse = self.starts.len() - 1;
        let tail = self.order.len() - sparse;
        [sparse, tail, tail.next_multiple_of(LANES)]
    }

    #[inline(always)]
    fn column(&self, j: usize) -> Range<usize> {
        self.starts[j] as usize..self.starts[j + 1] as usize
    }

    /// Of entry (i, j) of the factor, for i ≥ j.
    fn place(&self, i: usize, j: usize) -> usize {
        let [sparse, tail, padded] = self.sizes();
        let tails = sparse + self.rows.len();
        if j >= sparse {
            tails + sparse * padded + (j - sparse) * tail + i - sparse
        } else if i >= sparse {
            tails + j * padded + i - sparse
        } else if i == j {
            j
        } else {
            let column = self.column(j);
            sparse + column.start + self.rows[column].partition_point(|&row| (row as usize) < i)
        }
    }

    /// The four parts of a factor's numbers.
    #[inline(always)]
    fn parts<'n, T>(&self, numbers: &'n mut [T]) -> [&'n mut [T]; 4] {
        let [sparse, _, padded] = self.sizes();
        let (pivots, rest) = numbers.split_at_mut(sparse);
        let (values, rest) = rest.split_at_mut(self.rows.len());
        let (tails, corner) = rest.split_at_mut(sparse * padded);
        [pivots, values, tails, corner]
    }
}

/// S·Pᵀ·(LDLᵀ)⁻¹·P·S, with a unit diagonal in L.
pub struct ShortColumns<T> {
    plan: Arc<Elimination>,
    /// With the inverses of the sparse columns' pivots.
    numbers: Vec<T>,
    /// S, by pivots.
    scales: Vec<T>,
    permuted: Vec<T>,
}

impl<T: Real> ShortColumns<T> {
    /// Factors a matrix that has been multiplied by its `scales`. `pivot(index, d)` may replace or refuse each pivot.
    pub fn new(
        plan: &Arc<Elimination>,
        entries: &[T],
        scales: &[T],
        pivot: &dyn Fn(usize, T) -> Option<T>,
    ) -> Result<Self, Breakdown> {
        let [sparse, tail, padded] = plan.sizes();
        let mut numbers = vector::zeros(sparse * (1 + padded) + plan.rows.len() + tail * tail);
        plan.places.iter().zip(entries).for_each(|(&place, &entry)| numbers[place] = entry);
        let (mut permuted, pivot) =
            (vector::zeros(sparse + padded), |j: usize, d: T| pivot(plan.order[j] as usize, d));
        let [pivots, values, tails, corner] = plan.parts(&mut numbers);
        for first in (0..sparse).step_by(BATCH) {
            watch::with(plan.work, |watch| watch.check())?;
            let columns = first..sparse.min(first + BATCH);
            eliminate(plan, columns.clone(), [pivots, values, tails, &mut permuted], pivot)?;
            if tail > 0 {
                let tails = &tails[columns.start * padded..columns.end * padded];
                subtract_tails(corner, &pivots[columns], tails, &mut permuted[sparse..], tail);
            }
        }
        plain::ldlt(dense::square_mut(corner, tail), |j, d| pivot(sparse + j, d))?;
        pivots.iter_mut().for_each(|d| *d = T::one() / *d);
        let scales = plan.order.iter().map(|&i| scales[i as usize]).collect();
        Ok(Self { plan: Arc::clone(plan), numbers, scales, permuted })
    }

    /// In place, without allocating.
    pub fn solve(&mut self, rhs: &mut [T]) {
        let Self { plan, numbers, scales, permuted: x } = self;
        let ([sparse, tail, padded], [inverses, values, tails, corner]) = (plan.sizes(), plan.parts(numbers));
        let pivots = || plan.order.iter().zip(&*scales).map(|(&row, &scale)| (row as usize, scale));
        x.iter_mut().zip(pivots()).for_each(|(x, (row, scale))| *x = scale * rhs[row]);
        let entries = |j: u32| {
            let (rows, values) = (&plan.rows[plan.column(j as usize)], &values[plan.column(j as usize)]);
            let run = rows[0] as usize..rows[rows.len() - 1] as usize + 1;
            (rows, values, (rows.len() >= LONG_RUN && run.len() == rows.len()).then_some(run))
        };
        vectorized(
            #[inline(always)]
            || {
                let (x, last) = x.split_at_mut(sparse);
                for &j in &plan.busy {
                    let own = -x[j as usize];
                    match entries(j) {
                        (_, values, Some(run)) => axpy_inline(&mut x[run], own, values),
                        (rows, values, None) => {
                            rows.iter().zip(values).for_each(|(&i, &value)| x[i as usize] += own * value)
                        }
                    }
                }
                if tail > 0 {
                    combine_inline(last, x.iter().copied().zip(tails.chunks_exact(padded)));
                    for (last, (row, scale)) in last.iter_mut().zip(pivots().skip(sparse)) {
                        *last = scale * rhs[row] - *last;
                    }
                    plain::solve(dense::square(corner, tail), true, &mut last[..tail]);
                }
                x.iter_mut().zip(&*inverses).for_each(|(x, &inverse)| *x *= inverse);
                for (x, own) in x.iter_mut().zip(tails.chunks_exact(padded.max(1))) {
                    *x -= dot_inline(own, last);
                }
                for &j in plan.busy.iter().rev() {
                    let sum = match entries(j) {
                        (_, values, Some(run)) => dot_inline(&x[run], values),
                        (rows, values, None) => rows
                            .iter()
                            .zip(values)
                            .fold(T::zero(), |sum, (&i, &value)| sum + x[i as usize] * value),
                    };
                    x[j as usize] -= sum;
                }
            },
        );
        x.iter().zip(pivots()).for_each(|(&x, (row, scale))| rhs[row] = scale * x);
    }
}

/// Finishes these sparse columns, each from the earlier ones that reach its row. `spread` is scratch.
fn eliminate<T: Real>(
    plan: &Elimination,
    columns: Range<usize>,
    [pivots, values, tails, spread]: [&mut [T]; 4],
    pivot: impl Fn(usize, T) -> Option<T>,
) -> Result<(), Breakdown> {
    let [.., padded] = plan.sizes();
    vectorized(
        #[inline(always)]
        || {
            for j in columns {
                let (own, (done, rest)) = (plan.column(j), tails.split_at_mut(j * padded));
                let (rows, tail, mut d) = (&plan.rows[own.clone()], &mut rest[..padded], pivots[j]);
                rows.iter().zip(&values[own.clone()]).for_each(|(&i, &value)| spread[i as usize] = value);
                for &(k, at) in &plan.by_rows[plan.row_starts[j] as usize..plan.row_starts[j + 1] as usize] {
                    let (k, at) = (k as usize, at as usize);
                    let (multiple, later) = (-values[at] * pivots[k], at + 1..plan.column(k).end);
                    d += multiple * values[at];
                    for (&i, &value) in plan.rows[later.clone()].iter().zip(&values[later]) {
                        spread[i as usize] += multiple * value;
                    }
                    axpy_inline(tail, multiple, &done[k * padded..][..padded]);
                }
                pivots[j] = pivot(j, d).ok_or(Breakdown)?;
                let inverse = T::one() / pivots[j];
                values[own]
                    .iter_mut()
                    .zip(rows)
                    .for_each(|(value, &i)| *value = spread[i as usize] * inverse);
                for lanes in tail.as_chunks_mut::<LANES>().0 {
                    lanes.iter_mut().for_each(|entry| *entry *= inverse);
                }
            }
            Ok(())
        },
    )
}

/// corner −= Σ d·ttᵀ over some columns' pivots d and tails t, in its lower triangle. `sum` is scratch as long as a tail.
fn subtract_tails<T: Real>(corner: &mut [T], pivots: &[T], tails: &[T], sum: &mut [T], order: usize) {
    let padded = sum.len();
    vectorized(
        #[inline(always)]
        || {
            for (j, column) in corner.chunks_exact_mut(order).enumerate() {
                let (first, parts) = (j / LANES * LANES, pivots.iter().zip(tails.chunks_exact(padded)));
                combine_inline(&mut sum[first..], parts.map(|(&d, tail)| (d * tail[j], &tail[first..])));
                column[j..].iter_mut().zip(&sum[j..]).for_each(|(entry, &sum)| *entry -= sum);
            }
        },
    );
}

#[cfg(test)]
mod tests;
