//! A number in the generated code, and the sums that it goes into.

use proc_macro2::{Ident, TokenStream};
use quote::ToTokens;

use super::straight::literal;
use crate::check::tree::Id;

#[derive(Clone, PartialEq)]
pub enum Scalar {
    Literal(f64),
    Local(Ident),
}

impl Scalar {
    pub const ONE: Self = Self::Literal(1.0);
}

impl ToTokens for Scalar {
    fn to_tokens(&self, tokens: &mut TokenStream) {
        match self {
            Self::Literal(value) => tokens.extend(literal(*value)),
            Self::Local(name) => name.to_tokens(tokens),
        }
    }
}

/// An expression and the number that multiplies it.
pub type Scaled = (Id, Scalar);

/// What an open sum will become.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Target {
    Objective,
    /// A node or a row.
    Entry,
    /// A cell of a vector, which may yet be scaled.
    Form,
}
