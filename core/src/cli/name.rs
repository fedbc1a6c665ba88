//! The name that the executable was started under.

use std::ffi::OsStr;
use std::path::Path;

pub const VERSION: &str = concat!("vincolo ", env!("CARGO_PKG_VERSION"));

/// Pyomo takes a program for Ipopt only if it begins with that word and a version.
const VERSION_AS_IPOPT: &str = concat!(
    "Ipopt 3.14.0 layouts, written by vincolo ",
    env!("CARGO_PKG_VERSION"),
    ". This program is vincolo, not Ipopt."
);

/// As `ipopt`, the executable reads Ipopt's options and answers in the layouts that its clients parse.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Name {
    Vincolo,
    Ipopt,
}

impl Name {
    pub fn of(program: &OsStr) -> Self {
        match Path::new(program).file_stem() {
            Some(stem) if stem.eq_ignore_ascii_case("ipopt") => Self::Ipopt,
            _ => Self::Vincolo,
        }
    }

    pub fn version(self) -> &'static str {
        match self {
            Self::Vincolo => VERSION,
            Self::Ipopt => VERSION_AS_IPOPT,
        }
    }
}
