//! Refusing a relaxation that cannot fit, before anything is allocated.

use crate::{Error, Result};

/// What a machine is taken to have where the system does not say.
const ASSUMED_BYTES: f64 = 64e9;

/// Checks that `numbers` doubles fit. `what` names the relaxation, and `remedy` says what to do.
pub(super) fn check_fits(numbers: f64, what: &str, remedy: &str) -> Result<()> {
    let (needed, limit) = (8.0 * numbers, installed_bytes().unwrap_or(ASSUMED_BYTES));
    if needed <= limit {
        return Ok(());
    }
    let (needed, limit) = (rounded(needed / 1e9), rounded(limit / 1e9));
    Err(Error::invalid(
        what,
        format!("it needs about {needed} GB of memory, and the limit is {limit} GB; {remedy}"),
    ))
}

/// A size for a message, however large.
pub(super) fn rounded(size: f64) -> String {
    if size < 1e9 { format!("{size:.0}") } else { format!("{size:.1e}") }
}

fn installed_bytes() -> Option<f64> {
    let table = std::fs::read_to_string("/proc/meminfo").ok()?;
    let total = table.lines().find_map(|line| line.strip_prefix("MemTotal:"))?;
    Some(1024.0 * total.split_whitespace().next()?.parse::<f64>().ok()?)
}
