//! Whether a list of edges has a header, and which of its cells are the ends and the weight.

use crate::error::Result;
use crate::io::Reading;
use crate::io::graph::GraphOptions;
use crate::io::graph::cells::{Separator, is_number};
use crate::io::text::{Line, quote};

/// The names of the two ends, without what is not a letter or a digit. Of some, only a beginning is given.
const ENDS: [[&str; 2]; 11] = [
    ["source", "target"],
    ["source", "dest"],
    ["src", "dst"],
    ["src", "dest"],
    ["from", "to"],
    ["origin", "dest"],
    ["start", "end"],
    ["tail", "head"],
    ["head", "tail"],
    ["u", "v"],
    ["i", "j"],
];

/// Or they are one of these, with 1 and 2 or a and b after it.
const NUMBERED_ENDS: [&str; 4] = ["node", "vertex", "id", "end"];

const WEIGHTS: [&str; 3] = ["weight", "weights", "w"];

pub struct Columns {
    pub separator: Separator,
    pub has_header: bool,
    pub ends: [usize; 2],
    pub weight: Option<usize>,
    /// The most cells in a line.
    pub width: usize,
}

fn plain(name: &[u8]) -> String {
    String::from_utf8_lossy(name).to_lowercase().chars().filter(|c| c.is_alphanumeric()).collect()
}

/// The columns of the ends, if their names tell.
fn known_ends(names: &[&[u8]]) -> Option<[usize; 2]> {
    let names: Vec<String> = names.iter().map(|name| plain(name)).collect();
    let find = |pair: [&str; 2]| {
        let rests = ["", "id", "node", "nodeid", "vertex", "name", "label", "ination"];
        let [a, b] = pair.map(|word| {
            names.iter().position(|name| name.strip_prefix(word).is_some_and(|rest| rests.contains(&rest)))
        });
        Some([a?, b?])
    };
    let numbered = |word: &str| {
        [["1", "2"], ["a", "b"]]
            .into_iter()
            .find_map(|marks| find(marks.map(|mark| format!("{word}{mark}")).each_ref().map(String::as_str)))
    };
    ENDS.into_iter().find_map(find).or_else(|| NUMBERED_ENDS.into_iter().find_map(numbered))
}

impl Columns {
    pub fn are_known(line: Line<'_>) -> bool {
        known_ends(&Separator::of(line).split(line)).is_some()
    }

    /// `lines` have data. `is_numbered` says that most begin with two numbers.
    pub fn of<'t>(
        lines: impl Iterator<Item = Line<'t>> + Clone,
        is_numbered: bool,
        options: GraphOptions,
        reading: &mut Reading,
    ) -> Result<Self> {
        let plain_columns =
            |separator| Self { separator, has_header: false, ends: [0, 1], weight: Some(2), width: 3 };
        let Some(first) = lines.clone().next() else { return Ok(plain_columns(Separator::Any)) };
        let (separator, rest) = (Separator::of(first), lines.skip(1));
        let mut names = separator.split(first);
        let has_header =
            options.header.unwrap_or_else(|| is_header(first, separator, rest.clone(), is_numbered, reading));
        if !has_header {
            // Beside semicolons, a comma marks decimals.
            let is_numbered = is_numbered
                && !(separator == Separator::Byte(b';')
                    && names.len() > 2
                    && rest.clone().chain([first]).any(|line| line.contains(b',')));
            return Ok(plain_columns(if is_numbered { Separator::Any } else { separator }));
        }
        // A data frame leaves the column of its index unnamed, or names none for it.
        let second = rest.clone().next();
        let is_index = |name: &[u8]| name.is_empty() || name.starts_with(b"Unnamed: ");
        let own = Separator::of(second.unwrap_or(first));
        let row = second.map_or_else(Vec::new, |line| own.split(line));
        let labels = || rest.clone().map(|line| own.split(line).first().copied().unwrap_or_default());
        let counts_from = |start: usize| {
            (start..).zip(labels()).all(|(number, label)| label == number.to_string().as_bytes())
        };
        let is_quoted = second.is_some_and(|line| line.whole().starts_with(b"\"")) && labels().all(is_number);
        if own == separator
            && names.len() > 1
            && row.len() == names.len() + 1
            && (is_quoted || counts_from(0) || counts_from(1))
        {
            names.insert(0, b"");
            if !is_quoted {
                reading.warnings.push(format!("line {} is a name short, so the first column is taken to number the rows; if it is a title, begin it with #", first.number()));
            }
        }
        let is_square = names.len() > 3 && labels().eq(names[1..].iter().copied());
        if is_square && options.format.is_none() {
            return Err(first.error("this looks like an adjacency matrix, which is read as Matrix Market only; if each row is an edge, give --format edge-list"));
        }
        let named: Vec<usize> = (0..names.len()).filter(|&at| !is_index(names[at])).collect();
        let may_be_end = |at: &usize| {
            !WEIGHTS.iter().chain(&["id", "index", "edge"]).any(|word| *word == plain(names[*at]))
        };
        let guesses: Vec<usize> = named.iter().copied().filter(may_be_end).collect();
        let choices = named.iter().filter(|&&at| !WEIGHTS.contains(&plain(names[at]).as_str())).count();
        let known = known_ends(&names);
        let ends = known.or_else(|| guesses.first_chunk().or(named.first_chunk()).copied());
        // A title names no columns.
        let Some(ends) = ends.filter(|_| {
            own == separator
                && (separator != Separator::Blanks || row.len() == names.len() || Self::are_known(first))
        }) else {
            reading.notices.push(format!("skipping line {}, a title", first.number()));
            return Ok(Self {
                has_header: true,
                ..plain_columns(if is_numbered { Separator::Any } else { own })
            }
            .with_optional_weight(row.len()));
        };
        let others: Vec<usize> =
            named.into_iter().filter(|at| !ends.contains(at) && plain(names[*at]) != "id").collect();
        let mut weight = others.iter().copied().find(|&at| WEIGHTS.contains(&plain(names[at]).as_str()));
        let holds_weights =
            |&at: &usize| row.get(at).is_some_and(|cell| is_number(cell) || cell.starts_with(b"{"));
        let numeric: Vec<usize> = others.iter().copied().filter(holds_weights).collect();
        if weight.is_none() && !options.is_unweighted && !numeric.is_empty() {
            weight = (others.len() == 1).then_some(others[0]);
            reading.warnings.push(match weight {
                Some(at) => format!("the column {} is taken for the weights", quote(names[at])),
                None => "no column is named `weight`, so every weight is 1".into(),
            });
        }
        let [source, target] = ends.map(|at| quote(names[at]));
        let doubts =
            if known.is_none() && choices > 2 { &mut reading.warnings } else { &mut reading.notices };
        doubts.push(format!("line {} is a header; the ends are {source} and {target}", first.number()));
        Ok(Self {
            separator,
            has_header,
            ends,
            weight: weight.filter(|_| !options.is_unweighted),
            width: names.len(),
        })
    }

    /// Below a header every weight must be there, so there is none if the first row has none.
    fn with_optional_weight(self, cells: usize) -> Self {
        if cells > 2 { self } else { Self { weight: None, width: 2, ..self } }
    }

    /// Whether the ends in most of these lines are numbers.
    pub fn has_numbered_ends<'t>(&self, lines: impl Iterator<Item = Line<'t>>) -> bool {
        let vote = |line: Line<'_>| {
            let cells = self.separator.split(line);
            if self.ends.iter().all(|&at| cells.get(at).is_none_or(|cell| is_number(cell))) { 1 } else { -1 }
        };
        lines.map(vote).sum::<isize>() >= 0
    }
}

