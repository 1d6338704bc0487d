//! The limit against which sizes are checked before anything is allocated.

use crate::error::{Error, Result};
use std::sync::atomic::{AtomicU64, Ordering};

/// What a machine is taken to have where the system does not say.
const ASSUMED_BYTES: u64 = 64_000_000_000;

/// Zero until it is set or first asked for.
static LIMIT: AtomicU64 = AtomicU64::new(0);

/// The bytes that one problem may take: by default the machine's memory, or its container's.
pub fn limit() -> u64 {
    if LIMIT.load(Ordering::Relaxed) == 0 {
        let _ = LIMIT.compare_exchange(0, system_limit(), Ordering::Relaxed, Ordering::Relaxed);
    }
    LIMIT.load(Ordering::Relaxed)
}

/// Sets [`limit`] for the whole process. Zero restores the default.
pub fn set_limit(bytes: u64) {
    LIMIT.store(bytes, Ordering::Relaxed);
}

/// Checks that `bytes` fit. `what` names the thing that needs them.
///
/// # Errors
/// [`Error::TooLarge`], if they do not.
pub fn check_fits(bytes: f64, what: impl FnOnce() -> String) -> Result<()> {
    if bytes <= limit() as f64 {
        Ok(())
    } else {
        Err(Error::TooLarge { what: what(), needed: bytes, limit: limit() })
    }
}

fn system_limit() -> u64 {
    let read = |path: &str| std::fs::read_to_string(path).ok();
    let installed = read("/proc/meminfo").and_then(|table| {
        let total = table.lines().find_map(|line| line.strip_prefix("MemTotal:"))?;
        Some(1024 * total.split_whitespace().next()?.parse::<u64>().ok()?)
    });
    let container = ["/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes"];
    let container = container.into_iter().filter_map(|path| read(path)?.trim().parse::<u64>().ok());
    container.fold(installed.unwrap_or(ASSUMED_BYTES), u64::min)
}
