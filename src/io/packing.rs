//! Compressed files and archives of one file, told by their first bytes.

use crate::memory;
use ruzstd::decoding::errors::{FrameDecoderError, ReadFrameHeaderError};
use ruzstd::decoding::{BlockDecodingStrategy, FrameDecoder};
use std::io::{self, BufRead, BufReader, Cursor, Read};

#[derive(Clone, Copy, PartialEq)]
pub enum Packing {
    Gzip,
    Bzip2,
    Xz,
    Zstd,
    Zip,
    Tar,
}

/// Is handed what was packed, and reads it to its end.
pub type Sink<'s> = &'s mut dyn FnMut(&mut dyn Read) -> io::Result<()>;

impl Packing {
    pub fn of(head: &[u8]) -> Option<Self> {
        match head {
            [0x1f, 0x8b, ..] => Some(Self::Gzip),
            [b'B', b'Z', b'h', b'1'..=b'9', rest @ ..]
                if rest.starts_with(b"1AY&SY") || rest.starts_with(b"\x17rE8P") =>
            {
                Some(Self::Bzip2)
            }
            [0xfd, b'7', b'z', b'X', b'Z', ..] => Some(Self::Xz),
            [0x28, 0xb5, 0x2f, 0xfd, ..] | [0x50..=0x5f, 0x2a, 0x4d, 0x18, ..] => Some(Self::Zstd),
            [b'P', b'K', 3, 4, ..] | [b'P', b'K', 5, 6, ..] => Some(Self::Zip),
            _ => matches!(head.get(257..265), Some(b"ustar\x0000" | b"ustar  \0")).then_some(Self::Tar),
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Gzip => "gzip",
            Self::Bzip2 => "bzip2",
            Self::Xz => "xz",
            Self::Zstd => "zstd",
            Self::Zip => "zip",
            Self::Tar => "tar",
        }
    }

    /// `Ok(Err(reason))` is for a sound archive that does not hold one file. A zip archive has its index at its end, so it is
    /// first `gather`ed whole.
    pub fn unpack(
        self,
        input: &mut dyn Read,
        gather: &dyn Fn(&mut dyn Read) -> io::Result<Vec<u8>>,
        sink: Sink<'_>,
    ) -> io::Result<Result<(), String>> {
        match self {
            Self::Gzip => sink(&mut flate2::read::MultiGzDecoder::new(input)),
            Self::Bzip2 => sink(&mut bzip2::read::MultiBzDecoder::new(input)),
            Self::Xz => {
                let kibibytes = u32::try_from(memory::limit() / 2048).unwrap_or(u32::MAX);
                sink(&mut lzma_rust2::XzReader::new_mem_limit(BufReader::new(input), true, kibibytes))
            }
            Self::Zstd => sink(&mut ZstdFrames::new(input)),
            Self::Zip => return unzip(&gather(input)?, sink),
            Self::Tar => return untar(input, sink),
        }
        .map(Ok)
    }
}

fn unzip(bytes: &[u8], sink: Sink<'_>) -> io::Result<Result<(), String>> {
    let mut archive = zip::ZipArchive::new(Cursor::new(bytes))?;
    let names = archive.file_names_raw().map(|name| String::from_utf8_lossy(name).into_owned());
    let files: Vec<_> = names.enumerate().filter(|(_, name)| is_content(name)).collect();
    if files.iter().any(|(_, name)| name == "[Content_Types].xml" || name == "mimetype") {
        return Ok(Err("expected text, found a spreadsheet or another document; save it as CSV".into()));
    }
    match files.as_slice() {
        [(at, _)] => sink(&mut archive.by_index(*at)?).map(Ok),
        files => Ok(Err(not_one(files.iter().map(|file| file.1.as_str())))),
    }
}

/// Folders are not, nor what macOS adds to an archive.
fn is_content(path: &str) -> bool {
    let name = path.rsplit(['/', '\\']).next().unwrap_or_default();
    !(name.is_empty() || name.starts_with("._") || name == ".DS_Store")
}

