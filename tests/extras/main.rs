//! What surrounds a solve: printing, pictures, serialising, logging, multistart, threads and
//! the readers of data.

mod cutoffs;
mod multistart;
mod pictures;
mod printing;
mod progress;
mod readers;
mod room;
mod serialising;
mod stored;
#[path = "../support/mod.rs"]
mod support;
mod threads;
mod time;

use vincolo::model;

/// Keys with every character that SVG, LaTeX or JSON gives a meaning to.
const AWKWARD: [&str; 2] = [r#"a<b>&"c"_'d'"#, r"\end{x}%$#^~"];

model! {
    /// The answer is (1, 2).
    struct Awkward();
    var my_flow[key in AWKWARD];
    min (my_flow[r#"a<b>&"c"_'d'"#] - 1)^2 + (my_flow[AWKWARD[1]] - 3)^2;
    s.t. cap[key in AWKWARD]: my_flow[key] <= 2;
}
