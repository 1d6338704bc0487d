//! The library through its public API. One binary, since each one compiles faer's kernels anew.

mod allocation;
mod bad_input;
mod call_counts;
mod closed_forms;
mod cluster;
mod combinators;
mod conformance;
mod costs;
mod export;
mod graph_models;
mod io_biq;
mod maps;
mod planted;
mod plug_ins;
mod preset;
mod schemes;
mod smoothing;
mod stopping;
mod support;
mod tables;
mod tensor;
