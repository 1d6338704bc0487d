//! The `hubersdp` program: each verb builds a problem and hands it to a [`Job`].

mod args;
mod console;
mod job;
mod progress;
mod report;

use args::{Arguments, Verb};
use clap::Parser;
use hubersdp::{Result, io};
use job::Job;
use std::process::ExitCode;

/// The exit code for bad input, which is also clap's for bad usage.
const BAD_INPUT: u8 = 2;

fn main() -> ExitCode {
    run(Arguments::parse().verb).unwrap_or_else(|error| {
        console::message(format_args!("error: {error}"));
        ExitCode::from(BAD_INPUT)
    })
}

fn run(verb: Verb) -> Result<ExitCode> {
    match verb {
        Verb::Solve { file, options } => {
            let job = Job::prepare(options)?;
            let solution = job.solve(&io::read_sdpa(file)?)?;
            job.report(solution.report(), &[])
        }
    }
}
