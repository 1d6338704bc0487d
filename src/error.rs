//! What can be wrong with a caller's input. How a solve ended is a `Status`, not an error.

/// A fault in the input, with its cause and its place.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Two sizes that must agree do not.
    #[error("{what}: expected {expected}, found {found}")]
    #[non_exhaustive]
    SizeMismatch {
        /// The size that is wrong.
        what: String,
        /// What it should be.
        expected: String,
        /// What it is.
        found: String,
    },
    /// A NaN or an infinity in the data.
    #[error("{place} is not a finite number")]
    #[non_exhaustive]
    NotFinite {
        /// Where it is.
        place: String,
    },
    /// A value that is out of range or makes no sense where it stands.
    #[error("{place}: {reason}")]
    #[non_exhaustive]
    Invalid {
        /// The argument, setting or entry.
        place: String,
        /// What is wrong with it.
        reason: String,
    },
    /// A malformed file.
    #[error("{file}{}: {reason}", line.map(|line| format!(", line {line}")).unwrap_or_default())]
    #[non_exhaustive]
    Parse {
        /// The file's name.
        file: String,
        /// The line, counted from 1, if the fault has one.
        line: Option<usize>,
        /// What was expected, and what was found.
        reason: String,
    },
    /// Something that would not fit in [`memory::limit`](crate::memory::limit).
    #[error(
        "{what} needs about {} of memory, and the limit is {}; raise it with --memory-limit or memory::set_limit",
        describe_bytes(*needed),
        describe_bytes(*limit as f64)
    )]
    #[non_exhaustive]
    TooLarge {
        /// What needs the memory.
        what: String,
        /// The estimate, in bytes.
        needed: f64,
        /// The limit, in bytes.
        limit: u64,
    },
    /// A file that could not be read or written.
    #[error("{file}: {source}")]
    #[non_exhaustive]
    Io {
        /// The file's name.
        file: String,
        /// The system's reason.
        source: std::io::Error,
    },
}

impl Error {
    /// An [`Error::Invalid`], for use in your own maps and preconditioners.
    pub fn invalid(place: impl ToString, reason: impl ToString) -> Self {
        Self::Invalid { place: place.to_string(), reason: reason.to_string() }
    }

    pub(crate) fn not_finite(place: impl ToString) -> Self {
        Self::NotFinite { place: place.to_string() }
    }

    pub(crate) fn check_equal<V: PartialEq + ToString>(what: &str, expected: V, found: V) -> Result<()> {
        if expected == found {
            return Ok(());
        }
        Err(Self::SizeMismatch {
            what: what.into(),
            expected: expected.to_string(),
            found: found.to_string(),
        })
    }
}

/// A result whose error is this crate's [`Error`].
pub type Result<V, E = Error> = std::result::Result<V, E>;

/// A number of bytes for a message, however large.
pub(crate) fn describe_bytes(bytes: f64) -> String {
    match bytes {
        ..1e6 => format!("{:.0} kB", bytes / 1e3),
        ..1e9 => format!("{:.0} MB", bytes / 1e6),
        ..1e15 => format!("{:.1} GB", bytes / 1e9),
        _ => format!("{:.1e} GB", bytes / 1e9),
    }
}
