//! Files, and sets of files, that appear whole or not at all.
//!
//! Content goes to a temporary file beside its target, and a rename puts it in place. `tempfile`
//! does as much for one file, but cannot remove its files from the thread that sees a Ctrl-C.

use std::fs::{self, File, OpenOptions};
use std::io::{self, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Mutex, MutexGuard, PoisonError};

/// The longest chain of symbolic links that Linux follows.
const MAX_LINKS: usize = 40;
/// The start of a file, in which [`StagedFolder::supersede`] looks for the signature.
const SIGNATURE_BYTES: u64 = 1024;
/// The extension of temporary files.
const TEMPORARY: &str = "tmp";

/// Writes a file through `write`, so that `path` holds either its old content or all of the new.
///
/// A file that is replaced keeps its permissions, and a link is written through. A device, a pipe
/// or an open descriptor such as `/dev/stdout` is written to, and never replaced.
pub fn write_atomically<T, E: From<io::Error>>(
    path: impl AsRef<Path>,
    write: impl FnOnce(&mut dyn Write) -> Result<T, E>,
) -> Result<T, E> {
    let (value, replacement) = stage(path.as_ref(), write)?;
    if let Some(Replacement { temporary, target }) = &replacement {
        let _uninterrupted = Unfinished::lock_unless_abandoned()?;
        fs::rename(&temporary.0, target)?;
    }
    Ok(value)
}

/// As [`write_atomically`], for content that is costly to make again.
///
/// If `path` cannot be replaced in the end, as on Windows while another program has it open, the
/// content is kept beside it: `hits.csv` as `hits-2.csv`. The error then says so.
pub fn write_or_keep<T, E: From<io::Error>>(
    path: impl AsRef<Path>,
    write: impl FnOnce(&mut dyn Write) -> Result<T, E>,
) -> Result<T, E> {
    let (value, replacement) = stage(path.as_ref(), write)?;
    let Some(Replacement { temporary, target }) = &replacement else { return Ok(value) };
    let _uninterrupted = Unfinished::lock_unless_abandoned()?;
    let Err(error) = fs::rename(&temporary.0, target) else { return Ok(value) };
    let other = free_name(target);
    if fs::rename(&temporary.0, &other).is_err() {
        return Err(error.into());
    }
    let message = format!("{error}; the content is kept as {} instead", other.display());
    Err(io::Error::new(error.kind(), message).into())
}

/// The first of `name-2.ext`, `name-3.ext`, … that nothing beside `path` has.
fn free_name(path: &Path) -> PathBuf {
    let numbered = |number: u32| {
        let mut name = path.file_stem().unwrap_or_default().to_owned();
        name.push(format!("-{number}"));
        path.with_file_name(name).with_added_extension(path.extension().unwrap_or_default())
    };
    (2..u32::MAX).map(numbered).find(|it| fs::symlink_metadata(it).is_err()).unwrap_or_default()
}

/// Removes the temporary files of every write under way, and makes all later writes fail.
///
/// Call it before ending the process on a signal. It waits for a commit that has begun.
pub fn abandon_writes() {
    let mut unfinished = Unfinished::lock();
    unfinished.is_abandoned = true;
    unfinished.paths.drain(..).rev().for_each(|path| remove(&path));
}

/// Files that go into a folder all together, or not at all if this is dropped first.
///
/// ```
/// # let path = tempfile::tempdir()?;
/// let mut folder = mixseq::StagedFolder::new(&path)?;
/// folder.write("a.txt", |out| out.write_all(b"one"))?;
/// folder.write("b.txt", |out| out.write_all(b"two"))?;
/// assert!(!path.path().join("a.txt").exists());
/// folder.commit()?;
/// # Ok::<(), std::io::Error>(())
/// ```
#[derive(Debug)]
#[must_use]
pub struct StagedFolder {
    path: PathBuf,
    replacements: Vec<Replacement>,
    written: Vec<PathBuf>,
    superseded: Vec<PathBuf>,
    /// The folders that had to be made, innermost first. Last, so that they are empty when dropped.
    made: Vec<Temporary>,
}

