//! Out-of-sample studies, model confidence sets and Monte Carlo experiments.

pub mod mcs;
pub mod monte_carlo;
pub mod rolling;
