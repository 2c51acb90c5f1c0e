//! A database on the local file system, kept beside a plain map of what it should hold.

use std::collections::BTreeMap;
use std::ops::{Bound, RangeBounds};
use std::sync::Arc;
use std::time::Duration;

use slatedb::admin::Admin;
use slatedb::bytes::Bytes;
use slatedb::compactor::{CompactionSpec, SourceId};
use slatedb::config::{
    CompactionWorkerOptions, CompactorOptions, FlushOptions, FlushType, ScanOptions,
};
use slatedb::db_stats::{FILTER_KIND_LABEL, SST_FILTER_NEGATIVE_COUNT, SST_FILTER_POSITIVE_COUNT};
use slatedb::instrumented_object_store_stats::REQUEST_COUNT;
use slatedb::object_store::{ObjectStore, local::LocalFileSystem};
use slatedb::{
    Db, DbIterator, DbSnapshot, FilterPolicy, IterationOrder, MergeOperator, MergeOperatorError,
    PrefixExtractor, PrefixTarget, Settings, WriteBatch,
};
use slatedb_common::metrics::{DefaultMetricsRecorder, Metric, MetricValue};
use tempfile::TempDir;

use crate::cache::MetadataCache;

const PATH: &str = "db";
const POLL: Duration = Duration::from_millis(20);

pub type Policies = Vec<Arc<dyn FilterPolicy>>;

pub type Range<'a> = (Bound<&'a [u8]>, Bound<&'a [u8]>);
type Model = BTreeMap<Vec<u8>, Vec<u8>>;

pub fn only(policy: impl FilterPolicy + 'static) -> Policies {
    vec![Arc::new(policy)]
}

/// Extracts a fixed number of bytes from keys that have as many.
pub struct FixedPrefix {
    len: usize,
    name: String,
}

pub fn fixed_prefix(len: usize) -> Arc<FixedPrefix> {
    let name = format!("fixed{len}");
    Arc::new(FixedPrefix { len, name })
}

impl PrefixExtractor for FixedPrefix {
    fn name(&self) -> &str {
        &self.name
    }

    fn prefix_len(&self, target: &PrefixTarget) -> Option<usize> {
        let (PrefixTarget::Point(bytes) | PrefixTarget::Prefix(bytes)) = target;
        (bytes.len() >= self.len).then_some(self.len)
    }
}

/// SlateDB's own counts of the SSTs that filters ruled out and let through.
#[derive(Debug)]
pub struct Verdicts {
    pub skipped: u64,
    pub read: u64,
}

pub struct Harness {
    db: Db,
    model: Model,
    metrics: Arc<DefaultMetricsRecorder>,
    store: Arc<dyn ObjectStore>,
    _directory: TempDir,
}

impl Harness {
    pub async fn create(policies: Policies) -> Self {
        let directory = TempDir::new().unwrap();
        let store: Arc<dyn ObjectStore> =
            Arc::new(LocalFileSystem::new_with_prefix(&directory).unwrap());
        let (db, metrics) = open(&store, policies).await;
        Self {
            db,
            model: BTreeMap::new(),
            metrics,
            store,
            _directory: directory,
        }
    }

    /// Also restarts the counts of [`Self::verdicts`].
    pub async fn reopen(&mut self, policies: Policies) {
        self.close().await;
        (self.db, self.metrics) = open(&self.store, policies).await;
    }

    pub async fn close(&self) {
        self.db.close().await.unwrap();
    }

    pub async fn put(&mut self, key: impl Into<Vec<u8>>, value: String) {
        let key = key.into();
        self.db.put(&key, &value).await.unwrap();
        self.model.insert(key, value.into());
    }

    pub async fn put_all(&mut self, keys: &[Vec<u8>], value: &[u8]) {
        let mut batch = WriteBatch::new();
        for key in keys {
            batch.put(key, value);
            self.model.insert(key.clone(), value.into());
        }
        self.db.write(batch).await.unwrap();
    }

    /// Appends to a key's value with a merge operand.
    pub async fn append(&mut self, key: Vec<u8>, operand: &[u8]) {
        self.db.merge(&key, operand).await.unwrap();
        self.model.entry(key).or_default().extend(operand);
    }

