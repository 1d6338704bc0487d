//! The CG loop does not allocate.

use crate::support::graphs::Graph;
use crate::support::planted::Planted;
use crate::support::random::Rows;
use crate::support::wrappers::{Forced, Minimal, short_start};
use fastrand::Rng;
use hubersdp::precond::{self, SchurView};
use hubersdp::scheme::{Dense, HighRank, LowRank};
use hubersdp::{
    Block, Cone, LinearConstraintMap, Method, PaperParameters, Preconditioner, Problem, Settings, Solver,
};
use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

thread_local! {
    /// By thread, since other tests run meanwhile.
    static ALLOCATIONS: Cell<usize> = const { Cell::new(0) };
}

struct Counting;

// SAFETY: every request goes to the system allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        ALLOCATIONS.set(ALLOCATIONS.get() + 1);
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
