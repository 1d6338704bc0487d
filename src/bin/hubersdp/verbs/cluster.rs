//! `hubersdp cluster`.

use super::model::{ModelJob, ModelOptions};
use crate::input::Header;
use clap::{Args, ValueEnum};
use hubersdp::Result;
use hubersdp::io::{self, Selection};
use hubersdp::models::{Cluster, Kernel};
use std::num::NonZero;
use std::path::PathBuf;
use std::process::ExitCode;

#[derive(Args)]
pub struct Arguments {
    /// One point on each row: CSV or blank-separated, with or without a header
    table: PathBuf,

    /// The number of clusters
    #[arg(short)]
    k: usize,

    /// Use only the first N rows
    #[arg(long, value_name = "N")]
    rows: Option<NonZero<usize>>,

    /// Names, numbers from 1, or ranges, such as length,4-7 [default: the numeric columns, but for ids]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    columns: Vec<String>,

    /// What separates the cells [default: told from the contents]
    #[arg(long)]
    format: Option<FormatName>,

    #[command(flatten)]
    header: Header,

    /// Take W = exp(-distance^2 / (2 WIDTH^2)) in place of the rows' inner products
    #[arg(long, value_name = "WIDTH", allow_hyphen_values = true)]
    gaussian: Option<f64>,

    /// Also ask that every entry of X be nonnegative, which makes the bound far tighter
    #[arg(long)]
    nonnegative: bool,

    #[command(flatten)]
    model: ModelOptions,
}

#[derive(Clone, Copy, ValueEnum)]
#[repr(u8)]
enum FormatName {
    Csv = b',',
    Semicolons = b';',
    Tsv = b'\t',
    Bars = b'|',
    Blanks = b' ',
}

pub fn run(arguments: Arguments) -> Result<ExitCode> {
    let mut job = ModelJob::prepare(arguments.model, &arguments.table)?;
    let mut selection = Selection::default().with_columns(arguments.columns);
    selection.rows = arguments.rows.map(NonZero::get);
    (selection.header, selection.separator) =
        (arguments.header.choice(), arguments.format.map(|name| name as u8));
    let table = io::read_table(arguments.table, &selection)?;
    let (points, columns) = table.values().shape();
    let sizes = vec![
        ("points", points.into()),
        ("columns", columns.into()),
        ("column_names", table.column_names().into()),
    ];
    job.job.tell(table.reading(), sizes);
    let kernel = arguments.gaussian.map_or(Kernel::Linear, |width| Kernel::Gaussian { width });
    let model = Cluster::new(table.values(), arguments.k, kernel)?;
    let model = if arguments.nonnegative { model.nonnegative()? } else { model };
    let solution = job.solve(model.problem())?;
    let partition = model.answer(&solution, job.seed)?;
    let mut sizes = vec![0_usize; arguments.k];
    partition.labels.iter().for_each(|&label| sizes[label] += 1);
    let extras = [
        ("bound", partition.bound.into()),
        ("best_value", partition.value.into()),
        ("sum_of_squares", partition.sum_of_squares.into()),
        ("cluster_sizes", sizes.into()),
    ];
    Ok(job.finish(&solution, &extras, partition.labels.iter().map(|label| label + 1)))
}
