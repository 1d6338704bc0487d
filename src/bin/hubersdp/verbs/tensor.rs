//! `hubersdp tensor`.

use super::model::{ModelJob, ModelOptions};
use clap::Args;
use hubersdp::models::RankOne;
use hubersdp::{Result, io};
use std::path::PathBuf;
use std::process::ExitCode;

/// The bound trails the solver's errors by a factor that grows with the problem.
const PROOF_TOLERANCE: f64 = 1e-4;

#[derive(Args)]
pub struct Arguments {
    /// A FROSTT .tns file: on each line an entry's indices, from 1, and its value
    file: PathBuf,

    #[command(flatten)]
    model: ModelOptions,
}

pub fn run(arguments: Arguments) -> Result<ExitCode> {
    let mut job = ModelJob::prepare(arguments.model, &arguments.file)?;
    let (tensor, mut reading) = (io::read_tensor(arguments.file)?, io::Reading::default());
    reading.format = "frostt";
    job.job
        .tell(&reading, vec![("shape", tensor.shape().into()), ("entries", tensor.entries().count().into())]);
    let model = RankOne::new(&tensor)?;
    let solution = job.solve(model.problem())?;
    let best = model.answer(&solution, job.seed)?;
    let extras = [
        ("symmetric", model.is_symmetric().into()),
        ("lambda", best.lambda.into()),
        ("bound", best.bound.into()),
        ("proven_optimal", best.is_proven_optimal(PROOF_TOLERANCE).into()),
    ];
    let line = |numbers: &[f64]| numbers.iter().map(|x| format!("{x:e}")).collect::<Vec<_>>().join(" ");
    let vectors = best.vectors.iter().map(|vector| line(vector));
    Ok(job.finish(&solution, &extras, std::iter::once(line(&[best.lambda])).chain(vectors)))
}
