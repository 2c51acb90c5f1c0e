//! Markdown tables and plots: printed, saved under target/, and recorded in docs/ on request.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

/// A path in the repository.
pub fn in_repository(path: &str) -> PathBuf {
    let root = Path::new(env!("CARGO_MANIFEST_DIR")).ancestors().nth(2);
    root.expect("this package is in benches/").join(path)
}

/// A table that prints each row as it arrives.
pub struct Table {
    text: String,
}

impl Table {
    /// The first `left` columns hold words; the others hold figures and are set flush right.
    pub fn new(left: usize, columns: &[impl AsRef<str>]) -> Table {
        println!();
        let mut table = Table {
            text: String::new(),
        };
        table.row(columns);
        let rule = |column| if column < left { "---" } else { "--:" };
        table.row(&(0..columns.len()).map(rule).collect::<Vec<_>>());
        table
    }

    pub fn row(&mut self, cells: &[impl AsRef<str>]) {
        let cells: Vec<&str> = cells.iter().map(AsRef::as_ref).collect();
        let line = format!("| {} |\n", cells.join(" | "));
        print!("{line}");
        self.text += &line;
    }
}

/// The processor and system, which every timed table names.
pub fn hardware() -> String {
    let cpuinfo = fs::read_to_string("/proc/cpuinfo").unwrap_or_default();
    let field = |name: &str| {
        let mut fields = cpuinfo.lines().filter_map(|line| line.split_once(':'));
        fields.find_map(|(key, value)| (key.trim() == name).then(|| value.trim()))
    };
    let mut text = field("model name").unwrap_or("Unnamed CPU").to_string();
    if let (Some(family), Some(model)) = (field("cpu family"), field("model")) {
        text += &format!(" (family {family}, model {model})");
    }
    let cores = std::thread::available_parallelism().map_or(1, usize::from);
    text += &format!(", {cores} cores");
    if field("flags").is_some_and(|flags| flags.contains("hypervisor")) {
        text += " of a virtual machine";
    }
    text
}

#[derive(Clone, Copy, clap::Args)]
pub struct Report {
    /// Rewrite the tables in docs/benchmarks.md and the plots in docs/. Without this, results go
    /// only to target/bench-results/
    #[arg(long, global = true)]
    pub record: bool,
}

impl Report {
    /// Saves a finished table with the note that stands under it.
    pub fn table(self, name: &str, table: Table, note: &str) -> Result<()> {
        println!("\n{note}");
        let text = format!("{}\n{note}\n", table.text);
        write("target/bench-results", &format!("{name}.md"), &text)?;
        if self.record {
            let page = fs::read_to_string(in_repository("docs/benchmarks.md"))?;
            write("docs", "benchmarks.md", &splice(&page, name, &text)?)?;
        }
        Ok(())
    }

    pub fn plot(self, file: &str, svg: &str) -> Result<()> {
        write("target/bench-results", file, svg)?;
        println!("\nDrew target/bench-results/{file}");
        if self.record {
            write("docs", file, svg)?;
        }
        Ok(())
    }
}

fn write(directory: &str, file: &str, text: &str) -> Result<()> {
    let directory = in_repository(directory);
    fs::create_dir_all(&directory)?;
    fs::write(directory.join(file), text).with_context(|| format!("writing {file}"))
}

/// Replaces what stands between the marker comments called `name`.
fn splice(page: &str, name: &str, text: &str) -> Result<String> {
    let (begin, end) = (
        format!("<!-- begin {name} -->"),
        format!("<!-- end {name} -->"),
    );
    let missing = |marker| format!("docs/benchmarks.md lacks {marker}");
    let (before, rest) = page.split_once(&begin).with_context(|| missing(&begin))?;
    let (_, after) = rest.split_once(&end).with_context(|| missing(&end))?;
    Ok(format!("{before}{begin}\n\n{text}\n{end}{after}"))
}