    /// SlateDB has no range tombstones, so this deletes each key in the range.
    pub async fn delete_range(&mut self, range: Range<'_>) {
        for (key, _) in rows_in(&self.model, range) {
            self.delete(key).await;
        }
    }

    pub fn snapshot(&self) -> Snapshot {
        Snapshot(self.db.snapshot().unwrap(), self.model.clone())
    }

    pub async fn delete(&mut self, key: impl AsRef<[u8]>) {
        let key = key.as_ref();
        self.db.delete(key).await.unwrap();
        self.model.remove(key);
    }

    pub async fn flush(&self) {
        let flush_type = FlushType::MemTable;
        let options = FlushOptions { flush_type };
        self.db.flush_with_options(options).await.unwrap();
    }

    /// Flushes, then merges all of level 0 into a new sorted run, which keeps the tombstones.
    pub async fn compact_level0(&self) {
        self.compact(false).await;
    }

    /// Flushes, then rewrites every SST. Level 0 must not be empty.
    pub async fn compact_all(&self) {
        self.compact(true).await;
    }

    async fn compact(&self, with_runs: bool) {
        self.flush().await;
        let manifest = self.db.manifest();
        let level0 = manifest.l0().iter().map(|sst| SourceId::SstView(sst.id));
        let mut sources: Vec<_> = level0.collect();
        assert!(!sources.is_empty(), "nothing to compact");
        let runs = || manifest.compacted().iter().map(|run| run.id);
        let destination = if with_runs {
            sources.extend(runs().map(SourceId::SortedRun));
            runs().min().unwrap_or(0)
        } else {
            runs().max().map_or(0, |newest| newest + 1)
        };
        let admin = Admin::builder(PATH, self.store.clone()).build();
        let spec = CompactionSpec::new(sources, destination);
        admin.submit_compaction(spec).await.unwrap();

        let finished = async {
            while !self.db.manifest().l0().is_empty() {
                tokio::time::sleep(POLL).await;
            }
        };
        tokio::time::timeout(Duration::from_secs(300), finished)
            .await
            .expect("the compaction never finished");
    }

    pub async fn check_get(&self, key: impl AsRef<[u8]>) {
        let key = key.as_ref();
        let found = self.db.get(key).await.unwrap();
        let expected = self.model.get(key).map(Vec::as_slice);
        assert_eq!(found.as_deref(), expected, "get {}", key.escape_ascii());
    }

    pub async fn check_scan(&self, prefix: impl AsRef<[u8]>) {
        let all = (Bound::Unbounded, Bound::Unbounded);
        self.check_subrange(prefix.as_ref(), all).await;
    }

    /// Checks a `scan_prefix` call, and returns the number of rows.
    pub async fn check_subrange(&self, prefix: &[u8], subrange: Range<'_>) -> usize {
        let scan = self.db.scan_prefix(prefix, subrange).await.unwrap();
        let from_prefix = (Bound::Included(prefix), Bound::Unbounded);
        let expected: Vec<_> = (self.model.range::<[u8], _>(from_prefix))
            .take_while(|(key, _)| key.starts_with(prefix))
            .filter(|(key, _)| RangeBounds::<[u8]>::contains(&subrange, &key[prefix.len()..]))
            .map(|(key, value)| (key.clone(), value.clone()))
            .collect();
        assert_eq!(rows_of(scan).await, expected, "{prefix:?} {subrange:?}");
        expected.len()
    }

    /// Checks a plain `scan` call, and returns the number of rows.
    pub async fn check_range(&self, range: Range<'_>) -> usize {
        let rows = rows_of(self.db.scan(range).await.unwrap()).await;
        assert_eq!(rows, rows_in(&self.model, range), "{range:?}");
        rows.len()
    }

    pub async fn check_range_backwards(&self, range: Range<'_>) {
        let options = ScanOptions::default().with_order(IterationOrder::Descending);
        let mut rows = rows_of(self.db.scan_with_options(range, &options).await.unwrap()).await;
        rows.reverse();
        assert_eq!(rows, rows_in(&self.model, range), "{range:?}");
    }

