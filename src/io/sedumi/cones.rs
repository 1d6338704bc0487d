//! SeDuMi's `K`: which cones there are, and in which order x lists them.

use super::array::Array;
use crate::cone::{Block, Cone};
use crate::error::Result;
use crate::io::footprint;

/// A field, what it stands for, and the block that each of its sizes gives, if it is supported.
type Field = (&'static str, &'static str, Option<fn(usize) -> Block>);

/// In the order of x.
const FIELDS: [Field; 8] = [
    ("K.f", "free variables", None),
    ("K.l", "nonnegative variables", Some(Block::Nonnegative)),
    ("K.q", "second-order cones", None),
    ("K.r", "rotated second-order cones", None),
    ("K.s", "semidefinite cones", Some(Block::Psd)),
    ("K.xcomplex", "complex variables", None),
    ("K.scomplex", "Hermitian cones", None),
    ("K.ycomplex", "complex constraints", None),
];

/// The cone whose stored numbers are SeDuMi's x.
pub fn read(k: &Array<'_>) -> Result<Cone> {
    let mut blocks = Vec::new();
    for field in k.fields()? {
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
            }
            blocks.push((rank, block(size as usize)));
        }
    }
    if blocks.is_empty() {
        return Err(k.error("expected at least one cone"));
    }
    blocks.sort_by_key(|&(rank, _)| rank);
    Ok(Cone::new(blocks.into_iter().map(|(_, block)| block)))
}
