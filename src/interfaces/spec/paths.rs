//! The files that the user means by a pattern or a folder. The shells of Windows expand no pattern.

use std::collections::{BTreeMap, HashSet};
use std::ffi::OsString;
use std::fs;
use std::path::{Path, PathBuf};

use glob::{MatchOptions, glob_with};

use super::error::{Result, SpecError, unsuited};
use crate::io::later_parts;

/// The files to read, with what the user should be told of their choice.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Files {
    /// The files, in the order in which they are read.
    pub paths: Vec<PathBuf>,
    /// Sentences on any that were left out.
    pub notes: Vec<String>,
}

impl Files {
    /// Replaces each pattern and folder by its files, with the numbers in their names in order.
    pub fn expand(given: &[impl AsRef<Path>]) -> Result<Self> {
        if given.is_empty() {
            return unsuited("no file is given; name one");
        }
        let mut files = Self::default();
        for path in given.iter().map(AsRef::as_ref) {
            let pattern = path.to_str().filter(|text| text.contains(['*', '?']) && !path.exists());
            let mut found = match pattern {
                _ if path.is_dir() && path != Path::new("-") => in_folder(path, &mut files.notes)?,
                Some(pattern) => matching(pattern)?,
                None => vec![path.to_owned()],
            };
            found.sort_by_cached_key(|path| (with_padded_numbers(path), path.clone()));
            files.paths.extend(found);
        }
        Ok(files)
    }

    /// As [`expand`](Self::expand), but a test in several `.DTA` files is listed by the first alone,
    /// with which the others are read.
    pub fn of_tables(given: &[impl AsRef<Path>]) -> Result<Self> {
        let mut files = Self::expand(given)?;
        let identity = |path: &PathBuf| path.canonicalize().unwrap_or_else(|_| path.clone());
        let (mut named, mut continuing) = (HashSet::new(), HashSet::new());
        for path in &files.paths {
            if !named.insert(identity(path)) {
                return unsuited(format!("{} is given twice; list each file once", path.display()));
            }
            if files.paths.len() > 1 && !continuing.contains(&identity(path)) {
                continuing.extend(later_parts(path).iter().map(identity));
            }
        }
        files.paths.retain(|path| !continuing.contains(&identity(path)));
        Ok(files)
    }

    /// Whether they are in the order of a shell's wildcard, and that is not their numbers' order.
    #[cfg(feature = "signal")]
    pub(super) fn are_sorted_as_text(&self) -> bool {
        self.paths.is_sorted() && !self.paths.is_sorted_by_key(|path| with_padded_numbers(path))
    }
}

fn matching(pattern: &str) -> Result<Vec<PathBuf>> {
    let options = MatchOptions {
        case_sensitive: !cfg!(windows),
        require_literal_leading_dot: true,
        ..MatchOptions::new()
    };
    // Only `*` and `?` are wild, as on Windows, where brackets are common in names.
    let matches = glob_with(&pattern.replace('[', "[[]"), options)
        .or_else(|error| unsuited(format!("{pattern} is no pattern: {}", error.msg)))?;
    let mut paths = matches
        .collect::<std::result::Result<Vec<_>, _>>()
        .or_else(|it| unsuited(it.to_string()))?;
    paths.retain(|path| !path.is_dir());
    if paths.is_empty() {
        return unsuited(format!("no file matches {pattern}"));
    }
    Ok(paths)
}

/// The files with the extension that most of the folder's have, which leaves out such as a README.
fn in_folder(folder: &Path, notes: &mut Vec<String>) -> Result<Vec<PathBuf>> {
    let name = folder.display();
    let cannot_list = |error| SpecError::Input(format!("cannot list {name}: {error}"));
    let mut by_extension = BTreeMap::<OsString, Vec<PathBuf>>::new();
    for entry in fs::read_dir(folder).map_err(cannot_list)? {
        let entry = entry.map_err(cannot_list)?;
        let (path, is_hidden) = (entry.path(), is_hidden(&entry.file_name().to_string_lossy()));
        if path.is_file() && !is_hidden {
            let extension = path.extension().unwrap_or_default().to_ascii_lowercase();
            by_extension.entry(extension).or_default().push(path);
        }
    }
    let all: usize = by_extension.values().map(Vec::len).sum();
    let commonest = by_extension.into_values().max_by_key(Vec::len);
    let paths =
        commonest.ok_or_else(|| SpecError::Input(format!("the folder {name} holds no files")))?;
    let pattern = folder.join("*").with_extension(paths[0].extension().unwrap_or_default());
    let (count, pattern) = (paths.len(), pattern.display());
    if 2 * count <= all {
        return unsuited(format!(
            "{name} holds files of several kinds; choose with a pattern, such as {pattern}"
        ));
    }
    if count < all {
        notes.push(format!("Of the {all} files in {name}, took the {count} that match {pattern}."));
    }
    Ok(paths)
}

/// Whether a name is hidden, or that of a file that Windows or Excel leaves in a folder.
fn is_hidden(name: &str) -> bool {
    let is_of_windows = ["desktop.ini", "thumbs.db"].iter().any(|it| it.eq_ignore_ascii_case(name));
    is_of_windows || name.starts_with('.') || name.starts_with("~$")
}

/// A key by which `2.mat` sorts before `10.mat`.
fn with_padded_numbers(path: &Path) -> Vec<String> {
    let text = path.as_os_str().as_encoded_bytes();
    let runs = text.chunk_by(|a, b| a.is_ascii_digit() && b.is_ascii_digit());
    runs.map(|run| format!("{:0>24}", String::from_utf8_lossy(run))).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    #[cfg(feature = "signal")]
    fn a_wildcards_order_is_noticed() {
        let noticed = |names: [&str; 3]| super::Files::expand(&names).unwrap().are_sorted_as_text();
        assert!(noticed(["a1.mat", "a10.mat", "a2.mat"]));
        assert!(!noticed(["a1.mat", "a2.mat", "a10.mat"]));
        assert!(!noticed(["a01.mat", "a02.mat", "a10.mat"]));
    }
}
