//! Readers of the files that the benchmarks' data come in. Each reads a file as its format's
//! documentation says, or names what it does not support.

mod matlab;
pub mod matpower;
#[path = "../../../examples/traffic/network.rs"]
pub mod network;
pub mod text;
pub mod tntp;
