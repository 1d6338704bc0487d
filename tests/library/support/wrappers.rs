//! Plug-ins and settings that steer the solver onto a chosen route.

use hubersdp::scheme::{BlockWeights, Kernel};
use hubersdp::{
    BlocksMut, BlocksRef, Cone, Factor, LinearConstraintMap, Phase, Scheme, Settings, Start, Workspace,
};

/// A map with the four required methods alone.
pub struct Minimal<M>(pub M);

impl<M: LinearConstraintMap> LinearConstraintMap for Minimal<M> {
    fn cone(&self) -> &Cone {
        self.0.cone()
    }

    fn rows(&self) -> usize {
        self.0.rows()
    }

    fn apply(&self, x: BlocksRef<'_>, out: &mut [f64]) {
        self.0.apply(x, out);
    }

    fn add_adjoint(&self, y: &[f64], out: BlocksMut<'_>) {
        self.0.add_adjoint(y, out);
    }
}

/// A map with its thin-factor methods too, which says nothing else of its rows.
pub struct Unlisted<M>(pub M);

impl<M: LinearConstraintMap> LinearConstraintMap for Unlisted<M> {
    fn cone(&self) -> &Cone {
        self.0.cone()
    }

    fn rows(&self) -> usize {
        self.0.rows()
    }

    fn apply(&self, x: BlocksRef<'_>, out: &mut [f64]) {
        self.0.apply(x, out);
    }

    fn add_adjoint(&self, y: &[f64], out: BlocksMut<'_>) {
        self.0.add_adjoint(y, out);
    }

    fn apply_factors(&self, u: &[Factor], v: &[Factor], out: &mut [f64], workspace: &mut Workspace) {
        self.0.apply_factors(u, v, out, workspace);
    }

    fn add_adjoint_times(&self, y: &[f64], u: &[Factor], out: &mut [Factor], workspace: &mut Workspace) {
        self.0.add_adjoint_times(y, u, out, workspace);
    }
}

/// A scheme that is always chosen unless it declines, and is then reported as "forced".
pub struct Forced<S>(pub S);

impl<S: Scheme> Scheme for Forced<S> {
    fn name(&self) -> &str {
        "forced"
    }

    fn cost(&self, weights: &BlockWeights<'_>) -> Option<f64> {
        self.0.cost(weights).map(|_| 0.0)
    }

    fn prepare<'a>(&self, weights: BlockWeights<'a>) -> Box<dyn Kernel + 'a> {
        self.0.prepare(weights)
    }
}

/// Settings under which each phase has work to do, with that phase.
pub fn every_route() -> Vec<(Phase, Settings)> {
    let from = |start| Settings::default().with_start(start);
    vec![
        (Phase::Admm, from(Start::Admm)),
        (Phase::Factored, from(Start::Factored)),
        (Phase::Interior, from(Start::Interior)),
        (Phase::Newton, short_start(Settings::default())),
        (Phase::Newton, short_start(Settings::paper())),
    ]
}

/// `settings` with a start so short that Newton's method has to do the work.
pub fn short_start(mut settings: Settings) -> Settings {
    settings.start = Start::Admm;
    settings.start_iterations = Some(5);
    settings
}
