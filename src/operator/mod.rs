//! The constraint map A: the trait, the built-in maps, and ways to combine them.

pub(crate) mod analysis;
pub(crate) mod assembly;
mod binary_lift;
pub(crate) mod block_sum;
pub(crate) mod bounds;
mod closures;
pub(crate) mod cost;
mod diagonal;
mod edges;
mod entries;
mod gram;
mod inequalities;
mod magnitudes;
mod map;
mod moments;
pub(crate) mod picks;
mod placed;
pub(crate) mod probe;
mod rank_one;
mod recognize;
mod row_sums;
mod scaled_rows;
pub(crate) mod scratch;
mod sparse_rows;
mod stack;
pub(crate) mod terms;
mod thin_products;
mod trace;
mod work;
mod workspace;

pub use binary_lift::BinaryLift;
pub use block_sum::BlockSum;
pub use closures::FnMap;
pub use cost::Cost;
pub use diagonal::Diagonal;
pub use edges::EdgeEntries;
pub use entries::Entries;
pub use inequalities::Inequalities;
pub(crate) use map::BuiltIn;
pub use map::{LinearConstraintMap, SharedMap};
pub use moments::Moments;
pub use placed::Placed;
pub use rank_one::RankOneRows;
pub use row_sums::RowSums;
pub use scaled_rows::ScaledRows;
pub use sparse_rows::SparseRows;
pub use stack::Stack;
pub use terms::RowTerms;
pub(crate) use thin_products::ThinProducts;
pub use trace::Trace;
pub use workspace::Workspace;

use crate::cone::Cone;

/// These maps serve every scalar, so a call of the trait's own methods could not tell which is meant.
macro_rules! sizes_for_any_scalar {
    ($($map:ty),*) => {$(
        impl $map {
            /// The layout of X.
            pub fn cone(&self) -> &Cone {
                LinearConstraintMap::<f64>::cone(self)
            }

            /// The number of constraints.
            pub fn rows(&self) -> usize {
                LinearConstraintMap::<f64>::rows(self)
            }
        }
    )*};
}

sizes_for_any_scalar!(BinaryLift, Diagonal, EdgeEntries, Entries, Moments, RowSums, Trace);
