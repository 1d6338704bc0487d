//! The standard streams. Unlike `println!`, nothing here panics when a pipe is closed.

use hubersdp::{Error, Result};
use std::fmt::Display;
use std::io::{self, ErrorKind, Write};

/// Writes a line to standard error. Losing it is no reason to stop.
pub fn message(line: impl Display) {
    // Formatted first: the stream is unbuffered, and would write every piece by itself.
    let _ = io::stderr().write_all(format!("{line}\n").as_bytes());
}

/// Writes a line to standard output. A reader that has left is no fault, but a full disk is.
pub fn result(line: impl Display) -> Result<()> {
    match io::stdout().write_all(format!("{line}\n").as_bytes()) {
        Err(error) if error.kind() != ErrorKind::BrokenPipe => Err(Error::invalid("standard output", error)),
        _ => Ok(()),
    }
}

/// Shows the doubts about an input.
pub fn warn_of(reading: &hubersdp::io::Reading) {
    reading.warnings.iter().for_each(|warning| message(format_args!("warning: {warning}")));
}
