//! Every form of the language, each with an answer known from mathematics.

#[path = "../support/answers.rs"]
mod answers;
mod branches;
mod build_errors;
mod calls;
mod constraints;
mod data;
mod expressions;
mod failures;
mod functions;
mod hygiene;
mod keys;
mod kinks;
mod parameters;
mod results;
#[path = "../support/mod.rs"]
mod support;
mod variables;
mod vectors;

use answers::{all_near, near};
use support::Outcome;
