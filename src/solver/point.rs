use super::data::Data;
use crate::cone::{BlockMatrix, Cone};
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
