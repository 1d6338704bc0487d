//! Ctrl-C, and the signals with which schedulers and containers end a job.

use crate::{console, report};
use hubersdp::Status;
use signal_hook::consts::{SIGINT, SIGTERM};
use signal_hook::flag;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, LazyLock};
use std::time::Duration;

/// The solver's cancel flag.
pub static REQUESTED: LazyLock<Arc<AtomicBool>> = LazyLock::new(Arc::default);

/// Whether the solve has begun, after which there is something to lose.
static HAS_BEGUN: AtomicBool = AtomicBool::new(false);

/// How often the flag is looked at until then, and how many times it may be seen before the program ends.
const READING_PATIENCE: (Duration, usize) = (Duration::from_millis(100), 15);

/// From now on a signal ends the solve with its best point. A second Ctrl-C ends the program at once, but no other signal
/// does: a scheduler may well send two.
pub fn catch() {
    let (pressed, code) = (Arc::new(AtomicBool::new(false)), report::exit_code(Status::Interrupted).into());
    // Should any of these fail, that signal keeps its usual effect.
    let _ = flag::register_conditional_shutdown(SIGINT, code, Arc::clone(&pressed));
    let _ = flag::register(SIGINT, pressed);
    for signal in [SIGINT, SIGTERM].into_iter().chain(hang_up()) {
        let _ = flag::register(signal, Arc::clone(&REQUESTED));
    }
    // A file beyond `ulimit -f` is then an error like any other.
    #[cfg(unix)]
    let _ = flag::register(signal_hook::consts::SIGXFSZ, Arc::new(AtomicBool::new(false)));
    // The input may be a pipe that never ends.
    let _ = std::thread::Builder::new().stack_size(1 << 16).spawn(move || {
        let mut seen = 0;
        while !HAS_BEGUN.load(Ordering::Relaxed) {
            if seen == READING_PATIENCE.1 {
                console::message("interrupted before the solve began");
                std::process::exit(code);
            }
            seen += usize::from(REQUESTED.load(Ordering::Relaxed));
            std::thread::sleep(READING_PATIENCE.0);
        }
    });
}

/// From now on the program waits for the solve.
pub fn begin_solve() {
    HAS_BEGUN.store(true, Ordering::Relaxed);
}

/// SIGHUP, unless `nohup` has had it ignored.
#[cfg(unix)]
fn hang_up() -> Option<i32> {
    let mut action = std::mem::MaybeUninit::<libc::sigaction>::zeroed();
    // SAFETY: with no new action, the call only fills in the present one. All zeros are a valid one too.
    let action = unsafe {
        libc::sigaction(libc::SIGHUP, std::ptr::null(), action.as_mut_ptr());
        action.assume_init()
    };
    (action.sa_sigaction != libc::SIG_IGN).then_some(libc::SIGHUP)
}

#[cfg(not(unix))]
fn hang_up() -> Option<i32> {
    None
}
