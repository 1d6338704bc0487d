//! Tensors, in FROSTT's `.tns` format.

use super::footprint;
use super::text::{Line, Syntax, Text};
use crate::error::Result;
use crate::models::Tensor;
use std::collections::HashMap;
use std::path::Path;

static SYNTAX: Syntax = Syntax::new(b",;\"", b"#%");

const MAX_INDEX: usize = i32::MAX as usize;

/// Reads a FROSTT `.tns` file: on each line an entry's indices, counted from 1, and then its value.
///
/// Entries that are left out are 0, and the size of a mode is its largest index. A symmetric tensor
/// lists every permutation of an entry. Comments start with `#` or `%`.
///
/// # Errors
/// If the file cannot be read or is malformed, or gives an entry twice.
pub fn read_tensor(path: impl AsRef<Path>) -> Result<Tensor> {
    tensor(&Text::load(path.as_ref())?)
}

/// As [`read_tensor`], from a file's contents. `name` stands for the file in errors.
///
/// # Errors
/// As for [`read_tensor`].
pub fn parse_tensor(name: &str, contents: impl Into<Vec<u8>>) -> Result<Tensor> {
    tensor(&Text::new(name, contents.into())?)
}

fn tensor(text: &Text) -> Result<Tensor> {
    let first = text.lines(&SYNTAX).expect("a tensor's entries")?;
    let order = first.field_count() - 1;
    if !(1..=Tensor::MAX_ORDER).contains(&order) {
        return Err(
            first.error(format!("expected from 1 to {} indices, and then a value", Tensor::MAX_ORDER))
        );
    }
    // Each index is held in this table, and twice while the tensor is made.
    text.lines(&SYNTAX).check_fit(2.0 * footprint::ENTRY + (3 * order * size_of::<usize>()) as f64)?;
    let mut shape = vec![0; order];
    let mut entries: HashMap<Vec<usize>, (f64, Line<'_>)> = HashMap::new();
    for mut line in text.lines(&SYNTAX).filter(|line| !line.is_finished()) {
        let index = (0..order).map(|_| Ok(line.index("an index", 1..=MAX_INDEX)? - 1));
        let index = index.collect::<Result<Vec<usize>>>()?;
        let value = line.real("the entry's value")?;
        line.finish("the value")?;
        shape.iter_mut().zip(&index).for_each(|(size, i)| *size = (i + 1).max(*size));
        if let Some((_, earlier)) = entries.insert(index, (value, line)) {
            return Err(line.error(format!("this entry was already given on line {}", earlier.number())));
        }
    }
    Tensor::new(&shape, entries.into_iter().map(|(index, (value, _))| (index, value)))
}
