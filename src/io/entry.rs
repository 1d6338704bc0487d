//! Entries of blocks, and the line `matrix block row column value` that SDPA files and solution files share.

use super::text::Line;
use crate::cone::Cone;
use crate::error::Result;

/// An entry of the upper triangle of block `k`: i ≤ j, counted from 0.
#[derive(Clone, Copy)]
pub struct BlockEntry {
    pub k: usize,
    pub i: usize,
    pub j: usize,
    pub real: f64,
    pub imaginary: f64,
}

impl BlockEntry {
    /// The entry that `real + imaginary·i` at (i, j), in either triangle, stands for.
    #[inline(always)]
    pub fn new(k: usize, i: usize, j: usize, [real, imaginary]: [f64; 2]) -> Self {
        Self { k, i: i.min(j), j: i.max(j), real, imaginary: if i > j { -imaginary } else { imaginary } }
    }

    /// What follows the matrix number. Any block that is a matrix may have complex entries here. A zero may stand
    /// anywhere, even off the diagonal of a block that has no such entries.
    #[inline(always)]
    pub fn read(mut line: Line<'_>, cone: &Cone) -> Result<Self> {
        let k = line.index("a block number", 1..=cone.blocks().len())? - 1;
        let block = cone.blocks()[k];
        let i = line.index("a row index", 1..=block.order())? - 1;
        let j = line.index("a column index", 1..=block.order())? - 1;
        let value = line.complex("the entry's value")?;
        line.finish("`matrix block row column value`")?;
        if i != j && !block.is_matrix() && value != [0.0; 2] {
            let reason = format!("block {} is diagonal, so it has no entry ({}, {})", k + 1, i + 1, j + 1);
            return Err(line.error(reason));
        } else if value[1] != 0.0 && i == j {
            return Err(
                line.error("an entry on the diagonal must be real, and this one has an imaginary part")
            );
        }
        Ok(Self::new(k, i, j, value))
    }
}
