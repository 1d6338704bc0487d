//! What every verb does around its problem: set up, solve, save and report.

use crate::args::Options;
use crate::console;
use crate::progress::Table;
use crate::report::{self, Extra};
use hubersdp::{Error, LinearConstraintMap, Problem, Report, Result, Solution, Solver, Status, io};
use std::num::NonZero;
use std::ops::ControlFlow;
use std::process::ExitCode;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

static INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// One run of the program.
pub struct Job {
    options: Options,
    began: Instant,
}

impl Job {
    /// Checks the options and starts the threads. Call it before reading the input, which uses them.
    pub fn prepare(options: Options) -> Result<Self> {
        let began = Instant::now();
        options.settings().validate()?;
        options.solution.iter().try_for_each(io::check_writable)?;
        let cores = || std::thread::available_parallelism().map_or(1, NonZero::get);
        // With this thread in the pool, parallel work starts without a hand-over.
        rayon::ThreadPoolBuilder::new()
            .num_threads(options.threads.map_or_else(cores, usize::from))
            .use_current_thread()
            .build_global()
            .map_err(|error| Error::invalid("--threads", error))?;
        Ok(Self { options, began })
    }

    /// Solves, showing the progress and writing the solution as the options ask.
    pub fn solve<M: LinearConstraintMap>(&self, problem: &Problem<M>) -> Result<Solution> {
        let mut settings = self.options.settings();
        settings.time_limit = settings.time_limit.map(|limit| limit.saturating_sub(self.began.elapsed()));
        let mut table = (!self.options.quiet).then(|| Table::begin(problem));
        catch_interrupts();
        let solution = Solver::new(problem).with_settings(settings).solve_observed(|iteration| {
            table.iter_mut().for_each(|table| table.add(iteration));
            if INTERRUPTED.load(Ordering::Relaxed) {
                ControlFlow::Break(())
            } else {
                ControlFlow::Continue(())
            }
        })?;
        table.into_iter().for_each(Table::finish);
        if let Some(path) = &self.options.solution {
            io::write_solution(path, problem, &solution)?;
        }
        Ok(solution)
    }

    /// Prints the report with the verb's own results, and gives the exit code.
    pub fn report(&self, report: &Report, extras: &[Extra]) -> Result<ExitCode> {
        let format = if self.options.json { report::json } else { report::summary };
        console::result(format(report, extras))?;
        Ok(ExitCode::from(report::exit_code(report.status)))
    }
}

/// The first Ctrl-C ends the solve with its best point; a second ends the program at once.
fn catch_interrupts() {
    // Should this fail, Ctrl-C keeps its usual effect.
    let _ = ctrlc::set_handler(|| {
        if INTERRUPTED.swap(true, Ordering::Relaxed) {
            std::process::exit(report::exit_code(Status::Interrupted).into());
        }
    });
}
