//! Other libraries' filters beside libribbon's, in nanoseconds per key.

use anyhow::{Result, ensure};
use ribbon_compare::keys::count_label;
use ribbon_compare::report::{Table, hardware};
use ribbon_compare::rounds::{Effort, alternate};

use crate::Args;
use crate::contender::{Field, Mode, Who};
use crate::plot::{self, Point};
use crate::workload::{Case, Probes, Work, Workloads};

const PLOTTED: usize = 1_000_000;

const ENTRANTS: [Who; 7] = [
    Who::OURS,
    Who::COMPACT,
    Who::RocksBloom,
    Who::RocksRibbon,
    Who::Xorf,
    Who::FastBloom,
    Who::Pleat,
];

/// These appear only in the recorded plot, because other recorded tables have their times.
const PLOTTED_ONLY: [Who; 3] = [Who::COMPACT, Who::RocksBloom, Who::RocksRibbon];

const COLUMNS: [(&str, Work); 4] = [
    ("build", Work::Build),
    ("present", Work::Query(Mode::Single, Probes::Present)),
    ("absent", Work::Query(Mode::Single, Probes::Absent)),
    ("batch, absent", Work::Query(Mode::Batch, Probes::Absent)),
];

/// One filter at one size.
struct Line {
    who: Who,
    bits_per_key: f64,
    rate: f64,
    /// By column; `None` where the filter has no such call.
    nanos: [Option<f64>; COLUMNS.len()],
}

fn entrants(words: &[String]) -> Vec<Who> {
    let mut entrants = Vec::from(ENTRANTS);
    entrants.retain(|who| {
        let name = who.name().to_lowercase();
        words.is_empty() || words.iter().any(|word| name.contains(&word.to_lowercase()))
    });
    entrants
}

fn measure(field: &Field, entrants: &[Who], keys: usize, effort: Effort) -> Result<Vec<Line>> {
    let workloads = Workloads::new(field, keys);
    let mut lines = Vec::new();
    for &who in entrants {
        let built = workloads.built(who, keys)?;
        lines.push(Line {
            who,
            bits_per_key: built.bits_per_key,
            rate: built.rate,
            nanos: Default::default(),
        });
    }
    for (column, (_, work)) in COLUMNS.into_iter().enumerate() {
        let able = |who: Who| !matches!(work, Work::Query(mode, _) if !who.offers(mode));
        let cases = entrants.iter().filter(|&&who| able(who));
        let trials = cases.map(|&who| workloads.trial(Case { who, work, keys }));
        let mut trials = trials.collect::<Result<Vec<_>>>()?;
        let samples = alternate(&mut trials, effort)?;
        for (line, samples) in lines.iter_mut().filter(|line| able(line.who)).zip(samples) {
            line.nanos[column] = Some(samples.median());
        }
    }
    Ok(lines)
}

fn overhead_percent(line: &Line) -> f64 {
    100.0 * (line.bits_per_key / line.who.bits() - 1.0)
}

fn draw(args: &Args, lines: &[Line]) -> Result<()> {
    let points: Vec<Point> = lines
        .iter()
        .filter_map(|line| {
            let [build, present, absent, ..] = line.nanos;
            Some(Point {
                who: line.who,
                overhead: overhead_percent(line),
                build: build?,
                query: present?.midpoint(absent?),
            })
        })
        .collect();
    let svg = plot::space_speed(&points, &count_label(PLOTTED))?;
    args.report.plot("space-speed.svg", &svg)
}

pub fn run(args: &Args, field: &Field, words: &[String]) -> Result<()> {
    let entrants = entrants(words);
    ensure!(!entrants.is_empty(), "no filter has such a name");
    let mut columns = vec!["keys", "filter", "bits per key", "false positives, %"];
    columns.extend(COLUMNS.map(|(name, _)| name));
    let mut table = Table::new(2, &columns);
    let mut plotted = None;
    for keys in args.sizes_or(&[PLOTTED]) {
        let lines = measure(field, &entrants, keys, args.effort)?;
        let is_listed = |line: &&Line| !(args.report.record && PLOTTED_ONLY.contains(&line.who));
        for line in lines.iter().filter(is_listed) {
            let mut cells = vec![
                count_label(keys),
                line.who.name(),
                format!("{:.3}", line.bits_per_key),
                format!("{:.2}", 100.0 * line.rate),
            ];
            let cell =
                |nanos: Option<f64>| nanos.map_or("–".into(), |nanos| format!("{nanos:.1}"));
            cells.extend(line.nanos.map(cell));
            table.row(&cells);
        }
        if keys == PLOTTED {
            plotted = Some(lines);
        }
    }

    let kernel = field.library.best_kernel;
    let note = format!("{}; {kernel} kernel.", hardware());
    args.report.table("peers", table, &note)?;
    plotted.map_or(Ok(()), |lines| draw(args, &lines))
}
