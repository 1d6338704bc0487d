//! Tables of numbers, as spreadsheets and statistics programs write them.

mod cells;
mod labels;
mod layout;

use super::Reading;
use super::text::{Line, Syntax, Text};
use crate::error::Result;
use cells::{Content, Separator};
use faer::{Mat, MatRef};
use labels::FirstRow;
use layout::{Layout, Record};
use std::path::Path;

static SYNTAX: Syntax = Syntax::new(b"", b"");

/// How many lines decide the separator, and how many are read beyond the rows asked for.
const SAMPLED_LINES: usize = 200;

/// The memory for each byte of a line, if its cells are single digits.
const FOOTPRINT: f64 = 32.0;

/// Which part of a table to read. The default is every row of every numeric column.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Selection {
    /// Only this many rows, from the top.
    pub rows: Option<usize>,
    /// Only these columns: each a name in the header, a number from 1, or a range such as `2-5`.
    pub columns: Vec<String>,
    /// Whether a line of names comes before the rows, where the contents are not to decide.
    pub header: Option<bool>,
    /// Likewise, what stands between the cells. A blank stands for any run of white space.
    pub separator: Option<u8>,
}

impl Selection {
    /// Sets [`Self::rows`].
    #[must_use]
    pub fn with_rows(self, rows: usize) -> Self {
        Self { rows: Some(rows), ..self }
    }

    /// Sets [`Self::columns`].
    #[must_use]
    pub fn with_columns(self, columns: impl IntoIterator<Item: Into<String>>) -> Self {
        Self { columns: columns.into_iter().map(Into::into).collect(), ..self }
    }
}

/// The numbers of a table.
///
/// Two are equal if their values and their notices are.
#[derive(Clone, Debug)]
pub struct Table {
    values: Mat<f64>,
    columns: Vec<String>,
    reading: Reading,
}

impl PartialEq for Table {
    fn eq(&self, other: &Self) -> bool {
        self.values == other.values && self.notices() == other.notices()
    }
}

impl Table {
    /// One row for each row of the file.
    pub fn values(&self) -> MatRef<'_, f64> {
        self.values.as_ref()
    }

    /// What was skipped without being asked for, in words for the user.
    pub fn notices(&self) -> &[String] {
        &self.reading.notices
    }

    /// For each column of the values, its name in the header or else its number in the file, from 1.
    pub fn column_names(&self) -> &[String] {
        &self.columns
    }

    /// The format, and what was skipped or is in doubt.
    pub fn reading(&self) -> &Reading {
        &self.reading
    }
}

/// Reads a table whose cells are separated by commas, semicolons, tabs, bars or blanks.
///
/// Cells may be quoted, and numbers may have decimal commas. A header, titles above it and lines
/// that begin with `#` are passed over, as is a last row labelled `Total`. Unless columns are
/// chosen, those that hold mostly text are skipped with a notice, and so are a column of ids and a first column that
/// the header leaves unnamed. A header may be of numbers, such as years.
///
/// # Errors
/// If the file cannot be read, has no numbers or no such column as was chosen, or a selected cell
/// is missing or no finite number. The error names the row and the column.
pub fn read_table(path: impl AsRef<Path>, selection: &Selection) -> Result<Table> {
    table(&Text::load(path.as_ref())?, selection)
}

/// As [`read_table`], from a file's contents. `name` stands for the file in errors.
///
/// # Errors
/// As for [`read_table`].
pub fn parse_table(name: &str, contents: impl Into<Vec<u8>>, selection: &Selection) -> Result<Table> {
    table(&Text::new(name, contents.into())?, selection)
}

