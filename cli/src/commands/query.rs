//! `rbn query`

use super::{WRITE_FAILED, output};
use crate::blob::Location;
use crate::input::{
    self, Content, Dialect, Entries, Format, Notes, Place, Ranges, Speller, is_standard_stream,
};
use crate::{escape, tell, unless_pipe_closed};
use anyhow::{Context, Result, bail, ensure};
use clap::ArgGroup;
use ribbon::{Filter, Index, ScanFilter};
use std::cell::RefCell;
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[command(
    group = ArgGroup::new("input").args(["key", "keys", "ranges"]).required(true),
    override_usage = "rbn query [OPTIONS] BLOB KEY...\n       rbn query [OPTIONS] BLOB --keys FILE\n       rbn query [OPTIONS] BLOB --ranges FILE"
)]
pub struct Args {
    #[command(flatten)]
    blob: Location,
    /// The keys to look up; put `--` before any that starts with a dash
    #[arg(conflicts_with = "null")]
    key: Vec<OsString>,
    /// Look up each line of this file, or its --key-column; `-` is standard input
    #[arg(long, value_name = "FILE")]
    keys: Option<PathBuf>,
    /// Ask a scan filter for each line of this file: a low bound, a tab and an exclusive high bound.
    /// An empty bound leaves that end open
    #[arg(long, value_name = "FILE")]
    ranges: Option<PathBuf>,
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    dialect: Dialect,
}

enum Reader<'a> {
    Filter(Filter<'a>),
    Index(Index<'a>),
    Scan(ScanFilter<'a>),
    /// A refused blob still answers, because a script would take a missing line for "absent".
    Refused,
}

pub fn run(args: &Args) -> Result<()> {
    let questions = args.keys.as_deref().or(args.ranges.as_deref());
    ensure!(
        !(is_standard_stream(&args.blob.path) && questions.is_some_and(is_standard_stream)),
        "the blob and the keys cannot both come from standard input"
    );
    ensure!(
        args.keys.is_some() || args.dialect == Dialect::default(),
        "the flags for tables need a file, given with --keys"
    );
    let blob = args.blob.read()?;
    let verdict = args.blob.verify(&blob);
    let mut answers = Answers {
        reader: match &verdict {
            Ok(facts) if facts.cuts.is_some() => Reader::Scan(ScanFilter::open_unverified(&blob)?),
            Ok(facts) if facts.info.value_bits == 0 => {
                Reader::Filter(Filter::open_unverified(&blob)?)
            }
            Ok(_) => Reader::Index(Index::open_unverified(&blob)?),
            Err(_) => Reader::Refused,
        },
        output: BufWriter::new(output()?),
        is_terminal: io::stdout().is_terminal(),
        is_hex: args.format.hex,
        failure: None,
    };
    let answered = match (&args.keys, &args.ranges) {
        (Some(path), _) => answer_file(path, args, &mut answers),
        (_, Some(path)) => answer_ranges(path, args.format, &mut answers),
        _ => answer_arguments(&args.key, args.format, &mut answers),
    };
    let flushed = answers.flush();
    unless_pipe_closed(answered.and(flushed))?;
    let (name, facts) = (input::name(&args.blob.path), verdict?);
    match (&facts.cuts, &args.ranges) {
        (Some(_), None) => bail!("{name} is a scan filter, which has no whole keys: use --ranges"),
        (None, Some(_)) => bail!("{name} cannot answer ranges: build it with --prefixes"),
        _ => Ok(()),
    }
}

fn answer_arguments(keys: &[OsString], format: Format, answers: &mut Answers) -> Result<()> {
    let (mut speller, mut notes) = (Speller::new(format), Notes::default());
    for (key, number) in keys.iter().zip(1..) {
        let place = Place("argument", number);
        let written = speller.decode(key.as_encoded_bytes()).context(place)?;
        speller.read(&written, place, &mut notes).context(place)?;
        answers.give(speller.key(&written), &written)?;
    }
    answers.flush()?;
    notes.summarise();
    notes.take().into_iter().for_each(tell);
    Ok(())
}

fn answer_file(path: &Path, args: &Args, answers: &mut Answers) -> Result<()> {
    let (name, answers) = (|| input::name(path), RefCell::new(answers));
    let file = Prompting(input::open(path)?, || {
        answers.borrow_mut().flush_or_remember()
    });
    let mut keys =
        Entries::new(file, Content::Keys, args.format, &args.dialect).with_context(name)?;
    loop {
        let found = keys.advance().with_context(name)?;
        let mut answers = answers.borrow_mut();
        for note in keys.notes.take() {
            answers.flush()?;
            tell(format_args!("{}: {note}", name()));
        }
        if !found {
            return Ok(());
        }
        answers.give(keys.key(), keys.written())?;
    }
}

fn answer_ranges(path: &Path, format: Format, answers: &mut Answers) -> Result<()> {
    let (name, answers) = (|| input::name(path), RefCell::new(answers));
    let file = Prompting(input::open(path)?, || {
        answers.borrow_mut().flush_or_remember()
    });
    let mut ranges = Ranges::new(file, format).with_context(name)?;
    while ranges.advance().with_context(name)? {
        answers.borrow_mut().give_range(&ranges)?;
    }
    Ok(())
}

/// A file that calls a function before each read. Whoever writes the keys may be waiting for the
/// answers so far before sending more.
struct Prompting<F>(File, F);

impl<F: FnMut()> Read for Prompting<F> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.1();
        self.0.read(buffer)
    }
}

