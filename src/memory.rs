//! The limit against which sizes are checked before anything is allocated.

use crate::error::{Error, Result};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};
use sysinfo::{MemoryRefreshKind, System};

/// What a machine is taken to have where the system does not say.
const ASSUMED_BYTES: u64 = 64_000_000_000;

/// Zero until it is set or first asked for.
static LIMIT: AtomicU64 = AtomicU64::new(0);

/// The bytes that one problem may take: by default the least of the machine's memory, its control groups' limits, and what
/// `ulimit` leaves the process.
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
    let mut system = System::new();
    system.refresh_memory_specifics(MemoryRefreshKind::nothing().with_ram());
    let installed = Some(system.total_memory()).filter(|&bytes| bytes > 0).unwrap_or(ASSUMED_BYTES);
    let groups = std::fs::read_to_string("/proc/self/cgroup").unwrap_or_default();
    group_limits(Path::new("/sys/fs/cgroup"), &groups)
        .into_iter()
        .chain(address_space(&mut system))
        .fold(installed, u64::min)
        .max(1)
}

/// Those of the process's control groups and of all above them, as Slurm nests its own. sysinfo reads the top one alone.
fn group_limits(root: &Path, groups: &str) -> Vec<u64> {
    let mut limits = Vec::new();
    for (controllers, group) in groups.lines().filter_map(|line| line.split_once(':')?.1.split_once(':')) {
        let (root, file) = match controllers {
            "" => (root.to_owned(), "memory.max"),
            _ if controllers.split(',').any(|name| name == "memory") => {
                (root.join(controllers), "memory.limit_in_bytes")
            }
            _ => continue,
        };
        let read = |group: &Path| {
            std::fs::read_to_string(root.join(group).join(file)).ok()?.trim().parse::<u64>().ok()
        };
        limits.extend(Path::new(group.trim_start_matches('/')).ancestors().filter_map(read));
    }
    limits
}

/// What `ulimit -v` and `ulimit -d` leave. They count all that is mapped, and estimates are rough, so a share is kept back.
#[cfg(unix)]
fn address_space(system: &mut System) -> Option<u64> {
    use rlimit::Resource;
    use sysinfo::{ProcessRefreshKind, ProcessesToUpdate};
    let soft = |resource: Resource| resource.get_soft().ok().filter(|&bytes| bytes != rlimit::INFINITY);
    let left = soft(Resource::AS).and_then(|bytes| {
        let (own, kind) = (sysinfo::get_current_pid().ok()?, ProcessRefreshKind::nothing().with_memory());
        system.refresh_processes_specifics(ProcessesToUpdate::Some(&[own]), false, kind);
        Some(bytes.saturating_sub(system.process(own).map_or(0, sysinfo::Process::virtual_memory)))
    });
    left.into_iter().chain(soft(Resource::DATA)).min().map(|bytes| bytes / 5 * 4)
}

#[cfg(not(unix))]
fn address_space(_: &mut System) -> Option<u64> {
    None
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_limit_anywhere_above_the_process_counts() {
        let root = tempfile::tempdir().unwrap();
        for (file, limit) in [
            ("slurm/job/step/memory.max", "max"),
            ("slurm/job/memory.max", "4000"),
            ("slurm/other/memory.max", "1"),
            ("memory/job/memory.limit_in_bytes", "3000"),
            ("memory/memory.limit_in_bytes", "9000"),
        ] {
            let path = root.path().join(file);
            std::fs::create_dir_all(path.parent().unwrap()).unwrap();
            std::fs::write(path, format!("{limit}\n")).unwrap();
        }
        assert_eq!(group_limits(root.path(), "0::/slurm/job/step\n"), [4000]);
        assert_eq!(group_limits(root.path(), "5:cpu,cpuacct:/job\n4:memory:/job/task\n"), [3000, 9000]);
    }
}
