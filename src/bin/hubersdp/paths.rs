//! The files that a run names, checked before anything is read so that none destroys another.

use hubersdp::{Error, Result, io};
use same_file::Handle;
use std::fs;
use std::path::{Path, PathBuf};

/// A path, with the flag or the words that stand for it in messages.
pub type Named<'p> = (&'static str, &'p Path);

/// What may be read and then written again, since it holds a later point of the same solve.
const UPDATES: [(&str, &str); 4] = [
    ("--resume", "--checkpoint"),
    ("--warm-start", "--solution"),
    ("--warm-start", "--definite-solution"),
    ("--warm-start", "--factored-solution"),
];

/// Those of the paths that were given.
pub fn given<'p, const N: usize>(paths: [(&'static str, Option<&'p PathBuf>); N]) -> Vec<Named<'p>> {
    paths.into_iter().filter_map(|(flag, path)| Some((flag, path?.as_path()))).collect()
}

fn is_standard_stream(path: &Path) -> bool {
    path == Path::new("-")
}

/// Whether an output is all that standard output is meant to get. `/dev/stdout` shares it with the report, as a log does.
pub fn takes_standard_output(path: &Path) -> bool {
    is_standard_stream(path)
        || !is_descriptor(path) && handle(path).is_some_and(|file| Handle::stdout().ok() == Some(file))
}

/// Whether it would be added to, and not replaced.
pub fn is_stream(path: &Path) -> bool {
    takes_standard_output(path)
        || is_descriptor(path)
        || handle(path).is_some_and(|file| Handle::stderr().ok() == Some(file))
}

fn is_descriptor(path: &Path) -> bool {
    ["/dev/stdout", "/dev/stderr", "/dev/fd", "/proc/self/fd"].iter().any(|name| path.starts_with(name))
}

pub fn check(inputs: &[Named<'_>], outputs: &[Named<'_>]) -> Result<()> {
    for (at, &(flag, path)) in outputs.iter().enumerate() {
        io::check_writable(path)?;
        let is_destroyed =
            |&&(name, input): &&Named<'_>| !UPDATES.contains(&(name, flag)) && would_replace(path, input);
        if let Some((name, _)) = inputs.iter().find(is_destroyed) {
            return Err(Error::invalid(
                flag,
                format!("{} is also {name}, which it would destroy", path.display()),
            ));
        } else if let Some((other, _)) = outputs[..at].iter().find(|other| collide(path, other.1)) {
            return Err(Error::invalid(
                flag,
                format!("{} is also {other}; each output needs a file of its own", path.display()),
            ));
        }
    }
    Ok(())
}

/// Only a plain file can be lost. Opening anything else may block.
fn handle(path: &Path) -> Option<Handle> {
    fs::metadata(path).ok().filter(fs::Metadata::is_file).and_then(|_| Handle::from_path(path).ok())
}

fn would_replace(output: &Path, input: &Path) -> bool {
    let input = if is_standard_stream(input) { Handle::stdin().ok() } else { handle(input) };
    !is_standard_stream(output) && input.is_some() && handle(output) == input
}

fn collide(first: &Path, second: &Path) -> bool {
    let place = |path: &Path| Some(fs::canonicalize(path.with_file_name(".")).ok()?.join(path.file_name()?));
    match [first, second].map(|path| (is_standard_stream(path), path.exists())) {
        [(true, _), (is_too, _)] | [(is_too, _), (true, _)] => is_too,
        [(_, false), (_, false)] => place(first) == place(second),
        // Outputs to a descriptor follow each other.
        _ => handle(first).is_some_and(|file| {
            Some(&file) == handle(second).as_ref() && !(is_descriptor(first) && is_descriptor(second))
        }),
    }
}
