//! The large models.

pub mod arm;
pub mod bundle;
pub mod cartpole;
pub mod chained;
pub mod column;
pub mod controller;
pub mod electrons;
pub mod elliptic;
pub mod grid;
pub mod logistic;
pub mod poses;
pub mod quadrotor;
pub mod rocket;
pub mod surface;
