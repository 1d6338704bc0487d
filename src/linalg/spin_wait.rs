use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

/// How long a thread goes on without finding work.
const PATIENCE: Duration = Duration::from_millis(2);

/// Keeps some of the pool's other threads looking for work instead of going to sleep.
///
/// An iteration alternates parallel and serial stretches of some hundred microseconds. Rayon's threads
/// fall asleep in the serial ones, and waking them takes about as long as the parallel ones save. A thread
/// that spins cannot return to what it was doing, so this is only for a pool that has no other work.
pub struct SpinWait {
    helpers: usize,
    /// The threads that are spinning, and whether they are to stop.
    state: Arc<(AtomicUsize, AtomicBool)>,
}

impl SpinWait {
    /// For this many threads beside the caller's, which may be none.
    pub fn new(helpers: usize) -> Self {
        Self { helpers, state: Arc::default() }
    }

    /// Starts it again if it has lapsed. Call it where no parallel work is under way.
    pub fn renew(&self) {
        let (helpers, threads) = (self.helpers, rayon::current_num_threads());
        if helpers == 0
            || self.state.0.compare_exchange(0, helpers, Ordering::Relaxed, Ordering::Relaxed).is_err()
        {
            return;
        }
        let (state, caller) = (Arc::clone(&self.state), rayon::current_thread_index().unwrap_or(0));
        rayon::spawn_broadcast(move |thread| {
            if !(1..=helpers).contains(&((thread.index() + threads - caller) % threads)) {
                return;
            }
            let mut last_work = Instant::now();
            while !state.1.load(Ordering::Relaxed) && last_work.elapsed() < PATIENCE {
                match rayon::yield_now() {
                    Some(rayon::Yield::Executed) => last_work = Instant::now(),
                    _ => std::thread::yield_now(),
                }
            }
            state.0.fetch_sub(1, Ordering::Relaxed);
        });
    }
}

impl Drop for SpinWait {
    fn drop(&mut self) {
        self.state.1.store(true, Ordering::Relaxed);
    }
}
