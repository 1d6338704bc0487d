//! Over-relaxed sweeps, for a sparse cost on unit spheres.
//!
//! With the other rows held, the best sᵢ is the unit vector uᵢ against Σⱼ Cᵢⱼsⱼ. Going past it, to the direction
//! of sᵢ + ω(uᵢ − sᵢ), still descends for ω < 2. Near a solution this is Young's successive over-relaxation, which
//! with 2 − ω ≈ √μ settles a mode of curvature μ in about 1/√μ sweeps, as conjugate gradients would. But a sweep
//! touches one factor in single precision where a step of those touches five in double, and it needs no restarts.
//!
//! Rows of one colour share no entry of C, so the threads take them side by side, with a result that does not
//! depend on how many there are.

use crate::engine::{Flow, Run};
use crate::linalg::csr::SymmetricCsr;
use crate::linalg::{CACHED_BYTES, Factor, PREFETCH_DISTANCE, Real, parallel, prefetch, vector, vectorized};
use std::ops::Range;

/// 2 − ω is this over the number of sweeps, so that what has been left behind decays as that power of it.
const DAMPING: f64 = 8.0;

/// Sweeps with this ω then calm a copy, whose fast modes would hide how far the slow ones have come.
const CALMING: (usize, f32) = (8, 1.2);

/// The sweeps of the first batch. Each later one adds this share of those so far.
const FIRST_BATCH: usize = 24;
const BATCH_SHARE: f64 = 0.3;

/// Columns come in groups that fill a vector register.
const LANES: usize = 8;

/// One block's rows, sorted by colour.
struct Block {
    /// The index of each.
    order: Vec<usize>,
    /// The place of each index.
    place: Vec<usize>,
    colours: Vec<Range<usize>>,
    /// The neighbours of each row and their pulls −Cᵢⱼ, of which only the ratios matter.
    starts: Vec<usize>,
    pulls: Vec<(u32, f32)>,
    s: Factor<f32>,
    calmed: Factor<f32>,
}

pub struct Sweeps {
    blocks: Vec<Block>,
    count: usize,
}

impl Block {
    fn new<T: Real>(cost: &SymmetricCsr<T>, sign: f64) -> Self {
        let (n, colour) = (cost.order(), cost.colours());
        let mut order: Vec<usize> = (0..n).collect();
        order.sort_by_key(|&i| colour[i]);
        let mut place = vec![0; n];
        order.iter().enumerate().for_each(|(at, &i)| place[i] = at);
        let classes = order.chunk_by(|&i, &j| colour[i] == colour[j]);
        let colours = classes.map(|class| place[class[0]]..place[class[0]] + class.len()).collect();
        let (mut starts, mut pulls) = (vec![0], Vec::with_capacity(cost.nonzeros()));
        for &i in &order {
            let others = cost.row(i).iter().filter(|&&(j, value)| j as usize != i && value != T::zero());
            let largest = others.clone().fold(0.0, |largest, entry| entry.1.as_f64().abs().max(largest));
            pulls
                .extend(others.map(|&(j, value)| {
                    (place[j as usize] as u32, (-sign * value.as_f64() / largest) as f32)
                }));
            starts.push(pulls.len());
        }
        Self { order, place, colours, starts, pulls, s: Factor::zeros(n, 0), calmed: Factor::zeros(n, 0) }
    }

    fn sweep(&self, s: &mut Factor<f32>, omega: f32) {
        let (groups, is_far) = (s.ncols() / LANES, size_of_val(s.as_slice()) > CACHED_BYTES);
        let all = s.as_mut_slice().as_chunks_mut::<LANES>().0;
        for colour in &self.colours {
            let (before, rest) = all.split_at_mut(colour.start * groups);
            let (own, after) = rest.split_at_mut(colour.len() * groups);
            let others = Others { before, after, end: colour.end, groups };
            let entries = (self.starts[colour.end] - self.starts[colour.start] + 2 * colour.len()) * groups;
            parallel::for_rows(own, groups, entries, |first, rows| {
                let mut pull = vec![[0.0; LANES]; groups];
                vectorized(
                    #[inline(always)]
                    || {
                        for (i, row) in (colour.start + first..).zip(rows.chunks_exact_mut(groups)) {
                            let pulls = &self.pulls[self.starts[i]..self.starts[i + 1]];
                            if is_far {
                                for &(j, _) in self
                                    .pulls
                                    .iter()
                                    .skip(self.starts[i] + PREFETCH_DISTANCE)
                                    .take(pulls.len())
                                {
                                    prefetch(others.row(j as usize).unwrap_or_default());
                                }
                            }
                            match groups {
                                1 => relax(row, &others.sum::<1>(pulls, 0), omega),
                                2 => relax(row, &others.sum::<2>(pulls, 0), omega),
                                3 => relax(row, &others.sum::<3>(pulls, 0), omega),
                                4 => relax(row, &others.sum::<4>(pulls, 0), omega),
                                5 => relax(row, &others.sum::<5>(pulls, 0), omega),
                                6 => relax(row, &others.sum::<6>(pulls, 0), omega),
                                _ => {
                                    // The last stretch may overlap the one before it.
                                    for from in (0..groups).step_by(4).map(|from| from.min(groups - 4)) {
                                        pull[from..from + 4].copy_from_slice(&others.sum::<4>(pulls, from));
                                    }
                                    relax(row, &pull, omega);
                                }
                            }
                        }
                    },
                );
            });
        }
    }
}

