//! The dual problem in the primal's place: minimise −⟨b,y⟩ over Z in the cone and a free y, with A\*y + Z = C.
//!
//! It has a row for each entry of X. But an entry that is in one row alone gives that row's y in terms of Z, so the
//! reductions leave few rows of a problem that was nearly all slacks.

use super::listing::{Listing, MOST_TERMS, Prelude};
use super::reduce::Program;
use super::{Input, Layer, Triple};
use crate::cone::{Block, BlockMatrix, Cone};
use crate::linalg::{Real, vector, watch};
use crate::operator::terms::BlockTerms;
use crate::problem::{Data, Limits};

/// By the sizes of the two Newton systems, the dual's over the primal's: below the first the dual form is taken
/// unseen, below the second both are appraised, and below the third too if the solve will be long.
const SIZE_RATIOS: [f64; 3] = [0.1, 0.7, 2.0];

/// A larger dual can be cheaper only by being sparser: a term must meet more rows than this in its column.
const LONG_COLUMN: f64 = 8.0;

/// The flops of writing and appraising a form, for each of its terms, times what a long solve is beside that.
const LONG_SOLVE: f64 = 1e6;

/// Without a matrix block the system may be sparse, whatever its size. A solve of so few flops for each term could not
/// gain much more by the dual than the look at it costs.
const SHORT_SOLVE: f64 = 1e5;

/// The most entries that it may take to write out the terms with a registered vector, for which the dual has no place.
const MOST_SPELLED: usize = 2_000_000;

/// The dual form must be expected to cost less than this share of the primal one.
const WORTHWHILE_SHARE: f64 = 0.8;

/// The problem reduced, or its dual reduced if that should be cheaper to solve.
pub fn cheaper_form<'p, T: Real>(input: &Input<'_, 'p, T>) -> Option<Layer<'p, T>> {
    let (data, listing) = (&input.data, Listing::of(&input.data)?);
    let (units, ratio) = (input.units(), size_ratio(data).unwrap_or(f64::INFINITY));
    if ratio <= SIZE_RATIOS[0] {
        return rewrite(data, &listing, &units.dual);
    }
    let appraise = input.appraise;
    let reduced = || {
        let mut program = Program::new(&listing, &units.primal);
        program.reduce(data.a.alarm);
        let has_long_columns = program.columns.pairs() > LONG_COLUMN * listing.terms.len() as f64;
        (program.has_gained().then(|| program.finish(&listing)?.analysed()).flatten(), has_long_columns)
    };
    let appraised_dual = || {
        let dual = rewrite(data, &listing, &units.dual)?;
        Some((appraise(&dual.data(data), f64::INFINITY), dual))
    };
    let costs_over = |primal: &Option<Layer<'p, T>>, bar: f64| {
        appraise(&primal.as_ref().map_or(*data, |primal| primal.data(data)), bar) > bar
    };
    let (primal, dual) = if ratio <= SIZE_RATIOS[1] && data.cone().largest_matrix() > 0 {
        let (dual, (primal, _)) =
            watch::with(f64::INFINITY, |watch| rayon::join(appraised_dual, || watch.keep(reduced)));
        (primal, dual)
    } else {
        let (primal, has_long_columns) = reduced();
        let least = if ratio <= SIZE_RATIOS[1] { SHORT_SOLVE } else { LONG_SOLVE };
        let is_worth_a_look = ratio <= SIZE_RATIOS[2]
            && (ratio <= 1.0 || has_long_columns)
            && costs_over(&primal, least * listing.terms.len() as f64);
        (primal, is_worth_a_look.then(appraised_dual).flatten())
    };
    dual.filter(|(work, _)| costs_over(&primal, work / WORTHWHILE_SHARE)).map(|(_, dual)| dual).or(primal)
}

/// About how many rows and free variables the reduced dual has, over as many of the problem. `None` if it cannot be written.
fn size_ratio<T: Real>(data: &Data<'_, T>) -> Option<f64> {
    let (terms, blocks, m) = (data.a.terms()?, data.cone().blocks(), data.b.len());
    let entries = blocks.iter().fold(0_usize, |sum, &block| sum.saturating_add(block.dimension()));
    let spelled: usize = terms.blocks().iter().map(BlockTerms::spelled_len).fold(0, usize::saturating_add);
    (m > 0 && entries <= MOST_TERMS && spelled <= MOST_SPELLED).then_some(())?;
    // An entry in two rows settles one of them too.
    let (mut is_settled, mut free) = (vec![false; m], 0);
    for (terms, block) in terms.blocks().iter().zip(blocks) {
        free += if block.structure().is_constrained { 0 } else { block.order() };
        // Its registered vectors may be in every entry.
        let plain = if terms.vectors.is_empty() { terms.terms.as_slice() } else { &[] };
        for column in plain.chunk_by(|a, b| (a.i, a.j) == (b.i, b.j)) {
            if let Some(term) = column.iter().find(|term| column.len() <= 2 && !is_settled[term.row as usize])
            {
                is_settled[term.row as usize] = true;
            }
        }
    }
    let settled = is_settled.iter().filter(|&&is| is).count();
    Some((entries + m - 2 * settled) as f64 / (m + free) as f64)
}

