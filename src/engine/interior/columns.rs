//! The columns of A in the blocks that are vectors, and their part of the Newton system.
//!
//! Variables that K joins form a group, whose rows all meet in A·K·A\*. A column that would fill too much goes into the
//! system's border instead, as do the two vectors of a large second-order block, a small block that would fill as much,
//! and the free variables.

use super::scaling::Scaling;
use crate::cone::{Block, Form};
use crate::linalg::spd::SpdMatrix;
use crate::linalg::vector::{self, dot_inline};
use crate::linalg::{Alarm, Real, dense, parallel};
use crate::operator::RowTerms;
use crate::operator::assembly::GATHER_WORK;
use crate::operator::terms::Term;
use faer::{Accum, Mat};
use std::ops::Range;

/// In a dense system, a group with over this share of the rows goes through a matrix product.
const PANEL_SHARE: f64 = 0.2;

/// A block of at most this order is never split.
const LARGEST_WHOLE: usize = 6;

/// Consecutive variables of one block, with their entries in the rows that any of them touches.
struct Group {
    block: usize,
    variables: Range<usize>,
    /// In `slots`, ascending.
    rows: Range<usize>,
    /// Where its entries begin, by rows.
    first: usize,
}

/// A column of the border.
enum Border {
    /// One variable, with the pivot −1/Kᵢᵢ, or nearly 0 if it is free.
    Variable { group: usize },
    /// A·u or A·v for the K = dI + uuᵀ − vvᵀ of a block, with the pivot −1 or 1.
    Vector { block: usize, groups: Range<usize>, which: usize },
    /// A column of A·S for the K = SSᵀ of a small block, with the pivot −1.
    Root { group: usize, which: usize },
}

/// What goes into the border.
#[derive(Clone, Copy)]
pub struct Borders {
    /// Whatever would join more rows than this, if it can.
    pub most_rows: usize,
    /// Whether all free variables do.
    pub free: bool,
}

/// The column of a free variable.
pub struct FreeColumn<'c, T> {
    pub block: usize,
    pub index: usize,
    /// Its place in the border, if it has one.
    pub in_border: Option<usize>,
    /// Its slots and entries, if it adds to A·K·A\*.
    pub inside: Option<(&'c [u32], &'c [T])>,
}

pub struct Columns<T> {
    groups: Vec<Group>,
    slots: Vec<u32>,
    entries: Vec<T>,
    /// The groups that add to A·K·A\*.
    inside: Vec<usize>,
    /// For each slot, those of them that it is in, and its place there.
    by_slot: Vec<Vec<(u32, u32)>>,
    border: Vec<Border>,
    /// For each slot, the columns of the border that it is in.
    bordering: Vec<Vec<u32>>,
    /// Where each slot's entries in the border begin, and the place among them all of each row of the border's groups.
    border_starts: Vec<usize>,
    border_places: Vec<usize>,
    /// For each free variable: its group, its place in the border, and whether it is inside.
    free: Vec<(usize, Option<usize>, bool)>,
}

/// The distinct slots of some terms, ascending.
fn slots_of<T>(terms: &[Term<T>], slot_of: &[u32]) -> Vec<u32> {
    let mut slots: Vec<u32> = terms.iter().map(|term| slot_of[term.row as usize]).collect();
    slots.sort_unstable();
    slots.dedup();
    slots
}

/// The most rows that meet through one variable, or through one block that joins its variables.
pub fn longest<T: Real>(terms: &RowTerms<T>, slot_of: &[u32]) -> usize {
    let of_block = |(terms, block): (&crate::operator::terms::BlockTerms<T>, &Block)| match block.structure()
    {
        structure if structure.is_matrix => 0,
        structure if structure.scales_by_index => {
            terms.terms.chunk_by(|a, b| a.i == b.i).map(<[_]>::len).max().unwrap_or(0)
        }
        _ => slots_of(&terms.terms, slot_of).len(),
    };
    terms.blocks().iter().zip(terms.cone().blocks()).map(of_block).max().unwrap_or(0)
}

/// The least flops of filling the system with all of the blocks that join their variables inside it.
pub fn joined_fill_work<T: Real>(terms: &RowTerms<T>, slot_of: &[u32]) -> f64 {
    let blocks = terms.blocks().iter().zip(terms.cone().blocks());
    let joining =
        blocks.filter(|(_, block)| !block.structure().scales_by_index && block.order() > LARGEST_WHOLE);
    joining
        .map(|(terms, block)| block.order() as f64 * (slots_of(&terms.terms, slot_of).len() as f64).powi(2))
        .sum()
}