type Group = [f32; LANES];

/// The rows of the other colours.
struct Others<'s> {
    before: &'s [Group],
    after: &'s [Group],
    /// The first row of `after`.
    end: usize,
    groups: usize,
}

impl Others<'_> {
    /// `None` for a row of the colour itself.
    #[inline(always)]
    fn row(&self, j: usize) -> Option<&[Group]> {
        let (rows, j) = std::hint::select_unpredictable(
            j < self.end,
            (self.before, j),
            (self.after, j.wrapping_sub(self.end)),
        );
        rows.get(j * self.groups..(j + 1) * self.groups)
    }

    /// `N` groups of the weighted sum of some rows, from the group `from` on.
    #[inline(always)]
    fn sum<const N: usize>(&self, pulls: &[(u32, f32)], from: usize) -> [Group; N] {
        let mut sums = [[0.0; LANES]; N];
        for &(j, pull) in pulls {
            let Some(row) = self.row(j as usize).map(|row| &row[from..][..N]) else { continue };
            for group in 0..N {
                sums[group] = std::array::from_fn(|lane| pull.fused(row[group][lane], sums[group][lane]));
            }
        }
        sums
    }
}

#[inline(always)]
fn dot(a: &[Group], b: &[Group]) -> f32 {
    let mut sums = [0.0; LANES];
    for (a, b) in a.iter().zip(b) {
        sums = std::array::from_fn(|lane| a[lane].fused(b[lane], sums[lane]));
    }
    vector::sum_lanes(sums)
}

/// s ← the direction of (1 − ω)s + ωu, with u that of `pull`. Both terms have known lengths, so no second pass is needed.
#[inline(always)]
fn relax(s: &mut [Group], pull: &[Group], omega: f32) {
    let (square, along, own) = (dot(pull, pull), dot(pull, s), dot(s, s));
    if square > f32::MIN_POSITIVE {
        let (keep, take) = (1.0 - omega, omega / square.sqrt());
        let scale = 1.0 / (keep * keep * own + 2.0 * keep * take * along + omega * omega).sqrt();
        let (keep, take) = (keep * scale, take * scale);
        s.iter_mut()
            .zip(pull)
            .for_each(|(s, pull)| *s = std::array::from_fn(|lane| keep * s[lane] + take * pull[lane]));
    }
}

impl Sweeps {
    pub fn new<T: Real>(costs: &[&SymmetricCsr<T>], sign: f64) -> Self {
        Self { blocks: costs.iter().map(|cost| Block::new(cost, sign)).collect(), count: 0 }
    }

    /// Goes on from another point.
    pub fn set_point<T: Real>(&mut self, s: &[Factor<T>]) {
        for (block, s) in self.blocks.iter_mut().zip(s) {
            [block.s, block.calmed] =
                [(); 2].map(|()| Factor::zeros(s.nrows(), s.ncols().next_multiple_of(LANES)));
            block.s.for_each_row(|at, row| {
                row.iter_mut().zip(s.row(block.order[at])).for_each(|(to, from)| *to = from.convert())
            });
        }
    }

    /// Takes a batch of sweeps, and writes where they lead over `s`, which has the shapes last given.
    pub fn advance<T: Real>(&mut self, run: &mut Run<'_, T>, s: &mut [Factor<T>]) -> Flow {
        let batch = FIRST_BATCH.max((BATCH_SHARE * self.count as f64) as usize);
        for (block, out) in self.blocks.iter_mut().zip(s) {
            let [mut s, mut calmed] =
                [&mut block.s, &mut block.calmed].map(|s| std::mem::replace(s, Factor::zeros(0, 0)));
            for count in self.count..self.count + batch {
                run.check_clock()?;
                block.sweep(&mut s, (2.0 - DAMPING / (count as f64 + 2.0 * DAMPING)) as f32);
            }
            vector::update(calmed.as_mut_slice(), s.as_slice(), |_, s| s);
            for _ in 0..CALMING.0 {
                run.check_clock()?;
                block.sweep(&mut calmed, CALMING.1);
            }
            out.for_each_row(|i, row| {
                row.iter_mut().zip(calmed.row(block.place[i])).for_each(|(to, from)| *to = from.convert())
            });
            run.tally.work +=
                ((batch + CALMING.0) * (block.pulls.len() + 4 * s.nrows()) * (4 * s.ncols() + 40)) as f64;
            (block.s, block.calmed) = (s, calmed);
        }
        self.count += batch;
        Ok(())
    }
}
