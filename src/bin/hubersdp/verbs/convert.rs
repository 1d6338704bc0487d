//! `hubersdp convert`.

use crate::console;
use crate::format::{self, FormatName};
use clap::Args;
use hubersdp::io::Format;
use hubersdp::{Result, Sense, io};
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Args)]
pub struct Arguments {
    /// The problem: SDPA (sparse, dense or complex), SeDuMi MAT or CBF, plain or compressed; - is standard input
    file: PathBuf,

    /// The file to write, gzipped if its name ends in .gz; - is standard output
    #[arg(default_value = "-")]
    out: PathBuf,

    /// The format to write [default: cbf for OUT.cbf, complex-sdpa for OUT.dat-c, and otherwise sdpa]
    #[arg(long)]
    format: Option<FormatName>,
}

pub fn run(Arguments { file, out, format }: Arguments) -> Result<ExitCode> {
    let format = format::choose(format, &out);
    crate::paths::check(&[("the input", &file)], &[("the output", &out)])?;
    let (problem, reading) = io::read_problem_with_reading(file)?;
    console::warn_of(&reading);
    io::write_problem(out, &problem, format)?;
    if problem.sense() == Sense::Minimize && matches!(format, Format::Sdpa | Format::ComplexSdpa) {
        console::message("note: SDPA maximises, so the cost is negated, and with it the optimum");
    }
    Ok(ExitCode::SUCCESS)
}
