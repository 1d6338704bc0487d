//! SeDuMi's `K`: which cones there are, and in which order x lists them.

use super::array::Array;
use super::layout::{Layout, Storage, about_unknown};
use crate::cone::Block;
use crate::error::Result;
use crate::io::footprint;

/// A field, and the block that each of its sizes gives.
type Field = (&'static str, fn(usize) -> Block, Storage);

/// In the order of x.
const FIELDS: [Field; 6] = [
    ("K.f", Block::Free, Storage::Plain),
    ("K.l", Block::Nonnegative, Storage::Plain),
    ("K.q", Block::SecondOrder, Storage::Plain),
    ("K.r", Block::SecondOrder, Storage::Rotated),
    ("K.s", Block::Psd, Storage::Plain),
    ("K.z", Block::Hermitian, Storage::Plain),
];

/// The lists of the complex entries of x, blocks of K.s, and constraints.
const COMPLEX_ENTRIES: &str = "K.xcomplex";
const COMPLEX_BLOCKS: &str = "K.scomplex";
const COMPLEX_ROWS: &str = "K.ycomplex";

/// What YALMIP and SeDuMi note in K for their own use, which does not change the problem.
const NOTES: [&str; 3] = ["K.schur_funs", "K.schur_data", "K.schur_variables"];

/// YALMIP's bounds on the ranks of the last blocks of K.s, and its special ordered sets. Both are mostly idle.
const RANKS: [&str; 2] = ["K.rank", "K.dualrank"];
const ORDERED_SETS: &str = "K.sos";

/// SeDuMi's count of the real blocks in K.s. Any after them are Hermitian.
const REAL_BLOCKS: &str = "K.rsdpN";

pub fn read(k: &Array<'_>) -> Result<Layout> {
    let (mut blocks, mut remarks, mut unknown) = (Vec::new(), Vec::new(), Vec::new());
    // The blocks of K.s before its first zero, and its length up to its last block.
    let (mut unshifted, mut places) = (0, 0);
    for field in k.fields()?.into_iter().filter(|field| !NOTES.contains(&field.name.as_str())) {
        let name = field.name.as_str();
        if RANKS.contains(&name)
            || [REAL_BLOCKS, COMPLEX_ENTRIES, COMPLEX_BLOCKS, COMPLEX_ROWS].contains(&name)
        {
            remarks.push(field);
            continue;
        }
        let is_empty = |part: &Array<'_>| part.matrix().is_ok_and(|part| part.entries.is_empty());
        if field.name == ORDERED_SETS
            && let Ok(parts) = field.fields()
        {
            parts
                .iter()
                .all(is_empty)
                .then_some(())
                .ok_or_else(|| field.error("special ordered sets are not supported"))?;
            continue;
        }
        let Some(rank) = FIELDS.iter().position(|known| known.0 == field.name) else {
            unknown.extend((!is_empty(&field)).then(|| field.name.escape_debug().to_string()));
            continue;
        };
        let sizes = field.matrix()?.entries;
        // Files write 0 for a cone that they do not use.
        if sizes.is_empty() {
            continue;
        }
        let (_, block, storage) = FIELDS[rank];
        field.check_fits(sizes.iter().map(|size| footprint::BLOCK + footprint::INDEX * size.2).sum())?;
        if field.name == "K.s" {
            places = sizes.iter().map(|&(row, column, _)| row + column + 1).max().unwrap_or(0);
            unshifted = sizes.iter().enumerate().take_while(|(at, size)| size.0 + size.1 == *at).count();
        }
        for (_, _, size) in sizes {
            if size.fract() != 0.0 || !(1.0..=f64::from(i32::MAX)).contains(&size) {
                return Err(
                    field.error(format!("expected a size (a whole number below 2^31), found {size:?}"))
                );
            } else if storage == Storage::Rotated && size < 2.0 {
                return Err(field.error("expected a size of at least 2, found 1"));
            }
            blocks.push((rank, (block(size as usize), storage)));
        }
    }
    if blocks.is_empty() {
        return Err(k.error(format!("expected at least one cone{}", about_unknown(&unknown))));
    }
    blocks.sort_by_key(|&(rank, _)| rank);
    let mut blocks: Vec<(Block, Storage)> = blocks.into_iter().map(|(_, block)| block).collect();
    let first_matrix = blocks.partition_point(|(block, _)| !block.is_matrix());
    let (vectors, matrices) = blocks.split_at_mut(first_matrix);
    let named = |name: &'static str| remarks.iter().filter(move |field| field.name == name);
    let orders: Vec<usize> = matrices.iter().map(|(block, _)| block.order()).collect();
    RANKS.into_iter().flat_map(named).try_for_each(|field| check_ranks(field, &orders))?;

    let symmetric = matrices.partition_point(|(block, _)| !block.is_complex());
    let check_places = |field: &Array<'_>, count: usize| {
        let message = "K.s has a zero before a block, so it is unclear which blocks this means";
        if places > symmetric && count > unshifted { Err(field.error(message)) } else { Ok(()) }
    };
    for field in named(REAL_BLOCKS) {
        let count: f64 = field.matrix()?.entries.iter().map(|entry| entry.2).sum();
        if count < 0.0 || count.fract() != 0.0 {
            return Err(field.error(format!("expected a number of blocks, found {count:?}")));
        } else if (count as usize) < places {
            check_places(field, count as usize)?;
        }
        for at in (count as usize)..symmetric {
            matrices[at] = (Block::Hermitian(orders[at]), Storage::Split);
        }
    }
    for at in read_list(&remarks, COMPLEX_BLOCKS, symmetric)? {
        named(COMPLEX_BLOCKS).try_for_each(|field| check_places(field, at + 1))?;
        matrices[at] = (Block::Hermitian(orders[at]), Storage::Plain);
    }
    let complex = read_list(&remarks, COMPLEX_ENTRIES, vectors.iter().map(|(block, _)| block.order()).sum())?;
    Ok(Layout::new(&blocks, &complex, unknown))
}

