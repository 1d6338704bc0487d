use crate::error::{Error, Result};
use crate::linalg::Field;
use crate::linalg::parallel::{LARGE_BLOCK_ORDER, SMALL_BLOCKS};
use std::fmt;
use std::ops::Range;
use std::sync::Arc;

/// One diagonal block of the variable X.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Block {
    /// A positive semidefinite n×n matrix, stored whole and by columns.
    Psd(usize),
    /// n nonnegative numbers: a diagonal matrix, of which only the diagonal is stored.
    Nonnegative(usize),
    /// n unconstrained numbers, stored like a nonnegative block. Their part of Z is zero.
    Free(usize),
    /// n numbers with x₀ ≥ ‖(x₁, …, xₙ₋₁)‖, stored like a nonnegative block.
    SecondOrder(usize),
    /// A Hermitian positive semidefinite n×n matrix: its real part stored whole and by columns, and then its imaginary
    /// part. A thin factor U of it, with X = UUᴴ, has the columns of Re U and then those of Im U.
    Hermitian(usize),
    /// Three numbers with y·exp(x/y) ≤ z and y > 0, or limits of such, stored like a nonnegative block.
    Exponential,
    /// The dual of that cone: −u·exp(v/u − 1) ≤ w and u < 0, or limits of such.
    DualExponential,
    /// Three numbers with x^α·y^(1−α) ≥ |z| and x, y ≥ 0, stored like a nonnegative block.
    Power(Exponent),
    /// The dual of that cone: (u/α)^α·(v/(1−α))^(1−α) ≥ |w| and u, v ≥ 0.
    DualPower(Exponent),
}

/// The α of a power cone.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct Exponent(u64);

impl Exponent {
    /// That α.
    ///
    /// # Errors
    /// Unless 0 < α < 1.
    pub fn new(alpha: f64) -> Result<Self> {
        let fault = || {
            Error::invalid("the exponent of a power cone", format!("it must be between 0 and 1, not {alpha}"))
        };
        (f64::MIN_POSITIVE..1.0).contains(&alpha).then(|| Self(alpha.to_bits())).ok_or_else(fault)
    }

    /// α.
    #[inline]
    pub fn get(self) -> f64 {
        f64::from_bits(self.0)
    }
}

impl fmt::Debug for Exponent {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.get().fmt(f)
    }
}

impl Block {
    /// How many numbers the block stores.
    #[inline]
    pub fn stored(self) -> usize {
        let n = self.order();
        if self.is_matrix() { n.saturating_mul(n).saturating_mul(self.field().parts()) } else { n }
    }

    /// Whether its entries are complex numbers.
    #[inline(always)]
    pub fn is_complex(self) -> bool {
        matches!(self, Self::Hermitian(_))
    }

    #[inline(always)]
    pub(crate) fn field(self) -> Field {
        if self.is_complex() { Field::Complex } else { Field::Real }
    }

    /// Whether its cone has a Jordan algebra, as all but the exponential and the power cones do.
    pub(crate) fn is_symmetric(self) -> bool {
        self.structure().is_symmetric
    }

    /// The block for its dual cone. A free block stays one, though its dual is {0}.
    pub(crate) fn dual(self) -> Self {
        match self {
            Self::Exponential => Self::DualExponential,
            Self::DualExponential => Self::Exponential,
            Self::Power(alpha) => Self::DualPower(alpha),
            Self::DualPower(alpha) => Self::Power(alpha),
            Self::Psd(_)
            | Self::Hermitian(_)
            | Self::Nonnegative(_)
            | Self::Free(_)
            | Self::SecondOrder(_) => self,
        }
    }

    /// The (i, j) of each real number that the block is free to choose, by columns. Those with i > j, which only a
    /// Hermitian block has, stand for the imaginary part of that entry, and the others for the real part.
    pub(crate) fn coordinates(self) -> impl Iterator<Item = (usize, usize)> + Clone {
        let rows = move |j: usize| match self {
            Self::Hermitian(n) => 0..n,
            _ if self.is_matrix() => 0..j + 1,
            _ => j..j + 1,
        };
        (0..self.order()).flat_map(move |j| rows(j).map(move |i| (i, j)))
    }

    /// How many coordinates it has.
    pub(crate) fn dimension(self) -> usize {
        if self.is_complex() { self.stored() / 2 } else { usize::midpoint(self.stored(), self.order()) }
    }

