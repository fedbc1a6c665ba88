//! `PenaltyBarrier` and the optimality check, on problems whose answers follow from mathematics.

mod check;
mod large;
mod limits;
mod planted;
#[path = "../support/mod.rs"]
mod support;
mod traps;
mod warm;
