//! Simulation, estimation and forecasting for multivariate fractional Brownian motion.
//!
//! Time is counted in observations. Lower layers never import higher ones:
//! [`numerics`] < [`model`] < [`simulate`], [`estimate`], [`forecast`] < [`forecasters`] <
//! [`risk`] < [`study`].
#![forbid(unsafe_code)]

pub mod error;
pub mod estimate;
pub mod forecast;
pub mod forecasters;
pub mod model;
pub mod numerics;
pub mod panel;
pub mod risk;
pub mod runtime;
pub mod simulate;
pub mod study;

pub use error::{Error, Result};
pub use nalgebra::DMatrix;
