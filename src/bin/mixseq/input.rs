//! The files that a subcommand reads.

use std::path::{Path, PathBuf};

use mixseq::spec::Files;

use crate::{Outcome, tell};

pub const FORMATS: &str = "Delimited text, an AEWin or Vallen export, .DTA, .pridb, xlsx, .npy or \
                           .mat; a folder or a pattern such as *.csv; or - for standard input";

#[derive(clap::Args)]
pub struct Tables {
    #[arg(help = FORMATS)]
    file: PathBuf,
    /// More files with the same columns; each file is then a group, such as a specimen
    #[arg(value_name = "FILES")]
    more: Vec<PathBuf>,
}

impl Tables {
    pub fn paths(&self) -> Vec<&Path> {
        std::iter::once(&self.file).chain(&self.more).map(PathBuf::as_path).collect()
    }
}

pub fn tell_notes(notes: &[String]) {
    notes.iter().for_each(|note| tell("note", note));
}

/// The file of a subcommand that reads one.
pub fn only(files: Files, subcommand: &str) -> Outcome<PathBuf> {
    tell_notes(&files.notes);
    let [only] = <[_; 1]>::try_from(files.paths).map_err(|paths| {
        let (count, first) = (paths.len(), paths[0].display());
        format!("`{subcommand}` reads one file, and this is {count}; name one, such as {first}")
    })?;
    Ok(only)
}
