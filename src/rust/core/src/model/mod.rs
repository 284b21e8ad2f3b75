//! Fractional models that are known to exist.

pub mod existence;
pub mod pair;
mod steps;

use crate::numerics::Covariance;
use crate::{Error, Result};
use nalgebra::DMatrix;
use pair::{PairCovariance, Shape};

/// Mean reversion, which turns an mfBm into a fractional Ornstein-Uhlenbeck process.
#[derive(Debug, Clone, PartialEq)]
pub struct Reversion {
    /// Per observation.
    pub rate: Vec<f64>,
    pub mean: Vec<f64>,
}

/// Parameters as given or estimated. They need not describe any process.
#[derive(Debug, Clone, PartialEq)]
pub struct Parameters {
    pub hurst: Vec<f64>,
    /// The standard deviation of one increment of the (driving) mfBm.
    pub scale: Vec<f64>,
    pub rho: DMatrix<f64>,
    /// The paper's eta, and its eta-tilde where two exponents sum to 1.
    pub eta: DMatrix<f64>,
    /// The variance of independent measurement noise on each level.
    pub noise: Vec<f64>,
    pub reversion: Option<Reversion>,
}

/// Whether two Hurst exponents sum to 1, where the covariance takes its logarithmic form.
pub fn is_logarithmic(exponent: f64) -> bool {
    (exponent - 1.0).abs() < 1e-9
}

/// The factor that turns eta into the asymmetry of a [`Shape`].
pub fn skew_per_eta(exponent: f64) -> f64 {
    if is_logarithmic(exponent) {
        return 1.0;
    }
    1.0 - exponent
}

impl Parameters {
    /// Independent fractional Brownian motions.
    pub fn independent(hurst: Vec<f64>, scale: Vec<f64>) -> Self {
        let dim = hurst.len();
        let (rho, eta) = (DMatrix::identity(dim, dim), DMatrix::zeros(dim, dim));
        Self { hurst, scale, rho, eta, noise: vec![0.0; dim], reversion: None }
    }

    pub fn dim(&self) -> usize {
        self.hurst.len()
    }

    pub fn set_pair(&mut self, i: usize, j: usize, rho: f64, eta: f64) {
        (self.rho[(i, j)], self.rho[(j, i)]) = (rho, rho);
        (self.eta[(i, j)], self.eta[(j, i)]) = (eta, -eta);
    }

    pub fn without_asymmetry(mut self) -> Self {
        self.eta.fill(0.0);
        self
    }

    pub fn shape(&self, past: usize, future: usize) -> Shape {
        let exponent = self.hurst[past] + self.hurst[future];
        let skew = self.eta[(past, future)] * skew_per_eta(exponent);
        Shape { exponent, rho: self.rho[(past, future)], skew }
    }
}

/// Parameters for which a process exists.
#[derive(Debug, Clone)]
pub struct Model {
    parameters: Parameters,
    smallest_eigenvalue: f64,
}

impl Model {
    /// # Errors
    /// [`Error::Invalid`] where a parameter is out of range or no process has these parameters.
    pub fn new(parameters: Parameters) -> Result<Self> {
        let positive = |values: &[f64]| values.iter().all(|v| v.is_finite() && *v > 0.0);
        let in_range = parameters.hurst.iter().all(|&h| existence::is_hurst(h))
            && positive(&parameters.scale)
            && parameters.noise.iter().all(|v| v.is_finite() && *v >= 0.0)
            && parameters.rho.iter().chain(&parameters.eta).all(|v| v.is_finite())
            && parameters.reversion.as_ref().map_or(true, |r| positive(&r.rate));
        match in_range.then(|| existence::smallest_eigenvalue(&parameters)) {
            Some(smallest_eigenvalue) if smallest_eigenvalue >= -existence::TOLERANCE => {
                Ok(Self { parameters, smallest_eigenvalue })
            }
            _ => Err(Error::invalid("no mfBm has these parameters")),
        }
    }

    /// Rough and away from the boundary, so that its weights are smooth and little cancels.
    pub fn is_well_conditioned(&self) -> bool {
        self.is_integrated()
            && self.parameters.hurst.iter().all(|&hurst| hurst <= 0.5)
            && self.smallest_eigenvalue > existence::REPAIR_MARGIN / 2.0
    }

    pub fn parameters(&self) -> &Parameters {
        &self.parameters
    }

    /// Whether the [`Covariance`] is that of increments; otherwise it is that of levels.
    pub fn is_integrated(&self) -> bool {
        self.parameters.reversion.is_none()
    }

    /// The mean squared change of a series over `lag` rows.
    pub fn variogram(&self, series: usize, lag: usize) -> f64 {
        let Parameters { hurst, scale, noise, .. } = &self.parameters;
        if self.is_integrated() {
            return (scale[series] * (lag as f64).powf(hurst[series])).powi(2)
                + 2.0 * noise[series];
        }
        let covariance = self.pair(series, series);
        2.0 * scale[series].powi(2) * (covariance(0) - covariance(lag))
    }

    pub fn long_run_mean(&self, series: usize) -> f64 {
        self.parameters.reversion.as_ref().map_or(0.0, |reversion| reversion.mean[series])
    }
}

/// Each series is in units of its scale.
impl Covariance for Model {
    fn dim(&self) -> usize {
        self.parameters.dim()
    }

    fn pair(&self, past: usize, future: usize) -> impl Fn(usize) -> f64 + Send + Sync {
        let rates = self.parameters.reversion.as_ref().map(|r| (r.rate[past], r.rate[future]));
        let signal = PairCovariance::new(self.parameters.shape(past, future), rates);
        let noise = self.parameters.noise[past] / self.parameters.scale[past].powi(2);
        let noise_by_lag = match (past == future, self.is_integrated()) {
            (false, _) => [0.0, 0.0],
            (true, true) => [2.0 * noise, -noise],
            (true, false) => [noise, 0.0],
        };
        move |lag| signal.at(lag) + noise_by_lag.get(lag).unwrap_or(&0.0)
    }

    fn is_reversible(&self) -> bool {
        let one_rate = |r: &Reversion| r.rate.iter().all(|&rate| rate == r.rate[0]);
        self.parameters.eta.iter().all(|&eta| eta == 0.0)
            && self.parameters.reversion.as_ref().map_or(true, one_rate)
    }
}
