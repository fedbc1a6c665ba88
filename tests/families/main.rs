//! Random problems whose answers are known by construction, tidy and untidy. No verdict may be false.
//!
//! `PROBLEMS` sets how many are run in all, and `SEED` which:
//! `PROBLEMS=1000000 cargo test --release --test families -- --nocapture`

mod changes;
mod controls;
mod curved;
mod degenerate;
mod disguised;
mod draw;
mod equations;
mod errors;
mod fits;
mod linear;
mod offsets;
mod parts;
mod paths;
mod resolves;
mod runner;
mod sets;
