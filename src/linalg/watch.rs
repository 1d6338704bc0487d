//! Lets the kernels that take seconds hear a solve's alarm, with no argument for it in all that lies between.
//!
//! A kernel that gives up returns [`Breakdown`] if it can. A product cannot, and leaves its result unfinished. So after
//! [`has_cut`], nothing that was computed under the watch may be trusted.

use super::{Alarm, Breakdown};
use std::cell::Cell;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{OnceLock, mpsc};
use std::time::{Duration, Instant};

/// Flops at the rate of a matrix product that take too little time to be worth giving up.
pub const SHORT_WORK: f64 = 2e10;

/// How long the work on a solve's result goes on after the alarm.
const GRACE: Duration = Duration::from_millis(700);

/// No machine does this much in that time.
const LONG_WORK: f64 = 5e11;

/// How often a thread that waits for a [`detached`] job listens.
const INTERVAL: Duration = Duration::from_millis(20);

#[derive(Default)]
pub struct Watch<'a> {
    alarm: Alarm<'a>,
    /// If it is to be patient, when the alarm was first heard by one that was.
    heard: Option<&'a OnceLock<Instant>>,
    /// That time, for the patient watches inside this one.
    heard_inside: OnceLock<Instant>,
    has_cut: AtomicBool,
}

thread_local! {
    static CURRENT: Cell<*const Watch<'static>> = const { Cell::new(std::ptr::null()) };
}

impl Watch<'_> {
    /// Whether to drop the work at hand. Once true, it stays so.
    pub fn gives_up(&self) -> bool {
        let is_over = self.alarm.rings()
            && self.heard.is_none_or(|heard| heard.get_or_init(Instant::now).elapsed() >= GRACE);
        if is_over {
            self.has_cut.store(true, Ordering::Relaxed);
        }
        is_over
    }

    /// The same, as an error.
    pub fn check(&self) -> Result<(), Breakdown> {
        if self.gives_up() { Err(Breakdown) } else { Ok(()) }
    }

    /// The same before so much `work`, which is not begun after the alarm if it could never end in time.
    pub fn check_before(&self, work: f64) -> Result<(), Breakdown> {
        if work > LONG_WORK && self.alarm.rings() {
            self.has_cut.store(true, Ordering::Relaxed);
            return Err(Breakdown);
        }
        self.check()
    }

    /// Runs `body` under it, on any thread.
    pub fn keep<R>(&self, body: impl FnOnce() -> R) -> R {
        struct Restore(*const Watch<'static>);
        impl Drop for Restore {
            fn drop(&mut self) {
                CURRENT.set(self.0);
            }
        }
        let _restore = Restore(CURRENT.replace(std::ptr::from_ref(self).cast()));
        body()
    }
}

