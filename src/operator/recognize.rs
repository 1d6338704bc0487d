//! Finds the low-rank rows that a list of entries spells out, so that they cost what a model's do.

use super::terms::{BlockTerms, Term};
use crate::linalg::{Real, vector};

/// Rows over fewer indices than this are cheap enough as they are.
const LEAST_SUPPORT: usize = 24;

/// A vector is worth registering once this many crosses share it.
const LEAST_SHARING: usize = 4;

/// What one pass over the entries tells about a row.
#[derive(Clone, Copy, Default)]
struct Outline {
    entries: usize,
    on_diagonal: usize,
    /// The indices that every entry so far has.
    common: [Option<u32>; 2],
    /// The first index on the diagonal.
    first: u32,
}

/// A row that may be scale·uuᵀ, or else is the cross eₚuᵀ + ueₚᵀ.
struct Candidate<T> {
    pivot: u32,
    rank_one: bool,
    u: Vec<T>,
}

/// Rewrites rows that are ±aaᵀ, and crosses that share a vector, as single terms. Needs sorted terms,
/// and leaves them sorted.
pub fn register_low_rank_rows<T: Real>(block: &mut BlockTerms<T>, rows: usize) {
    let n = block.order;
    if n < LEAST_SUPPORT || block.terms.len() < 4 * n || !block.vectors.is_empty() {
        return;
    }
    let mut candidates: Vec<Option<Candidate<T>>> =
        outlines(block, rows).iter().map(|outline| candidate(outline, n)).collect();
    if candidates.iter().all(Option::is_none) {
        return;
    }
    for term in &block.terms {
        if let Some(Candidate { pivot, rank_one, u }) = &mut candidates[term.row as usize]
            && (term.i == *pivot || term.j == *pivot)
        {
            u[(term.i + term.j - *pivot) as usize] =
                if *rank_one { term.value } else { term.weight() * T::of(0.5) };
        }
    }
    for term in &block.terms {
        let is_off = |row: &mut Candidate<T>| {
            let product = row.u[term.i as usize] * row.u[term.j as usize] / row.u[row.pivot as usize];
            let agrees =
                (product - term.value).magnitude() <= T::of(2.0 * T::precision()) * term.value.magnitude();
            row.rank_one && !agrees
        };
        candidates[term.row as usize].take_if(is_off);
    }

    let (mut replacements, mut crosses) = (Vec::new(), Vec::new());
    let mut register = |u: &[T]| {
        block.vectors.extend_from_slice(u);
        (n + block.vectors.len() / n - 1) as u32
    };
    for (row, Candidate { pivot, rank_one, mut u }) in
        (0..).zip(candidates).filter_map(|(row, found)| Some((row, found?)))
    {
        if rank_one {
            let index = register(&u);
            replacements.push(Term { row, i: index, j: index, value: T::one() / u[pivot as usize] });
        } else if let Some(&value) = u.iter().find(|&&entry| entry != T::zero()) {
            u.iter_mut().for_each(|entry| *entry /= value);
            crosses.push((Term { row, i: pivot, j: 0, value }, u));
        }
    }
    crosses.sort_by(|a, b| a.1.partial_cmp(&b.1).unwrap_or(std::cmp::Ordering::Equal));
    for sharing in crosses.chunk_by(|a, b| a.1 == b.1).filter(|sharing| sharing.len() >= LEAST_SHARING) {
        let j = register(&sharing[0].1);
        replacements.extend(sharing.iter().map(|&(term, _)| Term { j, ..term }));
    }

    let mut replaced = vec![false; rows];
    replacements.iter().for_each(|term| replaced[term.row as usize] = true);
    replacements.sort_by_key(|term| (term.j, term.i, term.row));
    block.terms.retain(|term| !replaced[term.row as usize]);
    block.terms.extend(replacements);
    block.terms.shrink_to_fit();
}

fn outlines<T: Real>(block: &BlockTerms<T>, rows: usize) -> Vec<Outline> {
    let mut outlines = vec![Outline::default(); rows];
    for &Term { row, i, j, .. } in &block.terms {
        let outline = &mut outlines[row as usize];
        if outline.entries == 0 {
            (outline.common, outline.first) = ([Some(i), Some(j)], i);
        }
        outline.common = outline.common.map(|index| index.filter(|&index| index == i || index == j));
        outline.entries += 1;
        outline.on_diagonal += usize::from(i == j);
    }
    outlines
}

fn candidate<T: Real>(outline: &Outline, n: usize) -> Option<Candidate<T>> {
    let support = outline.on_diagonal;
    let (pivot, rank_one) = if support >= LEAST_SUPPORT
        && outline.entries == support * (support + 1) / 2
        && outline.entries >= 2 * n
    {
        (outline.first, true)
    } else if outline.entries >= LEAST_SUPPORT.max(n / 4) {
        (outline.common[0].or(outline.common[1])?, false)
    } else {
        return None;
    };
    Some(Candidate { pivot, rank_one, u: vector::zeros(n) })
}

#[cfg(test)]
mod tests;
