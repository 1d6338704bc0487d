//! The Goemans–Williamson bound on a graph's largest cut, and a cut that comes close to it:
//!
//! ```text
//! maximise ⟨L, X⟩/4  subject to  diag(X) = 1,  X ⪰ 0,
//! ```
//!
//! with L the Laplacian. Run `cargo run --release --example maxcut [GRAPH]`.

use hubersdp::io::{self, Graph};
use hubersdp::maps::Diagonal;
use hubersdp::models::proven_bound;
use hubersdp::{Cone, Cost, Factor, Problem, Result, Status};
use std::process::ExitCode;

/// How many random hyperplanes are tried.
const TRIALS: usize = 100;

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
    let n = graph.vertices();
    println!("{n} vertices, {} edges", graph.edges().len());

    // The cost, as entries (block, i, j, value). One off the diagonal stands for (j, i) too, and
    // repeats add up, so each edge can bring its own part of L/4.
    let entries = graph.edges().iter().flat_map(|&(i, j, weight)| {
        let quarter = weight / 4.0;
        [(0, i, i, quarter), (0, j, j, quarter), (0, i, j, -quarter)]
    });
    let cost = Cost::sparse(&Cone::psd(n), entries)?;

    // The constraints are a map and a right-hand side. `Diagonal` is X ↦ diag(X), and stores no matrix.
    let problem = Problem::maximize(Diagonal::new(n), vec![1.0; n], cost)?;
    let solution = problem.solve()?;

    // Bad input is an error, but a solve that falls short is a status: always look at it.
    println!("status: {}", solution.status());
    if solution.status() != Status::Solved {
        return Ok(ExitCode::FAILURE);
    }

    // The objective is only near the optimum, and may be below it. The multipliers prove a bound, given that
    // tr X = n. It is rounded up to stay one.
    println!("upper bound: {:.4}", (1e4 * proven_bound(&problem, &solution, n as f64)).ceil() / 1e4);

    // X = RRᵀ with R thin, which gives each vertex a unit vector: its row of R.
    let vectors = &solution.x_factors()[0];
    let mut rng = fastrand::Rng::with_seed(1);
    let best = (0..TRIALS).map(|_| random_cut(&graph, vectors, &mut rng)).fold(0.0, f64::max);
    println!("best of {TRIALS} cuts, from X of rank {}: {best}", vectors.ncols());
    Ok(ExitCode::SUCCESS)
}

/// The weight of the cut that a random hyperplane makes among the vertices' vectors.
fn random_cut(graph: &Graph, vectors: &Factor, rng: &mut fastrand::Rng) -> f64 {
    let normal: Vec<f64> = (0..vectors.ncols()).map(|_| gaussian(rng)).collect();
    let is_above = |i: usize| vectors.row(i).iter().zip(&normal).map(|(a, b)| a * b).sum::<f64>() > 0.0;
    let sides: Vec<bool> = (0..graph.vertices()).map(is_above).collect();
    graph.edges().iter().filter(|&&(i, j, _)| sides[i] != sides[j]).map(|&(_, _, weight)| weight).sum()
}

/// A standard normal number, by Box and Muller's method.
fn gaussian(rng: &mut fastrand::Rng) -> f64 {
    (-2.0 * (1.0 - rng.f64()).ln()).sqrt() * (std::f64::consts::TAU * rng.f64()).cos()
}
