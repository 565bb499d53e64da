//! Files that appear whole or not at all.

use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::Path;
use std::sync::atomic::{AtomicU64, Ordering};

/// Writes a file through `write`, so that `path` holds either its old content or all of the new.
///
/// The content goes to a temporary file beside `path`, which replaces it only on success.
pub fn write_atomically<T, E: From<io::Error>>(
    path: impl AsRef<Path>,
    write: impl FnOnce(&mut dyn Write) -> Result<T, E>,
) -> Result<T, E> {
    static SERIAL: AtomicU64 = AtomicU64::new(0);
    let fill = |file: &File| -> Result<T, E> {
        let mut out = BufWriter::with_capacity(1 << 16, file);
        let value = write(&mut out)?;
        out.flush()?;
        Ok(value)
    };

    // Follow a link, so that it is written through and not replaced.
    let path = fs::canonicalize(&path).unwrap_or_else(|_| path.as_ref().to_owned());
    if fs::metadata(&path).is_ok_and(|found| !found.is_file()) {
        // A device or a pipe cannot be replaced by renaming.
        return fill(&File::create(&path)?);
    }
    let serial = SERIAL.fetch_add(1, Ordering::Relaxed);
    let temporary = path.with_file_name(format!(".mixseq-{}-{serial}.tmp", std::process::id()));
    let file = File::create_new(&temporary)?;
    let result = fill(&file).and_then(|value| {
        file.sync_all()?;
        fs::rename(&temporary, &path)?;
        Ok(value)
    });
    if result.is_err() {
        // The first error is the one worth reporting.
        let _ = fs::remove_file(&temporary);
    }
    result
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_failed_write_leaves_the_old_file_and_nothing_else() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("out.txt");
        write_atomically(&path, |out| out.write_all(b"old")).unwrap();
        let failed: io::Result<()> = write_atomically(&path, |out| {
            out.write_all(b"new")?;
            Err(io::Error::other("disk full"))
        });
        assert!(failed.is_err());
        assert_eq!(fs::read(&path).unwrap(), b"old");
        assert_eq!(fs::read_dir(folder.path()).unwrap().count(), 1);
    }
}
