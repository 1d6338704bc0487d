//! A run's checkpoints.

use super::Run;
use crate::error::Result;
use crate::linalg::Real;
use crate::solver::Phase;
use crate::solver::checkpoint::{Checkpoint, Fingerprint};
use crate::solver::point::Point;
use crate::solver::strategy::Origin;
use std::time::{Duration, Instant};

type Save<'a, T> = Box<dyn FnMut(&Checkpoint<T>) -> Result<()> + Send + 'a>;

pub struct Saver<'a, T> {
    pub interval: Duration,
    pub save: Save<'a, T>,
}

impl<T: Real> Run<'_, T> {
    pub(super) fn save_if_due(&mut self, phase: Phase, error: f64, point: impl FnOnce() -> Point<T>) {
        if self.saver.as_ref().is_some_and(|saver| self.last_saved.elapsed() >= saver.interval) {
            let better = self.best.as_ref().filter(|best| best.quality.errors.worst() < error);
            self.save(phase, point(), better.map(|best| (best.point.clone(), best.phase)));
        }
    }

    /// For a solve that ends between iterations, where the best point is the only one at hand.
    pub(super) fn save_best(&mut self) {
        if let (Some(best), Some(_)) = (&self.best, &self.saver) {
            if best.phase != self.phase {
                self.steps = Default::default();
            }
            self.save(best.phase.unwrap_or(Phase::Admm), best.point.clone(), None);
        }
    }

    fn save(&mut self, phase: Phase, current: Point<T>, best: Option<(Point<T>, Option<Phase>)>) {
        let (data, current) = (self.user_data(), self.user_point(current));
        let best = best.map(|(point, found_by)| (self.user_point(point), found_by));
        let report = &mut self.report;
        let checkpoint = Checkpoint {
            cone: data.cone().clone(),
            fingerprint: Fingerprint::new(&data),
            phase,
            current,
            best,
            steps: self.steps,
            start: report.start,
            counts: [report.start_iterations, report.newton_iterations, report.cg_iterations],
        };
        if let Some(Err(error)) = self.saver.as_mut().map(|saver| (saver.save)(&checkpoint)) {
            let warning = format!("a checkpoint was not saved: {error}");
            if !report.warnings.contains(&warning) {
                report.warnings.push(warning);
            }
        }
        self.last_saved = Instant::now();
    }

    /// Takes over the checkpoint's counts, parameters and best point, and returns where to go on from.
    pub fn restore(&mut self, checkpoint: Checkpoint<T>) -> Result<Origin<T>> {
        checkpoint.check(&self.data)?;
        let Checkpoint { phase, current, best, steps, start, counts, .. } = checkpoint;
        [self.report.start_iterations, self.report.newton_iterations, self.report.cg_iterations] = counts;
        (self.report.start, self.phase, self.steps) = (start, Some(phase), steps);
        self.resumed_sigma = if phase == Phase::Newton { steps.sigma } else { 0.0 };
        if let Some((point, found_by)) = best {
            // A point that cannot be measured is not the best.
            let _ = self.adopt(point, found_by);
        }
        Ok(Origin { point: current, phase: Some(phase) })
    }
}
