//! Collects the keys of one SST and builds its filter.

use std::mem;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use ribbon::Options;
use slatedb::bytes::Bytes;
use slatedb::{Filter, FilterBuilder, RowEntry};

use crate::filter::SstFilter;
use crate::scope::Scope;

pub(crate) type Failure = Box<dyn std::error::Error + Send + Sync>;

pub(crate) struct SstFilterBuilder {
    options: Options,
    scope: Scope,
    /// The first failure replaces the keys: a filter of only some would deny the others.
    keys: Result<Keys, Failure>,
}

impl SstFilterBuilder {
    pub fn new(options: Options, scope: Scope) -> Self {
        Self {
            keys: Keys::new(&options),
            options,
            scope,
        }
    }
}

impl FilterBuilder for SstFilterBuilder {
    fn add_entry(&mut self, entry: &RowEntry) {
        // Tombstones are added too, or a read would skip them and find the deleted value.
        if let Ok(keys) = &mut self.keys
            && let Err(failure) = catching_panics(|| keys.add(&entry.key, &self.scope))
        {
            self.keys = Err(failure);
        }
    }

    fn build(&mut self) -> Arc<dyn Filter> {
        let keys = mem::replace(&mut self.keys, Keys::new(&self.options));
        let scope = self.scope.clone();
        Arc::new(match catching_panics(|| Ok(keys?.builder.finish()?)) {
            Ok(blob) => SstFilter::open(&blob, scope),
            Err(failure) => {
                log::error!("cannot build a ribbon filter, so an SST goes unfiltered: {failure}");
                SstFilter::always_maybe(scope)
            }
        })
    }
}

/// A panic would end SlateDB's flush or compaction task, and with it the database.
pub(crate) fn catching_panics<T>(step: impl FnOnce() -> Result<T, Failure>) -> Result<T, Failure> {
    catch_unwind(AssertUnwindSafe(step)).unwrap_or_else(|_| Err("a panic was caught".into()))
}

struct Keys {
    builder: ribbon::FilterBuilder,
    last_prefix: Option<Bytes>,
}

impl Keys {
    fn new(options: &Options) -> Result<Self, Failure> {
        Ok(Self {
            builder: ribbon::FilterBuilder::new(options)?,
            last_prefix: None,
        })
    }

    fn add(&mut self, key: &Bytes, scope: &Scope) -> Result<(), Failure> {
        if let Some(len) = scope.prefix_len(key) {
            let prefix = key
                .get(..len)
                .ok_or("the extractor's prefix is longer than its key")?;
            // Keys arrive sorted, so this drops every repeat. The library would drop them too,
            // but with whole keys in between only by a slower build.
            if self.last_prefix.as_deref() != Some(prefix) {
                self.builder.add(prefix)?;
                self.last_prefix = Some(key.slice(..len));
            }
        }
        if scope.whole_keys {
            self.builder.add(key)?;
        }
        Ok(())
    }
}
