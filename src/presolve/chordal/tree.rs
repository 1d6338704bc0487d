//! The clique tree of a chordal extension of a sparse pattern, with cliques merged where that is cheaper.
//! (Vandenberghe and Andersen, "Chordal graphs and semidefinite optimization", chapters 4 and 14.)

use crate::linalg::graph::{minimum_degree, root};
use std::collections::BinaryHeap;

/// A block with a clique of more than this share of its order is left whole.
const LARGEST_SHARE: f64 = 0.6;

/// The siblings that a clique may hang from in place of its parent.
const SIBLINGS_TRIED: usize = 8;

/// The indices that it shares with its parent, and its own, which no clique nearer the root has. Both ascend.
#[derive(Clone, Default)]
pub struct Clique {
    pub separator: Vec<usize>,
    pub own: Vec<usize>,
    pub parent: Option<usize>,
}

impl Clique {
    pub fn order(&self) -> usize {
        self.separator.len() + self.own.len()
    }

    /// The separator, then its own.
    pub fn indices(&self) -> Vec<usize> {
        [&self.separator[..], &self.own].concat()
    }

    /// Where an index is among those.
    pub fn place(&self, index: usize) -> Option<usize> {
        let own = || self.own.binary_search(&index).map(|at| at + self.separator.len());
        self.separator.binary_search(&index).or_else(|_| own()).ok()
    }

    /// The rows that tie it to its parent.
    pub fn links(&self) -> usize {
        self.separator.len() * (self.separator.len() + 1) / 2
    }
}

/// Parents come before their children.
pub struct Tree {
    pub cliques: Vec<Clique>,
    /// For each index, the clique whose own it is.
    pub owners: Vec<usize>,
}

/// The flops of an interior iteration in a block of this order that so many rows touch: a fixed part, the matrix
/// products, and the filling and the factoring of its part of the Newton system.
fn clique_work(order: usize, rows: usize) -> f64 {
    let (n, r) = (order as f64, rows as f64);
    1e6 + 25.0 * n * n * (n + 100.0) + r * r * (150.0 + 0.4 * r)
}

impl Tree {
    /// With the indices 2i and 2i + 1 for each i.
    pub fn embedded(&self) -> Self {
        let doubled = |indices: &[usize]| indices.iter().flat_map(|&i| [2 * i, 2 * i + 1]).collect();
        let clique = |old: &Clique| Clique {
            separator: doubled(&old.separator),
            own: doubled(&old.own),
            parent: old.parent,
        };
        Self {
            cliques: self.cliques.iter().map(clique).collect(),
            owners: self.owners.iter().flat_map(|&owner| [owner; 2]).collect(),
        }
    }

    /// For the pattern with these `edges`, which are distinct and sorted. `None` if it is not sparse enough.
    pub fn new(n: usize, edges: &[(usize, usize)]) -> Option<Self> {
        let starts: Vec<usize> = (0..=n).map(|j| edges.partition_point(|edge| edge.0 < j)).collect();
        let ends: Vec<usize> = edges.iter().map(|edge| edge.1).collect();
        let [order, turns] = minimum_degree(starts.clone(), ends.clone())?;

        // From here to the end an index goes by its turn in the elimination.
        let mut later = vec![Vec::new(); n];
        edges.iter().map(|&(i, j)| (turns[i], turns[j])).for_each(|(i, j)| later[i.min(j)].push(i.max(j)));
        let (mut cliques, mut children) = (vec![Clique::default(); n], vec![Vec::<usize>::new(); n]);
        for (turn, mut separator) in later.into_iter().enumerate() {
            children[turn].iter().for_each(|&child| separator.extend(&cliques[child].separator[1..]));
            separator.sort();
            separator.dedup();
            (separator.len() as f64 + 1.0 <= LARGEST_SHARE * n as f64).then_some(())?;
            // A child's clique that holds all of this one moves up to take its place.
            let whole = children[turn]
                .iter()
                .position(|&child| cliques[child].separator.len() == separator.len() + 1);
            let mut own = Vec::new();
            if let Some(child) = whole.map(|at| children[turn].swap_remove(at)) {
                let inherited = std::mem::take(&mut children[child]);
                children[turn].extend(inherited);
                own = std::mem::take(&mut cliques[child]).own;
            }
            own.push(turn);
            separator.first().into_iter().for_each(|&parent| children[parent].push(turn));
            cliques[turn] = Clique { separator, own, parent: None };
        }
        for (parent, mut siblings) in children.into_iter().enumerate() {
            // All children of a clique meet in the Newton system, so a chain of them is far cheaper than a star.
            let key =
                |&at: &usize| (std::cmp::Reverse(cliques[at].separator.len()), cliques[at].separator.clone());
            siblings.sort_by_cached_key(key);
            for (at, &child) in siblings.iter().enumerate() {
                let holds = |&&other: &&usize| {
                    cliques[child].separator.iter().all(|&i| cliques[other].place(i).is_some())
                };
                let sibling = siblings[..at].iter().rev().take(SIBLINGS_TRIED).find(holds).copied();
                cliques[child].parent = sibling.or(Some(parent));
            }
        }
        for clique in &mut cliques {
            clique.separator.iter_mut().chain(&mut clique.own).for_each(|index| *index = order[*index]);
            clique.separator.sort_unstable();
        }
        Some(Self::sorted(n, cliques))
    }

