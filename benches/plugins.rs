//! Two tables over one generated case of each class: the preconditioners, and each structured map
//! against the same constraints as sprs rows. `cargo bench --bench plugins -- theta` runs one class.

mod support;

use hubersdp::maps::SparseRows;
use hubersdp::{
    BlockMatrix, LinearConstraintMap, Preconditioner, Problem, Result, Settings, Solver, Start, precond, sprs,
};
use std::time::Duration;
use support::{heap, instances};

#[global_allocator]
static ALLOCATOR: heap::Metered = heap::Metered;

/// A short start, so that the Newton systems are what is measured.
fn settings() -> Settings {
    let mut settings = Settings::default();
    (settings.start, settings.start_iterations) = (Start::Admm, Some(50));
    settings.time_limit = Some(Duration::from_secs(30));
    settings
}

fn compare_preconditioners(problem: &Problem<impl LinearConstraintMap>) -> Result<()> {
    let all: [(&str, Box<dyn Preconditioner>); 8] = [
        ("identity", Box::new(precond::Identity)),
        ("diagonal", Box::new(precond::Diagonal::default())),
        ("scaled Gram", Box::new(precond::ScaledGram::default())),
        ("weighted Gram", Box::new(precond::WeightedGram::default())),
        ("low-rank", Box::new(precond::LowRank::default())),
        ("approximate", Box::new(precond::Assembled::approximate())),
        ("exact", Box::new(precond::Assembled::exact())),
        ("automatic", Box::new(precond::Automatic::default())),
    ];
    println!("  {:<16}{:>8}{:>10}{:>10}  status", "preconditioner", "Newton", "CG", "seconds");
    for (name, preconditioner) in all {
        let solution =
            Solver::new(problem).with_settings(settings()).with_preconditioner(preconditioner).solve()?;
        let report = solution.report();
        let (newton, cg, seconds) = (report.newton_iterations, report.cg_iterations, report.seconds);
        println!(
            "  {name:<16}{newton:>8}{cg:>10}{seconds:>10.3}  {:?} {}",
            report.status,
            report.warnings.join("; ")
        );
    }
    Ok(())
}

/// Row i is A\*eᵢ.
fn as_sprs_rows(map: &impl LinearConstraintMap) -> Result<SparseRows> {
    let mut entries = sprs::TriMat::new((map.rows(), map.cone().stored()));
    for row in 0..map.rows() {
        let (mut unit, mut matrix) = (vec![0.0; map.rows()], BlockMatrix::zeros(map.cone()));
        unit[row] = 1.0;
        map.add_adjoint(&unit, matrix.view_mut());
        let nonzero = matrix.iter().enumerate().filter(|(_, value)| **value != 0.0);
        nonzero.for_each(|(column, &value)| entries.add_triplet(row, column, value));
    }
    SparseRows::from_sprs(map.cone(), entries.to_csr::<usize>().view())
}

/// Solves `problem` with the map that `make` gives, and counts that map's memory too.
fn measure_map<M: LinearConstraintMap>(
    name: &str,
    problem: &Problem<impl LinearConstraintMap>,
    make: impl FnOnce() -> Result<M>,
) -> Result<()> {
    let (rhs, cost) = (problem.rhs().to_vec(), problem.cost().clone());
    let before = heap::held();
    let problem = Problem::new(problem.sense(), make()?, rhs, cost)?;
    let built = heap::held();
    let (solution, peak) = heap::peak_during(|| Solver::new(&problem).with_settings(settings()).solve());
    let solution = solution?;
    let [map, peak] = [built, peak].map(|bytes| bytes.saturating_sub(before) / 1000);
    println!("  {name:<16}{map:>8}{peak:>10}{:>10.3}  {:?}", solution.report().seconds, solution.status());
    Ok(())
}

fn compare(class: &str, problem: &Problem<impl LinearConstraintMap + Clone>) -> Result<()> {
    let wanted: Vec<String> = std::env::args().skip(1).filter(|word| !word.starts_with('-')).collect();
    if !wanted.is_empty() && !wanted.iter().any(|word| word == class) {
        return Ok(());
    }
    println!("\n{class}: {}, {} rows", problem.map().cone(), problem.map().rows());
    compare_preconditioners(problem)?;
    println!("\n  {:<16}{:>8}{:>10}{:>10}  status", "map", "map kB", "peak kB", "seconds");
    measure_map("structured", problem, || Ok(problem.map().clone()))?;
    measure_map("sprs rows", problem, || as_sprs_rows(problem.map()))
}

fn main() -> Result<()> {
    compare("maxcut", &instances::max_cut(400, 2400)?)?;
    compare("theta", &instances::theta(150, 1700)?)?;
    compare("biq", &instances::biq(250)?)?;
    compare("cluster", &instances::cluster(300)?)?;
    compare("tensor", &instances::tensor(7)?)?;
    compare("bounded", &instances::overlapping_groups(60)?)
}
