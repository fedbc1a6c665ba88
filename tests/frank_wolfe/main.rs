//! Frank-Wolfe: its guarantees, its sets, and what it refuses.

mod common;
mod decomposition;
mod guarantees;
mod oracles;
mod polytopes;
mod problems;
mod refusals;
mod scales;
