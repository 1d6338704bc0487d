//! Presolve: a stack of transforms, each of which rewrites a problem, carries a point in, and lifts a point
//! or a ray out. Nothing here is trusted, since what is lifted is judged on the user's data.
//!
//! A new transform is a file here, and a line in [`Presolved::complete`] or, if it serves one engine alone, in the plan.

mod chordal;
mod completion;
mod dual_form;
mod embed;
mod equilibrate;
mod fold;
mod listing;
mod reduce;
mod regroup;
mod semidefinite_rows;
mod split_blocks;
mod squares;
mod stack;
mod symmetry;
#[cfg(test)]
mod tests;

pub use chordal::rewrite as chordal;
pub use embed::rewrite as embed;
pub use equilibrate::Guess;
pub use semidefinite_rows::rewrite as semidefinite_rows;
pub use stack::{Layer, Stack};
pub use symmetry::rewrite as symmetry;

use crate::cone::BlockMatrix;
use crate::linalg::Real;
use crate::operator::{Cost, LinearConstraintMap};
use crate::problem::{Data, Point, Units};
use std::cell::OnceCell;

/// The way between a problem and a rewritten form with the same b, y and objectives. It keeps factors as factors.
trait Transform<T: Real>: Send + Sync {
    /// A point of the problem, as one of the rewritten form.
    fn carry_in(&self, point: &Point<T>) -> Point<T>;

    /// The other way, which takes solutions to solutions and sums to sums.
    fn lift(&self, point: &Point<T>) -> Point<T>;
}

/// A point written out. A ray is one of the problem with b and C set to zero.
struct Triple<T> {
    x: BlockMatrix<T>,
    y: Vec<T>,
    z: BlockMatrix<T>,
}

/// What is being lifted.
#[derive(Clone, Copy)]
struct Lift {
    is_ray: bool,
    /// The share of its diagonal by which a matrix may be left outside its cone.
    accuracy: f64,
    /// For X and for Z, if it is freed and strictly feasible: how far inside its cone it must be to show that.
    strict_depths: [Option<f64>; 2],
}

/// The way between a problem and a form with other rows.
trait Restatement<T: Real>: Send + Sync {
    /// X and Z of the restated problem. Its y follows from Z.
    fn carry_in(&self, point: Triple<T>) -> [BlockMatrix<T>; 2];

    fn lift(&self, point: Triple<T>, lift: Lift) -> Triple<T>;
}

/// A restated problem is a minimisation.
struct Restated<T: Real> {
    way: Box<dyn Restatement<T>>,
    b: Vec<T>,
    /// What its objectives lack of those before it, or of their negatives if it is their dual.
    offset: f64,
    is_dual: bool,
    /// Whether a face has freed X of some of a matrix's cone, and Z.
    is_freed: [bool; 2],
}

enum Way<T: Real> {
    SameRows(Box<dyn Transform<T>>),
    Restated(Restated<T>),
}

/// What a transform makes of a problem.
struct Rewritten<'p, T: Real> {
    map: Box<dyn LinearConstraintMap<T> + Send + 'p>,
    cost: Cost<T>,
    way: Way<T>,
    /// What it did, for the report.
    notes: Vec<String>,
}

