//! Where SeDuMi's x lies in a cone.

use crate::cone::{Block, Cone};
use std::f64::consts::FRAC_1_SQRT_2;

/// How a stretch of x gives a block.
#[derive(Clone, Copy, PartialEq)]
pub enum Storage {
    /// Entry by entry, a matrix by columns.
    Plain,
    /// A rotated cone, 2x₀x₁ ≥ ‖(x₂, …)‖², is a plain one in (x₀ + x₁)/√2, (x₀ − x₁)/√2, x₂, ….
    Rotated,
    /// A Hermitian matrix in real numbers: its real part, and then its imaginary part.
    Split,
}

pub struct Layout {
    pub cone: Cone,
    /// Where each block begins in x, and the length of x.
    starts: Vec<usize>,
    storage: Vec<Storage>,
    /// The complex entries of x outside the matrices, ascending, with the block and the index of their imaginary parts.
    imaginary: Vec<(usize, usize, usize)>,
    /// The fields of K that were passed over. If one of them is a cone, the sizes do not add up.
    pub unknown: Vec<String>,
}

/// What to add to a message that such fields may explain.
pub fn about_unknown(fields: &[String]) -> String {
    if fields.is_empty() {
        String::new()
    } else {
        format!("; any cone in {} is not supported", fields.join(", "))
    }
}

impl Layout {
    /// `complex` ascends, and is within the blocks that are vectors. The imaginary part of an entry under a norm
    /// lengthens its block. Any other is free, in one more block at the end.
    pub fn new(stretches: &[(Block, Storage)], complex: &[usize], unknown: Vec<String>) -> Self {
        let (mut blocks, storage): (Vec<Block>, Vec<Storage>) = stretches.iter().copied().unzip();
        let mut starts = vec![0_usize];
        for (k, &(block, storage)) in stretches.iter().enumerate() {
            let halves = if block.is_complex() && storage == Storage::Plain { 2 } else { 1 };
            starts.push(starts[k].saturating_add(block.stored() / halves));
        }
        let (mut free, mut imaginary) = (0, Vec::new());
        for &at in complex {
            let k = starts.partition_point(|&start| start <= at) - 1;
            let head = if storage[k] == Storage::Rotated { 2 } else { 1 };
            if let Block::SecondOrder(order) = blocks[k]
                && at - starts[k] >= head
            {
                imaginary.push((at, k, order));
                blocks[k] = Block::SecondOrder(order + 1);
            } else {
                imaginary.push((at, blocks.len(), free));
                free += 1;
            }
        }
        blocks.extend((free > 0).then_some(Block::Free(free)));
        Self { cone: Cone::new(blocks), starts, storage, imaginary, unknown }
    }

    /// The length of x.
    pub fn len(&self) -> usize {
        self.starts[self.storage.len()]
    }

    /// What to add to a message that a length is wrong.
    pub fn advice(&self) -> String {
        let split = match self.storage.contains(&Storage::Split) {
            true => "; a block after the first K.rsdpN takes 2n² real numbers, unless K.scomplex lists it",
            false => "",
        };
        format!("{split}{}", about_unknown(&self.unknown))
    }

    /// Turns `real`·Re x + `imaginary`·Im x, at one entry of x, into `add(block, i, j, value)` on the Hermitian part.
    /// With i > j, the value is imaginary.
    pub fn locate(
        &self,
        at: usize,
        [real, imaginary]: [f64; 2],
        mut add: impl FnMut(usize, usize, usize, f64),
    ) {
        let mut add = |k, i, j, value: f64| (value != 0.0).then(|| add(k, i, j, value));
        let k = self.starts.partition_point(|&start| start <= at) - 1;
        let (block, index) = (self.cone.blocks()[k], at - self.starts[k]);
        if block.is_matrix() {
            let (i, column) = (index % block.order(), index / block.order());
            let (j, [real, imaginary]) = match self.storage[k] {
                Storage::Split if column < block.order() => (column, [real, 0.0]),
                Storage::Split => (column - block.order(), [0.0, real]),
                Storage::Plain | Storage::Rotated => (column, [real, imaginary]),
            };
            add(k, i.min(j), i.max(j), if i == j { real } else { 0.5 * real });
            if block.is_complex() && i != j {
                add(k, i.max(j), i.min(j), if i > j { 0.5 } else { -0.5 } * imaginary);
            }
            return;
        }
        if self.storage[k] == Storage::Rotated && index < 2 {
            let part = FRAC_1_SQRT_2 * real;
            add(k, 0, 0, part);
            add(k, 1, 1, if index == 0 { part } else { -part });
        } else {
            add(k, index, index, real);
        }
        if let Ok(found) = self.imaginary.binary_search_by_key(&at, |entry| entry.0) {
            let (_, k, i) = self.imaginary[found];
            add(k, i, i, imaginary);
        }
    }
}
