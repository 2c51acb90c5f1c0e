//! The ratios that the grid lacks. Each row is one case's time divided by another's.

use anyhow::{Result, ensure};
use ribbon_compare::keys::count_label;
use ribbon_compare::report::{Table, hardware};
use ribbon_compare::rounds::alternate;

use crate::contender::{Field, Mode, Ours, Who};
use crate::workload::{Case, Probes, SCATTERED_KEYS, Work, Workloads};
use crate::{Args, HUGE};

pub const EXAMPLES: &str = "\
Examples:
  filters speed avx2 --seconds 5
  filters speed scattered
  filters speed build --sizes 1M --against old/libribbon.so";

const M: usize = 1_000_000;
/// A filter of this many keys stays in the CPU's own cache, so other machines disturb it least.
const CACHED: usize = 100_000;
const SINGLE: Work = Work::Query(Mode::Single, Probes::Absent);
const BATCH: Work = Work::Query(Mode::Batch, Probes::Absent);

/// Two measured rates count as equal within this factor: six standard deviations at 2^-7.
const RATE_TOLERANCE: f64 = 1.1;

struct Row {
    /// What is timed, and what it is divided by.
    subject: String,
    divisor: String,
    ours: Case,
    peer: Case,
}

impl Row {
    /// Ours against a peer that does the same work on the same keys.
    fn new(subject: &str, work: Work, keys: usize, ours: Ours, peer: Who) -> Row {
        let case = |who| Case { who, work, keys };
        Row {
            subject: subject.into(),
            divisor: peer.name(),
            ours: case(Who::Ours(ours)),
            peer: case(peer),
        }
    }

    fn divisor(mut self, name: &str) -> Row {
        self.divisor = name.into();
        self
    }

    fn peer_keys(mut self, keys: usize) -> Row {
        self.peer.keys = keys;
        self
    }

    /// The same work, divided by the other build's time for it.
    fn against_other_build(mut self) -> Row {
        self.peer = self.ours;
        if let Who::Ours(ours) = &mut self.peer.who {
            ours.other_build = true;
        }
        self.divisor("the other build")
    }

    fn name(&self) -> String {
        let keys = count_label(self.ours.keys);
        format!("{}, {keys} ÷ {}", self.subject, self.divisor)
    }
}

/// The rows of the table in docs/benchmarks.md.
fn table_rows() -> Vec<Row> {
    let ours = Ours::DEFAULT;
    let avx2 = |subject, work, keys| {
        let avx512 = Who::Ours(ours.kernel("avx512"));
        Row::new(subject, work, keys, ours.kernel("avx2"), avx512).divisor("AVX-512")
    };
    let portable = |subject, work, keys| {
        Row::new(
            subject,
            work,
            keys,
            ours.kernel("portable"),
            Who::RocksRibbon,
        )
    };
    let threads = |subject, one: Ours| {
        Row::new(subject, Work::Build, 10 * M, one.threads(2), Who::Ours(one)).divisor("one thread")
    };
    let build = |subject, keys, ours| Row::new(subject, Work::Build, keys, ours, Who::OURS);
    vec![
        avx2("AVX2 build", Work::Build, M),
        avx2("AVX2 query", SINGLE, CACHED),
        avx2("AVX2 batch query", BATCH, CACHED),
        portable("portable build", Work::Build, M),
        portable("portable query", SINGLE, CACHED),
        build("compact build", M, ours.compact()).divisor("the default preset"),
        threads("one-call build on two threads", ours.one_call()),
        threads("streaming build on two threads", ours),
        build("build per key", HUGE, ours)
            .peer_keys(M)
            .divisor("our own at 1M"),
        Row::new(
            "scattered query",
            Work::Scattered,
            SCATTERED_KEYS,
            ours,
            Who::RocksBloom,
        ),
    ]
}

/// The usual calls at several sizes. Only `--against` runs them, since the grid has their peers.
fn plain_rows() -> impl Iterator<Item = Row> {
    let works = [
        ("build", Work::Build),
        ("query", SINGLE),
        ("batch query", BATCH),
    ];
    works.into_iter().flat_map(|(subject, work)| {
        [4_200, CACHED, M, 10 * M]
            .map(|keys| Row::new(subject, work, keys, Ours::DEFAULT, Who::OURS))
    })
}

fn chosen_rows(args: &Args, field: &Field, words: &[String]) -> Vec<Row> {
    let mut rows = table_rows();
    if field.other_build.is_some() {
        rows.splice(..0, plain_rows());
    }
    rows.retain(|row| {
        let name = row.name().to_lowercase();
        args.wants(row.ours.keys) && words.iter().all(|word| name.contains(&word.to_lowercase()))
    });
    match field.other_build {
        Some(_) => rows.into_iter().map(Row::against_other_build).collect(),
        None => rows,
    }
}

/// The cells after the name: ratio, its spread, both times, both rates.
fn measure(args: &Args, workloads: &Workloads, row: &Row) -> Result<[String; 4]> {
    let our_rate = workloads.built(row.ours.who, row.ours.keys)?.rate;
    let peer_rate = workloads.built(row.peer.who, row.peer.keys)?.rate;
    let mut rates = format!("{:.2} / {:.2}", 100.0 * our_rate, 100.0 * peer_rate);
    if our_rate.max(peer_rate) > RATE_TOLERANCE * our_rate.min(peer_rate) {
        rates += " (unequal)";
    }

    let mut trials = [workloads.trial(row.ours)?, workloads.trial(row.peer)?];
    let samples = alternate(&mut trials, args.effort)?;
    let ratios = samples[0].over(&samples[1]);
    let ratio = ratios.median();
    Ok([
        format!("{ratio:.2}"),
        format!("{:.2}–{:.2}", ratios.quantile(0.25), ratios.quantile(0.75)),
        format!("{:.1} / {:.1}", samples[0].median(), samples[1].median()),
        rates,
    ])
}

pub fn run(args: &Args, field: &Field, words: &[String], list: bool) -> Result<()> {
    let rows = chosen_rows(args, field, words);
    ensure!(!rows.is_empty(), "no such row; `speed --list` names them");
    if list {
        rows.iter().for_each(|row| println!("{}", row.name()));
        return Ok(());
    }

    let most_keys = rows.iter().map(|row| row.ours.keys).fold(M, usize::max);
    let workloads = Workloads::new(field, most_keys);
    let mut table = Table::new(
        1,
        &[
            "time ratio",
            "measured",
            "quartiles",
            "ns per key",
            "false positives, %",
        ],
    );
    for row in &rows {
        let missing = |case: Case| field.missing_kernel(case.who);
        if let Some(kernel) = missing(row.ours).or(missing(row.peer)) {
            eprintln!("Left out, because this CPU lacks {kernel}: {}", row.name());
            continue;
        }
        let mut cells = vec![row.name()];
        cells.extend(measure(args, &workloads, row)?);
        cells.resize(5, String::new());
        table.row(&cells);
    }
    let note = format!("{}; {} kernel.", hardware(), field.library.best_kernel);
    args.report.table("speed", table, &note)
}
