//! Two tables over one generated case of each class: the preconditioners, and each structured map
//! against the same constraints as sprs rows. `cargo bench --bench plugins -- theta` runs one class.

use fastrand::Rng;
use hubersdp::faer::Mat;
use hubersdp::maps::SparseRows;
use hubersdp::models::{Biq, Cluster, Kernel, MaxCut, RankOne, Tensor, Theta};
use hubersdp::{
    BlockMatrix, LinearConstraintMap, Preconditioner, Problem, Result, Settings, Solver, Start, precond, sprs,
};
use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
use std::time::Duration;

static HELD: AtomicUsize = AtomicUsize::new(0);
static PEAK: AtomicUsize = AtomicUsize::new(0);

struct Metered;

// SAFETY: every request goes to the system allocator unchanged.
unsafe impl GlobalAlloc for Metered {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        PEAK.fetch_max(HELD.fetch_add(layout.size(), Relaxed) + layout.size(), Relaxed);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        HELD.fetch_sub(layout.size(), Relaxed);
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Metered = Metered;

/// A short start, so that the Newton systems are what is measured.
fn settings() -> Settings {
    let mut settings = Settings::default();
    (settings.start, settings.start_iterations) = (Start::Admm, Some(50));
    settings.time_limit = Some(Duration::from_secs(30));
    settings
}

fn compare_preconditioners(problem: &Problem<impl LinearConstraintMap>) -> Result<()> {
    let all: [(&str, Box<dyn Preconditioner>); 7] = [
        ("identity", Box::new(precond::Identity)),
        ("diagonal", Box::new(precond::Diagonal::default())),
        ("scaled Gram", Box::new(precond::ScaledGram::default())),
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
    let before = HELD.load(Relaxed);
    let problem = Problem::new(problem.sense(), make()?, rhs, cost)?;
    let built = HELD.load(Relaxed);
    PEAK.store(built, Relaxed);
    let solution = Solver::new(&problem).with_settings(settings()).solve()?;
    let [map, peak] = [built, PEAK.load(Relaxed)].map(|bytes| bytes.saturating_sub(before) / 1000);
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

/// A random share of the pairs i < j, with weights between −1 and 1.
fn weighted_pairs(n: usize, density: f64, rng: &mut Rng) -> Vec<(usize, usize, f64)> {
    let pairs = (0..n).flat_map(|j| (0..j).map(move |i| (i, j)));
    pairs.filter_map(|(i, j)| (rng.f64() < density).then(|| (i, j, 2.0 * rng.f64() - 1.0))).collect()
}

fn main() -> Result<()> {
    let rng = &mut Rng::with_seed(1);
    compare("maxcut", MaxCut::new(400, &weighted_pairs(400, 0.03, rng))?.problem())?;
    let edges = weighted_pairs(150, 0.15, rng).into_iter().map(|(i, j, _)| (i, j));
    compare("theta", Theta::new(150, edges)?.problem())?;
    compare("biq", Biq::new(250, &weighted_pairs(250, 0.1, rng))?.problem())?;
    let points = Mat::from_fn(300, 4, |i, j| f64::from(i % 3 == j) + rng.f64());
    compare("cluster", Cluster::new(points.as_ref(), 3, Kernel::Linear)?.problem())?;
    let entries = (0..343).map(|at| (vec![at % 7, at / 7 % 7, at / 49], rng.f64() - 0.5));
    compare("tensor", RankOne::new(&Tensor::new(&[7; 3], entries)?)?.problem())
}
