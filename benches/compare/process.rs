//! Times a process from its start to its exit.

use std::io::{self, Read, Seek};
use std::process::{Command, Stdio};
use std::time::{Duration, Instant};
use wait_timeout::ChildExt;

/// The seconds taken and the standard output, or `None` if it had to be stopped.
pub fn timed(mut command: Command, limit: Duration) -> io::Result<Option<(f64, String)>> {
    // A pipe would fill up, and block the process.
    let mut log = tempfile::tempfile()?;
    command.stdin(Stdio::null()).stdout(log.try_clone()?).stderr(Stdio::null());
    let began = Instant::now();
    let mut child = command.spawn()?;
    if child.wait_timeout(limit)?.is_none() {
        child.kill()?;
        child.wait()?;
        return Ok(None);
    }
    let (seconds, mut output) = (began.elapsed().as_secs_f64(), Vec::new());
    log.rewind()?;
    log.read_to_end(&mut output)?;
    Ok(Some((seconds, String::from_utf8_lossy(&output).into())))
}
