//! The format of the DIMACS challenges.

use super::listing::{Edge, Listing, SYNTAX, distinct_ends, has_count, read_counts, wrong_count};
use crate::error::Result;
use crate::io::text::{Line, Text};

fn has_data(line: &Line<'_>) -> bool {
    !matches!(line.peek(), None | Some([b'c' | b'C', ..]))
}

/// A list of named edges may begin with a vertex `p` or `e` too.
pub fn is_dimacs(text: &Text) -> bool {
    let mut lines = text.lines(&SYNTAX).filter(has_data);
    let (Some(first), second) = (lines.next(), lines.next()) else { return false };
    let is_tagged = |mut line: Line<'_>, tags: &[u8]| {
        matches!(line.field(), Some([tag]) if tags.contains(&tag.to_ascii_lowercase()))
            && line.has_number()
            && line.field_count() >= 2
    };
    match first.peek() {
        Some(b"p" | b"P") => {
            first.field_count() > 3
                || is_tagged(first, b"p") && second.is_none_or(|line| is_tagged(line, b"en"))
        }
        _ => is_tagged(first, b"e") && second.into_iter().chain(lines).all(|line| is_tagged(line, b"e")),
    }
}

pub fn read(text: &Text) -> Result<Listing<'_>> {
    const HEADER: &str = "DIMACS's line `p edge vertices edges`";
    let mut lines = text.lines(&SYNTAX).filter(has_data);
    let mut header = lines.next().ok_or_else(|| text.error(format!("expected {HEADER}")))?;
    if !matches!(header.peek(), Some(b"p" | b"P")) {
        return Err(header.expected(HEADER));
    }
    header.field();
    if header.peek().is_some_and(|kind| kind.ends_with(b"cnf")) {
        return Err(header.expected("a graph, and not a formula"));
    } else if !header.has_number() {
        header.field();
    }
    let (vertices, promised) = read_counts(&mut header)?;
    header.finish("the number of edges")?;
    let (mut edges, mut about_vertices) = (Vec::new(), 0);
    for mut line in lines {
        match line.peek().map(<[u8]>::to_ascii_lowercase).as_deref() {
            Some(b"e" | b"a") => drop(line.field()),
            Some(b"n" | b"v" | b"d" | b"x") => {
                about_vertices += 1;
                continue;
            }
            // The PACE challenges leave the letter out.
            _ if line.has_number() => {}
            _ => return Err(line.expected("an edge `e i j`")),
        }
        edges.push(Edge::read(line, 1..=vertices)?.counted_from(1));
    }
    let mut listing = Listing::new("dimacs", vertices, edges);
    // Published files differ on whether an edge's two directions are both listed, and both counted.
    if !has_count(&listing.edges, promised) {
        let found = listing.edges.len();
        if promised != 2 * found || distinct_ends(&listing.edges).len() < found {
            return Err(wrong_count(header, promised, found, ""));
        }
        listing.reading.warnings.push(format!(
            "the header announces {promised} edges and the file has {found}: it counts both directions, or else half the file is missing"
        ));
    }
    if about_vertices > 0 {
        listing
            .reading
            .notices
            .push(format!("passing over {about_vertices} line(s) of vertex weights or other descriptions"));
    }
    Ok(listing)
}
