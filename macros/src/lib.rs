//! The procedural macro behind `vincolo::model!`.
