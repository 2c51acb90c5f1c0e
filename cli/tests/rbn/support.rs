//! A scratch directory to run the tool in.

use std::fs;
use std::io::Write;
use std::path::PathBuf;
use std::process::{Command, Output, Stdio};
use std::thread;
use tempfile::TempDir;

pub const RBN: &str = env!("CARGO_BIN_EXE_rbn");
pub const MAX_LINE: usize = 1 << 20;

pub struct Scratch(TempDir);

impl Scratch {
    pub fn new() -> Self {
        Self(TempDir::new().unwrap())
    }

    pub fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    pub fn write(&self, name: &str, bytes: impl AsRef<[u8]>) {
        fs::write(self.path(name), bytes).unwrap();
    }

    pub fn read(&self, name: &str) -> Vec<u8> {
        fs::read(self.path(name)).unwrap()
    }

    /// The names in the directory, sorted.
    pub fn names(&self) -> Vec<String> {
        let entries = fs::read_dir(self.0.path()).unwrap();
        let mut names: Vec<_> = entries
            .map(|entry| entry.unwrap().file_name().into_string().unwrap())
            .collect();
        names.sort();
        names
    }

    /// The tool, with arguments that are separated by single spaces, and three pipes.
    pub fn command(&self, args: &str) -> Command {
        let mut command = Command::new(RBN);
        command.args(args.split(' ').filter(|arg| !arg.is_empty()));
        command.current_dir(self.0.path()).stdin(Stdio::piped());
        command.stdout(Stdio::piped()).stderr(Stdio::piped());
        command
    }

    pub fn run(&self, args: &str) -> Outcome {
        self.pipe(args, b"")
    }

    pub fn pipe(&self, args: &str, input: impl AsRef<[u8]>) -> Outcome {
        let (mut child, input) = (self.command(args).spawn().unwrap(), input.as_ref());
        let mut stdin = child.stdin.take().unwrap();
        thread::scope(|scope| {
            // The tool may stop reading at an error.
            scope.spawn(move || stdin.write_all(input));
            child.wait_with_output().unwrap().into()
        })
    }

    /// Runs a shell script in which `$RBN` is the tool.
    pub fn shell(&self, script: &str) -> Outcome {
        let mut shell = Command::new("sh");
        shell.args(["-c", script]).env("RBN", RBN);
        shell.current_dir(self.0.path()).output().unwrap().into()
    }
}

#[derive(Debug)]
pub struct Outcome {
    pub status: Option<i32>,
    pub stdout: Vec<u8>,
    pub stderr: String,
}

impl From<Output> for Outcome {
    fn from(output: Output) -> Self {
        Self {
            status: output.status.code(),
            stdout: output.stdout,
            stderr: String::from_utf8(output.stderr).unwrap(),
        }
    }
}

impl Outcome {
    #[track_caller]
    pub fn succeeds(self) -> Self {
        self.exits(0, "")
    }

    #[track_caller]
    pub fn exits(self, status: i32, message: &str) -> Self {
        let Self { stderr, .. } = &self;
        assert_eq!(self.status, Some(status), "{stderr}");
        assert!(stderr.contains(message), "no {message:?} in {stderr:?}");
        self
    }

    pub fn text(&self) -> &str {
        str::from_utf8(&self.stdout).unwrap()
    }

    pub fn json(&self) -> serde_json::Value {
        serde_json::from_slice(&self.stdout).unwrap()
    }
}

/// The blob that `rbn build ARGS` makes of this standard input.
#[track_caller]
pub fn built(args: &str, input: impl AsRef<[u8]>) -> Vec<u8> {
    let outcome = Scratch::new().pipe(&format!("build {args} -o -"), input);
    outcome.succeeds().stdout
}

/// What `rbn build ARGS` says of this standard input, which it must accept.
#[track_caller]
pub fn notes(args: &str, input: &str) -> String {
    let outcome = Scratch::new().pipe(&format!("build {args} -o out"), input);
    outcome.succeeds().stderr
}

/// Asserts that `rbn build ARGS` refuses this standard input, and leaves OUT as it was.
#[track_caller]
pub fn refused(args: &str, input: impl AsRef<[u8]>, message: &str) {
    let scratch = Scratch::new();
    scratch.write("out", "old");
    let outcome = scratch.pipe(&format!("build {args} -o out"), input);
    outcome.exits(2, message);
    assert_eq!(scratch.read("out"), b"old");
    assert_eq!(scratch.names(), ["out"]);
}

pub fn filter_of<K: AsRef<[u8]> + Sync>(keys: &[K]) -> Vec<u8> {
    let blob = ribbon::build(keys, &ribbon::Options::new());
    blob.unwrap().to_vec()
}

pub fn index_of(pairs: &[(&str, u64)]) -> Vec<u8> {
    let (keys, values): (Vec<_>, Vec<_>) = pairs.iter().copied().unzip();
    let blob = ribbon::build_index(&keys, &values, None, &ribbon::Options::new());
    blob.unwrap().to_vec()
}

pub fn numbered_keys(count: usize) -> Vec<String> {
    (0..count).map(|i| format!("key {i}")).collect()
}

pub fn utf16(text: &str, unit: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(unit).collect()
}

/// Text with LF endings, as various programs would save it.
pub fn as_saved(text: &str) -> Vec<Vec<u8>> {
    let crlf = text.replace('\n', "\r\n");
    let marked = format!("\u{FEFF}{crlf}");
    vec![
        text.into(),
        text.trim_end_matches('\n').into(),
        text.replace('\n', "\r").into(),
        text.replacen('\n', "\r\n", 1).into(),
        format!("\n\r\n{}\n", text.replace('\n', "\n\n")).into(),
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        crlf.into(),
        marked.into(),
    ]
}
