//! Reading and writing .nl files.

// The examples are compiled in, and take this program for the library, so that every model that
// they build passes through the `model!` of `examples.rs`.
extern crate self as vincolo;
extern crate vincolo as library;

mod examples;
mod files;
mod mutations;
mod reading;
mod refusals;
mod round_trip;
#[path = "../support/mod.rs"]
mod support;
mod writing;

use examples::checked_model as model;
use library::*;