impl StagedFolder {
    /// Makes the folder if need be, and checks that files can be made in it.
    pub fn new(path: impl AsRef<Path>) -> io::Result<Self> {
        // Unlike the empty path, `.` exists.
        let path = Path::new(".").join(path);
        let absent: Vec<_> = path.ancestors().take_while(|folder| !folder.exists()).collect();
        let mut made = Vec::new();
        for &folder in absent.iter().rev() {
            made.insert(0, Temporary::new(folder.to_owned(), |path| fs::create_dir_all(path))?.0);
        }
        Temporary::file_in(&path)?;
        Ok(Self { path, replacements: vec![], written: vec![], superseded: vec![], made })
    }

    /// Adds the file `name`, which is treated as by [`write_atomically`].
    pub fn write<T, E: From<io::Error>>(
        &mut self,
        name: &str,
        write: impl FnOnce(&mut dyn Write) -> Result<T, E>,
    ) -> Result<T, E> {
        let path = self.path.join(name);
        let (value, replacement) = stage(&path, write)?;
        self.replacements.extend(replacement);
        self.written.push(path);
        Ok(value)
    }

    /// Has the commit remove an earlier result's file `name`, unless it is written anew. A file
    /// without `signature` in its first KiB is someone else's, and stays.
    pub fn supersede(&mut self, name: &str, signature: &str) {
        let path = self.path.join(name);
        let mut head = Vec::new();
        let is_readable = fs::symlink_metadata(&path).is_ok_and(|found| found.is_file())
            && File::open(&path)
                .and_then(|file| file.take(SIGNATURE_BYTES).read_to_end(&mut head))
                .is_ok();
        if is_readable && String::from_utf8_lossy(&head).contains(signature) {
            self.superseded.push(path);
        }
    }

    /// Puts every file in place. After a failure, the folder is as it was.
    pub fn commit(mut self) -> io::Result<()> {
        let stale = self.superseded.iter().filter(|path| !self.written.contains(path));
        let replaced = self.replacements.iter().map(|replacement| &replacement.target);
        let old: Vec<_> = stale.chain(replaced).map(|path| (path, unique_beside(path))).collect();
        let new = self.replacements.iter().map(|it| (&it.temporary.0, &it.target));

        let mut unfinished = Unfinished::lock_unless_abandoned()?;
        let set_aside = old.iter().map(|(path, aside)| (*path, aside));
        rename_all(set_aside.filter(|(path, _)| path.is_file()).chain(new))?;
        old.iter().for_each(|(_, aside)| remove(aside));
        unfinished.paths.retain(|path| self.made.iter().all(|folder| folder.0 != *path));
        drop(unfinished);
        self.made.clear();
        Ok(())
    }
}

/// Does every rename, or undoes those that were done.
fn rename_all<'a>(renames: impl Iterator<Item = (&'a PathBuf, &'a PathBuf)>) -> io::Result<()> {
    let mut done = Vec::new();
    for (from, to) in renames {
        if let Err(error) = fs::rename(from, to) {
            for (from, to) in done.into_iter().rev() {
                // The first error is the one worth reporting.
                let _ = fs::rename(to, from);
            }
            let is_temporary = |path: &Path| path.extension().is_some_and(|it| it == TEMPORARY);
            let name = if is_temporary(from) { to } else { from }.file_name().unwrap_or_default();
            return Err(io::Error::new(error.kind(), format!("{}: {error}", name.display())));
        }
        done.push((from, to));
    }
    Ok(())
}

/// A complete file that waits to take the place of `target`.
#[derive(Debug)]
struct Replacement {
    temporary: Temporary,
    target: PathBuf,
}

/// Writes the content for `path`: to a temporary file, unless `path` cannot be replaced.
fn stage<T, E: From<io::Error>>(
    path: &Path,
    write: impl FnOnce(&mut dyn Write) -> Result<T, E>,
) -> Result<(T, Option<Replacement>), E> {
    let fill = |out: &mut dyn Write| -> Result<T, E> {
        let mut out = BufWriter::with_capacity(1 << 16, out);
        let value = write(&mut out)?;
        out.flush()?;
        Ok(value)
    };
    let target = match Destination::of(path)? {
        Destination::Stream(mut out) => return Ok((fill(&mut out)?, None)),
        Destination::File(target) => target,
    };
    let (temporary, mut file) = Temporary::file_in(folder_of(&target))?;
    if let Ok(old) = fs::metadata(&target) {
        copy_access(&old, &file)?;
    }
    let value = fill(&mut file)?;
    file.sync_all()?;
    Ok((value, Some(Replacement { temporary, target })))
}

