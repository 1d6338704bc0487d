//! Small algorithms on the graphs of sparse matrices.

use super::watch;
use faer::dyn_stack::{MemBuffer, MemStack};
use faer::sparse::SymbolicSparseColMatRef;
use faer::sparse::linalg::amd;

/// The root of `at` in a forest whose roots are their own parents. The path to it is halved on the way.
pub fn root(parent: &mut [usize], mut at: usize) -> usize {
    while parent[at] != at {
        (parent[at], at) = (parent[parent[at]], parent[at]);
    }
    at
}

/// What an ordering may cost for each entry of its pattern, in flops at the rate of a matrix product.
pub const ORDERING_WORK: f64 = 4e4;

/// The approximate minimum degree order of a pattern stored by columns, and each index's turn in it.
pub fn minimum_degree(starts: Vec<usize>, rows: Vec<usize>) -> Option<[Vec<usize>; 2]> {
    let ordered = watch::detached(ORDERING_WORK * rows.len() as f64, move || {
        let n = starts.len() - 1;
        let pattern = SymbolicSparseColMatRef::new_checked(n, n, &starts, None, &rows);
        let (mut order, mut turns) = (vec![0; n], vec![0; n]);
        let mut scratch = MemBuffer::new(amd::order_scratch::<usize>(n, rows.len()));
        amd::order(&mut order, &mut turns, pattern, Default::default(), MemStack::new(&mut scratch)).ok()?;
        Some([order, turns])
    });
    ordered.ok()?
}
