//! SeDuMi's `K`: which cones there are, and in which order x lists them.

use super::array::Array;
use crate::cone::{Block, Cone};
use crate::error::Result;
use crate::io::footprint;
use std::f64::consts::FRAC_1_SQRT_2;
use std::iter::once;

/// A field, what it stands for, and the block that each of its sizes gives, if it is supported.
type Field = (&'static str, &'static str, Option<fn(usize) -> Block>);

const ROTATED: &str = "K.r";

/// In the order of x.
const FIELDS: [Field; 8] = [
    ("K.f", "free variables", Some(Block::Free)),
    ("K.l", "nonnegative variables", Some(Block::Nonnegative)),
    ("K.q", "second-order cones", Some(Block::SecondOrder)),
    (ROTATED, "rotated second-order cones", Some(Block::SecondOrder)),
    ("K.s", "semidefinite cones", Some(Block::Psd)),
    ("K.xcomplex", "complex variables", None),
    ("K.scomplex", "Hermitian cones", None),
    ("K.ycomplex", "complex constraints", None),
];

/// What YALMIP and SeDuMi note in K for their own use, which does not change the problem.
const NOTES: [&str; 3] = ["K.schur_funs", "K.schur_data", "K.schur_variables"];

/// YALMIP's bounds on the ranks of the last blocks of K.s, and its special ordered sets. Both are mostly idle.
const RANKS: [&str; 2] = ["K.rank", "K.dualrank"];
const ORDERED_SETS: &str = "K.sos";

/// SeDuMi's count of the real blocks in K.s. Any after them are Hermitian.
const REAL_BLOCKS: &str = "K.rsdpN";

/// Where SeDuMi's x lies in a cone.
pub struct Layout {
    pub cone: Cone,
    ends: Vec<usize>,
    rotated: Vec<bool>,
}

impl Layout {
    /// Turns a coefficient of x into (block, i, j, value) of the symmetric part.
    ///
    /// A rotated cone, 2x₀x₁ ≥ ‖(x₂, …)‖², is a plain one in (x₀ + x₁)/√2, (x₀ − x₁)/√2, x₂, ….
    pub fn locate(&self, at: usize, value: f64) -> impl Iterator<Item = (usize, usize, usize, f64)> + use<> {
        let k = self.ends.partition_point(|&end| end <= at);
        let (block, at) = (self.cone.blocks()[k], at - self.cone.range(k).start);
        if self.rotated[k] && at < 2 {
            let part = FRAC_1_SQRT_2 * value;
            return once((k, 0, 0, part)).chain(Some((k, 1, 1, if at == 0 { part } else { -part })));
        }
        let (i, j) = if block.is_matrix() { (at % block.order(), at / block.order()) } else { (at, at) };
        once((k, i.min(j), i.max(j), if i == j { value } else { 0.5 * value })).chain(None)
    }
}

pub fn read(k: &Array<'_>) -> Result<Layout> {
    let (mut blocks, mut claims) = (Vec::new(), Vec::new());
    for field in k.fields()?.into_iter().filter(|field| !NOTES.contains(&field.name.as_str())) {
        if RANKS.contains(&field.name.as_str()) || field.name == REAL_BLOCKS {
            claims.push(field);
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
        let sizes = field.matrix()?.entries;
        // Files write 0 for a cone that they do not use.
        if sizes.is_empty() {
            continue;
        }
        let Some(rank) = FIELDS.iter().position(|known| known.0 == field.name) else {
            return Err(field.error("this kind of cone is not supported"));
        };
        let (_, meaning, block) = FIELDS[rank];
        let block = block.ok_or_else(|| field.error(format!("{meaning} are not supported")))?;
        field.check_fits(sizes.iter().map(|size| footprint::BLOCK + footprint::INDEX * size.2).sum())?;
        for (_, _, size) in sizes {
            if size.fract() != 0.0 || !(1.0..=f64::from(i32::MAX)).contains(&size) {
                return Err(
                    field.error(format!("expected a size (a whole number below 2^31), found {size:?}"))
                );
            } else if field.name == ROTATED && size < 2.0 {
                return Err(field.error("expected a size of at least 2, found 1"));
            }
            blocks.push((rank, block(size as usize)));
        }
    }
    if blocks.is_empty() {
        return Err(k.error("expected at least one cone"));
    }
    blocks.sort_by_key(|&(rank, _)| rank);
    let orders: Vec<usize> =
        blocks.iter().filter(|(_, block)| block.is_matrix()).map(|(_, block)| block.order()).collect();
    claims.iter().try_for_each(|field| check_idle(field, &orders))?;
    let cone = Cone::new(blocks.iter().map(|&(_, block)| block));
    let ends = (0..blocks.len()).map(|k| cone.range(k).end).collect();
    Ok(Layout { cone, ends, rotated: blocks.iter().map(|&(rank, _)| FIELDS[rank].0 == ROTATED).collect() })
}

/// Refuses a field that says more of the PSD blocks, which have these `orders`, than that they are real and of any rank.
fn check_idle(field: &Array<'_>, orders: &[usize]) -> Result<()> {
    let matrix = field.matrix()?;
    let values: Vec<f64> = matrix.entries.iter().map(|entry| entry.2).collect();
    if field.name == REAL_BLOCKS {
        let are_all_real = matrix.len() == 0 || values.iter().sum::<f64>() >= orders.len() as f64;
        return are_all_real.then_some(()).ok_or_else(|| field.error("Hermitian cones are not supported"));
    }
    // Zeros stand for no bounds at all, or for the blocks of order 0.
    let has_zero_bound = matrix.len() > values.len() && (1..orders.len()).contains(&values.len());
    let are_idle = values.iter().rev().zip(orders.iter().rev()).all(|(&bound, &order)| bound >= order as f64);
    (are_idle && values.len() <= orders.len() && !has_zero_bound)
        .then_some(())
        .ok_or_else(|| field.error("a bound on the rank of a block is not supported"))
}