fn copy_access(old: &fs::Metadata, new: &File) -> io::Result<()> {
    #[cfg(unix)]
    {
        use std::os::unix::fs::{MetadataExt, fchown};
        // Only a member may set the group, and only root the owner.
        let _ = fchown(new, None, Some(old.gid()));
        let _ = fchown(new, Some(old.uid()), None);
    }
    // File systems with one mode for all files refuse to set it.
    if new.metadata()?.permissions() == old.permissions() {
        return Ok(());
    }
    new.set_permissions(old.permissions())
}

enum Destination {
    /// A regular file, or nothing yet, at the end of any links.
    File(PathBuf),
    Stream(Box<dyn Write>),
}

impl Destination {
    fn of(path: &Path) -> io::Result<Self> {
        let append = |path: &Path| OpenOptions::new().append(true).open(path);
        let mut path = path.to_owned();
        for _ in 0..MAX_LINKS {
            if lists_descriptors(folder_of(&path)) {
                // Opened anew, these two would not share the position that the shell gave them.
                return Ok(Self::Stream(match path.file_name().and_then(|name| name.to_str()) {
                    Some("1") => Box::new(io::stdout()),
                    Some("2") => Box::new(io::stderr()),
                    _ => Box::new(append(&path)?),
                }));
            }
            match fs::read_link(&path) {
                Ok(next) => path = folder_of(&path).join(next),
                Err(_) if path.exists() && !path.is_file() => {
                    return Ok(Self::Stream(Box::new(append(&path)?)));
                }
                Err(_) => return Ok(Self::File(path)),
            }
        }
        Err(io::Error::other("its symbolic links form a loop"))
    }
}

/// Whether the entries of `folder` stand for files that are already open.
fn lists_descriptors(folder: &Path) -> bool {
    folder.canonicalize().is_ok_and(|folder| {
        folder == Path::new("/dev/fd") || folder.starts_with("/proc") && folder.ends_with("fd")
    })
}

fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn unique_beside(path: &Path) -> PathBuf {
    unique_in(folder_of(path))
}

fn unique_in(folder: &Path) -> PathBuf {
    static SERIAL: AtomicU64 = AtomicU64::new(0);
    let serial = SERIAL.fetch_add(1, Ordering::Relaxed);
    folder.join(format!(".mixseq-{}-{serial}.{TEMPORARY}", std::process::id()))
}

/// Removes a file or an empty folder, if it is still there.
fn remove(path: &Path) {
    let _ = fs::remove_file(path).or_else(|_| fs::remove_dir(path));
}

/// What this process has made and must remove if it stops now, oldest first.
struct Unfinished {
    paths: Vec<PathBuf>,
    is_abandoned: bool,
}

impl Unfinished {
    fn lock() -> MutexGuard<'static, Self> {
        static UNFINISHED: Mutex<Unfinished> =
            Mutex::new(Unfinished { paths: Vec::new(), is_abandoned: false });
        UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn lock_unless_abandoned() -> io::Result<MutexGuard<'static, Self>> {
        let unfinished = Self::lock();
        if unfinished.is_abandoned { Err(io::Error::other("interrupted")) } else { Ok(unfinished) }
    }
}

/// A path among the [`Unfinished`], which is removed when this is dropped.
#[derive(Debug)]
struct Temporary(PathBuf);

impl Temporary {
    fn new<T>(path: PathBuf, make: impl FnOnce(&Path) -> io::Result<T>) -> io::Result<(Self, T)> {
        let mut unfinished = Unfinished::lock_unless_abandoned()?;
        let made = make(&path)?;
        unfinished.paths.push(path.clone());
        Ok((Self(path), made))
    }

    fn file_in(folder: &Path) -> io::Result<(Self, File)> {
        Self::new(unique_in(folder), |path| File::create_new(path))
    }
}

impl Drop for Temporary {
    fn drop(&mut self) {
        let mut unfinished = Unfinished::lock();
        if let Some(at) = unfinished.paths.iter().position(|path| *path == self.0) {
            remove(&unfinished.paths.remove(at));
        }
    }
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
