//! `--resume` with the input's name right after it.

use crate::args::Arguments;
use clap::error::ErrorKind;
use clap::{CommandFactory, Parser};
use std::ffi::OsString;

/// Parses the command line. `--resume` may take a file, so it swallows an input that follows it. If that leaves the verb
/// with none, the file was the input.
pub fn parse_arguments() -> Arguments {
    let mut words: Vec<OsString> = std::env::args_os().collect();
    let fault = match Arguments::try_parse_from(&words) {
        Ok(arguments) => return arguments,
        Err(fault) => fault,
    };
    let at = words.windows(2).position(|pair| {
        pair[0] == "--resume" && (pair[1] == "-" || !pair[1].to_string_lossy().starts_with('-'))
    });
    let Some(at) = at.filter(|_| fault.kind() == ErrorKind::MissingRequiredArgument) else { fault.exit() };
    let file = words[at + 1].to_string_lossy().into_owned();
    let flag = words.remove(at);
    words.push(flag);
    let Ok(arguments) = Arguments::try_parse_from(&words) else { fault.exit() };
    if words.iter().any(|word| word.to_string_lossy().split('=').next() == Some("--checkpoint")) {
        return arguments;
    }
    let verb = words.get(1).map(|verb| verb.to_string_lossy()).unwrap_or_default();
    let message = format!(
        "--resume needs both the problem and a checkpoint, and only {file} is given; write `{verb} PROBLEM --resume CHECKPOINT`"
    );
    Arguments::command().error(ErrorKind::MissingRequiredArgument, message).exit()
}
