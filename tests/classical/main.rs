//! The classical methods behave as their theory says.

mod analysis;
mod conjugate;
mod options;
mod penalty;
mod rates;
mod safeguards;
mod step_rules;
mod support;
