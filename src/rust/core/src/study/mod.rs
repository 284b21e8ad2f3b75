//! Rolling out-of-sample studies, model confidence sets and Monte Carlo experiments.

pub mod auto;
pub mod forecasters;
pub mod har;
pub mod mcs;
pub mod monte_carlo;
pub mod rolling;
