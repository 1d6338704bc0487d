//! `hubersdp biq`.

use super::model::{ModelJob, ModelOptions};
use clap::Args;
use hubersdp::models::Biq;
use hubersdp::{Result, io};
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Args)]
pub struct Arguments {
    /// A Biq Mac sparse file: `n entries`, then `i j q` for one triangle of the symmetric Q
    file: PathBuf,

    /// Also ask that every entry of X be nonnegative, which tightens the bound
    #[arg(long)]
    nonnegative: bool,

    #[command(flatten)]
    options: ModelOptions,
}

pub fn run(arguments: Arguments) -> Result<ExitCode> {
    let job = ModelJob::prepare(arguments.options)?;
    let form = io::read_biq(arguments.file)?;
    let model = Biq::new(form.variables(), form.entries())?;
    let model = if arguments.nonnegative { model.nonnegative()? } else { model };
    let solution = job.solve(model.problem())?;
    let best = model.answer(&solution, job.seed)?;
    let extras = [("bound", best.bound.into()), ("best_value", best.value.into())];
    job.finish(&solution, &extras, best.x.into_iter().map(u8::from))
}
