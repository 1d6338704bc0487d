//! Finds the rows that can be kept exactly, and the change of variables R = TS that makes a manifold of them.
//!
//! | rows | with ρ the radii of T | say of S |
//! |---|---|---|
//! | aXᵢᵢ = b | ρᵢ² = b/a | row i has unit length |
//! | aXᵢᵢ + 2cXᵢₚ = b, with one anchor p in the block | rᵢ = ρᵢsᵢ + tᵢsₚ | the same |
//! | the first form for each i of a set, and Xᵢⱼ = 0 for each pair in it | | those rows are orthonormal |
//! | Σ aᵢXᵢᵢ = b over a set of d indices, as in a trace | ρᵢ² = b/(daᵢ) | their mean squared length is 1 |
//!
//! Binary quadratic problems have their constant 1 for an anchor.

use super::manifold::{Frame, Manifold, Multiplier};
use crate::linalg::{Factor, Real, vector};
use crate::operator::terms::Term;
use crate::operator::{RowTerms, ThinProducts};
use crate::problem::Data;
use std::borrow::Cow;

/// A map that does not list its rows is asked for the diagonals of no more than this many.
const MOST_PROBED_TRACES: usize = 16;

/// A term of a row, with its block.
type Placed<T> = (usize, Term<T>);

pub fn find<T: Real>(data: &Data<'_, T>) -> Manifold<T> {
    let terms = data.a.terms().map_or_else(|| Cow::Owned(probe(data)), Cow::Borrowed);
    let by_rows = candidates(data, &terms);
    let rows: Vec<&[Placed<T>]> = by_rows.chunk_by(|a, b| a.1.row == b.1.row).collect();
    let mut search = Search::new(data);
    rows.iter().for_each(|row| search.take_single(row));
    rows.iter().for_each(|row| search.take_anchored(row));
    search.join_orthonormal(&rows);
    let mut traces: Vec<&[Placed<T>]> = rows.into_iter().filter(|row| row.len() > 1).collect();
    traces.sort_by_key(|row| std::cmp::Reverse(row.len()));
    traces.into_iter().for_each(|row| search.take_trace(row));
    search.finish()
}

/// The flat manifold, on which no row is kept.
pub fn none<T: Real>(data: &Data<'_, T>) -> Manifold<T> {
    Search::new(data).finish()
}

/// The rows of a map that does not list them, as far as they can be of use: single entries, and diagonal rows.
fn probe<T: Real>(data: &Data<'_, T>) -> RowTerms<T> {
    let (cone, picks, m) = (data.cone(), data.a.picks(), data.b.len());
    let mut is_read = vec![false; cone.order()];
    for (k, block) in picks.terms(|i, j| i == j).blocks().iter().enumerate() {
        block.terms.iter().for_each(|term| is_read[cone.indices(k).start + term.i as usize] = true);
    }
    let mut terms = picks.terms(|i, j| is_read[i] && is_read[j]);
    if !picks.is_complete() {
        // A row is diagonal if the signs of a vector make no difference to it.
        let (mut products, mut rng) = (ThinProducts::new(data.a), fastrand::Rng::with_seed(15));
        let mut column = |n: usize| Factor::from_fn(n, 1, |_, _| T::of(1.0 + rng.f64()));
        let u: Vec<Factor<T>> = cone.blocks().iter().map(|block| column(block.order())).collect();
        let [mut first, mut other] = [(); 2].map(|()| vector::zeros::<T>(m));
        products.apply(&u, &u, &mut first);
        let mut diagonal: Vec<usize> =
            (0..m).filter(|&row| !picks.has(row) && data.b[row] != T::zero()).collect();
        let agree =
            |a: T, b: T| (a - b).magnitude().as_f64() <= T::precision().powf(0.75) * a.magnitude().as_f64();
        for _ in 0..SIGN_PROBES {
            let mut signed = u.clone();
            signed
                .iter_mut()
                .flat_map(Factor::as_mut_slice)
                .filter(|_| rng.bool())
                .for_each(|entry| *entry = -*entry);
            products.apply(&signed, &signed, &mut other);
            diagonal.retain(|&row| agree(first[row], other[row]));
            if diagonal.is_empty() {
                break;
            }
        }
        for row in diagonal.into_iter().take(MOST_PROBED_TRACES) {
            let unit: Vec<T> = (0..m).map(|at| T::of(f64::from(at == row))).collect();
            let ones: Vec<Factor<T>> =
                u.iter().map(|u| Factor::from_fn(u.nrows(), 1, |_, _| T::one())).collect();
            let [sums, image] = [&ones, &u].map(|u| {
                let mut image = Factor::zeros_like(u);
                products.add_adjoint_times(&unit, u, &mut image);
                image
            });
            let places = || (0..u.len()).flat_map(|k| (0..cone.indices(k).len()).map(move |i| (k, i)));
            if places().all(|(k, i)| agree(sums[k][(i, 0)] * u[k][(i, 0)], image[k][(i, 0)])) {
                places().for_each(|(k, i)| terms.add(row, k, i, i, sums[k][(i, 0)]));
            }
        }
    }
    terms.finish().unwrap_or_else(|_| RowTerms::new(cone, m))
}

