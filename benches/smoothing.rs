//! What Huber's smoothing buys the default Newton phase: `cargo bench --bench smoothing`.
//!
//! Each case runs from three short ADMM starts, so that Newton does the work and no one path decides. A cell has the
//! geometric means of Newton's steps, of its CG iterations, and of the seconds after the start.

mod support;

use hubersdp::{Phase, Problem, Result, Settings, SharedMap, Solver, Start, Status};
use std::ops::ControlFlow;
use std::time::Duration;
use support::{instances, markdown};

const START_ITERATIONS: [usize; 3] = [40, 70, 120];

/// A run that is not solved by then counts as twice its steps, iterations and seconds.
const LIMIT: Duration = Duration::from_secs(4);

/// Steps, CG iterations and seconds, or `None` if the start left Newton nothing to do.
fn measure(problem: &Problem<SharedMap>, smoothing: f64, start: usize) -> Result<Option<[f64; 3]>> {
    let mut settings =
        Settings::default().with_start(Start::Admm).with_start_iterations(start).with_time_limit(LIMIT);
    settings.smoothing = smoothing;
    let mut began = 0.0;
    let solution = Solver::new(problem).with_settings(settings).solve_observed(|iteration| {
        began = if iteration.phase == Phase::Newton { began } else { iteration.seconds };
        ControlFlow::Continue(())
    })?;
    let (report, penalty) = (solution.report(), if solution.status() == Status::Solved { 1.0 } else { 2.0 });
    let spent = [report.newton_iterations as f64, report.cg_iterations as f64, report.seconds - began];
    Ok((report.cg_iterations > 0).then(|| spent.map(|amount| penalty * amount)))
}

fn means(runs: &[[f64; 3]]) -> [f64; 3] {
    [0, 1, 2].map(|at| markdown::geometric_mean(&runs.iter().map(|run| run[at]).collect::<Vec<_>>()))
}

fn row(name: &str, cells: &[[f64; 3]]) -> String {
    let cell =
        |&[steps, cg, seconds]: &[f64; 3]| format!("{steps:.1}; {cg:.0}; {}", markdown::rounded(seconds));
    markdown::row(&std::iter::once(name.to_string()).chain(cells.iter().map(cell)).collect::<Vec<_>>())
}

fn main() -> Result<()> {
    let default = Settings::default().smoothing;
    let variants = [("ε = 0", 0.0), ("default", default), ("ε × 10", 10.0 * default)];
    println!("{}", markdown::header(&[&["case"], &variants.map(|variant| variant.0)[..]].concat()));
    let mut columns = vec![Vec::new(); variants.len()];
    for (name, problem) in instances::of_each_class()? {
        let of_variant = |&(_, smoothing): &(&str, f64)| {
            START_ITERATIONS
                .iter()
                .filter_map(|&start| measure(&problem, smoothing, start).transpose())
                .collect()
        };
        let runs: Vec<Vec<[f64; 3]>> = variants.iter().map(of_variant).collect::<Result<_>>()?;
        if runs.iter().all(|runs| !runs.is_empty()) {
            let cells: Vec<[f64; 3]> = runs.iter().map(|runs| means(runs)).collect();
            println!("{}", row(&name, &cells));
            columns.iter_mut().zip(cells).for_each(|(column, cell)| column.push(cell));
        }
    }
    println!("{}", row("all", &columns.iter().map(|column| means(column)).collect::<Vec<_>>()));
    Ok(())
}
