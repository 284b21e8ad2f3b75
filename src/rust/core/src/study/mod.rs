//! Out-of-sample studies, model confidence sets and Monte Carlo experiments.

pub mod families;
pub mod history;
pub mod mcs;
pub mod monte_carlo;
mod regression;
pub mod rolling;