struct Answers<'a> {
    reader: Reader<'a>,
    output: BufWriter<File>,
    is_terminal: bool,
    is_hex: bool,
    /// A failed write that has not been reported.
    failure: Option<io::Error>,
}

impl Answers<'_> {
    fn give(&mut self, key: &[u8], written: &[u8]) -> Result<()> {
        (self.failure.take().map_or(Ok(()), Err))
            .and_then(|()| self.write_key(written))
            .and_then(|()| self.write_answer(key))
            .context(WRITE_FAILED)
    }

    fn give_range(&mut self, ranges: &Ranges) -> Result<()> {
        let [low, high] = ranges.written();
        let may_contain = match &self.reader {
            Reader::Scan(filter) => filter.may_contain_range(ranges.range()),
            _ => true,
        };
        (self.failure.take().map_or(Ok(()), Err))
            .and_then(|()| self.write_key(low))
            .and_then(|()| self.output.write_all(b"\t"))
            .and_then(|()| self.write_key(high))
            .and_then(|()| self.write_verdict(may_contain))
            .context(WRITE_FAILED)
    }

    /// A program gets the key's own bytes, except a line feed, which would make two lines of one.
    fn write_key(&mut self, key: &[u8]) -> io::Result<()> {
        let key = if self.is_hex { key.trim_ascii() } else { key };
        if self.is_terminal {
            return self.output.write_all(escape::key(key).as_bytes());
        }
        let mut rest = key;
        while let Some(at) = memchr::memchr(b'\n', rest) {
            self.output.write_all(&rest[..at])?;
            self.output.write_all(br"\x0a")?;
            rest = &rest[at + 1..];
        }
        self.output.write_all(rest)
    }

    fn write_answer(&mut self, key: &[u8]) -> io::Result<()> {
        let may_contain = match &self.reader {
            Reader::Filter(filter) => filter.may_contain(key),
            Reader::Index(index) => match index.get(key) {
                Some(value) => return writeln!(self.output, "\t{value}"),
                None => false,
            },
            Reader::Scan(_) | Reader::Refused => true,
        };
        self.write_verdict(may_contain)
    }

    fn write_verdict(&mut self, may_contain: bool) -> io::Result<()> {
        let answer = if may_contain {
            "\tmaybe\n"
        } else {
            "\tabsent\n"
        };
        self.output.write_all(answer.as_bytes())
    }

    /// Leaves an error to the next answer, so that it is not taken for one of the input's.
    fn flush_or_remember(&mut self) {
        self.failure = self.output.flush().err();
    }

    fn flush(&mut self) -> Result<()> {
        self.output.flush().context(WRITE_FAILED)
    }
}