/// `limits` are those of C.
fn rewrite<'p, T: Real>(data: &Data<'_, T>, primal: &Listing<T>, limits: &Limits) -> Option<Layer<'p, T>> {
    let form = DualForm::new(primal.cone(), primal.b.len());
    let (rows, in_y) = (form.first_rows[form.first_rows.len() - 1], primal.cone().blocks().len());
    let mut dual = Listing::empty(&form.cone, vector::zeros(rows));
    form.for_each_entry(|row, k, i, j| {
        if form.primal.blocks()[k].structure().is_constrained {
            dual.terms.add_coordinate(row, k, i, j, T::of(if i == j { 1.0 } else { 0.5 }));
        }
    });
    for (k, block) in primal.terms.blocks().iter().enumerate() {
        let spelled = (!block.vectors.is_empty()).then(|| block.spelled_out(MOST_SPELLED)).flatten();
        for term in &spelled.as_ref().unwrap_or(block).terms {
            let (row, own) = (form.row(k, term.i as usize, term.j as usize), term.row as usize);
            if own < primal.b.len() {
                dual.terms.add(row, in_y, own, own, term.value)
            } else {
                dual.b[row] = term.value
            }
        }
    }
    primal.b.iter().enumerate().for_each(|(own, &b)| dual.terms.add(rows, in_y, own, own, -b));
    let dual = dual.finish()?;
    let mut program = Program::new(&dual, limits);
    program.reduce(data.a.alarm);
    let mut restating = program.finish(&dual)?.after(form, Some("took the dual form"));
    restating.restated.is_dual = true;
    restating.analysed()
}

struct DualForm {
    primal: Cone,
    /// The dual blocks for Z, then a free one for y. Z's own free blocks are in no row, and so are removed.
    cone: Cone,
    /// Of each block's entries, and then the number of rows.
    first_rows: Vec<usize>,
}

impl DualForm {
    fn new(primal: &Cone, m: usize) -> Self {
        let mut first_rows = vec![0];
        primal
            .blocks()
            .iter()
            .enumerate()
            .for_each(|(k, &block)| first_rows.push(first_rows[k] + block.dimension()));
        let cone = Cone::new(primal.blocks().iter().map(|block| block.dual()).chain([Block::Free(m)]));
        Self { primal: primal.clone(), cone, first_rows }
    }

    /// Of a coordinate of block `k`.
    fn row(&self, k: usize, i: usize, j: usize) -> usize {
        let block = self.primal.blocks()[k];
        let before = if block.is_complex() { j * block.order() } else { j * (j + 1) / 2 };
        self.first_rows[k] + i + if block.is_matrix() { before } else { 0 }
    }

    fn for_each_entry(&self, mut visit: impl FnMut(usize, usize, usize, usize)) {
        for (k, block) in self.primal.blocks().iter().enumerate() {
            block.coordinates().for_each(|(i, j)| visit(self.row(k, i, j), k, i, j));
        }
    }
}

/// The first numbers of a matrix, or all of them and then zeros.
fn resized<T: Real>(matrix: &BlockMatrix<T>, cone: &Cone) -> BlockMatrix<T> {
    let (mut out, len) = (BlockMatrix::zeros(cone), matrix.len().min(cone.stored()));
    out[..len].copy_from_slice(&matrix[..len]);
    out
}

impl<T: Real> Prelude<T> for DualForm {
    /// No reduction reads y.
    fn carry_in(&self, point: Triple<T>) -> Triple<T> {
        let mut x = resized(&point.z, &self.cone);
        x[self.primal.stored()..].copy_from_slice(&point.y);
        Triple { x, y: Vec::new(), z: resized(&point.x, &self.cone).without_free_blocks() }
    }

    fn lift(&self, dual: Triple<T>) -> Triple<T> {
        let mut x = resized(&dual.z, &self.primal);
        for k in self.primal.free_blocks() {
            x.block_mut(k).iter_mut().zip(&dual.y[self.first_rows[k]..]).for_each(|(x, &y)| *x = -y);
        }
        Triple { x, y: dual.x[self.primal.stored()..].to_vec(), z: resized(&dual.x, &self.primal) }
    }
}
