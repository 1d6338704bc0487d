//! Lovász's θ, an upper bound on the size of a graph's stable sets:
//!
//! ```text
//! maximise ⟨eeᵀ, X⟩  subject to  tr(X) = 1,  Xᵢⱼ = 0 on every edge,  X ⪰ 0,
//! ```
//!
//! with e all ones. Run `cargo run --release --example theta [GRAPH]`.

use hubersdp::faer::Mat;
use hubersdp::maps::{EdgeEntries, Stack, Trace};
use hubersdp::{Cost, Problem, Result, Settings, Solver, Status, io};
use std::ops::ControlFlow;
use std::process::ExitCode;
use std::time::Duration;

fn main() -> ExitCode {
    run().unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::FAILURE
    })
}

fn run() -> Result<ExitCode> {
    let graph = match std::env::args_os().nth(1) {
        Some(path) => io::read_graph(path)?,
        None => io::parse_graph("the Petersen graph", include_str!("petersen.col"))?,
    };
    let (n, edge_count) = (graph.vertices(), graph.edges().len());
    println!("{n} vertices, {edge_count} edges");

    // Maps stack: row 0 is the trace, and then each edge has a row. The right-hand side follows suit.
    let edges = EdgeEntries::new(n, graph.edges().iter().map(|&(i, j, _)| (i, j)))?;
    let map = Stack::new(Trace::new(n), edges)?;
    let mut rhs = vec![0.0; 1 + edge_count];
    rhs[0] = 1.0;

    // eeᵀ has n² entries but rank one, so it is given as one vector with the weight 1.
    let cost = Cost::low_rank(Mat::ones(n, 1).as_ref(), &[1.0])?;
    let problem = Problem::maximize(map, rhs, cost)?;

    // `problem.solve()` would do. A `Solver` also takes settings, and an observer that sees every
    // iteration and could end the solve with `ControlFlow::Break`.
    let mut settings = Settings::default();
    settings.time_limit = Some(Duration::from_secs(600));
    let solution = Solver::new(&problem).with_settings(settings).solve_observed(|iteration| {
        if iteration.newton.is_some() || iteration.number.is_power_of_two() {
            println!("{:>5} {:<8} error {:.1e}", iteration.number, iteration.phase, iteration.errors.worst());
        }
        ControlFlow::Continue(())
    })?;

    let report = solution.report();
    println!("status: {}, with errors up to {:.1e}", report.status, report.errors.worst());
    if report.status != Status::Solved {
        return Ok(ExitCode::FAILURE);
    }
    println!("theta: {:.4}", report.primal_objective);
    Ok(ExitCode::SUCCESS)
}
