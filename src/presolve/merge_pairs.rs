//! A free variable that was written as x⁺ − x⁻ becomes free again. Split, it leaves the dual no interior.

use super::regroup::{Place, Regrouping, whole};
use super::{Input, Rewritten, Transform};
use crate::cone::{Block, BlockMatrix};
use crate::linalg::Real;
use crate::operator::RowTerms;
use crate::problem::{Data, Point, Primal};
use std::collections::{HashMap, HashSet};

struct MergePairs {
    regrouping: Regrouping,
    /// Where each pair's halves are among the stored numbers of the original cone.
    halves: Vec<[usize; 2]>,
}

pub fn rewrite<'p, T: Real>(Input { data, .. }: &Input<'_, 'p, T>) -> Option<Rewritten<'p, T>> {
    let (positives, negatives) = split_pairs(data, data.a.terms()?);
    (!positives.is_empty()).then_some(())?;
    let paired: HashSet<Place> = positives.iter().chain(&negatives).copied().collect();
    let group = |(k, &block): (usize, &Block)| {
        let kept: Vec<Place> = whole(k, block).into_iter().filter(|place| !paired.contains(place)).collect();
        (if kept.len() < block.order() { Block::Nonnegative(kept.len()) } else { block }, kept)
    };
    let groups = data.cone().blocks().iter().enumerate().map(group);
    let merged = (Block::Free(positives.len()), positives.clone());
    Regrouping::new(data.cone(), groups.chain([merged]).collect()).rewrite(data, |regrouping| {
        let pairs = positives.into_iter().zip(negatives);
        let halves =
            pairs.map(|(plus, minus)| [plus, minus].map(|(k, i)| regrouping.position(k, i, i))).collect();
        MergePairs { regrouping, halves }
    })
}

impl<T: Real> Transform<T> for MergePairs {
    fn carry_in(&self, point: &Point<T>) -> Point<T> {
        let merge = |original: &BlockMatrix<T>| {
            let mut merged = original.clone();
            self.halves.iter().for_each(|&[plus, minus]| merged[plus] -= original[minus]);
            self.regrouping.gather(&merged)
        };
        let x = Primal::Dense(merge(&point.x.matrix(&self.regrouping.original)));
        Point { x, y: point.y.clone(), z: point.z.as_ref().map(|z| merge(z).without_free_blocks()) }
    }

    fn lift(&self, point: &Point<T>) -> Point<T> {
        let split = |merged: &BlockMatrix<T>| {
            let mut out = self.regrouping.scatter(merged);
            for &[plus, minus] in &self.halves {
                (out[plus], out[minus]) = (out[plus].positive_part(), (-out[plus]).positive_part());
            }
            out
        };
        let x = Primal::Dense(split(&point.x.matrix(&self.regrouping.cone)));
        Point { x, y: point.y.clone(), z: point.z.as_ref().map(split) }
    }
}

/// Nonnegative variables whose columns and costs are each other's negatives.
fn split_pairs<T: Real>(data: &Data<'_, T>, terms: &RowTerms<T>) -> (Vec<Place>, Vec<Place>) {
    let (mut waiting, mut pairs) = (HashMap::<Vec<(u32, u64)>, Vec<Place>>::new(), (Vec::new(), Vec::new()));
    let blocks = terms.blocks().iter().zip(data.cone().blocks()).enumerate();
    for (k, (block, _)) in blocks.filter(|(_, (_, block))| matches!(block, Block::Nonnegative(_))) {
        for column in block.terms.chunk_by(|a, b| a.i == b.i) {
            let place = (k, column[0].i as usize);
            let entries = column
                .iter()
                .map(|term| (term.row, term.value))
                .chain([(u32::MAX, data.cost.diagonal(k, place.1))]);
            // Adding zero makes both zeros the same.
            let key = |sign: f64| {
                entries
                    .clone()
                    .map(|(row, value)| (row, (sign * value.as_f64() + 0.0).to_bits()))
                    .collect::<Vec<_>>()
            };
            match waiting.get_mut(&key(-1.0)).and_then(Vec::pop) {
                Some(partner) => pairs.extend([(partner, place)]),
                None => waiting.entry(key(1.0)).or_default().push(place),
            }
        }
    }
    pairs
}