/// What a whole solve of a problem is expected to cost. Above the given bar it may be only a lower bound.
pub type Appraisal<'a, T> = &'a (dyn Fn(&Data<'_, T>, f64) -> f64 + Sync);

/// What a transform is given.
struct Input<'i, 'p, T: Real> {
    /// As the transforms before it have left the problem.
    data: Data<'i, T>,
    /// The user's map, and the units of the user's problem, while no transform has replaced them.
    original: Option<(&'p dyn LinearConstraintMap<T>, &'i Units)>,
    /// Otherwise the units of `data`, once a pass has asked for them.
    units: &'i OnceCell<Units>,
    guess: Guess,
    appraise: Appraisal<'i, T>,
}

impl<T: Real> Input<'_, '_, T> {
    fn units(&self) -> &Units {
        self.original.map_or_else(|| self.units.get_or_init(|| Units::new(&self.data)), |(_, units)| units)
    }
}

/// Gives `None` where there is nothing to gain.
type Pass<T> = for<'p> fn(&Input<'_, 'p, T>) -> Option<Layer<'p, T>>;

/// How much of a problem may change. Each allows all that those before it do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Scope {
    Numbers,
    Blocks,
    Rows,
}

/// The passes before this one do not look at b. One that restates the problem holds b all the same.
const FIRST_WITH_RHS: usize = 3;

/// The passes before this one do not look at the guess.
const FIRST_WITH_GUESS: usize = 4;

/// The transforms that have been applied, the user's problem first. They are kept from one solve to the next.
pub struct Presolved<'p, T: Real> {
    /// With the pass that made each.
    layers: Vec<(usize, Layer<'p, T>)>,
    passes_done: usize,
    choices: (Scope, Guess),
}

impl<T: Real> Default for Presolved<'_, T> {
    fn default() -> Self {
        Self { layers: Vec::new(), passes_done: 0, choices: (Scope::Rows, Guess::First) }
    }
}

impl<'p, T: Real> Presolved<'p, T> {
    /// Runs the passes that have not run for these choices. `original` are the map and the units of `user`.
    pub fn complete(
        &mut self,
        user: &Data<'_, T>,
        original: (&'p dyn LinearConstraintMap<T>, &Units),
        (scope, guess): (Scope, Guess),
        appraise: Appraisal<'_, T>,
    ) {
        let passes: [(Scope, Pass<T>); 5] = [
            (Scope::Rows, fold::rewrite),
            (Scope::Rows, squares::rewrite),
            (Scope::Blocks, split_blocks::rewrite),
            (Scope::Rows, dual_form::cheaper_form),
            (Scope::Numbers, equilibrate::rewrite),
        ];
        let (old_scope, old_guess) = std::mem::replace(&mut self.choices, (scope, guess));
        let changed = passes.iter().position(|pass| (pass.0 <= scope) != (pass.0 <= old_scope));
        changed
            .into_iter()
            .chain((old_guess != guess).then_some(FIRST_WITH_GUESS))
            .for_each(|pass| self.forget(pass));
        let mut units = OnceCell::new();
        for (pass, (needed, rewrite)) in passes.into_iter().enumerate().skip(self.passes_done) {
            let (data, original) =
                (self.stack(*user, 0.0).data(), self.layers.is_empty().then_some(original));
            let layer = (needed <= scope)
                .then(|| rewrite(&Input { data, original, units: &units, guess, appraise }))
                .flatten();
            if let Some(layer) = layer {
                self.layers.push((pass, layer));
                units.take();
            }
        }
        self.passes_done = passes.len();
    }

    /// Drops the work of this pass and the later ones.
    fn forget(&mut self, pass: usize) {
        self.layers.retain(|layer| layer.0 < pass);
        self.passes_done = self.passes_done.min(pass);
    }

    /// Drops what depends on b.
    pub fn forget_rhs(&mut self) {
        let restating = self.layers.iter().find(|layer| layer.1.is_restated());
        self.forget(restating.map_or(FIRST_WITH_RHS, |layer| layer.0.min(FIRST_WITH_RHS)));
    }

    /// Whether the guess has changed anything.
    pub fn rests_on_guess(&self) -> bool {
        self.layers.last().is_some_and(|layer| layer.0 >= FIRST_WITH_GUESS)
    }

    /// Over the problem that it was made for, to lift points that are to meet `tolerance`.
    pub fn stack<'s>(&'s self, user: Data<'s, T>, tolerance: f64) -> Stack<'s, T> {
        self.layers.iter().fold(Stack::new(user, tolerance), |stack, layer| stack.with(&layer.1))
    }
}
