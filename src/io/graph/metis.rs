//! METIS's format: `vertices edges [flags [weights]]`, and then the neighbours of each vertex on a line of its own.
//!
//! The three digits of the flags say whether a line begins with the vertex's size and with its weights, and whether each
//! neighbour has the edge's weight after it. A blank line is a vertex with no neighbour.

use super::listing::{Edge, Listing, MAX_COUNT, read_counts};
use crate::error::Result;
use crate::io::footprint;
use crate::io::text::{Line, Syntax, Text};

static SYNTAX: Syntax = Syntax::new(b"", b"%#");

/// With this many edges listed at both ends, the lines are lists of neighbours and not by chance.
const TELLING_EDGES: usize = 3;

pub struct Adjacency<'t> {
    header: Line<'t>,
    vertices: usize,
    promised: usize,
    /// How many vertices have a line.
    listed: usize,
    /// The edges as their lesser and as their greater end lists them, sorted.
    sides: [Vec<Edge<'t>>; 2],
    has_vertex_weights: bool,
    /// Whether some line has more fields than an edge could.
    has_long_line: bool,
    /// Whether a vertex lists itself, which METIS does not allow. Edges in order look so.
    has_loop: bool,
}

impl<'t> Adjacency<'t> {
    pub fn read(text: &'t Text) -> Result<Self> {
        let mut lines = text.lines(&SYNTAX);
        let mut header = lines.expect("the numbers of vertices and edges")?;
        let (vertices, promised) = read_counts(&mut header)?;
        let are_flags = |flags: i64| [0, 1, 10, 11, 100, 101, 110, 111].contains(&flags);
        let flags = if header.is_finished() {
            0
        } else {
            header.integer("METIS's flags, such as 011", are_flags)? as usize
        };
        let weights = if header.is_finished() {
            1
        } else {
            header.index("the number of vertex weights", 0..=1000)?.max(1)
        };
        header.finish("the number of vertex weights")?;
        let skipped = flags / 100 + flags / 10 % 10 * weights;
        let (mut sides, mut listed, mut has_long_line) = ([Vec::new(), Vec::new()], 0, false);
        let mut has_loop = false;
        for mut line in lines.filter(|line| !line.is_finished() || line.rest().is_empty()) {
            if listed == vertices {
                line.is_finished()
                    .then_some(())
                    .ok_or_else(|| line.expected(&format!("the file to end after {vertices} vertices")))?;
                continue;
            }
            let (own, fields) = (listed, line.field_count());
            text.check_fits(
                (footprint::ENTRY + size_of::<Line<'_>>() as f64)
                    * (sides[0].len() + sides[1].len() + fields) as f64,
            )?;
            (listed, has_long_line) = (listed + 1, has_long_line || fields > 4);
            (0..skipped).try_for_each(|_| line.index("a vertex's weight", 0..=MAX_COUNT).map(drop))?;
            while !line.is_finished() {
                let other = line.index("a neighbour", 1..=vertices)? - 1;
                let weight = if flags % 10 == 1 { line.real("the edge's weight")? } else { 1.0 };
                has_loop |= other == own;
                if other != own {
                    sides[usize::from(other < own)].push(Edge::new(own, other, weight, line));
                }
            }
        }
        sides.iter_mut().for_each(|side| side.sort_by_key(|edge| (edge.i, edge.j)));
        Ok(Self {
            header,
            vertices,
            promised,
            listed,
            sides,
            has_vertex_weights: skipped > 0,
            has_long_line,
            has_loop,
        })
    }

    /// An edge that only one of its ends lists, among the first so many vertices.
    fn one_sided(&self, vertices: usize) -> Option<&Edge<'t>> {
        let lacks = |side: &[Edge<'_>], edge: &Edge<'_>| {
            side.binary_search_by_key(&(edge.i, edge.j), |edge| (edge.i, edge.j)).is_err()
        };
        let [up, down] = &self.sides;
        [(up, down), (down, up)]
            .into_iter()
            .find_map(|(own, other)| own.iter().find(|edge| edge.j < vertices && lacks(other, edge)))
    }

    /// Whether the file is meant as METIS, sound or not.
    pub fn is_likely(&self) -> bool {
        let [up, down] = self.sides.each_ref().map(Vec::len);
        let is_whole = self.promised > 0 && [up, down] == [self.promised; 2];
        self.has_long_line
            || !self.has_loop && (is_whole || down >= TELLING_EDGES) && self.one_sided(self.listed).is_none()
    }

    pub fn into_listing(self) -> Result<Listing<'t>> {
        let Self { header, vertices, promised, listed, .. } = self;
        if let Some(edge) = self.one_sided(vertices) {
            return Err(match edge.j < listed {
                true => edge.line.error(format!(
                    "in METIS both ends list an edge, and only one lists ({}, {})",
                    edge.i + 1,
                    edge.j + 1
                )),
                false => header.error(format!(
                    "expected a line for each of the {vertices} vertices of this METIS header, found {listed}"
                )),
            });
        } else if self.sides[0].len() != promised {
            return Err(super::listing::wrong_count(
                header,
                promised,
                self.sides[0].len(),
                ", read as METIS; if each line is an edge, give --format edge-list",
            ));
        }
        let [mut edges, down] = self.sides;
        // Only what differs from the other end's listing is kept, for the error that names it.
        let differing: Vec<_> =
            edges.iter().zip(down).filter(|(up, down)| up.weight != down.weight).map(|pair| pair.1).collect();
        edges.extend(differing);
        let mut listing = Listing::new("metis", vertices, edges);
        listing
            .reading
            .notices
            .extend(self.has_vertex_weights.then(|| "passing over the vertices' weights".into()));
        Ok(listing)
    }
}
