//! Where a table's data begin, and what its columns are.

use super::cells::{Cell, Content};
use super::labels::{self, FirstRow};
use crate::io::text::Line;
use std::collections::BTreeMap;

/// A line that has a cell.
pub struct Record<'t> {
    pub line: Line<'t>,
    pub cells: Vec<Cell<'t>>,
}

impl Record<'_> {
    pub fn content(&self, column: usize) -> Content {
        self.cells.get(column).map_or(Content::Missing, |cell| cell.content)
    }

    /// Whether it is labelled as a spreadsheet's sums.
    pub fn is_total(&self) -> bool {
        let label = self.cells[0].text.trim_end_matches(':');
        ["total", "totals", "grand total", "sum"].iter().any(|word| word.eq_ignore_ascii_case(label))
    }
}

pub struct Layout {
    /// How many records, titles and header, come before the data.
    pub preamble: usize,
    /// Which of them is the header.
    pub header: Option<usize>,
    /// For each column, whether it holds numbers rather than text.
    pub is_numeric: Vec<bool>,
    /// For each column, its name, if there is a header.
    pub names: Vec<String>,
    /// The first record that has numbers, and what those were taken for.
    pub first_row: (usize, FirstRow),
}

impl Layout {
    /// `None` if no column holds numbers. `has_header` is what the user says of it.
    pub fn of(records: &[Record<'_>], has_header: Option<bool>) -> Option<Self> {
        let with_numbers: Vec<&Record<'_>> =
            records.iter().filter(|record| record.cells.iter().any(Cell::is_number)).collect();
        let mut widths = BTreeMap::new();
        with_numbers.iter().for_each(|record| *widths.entry(record.cells.len()).or_insert(0) += 1);
        let (width, _) = widths.into_iter().max_by_key(|&(_, count)| count)?;
        // By majority, so that a slip in a column of numbers is reported and does not drop the column.
        let holds_numbers = |column: usize| {
            let cells = with_numbers.iter().filter_map(|record| record.cells.get(column));
            let numbers = cells.clone().filter(|cell| cell.is_number()).count();
            numbers > 0 && numbers >= cells.filter(|cell| cell.content == Content::Text).count()
        };
        let is_numeric: Vec<bool> = (0..width).map(holds_numbers).collect();
        let first = records.iter().position(|record| is_data(record, &is_numeric))?;
        // R leaves out the name of a first column of row labels.
        let has_row_names = !is_numeric[0] || records[first].line.rest().starts_with(b"\"");
        let is_full = |record: &Record<'_>| {
            record.cells.len() >= width || (record.cells.len() + 1 == width && width > 2 && has_row_names)
        };
        let first_row = match (has_header, records[..first].iter().any(is_full)) {
            (Some(true), false) => FirstRow::Header,
            (None, false) => labels::judge(&records[first], &records[first + 1..], &is_numeric),
            (Some(false), _) | (_, true) => FirstRow::Data,
        };
        let preamble = match first_row {
            FirstRow::Header | FirstRow::DoubtfulHeader => first + 1,
            _ if has_header == Some(false) => records[..first].iter().position(is_full).unwrap_or(first),
            FirstRow::Data | FirstRow::DoubtfulData => first,
        };
        let header = records[..preamble].iter().rposition(is_full);
        let names = header.map_or_else(Vec::new, |header| {
            let cells = &records[header].cells;
            let unnamed = std::iter::repeat_n(String::new(), width.saturating_sub(cells.len()));
            unnamed.chain(cells.iter().map(|cell| cell.text.replace("\"\"", "\""))).collect()
        });
        (is_numeric.contains(&true) && preamble < records.len()).then_some(Self {
            preamble,
            header,
            is_numeric,
            names,
            first_row: (first, first_row),
        })
    }

    pub fn width(&self) -> usize {
        self.is_numeric.len()
    }

    /// Whether the header leaves the first column unnamed, as data frames do for their row labels.
    pub fn holds_row_labels(&self, column: usize) -> bool {
        column == 0 && self.names.first().is_some_and(String::is_empty)
    }

    /// A column, for a message.
    pub fn describe(&self, column: usize) -> String {
        match self.names.get(column).filter(|name| !name.is_empty()) {
            Some(name) => format!("column {} ({name})", column + 1),
            None => format!("column {}", column + 1),
        }
    }
}

/// Whether a record is a row, sound or not, and no title or header.
fn is_data(record: &Record<'_>, is_numeric: &[bool]) -> bool {
    let mut cells =
        record.cells.iter().zip(is_numeric).filter_map(|(cell, &numeric)| numeric.then_some(cell));
    let has_number = cells.clone().any(Cell::is_number);
    let has_text = cells.any(|cell| matches!(cell.content, Content::Text | Content::Unclosed));
    let is_full = record.cells.len() == is_numeric.len();
    if has_text { has_number && is_full } else { has_number || is_full }
}
