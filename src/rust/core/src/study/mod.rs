//! Out-of-sample studies, model confidence sets and Monte Carlo experiments.

pub mod covariance;
pub mod coverage;
pub mod mcs;
pub mod monte_carlo;
pub mod rolling;
