//! `hubersdp maxcut`.

use super::model::{ModelJob, ModelOptions};
use clap::Args;
use hubersdp::models::MaxCut;
use hubersdp::{Result, io};
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Args)]
pub struct Arguments {
    /// A Gset or DIMACS graph, or a list of edges `i j [weight]`
    graph: PathBuf,

    #[command(flatten)]
    options: ModelOptions,
}

pub fn run(arguments: Arguments) -> Result<ExitCode> {
    let job = ModelJob::prepare(arguments.options)?;
    let graph = io::read_graph(arguments.graph)?;
    let model = MaxCut::new(graph.vertices(), graph.edges())?;
    let solution = job.solve(model.problem())?;
    let cut = model.answer(&solution, job.seed)?;
    let extras = [("bound", cut.bound.into()), ("cut", cut.weight.into())];
    job.finish(&solution, &extras, cut.sides.into_iter().map(u8::from))
}
