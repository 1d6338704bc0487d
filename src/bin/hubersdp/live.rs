//! The progress line at the foot of a terminal. Anywhere else it shows nothing.

use crate::console;
use crate::report::scientific;
use hubersdp::Iteration;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use std::time::Duration;

/// The clock runs on during a long iteration.
const TICK: Duration = Duration::from_millis(200);

/// The line is erased when this is dropped.
pub struct LiveLine(Option<ProgressBar>);

impl LiveLine {
    pub fn begin() -> Self {
        let bar = ProgressBar::new_spinner().with_finish(ProgressFinish::AndClear);
        let style = ProgressStyle::with_template("{spinner} {elapsed_precise}  {wide_msg}");
        Self(style.ok().filter(|_| !bar.is_hidden()).map(|style| {
            let bar = bar.with_style(style).with_message("setting up");
            bar.enable_steady_tick(TICK);
            bar
        }))
    }

    pub fn show(&self, iteration: &Iteration) {
        if let Some(bar) = &self.0 {
            let error = scientific(iteration.errors.worst(), 1);
            bar.set_message(format!(
                "{}, iteration {}, worst error {error}",
                iteration.phase, iteration.number
            ));
        }
    }

    /// Writes a line that stays.
    pub fn print_above(&self, line: &str) {
        match &self.0 {
            Some(bar) => bar.suspend(|| console::message(line)),
            None => console::message(line),
        }
    }
}