    /// Where a coordinate is stored, on or below the diagonal and then on or above it. The second of an imaginary one is negated.
    #[inline(always)]
    pub(crate) fn places(self, i: usize, j: usize) -> [usize; 2] {
        let first = if i > j && self.is_complex() { self.stored() / 2 } else { 0 };
        [first + self.position(i.max(j), i.min(j)), first + self.position(i.min(j), i.max(j))]
    }

    /// The coordinate that a stored number belongs to, and the sign that it has there. The imaginary part of a diagonal has none.
    pub(crate) fn coordinate_at(self, at: usize) -> Option<((usize, usize), f64)> {
        let n = self.order();
        let (i, j) = if self.is_matrix() { (at % n, at / n) } else { (at, at) };
        match j.checked_sub(n) {
            None => Some(((i.min(j), i.max(j)), 1.0)),
            Some(j) => (i != j).then_some(((i.max(j), i.min(j)), if i > j { 1.0 } else { -1.0 })),
        }
    }

    /// Whether the block has entries off its diagonal.
    #[inline]
    pub fn is_matrix(self) -> bool {
        self.structure().is_matrix
    }

    /// Whether the block is a positive semidefinite matrix, diagonal or not, and so has a factor RRᵀ or RRᴴ.
    #[inline]
    pub fn is_semidefinite(self) -> bool {
        self.structure().is_semidefinite
    }

    /// The same kind of block, in another size.
    pub(crate) fn with_order(self, order: usize) -> Self {
        match self {
            Self::Psd(_) => Self::Psd(order),
            Self::Nonnegative(_) => Self::Nonnegative(order),
            Self::Free(_) => Self::Free(order),
            Self::SecondOrder(_) => Self::SecondOrder(order),
            Self::Hermitian(_) => Self::Hermitian(order),
            Self::Exponential | Self::DualExponential | Self::Power(_) | Self::DualPower(_) => self,
        }
    }

    /// Where the real part of entry (i, j) is among the block's stored numbers.
    #[inline(always)]
    pub(crate) fn position(self, i: usize, j: usize) -> usize {
        if self.is_matrix() { j * self.order() + i } else { i }
    }
}

/// Sums over the blocks before a given one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
struct Totals {
    order: usize,
    stored: usize,
    work: usize,
    large: usize,
}

/// A product of blocks. Cloning it is cheap.
///
/// ```
/// use hubersdp::{Block, Cone};
///
/// let cone = Cone::new([Block::Psd(3), Block::Psd(3), Block::Nonnegative(4)]);
/// assert_eq!(cone.to_string(), "2 x psd(3), nonnegative(4)");
/// ```
#[derive(Clone, PartialEq, Eq, Hash)]
pub struct Cone {
    blocks: Arc<[Block]>,
    before: Arc<[Totals]>,
}

impl Cone {
    /// The product of `blocks`, in that order.
    pub fn new(blocks: impl IntoIterator<Item = Block>) -> Self {
        let blocks: Arc<[Block]> = blocks.into_iter().collect();
        let mut before = vec![Totals::default()];
        for (k, block) in blocks.iter().enumerate() {
            // Small blocks run far below the matrix-product rate, hence the constants.
            let size = block.order().saturating_mul(block.field().parts());
            let passes = if block.is_matrix() { size.saturating_add(100) } else { 10 };
            before.push(Totals {
                order: before[k].order.saturating_add(block.order()),
                stored: before[k].stored.saturating_add(block.stored()),
                work: before[k]
                    .work
                    .saturating_add(block.stored().saturating_mul(passes).saturating_add(3000)),
                large: before[k].large + usize::from(block.is_matrix() && size >= LARGE_BLOCK_ORDER),
            });
        }
        Self { blocks, before: before.into() }
    }

    /// One positive semidefinite block of order `n`.
    pub fn psd(n: usize) -> Self {
        Self::new([Block::Psd(n)])
    }

    /// The blocks.
    #[inline]
    pub fn blocks(&self) -> &[Block] {
        &self.blocks
    }

    /// Whether every block [is semidefinite](Block::is_semidefinite), as in an SDPA file, real or complex.
    pub fn is_semidefinite(&self) -> bool {
        self.blocks.iter().all(|block| block.is_semidefinite())
    }

    /// Whether any block [is complex](Block::is_complex).
    pub fn is_complex(&self) -> bool {
        self.blocks.iter().any(|block| block.is_complex())
    }

