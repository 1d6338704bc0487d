//! The geometry of the rows that are kept exactly: a product of spheres and Stiefel manifolds.
//!
//! The normal space at S is {ΛS}, for the symmetric Λ of a fixed pattern, and the rows' gradients are orthogonal.
//! So the part of V along it has Λᵢⱼ = (⟨vᵢ,sⱼ⟩ + ⟨vⱼ,sᵢ⟩)/2, averaged over the indices of a trace
//! (Absil, Mahony and Sepulchre, "Optimization Algorithms on Matrix Manifolds", section 3.6).

use crate::linalg::vector::{self, axpy_inline, dot_inline};
use crate::linalg::{Factor, Real, parallel, vectorized};
use std::borrow::Cow;

/// A place (i, j) of Λ, and where (j, i) is.
#[derive(Clone, Copy)]
struct Entry {
    i: u32,
    j: u32,
    mirror: u32,
}

/// One block's change of variables R = TS, and its part of Λ's pattern.
pub struct Frame<T> {
    pub radii: Vec<T>,
    /// p and t, with tₚ = 0.
    pub anchor: Option<(usize, Vec<T>)>,
    /// By rows, each in ascending order.
    entries: Vec<Entry>,
    starts: Vec<usize>,
    /// The sets of more than one row that are orthonormal.
    sets: Vec<Vec<usize>>,
}

/// A term of the multiplier of a row: `scale` times an entry of Λ.
pub struct Multiplier<T> {
    pub row: usize,
    pub block: usize,
    pub entry: usize,
    pub scale: T,
}

/// The entries of Λ in each block.
pub type Normal<T> = Vec<Vec<T>>;

impl<T: Real> Frame<T> {
    pub fn identity(n: usize) -> Self {
        Self {
            radii: vec![T::one(); n],
            anchor: None,
            entries: Vec::new(),
            starts: vec![0; n + 1],
            sets: Vec::new(),
        }
    }

    /// Λ has the diagonal entries for which `is_kept` holds, and a full block for each of the ascending `sets`.
    pub fn set_pattern(&mut self, is_kept: impl Fn(usize) -> bool, sets: Vec<Vec<usize>>) {
        let mut set_of = vec![None; self.radii.len()];
        sets.iter().for_each(|set| set.iter().for_each(|&i| set_of[i] = Some(set.as_slice())));
        for (i, set) in set_of.into_iter().enumerate() {
            let alone = [i];
            let partners = set.unwrap_or(&alone[..usize::from(is_kept(i))]);
            self.entries.extend(partners.iter().map(|&j| Entry { i: i as u32, j: j as u32, mirror: 0 }));
            self.starts[i + 1] = self.entries.len();
        }
        for at in 0..self.entries.len() {
            let Entry { i, j, .. } = self.entries[at];
            self.entries[at].mirror = self.position(j as usize, i as usize) as u32;
        }
        self.sets = sets;
    }

    /// Where (i, j) is among the entries.
    pub fn position(&self, i: usize, j: usize) -> usize {
        self.starts[i]
            + self.entries[self.starts[i]..self.starts[i + 1]].partition_point(|entry| (entry.j as usize) < j)
    }

    /// The places and columns of row `i` of Λ.
    #[inline(always)]
    pub fn row(&self, i: usize) -> impl ExactSizeIterator<Item = (usize, usize)> + '_ {
        (self.starts[i]..self.starts[i + 1]).map(|at| (at, self.entries[at].j as usize))
    }

    /// The fewest columns that S can have.
    pub fn least_rank(&self) -> usize {
        self.sets.iter().map(Vec::len).max().unwrap_or(1)
    }

    fn is_identity(&self) -> bool {
        self.anchor.is_none() && self.radii.iter().all(|&radius| radius == T::one())
    }

    /// V −= ΛD, for the symmetric part of `lambda`.
    fn subtract(&self, lambda: &[T], d: &Factor<T>, v: &mut Factor<T>) {
        if !self.entries.is_empty() {
            v.for_each_row(
                #[inline(always)]
                |i, row| {
                    for (at, j) in self.row(i) {
                        let entry = (lambda[at] + lambda[self.entries[at].mirror as usize]) * T::of(-0.5);
                        axpy_inline(row, entry, d.row(j));
                    }
                },
            );
        }
    }
}

pub struct Manifold<T> {
    pub frames: Vec<Frame<T>>,
    /// The blocks and indices of each trace.
    traces: Vec<Vec<(usize, usize)>>,
    multipliers: Vec<Multiplier<T>>,
    pub is_kept: Vec<bool>,
    /// Whether all rows are kept.
    pub is_complete: bool,
    /// Whether T = I.
    pub is_identity: bool,
}