fn not_one<'n>(names: impl Iterator<Item = &'n str>) -> String {
    let names: Vec<_> = names.take(2).map(|name| format!("`{}`", name.escape_debug())).collect();
    match names.as_slice() {
        [] => "expected an archive of one file, found none in it".into(),
        _ => format!(
            "expected an archive of one file, found {} in it; unpack the one that you mean",
            names.join(" and ")
        ),
    }
}

fn untar(input: &mut dyn Read, sink: Sink<'_>) -> io::Result<Result<(), String>> {
    /// Headers, padding and what is no content may take this much.
    const MOST_AROUND: u64 = 1 << 24;
    let (left, mut names) = (std::cell::Cell::new(MOST_AROUND), Vec::new());
    let mut archive = tar::Archive::new(Allowance { input, left: &left });
    for entry in archive.entries()? {
        let mut entry = entry?;
        let (name, kind) =
            (String::from_utf8_lossy(&entry.path_bytes()).into_owned(), entry.header().entry_type());
        if (kind.is_file() || kind.is_gnu_sparse()) && is_content(&name) {
            names.push(name);
            if names.len() > 1 {
                return Ok(Err(not_one(names.iter().map(String::as_str))));
            }
            left.set(left.get().saturating_add(entry.size()));
            // An entry that is cut short ends quietly, and the search for the next one then fails.
            sink(&mut entry)?;
        }
    }
    // A checksum around the archive comes after its padding.
    io::copy(&mut archive.into_inner(), &mut io::sink())?;
    Ok(if names.is_empty() { Err(not_one([].into_iter())) } else { Ok(()) })
}

/// Fails once it has given what is `left`.
struct Allowance<'a> {
    input: &'a mut dyn Read,
    left: &'a std::cell::Cell<u64>,
}

impl Read for Allowance<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let length = self.input.read(buffer)?;
        let left = self.left.get().checked_sub(length as u64);
        self.left.set(left.ok_or_else(|| io::Error::other("it goes on far beyond its file"))?);
        Ok(length)
    }
}

/// ruzstd's own reader ends with the first frame, and does not compare checksums.
struct ZstdFrames<'a> {
    input: BufReader<&'a mut dyn Read>,
    decoder: FrameDecoder,
    is_in_frame: bool,
}

impl<'a> ZstdFrames<'a> {
    fn new(input: &'a mut dyn Read) -> Self {
        let mut decoder = FrameDecoder::new();
        decoder.set_max_window_size(memory::limit() / 4);
        Self { input: BufReader::new(input), decoder, is_in_frame: false }
    }
}

impl Read for ZstdFrames<'_> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Self { input, decoder, is_in_frame } = self;
        loop {
            if !*is_in_frame {
                if input.fill_buf()?.is_empty() {
                    return Ok(0);
                }
                match decoder.reset(&mut *input) {
                    Err(FrameDecoderError::ReadFrameHeaderError(ReadFrameHeaderError::SkipFrame {
                        length,
                        ..
                    })) => {
                        if io::copy(&mut input.take(length.into()), &mut io::sink())? < length.into() {
                            return Err(io::ErrorKind::UnexpectedEof.into());
                        }
                    }
                    begun => *is_in_frame = begun.map(|()| true).map_err(io::Error::other)?,
                }
            } else if decoder.can_collect() > 0 {
                return decoder.read(buffer);
            } else if !decoder.is_finished() {
                decoder
                    .decode_blocks(&mut *input, BlockDecodingStrategy::UptoBlocks(1))
                    .map_err(io::Error::other)?;
            } else if decoder
                .get_checksum_from_data()
                .is_some_and(|sum| Some(sum) != decoder.get_calculated_checksum())
            {
                return Err(io::Error::other("the checksum differs"));
            } else {
                *is_in_frame = false;
            }
        }
    }
}