/// They only spare work: each leaves half of the rows that have one entry off the diagonal, and few others.
const SIGN_PROBES: usize = 8;

/// The terms of the rows that have at most one entry off the diagonal, sorted by rows.
fn candidates<T: Real>(data: &Data<'_, T>, terms: &RowTerms<T>) -> Vec<Placed<T>> {
    let placed = || {
        terms
            .blocks()
            .iter()
            .enumerate()
            .flat_map(|(k, block)| block.terms.iter().map(move |&term| (k, term)))
    };
    let mut obstacles = vec![0_u8; terms.rows()];
    for (k, term) in placed() {
        let block = data.cone().blocks()[k];
        let rules_out = !block.is_semidefinite() || term.j as usize >= block.order();
        let count = &mut obstacles[term.row as usize];
        *count = count.saturating_add(if rules_out { 2 } else { u8::from(term.i != term.j) });
    }
    let mut kept: Vec<Placed<T>> = placed().filter(|(_, term)| obstacles[term.row as usize] <= 1).collect();
    kept.sort_by_key(|(_, term)| (term.row, term.i != term.j));
    kept
}

/// What a row has made of an index.
#[derive(Clone, Copy)]
struct Claim<T> {
    row: usize,
    /// The row's coefficient of Xᵢᵢ.
    coefficient: T,
}

/// Orthonormal rows of a factor, and the terms that say so.
type OrthonormalSet<T> = (Vec<usize>, Vec<Term<T>>);

struct Search<'d, 'a, T: Real> {
    data: &'d Data<'a, T>,
    frames: Vec<Frame<T>>,
    claims: Vec<Vec<Option<Claim<T>>>>,
    /// For each block.
    orthonormal: Vec<Vec<OrthonormalSet<T>>>,
    traces: Vec<Vec<(usize, usize)>>,
}

impl<'d, 'a, T: Real> Search<'d, 'a, T> {
    fn new(data: &'d Data<'a, T>) -> Self {
        let orders = || data.cone().blocks().iter().map(|block| block.order());
        Self {
            data,
            frames: orders().map(Frame::identity).collect(),
            claims: orders().map(|n| vec![None; n]).collect(),
            orthonormal: orders().map(|_| Vec::new()).collect(),
            traces: Vec::new(),
        }
    }

    /// ρᵢ, if the index of this diagonal term is still unclaimed and ρᵢ² = `square` is positive.
    fn radius(&self, (k, term): Placed<T>, square: T) -> Option<T> {
        (term.i == term.j
            && self.claims[k][term.i as usize].is_none()
            && square.as_f64().is_normal()
            && square > T::zero())
        .then(|| square.root())
    }

    fn claim(&mut self, (k, term): Placed<T>, radius: T) {
        self.claims[k][term.i as usize] = Some(Claim { row: term.row as usize, coefficient: term.value });
        self.frames[k].radii[term.i as usize] = radius;
    }

    fn fixed(&self, term: Term<T>) -> T {
        self.data.b[term.row as usize] / term.value
    }

    fn take_single(&mut self, row: &[Placed<T>]) {
        if let &[only] = row
            && let Some(radius) = self.radius(only, self.fixed(only.1))
        {
            self.claim(only, radius);
        }
    }

    fn take_anchored(&mut self, row: &[Placed<T>]) {
        let &[(k, own), (block, off)] = row else { return };
        if k != block || off.i == off.j || (own.i != off.i && own.i != off.j) {
            return;
        }
        let (p, frame) = ((off.i + off.j - own.i) as usize, &self.frames[k]);
        let shift = -off.value / own.value * frame.radii[p];
        let is_anchor = frame.anchor.as_ref().map_or(self.claims[k][p].is_some(), |anchor| anchor.0 == p);
        if let (true, Some(radius)) = (is_anchor, self.radius((k, own), self.fixed(own) + shift * shift)) {
            self.claim((k, own), radius);
            let n = self.claims[k].len();
            self.frames[k].anchor.get_or_insert_with(|| (p, vector::zeros(n))).1[own.i as usize] = shift;
        }
    }

