//! The CG loop does not allocate, and a solve of low rank makes no n×n matrix.

use crate::support::graphs::Graph;
use crate::support::low_rank::Sparse;
use crate::support::planted::Planted;
use crate::support::random::Rows;
use crate::support::wrappers::{Forced, Minimal, short_start};
use fastrand::Rng;
use hubersdp::precond::{self, SchurView};
use hubersdp::scheme::{Dense, HighRank, LowRank};
use hubersdp::{
    Block, Cone, LinearConstraintMap, Method, PaperParameters, Preconditioner, Problem, Settings, Solution,
    Solver, Status, io, models,
};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    /// By thread, since other tests run meanwhile.
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
    static LARGEST: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: every request goes to the system allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
        LARGEST.set(LARGEST.get().max(layout.size()));
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

/// From one application to the next is one whole CG iteration. A step's first may size scratch space.
struct Watcher {
    inner: Box<dyn Preconditioner>,
    since_refresh: usize,
    last_count: usize,
    iterations_watched: usize,
    allocations: usize,
}

impl Watcher {
    fn new(inner: impl Preconditioner + 'static) -> Self {
        Self {
            inner: Box::new(inner),
            since_refresh: 0,
            last_count: 0,
            iterations_watched: 0,
            allocations: 0,
        }
    }
}

impl Preconditioner for Watcher {
    fn refresh(&mut self, schur: &SchurView<'_>) -> hubersdp::Result<()> {
        self.since_refresh = 0;
        self.inner.refresh(schur)
    }

    fn apply(&mut self, schur: &SchurView<'_>, residual: &[f64], out: &mut [f64]) {
        if self.since_refresh >= 2 {
            self.iterations_watched += 1;
            self.allocations += ALLOCATIONS.get() - self.last_count;
        }
        self.since_refresh += 1;
        self.last_count = ALLOCATIONS.get();
        self.inner.apply(schur, residual, out);
    }
}

fn check(problem: &Problem<impl LinearConstraintMap>) {
    let (mut settings, mut parameters) = (short_start(Settings::paper()), PaperParameters::default());
    // Accurate solves, so that even a strong preconditioner takes several iterations.
    parameters.eta_hat = 1e-8;
    (settings.method, settings.newton_iterations) = (Method::Paper(parameters), 3);
    let solver = |watcher| Solver::new(problem).with_settings(settings.clone()).with_preconditioner(watcher);
    let diagonal = || solver(Watcher::new(precond::Diagonal::default()));
    let mut routes = vec![
        ("the low-rank scheme", diagonal().with_scheme(Forced(LowRank))),
        ("the high-rank scheme", diagonal().with_scheme(Forced(HighRank))),
        ("the dense scheme", diagonal().with_scheme(Forced(Dense))),
        ("the scaled Gram preconditioner", solver(Watcher::new(precond::ScaledGram::default()))),
        ("the low-rank preconditioner", solver(Watcher::new(precond::LowRank::default()))),
    ];
    if problem.map().list_rows().is_some() {
        routes
            .push(("the assembled preconditioner", solver(Watcher::new(precond::Assembled::approximate()))));
    }
    rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(|| {
        for (route, mut solver) in routes {
            solver.solve().unwrap();
            let watcher = solver.preconditioner();
            assert!(
                watcher.iterations_watched > 0 && watcher.last_count > 0,
                "nothing was counted with {route}"
            );
            assert_eq!(watcher.allocations, 0, "in {} iterations with {route}", watcher.iterations_watched);
        }
    });
}

fn random_graph(order: usize, density: f64) -> Graph {
    let mut rng = Rng::with_seed(1);
    Graph::from_fn(order, |_, _| rng.f64() < density)
}

fn mixed_rows() -> Rows {
    Rows::new(
        &Cone::new([Block::Psd(30), Block::Nonnegative(8), Block::Psd(6)]),
        30,
        6,
        2,
        &mut Rng::with_seed(1),
    )
}

#[test]
fn with_structured_maps() {
    check(&random_graph(90, 0.1).max_cut());
    check(&random_graph(30, 0.1).theta());
    check(&random_graph(30, 0.8).theta());
}

