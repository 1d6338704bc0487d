//! How many threads each kind of work repays, and passes over slices that are shared among them.
//!
//! Every such threshold is here. Each says where a second thread begins to pay, and as much work again brings in
//! each further one.

use faer::Par;
use rayon::prelude::*;
use std::ops::{Add, Range};

/// How finely a kind of work may be shared.
#[derive(Clone, Copy)]
pub struct Grain {
    /// The least work for each thread.
    pub least: usize,
    most_threads: usize,
}

/// Entries touched in a pass over memory. These take a few microseconds, as handing over a task does.
pub const PASS: Grain = Grain::of(7500);

/// Entries from which a sparse matrix is built. Each thread reads them all, so more threads would gain little.
pub const SPARSE_BUILD: Grain = PASS.at_most(4);

/// Multiplications in a dense product. With fewer, waking a thread costs more than it saves.
pub const PRODUCT: Grain = Grain::of(750_000);

/// The cube of the order in a dense LLᵀ and LDLᵀ, and the flops in sparse ones. Threads wait for each other at every
/// panel or supernode, so they need more than in a product.
pub const DENSE_CHOLESKY: Grain = Grain::of(12 * PRODUCT.least);
pub const DENSE_LDLT: Grain = Grain::of(40 * PRODUCT.least);
pub const SPARSE_CHOLESKY: Grain = Grain::of(100 * PRODUCT.least);
pub const SPARSE_LDLT: Grain = Grain::of(20 * PRODUCT.least);

/// Entries of a dense matrix that is cleared. Memory bounds that, and a few threads use all of its bandwidth.
pub const CLEARING: Grain = Grain::of(750_000).at_most(8);

/// The order of a matrix that is transposed. It is split in two again while its halves are large enough.
pub const TRANSPOSITION: Grain = Grain::of(100);

/// Work in a run of small blocks, which is halved in the same way. They share nothing, so less will do than in a product.
pub const SMALL_BLOCKS: Grain = Grain::of(PRODUCT.least / 4);

/// From this order on, blocks take turns, so that one block's scratch is held at a time. A smaller one could keep only
/// a few threads busy with its own kernels, so it goes beside the others. A Hermitian block's order counts twice.
pub const LARGE_BLOCK_ORDER: usize = 512;

/// The order of a reduction to tridiagonal form, real and Hermitian. Its team meets at every column, so a thread's part
/// of one must outlast the meeting. A complex entry is more work.
pub const REDUCTION: Grain = Grain::of(110).at_most(MOST_SPINNING);
pub const HERMITIAN_REDUCTION: Grain = Grain::of(70).at_most(MOST_SPINNING);

/// The order of a merge in divide and conquer: the roots that a thread finds, or the vectors that it forms.
pub const MERGE: Grain = Grain::of(50);

/// Flops in calls of a user's map. Each call has its own m numbers to be summed, so more calls would gain little.
pub const MAP_CALLS: Grain = Grain::of(2_000_000).at_most(8);

/// Flops in filling a matrix by columns. Each task allocates a column and its scratch first.
const ASSEMBLY: Grain = Grain::of(10 * PRODUCT.least);

/// Threads that spin keep their cores from other work, and a team waits for its slowest member and has its sums added
/// by one. Those costs grow with the team while each member's part shrinks.
const MOST_SPINNING: usize = 16;

/// The flops of an assembly that count as one entry of a [`PASS`].
pub const FLOPS_PER_ENTRY: usize = 200;

// Work that rayon deals out in tasks of a fixed size, so that no more threads wake than there are tasks.
// Each takes far longer than handing it over.

/// Rows of a map that are guessed from its moments.
pub const GUESSES_PER_TASK: usize = 1 << 14;

/// Rows of a thin factor that are multiplied at once. The order of the sums depends on it, and not on the threads.
pub const FACTOR_ROWS_PER_TASK: usize = 1024;

/// Columns of a Schur or Gram matrix that are filled.
pub const FILLED_COLUMNS_PER_TASK: usize = 16;

/// The most eigenvectors that are formed in a merge.
pub const EIGENVECTORS_PER_TASK: usize = 192;

/// Steps in the trials of a randomised rounding.
pub const TRIAL_STEPS_PER_TASK: usize = 1_000_000;

/// Text that is parsed, and numbers that are printed.
pub const PARSED_BYTES_PER_TASK: usize = 1 << 18;
pub const PRINTED_NUMBERS_PER_TASK: usize = 1 << 13;

/// The tasks whose text is held at once. One thread writes it all, so more would only take memory.
pub const PRINTING_TASKS: usize = 16;

impl Grain {
    const fn of(least: usize) -> Self {
        Self { least, most_threads: usize::MAX }
    }

    const fn at_most(self, most_threads: usize) -> Self {
        Self { most_threads, ..self }
    }

    /// Whether so much `work` repays a second thread, if there is one.
    #[inline]
    pub fn is_shared(self, work: usize) -> bool {
        work >= 2 * self.least
    }

    /// The threads of the current pool that so much `work` repays. Small work does not ask for the pool, which would start it.
    #[inline]
    pub fn threads(self, work: usize) -> usize {
        if self.is_shared(work) {
            (work / self.least).min(self.most_threads).min(rayon::current_num_threads())
        } else {
            1
        }
    }

    /// The same, for faer.
    #[inline]
    pub fn par(self, work: usize) -> Par {
        match self.threads(work) {
            1 => Par::Seq,
            threads => Par::rayon(threads),
        }
    }
}

/// The threads that spin between a solve's parallel stretches: as many as are used by a pass over the `entries` of its
/// variable, or by its small blocks.
pub fn spinning_threads(entries: usize, by_blocks: usize) -> usize {
    PASS.threads(entries).max(by_blocks).min(MOST_SPINNING)
}