    /// With a real block of twice the order for each Hermitian one.
    pub(crate) fn embedded(&self) -> Self {
        Self::new(
            self.blocks
                .iter()
                .map(|&block| if block.is_complex() { Block::Psd(2 * block.order()) } else { block }),
        )
    }

    /// A value for each index of [`Self::embedded`], from one for each of its own.
    pub(crate) fn embedded_values<V: Copy>(&self, values: &[V]) -> Vec<V> {
        let of_block = |(k, block): (usize, &Block)| {
            let parts = block.field().parts();
            values[self.indices(k)].iter().flat_map(move |&value| std::iter::repeat_n(value, parts))
        };
        self.blocks.iter().enumerate().flat_map(of_block).collect()
    }

    /// Whether any thin factors stand for a point of it: each block is semidefinite or free.
    pub(crate) fn has_thin_form(&self) -> bool {
        self.blocks.iter().all(|block| block.is_semidefinite() || !block.structure().is_constrained)
    }

    /// The sum of the blocks' orders.
    pub fn order(&self) -> usize {
        self.before[self.blocks.len()].order
    }

    /// How many numbers a [`BlockMatrix`](super::BlockMatrix) over this cone stores.
    pub fn stored(&self) -> usize {
        self.before[self.blocks.len()].stored
    }

    /// Where block `k` lies among those numbers.
    #[inline]
    pub(crate) fn range(&self, k: usize) -> Range<usize> {
        self.before[k].stored..self.before[k + 1].stored
    }

    /// Where the indices of block `k` lie among those of all blocks.
    #[inline]
    pub(crate) fn indices(&self, k: usize) -> Range<usize> {
        self.before[k].order..self.before[k + 1].order
    }

    /// In each block that scales only as a whole, replaces the values of its indices by what `merge` makes of them.
    pub(crate) fn tie_indices<V: Copy>(&self, values: &mut [V], merge: impl Fn(&[V]) -> V) {
        for k in (0..self.blocks.len()).filter(|&k| !self.blocks[k].structure().scales_by_index) {
            let block = &mut values[self.indices(k)];
            block.fill(merge(block));
        }
    }

    /// The same for the sizes against which errors are measured. Those of an exponential or a power cone stay apart, since
    /// a small change in one of its entries can be worth a vast one in another.
    pub(crate) fn tie_sizes_by(&self, sizes: &mut [f64], merge: impl Fn(&[f64]) -> f64) {
        for (k, structure) in self.blocks.iter().map(|block| block.structure()).enumerate() {
            if structure.is_symmetric && !structure.scales_by_index {
                let block = &mut sizes[self.indices(k)];
                block.fill(merge(block));
            }
        }
    }

    /// [`Self::tie_sizes_by`], to the largest magnitude.
    pub(crate) fn tie_sizes(&self, sizes: &mut [f64]) {
        sizes.iter_mut().for_each(|size| *size = size.abs());
        self.tie_sizes_by(sizes, |block| block.iter().copied().fold(0.0, f64::max));
    }

