use super::data::Data;
use crate::cone::{BlockMatrix, Cone, Spectrum};
use crate::error::{Error, Result};
use crate::linalg::{Factor, Real, vector};
use std::borrow::Cow;

#[derive(Clone, Debug)]
pub enum Primal<T> {
    Dense(BlockMatrix<T>),
    /// X = RRᵀ in each block.
    Factored(Vec<Factor<T>>),
}

impl<T: Real> Primal<T> {
    pub fn zero(cone: &Cone) -> Self {
        Self::Factored(cone.blocks().iter().map(|block| Factor::zeros(block.order(), 0)).collect())
    }

    /// Thin factors of the part of X whose eigenvalues exceed `share` of its norm.
    pub fn factors(&self, share: f64) -> Cow<'_, [Factor<T>]> {
        match self {
            Self::Factored(factors) => Cow::Borrowed(factors),
            Self::Dense(x) => match Spectrum::of(x) {
                Ok(spectrum) => Cow::Owned(spectrum.factors_above(T::of(share * x.norm()))),
                Err(_) => Cow::Owned(
                    x.cone().blocks().iter().map(|block| Factor::zeros(block.order(), 0)).collect(),
                ),
            },
        }
    }

    pub fn matrix(&self, cone: &Cone) -> Cow<'_, BlockMatrix<T>> {
        match self {
            Self::Dense(x) => Cow::Borrowed(x),
            Self::Factored(factors) => Cow::Owned(BlockMatrix::from_factors(cone, factors)),
        }
    }
}

/// A primal-dual point, in the user's units.
#[derive(Clone, Debug)]
pub struct Point<T> {
    pub x: Primal<T>,
    pub y: Vec<T>,
    /// `None` stands for C − A\*y.
    pub z: Option<BlockMatrix<T>>,
}

impl<T: Real> Point<T> {
    pub fn zero(cone: &Cone, rows: usize) -> Self {
        Self { x: Primal::zero(cone), y: vector::zeros(rows), z: None }
    }

    /// Checks a point from outside against the problem's sizes.
    pub fn check(&self, cone: &Cone, rows: usize) -> Result<()> {
        let finite = |name: &str, values: &[T]| match vector::first_not_finite(values) {
            Some(at) => Err(Error::not_finite(format!("number {at} of the given {name}"))),
            None => Ok(()),
        };
        let matrix = |name: &str, matrix: &BlockMatrix<T>| {
            Error::check_equal(&format!("the cone of the given {name}"), cone, matrix.cone())?;
            finite(name, matrix)
        };
        Error::check_equal("the length of the given y", rows, self.y.len())?;
        finite("y", &self.y)?;
        self.z.iter().try_for_each(|z| matrix("Z", z))?;
        match &self.x {
            Primal::Dense(x) => matrix("X", x),
            Primal::Factored(factors) => {
                Error::check_equal(
                    "the number of blocks of the given X",
                    cone.blocks().len(),
                    factors.len(),
                )?;
                factors.iter().zip(cone.blocks()).try_for_each(|(factor, block)| {
                    Error::check_equal("the order of a block of the given X", block.order(), factor.nrows())?;
                    finite("X", factor.as_slice())
                })
            }
        }
    }

    /// For a method to go on from, with `nu` if that is positive and otherwise ‖X‖/‖Z‖.
    pub(super) fn iterate(&self, data: &Data<'_, T>, nu: f64) -> Iterate<T> {
        let x = self.x.matrix(data.cone()).into_owned();
        let z = self.z.as_ref().map_or_else(|| Cow::Owned(data.slack(&self.y)), Cow::Borrowed);
        let nu = if nu > 0.0 { nu } else { data.primal_size(x.norm()) / data.dual_size(z.norm()) };
        Iterate::new(x, self.y.clone(), &z, nu)
    }

    pub fn dense(x: BlockMatrix<T>, y: Vec<T>, z: BlockMatrix<T>) -> Self {
        Self { x: Primal::Dense(x), y, z: Some(z) }
    }
}

/// What one method hands to the next: W = X − νZ, from which X = Π(W) and νZ = Π(−W).
#[derive(Clone, Debug)]
pub struct Iterate<T> {
    pub w: BlockMatrix<T>,
    pub y: Vec<T>,
    pub nu: f64,
}

impl<T: Real> Iterate<T> {
    pub fn zero(data: &Data<'_, T>) -> Self {
        Self { w: BlockMatrix::zeros(data.cone()), y: vector::zeros(data.b.len()), nu: data.nu_unit() }
    }

    pub fn new(mut x: BlockMatrix<T>, y: Vec<T>, z: &BlockMatrix<T>, nu: f64) -> Self {
        vector::axpy(&mut x, -nu, z);
        Self { w: x, y, nu }
    }
}
