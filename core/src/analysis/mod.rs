//! Analysis of a run and of a point.