fn table<'t>(text: &'t Text, selection: &Selection) -> Result<Table> {
    let wanted = selection.rows.unwrap_or(usize::MAX);
    let lines = text.lines(&SYNTAX).filter(|line| !line.is_finished());
    let length: usize =
        lines.clone().take(wanted.saturating_add(SAMPLED_LINES)).map(|line| line.rest().len() + 1).sum();
    text.check_fits(FOOTPRINT * length as f64)?;
    // A tab at the head of the first line alone follows the empty name of a data frame's index.
    let is_indented = lines
        .clone()
        .take(SAMPLED_LINES)
        .filter(|line| !is_comment(*line))
        .skip(1)
        .any(|line| line.whole().starts_with(b"\t"));
    let content = |line: Line<'t>| if is_indented { line.rest() } else { line.whole().trim_ascii_end() };
    let (separator, may_be_blanks) = selection.separator.map_or_else(
        || Separator::of(lines.clone().take(SAMPLED_LINES).map(content)),
        |byte| (Separator::new(byte), false),
    );
    let records = lines.map(|line| Record { line, cells: separator.split(content(line)) });
    let comments = records.clone().filter(|record| is_comment(record.line));
    let records = records.filter(|record| !record.cells.is_empty() && !is_comment(record.line));
    let records: Vec<Record<'_>> = records.take(wanted.saturating_add(SAMPLED_LINES)).collect();
    let layout = Layout::of(&records, selection.header)
        .ok_or_else(|| text.error("expected a table with a column of numbers"))?;
    let mut rows = &records[layout.preamble..];

    let titles = (0..layout.preamble).filter(|&record| Some(record) != layout.header);
    let title_notice = |record: usize| format!("skipping line {}, a title", records[record].line.number());
    let mut notices: Vec<String> = titles.map(title_notice).collect();
    let mut warnings = Vec::from_iter(doubt(&layout, &records));
    if may_be_blanks {
        warnings.push(
            "some cells have numbers among their words; if blanks separate cells too, give --format blanks"
                .into(),
        );
    }
    let is_like_row = |record: &Record<'_>| {
        let has_numbers = (1..layout.width())
            .filter(|&column| layout.is_numeric[column])
            .all(|column| matches!(record.content(column), Content::Number(_)));
        record.cells.len() == layout.width() && !layout.is_numeric[0] && has_numbers
    };
    if let Some(record) = comments.take(SAMPLED_LINES).find(is_like_row) {
        warnings.push(format!(
            "line {} is skipped as a comment, as all that begin with #; if it is a row, quote its first cell",
            record.line.number()
        ));
    }
    if let [above @ .., last] = rows
        && (1..wanted).contains(&above.len())
        && last.is_total()
        && !above.iter().any(Record::is_total)
    {
        notices.push(format!("skipping line {}, a row of totals", last.line.number()));
        rows = above;
    }
    rows = &rows[..rows.len().min(wanted)];
    if selection.rows.is_some() && rows.len() < wanted {
        notices.push(format!("the table has only {} rows", rows.len()));
    }
    let columns = match selection.columns.as_slice() {
        [] => numeric_columns(&layout, rows, &mut notices),
        choices => chosen_columns(&layout, choices).map_err(|reason| text.error(reason))?,
    };
    if columns.is_empty() {
        return Err(text.error("expected a column of numbers besides the row labels"));
    }
    if selection.columns.is_empty()
        && columns.len() > 1
        && columns[0] == 0
        && labels::first_column_counts(rows)
    {
        warnings.push(format!(
            "{} counts the rows, and is used as data; --columns leaves it out",
            layout.describe(0)
        ));
    }
    let mut values = Vec::new();
    for (row, record) in rows.iter().enumerate() {
        check_shape(record, row, &layout)?;
        for &column in &columns {
            values.push(value(record, row, column, &layout)?);
        }
    }
    check_decimal_commas(rows, &columns, separator)?;
    let name = |&column: &usize| {
        layout
            .names
            .get(column)
            .filter(|name| !name.is_empty())
            .cloned()
            .unwrap_or_else(|| (column + 1).to_string())
    };
    Ok(Table {
        values: MatRef::from_row_major_slice(&values, rows.len(), columns.len()).to_owned(),
        columns: columns.iter().map(name).collect(),
        reading: Reading { format: separator.name(), notices, warnings },
    })
}

