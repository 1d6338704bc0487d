//! The constraint map A: the trait, the built-in maps, and ways to combine them.

pub(crate) mod analysis;
pub(crate) mod assembly;
pub(crate) mod cost;
mod diagonal;
mod edges;
mod gram;
mod map;
mod recognize;
mod sparse_rows;
mod stack;
pub(crate) mod terms;
mod trace;

pub use cost::Cost;
pub use diagonal::Diagonal;
pub use edges::EdgeEntries;
pub use map::{LinearConstraintMap, Workspace};
pub use sparse_rows::SparseRows;
pub use stack::Stack;
pub use terms::RowTerms;
pub use trace::Trace;
