//! What the expansion of `model!` refers to. None of it is public API.

#![allow(missing_docs, reason = "only the expansion reaches these")]

pub use num_dual::Dual2SVec64;
pub use vincolo_macros::model;

pub use crate::build::call::Arguments;
pub use crate::build::capture::{
    Argument, InPlace, KeepNestedReference, KeepReference, KeepValue, Keepable, Receiver,
    ThroughReference,
};
pub use crate::build::change::Selection;
pub use crate::build::data::{ByClone, ByReference, Named, Number};
pub use crate::build::index::{Integer, closed, half_open};
pub use crate::build::part::Blueprint;
pub use crate::build::pass::Pass;
pub use crate::build::vector::array::Array;
pub use crate::build::vector::bilinear;
pub use crate::build::{Builder, operand, signature};
pub use crate::graph::kernel::builtin::Builtin;
pub use crate::graph::kernel::call::function::Second;
pub use crate::graph::kernel::compiled::compile;
pub use crate::graph::kernel::formula::Formula;
pub use crate::model::family::{Role, Statement};
pub use crate::model::limits::{Limit, SetKind};
pub use crate::model::schema::{Field, Fields, Member, MemberMut, Record, RecordMut};
pub use crate::model::section::Pick;
pub use crate::model::whole::Whole;

pub mod class {
    pub use crate::solvers::class::{
        LinearConstraints, NonlinearConstraints, OracleSets, Sets, Unconstrained,
    };
}

pub mod functions {
    pub use crate::graph::functions::*;
}

/// A user's set, as the model keeps it.
pub fn oracle_set(set: impl crate::LinearOracle) -> SetKind {
    SetKind::Oracle(std::sync::Arc::new(set))
}
