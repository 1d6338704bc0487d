//! What all text formats share: loading, decoding, lines, fields, and errors that name their place.

mod decode;
mod line;
pub mod number;
pub mod print;

pub use decode::check_head;
pub use line::{Line, Syntax, quote};

use super::source::{Source, fault};
use crate::error::{Error, Result};
use crate::memory;
use std::path::Path;

/// A decoded file.
pub struct Text {
    name: String,
    bytes: Vec<u8>,
}

impl Text {
    /// The path `-` is standard input.
    pub fn load(path: &Path) -> Result<Self> {
        Self::decode(Source::load(path, check_head)?)
    }

    /// `name` stands for the file in errors.
    pub fn new(name: &str, bytes: Vec<u8>) -> Result<Self> {
        Self::decode(Source::new(name, bytes, check_head)?)
    }

    pub fn decode(Source { name, bytes }: Source) -> Result<Self> {
        let bytes = decode::decode(bytes).map_err(|reason| fault(&name, reason))?;
        Ok(Self { name, bytes })
    }

    /// Checks that `bytes` fit beside the text.
    pub fn check_fits(&self, bytes: f64) -> Result<()> {
        memory::check_fits(self.bytes.len() as f64 + bytes, || format!("{}: what it describes", self.name))
    }

    pub fn lines(&self, syntax: &'static Syntax) -> Lines<'_> {
        Lines { text: self, syntax, start: 0, end: self.bytes.len() }
    }

    /// A fault of the file as a whole.
    pub fn error(&self, reason: impl Into<String>) -> Error {
        fault(&self.name, reason)
    }
}

/// A run of whole lines, blank ones and comments included.
#[derive(Clone)]
pub struct Lines<'t> {
    text: &'t Text,
    syntax: &'static Syntax,
    start: usize,
    end: usize,
}

impl<'t> Lines<'t> {
    /// The next line that has a field.
    pub fn next_filled(&mut self) -> Option<Line<'t>> {
        self.find(|line| !line.is_finished())
    }

    /// As [`Self::next_filled`], where the file must go on with `what`.
    pub fn expect(&mut self, what: &str) -> Result<Line<'t>> {
        self.next_filled()
            .ok_or_else(|| self.text.error(format!("expected {what}, found the end of the file")))
    }

    /// A fault of the file as a whole.
    pub fn error(&self, reason: impl Into<String>) -> Error {
        self.text.error(reason)
    }

    /// At least as many as there are lines left.
    pub fn count_bound(&self) -> usize {
        memchr::memchr_iter(b'\n', &self.text.bytes[self.start..self.end]).count() + 1
    }

    /// Checks that `bytes_each` fit for every line that is left.
    pub fn check_fit(&self, bytes_each: f64) -> Result<()> {
        self.text.check_fits(bytes_each * self.count_bound() as f64)
    }

    /// Whether `byte` occurs in what is left, comments aside.
    pub fn contain(&self, byte: u8) -> bool {
        self.clone().any(|line| line.contains(byte))
    }

    /// Runs of about `bytes` each, to be read in parallel.
    pub fn split(mut self, bytes: usize) -> Vec<Self> {
        let mut runs = Vec::new();
        while self.start < self.end {
            let end = self.end.min(self.line_end(self.end.min(self.start + bytes)) + 1);
            runs.push(Self { end, ..self });
            self.start = end;
        }
        runs
    }

    #[inline]
    fn line_end(&self, from: usize) -> usize {
        memchr::memchr(b'\n', &self.text.bytes[from..self.end]).map_or(self.end, |distance| from + distance)
    }
}

impl<'t> Iterator for Lines<'t> {
    type Item = Line<'t>;

    #[inline]
    fn next(&mut self) -> Option<Line<'t>> {
        if self.start >= self.end {
            return None;
        }
        let end = self.line_end(self.start);
        let line = Line::new(self.text, self.syntax, self.start..end);
        self.start = self.end.min(end + 1);
        Some(line)
    }
}