impl<T: Real> Manifold<T> {
    pub fn new(
        frames: Vec<Frame<T>>,
        traces: Vec<Vec<(usize, usize)>>,
        mut multipliers: Vec<Multiplier<T>>,
        rows: usize,
    ) -> Self {
        multipliers.sort_by_key(|multiplier| multiplier.row);
        let mut is_kept = vec![false; rows];
        multipliers.iter().for_each(|multiplier| is_kept[multiplier.row] = true);
        let (is_complete, is_identity) =
            (is_kept.iter().all(|&is_kept| is_kept), frames.iter().all(Frame::is_identity));
        Self { frames, traces, multipliers, is_kept, is_complete, is_identity }
    }

    /// Whether each row of S is on a sphere of its own.
    pub fn is_oblique(&self) -> bool {
        self.is_local()
            && self
                .frames
                .iter()
                .all(|frame| frame.sets.is_empty() && frame.entries.len() == frame.radii.len())
    }

    /// Whether there is no trace, so that scaling each set of orthonormal rows keeps a vector tangent.
    pub fn is_local(&self) -> bool {
        self.traces.is_empty()
    }

    /// Whether every index is in some row that is kept, which bounds X.
    pub fn is_compact(&self) -> bool {
        self.frames.iter().all(|frame| frame.starts.is_sorted_by(|a, b| a < b))
    }

    pub fn zero_normal(&self) -> Normal<T> {
        self.frames.iter().map(|frame| vector::zeros(frame.entries.len())).collect()
    }

    /// Λ = `size`·I, on the indices that are in rows that are kept.
    pub fn multiple_of_identity(&self, size: f64) -> Normal<T> {
        let entry = |entry: &Entry| T::of(if entry.i == entry.j { size } else { 0.0 });
        self.frames.iter().map(|frame| frame.entries.iter().map(entry).collect()).collect()
    }

