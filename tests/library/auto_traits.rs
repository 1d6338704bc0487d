//! A private field could take these promises away unnoticed.

use hubersdp::{Checkpoint, Error, Problem, Settings, SharedMap, Solution, Solver, models};

#[test]
fn the_main_types_cross_threads() {
    fn data<T: Clone + Send + Sync + 'static>() {}
    fn error<T: std::error::Error + Send + Sync + 'static>() {}
    fn movable<T: Send>() {}
    data::<(Problem<SharedMap>, Settings, Solution, Checkpoint)>();
    data::<(models::MaxCut, models::Theta, models::Biq, models::Cluster, models::RankOne)>();
    error::<Error>();
    movable::<Solver<'_, SharedMap>>();
}
