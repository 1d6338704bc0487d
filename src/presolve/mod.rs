//! Presolve: a stack of transforms, each of which rewrites a problem, carries a point in, and lifts a point
//! or a ray out. Nothing here is trusted, since what is lifted is judged on the user's data.
//!
//! A new transform is a file here, and a line in [`Presolved::complete`].

mod equilibrate;
mod merge_pairs;
mod regroup;
mod split_blocks;
#[cfg(test)]
mod tests;

pub use equilibrate::Guess;

use crate::linalg::Real;
use crate::operator::analysis::{Analysis, Constraints};
use crate::operator::{Cost, LinearConstraintMap};
use crate::problem::{Data, Point, Primal, Ray, Units};
use std::borrow::Cow;

/// The way between a problem and its rewritten form.
trait Transform<T: Real>: Send + Sync {
    /// A point of the problem, as one of the rewritten form.
    fn carry_in(&self, point: &Point<T>) -> Point<T>;

    /// The other way, which takes solutions to solutions.
    fn lift(&self, point: &Point<T>) -> Point<T>;

    /// The default is right for a transform that keeps the rows, and whose lift takes sums to sums.
    fn lift_ray(&self, ray: Ray<T>) -> Ray<T> {
        let Ray::Direction(x) = ray else { return ray };
        match self.lift(&Point { x: Primal::Dense(x), y: Vec::new(), z: None }).x {
            Primal::Dense(x) => Ray::Direction(x),
            Primal::Factored(_) => unreachable!("a whole matrix lifts to a whole matrix"),
        }
    }
}

/// What a transform makes of a problem. b stays as it is.
struct Rewritten<'p, T: Real> {
    map: Box<dyn LinearConstraintMap<T> + Send + 'p>,
    cost: Cost<T>,
    transform: Box<dyn Transform<T>>,
}

/// What a transform is given.
struct Input<'i, 'p, T: Real> {
    /// As the transforms before it have left the problem.
    data: Data<'i, T>,
    /// The user's map, and the units of the user's problem, while no transform has replaced them.
    original: Option<(&'p dyn LinearConstraintMap<T>, &'i Units)>,
    guess: Guess,
}

/// Gives `None` where there is nothing to gain.
type Pass<T> = for<'p> fn(&Input<'_, 'p, T>) -> Option<Rewritten<'p, T>>;

/// The passes before this one look at neither b nor the guess.
const FIRST_NUMERIC_PASS: usize = 2;

struct Layer<'p, T: Real> {
    pass: usize,
    rewritten: Rewritten<'p, T>,
    analysis: Analysis<T>,
}

/// The transforms that have been applied, the user's problem first. They are kept from one solve to the next.
pub struct Presolved<'p, T: Real> {
    layers: Vec<Layer<'p, T>>,
    passes_done: usize,
    guess: Guess,
}

impl<T: Real> Default for Presolved<'_, T> {
    fn default() -> Self {
        Self { layers: Vec::new(), passes_done: 0, guess: Guess::First }
    }
}

impl<'p, T: Real> Presolved<'p, T> {
    /// Runs the passes that have not run for this `guess`, but only those on numbers if it `keeps_blocks`.
    /// `map` and `units` are those of `user`.
    pub fn complete(
        &mut self,
        user: &Data<'_, T>,
        map: &'p dyn LinearConstraintMap<T>,
        units: &Units,
        guess: Guess,
        keeps_blocks: bool,
    ) {
        let passes: [Pass<T>; 3] = [split_blocks::rewrite, merge_pairs::rewrite, equilibrate::rewrite];
        if std::mem::replace(&mut self.guess, guess) != guess {
            self.forget_rhs();
        }
        let first = self.passes_done.max(if keeps_blocks { FIRST_NUMERIC_PASS } else { 0 });
        for (pass, rewrite) in passes.into_iter().enumerate().skip(first) {
            let original = self.layers.is_empty().then_some((map, units));
            if let Some(rewritten) = rewrite(&Input { data: self.data(user), original, guess })
                && let Ok(analysis) = Analysis::new(&*rewritten.map)
            {
                self.layers.push(Layer { pass, rewritten, analysis });
            }
        }
        self.passes_done = passes.len();
    }

    /// Drops what depends on b.
    pub fn forget_rhs(&mut self) {
        self.layers.retain(|layer| layer.pass < FIRST_NUMERIC_PASS);
        self.passes_done = self.passes_done.min(FIRST_NUMERIC_PASS);
    }

    /// Whether the engines see the user's problem itself.
    pub fn is_empty(&self) -> bool {
        self.layers.is_empty()
    }

    /// Whether the guess has changed anything.
    pub fn rests_on_guess(&self) -> bool {
        self.layers.last().is_some_and(|layer| layer.pass >= FIRST_NUMERIC_PASS)
    }

    /// The problem that the engines see.
    pub fn data<'a>(&'a self, user: &Data<'a, T>) -> Data<'a, T> {
        self.layers.last().map_or(*user, |Layer { rewritten, analysis, .. }| {
            user.with(Constraints { map: &*rewritten.map, analysis, alarm: user.a.alarm }, &rewritten.cost)
        })
    }

    fn transforms(&self) -> impl DoubleEndedIterator<Item = &dyn Transform<T>> {
        self.layers.iter().map(|layer| &*layer.rewritten.transform)
    }

    pub fn carry_in<'a>(&self, point: Cow<'a, Point<T>>) -> Cow<'a, Point<T>> {
        self.transforms().fold(point, |point, transform| Cow::Owned(transform.carry_in(&point)))
    }

    pub fn lift<'a>(&self, point: Cow<'a, Point<T>>) -> Cow<'a, Point<T>> {
        self.transforms().rev().fold(point, |point, transform| Cow::Owned(transform.lift(&point)))
    }

    pub fn lift_ray(&self, ray: Ray<T>) -> Ray<T> {
        self.transforms().rev().fold(ray, |ray, transform| transform.lift_ray(ray))
    }
}
