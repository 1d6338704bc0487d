//! Lists of edges, as networkx, SNAP, pandas and spreadsheets write them.

mod columns;
mod ids;

use super::cells::{self, Separator, is_number};
use super::listing::{Edge, Listing, SYNTAX, distinct_ends, has_data};
use super::{GraphFormat, GraphOptions};
use crate::error::Result;
use crate::io::text::{Line, Text, number, quote};
use columns::Columns;
use ids::Ids;

/// How many lines decide whether the vertices are numbers or names.
const SAMPLED_LINES: usize = 200;

pub fn read(text: &Text, options: GraphOptions) -> Result<Listing<'_>> {
    let filled = text.lines(&SYNTAX).filter(|line| !line.is_finished());
    let first =
        filled.clone().next().ok_or_else(|| text.error("expected a graph, found the end of the file"))?;
    let begins_with_numbers =
        |line: &Line<'_>| Separator::Any.split(*line).iter().take(2).all(|cell| is_number(cell));
    let is_numbered = options.format != Some(GraphFormat::Names) && {
        // The first line may be a header.
        let sample: Vec<_> = filled.clone().filter(has_data).take(SAMPLED_LINES).collect();
        let numeric = sample.iter().filter(|line| begins_with_numbers(line)).count();
        numeric > 0 && 2 * numeric >= sample.len()
    };
    // Among numbers, a line that begins with c is a comment, unless it names the columns.
    let is_named_header = has_data(&first) || Columns::are_known(first) || options.header == Some(true);
    let lines = filled
        .enumerate()
        .filter(move |(at, line)| !is_numbered || has_data(line) || (*at == 0 && is_named_header));
    let lines = lines.map(|(_, line)| line);
    let mut listing = Listing::new("edge-list", 0, Vec::new());
    let columns = Columns::of(lines.clone(), is_numbered, options, &mut listing.reading)?;
    let lines = lines.skip(usize::from(columns.has_header));
    if columns.separator == Separator::Any {
        cells::check_none_is_missing(lines.clone())?;
    }
    let is_numbered = options.format != Some(GraphFormat::Names)
        && columns.has_numbered_ends(lines.clone().take(SAMPLED_LINES));
    let (mut ids, mut weighted) = (Ids::new(is_numbered), 0);
    let mut has_attributes = false;
    for line in lines {
        let cells = columns.separator.split(line);
        let cell = |at: usize| cells.get(at).copied().filter(|cell| !cell.is_empty());
        let end = |at: usize| {
            cell(at).ok_or_else(|| line.error(format!("expected a vertex in cell {}, found nothing", at + 1)))
        };
        let (i, j) = (ids.add(end(columns.ends[0])?, line)?, ids.add(end(columns.ends[1])?, line)?);
        if let Some(extra) = cell(columns.width) {
            return Err(line.error(format!(
                "expected the line to end after {} cells, found {}",
                columns.width,
                quote(extra)
            )));
        }
        let weight = match columns.weight.map(cell) {
            Some(Some(dictionary @ [b'{', ..])) => {
                has_attributes |= dictionary != b"{}";
                cells::weight_in(dictionary).map_err(|()| line.error("the dictionary is not closed"))?
            }
            Some(None) if columns.has_header && !options.is_unweighted => {
                return Err(line.error("the weight is missing"));
            }
            weight => weight.flatten(),
        };
        weighted += usize::from(weight.is_some());
        let weight = weight.map_or(Ok(1.0), |cell| read_weight(cell, line))?;
        listing.edges.push(Edge::new(i, j, weight, line));
    }
    if listing.edges.is_empty() {
        return Err(text.error("expected an edge, found the end of the file"));
    } else if !options.is_unweighted && (weighted > 0 || has_attributes) && weighted < listing.edges.len() {
        let count = listing.edges.len() - weighted;
        listing.reading.warnings.push(format!("{count} edge(s) have no `weight`, which is taken to be 1"));
    }
    let [vertices, edges] = announced(text);
    if edges
        .is_some_and(|edges| edges > listing.edges.len() && edges != 2 * distinct_ends(&listing.edges).len())
    {
        let (edges, found) = (edges.unwrap_or(0), listing.edges.len());
        listing
            .reading
            .warnings
            .push(format!("a comment announces {edges} edges, and the file has only {found}"));
    }
    ids.number(&mut listing, vertices);
    Ok(listing)
}

fn read_weight(cell: &[u8], line: Line<'_>) -> Result<f64> {
    let weight = number::real(cell).filter(|weight| weight.is_finite());
    weight.ok_or_else(|| {
        line.error(format!("expected the edge's weight (a finite number), found {}", quote(cell)))
    })
}

/// The counts in SNAP's comment, `# Nodes: 5 Edges: 7`.
fn announced(text: &Text) -> [Option<usize>; 2] {
    let comments = text.lines(&SYNTAX).take_while(Line::is_finished).take(SAMPLED_LINES);
    let words: Vec<&[u8]> =
        comments.flat_map(|line| line.rest().split(u8::is_ascii_whitespace).take(8)).collect();
    [b"Nodes:", b"Edges:"].map(|label| {
        let pair = words.windows(2).find(|pair| pair[0] == label)?;
        usize::try_from(number::integer(pair[1])?).ok()
    })
}
