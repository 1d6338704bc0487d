//! Assembly of m×m matrices A·K·A\* from listed rows, where K acts on each block by itself.

mod arms;
mod entrywise;
mod groups;
mod kronecker;

use super::RowTerms;
use super::terms::BlockTerms;
use crate::linalg::field::View;
use crate::linalg::spd::{Shape, SpdMatrix};
use crate::linalg::{Alarm, Breakdown, Field, Real, SymmetricFactor, VectorOperator, parallel, vector};
use entrywise::EntrywisePlan;
pub use entrywise::GATHER_WORK;
use faer::{Mat, MatRef};
use kronecker::{KroneckerPlan, Prepared, Scratch};
use rayon::prelude::*;

/// For AA\*, low-rank terms are written as entries if that makes at most this many for each term of their block.
const MOST_SPELLED: usize = 8;

/// K in one block.
#[derive(Clone, Copy)]
pub enum BlockOperator<'a, T> {
    Zero,
    /// H ↦ (FHG + GHF)/2 for symmetric or Hermitian F and G, in a block that is a matrix.
    Kronecker(View<'a, T>, View<'a, T>),
    /// H ↦ G∘H, with one column in G if the block is a vector. Only for [`Assembly::is_entrywise`].
    Entrywise(MatRef<'a, T>),
    /// In a block that is a vector.
    Vector(&'a VectorOperator<T>),
}

enum Plan<T> {
    Kronecker(Box<KroneckerPlan<T>>),
    Entrywise(EntrywisePlan<T>),
}

impl<T: Real> Plan<T> {
    fn kronecker(terms: &RowTerms<T>, k: usize, slot_of: &[u32], all_terms: usize) -> Self {
        let field = terms.cone().blocks()[k].field();
        Self::Kronecker(Box::new(KroneckerPlan::new(&terms.blocks()[k], field, slot_of, all_terms)))
    }
}

/// Everything about an assembly that depends on the rows alone.
///
/// Rows are taken in descending order of their number of terms, so that each pair of rows costs what
/// the sparser one does. A row's place in that order is its `slot`.
pub struct Assembly<T> {
    row_in_slot: Vec<u32>,
    plans: Vec<Plan<T>>,
    /// For each slot, the blocks that its row touches, and its number among each one's rows.
    touched: Vec<Vec<(u32, u32)>>,
    shape: Shape,
    fill_work: f64,
}

impl<T: Real> Assembly<T> {
    /// Plans for any [`BlockOperator`]s.
    pub fn new(terms: &RowTerms<T>) -> Self {
        let all_terms = terms.len();
        Self::shaped(terms, |k, slot_of| {
            let (structure, block) = (terms.cone().blocks()[k].structure(), &terms.blocks()[k]);
            if structure.is_matrix {
                return Plan::kronecker(terms, k, slot_of, all_terms);
            }
            let plan = EntrywisePlan::new(block, slot_of);
            // A vector cone that takes any diagonal scaling is a product of lines and half-lines.
            Plan::Entrywise(if structure.scales_by_index { plan } else { plan.coupled() })
        })
    }

    /// Plans for [`Self::gram`] alone, which is far sparser: plain entries meet only their equals.
    pub fn for_gram(terms: &RowTerms<T>) -> Self {
        let all_terms = terms.len();
        Self::shaped(terms, |k, slot_of| match &terms.blocks()[k] {
            block if block.vectors.is_empty() => Plan::Entrywise(EntrywisePlan::new(block, slot_of)),
            block => match block.spelled_out(MOST_SPELLED * block.terms.len()) {
                Some(plain) => Plan::Entrywise(EntrywisePlan::new(&plain, slot_of)),
                None => Plan::kronecker(terms, k, slot_of, all_terms),
            },
        })
    }

    /// Plans for the PSD blocks alone, for a caller who adds the others and chooses the shape.
    pub fn for_matrices(terms: &RowTerms<T>) -> Self {
        let all_terms = terms.len();
        let nothing = BlockTerms { order: 0, terms: Vec::new(), vectors: Vec::new() };
        Self::plan(terms, |k, slot_of| match terms.cone().blocks()[k].is_matrix() {
            true => Plan::kronecker(terms, k, slot_of, all_terms),
            false => Plan::Entrywise(EntrywisePlan::new(&nothing, slot_of)),
        })
    }

    fn shaped(terms: &RowTerms<T>, plan_block: impl Fn(usize, &[u32]) -> Plan<T>) -> Self {
        let assembly = Self::plan(terms, plan_block);
        let shape = assembly.sparse_shape().unwrap_or(Shape::Dense(terms.rows()));
        Self { shape, ..assembly }
    }

    fn plan(terms: &RowTerms<T>, plan_block: impl Fn(usize, &[u32]) -> Plan<T>) -> Self {
        let m = terms.rows();
        let mut counts = vec![0_usize; m];
        terms.blocks().iter().flat_map(|block| &block.terms).for_each(|term| counts[term.row as usize] += 1);
        let mut row_in_slot: Vec<u32> = (0..m as u32).collect();
        row_in_slot.sort_by_key(|&row| std::cmp::Reverse(counts[row as usize]));
        let mut slot_of = vec![0; m];
        (0..).zip(&row_in_slot).for_each(|(slot, &row)| slot_of[row as usize] = slot);

        let (mut plans, mut touched, mut fill_work) = (Vec::new(), vec![Vec::new(); m], 0.0);
        for k in 0..terms.blocks().len() {
            let plan = plan_block(k, &slot_of);
            let (slots, work) = match &plan {
                Plan::Kronecker(plan) => (&plan.slots, plan.work),
                Plan::Entrywise(plan) => (&plan.slots, plan.work),
            };
            (0..).zip(slots).for_each(|(local, &slot)| touched[slot as usize].push((k as u32, local)));
            fill_work += work;
            plans.push(plan);
        }
        Self { row_in_slot, plans, touched, shape: Shape::Dense(m), fill_work }
    }

    /// Whether it was planned for AA\*, and every block has plain entries alone.
    pub fn is_entrywise(&self) -> bool {
        self.plans.iter().all(|plan| matches!(plan, Plan::Entrywise(_)))
    }

    pub fn row_in_slot(&self) -> &[u32] {
        &self.row_in_slot
    }

    /// The most rows that all meet each other in one block.
    pub fn largest_clique(&self) -> usize {
        let clique = |plan: &Plan<T>| match plan {
            Plan::Kronecker(plan) => plan.slots.len(),
            Plan::Entrywise(plan) => plan.most_sharing,
        };
        self.plans.iter().map(clique).max().unwrap_or(0)
    }

    /// Calls `note` on each slot from this one on whose row meets this one's, perhaps more than once.
    pub fn for_each_neighbour(&self, slot: usize, mut note: impl FnMut(u32)) {
        for &(k, local) in &self.touched[slot] {
            match &self.plans[k as usize] {
                Plan::Kronecker(plan) => plan.slots[local as usize..].iter().copied().for_each(&mut note),
                Plan::Entrywise(plan) if plan.is_coupled => {
                    plan.slots[local as usize..].iter().copied().for_each(&mut note)
                }
                Plan::Entrywise(plan) => plan.for_each_pair(local as usize, |other, _, _| note(other)),
            }
        }
    }

    fn sparse_shape(&self) -> Option<Shape> {
        let pattern = sparse_pattern(self.touched.len(), 1, self.largest_clique(), |slot, note| {
            self.for_each_neighbour(slot, note)
        });
        pattern.map(|(starts, rows)| Shape::for_pattern(starts, rows))
    }

    pub fn shape(&self) -> &Shape {
        &self.shape
    }

    /// The part of [`Self::fill_work`] in block `k`, and the rows that touch it.
    pub fn block_work(&self, k: usize) -> (f64, usize) {
        match &self.plans[k] {
            Plan::Kronecker(plan) => (plan.work, plan.slots.len()),
            Plan::Entrywise(plan) => (plan.work, plan.slots.len()),
        }
    }

    /// The cost of one [`Self::add`], in flops at the rate of a matrix product.
    pub fn fill_work(&self) -> f64 {
        self.fill_work
    }

    /// Of filling the matrix once and factoring it.
    pub fn refresh_work(&self) -> f64 {
        self.fill_work + self.shape.factor_work()
    }

    /// A diagonal matrix to add to, with `entry(row)` for each row.
    pub fn diagonal(&self, entry: impl Fn(usize) -> T + Sync) -> SpdMatrix<T> {
        let mut matrix = SpdMatrix::zeros(self.shape.clone());
        matrix.add_columns(
            1,
            || (),
            |(), slot, column| column[slot] = entry(self.row_in_slot[slot] as usize),
        );
        matrix
    }

    /// matrix += A·K·A\*, or a part of that if the alarm rings.
    pub fn add(&self, matrix: &mut SpdMatrix<T>, operators: &[BlockOperator<'_, T>], alarm: Alarm<'_>) {
        let prepare = |(plan, operator): (&Plan<T>, &BlockOperator<'_, T>)| match (plan, *operator) {
            (Plan::Kronecker(plan), BlockOperator::Kronecker(f, g)) if !alarm.rings() => plan.prepare(f, g),
            _ => Prepared::Nothing,
        };
        let threads = parallel::assembly_threads(self.fill_work);
        let pairs = self
            .plans
            .par_iter()
            .zip(operators)
            .with_min_len(parallel::least_task(self.plans.len(), threads));
        let prepared: Vec<Prepared<T>> = pairs.map(prepare).collect();
        let project = |(plan, operator): (&Plan<T>, &BlockOperator<'_, T>)| match (plan, *operator) {
            (Plan::Entrywise(plan), BlockOperator::Vector(operator)) => {
                operator.pairs.iter().map(|pair| pair.each_ref().map(|u| plan.apply(u))).collect()
            }
            _ => Vec::new(),
        };
        let images: Vec<Vec<[Vec<T>; 2]>> = self.plans.iter().zip(operators).map(project).collect();
        matrix.add_columns(threads, Scratch::default, |scratch, slot, column| {
            if alarm.rings() {
                return;
            }
            for (k, local) in
                self.touched.get(slot).into_iter().flatten().map(|&(k, local)| (k as usize, local as usize))
            {
                match (&self.plans[k], operators[k]) {
                    (Plan::Kronecker(plan), BlockOperator::Kronecker(f, g)) => {
                        plan.add_column(local, (f.re, g.re, &prepared[k]), column, scratch);
                    }
                    (Plan::Entrywise(plan), BlockOperator::Vector(operator)) => {
                        plan.for_each_pair(local, |other, (i, _), product| {
                            column[other as usize] += product * operator.diagonal[i]
                        });
                        for [u, v] in &images[k] {
                            for (other, &slot) in plan.slots.iter().enumerate().skip(local) {
                                column[slot as usize] += u[local] * v[other] + v[local] * u[other];
                            }
                        }
                    }
                    (Plan::Entrywise(plan), BlockOperator::Entrywise(g)) => {
                        plan.for_each_pair(local, |other, (i, j), product| {
                            column[other as usize] += product * g[(j, i.min(g.ncols() - 1))]
                        });
                    }
                    _ => {}
                }
            }
        });
    }

    /// The size of the terms that the matrices add to a slot's diagonal entry, and so of the rounding in its column.
    pub fn uncancelled(&self, slot: usize, operators: &[BlockOperator<'_, T>]) -> T {
        let of_block = |&(k, local): &(u32, u32)| match (&self.plans[k as usize], operators[k as usize]) {
            (Plan::Kronecker(plan), BlockOperator::Kronecker(f, g)) => {
                plan.uncancelled(local as usize, f.re, g.re)
            }
            _ => T::zero(),
        };
        self.touched.get(slot).into_iter().flatten().map(of_block).fold(T::zero(), |sum, size| sum + size)
    }

    /// AA\*.
    pub fn gram(&self, terms: &RowTerms<T>, alarm: Alarm<'_>) -> SpdMatrix<T> {
        let orders = || terms.blocks().iter().map(|block| block.order);
        let ones = VectorOperator::diagonal(vec![T::one(); orders().max().unwrap_or(0)]);
        let side = |(plan, n): (&Plan<T>, usize)| if matches!(plan, Plan::Kronecker(_)) { n } else { 0 };
        let largest = self.plans.iter().zip(orders()).map(side).max().unwrap_or(0);
        let identity = Mat::identity(largest, largest);
        let operator = |(plan, n): (&Plan<T>, usize)| match plan {
            Plan::Kronecker(_) => {
                let identity = Field::Real.view(identity.get(..n, ..n));
                BlockOperator::Kronecker(identity, identity)
            }
            Plan::Entrywise(_) => BlockOperator::Vector(&ones),
        };
        let mut matrix = SpdMatrix::zeros(self.shape.clone());
        self.add(&mut matrix, &self.plans.iter().zip(orders()).map(operator).collect::<Vec<_>>(), alarm);
        matrix
    }

    /// Factors the matrix that `build` assembles, with `shift` times its diagonal added. Where rounding
    /// or dependent rows break the factorisation, it is tried again with a larger shift.
    pub fn factor(
        &self,
        mut shift: f64,
        alarm: Alarm<'_>,
        build: impl Fn() -> SpdMatrix<T>,
    ) -> Result<AssembledFactor<T>, Breakdown> {
        const LARGEST_SHIFT: f64 = 1e-2;
        while shift < LARGEST_SHIFT && !alarm.rings() {
            if let Ok(factor) = build().factor(shift)
                && !alarm.rings()
            {
                let (row_in_slot, permuted) =
                    (self.row_in_slot.clone(), vector::zeros(self.row_in_slot.len()));
                return Ok(AssembledFactor { factor, row_in_slot, permuted });
            }
            shift = (shift * 30.0).max(T::precision());
        }
        Err(Breakdown)
    }
}

/// The lower triangle of order `n` in compressed columns, if it is sparse enough to be worth an analysis.
/// It may have `leniency` times the usual number of entries. `neighbours(j, note)` calls `note` on the rows of column j.
pub fn sparse_pattern(
    n: usize,
    leniency: usize,
    largest_clique: usize,
    neighbours: impl Fn(usize, &mut dyn FnMut(u32)),
) -> Option<(Vec<usize>, Vec<usize>)> {
    /// A pattern with more entries than this is not worth the analysis.
    const MOST_ENTRIES: usize = 30_000_000;
    let limit = (leniency * Shape::most_sparse_entries(n)).min(MOST_ENTRIES);
    (largest_clique.pow(2) / 2 <= limit).then_some(())?;
    let (mut starts, mut rows, mut seen_in) = (vec![0], Vec::new(), vec![usize::MAX; n]);
    for j in 0..n {
        let mut note = |i: u32| {
            if std::mem::replace(&mut seen_in[i as usize], j) != j {
                rows.push(i as usize);
            }
        };
        note(j as u32);
        neighbours(j, &mut note);
        rows[starts[j]..].sort_unstable();
        starts.push(rows.len());
        (rows.len() <= limit).then_some(())?;
    }
    Some((starts, rows))
}

/// A factored A·K·A\*.
pub struct AssembledFactor<T> {
    factor: SymmetricFactor<T>,
    row_in_slot: Vec<u32>,
    permuted: Vec<T>,
}

impl<T: Real> AssembledFactor<T> {
    /// Solves in place, without allocating.
    pub fn solve(&mut self, rhs: &mut [T]) {
        self.permuted.iter_mut().zip(&self.row_in_slot).for_each(|(value, &row)| *value = rhs[row as usize]);
        self.factor.solve(&mut self.permuted);
        self.permuted.iter().zip(&self.row_in_slot).for_each(|(&value, &row)| rhs[row as usize] = value);
    }
}

#[cfg(test)]
mod tests;
