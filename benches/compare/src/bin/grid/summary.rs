//! Turns the cells' ratios into tables of geometric means.

use clap::ValueEnum;
use ribbon_compare::keys::count_label;
use ribbon_compare::report::Table;

use crate::cell::{Measured, Work};

/// The largest set that is one standard ribbon. Summaries keep the sets up to it apart.
const SMALL: usize = 1024;

/// The headline's columns: a title, the adapter ÷ Bloom, and the adapter ÷ RocksDB's Ribbon.
const HEADLINE: [(&str, Work, Work); 3] = [
    ("build", Work::Build, Work::BuildOverRibbon),
    ("query", Work::Single, Work::SingleOverRibbon),
    ("query in a batch", Work::Batch, Work::BatchOverRibbon),
];

/// What was measured in one cell.
pub struct Ratios {
    pub count: usize,
    pub measured: Vec<Measured>,
}

impl Ratios {
    fn of(&self, work: Work) -> Option<f64> {
        let found = self.measured.iter().find(|it| it.work == work);
        found.map(|it| it.ratio)
    }
}

/// The title of a work's column.
pub fn name(work: Work) -> String {
    let name = work.to_possible_value().expect("none is skipped");
    let name = name.get_name().replace("-over-", " ÷ ");
    name.replace("ribbon", "Ribbon")
}

/// The geometric mean and the range of a ratio. `None` if there is no cell, or one lacks the ratio.
fn spread(cells: &[&Ratios], ratio: impl Fn(&Ratios) -> Option<f64>) -> Option<String> {
    let ratios: Vec<f64> = cells.iter().map(|it| ratio(it)).collect::<Option<_>>()?;
    let best = ratios.iter().copied().reduce(f64::min)?;
    let worst = ratios.iter().copied().reduce(f64::max)?;
    let mean = (ratios.iter().map(|it| it.ln()).sum::<f64>() / ratios.len() as f64).exp();
    Some(format!("{mean:.2} ({best:.2}–{worst:.2})"))
}

/// Adds a row for the cells whose key count `suits`, if they have all the works.
fn add_row(
    table: &mut Table,
    label: &str,
    cells: &[Ratios],
    works: &[Work],
    suits: impl Fn(usize) -> bool,
) {
    let cells: Vec<_> = cells.iter().filter(|cell| suits(cell.count)).collect();
    let figures = works.iter().map(|&work| spread(&cells, |it| it.of(work)));
    if let Some(figures) = figures.collect::<Option<Vec<_>>>() {
        table.row(&[vec![label.to_string()], figures].concat());
    }
}

/// A row for each key count, and a column for each work.
pub fn by_size(cells: &[Ratios], sizes: &[usize], works: &[Work]) -> Table {
    let mut columns = vec!["keys".to_string()];
    columns.extend(works.iter().copied().map(name));
    let mut table = Table::new(1, &columns);
    for &size in sizes {
        add_row(&mut table, &count_label(size), cells, works, |n| n == size);
    }
    table
}

pub fn add_totals(table: &mut Table, cells: &[Ratios], works: &[Work]) {
    add_row(table, "**up to 1,024**", cells, works, |n| n <= SMALL);
    add_row(table, "**above 1,024**", cells, works, |n| n > SMALL);
    add_row(table, "**all**", cells, works, |_| true);
}

/// The times of all three filters with Bloom's as 1, over the cells in which all three ran.
pub fn headline(cells: &[Ratios]) -> Option<Table> {
    let is_whole = |cell: &&Ratios| {
        let has_both = |&(_, bloom, ribbon): &_| cell.of(bloom).and(cell.of(ribbon)).is_some();
        HEADLINE.iter().all(has_both)
    };
    cells.iter().find(is_whole)?;
    let titles = HEADLINE.map(|(title, ..)| title);
    let mut table = Table::new(2, &[&["keys", "filter"][..], &titles].concat());
    let (small, large): (Vec<_>, _) = cells
        .iter()
        .filter(is_whole)
        .partition(|it| it.count <= SMALL);
    for group in [large, small].iter().filter(|group| !group.is_empty()) {
        let counts = group.iter().map(|cell| cell.count);
        let [fewest, most] = [counts.clone().min()?, counts.max()?].map(count_label);
        let ours = HEADLINE.map(|(_, bloom, _)| spread(group, |it| it.of(bloom)));
        let ribbon = HEADLINE
            .map(|(_, bloom, ribbon)| spread(group, |it| Some(it.of(bloom)? / it.of(ribbon)?)));
        let bloom = HEADLINE.map(|_| Some("1".to_string()));
        for (filter, figures) in [
            ("RocksDB Bloom", bloom),
            ("RocksDB Ribbon", ribbon),
            ("libribbon", ours),
        ] {
            let mut row = vec![format!("{fewest} to {most}"), filter.into()];
            row.extend(figures.into_iter().flatten());
            table.row(&row);
        }
    }
    Some(table)
}
