//! The models and the measuring tools that the benchmarks share.

pub mod models;
pub mod timing;
