/// When an error last halved, in a method's own count of steps.
pub struct Progress {
    error: f64,
    step: usize,
}

impl Progress {
    pub fn new() -> Self {
        Self { error: f64::INFINITY, step: 0 }
    }

    /// Notes the error at `step`, and returns how many steps ago it last halved.
    pub fn idle_steps(&mut self, error: f64, step: usize) -> usize {
        if error < 0.5 * self.error {
            *self = Self { error, step };
        }
        step.saturating_sub(self.step)
    }
}
