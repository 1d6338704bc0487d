//! The iteration table, on standard error.

use crate::console;
use crate::live::LiveLine;
use crate::report::scientific;
use hubersdp::{Iteration, LinearConstraintMap, Phase, Problem, Sense};
use std::sync::Arc;

const TITLES: [&str; 12] =
    ["iter", "phase", "primal", "dual", "eta_p", "eta_d", "gap", "seconds", "epsilon", "step", "cg", "rank"];
const WIDTHS: [usize; 12] = [5, 8, 14, 14, 7, 7, 7, 7, 7, 7, 4, 5];

/// The longest silence, in seconds, before an iteration is shown whatever its number.
const PATIENCE: f64 = 10.0;

/// Shows every Newton step. Of a start it shows iterations 1, 2, 5, 10, 20, 50, … and the last.
pub struct Table {
    live: LiveLine,
    phase: Option<Phase>,
    presolve: Arc<[String]>,
    iterations_in_phase: usize,
    shown_at: f64,
    /// The latest iteration if it was not shown: it may turn out to be its phase's last.
    withheld: Option<Iteration>,
}

impl Table {
    /// Describes the problem and prints the titles.
    pub fn begin<M: LinearConstraintMap>(problem: &Problem<M>) -> Self {
        let sense = if problem.sense() == Sense::Maximize { "maximise" } else { "minimise" };
        let (rows, cone) = (problem.map().rows(), problem.map().cone());
        let blocks = match cone.to_string() {
            listed if listed.len() <= 60 => listed,
            _ => format!("{} blocks of total order {}", cone.blocks().len(), cone.order()),
        };
        let threads = rayon::current_num_threads();
        console::message(format_args!("{sense} over {blocks}; constraints: {rows}; threads: {threads}\n"));
        console::message(row(&TITLES));
        Self {
            live: LiveLine::begin(),
            phase: None,
            presolve: Arc::default(),
            iterations_in_phase: 0,
            shown_at: 0.0,
            withheld: None,
        }
    }

    pub fn add(&mut self, iteration: &Iteration) {
        self.live.show(iteration);
        let is_new_form = std::mem::replace(&mut self.presolve, iteration.presolve.clone()) != self.presolve;
        if self.phase.replace(iteration.phase) != Some(iteration.phase) || is_new_form {
            self.print_withheld();
            self.iterations_in_phase = 0;
        }
        if is_new_form {
            let done = if self.presolve.is_empty() { "undone".into() } else { self.presolve.join("; ") };
            self.live.print_above(&format!("presolve: {done}"));
        }
        self.iterations_in_phase += 1;
        let is_overdue = iteration.seconds - self.shown_at >= PATIENCE;
        if iteration.phase == Phase::Newton || is_round(self.iterations_in_phase) || is_overdue {
            self.live.print_above(&iteration_row(iteration));
            (self.shown_at, self.withheld) = (iteration.seconds, None);
        } else {
            self.withheld = Some(iteration.clone());
        }
    }

    pub fn finish(self) {
        self.print_withheld();
        self.live.print_above("");
    }

    fn print_withheld(&self) {
        self.withheld.iter().for_each(|iteration| self.live.print_above(&iteration_row(iteration)));
    }
}

/// Whether a positive `count` is 1, 2 or 5 times a power of ten.
fn is_round(count: usize) -> bool {
    let power = 10_usize.pow(count.ilog10());
    [power, 2 * power, 5 * power].contains(&count)
}

fn iteration_row(iteration: &Iteration) -> String {
    let mut cells = vec![iteration.number.to_string(), iteration.phase.to_string()];
    cells.extend([iteration.primal_objective, iteration.dual_objective].map(|value| scientific(value, 7)));
    let errors = iteration.errors;
    cells.extend([errors.eta_p, errors.eta_d, errors.gap].map(|error| scientific(error, 1)));
    cells.push(format!("{:.2}", iteration.seconds));
    if let Some(step) = iteration.newton {
        cells.extend([step.epsilon, step.step_length].map(|value| scientific(value, 1)));
        cells.extend([step.cg_iterations, step.rank].map(|count| count.to_string()));
    }
    row(&cells)
}

fn row(cells: &[impl AsRef<str>]) -> String {
    let padded = cells.iter().zip(WIDTHS).map(|(cell, width)| format!("{:>width$}", cell.as_ref()));
    padded.collect::<Vec<_>>().join(" ")
}
