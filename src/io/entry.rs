//! The line `matrix block row column value`, which SDPA files and solution files share.

use super::text::Line;
use crate::cone::Cone;
use crate::error::Result;

/// What follows the matrix number, as (block, i, j, value), counted from 0 and with i ≤ j.
#[inline(always)]
pub fn read_block_entry(mut line: Line<'_>, cone: &Cone) -> Result<(usize, usize, usize, f64)> {
    let k = line.index("a block number", 1..=cone.blocks().len())? - 1;
    let block = cone.blocks()[k];
    let i = line.index("a row index", 1..=block.order())? - 1;
    let j = line.index("a column index", 1..=block.order())? - 1;
    let value = line.real("the entry's value")?;
    line.finish("`matrix block row column value`")?;
    if i != j && !block.is_matrix() {
        let reason = format!("block {} is diagonal, so it has no entry ({}, {})", k + 1, i + 1, j + 1);
        return Err(line.error(reason));
    }
    Ok((k, i.min(j), i.max(j), value))
}
