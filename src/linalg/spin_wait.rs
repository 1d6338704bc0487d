use std::sync::Arc;
use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};
use std::time::{Duration, Instant};

/// How long a thread goes on without finding work: the first, or the second for each index of the cone, since the serial
/// stretches grow with the problem.
const PATIENCE: [Duration; 2] = [Duration::from_millis(2), Duration::from_micros(3)];

/// Keeps some of the pool's other threads looking for work instead of going to sleep.
///
/// An iteration alternates parallel and serial stretches of some hundred microseconds. Rayon's threads
/// fall asleep in the serial ones, and waking them takes about as long as the parallel ones save. A thread
/// that spins cannot return to what it was doing, so this is only for a pool that has no other work.
pub struct SpinWait {
    helpers: usize,
    patience: Duration,
    /// The threads that are spinning, and whether they are to stop.
    state: Arc<(AtomicUsize, AtomicBool)>,
}

impl SpinWait {
    /// For this many threads beside the caller's, which may be none, and a cone of this order.
    pub fn new(helpers: usize, order: usize) -> Self {
        Self { helpers, patience: PATIENCE[0].max(PATIENCE[1].mul_f64(order as f64)), state: Arc::default() }
    }

    /// Starts it again if it has lapsed. Call it where no parallel work is under way.
    pub fn renew(&self) {
        let (helpers, patience, threads) = (self.helpers, self.patience, rayon::current_num_threads());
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
            while !state.1.load(Ordering::Relaxed) && last_work.elapsed() < patience {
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
