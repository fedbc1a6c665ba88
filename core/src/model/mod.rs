//! A built model's data, under the user's names.

pub(crate) mod changes;
pub(crate) mod composition;
pub(crate) mod definition;
pub(crate) mod dynamics;
pub(crate) mod error;
pub(crate) mod family;
pub(crate) mod heading;
pub(crate) mod key;
pub(crate) mod kink_site;
pub(crate) mod limits;
pub(crate) mod mesh;
mod pairing;
pub(crate) mod parts;
pub(crate) mod radau;
pub(crate) mod schema;
pub(crate) mod section;
pub(crate) mod shape;
pub(crate) mod trajectory;
pub(crate) mod values;
mod walk;
pub(crate) mod whole;
