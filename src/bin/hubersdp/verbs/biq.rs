//! `hubersdp biq`.

use super::model::{ModelJob, ModelOptions};
use clap::{Args, ValueEnum};
use hubersdp::io::{self, BiqFormat, BiqOptions};
use hubersdp::models::Biq;
use hubersdp::{Result, Sense};
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Args)]
pub struct Arguments {
    /// The symmetric Q: Biq Mac's sparse or dense format, or OR-Library's
    file: PathBuf,

    /// The file's format [default: told from the contents]
    #[arg(long)]
    format: Option<FormatName>,

    /// Which problem of an OR-Library file, from 1 [default: 1]
    #[arg(long, value_name = "N")]
    instance: Option<usize>,

    /// Look for the greatest x'Qx, as OR-Library's problems ask
    #[arg(long, alias = "maximise")]
    maximize: bool,

    /// Also ask that every entry of X be nonnegative, which tightens the bound
    #[arg(long)]
    nonnegative: bool,

    #[command(flatten)]
    options: ModelOptions,
}

#[derive(Clone, Copy, ValueEnum)]
enum FormatName {
    /// `n entries`, then `i j q` for one triangle
    Sparse,
    /// n, then Q by rows
    Dense,
    /// The number of problems, then each as sparse
    OrLibrary,
}

pub fn run(arguments: Arguments) -> Result<ExitCode> {
    let mut job = ModelJob::prepare(arguments.options, &arguments.file)?;
    let mut options = BiqOptions::default();
    options.instance = arguments.instance;
    options.format = arguments.format.map(|name| match name {
        FormatName::Sparse => BiqFormat::Sparse,
        FormatName::Dense => BiqFormat::Dense,
        FormatName::OrLibrary => BiqFormat::OrLibrary,
    });
    let form = io::read_biq_with(arguments.file, options)?;
    let mut reading = form.reading().clone();
    if reading.format == "or-library" && !arguments.maximize {
        reading.warnings.push(
            "x'Qx is minimised, but OR-Library's problems are to be maximised; give --maximize for that"
                .into(),
        );
    }
    job.job.tell(
        &reading,
        vec![("variables", form.variables().into()), ("entries", form.entries().len().into())],
    );
    let sense = if arguments.maximize { Sense::Maximize } else { Sense::Minimize };
    let model = Biq::with_sense(sense, form.variables(), form.entries())?;
    let model = if arguments.nonnegative { model.nonnegative()? } else { model };
    let solution = job.solve(model.problem())?;
    let best = model.answer(&solution, job.seed)?;
    let extras = [("bound", best.bound.into()), ("best_value", best.value.into())];
    Ok(job.finish(&solution, &extras, best.x.into_iter().map(u8::from)))
}
