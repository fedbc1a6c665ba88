//! The large models.

pub mod chained;
pub mod controller;
pub mod electrons;
pub mod grid;
pub mod logistic;
pub mod matpower;
pub mod rocket;
pub mod surface;
