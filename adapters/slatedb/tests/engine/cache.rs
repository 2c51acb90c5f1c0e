//! A cache that keeps all filters and indexes and no data, so that only data blocks are read twice.

use std::collections::HashMap;
use std::sync::Mutex;

use slatedb::db_cache::{CachedEntry, CachedKey, DbCache};

type Found = Result<Option<CachedEntry>, slatedb::Error>;

#[derive(Default)]
pub struct MetadataCache(Mutex<HashMap<CachedKey, CachedEntry>>);

#[async_trait::async_trait]
impl DbCache for MetadataCache {
    async fn get_block(&self, _: &CachedKey) -> Found {
        Ok(None)
    }

    async fn get_index(&self, key: &CachedKey) -> Found {
        Ok(self.0.lock().unwrap().get(key).cloned())
    }

    async fn get_filter(&self, key: &CachedKey) -> Found {
        self.get_index(key).await
    }

    async fn get_stats(&self, key: &CachedKey) -> Found {
        self.get_index(key).await
    }

    async fn insert(&self, key: CachedKey, value: CachedEntry) {
        self.0.lock().unwrap().insert(key, value);
    }

    async fn remove(&self, key: &CachedKey) {
        self.0.lock().unwrap().remove(key);
    }

    fn entry_count(&self) -> u64 {
        self.0.lock().unwrap().len() as u64
    }
}