    /// The cliques among the rows Xᵢⱼ = 0 that touch no other such row.
    fn join_orthonormal(&mut self, rows: &[&[Placed<T>]]) {
        let mut neighbours: Vec<Vec<Term<T>>> = vec![Vec::new(); self.claims.len()];
        for row in rows {
            if let &&[(k, term)] = row
                && term.i != term.j
                && self.data.b[term.row as usize] == T::zero()
                && self.frames[k].anchor.is_none()
                && [term.i, term.j].iter().all(|&i| self.claims[k][i as usize].is_some())
            {
                neighbours[k].push(term);
            }
        }
        for (k, mut edges) in neighbours.into_iter().enumerate() {
            // In a clique, each index has the least one for its least neighbour, and is joined to all.
            let n = self.claims[k].len();
            let (mut least, mut degrees) = ((0..n).collect::<Vec<_>>(), vec![0; n]);
            edges.sort_by_key(|edge| (edge.i, edge.j));
            edges.dedup_by_key(|edge| (edge.i, edge.j));
            for (i, j) in edges.iter().map(|edge| edge.indices()) {
                least[j] = least[j].min(i);
                (degrees[i], degrees[j]) = (degrees[i] + 1, degrees[j] + 1);
            }
            edges.sort_by_key(|edge| least[edge.i as usize]);
            for edges in edges.chunk_by(|a, b| least[a.i as usize] == least[b.i as usize]) {
                let first = least[edges[0].i as usize];
                let spokes = edges.iter().filter(|edge| edge.i as usize == first).map(|edge| edge.j as usize);
                let set: Vec<usize> = std::iter::once(first).chain(spokes).collect();
                let is_clique = 2 * edges.len() == set.len() * (set.len() - 1)
                    && edges.iter().all(|edge| least[edge.j as usize] == first)
                    && set.iter().all(|&i| degrees[i] + 1 == set.len() && least[i] == first);
                self.orthonormal[k].extend(is_clique.then(|| (set, edges.to_vec())));
            }
        }
    }

    fn take_trace(&mut self, row: &[Placed<T>]) {
        let radii =
            row.iter().map(|&placed| self.radius(placed, self.fixed(placed.1) / T::of(row.len() as f64)));
        if let Some(radii) = radii.collect::<Option<Vec<T>>>() {
            row.iter().zip(radii).for_each(|(&placed, radius)| self.claim(placed, radius));
            self.traces.push(row.iter().map(|(k, term)| (*k, term.i as usize)).collect());
        }
    }

    fn finish(self) -> Manifold<T> {
        let Self { data, mut frames, mut claims, orthonormal, traces } = self;
        for ((frame, claims), sets) in frames.iter_mut().zip(&claims).zip(&orthonormal) {
            frame.set_pattern(|i| claims[i].is_some(), sets.iter().map(|set| set.0.clone()).collect());
        }
        // A trace has one multiplier, which its first index shows.
        traces.iter().flat_map(|set| &set[1..]).for_each(|&(k, i)| claims[k][i] = None);
        let mut multipliers = Vec::new();
        for (block, frame) in frames.iter().enumerate() {
            let mut add = |row: usize, (i, j): (usize, usize), scale: T| {
                multipliers.push(Multiplier { row, block, entry: frame.position(i, j), scale });
            };
            for (i, claim) in claims[block].iter().enumerate() {
                let Some(Claim { row, coefficient }) = *claim else { continue };
                let weight = T::one() / (frame.radii[i] * frame.radii[i]);
                add(row, (i, i), weight / coefficient);
                // In C − A*y = T⁻ᵀ(TᵀCT − Λ)T⁻¹, each shifted row leaves its mark at (p, p).
                if let Some((p, shifts)) = frame.anchor.as_ref().filter(|anchor| anchor.1[i] != T::zero())
                    && let Some(anchor) = claims[block][*p]
                {
                    let t = shifts[i] / frame.radii[*p];
                    add(anchor.row, (i, i), weight * t * t / anchor.coefficient);
                }
            }
            for term in orthonormal[block].iter().flat_map(|set| &set.1) {
                let (i, j) = term.indices();
                add(term.row as usize, (i, j), T::one() / (term.value * frame.radii[i] * frame.radii[j]));
            }
        }
        Manifold::new(frames, traces, multipliers, data.b.len())
    }
}
