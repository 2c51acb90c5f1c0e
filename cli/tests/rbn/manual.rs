//! The manual's examples print what they show.

use crate::support::*;

#[test]
fn the_example_sessions_are_true() {
    let manual = concat!(
        include_str!("../../README.md"),
        include_str!("../../../docs/cli.md"),
        include_str!("../../../docs/scans.md"),
        include_str!("../../../docs/shrink.md")
    );
    let sessions = manual.split("```console\n").skip(1);
    let session: String = sessions
        .map(|rest| rest.split_once("```").unwrap().0)
        .collect();
    let mut script = String::from("set -e; rbn() { \"$RBN\" \"$@\"; }\n");
    let mut expected = String::new();
    for line in session.split_inclusive('\n') {
        match line.strip_prefix("$ ") {
            Some(command) => script += command,
            None => expected += line,
        }
    }
    assert!(!expected.is_empty());
    assert_eq!(Scratch::new().shell(&script).succeeds().text(), expected);
}