impl<T: Real> Columns<T> {
    /// `None` if the groups would hold more than `most_entries`.
    pub fn new(terms: &RowTerms<T>, slot_of: &[u32], borders: Borders, most_entries: usize) -> Option<Self> {
        let Borders { most_rows, free: borders_free } = borders;
        let (groups, inside, border, free) = Default::default();
        let (by_slot, bordering) = (vec![Vec::new(); terms.rows()], vec![Vec::new(); terms.rows()]);
        let (slots, entries, border_starts, border_places) = Default::default();
        let mut columns = Self {
            groups,
            slots,
            entries,
            inside,
            by_slot,
            border,
            bordering,
            border_starts,
            border_places,
            free,
        };
        for (k, (terms, &block)) in terms
            .blocks()
            .iter()
            .zip(terms.cone().blocks())
            .enumerate()
            .filter(|(_, (_, block))| !block.is_matrix())
        {
            let (structure, first_group) = (block.structure(), columns.groups.len());
            let slots = if structure.scales_by_index { Vec::new() } else { slots_of(&terms.terms, slot_of) };
            if !structure.scales_by_index && (block.order() <= LARGEST_WHOLE || slots.len() <= most_rows) {
                (columns.entries.len() + block.order() * slots.len() <= most_entries).then_some(())?;
                let is_inside = slots.len() <= most_rows;
                let group = columns.push_group(k, 0..block.order(), slots, &terms.terms, slot_of);
                if is_inside {
                    columns.inside.push(group);
                } else {
                    columns.border.extend((0..block.order()).map(|which| Border::Root { group, which }));
                }
                continue;
            }
            let mut rest = terms.terms.as_slice();
            for i in 0..block.order() {
                let own = rest
                    .split_off(..rest.iter().take_while(|term| term.i as usize == i).count())
                    .unwrap_or_default();
                let group = columns.push_group(k, i..i + 1, slots_of(own, slot_of), own, slot_of);
                let (is_inside, is_free) = (own.len() <= most_rows, !structure.is_constrained);
                let in_border = (!is_inside || (is_free && borders_free)).then_some(columns.border.len());
                columns.inside.extend(is_inside.then_some(group));
                columns.border.extend(in_border.map(|_| Border::Variable { group }));
                columns.free.extend(is_free.then_some((group, in_border, is_inside)));
            }
            if !structure.scales_by_index {
                let groups = first_group..columns.groups.len();
                columns.border.extend([0, 1].map(|which| Border::Vector {
                    block: k,
                    groups: groups.clone(),
                    which,
                }));
            }
        }
        for &at in &columns.inside {
            (0..)
                .zip(&columns.slots[columns.groups[at].rows.clone()])
                .for_each(|(place, &slot)| columns.by_slot[slot as usize].push((at as u32, place)));
        }
        columns.index_border();
        Some(columns)
    }

    fn index_border(&mut self) {
        let Self { groups, slots, border, bordering, border_starts, border_places, .. } = self;
        let slots_in = |border: &Border| border.groups().flat_map(|group| &slots[groups[group].rows.clone()]);
        for (at, border) in (0..).zip(&*border) {
            for &slot in slots_in(border) {
                let own = &mut bordering[slot as usize];
                if own.last() != Some(&at) {
                    own.push(at);
                }
                border_places.push(own.len() - 1);
            }
        }
        border_starts.push(0);
        bordering
            .iter()
            .enumerate()
            .for_each(|(slot, own)| border_starts.push(border_starts[slot] + own.len()));
        for (place, &slot) in border_places.iter_mut().zip(border.iter().flat_map(slots_in)) {
            *place += border_starts[slot as usize];
        }
    }

    fn push_group(
        &mut self,
        block: usize,
        variables: Range<usize>,
        slots: Vec<u32>,
        terms: &[Term<T>],
        slot_of: &[u32],
    ) -> usize {
        let first = self.entries.len();
        self.entries.resize(first + slots.len() * variables.len(), T::zero());
        for term in terms {
            let place = slots.partition_point(|&slot| slot < slot_of[term.row as usize]);
            self.entries[first + place * variables.len() + term.i as usize - variables.start] = term.value;
        }
        self.groups.push(Group {
            block,
            variables,
            rows: self.slots.len()..self.slots.len() + slots.len(),
            first,
        });
        self.slots.extend(slots);
        self.groups.len() - 1
    }

