//! From the ids or names in a list of edges to the vertices 0..n.

use crate::error::Result;
use crate::io::graph::listing::{Edge, Listing};
use crate::io::text::{Line, number, quote};
use std::collections::HashMap;

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Id<'t> {
    Number(u128),
    Name(&'t [u8]),
}

/// Those that have been seen, each with its place in the order of first sight.
pub struct Ids<'t> {
    are_numbers: bool,
    places: HashMap<Id<'t>, usize>,
}

impl<'t> Ids<'t> {
    pub fn new(are_numbers: bool) -> Self {
        Self { are_numbers, places: HashMap::new() }
    }

    /// The place of the vertex in this cell.
    pub fn add(&mut self, cell: &'t [u8], line: Line<'_>) -> Result<usize> {
        let id = if self.are_numbers {
            let exact = std::str::from_utf8(cell).ok().and_then(|digits| digits.parse().ok());
            let id =
                exact.or_else(|| u128::try_from(number::integer(cell)?).ok()).filter(|&id| id < u128::MAX);
            Id::Number(id.ok_or_else(|| {
                let found = quote(cell);
                line.error(format!("expected a vertex (a whole number from 0), found {found}; if that is a name, give --format names"))
            })?)
        } else if cell.iter().all(u8::is_ascii_punctuation)
            || cell.starts_with(b"{")
            || cell.strip_suffix(b":").and_then(number::integer).is_some()
        {
            return Err(line.error(format!("expected a vertex, found {}", quote(cell))));
        } else {
            Id::Name(cell)
        };
        let next = self.places.len();
        Ok(*self.places.entry(id).or_insert(next))
    }

    /// Gives `listing`, whose ends are places, its vertices: names in the order of first sight, and numbers ascending.
    pub fn number(self, listing: &mut Listing<'_>, announced: Option<usize>) {
        let mut ids: Vec<(Id<'_>, usize)> = self.places.into_iter().collect();
        ids.sort_unstable_by_key(|&(id, place)| (self.are_numbers.then_some(id), place));
        let (used, mut vertex_at) = (ids.len(), vec![0; ids.len()]);
        let range = match (ids[0].0, ids[used - 1].0) {
            (Id::Number(least), Id::Number(last)) => Some(least.min(1)..last + 1),
            _ => None,
        };
        let span = range.as_ref().map_or(used as u128, |range| range.end - range.start);
        let is_announced = |count: u128| announced.is_some_and(|announced| announced as u128 == count);
        let kept =
            range.filter(|_| span == used as u128 || span <= 2 * used as u128 && !is_announced(used as u128));
        for (rank, &(id, place)) in ids.iter().enumerate() {
            vertex_at[place] = match (id, &kept) {
                (Id::Number(id), Some(range)) => (id - range.start) as usize,
                _ => rank,
            };
        }
        listing
            .edges
            .iter_mut()
            .for_each(|edge| *edge = Edge::new(vertex_at[edge.i], vertex_at[edge.j], edge.weight, edge.line));
        let (unused, reading) = (span - used as u128, &mut listing.reading);
        let Some(range) = kept else {
            if unused > 0 {
                reading.notices.push(format!(
                    "the vertices are the {used} ids that occur; the {unused} between them are left out"
                ));
            }
            let label = |(id, _): (Id<'_>, usize)| match id {
                Id::Number(id) => id.to_string(),
                Id::Name(name) => String::from_utf8_lossy(name).replace("\"\"", "\""),
            };
            (listing.vertices, listing.labels) = (used, Some(ids.into_iter().map(label).collect()));
            return;
        };
        if unused > 0 && !is_announced(span) {
            reading.warnings.push(format!(
                "{unused} id(s) from {} to {} are in no edge, and count as isolated vertices; --format names leaves them out",
                range.start,
                range.end - 1
            ));
        }
        listing.vertices = span as usize;
        listing.labels = (range.start == 0).then(|| range.map(|id| id.to_string()).collect());
    }
}
