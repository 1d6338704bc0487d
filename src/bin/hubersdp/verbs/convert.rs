//! `hubersdp convert`.

use crate::console;
use clap::Args;
use hubersdp::{Error, Result, Sense, io};
use std::io::ErrorKind;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

#[derive(Args)]
pub struct Arguments {
    /// The problem: SDPA sparse, SDPA dense or SeDuMi MAT, plain or gzipped; - is standard input
    file: PathBuf,

    /// The SDPA sparse file to write; - is standard output
    #[arg(default_value = "-")]
    out: PathBuf,
}

pub fn run(Arguments { file, out }: Arguments) -> Result<ExitCode> {
    let out = (out != Path::new("-")).then_some(out);
    out.iter().try_for_each(io::check_writable)?;
    let problem = io::read_problem(file)?;
    match out {
        Some(out) => io::write_sdpa(out, &problem)?,
        None => match io::write_sdpa_to("standard output", std::io::stdout().lock(), &problem) {
            Err(Error::Io { source, .. }) if source.kind() == ErrorKind::BrokenPipe => {}
            outcome => outcome?,
        },
    }
    if problem.sense() == Sense::Minimize {
        console::message("note: SDPA maximises, so the cost is negated, and with it the optimum");
    }
    Ok(ExitCode::SUCCESS)
}
