//! A binary quadratic program, min xᵀQx over 0/1 vectors: a good vector, and a bound on the best.
//!
//! Run `cargo run --release --example biq [FILE]`, with a file of the Biq Mac Library.

use hubersdp::models::Biq;
use hubersdp::{Result, io};
use std::process::ExitCode;

/// Five items in a ring, each worth having unless a neighbour is taken too.
const RING: &str = "5 10\n1 1 -3\n2 2 -4\n3 3 -5\n4 4 -4\n5 5 -6\n1 2 3\n2 3 3\n3 4 3\n4 5 3\n1 5 3\n";

fn main() -> ExitCode {
    run().unwrap_or_else(|error| {
        eprintln!("error: {error}");
        ExitCode::FAILURE
    })
}

fn run() -> Result<ExitCode> {
    let form = match std::env::args_os().nth(1) {
        Some(path) => io::read_biq(path)?,
        None => io::parse_biq("the ring", RING)?,
    };

    // A model builds the SDP and reads its solution. In between, solve it in any way you like.
    let model = Biq::new(form.variables(), form.entries())?;
    let solution = model.problem().solve()?;
    let seed = 0;
    let best = model.answer(&solution, seed)?;

    println!("status: {}", solution.status());
    println!("x = {}", best.x.iter().map(|&one| if one { '1' } else { '0' }).collect::<String>());
    println!("its value is {}, and none is below {:.4}", best.value, best.bound);
    Ok(ExitCode::SUCCESS)
}
