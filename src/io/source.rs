//! From a path to its bytes: standard input, gzip, and the bounds on both.

use crate::error::{Error, Result, describe_bytes};
use crate::memory;
use flate2::read::MultiGzDecoder;
use std::cell::Cell;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

const GZIP_MAGIC: &[u8] = &[0x1f, 0x8b];

/// How much of a file is judged before the rest is read.
pub const HEAD_BYTES: usize = 1024;

/// How much is read between two checks of the size.
const STEP_BYTES: u64 = 1 << 20;

/// The memory that reading takes for each byte of a file.
const FOOTPRINT: f64 = 4.0;

/// After this much output, a gzip stream's rate so far is taken to hold for the rest.
const SAMPLE_BYTES: usize = 1 << 25;

/// Lists of entries shrink about tenfold. What shrinks this much is one pattern over and over.
const REPETITIVE_RATIO: f64 = 100.0;

/// Repetitive data gets one part in this many of the limit, so that an endless stream ends soon.
const REPETITIVE_PARTS: f64 = 64.0;

/// Gives the reason why a file that begins with these bytes is not worth reading.
pub type HeadCheck = fn(&[u8]) -> Result<(), String>;

/// A file's contents, no longer gzipped.
pub struct Source {
    pub name: String,
    pub bytes: Vec<u8>,
}

impl Source {
    /// The path `-` is standard input.
    pub fn load(path: &Path, check_head: HeadCheck) -> Result<Self> {
        if path == Path::new("-") {
            return Loader { name: "standard input", length: None, check_head }.load(&mut io::stdin());
        }
        let mut file = File::open(path).map_err(|source| super::io_error(path, source))?;
        let length = file.metadata().ok().filter(|about| about.is_file()).map(|about| about.len());
        Loader { name: &path.display().to_string(), length, check_head }.load(&mut file)
    }

    /// `name` stands for the file in errors.
    pub fn new(name: &str, bytes: Vec<u8>, check_head: HeadCheck) -> Result<Self> {
        let loader = Loader { name, length: Some(bytes.len() as u64), check_head };
        if bytes.starts_with(GZIP_MAGIC) {
            return loader.load(&mut bytes.as_slice());
        }
        loader.check_head(&bytes)?;
        loader.check_size(bytes.len() as f64)?;
        Ok(Self { name: name.into(), bytes })
    }
}

/// A fault of the file `name` as a whole.
pub fn fault(name: &str, reason: impl Into<String>) -> Error {
    Error::Parse { file: name.into(), line: None, reason: reason.into() }
}

struct Loader<'a> {
    name: &'a str,
    /// As stored. A pipe has none.
    length: Option<u64>,
    check_head: HeadCheck,
}

impl Loader<'_> {
    fn load(&self, input: &mut dyn Read) -> Result<Source> {
        let io_error = |source| Error::Io { file: self.name.into(), source };
        let mut magic = Vec::new();
        input.take(GZIP_MAGIC.len() as u64).read_to_end(&mut magic).map_err(io_error)?;
        let mut input = magic.as_slice().chain(input);
        let bytes = if magic == GZIP_MAGIC {
            let packed = Cell::new(0);
            let damaged =
                |error| fault(self.name, format!("the gzip data is damaged or cut short ({error})"));
            let mut decoder = MultiGzDecoder::new(Counted { input: &mut input, count: &packed });
            self.read(&mut decoder, &damaged, &|size| self.check_expansion(packed.get(), size))?
        } else {
            self.read(&mut input, &io_error, &|size| {
                self.check_size(self.length.unwrap_or(0).max(size as u64) as f64)
            })?
        };
        Ok(Source { name: self.name.into(), bytes })
    }

    fn read(
        &self,
        input: &mut dyn Read,
        on_error: &dyn Fn(io::Error) -> Error,
        check_size: &dyn Fn(usize) -> Result<()>,
    ) -> Result<Vec<u8>> {
        let mut bytes = Vec::new();
        input.take(HEAD_BYTES as u64).read_to_end(&mut bytes).map_err(on_error)?;
        self.check_head(&bytes)?;
        // A terminal would wait for a second end of file.
        let mut has_more = bytes.len() == HEAD_BYTES;
        while check_size(bytes.len()).map(|()| has_more)? {
            has_more = input.take(STEP_BYTES).read_to_end(&mut bytes).map_err(on_error)? as u64 == STEP_BYTES;
        }
        Ok(bytes)
    }

    fn check_head(&self, bytes: &[u8]) -> Result<()> {
        (self.check_head)(&bytes[..bytes.len().min(HEAD_BYTES)]).map_err(|reason| fault(self.name, reason))
    }

    fn check_size(&self, size: f64) -> Result<()> {
        memory::check_fits(FOOTPRINT * size, || {
            format!("{}: reading {} of data", self.name, describe_bytes(size))
        })
    }

    /// Judges a gzip stream of which `packed` bytes have given `size`.
    fn check_expansion(&self, packed: u64, size: usize) -> Result<()> {
        if size < SAMPLE_BYTES {
            return self.check_size(size as f64);
        }
        let ratio = size as f64 / packed as f64;
        let whole = ratio * self.length.unwrap_or(0).max(packed) as f64;
        self.check_size(whole)?;
        let limit = memory::limit() as f64;
        if ratio < REPETITIVE_RATIO || whole <= limit / REPETITIVE_PARTS {
            return Ok(());
        }
        let reason = format!(
            "the gzip data expands {ratio:.0} times, to {} or more; data so repetitive may take \
             1/{REPETITIVE_PARTS} of the memory, and the limit is {}; raise it with --memory-limit or \
             memory::set_limit, or unpack the file first",
            describe_bytes(whole),
            describe_bytes(limit)
        );
        Err(fault(self.name, reason))
    }
}

/// Tells how much a decoder has taken.
struct Counted<'a> {
    input: &'a mut dyn Read,
    count: &'a Cell<u64>,
}

impl Read for Counted<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.input.read(buffer).inspect(|&length| self.count.set(self.count.get() + length as u64))
    }
}
