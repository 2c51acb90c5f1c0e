//! Says why the library refused a blob, and where the damage is.

use crate::facts::stated_len;
use ribbon::{Directory, Error};
use std::fmt;
use std::ops::Range;

#[derive(Debug)]
pub struct Diagnosis {
    error: Error,
    /// Where the blob starts in its file.
    offset: u64,
    length: u64,
    stated_length: Option<u64>,
    site: Site,
}

#[derive(Debug)]
enum Site {
    /// The header is too broken to say whether there are block checksums.
    Header,
    NoBlockChecksums,
    /// The directory, of this length, fails its own checksum, so its block checksums are no guide.
    Directory(u64),
    Blocks {
        size: u64,
        /// Runs of blocks that are damaged or missing.
        runs: Vec<Range<u64>>,
    },
}

impl Diagnosis {
    pub fn new(blob: &[u8], offset: u64, error: Error) -> Self {
        let site = match (Directory::open(blob), Directory::required_len(blob)) {
            (Ok(directory), _) => damaged_blocks(&directory, blob),
            (_, Ok(length)) => Site::Directory(length as u64),
            (_, Err(Error::WrongKind)) => Site::NoBlockChecksums,
            _ => Site::Header,
        };
        Self {
            error,
            offset,
            length: blob.len() as u64,
            stated_length: stated_len(blob),
            site,
        }
    }

    pub fn is_newer(&self) -> bool {
        self.error == Error::Version
    }

    /// The damaged parts, with their first and last bytes in the file.
    pub fn parts(&self) -> Vec<String> {
        let part = |name: String, bytes: Range<u64>| {
            let (first, last) = (self.offset + bytes.start, self.offset + bytes.end - 1);
            format!("{name} (bytes {first}-{last})")
        };
        match &self.site {
            Site::Header | Site::NoBlockChecksums => Vec::new(),
            Site::Directory(length) => vec![part("directory".into(), 0..*length)],
            Site::Blocks { size, runs } => (runs.iter())
                .map(|run| {
                    let name = match run.end - run.start {
                        1 => format!("block {}", run.start),
                        _ => format!("blocks {}-{}", run.start, run.end - 1),
                    };
                    part(name, run.start * size..run.end * size)
                })
                .collect(),
        }
    }

    fn cause(&self) -> String {
        let length = self.length;
        match (self.error, self.stated_length) {
            (Error::Length, Some(stated)) if stated < length => format!(
                "its header says {stated} bytes, but there are {length} \
                 (a blob inside a larger file needs --length)"
            ),
            (Error::Length, Some(stated)) if stated > length => {
                format!("its header says {stated} bytes, but there are only {length}")
            }
            (Error::Length, _) => format!("{length} bytes are too few for its header"),
            (Error::Checksum, _) => "checksum mismatch".into(),
            (error, _) => error.to_string(),
        }
    }
}

fn damaged_blocks(directory: &Directory, blob: &[u8]) -> Site {
    let size = directory.block_size();
    let count = directory.info().bytes / size as u64;
    let mut blocks = blob.chunks(size);
    let mut runs: Vec<Range<u64>> = Vec::new();
    for index in 0..count {
        let block = blocks.next().unwrap_or_default();
        if directory.verify_block(index, block).is_ok() {
            continue;
        }
        match runs.last_mut() {
            Some(run) if run.end == index => run.end += 1,
            _ => runs.push(index..index + 1),
        }
    }
    let size = size as u64;
    Site::Blocks { size, runs }
}

impl fmt::Display for Diagnosis {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self.error {
            Error::Version => {
                return f.write_str("intact, but of a newer format version than this rbn reads");
            }
            _ if self.length == 0 => return f.write_str("not a ribbon blob: it is empty"),
            Error::NotABlob => return self.error.fmt(f),
            _ => write!(f, "damaged: {}", self.cause())?,
        }
        match (&self.site, self.parts().as_slice()) {
            (Site::Header, _) => f.write_str("; the header cannot be read"),
            (Site::NoBlockChecksums, _) => {
                f.write_str("; it has no block checksums, so no block can be named")
            }
            (_, []) => f.write_str("; every block is intact"),
            (_, [only]) => write!(f, "; at fault: {only}"),
            (_, [first, rest @ ..]) => write!(f, "; at fault: {first} and {} more", rest.len()),
        }
    }
}

impl std::error::Error for Diagnosis {}