    /// Without the cliques that have no index of their own.
    fn sorted(n: usize, mut all: Vec<Clique>) -> Self {
        let (mut children, mut due) = (vec![Vec::new(); all.len()], Vec::new());
        for (at, clique) in all.iter().enumerate().filter(|(_, clique)| !clique.own.is_empty()) {
            match clique.parent {
                Some(parent) => children[parent].push(at),
                None => due.push((at, None)),
            }
        }
        let (mut cliques, mut owners) = (Vec::new(), vec![0; n]);
        while let Some((at, parent)) = due.pop() {
            let mut clique = Clique { parent, ..std::mem::take(&mut all[at]) };
            clique.own.sort_unstable();
            clique.own.iter().for_each(|&index| owners[index] = cliques.len());
            due.extend(children[at].iter().map(|&child| (child, Some(cliques.len()))));
            cliques.push(clique);
        }
        Self { cliques, owners }
    }

    /// The clique nearest the root that has both indices of an entry in the pattern.
    pub fn owner(&self, i: usize, j: usize) -> usize {
        self.owners[i].max(self.owners[j])
    }

    /// Merges cliques into their parents, the greatest saving first, which keeps their sizes even. `rows` touch
    /// each clique, of `all_rows` in the block.
    #[must_use]
    pub fn merged(self, mut rows: Vec<usize>, all_rows: usize) -> Self {
        let (mut cliques, mut joined) = (self.cliques, Vec::from_iter(0..rows.len()));
        let mut links: Vec<usize> = cliques.iter().map(Clique::links).collect();
        cliques
            .iter()
            .for_each(|clique| clique.parent.into_iter().for_each(|parent| links[parent] += clique.links()));
        // A saving is reckoned again when its turn comes. One that has risen is seen in the next round.
        let mut has_merged = true;
        while std::mem::take(&mut has_merged) {
            let mut due = BinaryHeap::from_iter((0..cliques.len()).map(|at| (u64::MAX, at)));
            while let Some((hoped, child)) = due.pop() {
                let Some(parent) = cliques[child].parent.map(|parent| root(&mut joined, parent)) else {
                    continue;
                };
                let both = (
                    all_rows.min(rows[child] + rows[parent]),
                    links[child] + links[parent] - 2 * cliques[child].links(),
                );
                let apart: f64 = [child, parent]
                    .map(|at| clique_work(cliques[at].order(), rows[at] + links[at]))
                    .iter()
                    .sum();
                let saving = (apart
                    - clique_work(cliques[child].own.len() + cliques[parent].order(), both.0 + both.1))
                    as u64;
                if saving > 0 && saving < hoped - hoped / 16 {
                    due.push((saving, child));
                } else if saving > 0 {
                    let own = std::mem::take(&mut cliques[child]).own;
                    cliques[parent].own.extend(own);
                    ((rows[parent], links[parent]), joined[child], has_merged) = (both, parent, true);
                }
            }
        }
        cliques
            .iter_mut()
            .for_each(|clique| clique.parent = clique.parent.map(|parent| root(&mut joined, parent)));
        Self::sorted(self.owners.len(), cliques)
    }
}
