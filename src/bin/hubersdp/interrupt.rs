//! Ctrl-C.

use crate::report;
use hubersdp::Status;
use std::sync::atomic::{AtomicBool, Ordering};

/// The solver's cancel flag.
pub static REQUESTED: AtomicBool = AtomicBool::new(false);

/// From now on the first Ctrl-C ends the solve with its best point, and a second ends the program at once.
pub fn catch() {
    // Should this fail, Ctrl-C keeps its usual effect.
    let _ = ctrlc::set_handler(|| {
        if REQUESTED.swap(true, Ordering::Relaxed) {
            std::process::exit(report::exit_code(Status::Interrupted).into());
        }
    });
}
