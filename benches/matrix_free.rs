//! Time and peak heap of solves that form no n×n matrix, as the order grows tenfold, twice.

mod support;

use clap::Parser;
use hubersdp::{LinearConstraintMap, Problem, Settings, Solver};
use std::time::Duration;
use support::markdown::{header, rounded, row};
use support::{heap, instances, thin_maps};

#[global_allocator]
static ALLOCATOR: heap::Metered = heap::Metered;

/// Prints time and peak heap at the default settings, for three orders that are a factor of ten apart.
#[derive(Parser)]
struct Arguments {
    /// The largest order
    #[arg(long, value_name = "N", default_value_t = 100_000)]
    order: usize,

    /// The time allowed for each solve
    #[arg(long, value_name = "SECONDS", default_value_t = 300)]
    limit: u64,

    /// Passed by `cargo bench`
    #[arg(long, hide = true)]
    bench: bool,
}

fn growth<M: LinearConstraintMap>(
    name: &str,
    arguments: &Arguments,
    make: impl Fn(usize) -> hubersdp::Result<Problem<M>>,
) -> hubersdp::Result<()> {
    // `cargo test --benches` passes no `--bench`.
    let orders = if arguments.bench {
        vec![arguments.order / 100, arguments.order / 10, arguments.order]
    } else {
        vec![100]
    };
    for order in orders {
        let (before, settings) =
            (heap::held(), Settings::default().with_time_limit(Duration::from_secs(arguments.limit)));
        let problem = make(order)?;
        let (solution, peak) = heap::peak_during(|| Solver::new(&problem).with_settings(settings).solve());
        let (solution, map) = (solution?, problem.map());
        let report = solution.report();
        let cells = [
            name.into(),
            map.cone().order().to_string(),
            map.rows().to_string(),
            solution.x_factors()[0].ncols().to_string(),
            format!("{}, {}", report.status, report.certificate),
            rounded(report.seconds),
            rounded((peak - before) as f64 / 1e6),
        ];
        println!("{}", row(&cells));
    }
    Ok(())
}

fn main() -> hubersdp::Result<()> {
    let arguments = Arguments::parse();
    rayon::broadcast(|_| heap::reserve_product_buffer());
    println!("The peak includes the problem, but not faer's fixed buffer for each thread.\n");
    println!("{}", header(&["problem", "n", "m", "columns", "status", "seconds", "peak MB"]));
    growth("MaxCut, 3n edges", &arguments, |n| instances::max_cut(n, 3 * n))?;
    growth("completion, rank 2", &arguments, thin_maps::completion)?;
    growth("distances in space", &arguments, thin_maps::distances)
}
