//! What the library says about a blob of any kind.

use ribbon::{Cuts, Error, Info, ScanFilter};

pub struct Facts {
    pub info: Info,
    /// The declaration, if the blob is a scan filter.
    pub cuts: Option<Cuts>,
}

impl Facts {
    /// Verifies a blob.
    pub fn of(blob: &[u8]) -> Result<Self, Error> {
        if is_scan_filter(blob) {
            let filter = ScanFilter::open(blob)?;
            let (info, cuts) = (filter.info(), Some(filter.cuts()));
            return Ok(Self { info, cuts });
        }
        ribbon::verify(blob).map(|info| Self { info, cuts: None })
    }

    pub fn kind(&self) -> &'static str {
        match self.cuts {
            Some(_) => "scan filter",
            None => kind(self.info.value_bits),
        }
    }

    /// What `info.keys` counts, in the singular and the plural.
    pub fn entry(&self) -> [&'static str; 2] {
        match self.cuts {
            Some(_) => ["prefix", "prefixes"],
            None => ["key", "keys"],
        }
    }
}

pub fn kind(value_bits: u32) -> &'static str {
    if value_bits == 0 { "filter" } else { "index" }
}

/// The length of the blob that starts with these bytes, if its header can be read.
pub fn stated_len(head: &[u8]) -> Option<u64> {
    (ribbon::stated_len(head).or_else(|_| ScanFilter::stated_len(head))).ok()
}

fn is_scan_filter(head: &[u8]) -> bool {
    ribbon::stated_len(head) == Err(Error::WrongKind)
}
