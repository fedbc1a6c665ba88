//! `PenaltyBarrier` and the optimality check, on problems whose answers follow from mathematics.

mod any_units;
mod bounded;
mod check;
mod degenerate;
mod large;
mod limits;
mod meshes;
mod plan;
mod planted;
mod si_units;
mod small_units;
#[path = "../support/mod.rs"]
mod support;
mod traps;
mod warm;
