//! The tool as one stage of a pipeline.

use crate::support::*;
use std::io::{self, BufRead, BufReader, Write};

fn with_blob() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("blob", filter_of(&["a", "\x1b[1m\\\t"]));
    scratch
}

fn into_closed_pipe(scratch: &Scratch, args: &str) -> Outcome {
    let (reader, writer) = io::pipe().unwrap();
    drop(reader);
    let output = scratch.command(args).stdout(writer).output();
    output.unwrap().into()
}

#[test]
fn a_closed_pipe_ends_every_command_quietly() {
    let scratch = with_blob();
    scratch.write("keys", numbered_keys(20_000).join("\n"));
    for args in [
        "query blob --keys keys",
        "query blob a",
        "build keys -o -",
        "inspect blob",
        "verify blob",
        "plan 1M",
        "--help",
    ] {
        assert_eq!(into_closed_pipe(&scratch, args).succeeds().stderr, "");
    }
    let endless = scratch.shell("yes a 2>&- | \"$RBN\" query blob --keys - | head -n 1");
    assert_eq!((endless.text(), &*endless.stderr), ("a\tmaybe\n", ""));
}

#[test]
fn a_closed_pipe_does_not_hide_damage() {
    let scratch = Scratch::new();
    scratch.write("blob", &filter_of(&["a"])[..30]);
    into_closed_pipe(&scratch, "verify blob").exits(1, "damaged");
    into_closed_pipe(&scratch, "query blob a").exits(1, "damaged");
}

#[test]
fn answers_that_cannot_be_written_are_an_error() {
    let outcome = with_blob().shell("\"$RBN\" query blob a > /dev/full");
    outcome.exits(2, "cannot write to standard output");
}

#[test]
fn an_output_that_is_not_open_for_writing_is_an_error() {
    let scratch = with_blob();
    scratch.write("keys", "a\n");
    for redirection in [">&-", "1< keys", "1< /dev/null", "<&- >&-"] {
        let run = |args| scratch.shell(&format!("\"$RBN\" {args} {redirection}"));
        for args in [
            "query blob a",
            "query blob --keys keys",
            "query blob --keys /dev/null",
            "inspect blob",
            "inspect blob --json",
            "verify blob",
            "plan 1M",
            "shrink blob --bits 2 -o -",
            "--help",
            "--version",
        ] {
            run(args).exits(2, "it is not open for writing");
        }
        run("build keys -o -").exits(2, "cannot write -");
        run("build keys -o out").succeeds();
        assert_eq!(scratch.read("out"), filter_of(&["a"]));
    }
    let discarded = "\"$RBN\" query blob a 1<> /dev/null && \"$RBN\" build keys -o /dev/null >&-";
    scratch.shell(discarded).succeeds();
}

#[test]
fn an_input_that_is_not_open_for_reading_is_not_taken_as_empty() {
    let scratch = with_blob();
    for redirection in ["<&-", "0> /dev/null"] {
        for args in ["build - -o out", "query blob --keys -", "verify -"] {
            let outcome = scratch.shell(&format!("\"$RBN\" {args} {redirection}"));
            outcome.exits(2, "standard input");
        }
    }
    assert_eq!(scratch.names(), ["blob"]);
}

#[test]
fn a_program_gets_its_keys_back_unescaped() {
    let outcome = with_blob().run("query blob \x1b[1m\\\t").succeeds();
    assert_eq!(outcome.text(), "\x1b[1m\\\t\tmaybe\n");
}

#[test]
fn each_key_is_answered_before_the_next_is_sent() {
    let scratch = with_blob();
    for (flags, sent) in [
        ("", ["a\n", "b\r\n\r\n"]),
        ("--key-column 2", ["1,a\n,\n", "2,b\n3,\"c\n"]),
    ] {
        let mut command = scratch.command(&format!("query blob --keys - {flags}"));
        let mut child = command.spawn().unwrap();
        let mut answers = BufReader::new(child.stdout.take().unwrap()).lines();
        let mut stdin = child.stdin.take().unwrap();
        for (sent, answer) in sent.into_iter().zip(["a\tmaybe", "b\tabsent"]) {
            stdin.write_all(sent.as_bytes()).unwrap();
            assert_eq!(answers.next().unwrap().unwrap(), answer);
        }
        stdin.write_all(b"\"\n").unwrap();
        drop(stdin);
        assert!(child.wait().unwrap().success());
    }
}

#[test]
fn standard_input_serves_one_purpose() {
    let outcome = Scratch::new().run("query - --keys -");
    outcome.exits(2, "cannot both come from standard input");
}
