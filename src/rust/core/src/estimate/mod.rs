//! Estimators and their sampling variances.
//!
//! A packed parameter vector holds H and log sigma^2 by series, then rho and eta by pair.

pub mod amblard_coeurjolly;
pub mod asymptotics;
pub mod breaks;
pub mod factor;
mod filter;
pub mod gmm;
mod influence;
pub mod long_run;
pub mod moments;
mod population;
pub mod whittle;

use crate::model::Parameters;
use crate::panel::{pairs, Panel};
use crate::runtime::{ensure_memory_per_thread, Watch};
use crate::Result;

/// How the moment estimator measures correlation.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Correlation {
    /// From increments over this many rows.
    Lag(usize),
    SecondOrder,
    /// The best combination of lags `1..=lags`, weighted by the asymptotic covariance.
    Gmm {
        lags: usize,
    },
    /// The same, weighted by the covariance over simulated samples.
    Bootstrap {
        lags: usize,
        draws: usize,
    },
}

#[derive(Debug, Clone)]
pub enum Estimator {
    Moments(Correlation),
    AmblardCoeurjolly(amblard_coeurjolly::Settings),
    Whittle(whittle::Settings),
}

#[derive(Debug, Clone)]
pub struct Estimates {
    pub parameters: Parameters,
    /// For the GMM estimators: the weights on the lags, pair after pair.
    pub lag_weights: Vec<f64>,
    pub converged: bool,
}

impl Estimator {
    /// The lag weights that a GMM estimator tends to under `parameters`; none for the others.
    pub fn limiting_weights(&self, parameters: &Parameters, watch: &Watch) -> Result<Vec<f64>> {
        match self {
            Self::Moments(Correlation::Gmm { lags } | Correlation::Bootstrap { lags, .. }) => {
                gmm::asymptotic_weights(parameters, *lags, watch)
            }
            _ => Ok(vec![]),
        }
    }

    /// `seed` matters to the bootstrap only.
    pub fn fit(&self, panel: &Panel, seed: u64, watch: &Watch) -> Result<Estimates> {
        let dim = panel.dim() as f64;
        ensure_memory_per_thread((8.0 * dim + 24.0) * panel.rows() as f64 + 12.0 * dim * dim)?;
        let mut lag_weights = vec![];
        let parameters = match self {
            Self::Whittle(settings) => {
                return whittle::Whittle::new(panel.rows(), settings.clone()).fit(panel, watch)
            }
            Self::AmblardCoeurjolly(settings) => settings.estimate(panel, watch)?,
            Self::Moments(correlation) => {
                let mut pilot = moments::estimate(panel, watch)?;
                let rho = match *correlation {
                    Correlation::Lag(1) => vec![],
                    Correlation::Lag(lag) => moments::lag_correlations(panel, lag, watch)?,
                    Correlation::SecondOrder => moments::second_order(panel, &pilot.hurst, watch)?,
                    Correlation::Gmm { lags } => {
                        lag_weights = gmm::asymptotic_weights(&pilot, lags, watch)?;
                        gmm::combine(panel, lags, &lag_weights, watch)?
                    }
                    Correlation::Bootstrap { lags, draws } => {
                        lag_weights =
                            gmm::bootstrap_weights(&pilot, panel, lags, draws, seed, watch)?;
                        gmm::combine(panel, lags, &lag_weights, watch)?
                    }
                };
                for ((i, j), rho) in pairs(panel.dim()).zip(rho) {
                    pilot.set_pair(i, j, rho, pilot.eta[(i, j)]);
                }
                pilot
            }
        };
        Ok(Estimates { parameters, lag_weights, converged: true })
    }
}

/// The packed vector of `parameters` when one step is `exp(log_delta)` units of time.
pub fn pack(parameters: &Parameters, log_delta: f64) -> Vec<f64> {
    let Parameters { hurst, scale, rho, eta, .. } = parameters;
    let mut packed = hurst.clone();
    packed.extend(hurst.iter().zip(scale).map(|(h, s)| 2.0 * (s.ln() - h * log_delta)));
    for matrix in [rho, eta] {
        packed.extend(pairs(hurst.len()).map(|pair| matrix[pair]));
    }
    packed
}
