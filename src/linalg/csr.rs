//! A sparse symmetric matrix, with both triangles stored.

use super::vector::axpy_inline;
use super::{Factor, Real, parallel, vectorized};

#[derive(Clone, Debug)]
pub struct SymmetricCsr<T> {
    starts: Vec<usize>,
    entries: Vec<(u32, T)>,
}

impl<T: Real> SymmetricCsr<T> {
    /// An entry (i, j, value) off the diagonal stands for (j, i) too. Repeats add up.
    pub fn new(n: usize, triangle: &[(u32, u32, T)]) -> Self {
        let mirrored = triangle.iter().filter(|(i, j, _)| i != j).map(|&(i, j, value)| (j, i, value));
        let mut all: Vec<(u32, u32, T)> = triangle.iter().copied().chain(mirrored).collect();
        all.sort_by_key(|&(i, j, _)| (i, j));
        let mut starts = vec![0; n + 1];
        let mut entries = Vec::with_capacity(all.len());
        for repeats in all.chunk_by(|a, b| (a.0, a.1) == (b.0, b.1)) {
            starts[repeats[0].0 as usize + 1] += 1;
            entries.push((repeats[0].1, repeats.iter().fold(T::zero(), |sum, entry| sum + entry.2)));
        }
        (0..n).for_each(|i| starts[i + 1] += starts[i]);
        Self { starts, entries }
    }

    pub fn nonzeros(&self) -> usize {
        self.entries.len()
    }

    #[inline(always)]
    pub fn row(&self, i: usize) -> &[(u32, T)] {
        &self.entries[self.starts[i]..self.starts[i + 1]]
    }

    /// The entries of both triangles, by rows.
    pub fn iter(&self) -> impl Iterator<Item = (usize, usize, T)> + '_ {
        (0..self.starts.len() - 1)
            .flat_map(|i| self.row(i).iter().map(move |&(j, value)| (i, j as usize, value)))
    }

    /// out += α·self·U.
    pub fn add_times(&self, alpha: T, u: &Factor<T>, out: &mut Factor<T>) {
        let width = u.ncols();
        // Sums in registers make an entry here several times cheaper than in a pass over memory.
        parallel::for_rows(out.as_mut_slice(), width, self.nonzeros() * width / 8, |first, rows| {
            vectorized(
                #[inline(always)]
                || {
                    for (i, out) in (first..).zip(rows.chunks_exact_mut(width)) {
                        let mut done = 0;
                        while done < width {
                            done += match width - done {
                                32.. => add_columns::<T, 32>(self.row(i), alpha, u, done, out),
                                24.. => add_columns::<T, 24>(self.row(i), alpha, u, done, out),
                                16.. => add_columns::<T, 16>(self.row(i), alpha, u, done, out),
                                8.. => add_columns::<T, 8>(self.row(i), alpha, u, done, out),
                                _ => add_columns::<T, 1>(self.row(i), alpha, u, done, out),
                            };
                        }
                    }
                },
            );
        });
    }
}

/// One row's product with `N` columns of U from `first` on, summed in registers. Returns `N`.
#[inline(always)]
fn add_columns<T: Real, const N: usize>(
    row: &[(u32, T)],
    alpha: T,
    u: &Factor<T>,
    first: usize,
    out: &mut [T],
) -> usize {
    let (mut sums, width, u) = ([T::zero(); N], u.ncols(), u.as_slice());
    for &(j, value) in row {
        let source = &u[j as usize * width + first..][..N];
        for lane in 0..N {
            sums[lane] = value.fused(source[lane], sums[lane]);
        }
    }
    axpy_inline(&mut out[first..][..N], alpha, &sums);
    N
}
