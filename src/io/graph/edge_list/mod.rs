//! Lists of edges, as networkx, SNAP, pandas and spreadsheets write them.

mod columns;
mod ids;

use super::cells::{self, Separator, is_number};
use super::listing::{Edge, Listing, SYNTAX, distinct_ends, has_data};
use super::{GraphFormat, GraphOptions};
use crate::error::Result;
use crate::io::Reading;
use crate::io::text::{Line, Text, number, quote};
use columns::Columns;
use ids::Ids;

/// How many lines decide whether the vertices are numbers or names.
const SAMPLED_LINES: usize = 200;

/// The most lines above a header that are taken for titles.
const MOST_TITLES: usize = 4;

/// A fourth column of numbers above this holds the times of the edges, in seconds since 1970.
const LEAST_TIME: f64 = 1e8;

pub fn read(text: &Text, options: GraphOptions) -> Result<Listing<'_>> {
    read_lines(text, text.lines(&SYNTAX).filter(|line| !line.is_finished()), options, announced(text))
}

/// Below a first line that counts so many `vertices`.
pub fn read_below_counts(text: &Text, options: GraphOptions, vertices: usize) -> Result<Listing<'_>> {
    let lines = text.lines(&SYNTAX).filter(has_data).skip(1);
    read_lines(text, lines, GraphOptions { header: Some(false), ..options }, [Some(vertices), None])
}

/// Whether the comments at its head show that every line is an edge.
pub fn is_announced(text: &Text) -> bool {
    konect_kind(text).is_some()
        || announced(text)[1].is_some_and(|edges| edges == text.lines(&SYNTAX).filter(has_data).count())
}

/// The first word of KONECT's comment, as in `% sym unweighted`.
fn konect_kind(text: &Text) -> Option<&[u8]> {
    let mut words = text.lines(&SYNTAX).next()?.rest().strip_prefix(b"% ")?.split(u8::is_ascii_whitespace);
    let (kind, weights) = (words.next()?, words.next()?);
    let is_weighting =
        [&b"weighted"[..], b"positive", b"signed", b"dynamic"].iter().any(|ending| weights.ends_with(ending));
    (matches!(kind, b"sym" | b"asym" | b"bip") && is_weighting).then_some(kind)
}

fn read_lines<'t>(
    text: &'t Text,
    filled: impl Iterator<Item = Line<'t>> + Clone,
    options: GraphOptions,
    [vertices, edges]: [Option<usize>; 2],
) -> Result<Listing<'t>> {
    if konect_kind(text) == Some(b"bip") {
        return Err(
            text.error("the two sides of this bipartite graph share their ids; give them different ones")
        );
    }
    // Excel's hint at the separator.
    let filled = filled.skip_while(|line| line.rest().starts_with(b"sep="));
    let begins_with_numbers =
        |line: &Line<'_>| Separator::Any.split(*line).iter().take(2).all(|cell| is_number(cell));
    let is_numbered = options.format != Some(GraphFormat::Names) && {
        // The first line may be a header.
        let sample: Vec<_> = filled.clone().filter(has_data).take(SAMPLED_LINES).collect();
        let numeric = sample
            .iter()
            .skip(usize::from(sample.len() > 1))
            .filter(|line| begins_with_numbers(line))
            .count();
        numeric > 0
            && 2 * (numeric + usize::from(sample.len() > 1 && begins_with_numbers(&sample[0])))
                >= sample.len()
    };
    let mut listing = Listing::new("edge-list", 0, Vec::new());
    let is_like_edge = |line: &Line<'_>| matches!(Separator::Any.split(*line)[..], [word, end] | [word, end, _] if word.len() > 1 && is_number(end));
    if let Some(line) = filled.clone().find(|line| is_numbered && !has_data(line) && is_like_edge(line)) {
        listing.reading.warnings.push(format!(
            "line {} begins with c, and is skipped as a comment; if it is an edge, give --format names",
            line.number()
        ));
    }
    let lines = filled.filter(move |line| !is_numbered || has_data(line));
    let titles = lines.clone().take(MOST_TITLES + 1).position(Columns::are_known).filter(|&at| {
        let width = |line: Line<'_>| Separator::of(line).split(line).len();
        options.header != Some(false)
            && lines.clone().take(at).all(|line| {
                !begins_with_numbers(&line) && (is_numbered || width(line) != 2 && width(line) != 3)
            })
    });
    listing.reading.notices.extend(
        lines
            .clone()
            .take(titles.unwrap_or(0))
            .map(|line| format!("skipping line {}, a title", line.number())),
    );
    let lines = lines.skip(titles.unwrap_or(0));
    let mut columns = Columns::of(lines.clone(), is_numbered, options, &mut listing.reading)?;
    let is_timed = |line: Line<'_>| matches!(columns.separator.split(line)[..], [_, _, _, time] if number::real(time) >= Some(LEAST_TIME) || konect_kind(text).is_some());
    if !columns.has_header && lines.clone().next().is_some_and(is_timed) {
        columns.width = 4;
        listing.reading.notices.push("passing over the fourth column, which holds times".into());
    }
    let lines = lines.skip(usize::from(columns.has_header));
    if columns.separator == Separator::Any {
        cells::check_none_is_missing(lines.clone())?;
    }
    let is_numbered = options.format != Some(GraphFormat::Names)
        && columns.has_numbered_ends(lines.clone().take(SAMPLED_LINES));
    check_comments(text, &mut listing.reading)?;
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
                let weight =
                    cells::weight_in(dictionary).map_err(|()| line.error("the dictionary is not closed"))?;
                weight.filter(|_| !options.is_unweighted)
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

/// A row whose first cell begins with `#` must not vanish as a comment.
fn check_comments(text: &Text, reading: &mut Reading) -> Result<()> {
    const SPREADSHEET_ERRORS: [&str; 7] =
        ["#DIV/0!", "#N/A", "#NAME?", "#NULL!", "#NUM!", "#REF!", "#VALUE!"];
    let mut comments = text.lines(&SYNTAX).skip_while(Line::is_finished).filter(Line::is_finished);
    for line in comments.clone() {
        if let Some(error) = SPREADSHEET_ERRORS.iter().find(|error| line.rest().starts_with(error.as_bytes()))
        {
            return Err(line.error(format!("expected a vertex, found a spreadsheet's error `{error}`")));
        }
    }
    let is_like_row = |line: &Line<'_>| matches!(line.rest(), [b'#', first, rest @ ..] if first.is_ascii_alphabetic() && rest.iter().any(|byte| b",;\t".contains(byte)));
    if let Some(line) = comments.find(is_like_row) {
        reading.warnings.push(format!(
            "line {} is skipped as a comment; if it is an edge, take the # from its name",
            line.number()
        ));
    }
    Ok(())
}

fn read_weight(cell: &[u8], line: Line<'_>) -> Result<f64> {
    // A comma before three digits may separate thousands.
    let with_comma = || {
        let at = cell.iter().position(|&byte| byte == b',').filter(|at| at + 4 != cell.len())?;
        number::real(&[&cell[..at], b".", &cell[at + 1..]].concat())
    };
    let weight = number::real(cell).or_else(with_comma).filter(|weight| weight.is_finite());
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
