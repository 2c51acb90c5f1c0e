//! Makes a standard stream that cannot be used an error.
//!
//! Rust hides two such cases. It replaces a closed stream with `/dev/null` before `main`, and
//! `io::stdout` reports success when the descriptor is not open for writing.

use std::fs::File;
use std::io;
use std::os::fd::{AsFd, AsRawFd};

/// The loader calls this before Rust's own start-up code.
#[used]
#[cfg_attr(
    target_vendor = "apple",
    unsafe(link_section = "__DATA,__mod_init_func")
)]
#[cfg_attr(not(target_vendor = "apple"), unsafe(link_section = ".init_array"))]
static BEFORE_MAIN: extern "C" fn() = keep_closed_streams_unusable;

/// Puts a file that cannot be read in place of a closed standard input, and one that cannot be
/// written in place of a closed standard output.
extern "C" fn keep_closed_streams_unusable() {
    for (descriptor, path, mode) in [
        (libc::STDIN_FILENO, c"/dev/null", libc::O_WRONLY),
        (libc::STDOUT_FILENO, c"/", libc::O_RDONLY),
    ] {
        // SAFETY: the path is a C string. `open` takes the lowest free number, which is this one.
        unsafe {
            if libc::fcntl(descriptor, libc::F_GETFD) == -1 {
                libc::open(path.as_ptr(), mode);
            }
        }
    }
}

/// Standard output without a buffer, whether or not it can be written.
pub fn output() -> io::Result<File> {
    io::stdout().as_fd().try_clone_to_owned().map(File::from)
}

/// Returns the file if it is open for writing.
pub fn writable(file: File) -> io::Result<File> {
    // SAFETY: the descriptor is open, and this command takes no argument.
    let flags = unsafe { libc::fcntl(file.as_raw_fd(), libc::F_GETFL) };
    match flags & libc::O_ACCMODE {
        libc::O_WRONLY | libc::O_RDWR => Ok(file),
        _ => Err(io::Error::other("it is not open for writing")),
    }
}
