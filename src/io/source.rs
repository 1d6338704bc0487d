//! From a path to its bytes: standard input, unpacking, and the bounds on both.

use super::packing::Packing;
use crate::error::{Error, Result, describe_bytes};
use crate::memory;
use std::cell::Cell;
use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

/// How much of a file is judged before the rest is read.
pub const HEAD_BYTES: usize = 1024;

/// How much is read between two checks of the size.
const STEP_BYTES: u64 = 1 << 20;

/// The memory that reading takes for each byte of a file.
const FOOTPRINT: f64 = 4.0;

/// Packed data is judged by its rate after this much output.
const SAMPLE_BYTES: usize = 1 << 25;

/// Lists of entries shrink about tenfold. What shrinks this much is mostly one pattern over and over.
const REPETITIVE_RATIO: f64 = 100.0;

/// Repetitive data gets one part in this many of the limit, so that an endless stream ends soon. Real files can be such too:
/// a MAT file with a full c of mostly zeros shrinks 500 times.
const REPETITIVE_PARTS: f64 = 16.0;

/// The most packings around each other. A gzipped file in a compressed tar archive has three.
const MOST_LAYERS: usize = 4;

/// Gives the reason why a file that begins with these bytes is not worth reading.
pub type HeadCheck = fn(&[u8]) -> Result<(), String>;

/// A file's contents, unpacked.
pub struct Source {
    pub name: String,
    pub bytes: Vec<u8>,
}

impl Source {
    /// The path `-` is standard input.
    pub fn load(path: &Path, check_head: HeadCheck) -> Result<Self> {
        if path == Path::new("-") {
            return Loader::new("standard input", None, check_head).load(&mut io::stdin());
        }
        let mut file = File::open(path).map_err(|source| super::io_error(path, source))?;
        let length = file.metadata().ok().filter(|about| about.is_file()).map(|about| about.len());
        Loader::new(&path.display().to_string(), length, check_head).load(&mut file)
    }

    /// `name` stands for the file in errors.
    pub fn new(name: &str, bytes: Vec<u8>, check_head: HeadCheck) -> Result<Self> {
        let loader = Loader::new(name, Some(bytes.len() as u64), check_head);
        if Packing::of(&bytes).is_some() {
            return loader.load(&mut bytes.as_slice());
        }
        check_head(&bytes[..bytes.len().min(HEAD_BYTES)]).map_err(|reason| fault(name, reason))?;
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
    /// How much has been read of what is stored.
    taken: Cell<u64>,
}

impl<'a> Loader<'a> {
    fn new(name: &'a str, length: Option<u64>, check_head: HeadCheck) -> Self {
        Self { name, length, check_head, taken: Cell::new(0) }
    }

    /// Our own errors pass through the decoders inside those of the system.
    fn load(&self, input: &mut dyn Read) -> Result<Source> {
        match self.read(&mut Counted { input, count: &self.taken }, &[]) {
            Ok(bytes) => Ok(Source { name: self.name.into(), bytes }),
            Err(error) => {
                Err(error.downcast().unwrap_or_else(|source| Error::Io { file: self.name.into(), source }))
            }
        }
    }

    fn refusal(&self, reason: impl Into<String>) -> io::Error {
        io::Error::other(fault(self.name, reason))
    }

    /// `layers` have been unpacked so far.
    fn read(&self, input: &mut dyn Read, layers: &[Packing]) -> io::Result<Vec<u8>> {
        let mut head = Vec::new();
        input.take(HEAD_BYTES as u64).read_to_end(&mut head)?;
        // A terminal would wait for a second end of file.
        let input =
            &mut head.as_slice().chain(input.take(if head.len() == HEAD_BYTES { u64::MAX } else { 0 }));
        let Some(packing) = Packing::of(&head) else {
            (self.check_head)(&head).map_err(|reason| self.refusal(reason))?;
            return self.gather(input, layers);
        };
        if layers.len() == MOST_LAYERS {
            return Err(self.refusal(format!("it is packed more than {MOST_LAYERS} times over")));
        }
        let (inner, mut bytes) = ([layers, &[packing]].concat(), Vec::new());
        let mut sink = |content: &mut dyn Read| self.read(content, &inner).map(|read| bytes = read);
        match packing.unpack(input, &|input| self.gather(input, layers), &mut sink) {
            Ok(unpacked) => unpacked.map(|()| bytes).map_err(|reason| self.refusal(reason)),
            Err(error) if error.get_ref().is_some_and(|inner| inner.is::<Error>()) => Err(error),
            Err(error) => Err(self.refusal(format!(
                "the {} data is damaged, cut short or of a kind that is not read ({error})",
                packing.name()
            ))),
        }
    }

    fn gather(&self, input: &mut dyn Read, layers: &[Packing]) -> io::Result<Vec<u8>> {
        let (mut bytes, mut has_more) = (Vec::new(), true);
        loop {
            match layers.first() {
                Some(&packing) => self.check_expansion(packing, bytes.len()),
                None => self.check_size(self.length.unwrap_or(0).max(bytes.len() as u64) as f64),
            }
            .map_err(io::Error::other)?;
            if !has_more {
                return Ok(bytes);
            }
            has_more = input.take(STEP_BYTES).read_to_end(&mut bytes)? as u64 == STEP_BYTES;
        }
    }

    fn check_size(&self, size: f64) -> Result<()> {
        memory::check_fits(FOOTPRINT * size, || {
            format!("{}: reading {} of data", self.name, describe_bytes(size))
        })
    }

    /// Judges packed data that has given `size` so far.
    fn check_expansion(&self, packing: Packing, size: usize) -> Result<()> {
        let (size, taken, limit) = (size as f64, self.taken.get() as f64, memory::limit() as f64);
        let ratio = size / taken;
        if size < SAMPLE_BYTES as f64 || ratio < REPETITIVE_RATIO {
            // The rate of ordinary data holds for the rest. That of a run of zeros says nothing of it.
            let whole = ratio * self.length.unwrap_or(0) as f64;
            return self.check_size(if size < SAMPLE_BYTES as f64 { size } else { whole.max(size) });
        } else if size <= limit / REPETITIVE_PARTS {
            return Ok(());
        }
        let reason = format!(
            "the {} data expands {ratio:.0} times, to {} or more; data so repetitive may take \
             1/{REPETITIVE_PARTS} of the memory, and the limit is {}; raise it with --memory-limit or \
             memory::set_limit, or unpack the file first",
            packing.name(),
            describe_bytes(size),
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
