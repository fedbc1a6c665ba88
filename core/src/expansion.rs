//! What the expansion of `model!` refers to. None of it is public API.

#![allow(missing_docs, reason = "only the expansion reaches these")]

pub use num_dual::Dual2SVec64;
pub use vincolo_macros::model;

pub use crate::build::Builder;
pub use crate::build::capture::{
    Argument, KeepNestedReference, KeepReference, KeepValue, keep_copy,
};
pub use crate::build::contraction::data_operand;
pub use crate::build::data::{ByClone, ByReference, Named, number};
pub use crate::build::index::{closed, half_open, whole};
pub use crate::kernel::builtin::Builtin;
pub use crate::kernel::call::Second;
pub use crate::kernel::compiled::{Formula, compile};
pub use crate::model::family::Role;
pub use crate::model::limits::{Limit, SetKind};
pub use crate::model::schema::{Field, Fields};
pub use crate::model::whole::Whole;

pub mod class {
    pub use crate::solvers::class::{
        LinearConstraints, NonlinearConstraints, OracleSets, Sets, Unconstrained,
    };
}

pub mod functions {
    pub use crate::functions::*;
}

/// A user's set, as the model keeps it.
pub fn oracle_set(set: impl crate::LinearOracle) -> SetKind {
    SetKind::Oracle(std::sync::Arc::new(set))
}