/// The threads that fill a matrix in so many `flops`. Each must have more than the least.
pub fn assembly_threads(flops: f64) -> usize {
    ASSEMBLY.threads((flops.ceil() as usize).saturating_sub(1))
}

/// The threads for a pass in which each adds to `sums` numbers of its own. Clearing and adding those must be the lesser part.
pub fn summing_threads(entries: usize, sums: usize) -> usize {
    PASS.threads(entries).min(entries / (2 * sums)).max(1)
}

/// The fewest of so many uneven `items` that a task should take, to keep about so many `threads` busy. Rayon cannot be
/// told to use part of a pool, so that part gets a few tasks each. The whole pool balances its load by stealing.
pub fn least_task(items: usize, threads: usize) -> usize {
    match threads {
        1 => items.max(1),
        _ if threads == rayon::current_num_threads() => 1,
        _ => (items / (2 * threads)).max(1),
    }
}

/// Calls `visit(first, rows)` on runs of the `width`-long rows of `data`. The whole pass touches `entries`.
#[inline]
pub fn for_rows<T: Send>(
    data: &mut [T],
    width: usize,
    entries: usize,
    visit: impl Fn(usize, &mut [T]) + Sync,
) {
    sum_rows(data, width, entries, |first, rows| {
        visit(first, rows);
        0.0
    });
}

/// As [`for_rows`], with the sum of what `visit` returns.
#[inline]
pub fn sum_rows<T: Send, V: Add<Output = V> + Default + Send>(
    data: &mut [T],
    width: usize,
    entries: usize,
    visit: impl Fn(usize, &mut [T]) -> V + Sync,
) -> V {
    fn split<T: Send, V: Add<Output = V> + Send>(
        first: usize,
        data: &mut [T],
        width: usize,
        parts: usize,
        visit: &(dyn Fn(usize, &mut [T]) -> V + Sync),
    ) -> V {
        if parts == 1 {
            return visit(first, data);
        }
        let (half, rows) = (parts / 2, data.len() / width * (parts / 2) / parts);
        let (left, right) = data.split_at_mut(rows * width);
        let (left, right) = rayon::join(
            || split(first, left, width, half, visit),
            || split(first + rows, right, width, parts - half, visit),
        );
        left + right
    }
    if data.is_empty() { V::default() } else { split(0, data, width, PASS.threads(entries), &visit) }
}

/// A copy of `source`, written by the threads that will go on to use its parts.
pub fn copy<T: Copy + Send + Sync>(source: &[T]) -> Vec<T> {
    match PASS.threads(source.len()) {
        1 => source.to_vec(),
        parts => source.par_iter().copied().with_min_len(source.len() / parts).collect(),
    }
}

/// As [`copy`], of `len` times `value`.
pub fn filled<T: Copy + Send + Sync>(value: T, len: usize) -> Vec<T> {
    match PASS.threads(len) {
        1 => vec![value; len],
        parts => rayon::iter::repeat_n(value, len).with_min_len(len / parts).collect(),
    }
}

/// As [`copy`], of `entry(0)` to `entry(len - 1)`.
pub fn tabulate<T: Send>(len: usize, entry: impl Fn(usize) -> T + Send + Sync) -> Vec<T> {
    match PASS.threads(len) {
        1 => (0..len).map(entry).collect(),
        parts => (0..len).into_par_iter().map(entry).with_min_len(len / parts).collect(),
    }
}

/// The sum of `part` over ranges that make up 0..len.
#[inline]
pub fn sum<V: Add<Output = V> + Send>(len: usize, part: impl Fn(Range<usize>) -> V + Sync) -> V {
    fn split<V: Add<Output = V> + Send>(
        range: Range<usize>,
        parts: usize,
        part: &(dyn Fn(Range<usize>) -> V + Sync),
    ) -> V {
        if parts == 1 {
            return part(range);
        }
        let (half, middle) = (parts / 2, range.start + range.len() * (parts / 2) / parts);
        let (left, right) = rayon::join(
            || split(range.start..middle, half, part),
            || split(middle..range.end, parts - half, part),
        );
        left + right
    }
    split(0..len, PASS.threads(len), &part)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn in_pool(threads: usize, test: impl FnOnce() + Send) {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(test);
    }

    #[test]
    fn threads_grow_with_the_work_up_to_the_pool_or_a_cap() {
        in_pool(64, || {
            for (grain, most) in [(PASS, 64), (PRODUCT, 64), (MAP_CALLS, 8), (REDUCTION, 16)] {
                for shares in 0..100 {
                    let ends = [shares * grain.least, (shares + 1) * grain.least - 1];
                    assert_eq!(ends.map(|work| grain.threads(work)), [shares.clamp(1, most); 2]);
                }
            }
            let spinning = [(0, 1), (3 * PASS.least, 1), (0, 5), (usize::MAX, 1)];
            assert_eq!(spinning.map(|(entries, blocks)| spinning_threads(entries, blocks)), [1, 3, 5, 16]);
            assert_eq!([1, 4, 64].map(|threads| least_task(800, threads)), [800, 100, 1]);
        });
    }

    #[test]
    fn a_second_thread_begins_where_it_was_measured_to_pay() {
        for pool in [1, 2] {
            in_pool(pool, || {
                for (grain, from) in [(PASS, 15_000), (PRODUCT, 1_500_000), (REDUCTION, 220), (MERGE, 100)] {
                    assert_eq!([from - 1, from, usize::MAX].map(|work| grain.threads(work)), [1, pool, pool]);
                }
                assert_eq!([0.0, 1.5e7, 1.5e7 + 0.5].map(assembly_threads), [1, 1, pool]);
                assert_eq!(least_task(800, pool), if pool == 1 { 800 } else { 1 });
            });
        }
    }
}