/// Lends a kernel of this much work the calling thread's watch, which it may share with other threads.
pub fn with<R>(work: f64, body: impl FnOnce(&Watch<'_>) -> R) -> R {
    // SAFETY: only `keep` sets the pointer, to a watch that outlives the call, and it puts the last one back however that ends.
    #[allow(unsafe_code)]
    let current = unsafe { CURRENT.get().as_ref() };
    body(current.filter(|_| work > SHORT_WORK).unwrap_or(&Watch::default()))
}

/// Whether a kernel has given up under the calling thread's watch.
pub fn has_cut() -> bool {
    has_cut_in(f64::INFINITY)
}

/// The same, for a kernel of at most this much work. A short one may be another solve's, taken up by a waiting thread.
pub fn has_cut_in(work: f64) -> bool {
    with(work, |watch| watch.has_cut.load(Ordering::Relaxed))
}

/// For a kernel of this much work to call between its parts. It also fails if one of those has given up.
pub fn check_between_parts(work: f64) -> Result<(), Breakdown> {
    with(work, |watch| watch.check())?;
    if has_cut() { Err(Breakdown) } else { Ok(()) }
}

/// Runs `body`, whose kernels give up as soon as `alarm` rings.
pub fn heeding<R>(alarm: Alarm<'_>, body: impl FnOnce() -> R) -> R {
    Watch { alarm, ..Watch::default() }.keep(body)
}

/// Runs `body` to its end. The library's entry points need this too: a thread that waits inside a solve may take up another job
/// of its pool, and a callback runs inside one.
pub fn unheeded<R>(body: impl FnOnce() -> R) -> R {
    heeding(Alarm::default(), body)
}

/// Runs `body`, whose kernels go on for a little after the alarm. All such calls share that time.
pub fn patiently<R>(body: impl FnOnce() -> R) -> R {
    with(f64::INFINITY, |outer| {
        let heard = outer.heard.or(Some(&outer.heard_inside));
        Watch { alarm: outer.alarm, heard, ..Watch::default() }.keep(body)
    })
}

/// Runs `body` as if an alarm had just rung.
pub fn briefly<R>(body: impl FnOnce() -> R) -> R {
    heeding(Alarm { deadline: Some(Instant::now()), cancel: None }, || patiently(body))
}

/// For a `job` that cannot be stopped. A long one runs on threads of its own, and is left to them if the watch gives up.
pub fn detached<R: Send + 'static>(
    work: f64,
    job: impl FnOnce() -> R + Send + 'static,
) -> Result<R, Breakdown> {
    with(work, |watch| {
        watch.check_before(work)?;
        let may_ring = watch.alarm.deadline.is_some() || watch.alarm.cancel.is_some();
        let pool = may_ring
            .then(|| rayon::ThreadPoolBuilder::new().num_threads(rayon::current_num_threads()).build());
        let Some(Ok(pool)) = pool else { return Ok(job()) };
        let (sender, receiver) = mpsc::channel();
        pool.spawn(move || drop(sender.send(std::panic::catch_unwind(std::panic::AssertUnwindSafe(job)))));
        loop {
            match receiver.recv_timeout(INTERVAL) {
                Ok(outcome) => return Ok(outcome.unwrap_or_else(|panic| std::panic::resume_unwind(panic))),
                Err(mpsc::RecvTimeoutError::Timeout) => watch.check()?,
                Err(mpsc::RecvTimeoutError::Disconnected) => return Err(Breakdown),
            }
        }
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{Field, dense, eigen};
    use faer::Mat;

    fn cancelled(flag: &AtomicBool) -> Alarm<'_> {
        Alarm { deadline: None, cancel: Some(flag) }
    }

    #[test]
    fn long_kernels_give_up_and_short_ones_finish() {
        let (flag, large) = (AtomicBool::new(true), Mat::<f64>::identity(4200, 4200));
        let kernels: [&dyn Fn(usize) -> bool; 4] = [
            &|n| eigen::decompose(large.get(..n, ..n)).is_ok(),
            &|n| eigen::smaller_side::<f64, f32>(Field::Complex.view(large.get(..n / 2, ..n))).is_ok(),
            &|n| dense::cholesky(large.get(..n, ..n).to_owned().as_mut()).is_ok(),
            &|n| dense::times(large.get(..n, ..n), large.get(..n, ..n))[(n - 1, n - 1)] == 1.0,
        ];
        for finishes in kernels {
            heeding(cancelled(&flag), || {
                assert!(finishes(100) && !has_cut());
                assert!(!finishes(4200) && has_cut());
                assert!(!patiently(has_cut));
                let mut hermitian = Mat::<f64>::identity(40, 80);
                assert!(Field::Complex.view_mut(hermitian.as_mut()).cholesky().is_ok());
            });
            assert!(!has_cut());
        }
    }

    #[test]
    fn a_detached_job_is_waited_for_until_the_alarm() {
        static FLAG: AtomicBool = AtomicBool::new(false);
        heeding(cancelled(&FLAG), || {
            assert_eq!(detached(f64::MAX, || 7), Ok(7));
            let (_release, released) = mpsc::channel::<()>();
            let endless = move || {
                FLAG.store(true, Ordering::Relaxed);
                released.recv().is_ok()
            };
            assert_eq!(detached(f64::MAX, endless), Err(Breakdown));
        });
    }
}
