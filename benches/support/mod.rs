//! What the benchmarks share.

// Each benchmark compiles this module by itself, and uses a part of it.
#![allow(dead_code)]

pub mod heap;
pub mod instances;
pub mod markdown;
pub mod thin_maps;
