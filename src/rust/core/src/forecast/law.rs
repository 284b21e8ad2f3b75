//! Gaussian predictive laws, for single rows and for averages over rows.

use crate::numerics::simd::add_scaled;
use serde::{Deserialize, Serialize};

/// The law of one future value.
#[derive(Debug, Clone, Copy, PartialEq, Default, Serialize, Deserialize)]
pub struct Prediction {
    pub mean: f64,
    pub variance: f64,
}

impl Prediction {
    /// The normal law whose exponential has this mean and variance.
    pub fn lognormal(mean: f64, variance: f64) -> Self {
        let variance = (variance / (mean * mean)).ln_1p();
        Self { mean: mean.ln() - variance / 2.0, variance }
    }
}

/// What is forecast at horizon h.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Outcome {
    /// The value h rows ahead.
    Point,
    /// The mean of the values 1 to h rows ahead.
    Average,
    /// The log of the mean of their exponentials.
    LogAverage,
}

/// The law of one series at several rows.
#[derive(Debug, Clone, PartialEq)]
pub struct Path {
    pub means: Vec<f64>,
    pub variances: Vec<f64>,
    /// The covariances of rows `j < k`, at [`Self::pair`]; empty unless an average needs them.
    pub covariances: Vec<f64>,
}

impl Path {
    pub fn zeros(rows: usize, joint: bool) -> Self {
        let pairs = if joint { Self::pair(0, rows) } else { 0 };
        Self { means: vec![0.0; rows], variances: vec![0.0; rows], covariances: vec![0.0; pairs] }
    }

    pub fn pair(earlier: usize, later: usize) -> usize {
        later * later.saturating_sub(1) / 2 + earlier
    }

    /// Adds the means of `other` times `first`, and its second moments times `second`.
    pub fn add(&mut self, other: &Self, first: f64, second: f64) {
        add_scaled(&mut self.means, first, &other.means);
        add_scaled(&mut self.variances, second, &other.variances);
        add_scaled(&mut self.covariances, second, &other.covariances);
    }

    /// Moves every moment a `share` of the way towards that of `other`.
    pub fn blend(&mut self, other: &Self, share: f64) {
        let mine = self.means.iter_mut().chain(&mut self.variances).chain(&mut self.covariances);
        let theirs = other.means.iter().chain(&other.variances).chain(&other.covariances);
        mine.zip(theirs).for_each(|(own, other)| *own += share * (other - *own));
    }

    /// Becomes the law of `origin + scale * series`.
    pub fn rescale(&mut self, origin: f64, scale: f64) {
        self.means.iter_mut().for_each(|mean| *mean = origin + scale * *mean);
        self.variances.iter_mut().chain(&mut self.covariances).for_each(|v| *v *= scale * scale);
    }

    /// Takes new variances and keeps the correlations.
    pub fn set_variances(&mut self, variances: Vec<f64>) {
        if !self.covariances.is_empty() {
            let ratios: Vec<f64> = variances
                .iter()
                .zip(&self.variances)
                .map(|(new, old)| (new / old).sqrt())
                .collect();
            for (j, k) in (1..ratios.len()).flat_map(|k| (0..k).map(move |j| (j, k))) {
                self.covariances[Self::pair(j, k)] *= ratios[j] * ratios[k];
            }
        }
        self.variances = variances;
    }

    /// The laws of the averages over the first 1, 2, ... rows. An average of exponentials gets
    /// the lognormal law with its exact mean and variance (Fenton 1960).
    fn averages(&self, of_exponentials: bool) -> Vec<Prediction> {
        let expected = |(mean, variance): (&f64, &f64)| match of_exponentials {
            true => (mean - self.means[0] + variance / 2.0).exp(),
            false => *mean,
        };
        let means: Vec<f64> = self.means.iter().zip(&self.variances).map(expected).collect();
        let moment = |j: usize, k: usize, covariance: f64| match of_exponentials {
            true => means[j] * means[k] * covariance.exp_m1(),
            false => covariance,
        };
        let (mut sum, mut spread) = (0.0, 0.0);
        let extend = |k: usize| {
            let crossed = (0..k).map(|j| moment(j, k, self.covariances[Self::pair(j, k)]));
            spread += moment(k, k, self.variances[k]) + 2.0 * crossed.sum::<f64>();
            sum += means[k];
            let (mean, variance) = (sum / (k + 1) as f64, spread / ((k + 1) as f64).powi(2));
            if !of_exponentials {
                return Prediction { mean, variance };
            }
            let law = Prediction::lognormal(mean, variance);
            Prediction { mean: law.mean + self.means[0], ..law }
        };
        (0..means.len()).map(extend).collect()
    }
}

/// The forecasts that are wanted.
///
/// ```
/// use mfbm_core::forecast::{Horizons, Outcome};
/// assert_eq!(Horizons::new(&[1, 3], Outcome::Point).rows(), [1, 3]);
/// assert_eq!(Horizons::new(&[1, 3], Outcome::Average).rows(), [1, 2, 3]);
/// ```
#[derive(Debug, Clone)]
pub struct Horizons {
    wanted: Vec<usize>,
    rows: Vec<usize>,
    outcome: Outcome,
}

impl Horizons {
    /// Horizons are positive and count rows.
    pub fn new(wanted: &[usize], outcome: Outcome) -> Self {
        let rows = match outcome {
            Outcome::Point => wanted.to_vec(),
            _ => (1..=wanted.iter().copied().max().unwrap_or(0)).collect(),
        };
        Self { wanted: wanted.to_vec(), rows, outcome }
    }

    pub fn points(wanted: &[usize]) -> Self {
        Self::new(wanted, Outcome::Point)
    }

    pub fn wanted(&self) -> &[usize] {
        &self.wanted
    }

    /// The rows ahead that a [`Path`] must have.
    pub fn rows(&self) -> &[usize] {
        &self.rows
    }

    pub fn longest(&self) -> usize {
        self.wanted.iter().copied().max().unwrap_or(0)
    }

    pub fn outcome(&self) -> Outcome {
        self.outcome
    }

    /// Whether a [`Path`] must have covariances.
    pub fn is_joint(&self) -> bool {
        self.outcome != Outcome::Point
    }

    pub fn empty_path(&self) -> Path {
        Path::zeros(self.rows.len(), self.is_joint())
    }

    /// One prediction for each wanted horizon.
    pub fn predictions(&self, path: &Path) -> Vec<Prediction> {
        if !self.is_joint() {
            let moments = path.means.iter().zip(&path.variances);
            return moments.map(|(&mean, &variance)| Prediction { mean, variance }).collect();
        }
        let averages = path.averages(self.outcome == Outcome::LogAverage);
        self.wanted.iter().map(|h| averages[h - 1]).collect()
    }
}
