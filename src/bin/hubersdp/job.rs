//! What every verb does around its problem: set up, solve, save and report.

use crate::args::Options;
use crate::progress::Table;
use crate::report::{self, Extra};
use crate::{console, interrupt, room};
use hubersdp::{
    Error, Iteration, LinearConstraintMap, Problem, Report, Result, Solution, Solver, Status, io,
};
use std::num::NonZero;
use std::ops::ControlFlow;
use std::process::ExitCode;
use std::time::Instant;

/// One run of the program.
pub struct Job {
    options: Options,
    began: Instant,
}

impl Job {
    /// Checks the options and starts the threads. Call it before reading the input, which uses them.
    pub fn prepare(options: Options) -> Result<Self> {
        let began = Instant::now();
        interrupt::catch();
        options.settings().validate()?;
        [&options.solution, &options.definite_solution, &options.factored_solution]
            .into_iter()
            .flatten()
            .try_for_each(io::check_writable)?;
        options.long_run.check()?;
        let cores = || std::thread::available_parallelism().map_or(1, NonZero::get);
        // With this thread in the pool, parallel work starts without a hand-over.
        rayon::ThreadPoolBuilder::new()
            .num_threads(options.threads.map_or_else(cores, usize::from))
            .use_current_thread()
            .build_global()
            .map_err(|error| Error::invalid("--threads", error))?;
        Ok(Self { options, began })
    }

    /// Solves, showing the progress and writing files as the options ask.
    pub fn solve<M: LinearConstraintMap>(&self, problem: &Problem<M>) -> Result<Solution> {
        let Options { long_run, solution: exact_path, definite_solution: definite_path, .. } = &self.options;
        let cone = problem.map().cone();
        exact_path.iter().try_for_each(|path| room::check("--solution", path, cone, false))?;
        definite_path.iter().try_for_each(|path| room::check("--definite-solution", path, cone, true))?;
        let solver = long_run.equip(Solver::new(problem).with_cancel_flag(&interrupt::REQUESTED))?;
        let mut settings = self.options.settings();
        settings.time_limit = settings.time_limit.map(|limit| limit.saturating_sub(self.began.elapsed()));
        let (tolerance, mut iterations) = (settings.tolerance, Vec::new());
        let mut table = (!self.options.quiet).then(|| Table::begin(problem));
        let observer = |iteration: &Iteration| {
            table.iter_mut().for_each(|table| table.add(iteration));
            iterations.extend(long_run.keeps_records().then(|| iteration.clone()));
            ControlFlow::Continue(())
        };
        let mut solver = solver.with_settings(settings);
        let solution = match self.options.preconditioner() {
            Some(preconditioner) => solver.with_preconditioner(preconditioner).solve_observed(observer),
            None => solver.solve_observed(observer),
        }?;
        table.into_iter().for_each(Table::finish);
        self.options
            .factored_solution
            .iter()
            .try_for_each(|path| io::write_factored_solution(path, problem, &solution))?;
        exact_path.iter().try_for_each(|path| io::write_solution(path, problem, &solution))?;
        if let Some(path) = definite_path {
            let error = io::write_definite_solution(path, problem, &solution, tolerance)?.worst();
            if error > tolerance && solution.status() == Status::Solved {
                let (file, error) = (path.display(), report::scientific(error, 1));
                console::message(format_args!(
                    "warning: {file}: making the point definite raised its worst error to {error}"
                ));
            }
        }
        long_run.write_records(&iterations, solution.report(), tolerance)?;
        Ok(solution)
    }

    /// Prints the report with the verb's own results, and gives the exit code.
    pub fn report(&self, report: &Report, extras: &[Extra]) -> Result<ExitCode> {
        let format = if self.options.json { report::json } else { report::summary };
        console::result(format(report, extras))?;
        Ok(ExitCode::from(report::exit_code(report.status)))
    }
}
