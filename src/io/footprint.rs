//! Rough bytes of memory for each thing that a file can claim or list, to check before allocating.

/// A constraint, a vertex, or a row of X: the vectors of a solve each have a number for it.
pub const INDEX: f64 = 128.0;

/// A block of the cone, whatever its size.
pub const BLOCK: f64 = 256.0;

/// A listed entry or edge, with the copies made while it is sorted.
pub const ENTRY: f64 = 72.0;
