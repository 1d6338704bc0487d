use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

/// Tells long computations to give up. Once it rings it goes on ringing, so their callers can ask why.
#[derive(Clone, Copy, Debug, Default)]
pub struct Alarm<'a> {
    pub deadline: Option<Instant>,
    pub cancel: Option<&'a AtomicBool>,
}

impl Alarm<'_> {
    pub fn is_cancelled(self) -> bool {
        self.cancel.is_some_and(|flag| flag.load(Ordering::Relaxed))
    }

    pub fn rings(self) -> bool {
        self.is_cancelled() || self.deadline.is_some_and(|deadline| Instant::now() >= deadline)
    }
}
