//! Solution files: CSDP's format, and one for thin factors.

mod definite;
mod factored;
mod read;
mod write;

pub use definite::write_definite_solution;
pub use factored::write_factored_solution;
pub use read::{parse_solution, read_solution};
pub use write::{check_solution_fits, write_solution};

/// The first field of an entry of Z, and of X.
const Z_LABEL: usize = 1;
const X_LABEL: usize = 2;