fn is_header<'t>(
    first: Line<'t>,
    separator: Separator,
    rest: impl Iterator<Item = Line<'t>> + Clone,
    is_numbered: bool,
    reading: &mut Reading,
) -> bool {
    let (names, line) = (separator.split(first), first.number());
    let Some(second) = rest.clone().next().map(|line| separator.split(line)) else {
        return Columns::are_known(first);
    };
    let recurs = |name: &[u8]| rest.clone().any(|line| separator.split(line).contains(&name));
    // pandas names the columns of an array 0, 1, 2.
    let counts = |from: usize| {
        names.len() > from + 1
            && (0..).zip(&names[from..]).all(|(at, name): (u32, _)| *name == at.to_string().as_bytes())
    };
    if is_numbered {
        if separator == Separator::Byte(b',') && names[0].is_empty() && counts(1) {
            return second.first().is_some_and(|index| !index.is_empty());
        } else if separator == Separator::Byte(b',') && counts(0) && (names.len() > 2 || !recurs(b"0")) {
            reading
                .warnings
                .push(format!("line {line} is read as an edge; if it numbers the columns, give --header"));
        }
        return !Separator::Any
            .split(first)
            .iter()
            .take(2)
            .any(|cell| cell.first().is_some_and(u8::is_ascii_digit) || is_number(cell));
    }
    let names_weights = names.get(2).is_some_and(|name| {
        !is_number(name) && name.first().is_some_and(|first| !b"{-+.0123456789".contains(first))
    });
    let is_isolated = || !names.iter().take(2).any(|name| recurs(name));
    if names.first().is_some_and(|name| name.is_empty()) && second.len() == names.len()
        || counts(0)
            && separator == Separator::Byte(b',')
            && !second.iter().take(2).any(|cell| is_number(cell))
        || names.len() > 1
            && second.len() == names.len() + 1
            && rest.clone().all(|line| line.whole().starts_with(b"\""))
        || names_weights && second.get(2).is_some_and(|cell| is_number(cell))
        || known_ends(&names).is_some_and(|ends| {
            !ends.iter().any(|&at| recurs(names[at])) && (names.len() > 2 || names[0].len() > 1)
        })
    {
        return true;
    } else if names.len() == 2 && is_isolated() {
        let is_csv = matches!(separator, Separator::Byte(b',' | b';')) && rest.clone().nth(1).is_some();
        reading.warnings.push(match is_csv {
            true => format!("line {line} is read as a header, since its names do not come again; if it is an edge, give --no-header"),
            false => format!("line {line} is read as an edge, though its names do not come again; if it is a header, give --header"),
        });
        return is_csv;
    }
    false
}
