//! A file that takes the place of another only once it is whole.

use std::fs::{self, File};
use std::io::{self, BufWriter, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicUsize, Ordering};

/// Dropped before it is committed or kept, it leaves nothing behind.
pub struct Staged {
    file: BufWriter<File>,
    temporary: PathBuf,
    target: PathBuf,
    is_kept: bool,
}

impl Staged {
    pub fn create(target: &Path) -> io::Result<Self> {
        static COUNT: AtomicUsize = AtomicUsize::new(0);
        // A link keeps pointing at the file that is replaced.
        let target = target.canonicalize().unwrap_or_else(|_| target.to_owned());
        let existing = target.metadata().ok();
        if existing.as_ref().is_some_and(|it| !it.is_file() || it.permissions().readonly()) {
            return Err(io::Error::other("it is read-only, or not a plain file"));
        }
        let suffix = format!("{}-{}.part", std::process::id(), COUNT.fetch_add(1, Ordering::Relaxed));
        let temporary = target.with_added_extension(suffix);
        let file = File::create_new(&temporary)?;
        let staged = Self { file: BufWriter::new(file), temporary, target, is_kept: false };
        existing.map_or(Ok(()), |it| staged.file.get_ref().set_permissions(it.permissions()))?;
        Ok(staged)
    }

    /// Where it is until it is committed.
    pub fn path(&self) -> &Path {
        &self.temporary
    }

    /// Lets it stay where it is, if it is never committed.
    pub fn keep(&mut self) {
        self.is_kept = true;
    }

    /// Replaces the target.
    pub fn commit(mut self) -> io::Result<()> {
        self.file.flush()?;
        fs::rename(&self.temporary, &self.target)
    }
}

impl Write for Staged {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        self.file.write(bytes)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Seek for Staged {
    fn seek(&mut self, position: SeekFrom) -> io::Result<u64> {
        self.file.seek(position)
    }
}

impl Drop for Staged {
    fn drop(&mut self) {
        // After a commit there is nothing to remove.
        if !self.is_kept {
            _ = fs::remove_file(&self.temporary);
        }
    }
}
