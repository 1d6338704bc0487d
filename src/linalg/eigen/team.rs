//! Thousands of parallel rounds of a few microseconds each, which is less than a sleeping thread
//! takes to wake. The helpers therefore spin between rounds.

use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering};

/// A cache line of its own keeps one thread's writes from disturbing another's.
#[derive(Default)]
#[repr(align(128))]
struct Progress {
    claimed: AtomicUsize,
    finished: AtomicUsize,
}

pub struct Team<'a> {
    work: &'a (dyn Fn(usize) + Sync),
    parts: Vec<Progress>,
    round: AtomicUsize,
    dismissed: AtomicBool,
}

/// Releases the helpers however the leader ends.
struct Dismissal<'a>(&'a AtomicBool);

impl Drop for Dismissal<'_> {
    fn drop(&mut self) {
        self.0.store(true, Ordering::Release);
    }
}

impl Team<'_> {
    /// Runs `lead`, for which each [`Self::round`] calls `work` once on every part.
    pub fn gather(parts: usize, work: &(dyn Fn(usize) + Sync), lead: impl FnOnce(&Team<'_>)) {
        let progress = (0..parts).map(|_| Progress::default()).collect();
        let team =
            &Team { work, parts: progress, round: AtomicUsize::new(0), dismissed: AtomicBool::new(false) };
        rayon::in_place_scope(|scope| {
            let _dismissal = Dismissal(&team.dismissed);
            (1..parts).for_each(|part| scope.spawn(move |_| team.help(part)));
            lead(team);
        });
    }

    /// The leader does the part of any helper that has not turned up, so a busy pool cannot block it.
    pub fn round(&self) {
        let round = self.round.fetch_add(1, Ordering::AcqRel) + 1;
        (0..self.parts.len()).for_each(|part| self.attempt(part, round));
        spin_until(|| self.parts.iter().all(|part| part.finished.load(Ordering::Acquire) == round));
    }

    fn help(&self, part: usize) {
        let (mut seen, dismissed) = (0, || self.dismissed.load(Ordering::Acquire));
        while !dismissed() {
            spin_until(|| self.round.load(Ordering::Acquire) != seen || dismissed());
            seen = self.round.load(Ordering::Acquire);
            self.attempt(part, seen);
        }
    }

    fn attempt(&self, part: usize, round: usize) {
        if self.parts[part].claimed.fetch_max(round, Ordering::AcqRel) < round {
            (self.work)(part);
            self.parts[part].finished.store(round, Ordering::Release);
        }
    }
}

fn spin_until(ready: impl Fn() -> bool) {
    /// After this many spins the awaited thread is probably not running, and needs the core.
    const PATIENCE: usize = 500;
    let mut spins = 0;
    while !ready() {
        spins += 1;
        if spins < PATIENCE { std::hint::spin_loop() } else { std::thread::yield_now() }
    }
}
