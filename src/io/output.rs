//! Writing a file so that no reader ever sees half of it.

use super::io_error;
use crate::error::Result;
use std::fmt::Display;
use std::fs::{self, File};
use std::io::{self, BufWriter, ErrorKind, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

/// Checks that this module's writers could write to `path`, and changes nothing there.
/// Call it before a long solve.
///
/// # Errors
/// If `path` is a directory or read-only, or no file can be made beside it.
pub fn check_writable(path: impl AsRef<Path>) -> Result<()> {
    let path = path.as_ref();
    Draft::beside(path).map(drop).map_err(|source| io_error(path, source))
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

/// Replaces the file at `path` by what `write` writes, or leaves it as it was.
pub(super) fn replace_file(path: &Path, write: impl FnOnce(&mut File) -> io::Result<()>) -> Result<()> {
    replace(path, false, write)
}

/// As [`replace_file`], even if the machine loses power. This waits for the disk.
pub(super) fn replace_file_durably(
    path: &Path,
    write: impl FnOnce(&mut File) -> io::Result<()>,
) -> Result<()> {
    replace(path, true, write)
}

fn replace(path: &Path, is_durable: bool, write: impl FnOnce(&mut File) -> io::Result<()>) -> Result<()> {
    let outcome = Draft::beside(path).and_then(|draft| match draft {
        Some((draft, mut file)) => {
            write(&mut file)?;
            if is_durable {
                file.sync_all()?;
            }
            drop(file);
            fs::rename(&draft.path, &draft.target)?;
            if is_durable {
                // Not every system can sync a directory. Without it a crash may leave the old file, whole.
                let _ = File::open(draft.target.with_file_name(".")).and_then(|folder| folder.sync_all());
            }
            Ok(())
        }
        None => write(&mut File::options().write(true).open(path)?),
    });
    outcome.map_err(|source| io_error(path, source))
}

/// A temporary file, removed on drop unless it has been renamed to its target.
struct Draft {
    path: PathBuf,
    target: PathBuf,
}

impl Draft {
    /// None for a pipe or a device, which must be written to and not replaced.
    fn beside(target: &Path) -> io::Result<Option<(Self, File)>> {
        static DRAFTS: AtomicUsize = AtomicUsize::new(0);
        let names_directory = target.to_string_lossy().ends_with(std::path::is_separator);
        let (target, permissions) = match fs::metadata(target) {
            Ok(old) if old.is_dir() => return Err(ErrorKind::IsADirectory.into()),
            Ok(old) if !old.is_file() => return Ok(None),
            Ok(old) if old.permissions().readonly() => return Err(ErrorKind::PermissionDenied.into()),
            // Resolved, so that a symbolic link stays one.
            Ok(old) => (fs::canonicalize(target)?, Some(old.permissions())),
            Err(error) if error.kind() != ErrorKind::NotFound => return Err(error),
            Err(error) if names_directory || target.file_name().is_none() => return Err(error),
            Err(_) => (target.to_owned(), None),
        };
        // A killed run leaves its draft behind, and in a container the next run has the same id.
        let (path, file) = loop {
            let number = DRAFTS.fetch_add(1, Ordering::Relaxed);
            let path = target.with_file_name(format!(".hubersdp-{}-{number}.tmp", std::process::id()));
            match File::create_new(&path) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                file => break (path, file?),
            }
        };
        let draft = Self { path, target };
        permissions.map_or(Ok(()), |permissions| file.set_permissions(permissions))?;
        Ok(Some((draft, file)))
    }
}

impl Drop for Draft {
    fn drop(&mut self) {
        let _ = fs::remove_file(&self.path);
    }
}
