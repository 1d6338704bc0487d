//! The least value of a quadratic form over 0/1 vectors.

use super::checks::{check_entry, check_order, checked_factor};
use super::relaxation::Relaxation;
use super::rounding::round_to_cut;
use crate::maps::BinaryLift;
use crate::{Cone, Cost, Factor, Problem, Result, Sense, SharedMap, Solution};

/// The relaxation of min xᵀQx over x ∈ {0, 1}ⁿ, in which (x, 1)(x, 1)ᵀ becomes any PSD matrix that
/// meets the equations of [`BinaryLift`].
///
/// ```
/// // −3x₀ − 2x₁ + 4x₀x₁
/// let model = hubersdp::models::Biq::new(2, &[(0, 0, -3.0), (1, 1, -2.0), (0, 1, 2.0)])?;
/// let best = model.answer(&model.problem().solve()?, 0)?;
/// assert_eq!((best.value, best.x), (-3.0, vec![true, false]));
/// assert!(best.bound <= -3.0);
/// # Ok::<(), hubersdp::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Biq {
    relaxation: Relaxation,
    variables: usize,
    entries: Vec<(usize, usize, f64)>,
}

/// A 0/1 vector, and how much better any other can be.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct BinaryVector {
    /// No 0/1 vector has a value below this, or above it if the model maximises.
    pub bound: f64,
    /// xᵀQx.
    pub value: f64,
    /// Which entries are 1.
    pub x: Vec<bool>,
}

impl Biq {
    /// The model for the symmetric n×n matrix Q with the entries (i, j, value). One off the diagonal
    /// stands for (j, i) too, and repeats add up. A linear term goes on the diagonal, since xᵢ² = xᵢ.
    ///
    /// # Errors
    /// If there is no variable, an index is out of range or a value is not finite.
    pub fn new(n: usize, entries: &[(usize, usize, f64)]) -> Result<Self> {
        Self::with_sense(Sense::Minimize, n, entries)
    }

    /// As [`Self::new`], for the least or the greatest value.
    ///
    /// # Errors
    /// As for [`Self::new`].
    pub fn with_sense(sense: Sense, n: usize, entries: &[(usize, usize, f64)]) -> Result<Self> {
        check_order(n, "variables")?;
        entries.iter().try_for_each(|&entry| check_entry("entry", n, entry))?;
        let cost = Cost::sparse(&Cone::psd(n + 1), entries.iter().map(|&(i, j, value)| (0, i, j, value)))?;
        let mut rhs = vec![0.0; n + 1];
        rhs[n] = 1.0;
        let problem = Problem::new(sense, BinaryLift::new(n), rhs, cost)?;
        Ok(Self { relaxation: Relaxation::new(problem), variables: n, entries: entries.to_vec() })
    }

    /// Adds X ≥ 0, which tightens the bound.
    ///
    /// # Errors
    /// If the problem would not fit in memory.
    pub fn nonnegative(self) -> Result<Self> {
        Ok(Self { relaxation: self.relaxation.with_all_nonnegative()?, ..self })
    }

    /// The SDP.
    pub fn problem(&self) -> &Problem<SharedMap> {
        &self.relaxation.problem
    }

    /// Rounds `solution`, of any status, by random hyperplanes and local search.
    ///
    /// # Errors
    /// If it is the solution of a problem of another size.
    pub fn answer(&self, solution: &Solution, seed: u64) -> Result<BinaryVector> {
        let vectors = checked_factor(self.problem(), solution)?;
        let n = self.variables;
        let sides = round_to_cut(&sign_vectors(&vectors), &self.cut_edges(), seed, solution.status());
        let x: Vec<bool> = sides[..n].iter().map(|&side| side != sides[n]).collect();
        let chosen = self.entries.iter().filter(|&&(i, j, _)| x[i] && x[j]);
        let value = chosen.fold(0.0, |sum, &(i, j, q)| sum + if i == j { q } else { 2.0 * q });
        // Xᵢᵢ = Xᵢₙ and Xₙₙ = 1 leave no diagonal entry of a PSD matrix above 1.
        Ok(BinaryVector { bound: self.relaxation.bound(solution, (n + 1) as f64), value, x })
    }

    /// The graph in which a cut weighs −xᵀQx, or xᵀQx when maximising, where xᵢ says whether it parts i from the extra vertex n.
    fn cut_edges(&self) -> Vec<(usize, usize, f64)> {
        let (mut edges, mut row_sums) = (Vec::new(), vec![0.0; self.variables]);
        for (i, j, q) in self.entries.iter().map(|&(i, j, q)| (i, j, self.problem().sense().sign() * q)) {
            row_sums[i] += q;
            if i != j {
                row_sums[j] += q;
                edges.push((i, j, q));
            }
        }
        edges.extend(row_sums.iter().enumerate().map(|(i, sum)| (i, self.variables, -sum)));
        edges
    }
}

/// From the vectors that stand for (x, 1), the unit vectors that stand for the signs (1 − 2x, 1).
fn sign_vectors(lifted: &Factor) -> Factor {
    let n = lifted.nrows() - 1;
    let one = lifted.row(n);
    Factor::from_fn(n + 1, one.len(), |i, k| if i < n { one[k] - 2.0 * lifted.row(i)[k] } else { one[k] })
}
