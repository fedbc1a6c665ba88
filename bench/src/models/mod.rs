//! The large models.

pub mod chained;
pub mod logistic;
