//! The program, run as a user runs it, and the files that it reads and writes.
//! One binary, because each costs link time.
#![cfg(feature = "cli")]

mod check;
mod checkpoints;
mod cluster_tensor;
mod graph_models;
mod io_graph;
mod io_sdpa;
mod io_solution;
mod records;
mod solve;
mod warm_start;
mod workspace;
