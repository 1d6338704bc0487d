//! Numbering the monomials of a form that is homogeneous in each of several groups of variables.

/// The monomials with `degree` factors from each group.
///
/// A monomial is the list of its factors, group after group. The last in the numbering is the one
/// made of each group's last variable alone.
#[derive(Clone, Debug)]
pub struct Monomials {
    groups: Vec<usize>,
    degree: usize,
    /// `multisets[d][n]` counts the monomials of degree d in n variables.
    multisets: Vec<Vec<usize>>,
}

impl Monomials {
    /// How many there would be, in a type that cannot overflow.
    pub fn estimate(groups: &[usize], degree: usize) -> f64 {
        let multisets = |n: f64| (0..degree).fold(1.0, |count, d| count * (n + d as f64) / (d + 1) as f64);
        groups.iter().map(|&n| multisets(n as f64)).product()
    }

    /// `groups` has the number of variables in each.
    pub fn new(groups: &[usize], degree: usize) -> Self {
        let most = groups.iter().copied().max().unwrap_or(0);
        let mut multisets = vec![vec![1; most + 1]];
        for d in 0..degree {
            let mut counts = vec![0; most + 1];
            (1..=most).for_each(|n| counts[n] = counts[n - 1] + multisets[d][n]);
            multisets.push(counts);
        }
        Self { groups: groups.to_vec(), degree, multisets }
    }

    pub fn count(&self) -> usize {
        self.groups.iter().map(|&n| self.multisets[self.degree][n]).product()
    }

    /// The number of a monomial, whose factors get sorted within each group.
    pub fn number(&self, factors: &mut [usize]) -> usize {
        factors.chunks_mut(self.degree).zip(&self.groups).fold(0, |number, (factors, &n)| {
            factors.sort_unstable();
            let within: usize = factors.iter().zip(&self.multisets[1..]).map(|(&i, counts)| counts[i]).sum();
            number * self.multisets[self.degree][n] + within
        })
    }

    /// The inverse of [`Self::number`].
    pub fn factors(&self, mut number: usize) -> Vec<usize> {
        let mut factors = vec![0; self.groups.len() * self.degree];
        for (factors, &n) in factors.chunks_mut(self.degree).zip(&self.groups).rev() {
            let mut within = number % self.multisets[self.degree][n];
            number /= self.multisets[self.degree][n];
            for (factor, counts) in factors.iter_mut().zip(&self.multisets[1..]).rev() {
                *factor = counts.partition_point(|&count| count <= within) - 1;
                within -= counts[*factor];
            }
        }
        factors
    }

    /// The number among these of the product of two monomials of half the degree.
    pub fn product(&self, a: &[usize], b: &[usize], scratch: &mut Vec<usize>) -> usize {
        let half = self.degree / 2;
        scratch.clear();
        scratch.extend(a.chunks(half).zip(b.chunks(half)).flat_map(|(a, b)| a.iter().chain(b)));
        self.number(scratch)
    }

    /// The coefficient of a monomial's square in the product of each group's ‖x‖^(2·degree).
    pub fn weight(&self, factors: &[usize]) -> f64 {
        factors.chunks(self.degree).map(orderings).product()
    }

    /// Each group's variables, up to a factor, from the `values` of all monomials at one point.
    pub fn point(&self, values: &[f64]) -> Vec<Vec<f64>> {
        let largest = (0..values.len()).max_by(|&a, &b| values[a].abs().total_cmp(&values[b].abs()));
        let anchor = self.factors(largest.unwrap_or(0));
        let with_factor = |group: usize, i: usize| {
            let mut factors = anchor.clone();
            factors[group * self.degree] = i;
            values[self.number(&mut factors)]
        };
        self.groups
            .iter()
            .enumerate()
            .map(|(group, &n)| (0..n).map(|i| with_factor(group, i)).collect())
            .collect()
    }
}

/// In how many ways a sorted list can be ordered.
pub fn orderings(sorted: &[usize]) -> f64 {
    let repeats = sorted.chunk_by(|a, b| a == b).flat_map(|run| 1..=run.len());
    repeats.zip(1..).fold(1.0, |count, (repeat, length)| count * f64::from(length) / repeat as f64)
}
