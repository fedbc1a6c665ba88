//! The models, the readers of their data and the measuring tools that the benchmarks share.

pub mod formats;
pub mod memory;
pub mod models;
#[cfg(feature = "ripopt")]
pub mod ripopt;
pub mod timing;
