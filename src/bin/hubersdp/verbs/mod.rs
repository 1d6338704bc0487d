//! The verbs, a file each: its arguments, and a `run` that gives the exit code.

mod model;
mod solve;

use crate::args::EXIT_CODES;
use clap::Subcommand;
use hubersdp::Result;
use std::process::ExitCode;

#[derive(Subcommand)]
pub enum Verb {
    /// Solve an SDPA sparse file: maximise <F0,X> with <Fi,X> = ci and X positive semidefinite
    #[command(after_help = EXIT_CODES)]
    Solve(solve::Arguments),
}

impl Verb {
    pub fn run(self) -> Result<ExitCode> {
        match self {
            Self::Solve(arguments) => solve::run(arguments),
        }
    }
}
