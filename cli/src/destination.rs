//! Where a new blob goes. A file is replaced whole or not at all.

use crate::input::is_standard_stream;
use crate::streams;
use anyhow::{Context, Result, bail, ensure};
use std::fs::{self, File, Metadata, Permissions};
use std::io::{self, ErrorKind, IsTerminal, Write};
use std::mem::MaybeUninit;
use std::os::unix::fs::{FileTypeExt, MetadataExt, PermissionsExt, fchown};
use std::path::{Path, PathBuf};
use tempfile::NamedTempFile;

pub enum Destination {
    /// A regular file, or none yet. Symbolic links have been followed.
    File(PathBuf),
    /// Standard output, a pipe or a character device, which a rename would destroy.
    Stream(File),
}

impl Destination {
    /// Finds what can be found wrong before the work starts, and changes nothing. `kept` is an
    /// input that must not be replaced, and why.
    pub fn prepare(path: &Path, kept: Option<(&File, &str)>) -> Result<Self> {
        let stdout = streams::output()?;
        let existing = match is_standard_stream(path) {
            true => stdout.metadata(),
            false => fs::metadata(path),
        };
        let existing = match existing {
            Err(error) if error.kind() == ErrorKind::NotFound => return Self::file(path),
            existing => existing?,
        };
        if let Some((input, why)) = kept {
            let is_input = existing.is_file() && is_same_file(&existing, &input.metadata()?);
            ensure!(!is_input, "it is the input, {why}");
        }
        let kind = existing.file_type();
        if is_same_file(&existing, &stdout.metadata()?) {
            Self::stream(streams::writable(stdout)?)
        } else if kind.is_file() {
            // A rename would ignore that the file is write-protected.
            File::options().write(true).open(path)?;
            Self::file(path)
        } else if kind.is_fifo() || kind.is_char_device() {
            Self::stream(File::options().write(true).open(path)?)
        } else if kind.is_dir() {
            bail!("it is a directory")
        } else {
            bail!("it is neither a file, a pipe nor a character device")
        }
    }

    fn stream(file: File) -> Result<Self> {
        ensure!(
            !file.is_terminal(),
            "it is a terminal, and a blob is binary"
        );
        Ok(Self::Stream(file))
    }

    fn file(path: &Path) -> Result<Self> {
        let text = path.as_os_str().as_encoded_bytes();
        let names_directory = text.ends_with(b"/") || text.ends_with(b"/.");
        ensure!(!names_directory, "no such directory");
        // This ends, since a loop of links has already failed `fs::metadata`. Unlike
        // `canonicalize`, it also follows a link to a file that does not exist yet.
        let mut path = path.to_owned();
        while let Ok(target) = fs::read_link(&path) {
            path = directory_of(&path).join(target);
        }
        let _held = HeldSignals::new();
        temporary_beside(&path, OWNER_ONLY)?;
        Ok(Self::File(path))
    }

    pub fn write(self, blob: &[u8]) -> Result<()> {
        match self {
            Self::File(path) => replace(&path, blob),
            Self::Stream(mut stream) => Ok(stream.write_all(blob)?),
        }
    }
}

const OWNER_ONLY: u32 = 0o600;
/// What any new file gets, less the umask.
const NEW_FILE: u32 = 0o666;

fn replace(path: &Path, blob: &[u8]) -> Result<()> {
    let _held = HeldSignals::new();
    let old = fs::metadata(path).ok();
    let temporary = temporary_beside(path, if old.is_some() { OWNER_ONLY } else { NEW_FILE })?;
    let mut file = temporary.as_file();
    file.write_all(blob)?;
    if let Some(old) = old {
        // Only root can give a file away, but any member can keep its group.
        let _ = fchown(file, Some(old.uid()), Some(old.gid()))
            .or_else(|_| fchown(file, None, Some(old.gid())));
        file.set_permissions(Permissions::from_mode(old.mode() & 0o777))?;
    }
    file.sync_all()?;
    temporary.persist(path).map_err(|failed| failed.error)?;
    // This makes the rename durable. Not every directory can be synced, and a failure must not be
    // reported now that the old file is gone.
    let _ = File::open(directory_of(path)).and_then(|directory| directory.sync_all());
    Ok(())
}

/// The result deletes its file when it is dropped.
fn temporary_beside(path: &Path, mode: u32) -> Result<NamedTempFile> {
    let directory = directory_of(path);
    tempfile::Builder::new()
        .prefix(".rbn-")
        .permissions(Permissions::from_mode(mode))
        .tempfile_in(directory)
        // The full error would name a temporary file that the user never asked for.
        .map_err(|error| io::Error::from(error.kind()))
        .with_context(|| format!("cannot create a file in {}", directory.display()))
}

fn directory_of(path: &Path) -> &Path {
    let parent = path.parent().filter(|parent| *parent != Path::new(""));
    parent.unwrap_or(Path::new("."))
}

fn is_same_file(a: &Metadata, b: &Metadata) -> bool {
    (a.dev(), a.ino()) == (b.dev(), b.ino())
}

/// Delays interrupts until it is dropped, so that none leaves a temporary file behind. It covers
/// the calling thread, which must be the only one.
struct HeldSignals(libc::sigset_t);

impl HeldSignals {
    fn new() -> Self {
        let (mut held, mut before) = (MaybeUninit::zeroed(), MaybeUninit::zeroed());
        // SAFETY: both pointers are to sets that outlive the calls, and zeros are a valid set.
        unsafe {
            // Past `ulimit -f`, the write should fail rather than the process.
            libc::signal(libc::SIGXFSZ, libc::SIG_IGN);
            libc::sigemptyset(held.as_mut_ptr());
            for signal in [libc::SIGINT, libc::SIGTERM, libc::SIGHUP, libc::SIGQUIT] {
                libc::sigaddset(held.as_mut_ptr(), signal);
            }
            libc::pthread_sigmask(libc::SIG_BLOCK, held.as_ptr(), before.as_mut_ptr());
            Self(before.assume_init())
        }
    }
}

impl Drop for HeldSignals {
    fn drop(&mut self) {
        // SAFETY: the set is initialised, and the old mask is not asked for.
        unsafe { libc::pthread_sigmask(libc::SIG_SETMASK, &self.0, std::ptr::null_mut()) };
    }
}
