//! `hubersdp maxcut`.

use super::model::{ModelJob, ModelOptions};
use crate::input::{GraphInput, vertex_lines};
use clap::Args;
use hubersdp::Result;
use hubersdp::models::MaxCut;
use std::process::ExitCode;

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    input: GraphInput,

    #[command(flatten)]
    options: ModelOptions,
}

pub fn run(arguments: Arguments) -> Result<ExitCode> {
    let mut job = ModelJob::prepare(arguments.options, &arguments.input.graph)?;
    let graph = arguments.input.read(&mut job.job, false)?;
    let model = MaxCut::new(graph.vertices(), graph.edges())?;
    let solution = job.solve(model.problem())?;
    let cut = model.answer(&solution, job.seed)?;
    let extras = [("bound", cut.bound.into()), ("cut", cut.weight.into())];
    Ok(job.finish(&solution, &extras, vertex_lines(&graph, cut.sides)))
}
