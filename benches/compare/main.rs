//! Races the program against CSDP, SDPA, DSDP and SCS on the same SDPA files.

mod cases;
mod process;
mod profile;
mod solvers;
#[path = "../support/mod.rs"]
mod support;
mod table;
mod verdict;

use clap::Parser;
use solvers::Solver;
use std::fs;
use std::path::PathBuf;
use std::process::ExitCode;
use std::time::Duration;
use verdict::Race;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Races hubersdp against CSDP, SDPA, DSDP and SCS at a tolerance of 1e-6.
#[derive(Parser)]
#[command(after_help = "SCS runs under the interpreter that $PYTHON names, by default python3.")]
struct Arguments {
    /// A folder of .dat-s files [default: generated instances]
    folder: Option<PathBuf>,

    /// The time allowed for each run
    #[arg(long, value_name = "SECONDS", default_value = "20", value_parser = parse_seconds)]
    limit: Duration,

    /// Where to write compare.md and profile.svg
    #[arg(long, value_name = "DIR", default_value = "target/compare")]
    out: PathBuf,

    /// Tiny instances, to check that the benchmark works
    #[arg(long, conflicts_with = "folder")]
    quick: bool,

    /// Passed by `cargo bench`
    #[arg(long, hide = true)]
    bench: bool,
}

fn parse_seconds(text: &str) -> std::result::Result<Duration, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (1e-3..=1e9).contains(seconds));
    seconds.map(Duration::from_secs_f64).ok_or("expected a positive number of seconds")
}

fn installed_solvers() -> Vec<Solver> {
    let (present, absent): (Vec<_>, _) = Solver::ALL.into_iter().partition(|solver| solver.is_installed());
    for solver in absent {
        eprintln!("Skipping {}. To install it: {}", solver.name(), solver.how_to_install());
    }
    present
}

fn compare(arguments: &Arguments) -> Result<()> {
    let Arguments { limit, out, .. } = arguments;
    let scratch = tempfile::tempdir()?;
    let cases = match &arguments.folder {
        Some(folder) => cases::in_folder(folder)?,
        // `cargo test --benches` passes no `--bench`.
        None => cases::generate(scratch.path(), arguments.quick || !arguments.bench)?,
    };
    fs::create_dir_all(out).map_err(|error| format!("{}: {error}", out.display()))?;

    let (solvers, mut races) = (installed_solvers(), Vec::new());
    let mut lines = vec![table::header(&solvers)];
    println!("{}", lines[0]);
    for case in &cases {
        let runs: Result<Vec<_>> = solvers.iter().map(|solver| solver.run(&case.path, *limit)).collect();
        let race = Race::judge(&runs?);
        let line = table::row(case, &race);
        println!("{line}");
        lines.push(line);
        races.push(race);
    }
    let footer = table::footer(&solvers, &races, *limit);
    println!("{footer}");

    let (table, plot) = (out.join("compare.md"), out.join("profile.svg"));
    fs::write(&table, format!("{}\n{footer}\n", lines.join("\n")))?;
    profile::draw(&plot, &solvers, &races)?;
    eprintln!("\nWrote {} and {}", table.display(), plot.display());
    Ok(())
}

fn main() -> ExitCode {
    let outcome = compare(&Arguments::parse()).inspect_err(|error| eprintln!("error: {error}"));
    if outcome.is_ok() { ExitCode::SUCCESS } else { ExitCode::FAILURE }
}
