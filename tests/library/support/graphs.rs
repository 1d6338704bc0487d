//! Graphs whose SDP bounds have closed forms.

use hubersdp::faer::Mat;
use hubersdp::maps::{Diagonal, EdgeEntries, Stack, Trace};
use hubersdp::{Cone, Cost, Problem, Real};

pub struct Graph {
    pub order: usize,
    pub edges: Vec<(usize, usize)>,
}

impl Graph {
    /// `adjacent(i, j)` is asked for i < j.
    pub fn from_fn(order: usize, mut adjacent: impl FnMut(usize, usize) -> bool) -> Self {
        let pairs = (0..order).flat_map(|j| (0..j).map(move |i| (i, j)));
        Self { order, edges: pairs.filter(|&(i, j)| adjacent(i, j)).collect() }
    }

    pub fn cycle(n: usize) -> Self {
        Self::from_fn(n, |i, j| j - i == 1 || j - i == n - 1)
    }

    /// The k-subsets of n things, adjacent when disjoint.
    pub fn kneser(n: u32, k: u32) -> Self {
        let subsets: Vec<u32> = (0..1_u32 << n).filter(|subset| subset.count_ones() == k).collect();
        Self::from_fn(subsets.len(), |i, j| subsets[i] & subsets[j] == 0)
    }

    /// For a prime that is 1 modulo 4.
    pub fn paley(prime: usize) -> Self {
        Self::from_fn(prime, |i, j| (1..prime).any(|root| root * root % prime == j - i))
    }

    pub fn theta<T: Real>(&self) -> Problem<Stack<Trace, EdgeEntries, T>, T> {
        let edges = EdgeEntries::new(self.order, self.edges.iter().copied()).unwrap();
        let rhs = (0..=self.edges.len()).map(|row| T::of(f64::from(row == 0))).collect();
        let ones = Mat::from_fn(self.order, 1, |_, _| T::of(1.0));
        let cost = Cost::low_rank(ones.as_ref(), &[T::of(1.0)]).unwrap();
        Problem::maximize(Stack::new(Trace::new(self.order), edges).unwrap(), rhs, cost).unwrap()
    }

    pub fn max_cut<T: Real>(&self) -> Problem<Diagonal, T> {
        let quarter = T::of(0.25);
        let entries =
            |&(i, j): &(usize, usize)| [(0, i, i, quarter), (0, j, j, quarter), (0, i, j, -quarter)];
        let cost = Cost::sparse(&Cone::psd(self.order), self.edges.iter().flat_map(entries)).unwrap();
        Problem::maximize(Diagonal::new(self.order), vec![T::of(1.0); self.order], cost).unwrap()
    }
}