#[test]
fn with_sparse_and_low_rank_rows() {
    check(&Planted::new(mixed_rows().map(), &[(3, 27), (4, 4), (2, 4)], 1).problem);
}

#[test]
fn with_the_default_methods_of_a_map() {
    check(&Planted::new(Minimal(mixed_rows().map()), &[(3, 27), (4, 4), (2, 4)], 1).problem);
}

#[test]
fn with_rank_one_rows_and_combinators() {
    use hubersdp::maps::{BlockSum, Diagonal, RankOneRows, ScaledRows};
    let mut rng = Rng::with_seed(1);
    let vectors = hubersdp::faer::Mat::from_fn(12, 30, |_, _| rng.f64() - 0.5);
    let scaled = ScaledRows::new(RankOneRows::new(vectors.as_ref()).unwrap(), vec![-2.0; 30]).unwrap();
    check(&Planted::new(BlockSum::new(scaled, Diagonal::new(30)).unwrap(), &[(3, 9), (3, 27)], 1).problem);
}

/// A byte for each entry is more than the 2048² numbers that a solve may form.
const ORDER: usize = 6000;

/// Runs `body` on one thread, and asserts that nothing it allocates would hold a byte for each entry of a matrix.
fn assert_thin(body: impl FnOnce() + Send) {
    rayon::ThreadPoolBuilder::new().num_threads(1).build().unwrap().install(|| {
        // faer reserves a buffer for each thread on first use, whose size follows the processor's caches.
        let square = hubersdp::faer::Mat::<f64>::ones(256, 256);
        assert_eq!((&square * &square)[(0, 0)], 256.0);
        LARGEST.set(0);
        body();
        assert!((8 * ORDER..ORDER * ORDER).contains(&LARGEST.get()), "{} bytes at once", LARGEST.get());
    });
}

/// Solves with checkpoints, resumes from one, and writes, reads, checks and begins from the solution.
fn solve_and_keep(problem: &Problem<impl LinearConstraintMap>) -> Solution {
    let folder = tempfile::tempdir().unwrap();
    let [state, file] = ["state", "solution"].map(|name| folder.path().join(name));
    let mut solver = Solver::new(problem)
        .with_checkpoints(std::time::Duration::ZERO, |at| io::write_checkpoint(&state, at));
    assert_eq!(solver.solve().unwrap().status(), Status::Solved);
    let solution = Solver::new(problem).resume(io::read_checkpoint(&state).unwrap()).solve().unwrap();
    io::write_factored_solution(&file, problem, &solution).unwrap();
    let read = io::read_solution(&file, problem).unwrap();
    assert!(problem.evaluate(read.clone()).unwrap().errors.worst() <= 1e-6);
    let again = Solver::new(problem).warm_start(read).solve().unwrap();
    assert_eq!((again.status(), again.report().start_iterations), (Status::Solved, 0));
    solution
}

#[test]
fn a_users_map_of_low_rank_makes_no_whole_matrix() {
    let rng = &mut Rng::with_seed(5);
    for sparse in
        [Sparse::completion(ORDER / 2, rng), Sparse::rotations(ORDER / 2, 2, rng), Sparse::mixed(ORDER, rng)]
    {
        assert_thin(|| {
            let solution = solve_and_keep(&sparse.unlisted());
            assert_eq!(solution.report().certificate, hubersdp::Certificate::Probabilistic);
            let found = solution.objective();
            assert!(
                (found - sparse.optimum).abs() < 1e-4 * sparse.optimum.abs(),
                "{found} for {}",
                sparse.optimum
            );
        });
    }
}

#[test]
fn nor_does_a_cut_with_its_bound() {
    let edges: Vec<_> = (0..ORDER).flat_map(|i| [1, 45].map(|step| (i, (i + step) % ORDER, 1.0))).collect();
    assert_thin(|| {
        // Odd steps around an even ring leave the graph bipartite.
        let model = models::MaxCut::new(ORDER, &edges).unwrap();
        let cut = model.answer(&solve_and_keep(model.problem()), 0).unwrap();
        assert!(
            cut.weight == edges.len() as f64 && cut.bound < cut.weight + 0.1,
            "{} of {}",
            cut.weight,
            cut.bound
        );
    });
}
