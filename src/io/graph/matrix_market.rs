//! An adjacency matrix in the Matrix Market exchange format, as SuiteSparse and SciPy write it.

use super::listing::{Edge, Listing, MAX_COUNT, SYNTAX};
use crate::error::Result;
use crate::io::footprint;
use crate::io::text::{Line, Text};

/// The line that begins with `%%MatrixMarket`, and its other words in lower case.
fn banner(text: &Text) -> Option<(Line<'_>, Vec<String>)> {
    text.lines(&SYNTAX).take_while(Line::is_finished).find_map(|line| {
        let words = String::from_utf8_lossy(line.rest().get(..200).unwrap_or(line.rest())).to_lowercase();
        let words = words.strip_prefix('%')?.trim_start_matches(['%', ' ']).strip_prefix("matrixmarket")?;
        Some((line, words.split_whitespace().map(String::from).collect()))
    })
}

pub fn has_banner(text: &Text) -> bool {
    banner(text).is_some()
}

/// Without a banner it is a general matrix in coordinates.
pub fn read(text: &Text, is_unweighted: bool) -> Result<Listing<'_>> {
    let (banner, words) = banner(text).unzip();
    let says = |word: &str| words.iter().flatten().any(|own| own == word);
    let is_complex = says("complex") || says("hermitian");
    if let Some(banner) = banner.filter(|_| !is_unweighted && (is_complex || says("skew-symmetric"))) {
        return Err(banner.error("a complex or skew-symmetric matrix gives an edge no one weight"));
    }
    let mut lines = text.lines(&SYNTAX);
    let mut header = lines.expect("the size of the matrix")?;
    let order = header.count("the number of rows", 1..=MAX_COUNT, footprint::INDEX)?;
    let columns = header.count("the number of columns", 1..=MAX_COUNT, footprint::INDEX)?;
    if columns != order {
        return Err(
            header.error(format!("expected the square matrix of a graph, found one of {order} x {columns}"))
        );
    }
    // An array goes by columns, and has only the lower triangle if the rest follows from it.
    let top = |j: usize| if says("general") { 0 } else { j + usize::from(says("skew-symmetric")) };
    let (is_array, is_general) = (says("array"), says("general"));
    let promised = match is_array {
        true if is_general => order * order,
        true => (order - top(0)) * (order - top(0) + 1) / 2,
        false => header.count("the number of entries", 0..=MAX_COUNT, footprint::ENTRY)?,
    };
    header.finish("the size of the matrix")?;
    let filled = lines.filter(|line| !line.is_finished());
    let found = filled.clone().count();
    if found != promised {
        return Err(header
            .error(format!("expected the {promised} entries that this header announces, found {found}")));
    }
    let (mut places, may_lack_value) =
        ((0..order).flat_map(|j| (top(j)..order).map(move |i| (i, j))), says("pattern") || banner.is_none());
    let (mut listing, mut zeros) = (Listing::new("matrix-market", order, Vec::new()), 0);
    for mut line in filled {
        let (i, j) = match is_array.then(|| places.next()).flatten() {
            Some(place) => place,
            None => (line.index("a row index", 1..=order)? - 1, line.index("a column index", 1..=order)? - 1),
        };
        let mut weight =
            if may_lack_value && line.is_finished() { 1.0 } else { line.real("the entry's value")? };
        if is_complex {
            weight = weight.hypot(line.real("the entry's imaginary part")?);
        }
        line.finish("the entry's value")?;
        zeros += usize::from(weight == 0.0 && !is_array);
        listing.edges.extend((weight != 0.0).then(|| Edge::new(i, j, weight, line)));
    }
    if zeros > 0 {
        listing.reading.notices.push(format!("{zeros} listed zero(s) are no edges"));
    }
    Ok(listing)
}
