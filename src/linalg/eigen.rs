//! Symmetric eigensolvers. Eigenvalues always come in descending order.

use super::{Breakdown, Real, dense};
use faer::diag::Diag;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::linalg::evd::{self, ComputeEigenvectors};
use faer::{Mat, MatRef};

/// Some or all of the eigenpairs of a matrix.
#[derive(Clone, Debug)]
pub struct Eigen<T> {
    pub values: Vec<T>,
    pub vectors: Mat<T>,
}

pub fn decompose<T: Real>(a: MatRef<'_, T>) -> Result<Eigen<T>, Breakdown> {
    solve(a, ComputeEigenvectors::Yes)
}

pub fn eigenvalues<T: Real>(a: MatRef<'_, T>) -> Result<Vec<T>, Breakdown> {
    Ok(solve(a, ComputeEigenvectors::No)?.values)
}

fn solve<T: Real>(a: MatRef<'_, T>, wanted: ComputeEigenvectors) -> Result<Eigen<T>, Breakdown> {
    if !a.is_all_finite() {
        return Err(Breakdown);
    }
    let n = a.nrows();
    let par = dense::parallelism(n * n * n / 4);
    let mut scratch = MemBuffer::new(evd::self_adjoint_evd_scratch::<T>(n, wanted, par, Default::default()));
    let with_vectors = wanted == ComputeEigenvectors::Yes;
    let (mut values, mut vectors) = (Diag::zeros(n), Mat::zeros(n, if with_vectors { n } else { 0 }));
    let (stack, out) = (MemStack::new(&mut scratch), with_vectors.then(|| vectors.as_mut()));
    evd::self_adjoint_evd(a, values.as_mut(), out, par, stack, Default::default()).map_err(|_| Breakdown)?;
    let values = values.column_vector().iter().rev().copied().collect();
    Ok(Eigen { values, vectors: vectors.reverse_cols().to_owned() })
}
