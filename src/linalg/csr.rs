//! A sparse symmetric matrix, with both triangles stored.

use super::vector::axpy_inline;
use super::{Factor, Real, vectorized};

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
        vectorized(
            #[inline(always)]
            || {
                for i in 0..u.nrows() {
                    for &(j, value) in self.row(i) {
                        axpy_inline(out.row_mut(i), alpha * value, u.row(j as usize));
                    }
                }
            },
        );
    }
}
