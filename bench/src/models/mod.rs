//! The large models.

pub mod bundle;
pub mod cartpole;
pub mod chained;
pub mod controller;
pub mod electrons;
pub mod grid;
pub mod logistic;
pub mod poses;
pub mod quadrotor;
pub mod rocket;
pub mod surface;
