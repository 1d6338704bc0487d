//! From a line of a table to its cells.

use crate::io::text::number;
use std::borrow::Cow;
use std::cmp::Reverse;

/// The ways to write that there is no value, whatever their case.
const MISSING_MARKS: [&str; 10] = ["", "?", "-", ".", "na", "n/a", "#n/a", "nan", "null", "none"];

/// What stands between cells. A blank stands for any run of white space.
#[derive(Clone, Copy, PartialEq)]
pub struct Separator(u8);

impl Separator {
    pub const SEMICOLON: Self = Self(b';');
    const BLANK: Self = Self(b' ');

    pub fn new(byte: u8) -> Self {
        Self(byte)
    }

    /// That of the format which it gives.
    pub fn name(self) -> &'static str {
        match self.0 {
            b',' => "csv",
            b';' => "semicolons",
            b'\t' => "tsv",
            b'|' => "bars",
            b' ' => "blanks",
            _ => "table",
        }
    }

    /// The one that finds the most numbers in `lines`, and then the least else. With whether blanks would do as well.
    pub fn of<'t>(lines: impl Iterator<Item = &'t [u8]> + Clone) -> (Self, bool) {
        let badness = |separator: &Self| {
            let cells: Vec<Cell<'_>> = lines.clone().flat_map(|line| separator.split(line)).collect();
            let numbers = cells.iter().filter(|cell| cell.is_number()).count();
            // Empty cells beside tabs are missing values, which blanks would hide.
            let is_odd =
                |cell: &&Cell<'_>| cell.content == Content::Text || cell.content == Content::Unclosed;
            (Reverse(numbers), cells.iter().filter(is_odd).count())
        };
        let best =
            [b';', b',', b'\t', b'|', b' '].map(Self).into_iter().min_by_key(badness).unwrap_or(Self::BLANK);
        // Blanks also find the numbers inside a text, such as a date.
        let is_evident = |separator: &Self| {
            let rows: Vec<Vec<Cell<'_>>> = lines.clone().map(|line| separator.split(line)).collect();
            let is_numbers = |cell: &Cell<'_>| {
                !cell.is_number() && Self::BLANK.split(cell.text.as_bytes()).iter().all(Cell::is_number)
            };
            let may_mark_decimals = |line: &[u8]| {
                line.windows(3)
                    .filter(|three| three[1] == b',')
                    .all(|three| three[0].is_ascii_digit() && three[2].is_ascii_digit())
            };
            rows.iter().all(|row| {
                row.len() == rows[0].len()
                    && row.len() > 1
                    && !row.iter().any(|cell| !cell.text.is_empty() && is_numbers(cell))
            }) && rows.iter().flatten().any(Cell::is_number)
                && !(separator.0 == b',' && lines.clone().all(may_mark_decimals))
        };
        let evident =
            (*b"\t;,|").map(Self).into_iter().find(|separator| best == Self::BLANK && is_evident(separator));
        let has_header = |separator: Self| {
            lines.clone().take(1).all(|line| !separator.split(line).iter().any(Cell::is_number))
        };
        evident.map_or((best, false), |separator| (separator, !has_header(separator)))
    }

    /// The cells, without the empty ones with which spreadsheets pad a line.
    pub fn split(self, mut rest: &[u8]) -> Vec<Cell<'_>> {
        let mut cells = Vec::new();
        while !rest.is_empty() {
            let padding =
                |&&byte: &&u8| byte.is_ascii_whitespace() && (self == Self::BLANK || byte != self.0);
            rest = &rest[rest.iter().take_while(padding).count()..];
            let Some(quoted) = quoted_length(rest) else {
                cells.push(Cell { text: String::from_utf8_lossy(rest), content: Content::Unclosed });
                break;
            };
            let ends = |&byte: &u8| byte == self.0 || (self == Self::BLANK && byte.is_ascii_whitespace());
            let length = rest[quoted..].iter().position(ends).map_or(rest.len(), |at| quoted + at);
            cells.push(Cell::new(&rest[..length]));
            rest = rest.get(length + 1..).unwrap_or_default();
        }
        while cells.pop_if(|cell| cell.text.is_empty()).is_some() {}
        cells
    }
}

/// The length of the quotation that `bytes` begins with: 0 if there is none, `None` if it never ends.
fn quoted_length(bytes: &[u8]) -> Option<usize> {
    let mut length = 0;
    // A doubled quote looks like one quotation right after another.
    while bytes.get(length) == Some(&b'"') {
        length += memchr::memchr(b'"', &bytes[length + 1..])? + 2;
    }
    Some(length)
}

#[derive(Clone, Copy, PartialEq)]
pub enum Content {
    Number(f64),
    Missing,
    Text,
    /// The rest of a line, after a quote that has no partner.
    Unclosed,
}

pub struct Cell<'t> {
    /// Without its quotes and padding.
    pub text: Cow<'t, str>,
    pub content: Content,
}

impl<'t> Cell<'t> {
    fn new(bytes: &'t [u8]) -> Self {
        let bytes = match bytes.trim_ascii() {
            [b'"', inner @ .., b'"'] => inner.trim_ascii(),
            bare => bare,
        };
        let text = String::from_utf8_lossy(bytes);
        let content = if MISSING_MARKS.iter().any(|mark| mark.eq_ignore_ascii_case(&text)) {
            Content::Missing
        } else {
            let with_comma = || number::real(text.replacen(',', ".", 1).as_bytes());
            number::real(bytes).or_else(with_comma).map_or(Content::Text, Content::Number)
        };
        Self { text, content }
    }

    pub fn is_number(&self) -> bool {
        matches!(self.content, Content::Number(_))
    }

    /// Whether the comma of this number could also separate thousands, as in `12,345`.
    pub fn may_group_thousands(&self) -> bool {
        self.text.trim_start_matches(['-', '+']).split_once(',').is_some_and(|(whole, fraction)| {
            (1..=3).contains(&whole.len()) && !whole.starts_with('0') && fraction.len() == 3
        })
    }
}
