//! A built model's data, under the user's names.

pub(crate) mod definition;
pub(crate) mod error;
pub(crate) mod family;
pub(crate) mod key;
pub(crate) mod kink_site;
pub(crate) mod limits;
mod pairing;
pub(crate) mod schema;
pub(crate) mod section;
pub(crate) mod shape;
pub(crate) mod values;
pub(crate) mod whole;
