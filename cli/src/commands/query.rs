//! `rbn query`

use super::{WRITE_FAILED, output};
use crate::blob::Location;
use crate::input::{
    self, Content, Dialect, Entries, Format, Notes, Place, Speller, is_standard_stream,
};
use crate::{escape, tell, unless_pipe_closed};
use anyhow::{Context, Result, ensure};
use clap::ArgGroup;
use ribbon::{Filter, Index};
use std::cell::RefCell;
use std::ffi::OsString;
use std::fs::File;
use std::io::{self, BufWriter, IsTerminal, Read, Write};
use std::path::{Path, PathBuf};

#[derive(clap::Args)]
#[command(
    group = ArgGroup::new("input").args(["key", "keys"]).required(true),
    override_usage = "rbn query [OPTIONS] BLOB KEY...\n       rbn query [OPTIONS] BLOB --keys FILE"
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
    #[command(flatten)]
    format: Format,
    #[command(flatten)]
    dialect: Dialect,
}

enum Reader<'a> {
    Filter(Filter<'a>),
    Index(Index<'a>),
    /// A refused blob still answers, because a script would take a missing line for "absent".
    Refused,
}

pub fn run(args: &Args) -> Result<()> {
    ensure!(
        !(is_standard_stream(&args.blob.path)
            && args.keys.as_deref().is_some_and(is_standard_stream)),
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
            Ok(info) if info.value_bits == 0 => Reader::Filter(Filter::open_unverified(&blob)?),
            Ok(_) => Reader::Index(Index::open_unverified(&blob)?),
            Err(_) => Reader::Refused,
        },
        output: BufWriter::new(output()?),
        is_terminal: io::stdout().is_terminal(),
        is_hex: args.format.hex,
        failure: None,
    };
    let answered = match &args.keys {
        Some(path) => answer_file(path, args, &mut answers),
        None => answer_arguments(&args.key, args.format, &mut answers),
    };
    let flushed = answers.flush();
    unless_pipe_closed(answered.and(flushed))?;
    verdict.map(drop)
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
        let written = if self.is_hex {
            written.trim_ascii()
        } else {
            written
        };
        (self.failure.take().map_or(Ok(()), Err))
            .and_then(|()| self.write_key(written))
            .and_then(|()| self.write_answer(key))
            .context(WRITE_FAILED)
    }

    /// A program gets the key's own bytes, except a line feed, which would make two lines of one.
    fn write_key(&mut self, key: &[u8]) -> io::Result<()> {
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
            Reader::Refused => true,
        };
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