    /// TS.
    pub fn forward<'s>(&self, s: &'s [Factor<T>]) -> Cow<'s, [Factor<T>]> {
        if self.is_identity {
            return Cow::Borrowed(s);
        }
        let mut r = Factor::zeros_like(s);
        for ((frame, s), r) in self.frames.iter().zip(s).zip(&mut r) {
            r.set_scaled_rows(&frame.radii, s);
            if let Some((p, shifts)) = &frame.anchor {
                shifts.iter().enumerate().for_each(|(i, &t)| axpy_inline(r.row_mut(i), t, s.row(*p)));
            }
        }
        Cow::Owned(r)
    }

    /// G ← TᵀG.
    pub fn pull_back(&self, g: &mut [Factor<T>]) {
        for (frame, g) in self.frames.iter().zip(g).filter(|_| !self.is_identity) {
            let mut pull = vector::zeros(g.ncols());
            if let Some((_, shifts)) = &frame.anchor {
                shifts.iter().enumerate().for_each(|(i, &t)| axpy_inline(&mut pull, t, g.row(i)));
            }
            g.for_each_row(
                #[inline(always)]
                |i, row| row.iter_mut().for_each(|entry| *entry *= frame.radii[i]),
            );
            frame.anchor.iter().for_each(|(p, _)| axpy_inline(g.row_mut(*p), T::one(), &pull));
        }
    }

    /// R ← T⁻¹R.
    pub fn invert(&self, r: &mut [Factor<T>]) {
        for (frame, r) in self.frames.iter().zip(r).filter(|_| !self.is_identity) {
            if let Some((p, shifts)) = &frame.anchor {
                let anchor = vector::scaled(r.row(*p), 1.0 / frame.radii[*p].as_f64());
                shifts.iter().enumerate().for_each(|(i, &t)| axpy_inline(r.row_mut(i), -t, &anchor));
            }
            r.for_each_row(|i, row| row.iter_mut().for_each(|entry| *entry /= frame.radii[i]));
        }
    }

    /// Brings S onto the manifold. A row that has no direction becomes NaN.
    pub fn retract(&self, s: &mut [Factor<T>]) {
        /// The threads share this many orthonormal sets, whose new rows are then copied back.
        const SETS_AT_ONCE: usize = 8192;
        let normalize = |row: &mut [T]| {
            let scale = T::one() / dot_inline(row, row).root();
            row.iter_mut().for_each(|entry| *entry *= scale);
        };
        let mut is_in_trace: Vec<Vec<bool>> = s.iter().map(|s| vec![false; s.nrows()]).collect();
        for trace in &self.traces {
            let squares = trace.iter().map(|&(k, i)| dot_inline(s[k].row(i), s[k].row(i)).as_f64());
            let scale = T::of((trace.len() as f64 / squares.sum::<f64>()).sqrt());
            for &(k, i) in trace {
                s[k].row_mut(i).iter_mut().for_each(|entry| *entry *= scale);
                is_in_trace[k][i] = true;
            }
        }
        for ((frame, s), is_in_trace) in self.frames.iter().zip(s).zip(is_in_trace) {
            // Gram and Schmidt's process, twice, since a long step leaves rows far from orthogonal.
            let (width, alike) = (s.ncols(), frame.sets.chunk_by(|a, b| a.len() == b.len()));
            for sets in alike.flat_map(|sets| sets.chunks(SETS_AT_ONCE)).filter(|_| width > 0) {
                let members = sets[0].len();
                let (mut done, entries) =
                    (vector::zeros(sets.len() * members * width), sets.len() * members * members * width);
                parallel::for_rows(&mut done, members * width, entries, |first, done| {
                    for (set, done) in sets[first..].iter().zip(done.chunks_exact_mut(members * width)) {
                        for (at, &i) in set.iter().enumerate() {
                            let (earlier, row) = done[..(at + 1) * width].split_at_mut(at * width);
                            row.copy_from_slice(s.row(i));
                            for other in earlier.chunks_exact(width).chain(earlier.chunks_exact(width)) {
                                axpy_inline(row, -dot_inline(row, other), other);
                            }
                            normalize(row);
                        }
                    }
                });
                for (set, done) in sets.iter().zip(done.chunks_exact(members * width)) {
                    set.iter()
                        .zip(done.chunks_exact(width))
                        .for_each(|(&i, row)| s.row_mut(i).copy_from_slice(row));
                }
            }
            s.for_each_row(
                #[inline(always)]
                |i, row| {
                    if frame.row(i).len() == 1 && !is_in_trace[i] {
                        normalize(row);
                    }
                },
            );
        }
    }

    /// Takes from V its part ΛS in the normal space at S. Λ is the symmetric part of what `lambda` is left with.
    pub fn project(&self, s: &[Factor<T>], v: &mut [Factor<T>], lambda: &mut Normal<T>) {
        for (k, (frame, lambda)) in self.frames.iter().zip(&mut *lambda).enumerate() {
            let (s, v) = (&s[k], &v[k]);
            parallel::for_rows(lambda, 1, frame.entries.len() * s.ncols(), |first, lambda| {
                vectorized(
                    #[inline(always)]
                    || {
                        for (lambda, entry) in lambda.iter_mut().zip(&frame.entries[first..]) {
                            *lambda = dot_inline(v.row(entry.i as usize), s.row(entry.j as usize));
                        }
                    },
                );
            });
        }
        for trace in &self.traces {
            let places = || trace.iter().map(|&(k, i)| (k, self.frames[k].starts[i]));
            let mean = places().map(|(k, at)| lambda[k][at].as_f64()).sum::<f64>() / trace.len() as f64;
            places().for_each(|(k, at)| lambda[k][at] = T::of(mean));
        }
        self.subtract(lambda, s, v);
    }

    /// V −= ΛD.
    pub fn subtract(&self, lambda: &Normal<T>, d: &[Factor<T>], v: &mut [Factor<T>]) {
        self.frames.iter().enumerate().for_each(|(k, frame)| frame.subtract(&lambda[k], &d[k], &mut v[k]));
    }

    /// Λ ← (Λ + Λᵀ)/2.
    pub fn symmetrize(&self, lambda: &mut Normal<T>) {
        for (frame, lambda) in self.frames.iter().zip(lambda).filter(|(frame, _)| !frame.sets.is_empty()) {
            let mean =
                |(at, entry): (usize, &Entry)| (lambda[at] + lambda[entry.mirror as usize]) * T::of(0.5);
            *lambda = frame.entries.iter().enumerate().map(mean).collect();
        }
    }

    /// Adds the y for which A\*y = T⁻ᵀΛT⁻¹.
    pub fn add_multipliers(&self, lambda: &Normal<T>, y: &mut [T]) {
        parallel::for_rows(y, 1, self.multipliers.len(), |first, y| {
            let [from, to] =
                [first, first + y.len()].map(|row| self.multipliers.partition_point(|term| term.row < row));
            for term in &self.multipliers[from..to] {
                y[term.row - first] += term.scale * lambda[term.block][term.entry];
            }
        });
    }
}