/// Which of so many `rows` are complex.
pub fn complex_rows(k: &Array<'_>, rows: usize) -> Result<Vec<usize>> {
    read_list(&k.fields()?, COMPLEX_ROWS, rows)
}

/// The indices of `count` things that the field `name` lists: from 0, ascending and each once.
fn read_list(fields: &[Array<'_>], name: &str, count: usize) -> Result<Vec<usize>> {
    let Some(field) = fields.iter().find(|field| field.name == name) else { return Ok(Vec::new()) };
    let index = |&(_, _, value): &(usize, usize, f64)| {
        if value.fract() != 0.0 || !(1.0..=count as f64).contains(&value) {
            return Err(field.error(format!("expected an index from 1 to {count}, found {value:?}")));
        }
        Ok(value as usize - 1)
    };
    let mut list = field.matrix()?.entries.iter().map(index).collect::<Result<Vec<_>>>()?;
    list.sort_unstable();
    list.dedup();
    Ok(list)
}

/// Refuses a bound on the rank of one of the matrices, which have these `orders`, unless it is idle.
fn check_ranks(field: &Array<'_>, orders: &[usize]) -> Result<()> {
    let matrix = field.matrix()?;
    let values: Vec<f64> = matrix.entries.iter().map(|entry| entry.2).collect();
    // Zeros stand for no bounds at all, or for the blocks of order 0.
    let has_zero_bound = matrix.len() > values.len() && (1..orders.len()).contains(&values.len());
    let are_idle = values.iter().rev().zip(orders.iter().rev()).all(|(&bound, &order)| bound >= order as f64);
    (are_idle && values.len() <= orders.len() && !has_zero_bound)
        .then_some(())
        .ok_or_else(|| field.error("a bound on the rank of a block is not supported"))
}
