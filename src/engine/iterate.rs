//! What one engine hands to the next.

use crate::cone::BlockMatrix;
use crate::linalg::{Real, vector};
use crate::problem::{Data, Point, Steps};

/// W = X − νZ, from which X = Π(W) and νZ = Π(−W).
#[derive(Clone, Debug)]
pub struct Iterate<T> {
    pub w: BlockMatrix<T>,
    pub y: Vec<T>,
    pub nu: f64,
}

impl<T: Real> Iterate<T> {
    pub fn new(mut x: BlockMatrix<T>, y: Vec<T>, z: &BlockMatrix<T>, nu: f64) -> Self {
        vector::axpy(&mut x, -nu, z);
        Self { w: x, y, nu }
    }

    /// At `origin`, or at zero. A point that comes with no ν gets ‖X‖/‖Z‖.
    pub fn at(origin: Option<Origin<T>>, data: &Data<'_, T>) -> Self {
        match origin {
            None => Self {
                w: BlockMatrix::zeros(data.cone()),
                y: vector::zeros(data.b.len()),
                nu: data.nu_unit(),
            },
            Some(Origin::Iterate(iterate)) => iterate,
            Some(Origin::Point(Point { x, y, z }, steps)) => {
                let (x, z) = (x.into_matrix(data.cone()), z.unwrap_or_else(|| data.slack(&y)));
                let balance = || data.primal_size(x.norm()) / data.dual_size(z.norm());
                let nu = if steps.nu > 0.0 { steps.nu } else { balance() };
                Self::new(x, y, &z, nu)
            }
        }
    }
}

/// Where an engine begins.
pub enum Origin<T> {
    /// With the step parameters to go on with, or zeros.
    Point(Point<T>, Steps),
    Iterate(Iterate<T>),
}

impl<T> Origin<T> {
    pub fn into_point(self) -> Option<Point<T>> {
        if let Self::Point(point, _) = self { Some(point) } else { None }
    }
}