    pub fn has_key_in(&self, range: Range) -> bool {
        self.model.range::<[u8], _>(range).next().is_some()
    }

    pub fn key_count(&self) -> usize {
        self.model.len()
    }

    /// The requests for a part of an SST that the object store got since the database was opened.
    pub fn reads(&self) -> u64 {
        let snapshot = self.metrics.snapshot();
        let requests = snapshot.by_name(REQUEST_COUNT).into_iter();
        let is_ranged = |(_, value): &(String, String)| value.starts_with("get_range");
        let ranged = requests.filter(|metric| metric.labels.iter().any(is_ranged));
        ranged.map(count_of).sum()
    }

    /// The counts for one `kind` of query since the database was opened.
    pub fn verdicts(&self, kind: &str) -> Verdicts {
        let snapshot = self.metrics.snapshot();
        let count = |name| {
            let metric = snapshot.by_name_and_labels(name, &[(FILTER_KIND_LABEL, kind)]);
            count_of(metric.unwrap())
        };
        Verdicts {
            skipped: count(SST_FILTER_NEGATIVE_COUNT),
            read: count(SST_FILTER_POSITIVE_COUNT),
        }
    }
}

fn count_of(metric: &Metric) -> u64 {
    match metric.value {
        MetricValue::Counter(count) => count,
        _ => panic!("{} is not a counter", metric.name),
    }
}

/// A snapshot, with the map as it was at that moment.
pub struct Snapshot(Arc<DbSnapshot>, Model);

impl Snapshot {
    pub async fn check_range(&self, range: Range<'_>) {
        let rows = rows_of(self.0.scan(range).await.unwrap()).await;
        assert_eq!(rows, rows_in(&self.1, range), "a snapshot of {range:?}");
    }
}

fn rows_in(model: &Model, range: Range) -> Vec<(Vec<u8>, Vec<u8>)> {
    let rows = model.range::<[u8], _>(range);
    rows.map(|(key, value)| (key.clone(), value.clone()))
        .collect()
}

async fn rows_of(mut scan: DbIterator) -> Vec<(Vec<u8>, Vec<u8>)> {
    let mut rows = Vec::new();
    while let Some(row) = scan.next().await.unwrap() {
        rows.push((row.key.into(), row.value.into()));
    }
    rows
}

struct Append;

impl MergeOperator for Append {
    fn merge(
        &self,
        _: &Bytes,
        old: Option<Bytes>,
        new: Bytes,
    ) -> Result<Bytes, MergeOperatorError> {
        Ok([old.unwrap_or_default(), new].concat().into())
    }
}

async fn open(
    store: &Arc<dyn ObjectStore>,
    policies: Policies,
) -> (Db, Arc<DefaultMetricsRecorder>) {
    let metrics = Arc::new(DefaultMetricsRecorder::new());
    let db = Db::builder(PATH, store.clone())
        .with_settings(settings())
        .with_filter_policies(policies)
        .with_merge_operator(Arc::new(Append))
        .with_db_cache(Arc::new(MetadataCache::default()), 0)
        .with_metrics_recorder(metrics.clone())
        .build()
        .await
        .unwrap();
    (db, metrics)
}

/// Every SST gets a filter, and compactions run promptly but only on request, so that a seed
/// always gives the same files.
fn settings() -> Settings {
    const NEVER: usize = 1000;
    let sources = ["min_compaction_sources", "max_compaction_sources"];
    Settings {
        min_filter_keys: 0,
        l0_max_ssts: NEVER,
        l0_max_ssts_per_key: NEVER,
        manifest_poll_interval: POLL,
        garbage_collector_options: None,
        compactor_options: Some(CompactorOptions {
            poll_interval: POLL,
            commit_compacted_interval: POLL,
            scheduler_options: sources.map(|name| (name.into(), NEVER.to_string())).into(),
            worker: Some(CompactionWorkerOptions {
                min_filter_keys: 0,
                compactions_poll_interval: POLL,
                ..Default::default()
            }),
            ..Default::default()
        }),
        ..Default::default()
    }
}
