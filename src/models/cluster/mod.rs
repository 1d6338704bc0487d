//! Clustering: the relaxation of k-means, and labels from its solution.

mod kmeans;

use super::checks::checked_factor;
use super::relaxation::Relaxation;
use crate::cone::Spectrum;
use crate::faer::MatRef;
use crate::maps::{RowSums, Stack, Trace};
use crate::memory;
use crate::{BlockMatrix, Cone, Cost, Error, Factor, Problem, Result, SharedMap, Solution};
use fastrand::Rng;

/// How many seedings are tried in each of the two spaces.
const TRIALS: usize = 10;

/// About how many n×n matrices a solve holds at the least.
const MATRICES: f64 = 8.0;

/// The affinity Wᵢⱼ of two points.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub enum Kernel {
    /// ⟨pᵢ, pⱼ⟩, as in plain k-means. W is kept in factored form.
    Linear,
    /// exp(−‖pᵢ − pⱼ‖²/(2·width²)).
    Gaussian {
        /// The distance over which points are alike.
        width: f64,
    },
}

/// Maximise ⟨W, X⟩ with Xe = e, tr X = k and X ⪰ 0.
///
/// A partition into k groups is the X with Xᵢⱼ = 1/|G| for i and j in one group G. Its sum of squared
/// distances to the groups' means, in the kernel's feature space, is tr W − ⟨W, X⟩.
///
/// ```
/// use hubersdp::models::{Cluster, Kernel};
///
/// let points = hubersdp::faer::mat![[0.0], [5.0], [0.2], [5.1]];
/// let model = Cluster::new(points.as_ref(), 2, Kernel::Linear)?.nonnegative()?;
/// let partition = model.answer(&model.problem().solve()?, 0)?;
/// assert_eq!(partition.labels, [0, 1, 0, 1]);
/// # Ok::<(), hubersdp::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Cluster {
    relaxation: Relaxation,
    /// F, with W = FFᵀ.
    features: Factor,
    k: usize,
}

/// A partition of the points, and how much better any other can be.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Partition {
    /// No partition has a value above this.
    pub bound: f64,
    /// Each point's group. Groups are numbered from 0 as they first occur.
    pub labels: Vec<usize>,
    /// Its ⟨W, X⟩.
    pub value: f64,
    /// The k-means objective, tr W − ⟨W, X⟩.
    pub sum_of_squares: f64,
}

impl Cluster {
    /// The relaxation for dividing the rows of `points` into `k` groups.
    ///
    /// # Errors
    /// If k is not from 1 to the number of points, a coordinate is not finite or too large to square,
    /// the kernel's width is not positive, or there are too many points for the memory.
    pub fn new(points: MatRef<'_, f64>, k: usize, kernel: Kernel) -> Result<Self> {
        let (n, points) = (points.nrows(), Factor::from_mat(points));
        if !(1..=n).contains(&k) {
            return Err(Error::invalid(
                "k",
                format!("expected from 1 to {n}, the number of points, found {k}"),
            ));
        }
        if let Some(at) = points.as_slice().iter().position(|value| !value.powi(4).is_finite()) {
            let place = format!("coordinate {} of point {}", at % points.ncols(), at / points.ncols());
            return Err(Error::invalid(place, "it is not finite, or too large"));
        }
        memory::check_fits(8.0 * MATRICES * (n as f64).powi(2), || format!("clustering {n} points"))?;
        let (cost, features) = match kernel {
            Kernel::Linear => (Cost::low_rank(points.as_mat(), &vec![1.0; points.ncols()])?, points),
            Kernel::Gaussian { width } => {
                let affinities = gaussian_affinities(&points, width)?;
                (Cost::dense(&affinities)?, square_root(&affinities)?)
            }
        };
        let rhs = std::iter::repeat_n(1.0, n).chain([k as f64]).collect();
        let problem = Problem::maximize(Stack::new(RowSums::new(n), Trace::new(n))?, rhs, cost)?;
        Ok(Self { relaxation: Relaxation::new(problem), features, k })
    }

    /// Adds X ≥ 0, without which the relaxation says little about the groups.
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

    /// Rounds `solution`, of any status, by several k-means runs, each until no point gains from moving.
    /// Half begin with groups of the rows of X's factor; the others with the points themselves,
    /// since X may have too low a rank to tell k groups apart.
    ///
    /// # Errors
    /// If it is the solution of a problem of another size.
    pub fn answer(&self, solution: &Solution, seed: u64) -> Result<Partition> {
        let (vectors, mut rng) = (checked_factor(self.problem(), solution)?, Rng::with_seed(seed));
        let mut run = |space: &Factor| {
            let mut labels = kmeans::seed(space, self.k, &mut rng);
            kmeans::improve(space, self.k, &mut labels);
            (kmeans::improve(&self.features, self.k, &mut labels), labels)
        };
        let runs = [&vectors, &self.features].into_iter().cycle().take(2 * TRIALS).map(&mut run);
        let (sum_of_squares, mut labels) = runs.min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default();
        number_by_first_occurrence(&mut labels, self.k);
        let trace: f64 = self.features.as_slice().iter().map(|value| value * value).sum();
        let bound = self.relaxation.bound(solution, self.k as f64);
        Ok(Partition { bound, labels, value: trace - sum_of_squares, sum_of_squares })
    }
}

fn gaussian_affinities(points: &Factor, width: f64) -> Result<BlockMatrix> {
    if !(width > 0.0 && width.is_finite()) {
        return Err(Error::invalid(
            "the kernel's width",
            format!("expected a positive number, found {width}"),
        ));
    }
    Ok(BlockMatrix::from_fn(&Cone::psd(points.nrows()), |_, i, j| {
        let square: f64 =
            points.row(i).iter().zip(points.row(j)).map(|(a, b)| ((a - b) / width).powi(2)).sum();
        (-square / 2.0).exp()
    }))
}

/// F with W = FFᵀ, without the columns that are only rounding.
fn square_root(w: &BlockMatrix) -> Result<Factor> {
    let (spectrum, noise) = (Spectrum::new(w)?, 16.0 * f64::EPSILON * w.norm());
    let (values, vectors) = (spectrum.blocks()[0].values(), spectrum.blocks()[0].vectors());
    let kept: Vec<usize> = (0..values.len()).filter(|&j| values[j] > noise).collect();
    Ok(Factor::from_fn(values.len(), kept.len(), |i, j| vectors[(i, kept[j])] * values[kept[j]].sqrt()))
}

fn number_by_first_occurrence(labels: &mut [usize], k: usize) {
    let (mut numbers, mut seen) = (vec![None; k], 0);
    for label in labels {
        *label = *numbers[*label].get_or_insert_with(|| {
            seen += 1;
            seen - 1
        });
    }
}
