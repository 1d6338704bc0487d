//! The program, run as a user runs it, and the files that it reads and writes.
//! One binary, because each costs link time.
#![cfg(feature = "cli")]

mod bad_input;
mod check;
mod checkpoints;
mod cluster_tensor;
mod complex;
mod cones;
mod factored_solutions;
mod files;
mod formats;
mod graph_models;
mod io_cbf;
mod io_graph;
mod io_packing;
mod io_properties;
mod io_sdpa;
mod io_sedumi;
mod io_solution;
mod lost_work;
mod readings;
mod records;
mod solve;
mod warm_start;
mod workspace;