    /// The signs of the border's pivots.
    pub fn signs(&self) -> impl ExactSizeIterator<Item = i8> + '_ {
        self.border
            .iter()
            .map(|border| if matches!(border, Border::Vector { which: 1, .. }) { 1 } else { -1 })
    }

    pub fn largest_clique(&self) -> usize {
        self.inside.iter().map(|&group| self.groups[group].rows.len()).max().unwrap_or(0)
    }

    /// Calls `note` on the later indices of the system that a slot meets.
    pub fn for_each_neighbour(&self, slot: usize, note: &mut dyn FnMut(u32)) {
        for &(group, place) in &self.by_slot[slot] {
            self.slots[self.groups[group as usize].rows.clone()][place as usize..]
                .iter()
                .for_each(|&other| note(other));
        }
        self.bordering[slot].iter().for_each(|&at| note(self.by_slot.len() as u32 + at));
    }

    fn is_in_panel(&self, group: &Group, is_dense: bool) -> bool {
        is_dense && group.rows.len() as f64 > PANEL_SHARE * self.by_slot.len() as f64
    }

    /// The slots that the groups of the panels reach. Those of the longest rows come first.
    fn panel_height(&self, is_dense: bool) -> usize {
        let groups = self.inside.iter().map(|&group| &self.groups[group]);
        let ends = groups
            .filter(|group| self.is_in_panel(group, is_dense))
            .map(|group| self.slots[group.rows.end - 1]);
        ends.max().map_or(0, |last| last as usize + 1)
    }

    /// Of [`Self::add`], in flops at the rate of a matrix product.
    pub fn fill_work(&self, is_dense: bool) -> f64 {
        let height = self.panel_height(is_dense) as f64;
        let of_group = |group: &Group| {
            let (rows, width) = (group.rows.len() as f64, group.variables.len() as f64);
            let products = if self.is_in_panel(group, is_dense) {
                height * (height + 40.0) * width
            } else {
                rows * rows * (GATHER_WORK + 4.0 * width)
            };
            products + rows * (20.0 * width + 5.0 * GATHER_WORK) + 20.0 * GATHER_WORK
        };
        self.inside.iter().map(|&group| of_group(&self.groups[group])).sum()
    }

    /// In the order of the free blocks.
    pub fn free(&self) -> impl Iterator<Item = FreeColumn<'_, T>> {
        self.free.iter().map(|&(group, in_border, is_inside)| {
            let Group { block, variables, rows, first } = &self.groups[group];
            let inside =
                is_inside.then(|| (&self.slots[rows.clone()], &self.entries[*first..][..rows.len()]));
            FreeColumn { block: *block, index: variables.start, in_border, inside }
        })
    }

    /// Adds their part of A·K·A\*, and the border.
    pub fn add(&self, matrix: &mut SpdMatrix<T>, scaling: &Scaling<T>, alarm: Alarm<'_>) {
        let (m, blocks, is_dense) =
            (self.by_slot.len(), scaling.cone().blocks(), matrix.as_dense_mut().is_some());
        let (mut weights, mut vectors) = (vector::zeros(self.groups.len()), vec![None; blocks.len()]);
        let mut scaled = vector::zeros::<T>(self.entries.len());
        let mut at = 0;
        for groups in self.groups.chunk_by(|a, b| a.block == b.block) {
            let (k, n, weights) =
                (groups[0].block, blocks[groups[0].block].order(), &mut weights[at..at + groups.len()]);
            at += groups.len();
            if blocks[k].structure().scales_by_index {
                scaling.diagonal(k, weights);
            } else if groups.len() == 1 {
                let range = groups[0].first..groups[0].first + groups[0].rows.len() * n;
                for (out, row) in
                    scaled[range.clone()].chunks_exact_mut(n).zip(self.entries[range].chunks_exact(n))
                {
                    scaling.scale_block(k, row, out);
                }
                continue;
            } else if let Form::RankTwo(diagonal, pair) = scaling.form(k) {
                weights.fill(diagonal);
                vectors[k] = Some(pair);
            }
            for (group, &weight) in groups.iter().zip(&*weights) {
                (group.first..group.first + group.rows.len())
                    .for_each(|at| scaled[at] = weight * self.entries[at]);
            }
        }
        let in_border = self.border_entries(&vectors, scaling);
        matrix.add_columns(
            parallel::assembly_threads(self.fill_work(is_dense)),
            || (),
            |(), slot, column| {
                let Some(members) = self.by_slot.get(slot) else {
                    return column[slot] = match self.border[slot - m] {
                        Border::Variable { group }
                            if blocks[self.groups[group].block].structure().is_constrained =>
                        {
                            -T::one() / weights[group]
                        }
                        Border::Variable { .. } => T::of(-scaling.free_pivot),
                        Border::Vector { which, .. } => T::of(2.0 * which as f64 - 1.0),
                        Border::Root { .. } => -T::one(),
                    };
                };
                for (group, place) in
                    members.iter().map(|&(group, place)| (&self.groups[group as usize], place as usize))
                {
                    if !self.is_in_panel(group, is_dense) {
                        let (width, from) =
                            (group.variables.len(), group.first + place * group.variables.len());
                        let later = self.slots[group.rows.clone()][place..].iter();
                        if width == 1 {
                            let own = scaled[from];
                            later
                                .zip(&self.entries[from..])
                                .for_each(|(&other, &entry)| column[other as usize] += own * entry);
                            continue;
                        }
                        later.zip(self.entries[from..].chunks_exact(width)).for_each(|(&other, row)| {
                            column[other as usize] += short_dot(row, &scaled[from..from + width])
                        });
                    }
                }
                self.bordering[slot]
                    .iter()
                    .zip(&in_border[self.border_starts[slot]..])
                    .for_each(|(&at, &entry)| column[m + at as usize] = entry);
            },
        );
        let height = self.panel_height(is_dense);
        matrix
            .as_dense_mut()
            .into_iter()
            .for_each(|matrix| self.add_panels(matrix.get_mut(..height, ..height), &scaled, alarm));
    }

    /// By slots, in the order of `bordering`.
    fn border_entries(&self, vectors: &[Option<[Vec<T>; 2]>], scaling: &Scaling<T>) -> Vec<T> {
        let mut entries = vector::zeros(self.border_starts[self.bordering.len()]);
        let (mut places, mut root) = (self.border_places.as_slice(), Vec::new());
        for border in &self.border {
            for group in border.groups().map(|group| &self.groups[group]) {
                let rows = self.entries[group.first..].chunks_exact(group.variables.len());
                let rows = places.split_off(..group.rows.len()).unwrap_or_default().iter().zip(rows);
                let factor = match *border {
                    Border::Variable { .. } => T::one(),
                    Border::Vector { block, which, .. } => {
                        vectors[block].as_ref().map_or(T::zero(), |pair| pair[which][group.variables.start])
                    }
                    Border::Root { which, .. } => {
                        for (&place, row) in rows {
                            // Only a matrix block can lack a root, and none borders the system.
                            root.clear();
                            entries[place] += scaling
                                .push_root(group.block, row, &mut root)
                                .map_or(T::zero(), |()| root[which]);
                        }
                        continue;
                    }
                };
                rows.for_each(|(&place, row)| entries[place] += factor * row[0]);
            }
        }
        entries
    }

    fn add_panels(&self, mut matrix: faer::MatMut<'_, T>, scaled: &[T], alarm: Alarm<'_>) {
        use faer::reborrow::ReborrowMut;
        const WIDTH: usize = 256;
        let groups = self
            .inside
            .iter()
            .map(|&group| &self.groups[group])
            .filter(|group| self.is_in_panel(group, true));
        let columns: Vec<(&Group, usize)> =
            groups.flat_map(|group| (0..group.variables.len()).map(move |c| (group, c))).collect();
        for columns in columns.chunks(WIDTH).take_while(|_| !alarm.rings()) {
            let [left, right] = [scaled, &self.entries].map(|entries| {
                let mut panel = Mat::zeros(matrix.nrows(), columns.len());
                for (j, &(group, c)) in columns.iter().enumerate() {
                    let (column, entries) = (
                        panel.col_as_slice_mut(j),
                        entries[group.first + c..].iter().step_by(group.variables.len()),
                    );
                    self.slots[group.rows.clone()]
                        .iter()
                        .zip(entries)
                        .for_each(|(&slot, &entry)| column[slot as usize] = entry);
                }
                panel
            });
            dense::lower_product(matrix.rb_mut(), Accum::Add, 1.0, left.as_ref(), right.transpose());
        }
    }
}

impl Border {
    fn groups(&self) -> Range<usize> {
        match self {
            Self::Variable { group } | Self::Root { group, .. } => *group..group + 1,
            Self::Vector { groups, .. } => groups.clone(),
        }
    }
}

#[inline(always)]
fn short_dot<T: Real>(a: &[T], b: &[T]) -> T {
    if a.len() < 8 { a.iter().zip(b).fold(T::zero(), |sum, (&a, &b)| sum + a * b) } else { dot_inline(a, b) }
}
