//! A tensor as a list of its entries.

use super::monomials::orderings;
use crate::{Error, Result};
use std::collections::BTreeMap;

/// Entries that differ by this share of the largest are equal but for rounding.
const SYMMETRY_SLACK: f64 = 1e-13;

/// A real tensor, stored as its nonzero entries.
#[derive(Clone, Debug, PartialEq)]
pub struct Tensor {
    shape: Vec<usize>,
    /// The entries' indices, one entry after another.
    indices: Vec<usize>,
    values: Vec<f64>,
}

impl Tensor {
    /// The most modes that a tensor may have.
    pub const MAX_ORDER: usize = 32;

    /// The tensor with the given entries, whose indices count from 0. Repeats add up.
    ///
    /// # Errors
    /// If there is no mode or too many, a mode is empty, or an entry is out of range or not finite.
    pub fn new(shape: &[usize], entries: impl IntoIterator<Item = (Vec<usize>, f64)>) -> Result<Self> {
        if !(1..=Self::MAX_ORDER).contains(&shape.len()) || shape.contains(&0) {
            let reason = format!("expected from 1 to {} sizes, none of them 0", Self::MAX_ORDER);
            return Err(Error::invalid(format!("the shape {shape:?}"), reason));
        }
        let mut sums = BTreeMap::new();
        for (index, value) in entries {
            if index.len() != shape.len() || index.iter().zip(shape).any(|(i, size)| i >= size) {
                return Err(Error::invalid(format!("entry {index:?}"), format!("the shape is {shape:?}")));
            }
            *sums.entry(index).or_insert(0.0) += value;
        }
        if let Some((index, _)) = sums.iter().find(|(_, value)| !f64::is_finite(**value)) {
            return Err(Error::invalid(format!("entry {index:?}"), "it is not a finite number"));
        }
        sums.retain(|_, value| *value != 0.0);
        let indices = sums.keys().flatten().copied().collect();
        Ok(Self { shape: shape.to_vec(), indices, values: sums.into_values().collect() })
    }

    /// The size of each mode.
    pub fn shape(&self) -> &[usize] {
        &self.shape
    }

    /// The number of modes.
    pub fn order(&self) -> usize {
        self.shape.len()
    }

    /// The nonzero entries, in ascending order of their indices.
    pub fn entries(&self) -> impl Iterator<Item = (&[usize], f64)> {
        self.indices.chunks(self.order()).zip(self.values.iter().copied())
    }

    /// Whether no permutation of the indices changes an entry by more than rounding.
    pub fn is_symmetric(&self) -> bool {
        let mut orbits: BTreeMap<Vec<usize>, Vec<f64>> = BTreeMap::new();
        for (index, value) in self.entries() {
            let mut sorted = index.to_vec();
            sorted.sort_unstable();
            orbits.entry(sorted).or_default().push(value);
        }
        let slack = SYMMETRY_SLACK * self.largest_magnitude();
        let is_constant = |(index, values): (&Vec<usize>, &Vec<f64>)| {
            let common = if (values.len() as f64) < orderings(index) { 0.0 } else { values[0] };
            values.iter().all(|value| (value - common).abs() <= slack)
        };
        self.shape.iter().all(|&size| size == self.shape[0]) && orbits.iter().all(is_constant)
    }

    pub(super) fn largest_magnitude(&self) -> f64 {
        self.values.iter().fold(0.0, |largest, value| value.abs().max(largest))
    }

    pub(super) fn divided_by(&self, unit: f64) -> Self {
        let values = self.values.iter().map(|value| value / unit).collect();
        Self { shape: self.shape.clone(), indices: self.indices.clone(), values }
    }

    /// The product with `vector(mode)` in every mode but `free`.
    pub(super) fn contract<'v>(&self, free: usize, vector: impl Fn(usize) -> &'v [f64]) -> Vec<f64> {
        let mut out = vec![0.0; self.shape[free]];
        for (index, value) in self.entries() {
            let others = index.iter().enumerate().filter(|&(mode, _)| mode != free);
            out[index[free]] += others.fold(value, |product, (mode, &i)| product * vector(mode)[i]);
        }
        out
    }
}