fn doubt(layout: &Layout, records: &[Record<'_>]) -> Option<String> {
    let (record, taken_for) = layout.first_row;
    let line = records[record].line.number();
    match taken_for {
        FirstRow::DoubtfulData => {
            Some(format!("line {line} is read as a row; if it numbers the columns, give --header"))
        }
        FirstRow::DoubtfulHeader => {
            Some(format!("line {line} is read as a header of numbers; if it is a row, give --no-header"))
        }
        FirstRow::Data | FirstRow::Header => None,
    }
}

/// Markdown's fences count as comments. A cell such as `#N/A` or `#12` does not begin one.
fn is_comment(line: Line<'_>) -> bool {
    let rest = line.rest();
    let is_cell = rest.starts_with(b"#N/A") || rest.get(1).is_some_and(u8::is_ascii_digit);
    (rest.starts_with(b"#") && !is_cell) || rest.starts_with(b"```")
}

fn numeric_columns(layout: &Layout, rows: &[Record<'_>], notices: &mut Vec<String>) -> Vec<usize> {
    let is_used = |&column: &usize| {
        let reason = if !layout.is_numeric[column] {
            "is not numeric"
        } else if layout.holds_row_labels(column) {
            "holds row labels"
        } else if layout.names.get(column).is_some_and(|name| labels::holds_ids(name, column, rows)) {
            "holds ids"
        } else {
            return true;
        };
        notices.push(format!("skipping {}, which {reason}", layout.describe(column)));
        false
    };
    let used = (0..layout.width()).filter(is_used).collect();
    notices.extend(
        (layout.width()..layout.names.len())
            .map(|column| format!("skipping {}, which is mostly empty", layout.describe(column))),
    );
    used
}

fn chosen_columns(layout: &Layout, choices: &[String]) -> Result<Vec<usize>, String> {
    let mut columns = Vec::new();
    for choice in choices.iter().map(|choice| choice.trim()) {
        let (first, last) = choice.split_once('-').unwrap_or((choice, choice));
        match (layout.names.iter().position(|name| name == choice), first.parse::<usize>(), last.parse()) {
            (Some(named), _, _) => columns.push(named),
            (None, Ok(first @ 1..), Ok(last)) if first <= last && last <= layout.width() => {
                columns.extend(first - 1..last);
            }
            _ => {
                let names = match layout.names.as_slice() {
                    [] => "have no names".into(),
                    names => format!("are named {}", names.join(", ")),
                };
                let width = layout.width();
                return Err(format!("there is no column `{choice}`: they go from 1 to {width}, and {names}"));
            }
        }
    }
    Ok(columns)
}

fn check_shape(record: &Record<'_>, row: usize, layout: &Layout) -> Result<()> {
    let (found, width) = (record.cells.len(), layout.width());
    let reason = if record.cells.iter().any(|cell| cell.content == Content::Unclosed) {
        "has a quote that is not closed on its line".into()
    } else if found > width.max(layout.names.len()) {
        format!("has {found} cells, where most rows have {width}")
    } else {
        return Ok(());
    };
    Err(record.line.error(format!("row {} {reason}", row + 1)))
}

fn value(record: &Record<'_>, row: usize, column: usize, layout: &Layout) -> Result<f64> {
    let shown = || record.cells[column].text.chars().take(40).collect::<String>();
    let reason = match record.content(column) {
        Content::Number(value) if value.is_finite() => return Ok(value),
        Content::Missing => "the value is missing".into(),
        _ => format!("expected a finite number, found `{}`", shown().escape_debug()),
    };
    Err(record.line.error(format!("row {}, {}: {reason}", row + 1, layout.describe(column))))
}

/// Refuses commas in numbers where they may well separate thousands.
fn check_decimal_commas(rows: &[Record<'_>], columns: &[usize], separator: Separator) -> Result<()> {
    let cells =
        rows.iter().flat_map(|record| columns.iter().map(move |&column| (record, &record.cells[column])));
    let mut with_comma = cells.clone().filter(|(_, cell)| cell.text.contains(','));
    let Some((record, cell)) = with_comma.clone().next() else { return Ok(()) };
    let has_points = cells.clone().any(|(_, cell)| cell.text.contains('.'));
    if has_points
        || (separator != Separator::SEMICOLON && with_comma.all(|(_, cell)| cell.may_group_thousands()))
    {
        let reason = format!("cannot tell whether the comma in `{}` marks decimals or thousands", cell.text);
        return Err(record.line.error(reason));
    }
    Ok(())
}
