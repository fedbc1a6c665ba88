//! Frank-Wolfe: its guarantees, its sets, and what it refuses.

mod common;
mod guarantees;
