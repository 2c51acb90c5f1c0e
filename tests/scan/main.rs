//! Scan filters: the rule, their accuracy, their declarations, options and format.

#[path = "../support/mod.rs"]
mod support;

mod accuracy;
mod declarations;
mod model;
mod rule;
