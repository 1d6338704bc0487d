//! The fields of one line.

use super::{Text, number};
use crate::error::{Error, Result};
use crate::memory;
use std::ops::{Range, RangeInclusive};

/// The most characters of a field that an error quotes.
const QUOTED_LENGTH: usize = 40;

/// How a format divides a line into fields.
pub struct Syntax {
    ends_field: [bool; 256],
    starts_comment: [bool; 256],
}

impl Syntax {
    /// White space and `separators` end a field. A comment runs from one of `comment_marks`, where a
    /// field could begin, to the end of the line. A byte may be in both lists.
    pub const fn new(separators: &[u8], comment_marks: &[u8]) -> Self {
        let ends_field = mark(mark([false; 256], b" \t\r\x0b\x0c"), separators);
        Self { ends_field, starts_comment: mark([false; 256], comment_marks) }
    }
}

const fn mark(mut table: [bool; 256], mut bytes: &[u8]) -> [bool; 256] {
    while let [first, rest @ ..] = bytes {
        table[*first as usize] = true;
        bytes = rest;
    }
    table
}

/// A cursor over a line's fields. It knows its offset only: lines are counted when an error needs it.
#[derive(Clone, Copy)]
pub struct Line<'t> {
    text: &'t Text,
    syntax: &'static Syntax,
    offset: usize,
    /// Empty, or begins with a field or a comment.
    rest: &'t [u8],
}

impl<'t> Line<'t> {
    #[inline]
    pub(super) fn new(text: &'t Text, syntax: &'static Syntax, range: Range<usize>) -> Self {
        let mut line = Self { text, syntax, offset: range.start, rest: &text.bytes[range] };
        line.advance(0);
        line
    }

    /// Counted from 1. This reads the file up to the line.
    pub fn number(&self) -> usize {
        memchr::memchr_iter(b'\n', &self.text.bytes[..self.offset]).count() + 1
    }

