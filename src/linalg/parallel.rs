//! Passes over slices, shared among the threads in fixed parts and without allocating.

use rayon::prelude::*;
use std::ops::{Add, Range};

/// The least number of entries touched that repays a thread of its own.
const ENTRIES_PER_THREAD: usize = 7500;

/// The threads among which a pass over so many entries is shared.
pub fn parts(entries: usize) -> usize {
    if entries < 2 * ENTRIES_PER_THREAD {
        1
    } else {
        (entries / ENTRIES_PER_THREAD).min(rayon::current_num_threads())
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
    if data.is_empty() { V::default() } else { split(0, data, width, parts(entries), &visit) }
}

/// A copy of `source`, written by the threads that will go on to use its parts.
pub fn copy<T: Copy + Send + Sync>(source: &[T]) -> Vec<T> {
    match parts(source.len()) {
        1 => source.to_vec(),
        parts => source.par_iter().copied().with_min_len(source.len() / parts).collect(),
    }
}

/// As [`copy`], of `len` times `value`.
pub fn filled<T: Copy + Send + Sync>(value: T, len: usize) -> Vec<T> {
    match parts(len) {
        1 => vec![value; len],
        parts => rayon::iter::repeat_n(value, len).with_min_len(len / parts).collect(),
    }
}

/// As [`copy`], of `entry(0)` to `entry(len - 1)`.
pub fn tabulate<T: Send>(len: usize, entry: impl Fn(usize) -> T + Send + Sync) -> Vec<T> {
    match parts(len) {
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
    split(0..len, parts(len), &part)
}