    /// For each index, whether the cone keeps its diagonal entry from being negative.
    pub(crate) fn signed_indices(&self) -> impl Iterator<Item = bool> + '_ {
        self.blocks.iter().flat_map(|block| (0..block.order()).map(block.structure().is_signed))
    }

    /// The numbers of the blocks whose cone has no boundary.
    pub(crate) fn free_blocks(&self) -> impl Iterator<Item = usize> + '_ {
        (0..self.blocks.len()).filter(|&k| !self.blocks[k].structure().is_constrained)
    }

    /// The order of the largest block that is a matrix, or zero.
    pub(crate) fn largest_matrix(&self) -> usize {
        self.blocks.iter().filter(|block| block.is_matrix()).map(|block| block.order()).max().unwrap_or(0)
    }

    /// The flops of one matrix product in every block, counting what small blocks lose in speed.
    pub(crate) fn product_work(&self) -> f64 {
        2.0 * self.before[self.blocks.len()].work as f64
    }

    /// The threads that [`Self::for_each_block`] can keep busy with the small blocks.
    pub(crate) fn small_block_threads(&self) -> usize {
        let small = self.before.windows(2).filter(|ends| ends[1].large == ends[0].large);
        let works = small.map(|ends| ends[1].work - ends[0].work);
        let (whole, largest) = (works.clone().sum::<usize>(), works.max().unwrap_or(1));
        SMALL_BLOCKS.threads(whole).min(whole / largest.max(1)).max(1)
    }

    /// Calls `visit(k, &mut items[k], block k of data)` for every block, without allocating: small
    /// blocks side by side, large ones in turn.
    pub(crate) fn for_each_block<I: Send, T: Send>(
        &self,
        items: &mut [I],
        data: &mut [T],
        visit: impl Fn(usize, &mut I, &mut [T]) + Sync,
    ) {
        self.visit_from(0, items, data, &|k| self.before[k].stored, &visit);
    }

    /// As [`Self::for_each_block`], with two items for each block.
    pub(crate) fn for_each_pair<I: Send, J: Send>(
        &self,
        items: &mut [I],
        others: &mut [J],
        visit: impl Fn(&mut I, &mut J) + Sync,
    ) {
        self.visit_from(0, items, others, &|k| k, &|_, item, other| visit(item, &mut other[0]));
    }

    /// As [`Self::for_each_block`], with the items alone.
    pub(crate) fn for_each_item<I: Send>(&self, items: &mut [I], visit: impl Fn(usize, &mut I) + Sync) {
        self.visit_from(0, items, &mut [(); 0], &|_| 0, &|k, item, _| visit(k, item));
    }

    /// The values of `make(k)` for every block, computed as by [`Self::for_each_block`].
    pub(crate) fn map_blocks<R: Send, V: FromIterator<R>>(&self, make: impl Fn(usize) -> R + Sync) -> V {
        let mut results: Vec<Option<R>> = self.blocks.iter().map(|_| None).collect();
        self.for_each_item(&mut results, |k, result| *result = Some(make(k)));
        results.into_iter().flatten().collect()
    }

    fn visit_from<I: Send, T: Send>(
        &self,
        first: usize,
        items: &mut [I],
        data: &mut [T],
        offset: &(dyn Fn(usize) -> usize + Sync),
        visit: &(dyn Fn(usize, &mut I, &mut [T]) + Sync),
    ) {
        if let [item] = items {
            return visit(first, item, data);
        } else if items.is_empty() {
            return;
        }
        let (from, to, half) = (self.before[first], self.before[first + items.len()], items.len() / 2);
        let (left_items, right_items) = items.split_at_mut(half);
        let (left, right) = data.split_at_mut(offset(first + half) - offset(first));
        let mut visit_left = || self.visit_from(first, left_items, left, offset, visit);
        let mut visit_right = || self.visit_from(first + half, right_items, right, offset, visit);
        if to.large == from.large && SMALL_BLOCKS.is_shared(to.work - from.work) {
            rayon::join(visit_left, visit_right);
        } else {
            visit_left();
            visit_right();
        }
    }
}

impl fmt::Debug for Cone {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_tuple("Cone").field(&self.blocks).finish()
    }
}

impl fmt::Display for Cone {
    /// Equal neighbours are counted: `3 x psd(10), nonnegative(4)`.
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        if self.blocks.is_empty() {
            return f.write_str("no blocks");
        }
        for (k, run) in self.blocks.chunk_by(|a, b| a == b).enumerate() {
            let count = if run.len() > 1 { format!("{} x ", run.len()) } else { String::new() };
            write!(
                f,
                "{}{count}{}",
                if k > 0 { ", " } else { "" },
                format!("{:?}", run[0]).replace("Dual", "dual ").to_lowercase()
            )?;
        }
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::atomic::{AtomicUsize, Ordering::SeqCst};
    use std::time::{Duration, Instant};

    /// Whether a pool visits two such blocks at once, if each visit waits so long for the other.
    fn overlap(block: Block, patience: Duration) -> bool {
        let (present, most) = (AtomicUsize::new(0), AtomicUsize::new(0));
        let visit = |_, (): &mut ()| {
            most.fetch_max(present.fetch_add(1, SeqCst) + 1, SeqCst);
            let began = Instant::now();
            while most.load(SeqCst) < 2 && began.elapsed() < patience {
                std::thread::yield_now();
            }
            present.fetch_sub(1, SeqCst);
        };
        let pool = rayon::ThreadPoolBuilder::new().num_threads(2).build().unwrap();
        pool.install(|| Cone::new([block; 2]).for_each_item(&mut [(); 2], visit));
        most.into_inner() == 2
    }

    #[test]
    fn only_large_blocks_take_turns() {
        for block in [Block::Psd(511), Block::Hermitian(255)] {
            assert!(overlap(block, Duration::from_secs(60)), "{block:?}");
        }
        for block in [Block::Psd(512), Block::Hermitian(256)] {
            assert!(!overlap(block, Duration::from_millis(50)), "{block:?}");
        }
    }
}
