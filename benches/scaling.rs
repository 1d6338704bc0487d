//! Time and peak heap as n and m grow, and the gain from a second thread.

mod support;

use clap::Parser;
use hubersdp::{LinearConstraintMap, Problem, Report, Settings, Solver, Start, Status, precond};
use std::time::{Duration, Instant};
use support::markdown::{header, rounded, row};
use support::{heap, instances};

#[global_allocator]
static ALLOCATOR: heap::Metered = heap::Metered;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error + Send + Sync>>;

const EDGES_PER_VERTEX: usize = 5;

/// Short solves are repeated for this long, and the fastest counts.
const REPEAT_FOR: Duration = Duration::from_millis(500);

/// Prints time and peak heap as n and m grow, and one thread against two.
#[derive(Parser)]
struct Arguments {
    /// The time allowed for each solve
    #[arg(long, value_name = "SECONDS", default_value_t = 300)]
    limit: u64,

    /// Tiny sizes, to check that the benchmark works
    #[arg(long)]
    quick: bool,

    /// Passed by `cargo bench`
    #[arg(long, hide = true)]
    bench: bool,
}

#[derive(Clone, Copy)]
enum Route {
    /// ADMM and Newton, with no stored preconditioner.
    MatrixFree,
    Default,
}

const ROUTES: [(&str, Route); 2] = [("ADMM start", Route::MatrixFree), ("default", Route::Default)];

struct Measurement {
    report: Report,
    peak_bytes: usize,
}

impl Measurement {
    fn time(&self) -> String {
        match self.report.status {
            Status::Solved => rounded(self.report.seconds),
            status => format!("{} ({status})", rounded(self.report.seconds)),
        }
    }
}

fn solve(problem: &Problem<impl LinearConstraintMap>, route: Route, limit: Duration) -> Result<Measurement> {
    let (mut solver, mut settings) = (Solver::new(problem), Settings::default());
    settings.time_limit = Some(limit);
    if let Route::MatrixFree = route {
        settings.start = Start::Admm;
        solver = solver.with_preconditioner(precond::Automatic::with_memory(0));
    }
    let (solution, peak_bytes) = heap::peak_during(|| solver.with_settings(settings).solve());
    Ok(Measurement { report: solution?.report().clone(), peak_bytes })
}

/// On a new pool and a new problem, so that no scratch space is left from an earlier solve.
/// Zero threads mean one for each core.
fn measure<M: LinearConstraintMap>(
    make: impl Fn() -> hubersdp::Result<Problem<M>> + Sync,
    route: Route,
    threads: usize,
    limit: Duration,
) -> Result<Measurement> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads);
    pool.build_scoped(rayon::ThreadBuilder::run, |pool| {
        pool.broadcast(|_| heap::reserve_product_buffer());
        pool.install(|| {
            let (before, began) = (heap::held(), Instant::now());
            let mut first = solve(&make()?, route, limit)?;
            first.peak_bytes -= before;
            while began.elapsed() < REPEAT_FOR {
                let again = solve(&make()?, route, limit)?;
                first.report.seconds = first.report.seconds.min(again.report.seconds);
            }
            Ok(first)
        })
    })?
}

/// `sizes` are the pairs (n, m) that `make` takes.
fn growth<M: LinearConstraintMap>(
    title: &str,
    sizes: &[(usize, usize)],
    make: impl Fn(usize, usize) -> hubersdp::Result<Problem<M>> + Sync,
    limit: Duration,
) -> Result<()> {
    let titles = ["settings", "n", "m", "seconds", "peak MB", "peak, n² doubles", "start", "Newton", "CG"];
    println!("\n### {title}\n\n{}", header(&titles));
    for (name, route) in ROUTES {
        for &(n, m) in sizes {
            let run = measure(|| make(n, m), route, 0, limit)?;
            let cells = [
                name.into(),
                n.to_string(),
                m.to_string(),
                run.time(),
                rounded(run.peak_bytes as f64 / 1e6),
                rounded(run.peak_bytes as f64 / (size_of::<f64>() * n * n) as f64),
                run.report.start_iterations.to_string(),
                run.report.newton_iterations.to_string(),
                run.report.cg_iterations.to_string(),
            ];
            println!("{}", row(&cells));
        }
    }
    Ok(())
}

fn thread_row<M: LinearConstraintMap>(
    name: &str,
    make: impl Fn() -> hubersdp::Result<Problem<M>> + Sync,
    route: Route,
    limit: Duration,
) -> Result<()> {
    let (one, two) = (measure(&make, route, 1, limit)?, measure(&make, route, 2, limit)?);
    let both_solved = [&one, &two].iter().all(|run| run.report.status == Status::Solved);
    let gain = if both_solved { rounded(one.report.seconds / two.report.seconds) } else { "–".into() };
    println!("{}", row(&[name.into(), one.time(), two.time(), gain]));
    Ok(())
}

fn main() -> Result<()> {
    let arguments = Arguments::parse();
    let limit = Duration::from_secs(arguments.limit);
    // `cargo test --benches` passes no `--bench`.
    let shrink = if arguments.quick || !arguments.bench { 20 } else { 1 };
    let max_cut = |n| instances::max_cut(n, EDGES_PER_VERTEX * n);
    // One row is the trace.
    let theta = |n, m: usize| instances::theta(n, m - 1);

    println!("The peak includes the problem, but not faer's fixed buffer for each thread.");
    println!("With the ADMM start, no preconditioner is stored.");
    let sizes = [200, 500, 1000, 2000].map(|n| (n / shrink, n / shrink));
    growth("MaxCut as n grows", &sizes, |n, _| max_cut(n), limit)?;
    let sizes = [4000, 10_000, 20_000, 40_000].map(|m| (400 / shrink, m / (shrink * shrink)));
    growth("Theta as m grows", &sizes, theta, limit)?;

    println!("\n### Threads\n\n{}", header(&["case", "one, seconds", "two, seconds", "speed-up"]));
    for (name, route) in ROUTES {
        for n in [50, 200, 1000].map(|n| n / shrink) {
            thread_row(&format!("MaxCut, n = {n}, {name}"), || max_cut(n), route, limit)?;
        }
    }
    for n in [50, 200, 1000].map(|n| n / shrink) {
        let m = n * n / 10 + 1;
        thread_row(&format!("theta, n = {n}, m = {m}, default"), || theta(n, m), Route::Default, limit)?;
    }
    Ok(())
}
