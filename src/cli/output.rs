//! Writing files and summaries.

use std::fs::OpenOptions;
use std::io::Write;
use std::path::{Path, PathBuf};
use std::process::ExitCode;

use crate::input::Error;

/// The exit code for bad input.
pub const BAD_INPUT: u8 = 2;

pub fn refuse(error: Error) -> ExitCode {
    eprintln!("error: {error}");
    ExitCode::from(BAD_INPUT)
}

fn unwritable(path: &Path, cause: impl std::fmt::Display) -> Error {
    Error::new(format!("{}: cannot be written: {cause}", path.display()))
}

/// Finds out before a long search that its result could not be kept, or would replace an input.
pub fn check_writable(path: &Path, inputs: &[&PathBuf]) -> Result<(), Error> {
    let Ok(real) = path.canonicalize() else {
        let probe = OpenOptions::new().write(true).create_new(true).open(path);
        return probe.and_then(|_| std::fs::remove_file(path)).map_err(|cause| unwritable(path, cause));
    };
    if inputs.iter().any(|input| input.canonicalize().is_ok_and(|input| input == real)) {
        return Err(unwritable(path, "it is also an input"));
    }
    if real.is_dir() { Err(unwritable(path, "it is a folder")) } else { Ok(()) }
}

pub fn write(path: &Path, content: impl AsRef<[u8]>) -> Result<(), Error> {
    std::fs::write(path, content).map_err(|cause| unwritable(path, cause))
}

pub fn has_extension(path: &Path, extension: &str) -> bool {
    path.extension().is_some_and(|own| own.eq_ignore_ascii_case(extension))
}

/// Unlike `println!`, this does not panic when the reader of a pipe has gone.
pub fn print(text: &str) {
    let _ = writeln!(std::io::stdout(), "{text}");
}

pub fn warn(warnings: &[String]) {
    warnings.iter().for_each(|warning| eprintln!("warning: {warning}"));
}
