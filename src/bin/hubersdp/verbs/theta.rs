//! `hubersdp theta`.

use super::model::{ModelJob, ModelOptions};
use crate::input::{GraphInput, vertex_lines};
use clap::Args;
use hubersdp::Result;
use hubersdp::models::Theta;
use std::process::ExitCode;

#[derive(Args)]
pub struct Arguments {
    #[command(flatten)]
    input: GraphInput,

    /// Take the complement of the graph, so that the stable set is a clique of the graph given
    #[arg(long)]
    complement: bool,

    /// Also ask that every entry of X be nonnegative, which gives Schrijver's theta+
    #[arg(long)]
    nonnegative: bool,

    #[command(flatten)]
    options: ModelOptions,
}

pub fn run(arguments: Arguments) -> Result<ExitCode> {
    let mut job = ModelJob::prepare(arguments.options, &arguments.input.graph)?;
    let graph = arguments.input.read(&mut job.job, true)?;
    let (n, edges) = (graph.vertices(), graph.edges().iter().map(|&(i, j, _)| (i, j)));
    let model = if arguments.complement { Theta::of_complement(n, edges) } else { Theta::new(n, edges) }?;
    let model = if arguments.nonnegative { model.nonnegative()? } else { model };
    let solution = job.solve(model.problem())?;
    let set = model.answer(&solution, job.seed)?;
    let extras = [("bound", set.bound.into()), ("stable_set_size", set.vertices.len().into())];
    Ok(job.finish(
        &solution,
        &extras,
        vertex_lines(&graph, (0..n).map(|i| set.vertices.binary_search(&i).is_ok())),
    ))
}
