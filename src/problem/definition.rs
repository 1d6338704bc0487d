use super::{Data, Fingerprint};
use crate::cone::Cone;
use crate::error::{Error, Result};
use crate::linalg::{Real, vector};
use crate::operator::analysis::{Analysis, Constraints};
use crate::operator::{Cost, Entries, Inequalities, LinearConstraintMap, SharedMap};
use std::sync::Arc;

/// Whether ⟨C, X⟩ is to be small or large.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Sense {
    /// The dual maximises ⟨b, y⟩ with Z = C − A\*y ⪰ 0.
    Minimize,
    /// The dual minimises ⟨b, y⟩ with Z = A\*y − C ⪰ 0, as in SDPA files.
    Maximize,
}

impl Sense {
    /// The factor that turns C, y and objectives into those of a minimisation, and back.
    pub(crate) fn sign(self) -> f64 {
        if self == Self::Minimize { 1.0 } else { -1.0 }
    }
}

/// Optimise ⟨C, X⟩ subject to A(X) = b, with X in the map's cone.
///
/// ```
/// use hubersdp::{Cone, Cost, Problem, maps::Diagonal};
///
/// // The least X[0,2] of a correlation matrix with X[0,1] ≥ 0.9 and X[1,2] ≥ 0.9.
/// let cost = Cost::sparse(&Cone::psd(3), [(0, 0, 2, 0.5)])?;
/// let problem = Problem::minimize(Diagonal::new(3), vec![1.0; 3], cost)?
///     .with_entry_bounds(0, |i, j| (if i == j + 1 { 0.9 } else { f64::NEG_INFINITY }, f64::INFINITY))?;
/// assert!((problem.solve()?.x().get(0, 0, 2) - 0.62).abs() < 1e-4);
/// # Ok::<(), hubersdp::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Problem<M, T = f64> {
    map: M,
    rhs: Vec<T>,
    cost: Arc<Cost<T>>,
    sense: Sense,
}

impl<T: Real, M: LinearConstraintMap<T>> Problem<M, T> {
    /// The problem with the map A, the right-hand side b and the cost C.
    ///
    /// # Errors
    /// If the sizes disagree, a block is empty, or b is not finite.
    pub fn new(sense: Sense, map: M, rhs: Vec<T>, cost: Cost<T>) -> Result<Self> {
        if let Some(k) = map.cone().blocks().iter().position(|block| block.order() == 0) {
            return Err(Error::invalid(format!("block {k} of the cone"), "its order is 0"));
        }
        check_data(&map, &rhs, &cost)?;
        Ok(Self { map, rhs, cost: Arc::new(cost), sense })
    }

    /// [`Self::new`] with [`Sense::Minimize`].
    ///
    /// # Errors
    /// As for [`Self::new`].
    pub fn minimize(map: M, rhs: Vec<T>, cost: Cost<T>) -> Result<Self> {
        Self::new(Sense::Minimize, map, rhs, cost)
    }

    /// [`Self::new`] with [`Sense::Maximize`].
    ///
    /// # Errors
    /// As for [`Self::new`].
    pub fn maximize(map: M, rhs: Vec<T>, cost: Cost<T>) -> Result<Self> {
        Self::new(Sense::Maximize, map, rhs, cost)
    }

    /// A.
    pub fn map(&self) -> &M {
        &self.map
    }

    /// b.
    pub fn rhs(&self) -> &[T] {
        &self.rhs
    }

    /// C.
    pub fn cost(&self) -> &Cost<T> {
        &self.cost
    }

    /// Whether it is minimised or maximised.
    pub fn sense(&self) -> Sense {
        self.sense
    }

    /// Adds the inequalities l ≤ B(X) ≤ u, with one pair (l, u) for each row of `map`. A bound may be
    /// infinite. X gets one more block, of slacks, and [`Inequalities::multipliers`] picks the rows' part of y.
    ///
    /// # Errors
    /// If `map` is over other blocks than this problem's first ones, or a pair is missing or admits no number.
    pub fn with_inequalities<B: LinearConstraintMap<T>>(
        self,
        map: B,
        bounds: impl IntoIterator<Item = (T, T)>,
    ) -> Result<Problem<Inequalities<M, B, T>, T>> {
        let (map, more) = Inequalities::new(self.map, map, bounds)?;
        let slacks = Cone::new(map.cone().blocks()[self.cost.cone().blocks().len()..].iter().copied());
        let cost = Cost::block_diagonal([Arc::unwrap_or_clone(self.cost), Cost::zero(&slacks)]);
        Problem::new(self.sense, map, [self.rhs, more].concat(), cost)
    }

    /// Adds the bounds Lᵢⱼ ≤ Xᵢⱼ ≤ Uᵢⱼ on one block, where `bounds(i, j)` gives them for i ≥ j.
    /// For X ≥ 0 that is `|_, _| (0.0, f64::INFINITY)`. No matrix is stored for them.
    ///
    /// # Errors
    /// If there is no such block, or a pair admits no number.
    pub fn with_entry_bounds(
        self,
        block: usize,
        mut bounds: impl FnMut(usize, usize) -> (T, T),
    ) -> Result<Problem<Inequalities<M, Entries, T>, T>> {
        let entries = Entries::new(self.map.cone(), block)?;
        let positions = entries.positions();
        self.with_inequalities(entries, positions.map(|(i, j)| bounds(i, j)))
    }

    /// Replaces b.
    ///
    /// # Errors
    /// If it has another length, or is not finite.
    pub fn set_rhs(&mut self, rhs: Vec<T>) -> Result<()> {
        check_data(&self.map, &rhs, &self.cost).map(|()| self.rhs = rhs)
    }

    /// Replaces C.
    ///
    /// # Errors
    /// If it is over another cone.
    pub fn set_cost(&mut self, cost: Cost<T>) -> Result<()> {
        check_data(&self.map, &self.rhs, &cost).map(|()| self.cost = Arc::new(cost))
    }

    /// The same problem with its map's type hidden, so that problems with different maps have one type.
    pub fn into_shared(self) -> Problem<SharedMap<T>, T>
    where
        M: Send + 'static,
    {
        Problem { map: Arc::new(self.map), rhs: self.rhs, cost: self.cost, sense: self.sense }
    }

    pub(crate) fn fingerprint(&self) -> Fingerprint {
        Fingerprint::of(&self.map, &self.rhs, &self.cost, self.sense.sign())
    }

    /// The same problem, sharing this one's map and cost.
    pub(crate) fn borrowed(&self) -> Problem<&M, T> {
        Problem { map: &self.map, rhs: self.rhs.clone(), cost: Arc::clone(&self.cost), sense: self.sense }
    }

    /// Sets the problem up for one computation outside a solve.
    pub(crate) fn with_data<R>(&self, body: impl FnOnce(&Data<'_, T>) -> R) -> Result<R> {
        crate::linalg::watch::unheeded(|| {
            let analysis = Analysis::new(&self.map)?;
            Ok(body(&Data::new(Constraints::new(&self.map, &analysis), &self.rhs, &self.cost, self.sense)))
        })
    }
}

fn check_data<T: Real>(map: &impl LinearConstraintMap<T>, rhs: &[T], cost: &Cost<T>) -> Result<()> {
    Error::check_equal("the length of b", map.rows(), rhs.len())?;
    Error::check_equal("the cone of the cost", map.cone(), cost.cone())?;
    vector::first_not_finite(rhs).map_or(Ok(()), |row| Err(Error::not_finite(format!("entry {row} of b"))))
}
