//! Writing a file so that no reader ever sees half of it.

use super::io_error;
use crate::error::Result;
use flate2::Compression;
use flate2::write::GzEncoder;
use same_file::Handle;
use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

/// Checks that this module's writers could write to `path`, and changes nothing there.
/// Call it before a long solve.
///
/// # Errors
/// If `path` is a directory or read-only, or no file can be made beside it.
pub fn check_writable(path: impl AsRef<Path>) -> Result<()> {
    let path = path.as_ref();
    Target::of(path).map(drop).map_err(|source| io_error(path, source))
}

/// Writes each of `lines` on a line of its own, replacing any file at `path` in one step.
///
/// # Errors
/// If the file cannot be written.
#[doc(hidden)] // For the program, and no part of the API.
pub fn write_lines(path: impl AsRef<Path>, lines: impl IntoIterator<Item: Display>) -> Result<()> {
    replace_file(path.as_ref(), |file| {
        let mut out = BufWriter::new(file);
        lines.into_iter().try_for_each(|line| writeln!(out, "{line}"))?;
        out.flush()
    })
}

pub(super) fn ends_in(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|found| found.eq_ignore_ascii_case(extension))
}

/// Replaces the file at `path` by what `write` writes, or leaves it as it was.
pub(super) fn replace_file(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<()> {
    replace(path, false, write)
}

/// As [`replace_file`], even if the machine loses power. This waits for the disk.
pub(super) fn replace_file_durably(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    replace(path, true, write)
}

fn replace(
    path: &Path,
    is_durable: bool,
    write: impl FnOnce(&mut dyn Write) -> io::Result<()>,
) -> Result<()> {
    let write = |out: &mut dyn Write| {
        if !(ends_in(path, "gz") || ends_in(path, "svgz")) {
            return write(out).and_then(|()| out.flush());
        }
        let mut encoder = GzEncoder::new(out, Compression::default());
        write(&mut encoder)?;
        encoder.finish()?.flush()
    };
    // A reader that has left is no fault.
    let unless_left = |written: io::Result<()>| {
        written.or_else(|error| (error.kind() == ErrorKind::BrokenPipe).then_some(()).ok_or(error))
    };
    let outcome = Target::of(path).and_then(|target| match target {
        Target::Output => unless_left(write(&mut io::stdout())),
        Target::Messages => unless_left(write(&mut io::stderr())),
        Target::Stream => write(&mut File::options().append(true).open(path)?),
        Target::Replaced(mut draft, target) => {
            write(draft.as_file_mut())?;
            if is_durable {
                draft.as_file().sync_all()?;
            }
            draft.persist(&target)?;
            if is_durable {
                // Not every system can sync a directory. Without it a crash may leave the old file, whole.
                let _ = File::open(target.with_file_name(".")).and_then(|folder| folder.sync_all());
            }
            Ok(())
        }
    });
    outcome.map_err(|source| {
        io_error(if path == Path::new("-") { Path::new("standard output") } else { path }, source)
    })
}

/// What a path to write to stands for.
enum Target {
    /// Standard output and standard error, by any name. A file behind them may be a log, and is added to.
    Output,
    Messages,
    /// A pipe, a device, or another descriptor that the process was given.
    Stream,
    /// A draft, which is removed unless it takes the place of this file.
    Replaced(NamedTempFile, PathBuf),
}

impl Target {
    fn of(path: &Path) -> io::Result<Self> {
        let is = |stream: io::Result<Handle>| {
            stream.is_ok_and(|stream| Handle::from_path(path).is_ok_and(|file| file == stream))
        };
        let names_directory = path.to_string_lossy().ends_with(std::path::is_separator);
        let (target, permissions) = match fs::metadata(path) {
            _ if ["-", "/dev/stdout"].map(Path::new).contains(&path) => return Ok(Self::Output),
            _ if path == Path::new("/dev/stderr") => return Ok(Self::Messages),
            Ok(old) if old.is_dir() => return Err(ErrorKind::IsADirectory.into()),
            Ok(old) if !old.is_file() => return Ok(Self::Stream),
            Ok(_) if is(Handle::stdout()) => return Ok(Self::Output),
            Ok(_) if is(Handle::stderr()) => return Ok(Self::Messages),
            Ok(_) if path.starts_with("/dev/fd") || path.starts_with("/proc/self/fd") => {
                return Ok(Self::Stream);
            }
            Ok(old) if old.permissions().readonly() => return Err(ErrorKind::PermissionDenied.into()),
            // Resolved, so that a symbolic link stays one.
            Ok(old) => (fs::canonicalize(path)?, Some(old.permissions())),
            Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
            Err(error) if names_directory || path.file_name().is_none() => return Err(error),
            Err(_) => (path.to_owned(), None),
        };
        // Made as any other file is, and not for its owner alone.
        let draft = tempfile::Builder::new()
            .prefix(".hubersdp-")
            .suffix(".tmp")
            .make_in(target.with_file_name("."), |path| File::create_new(path))?;
        permissions.map_or(Ok(()), |permissions| draft.as_file().set_permissions(permissions))?;
        Ok(Self::Replaced(draft, target))
    }
}