    /// What has not been read, a comment included.
    pub fn rest(&self) -> &'t [u8] {
        self.rest.trim_ascii_end()
    }

    /// All of the line, with the separators that it begins with.
    pub fn whole(&self) -> &'t [u8] {
        let line = &self.text.bytes[self.offset..];
        &line[..memchr::memchr(b'\n', line).unwrap_or(line.len())]
    }

    /// Whether `byte` occurs anywhere before the comment, also among the separators.
    pub fn contains(mut self, byte: u8) -> bool {
        let line = self.whole();
        while self.field().is_some() {}
        line[..line.len() - self.rest.len()].contains(&byte)
    }

    /// Whether no field is left.
    #[inline(always)]
    pub fn is_finished(&self) -> bool {
        self.rest.first().is_none_or(|&byte| self.syntax.starts_comment[usize::from(byte)])
    }

    /// The next field, which stays unread.
    #[inline]
    pub fn peek(&self) -> Option<&'t [u8]> {
        let length = self.rest.iter().position(|&byte| self.syntax.ends_field[usize::from(byte)]);
        (!self.is_finished()).then(|| &self.rest[..length.unwrap_or(self.rest.len())])
    }

    /// Reads a field of any kind.
    pub fn field(&mut self) -> Option<&'t [u8]> {
        self.peek().inspect(|field| self.advance(field.len()))
    }

    /// How many fields are left.
    pub fn field_count(mut self) -> usize {
        std::iter::from_fn(|| self.field()).count()
    }

    /// Whether the next field is a number.
    pub fn has_number(&self) -> bool {
        self.peek().and_then(number::real).is_some()
    }

    /// Reads a whole number within `range`. Here and below, `what` names the field in an error.
    #[inline(always)]
    pub fn index(&mut self, what: &str, range: RangeInclusive<usize>) -> Result<usize> {
        let (value, length) = number::leading_digits(self.rest);
        if self.is_whole_field(length) && range.contains(&value) {
            self.advance(length);
            return Ok(value);
        }
        self.unusual_index(what, range)
    }

    #[cold]
    fn unusual_index(&mut self, what: &str, range: RangeInclusive<usize>) -> Result<usize> {
        let value =
            self.take(|field| usize::try_from(number::integer(field)?).ok().filter(|n| range.contains(n)));
        value.ok_or_else(|| self.expected(&format!("{what} (from {} to {})", range.start(), range.end())))
    }

    /// Checks that `bytes_each` fit as many times as the next field says, whatever its sign.
    pub fn check_claim(&self, what: &str, bytes_each: f64) -> Result<()> {
        let claim = self.peek().and_then(number::real).filter(|claim| claim.is_finite()).unwrap_or(0.0);
        self.check_fits(what, claim.abs() * bytes_each)
    }

    /// Checks that the `bytes` fit which the next field asks for.
    pub fn check_fits(&self, what: &str, bytes: f64) -> Result<()> {
        memory::check_fits(bytes, || {
            let field = quote(self.peek().unwrap_or_default());
            format!("{}, line {}: {field} as {what}", self.text.name, self.number())
        })
    }

    /// As [`Self::index`], for a number of things that take `bytes_each` of memory.
    pub fn count(&mut self, what: &str, range: RangeInclusive<usize>, bytes_each: f64) -> Result<usize> {
        self.check_claim(what, bytes_each)?;
        self.index(what, range)
    }

    /// Reads a whole number of either sign that `is_valid` accepts.
    pub fn integer(&mut self, what: &str, is_valid: impl Fn(i64) -> bool) -> Result<i64> {
        let value = self.take(|field| number::integer(field).filter(|&value| is_valid(value)));
        value.ok_or_else(|| self.expected(what))
    }

    /// Reads a finite number.
    #[inline(always)]
    pub fn real(&mut self, what: &str) -> Result<f64> {
        self.plain_real().map_or_else(|| self.unusual_real(what), Ok)
    }

    /// Reads a finite number that may be complex, as its real and imaginary part.
    #[inline(always)]
    pub fn complex(&mut self, what: &str) -> Result<[f64; 2]> {
        self.plain_real().map_or_else(|| self.unusual_complex(what), |real| Ok([real, 0.0]))
    }

    #[inline(always)]
    fn plain_real(&mut self) -> Option<f64> {
        let (value, length) = fast_float2::parse_partial::<f64, _>(self.rest).ok()?;
        (value.is_finite() && self.is_whole_field(length)).then(|| self.advance(length)).map(|()| value)
    }

    #[inline(never)]
    fn unusual_complex(&mut self, what: &str) -> Result<[f64; 2]> {
        let value = self
            .take(|field| number::complex(field).filter(|parts| parts.iter().all(|part| part.is_finite())));
        value.ok_or_else(|| self.expected(&format!("{what} (a finite number)")))
    }

    #[cold]
    fn unusual_real(&mut self, what: &str) -> Result<f64> {
        let value = self.take(|field| number::real(field).filter(|value| value.is_finite()));
        value.ok_or_else(|| self.expected(&format!("{what} (a finite number)")))
    }

    /// Checks that no field follows `what`.
    #[inline(always)]
    pub fn finish(&self, what: &str) -> Result<()> {
        if self.is_finished() { Ok(()) } else { Err(self.expected(&format!("the line to end after {what}"))) }
    }

    /// A fault on this line.
    #[cold]
    pub fn error(&self, reason: impl Into<String>) -> Error {
        Error::Parse { file: self.text.name.clone(), line: Some(self.number()), reason: reason.into() }
    }

    /// The fault that the next field is not `what`.
    #[cold]
    pub fn expected(&self, what: &str) -> Error {
        let found = self.peek().map_or_else(|| "the end of the line".into(), quote);
        self.error(format!("expected {what}, found {found}"))
    }

    /// Reads the next field if `parse` makes a value of it.
    fn take<V>(&mut self, parse: impl FnOnce(&[u8]) -> Option<V>) -> Option<V> {
        let field = self.peek()?;
        parse(field).inspect(|_| self.advance(field.len()))
    }

    #[inline(always)]
    fn is_whole_field(&self, length: usize) -> bool {
        length > 0 && self.rest.get(length).is_none_or(|&byte| self.syntax.ends_field[usize::from(byte)])
    }

    /// Passes `length` bytes and the separators after them.
    #[inline(always)]
    fn advance(&mut self, length: usize) {
        self.rest = &self.rest[length..];
        while let [byte, rest @ ..] = self.rest
            && self.syntax.ends_field[usize::from(*byte)]
            && !self.syntax.starts_comment[usize::from(*byte)]
        {
            self.rest = rest;
        }
    }
}

/// A field, for a message.
pub fn quote(field: &[u8]) -> String {
    let field = String::from_utf8_lossy(field);
    let shown: String = field.chars().take(QUOTED_LENGTH).collect();
    format!("`{}{}`", shown.escape_debug(), if shown.len() < field.len() { "..." } else { "" })
}
