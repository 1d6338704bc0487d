//! What a reader has to say about a file that it has read.

/// How a file was read.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Reading {
    /// The name of its format, such as `dimacs` or `csv`.
    pub format: &'static str,
    /// What was skipped or changed without being asked for, in words for the user.
    pub notices: Vec<String>,
    /// Where it could have been read otherwise, and how to ask for that.
    pub warnings: Vec<String>,
}

impl Reading {
    pub(super) fn of(format: &'static str) -> Self {
        Self { format, ..Self::default() }
    }
}
