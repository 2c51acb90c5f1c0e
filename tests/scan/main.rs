//! Scan filters: the rule, their accuracy, their declarations, options and format.

#[path = "../support/mod.rs"]
mod support;

mod accuracy;
mod declarations;
mod format;
mod model;
mod options;
mod reference;
mod rule;
