//! The vector that the optimiser moves: for each series H, log scale, then noise and log rate
//! where they are estimated; then the real and imaginary coherence of each pair.

use super::{Rate, Settings};
use crate::model::existence::{coherence, coherence_per_unit};
use crate::model::pair::Shape;
use crate::model::{skew_per_eta, Parameters, Reversion};
use crate::numerics::scoring::Bounds;
use crate::panel::pairs;
use rustfft::num_complex::Complex64;

const HURST_RANGE: (f64, f64) = (0.001, 0.999);
const RATE_RANGE: (f64, f64) = (1e-4, 5.0);

pub struct Layout<'a> {
    pub settings: &'a Settings,
    /// The root mean square increment of each series: the unit of its scale and noise.
    pub units: Vec<f64>,
    pub means: Vec<f64>,
}

impl Layout<'_> {
    pub fn dim(&self) -> usize {
        self.units.len()
    }

    pub fn per_series(&self) -> usize {
        2 + usize::from(self.settings.noise) + usize::from(self.settings.rate == Rate::Estimated)
    }

    pub fn hurst(&self, theta: &[f64], series: usize) -> f64 {
        theta[series * self.per_series()]
    }

    pub fn scale(&self, theta: &[f64], series: usize) -> f64 {
        theta[series * self.per_series() + 1].exp()
    }

    pub fn noise(&self, theta: &[f64], series: usize) -> f64 {
        if self.settings.noise {
            theta[series * self.per_series() + 2]
        } else {
            0.0
        }
    }

    pub fn rate(&self, theta: &[f64], series: usize) -> Option<f64> {
        match &self.settings.rate {
            Rate::None => None,
            Rate::Fixed(rates) => Some(rates[series % rates.len()]),
            Rate::Estimated => Some(theta[(series + 1) * self.per_series() - 1].exp()),
        }
    }

    pub fn coherence(&self, theta: &[f64], i: usize, j: usize) -> Complex64 {
        if i >= j {
            return if i == j { Complex64::ONE } else { self.coherence(theta, j, i).conj() };
        }
        let pair = i * (2 * self.dim() - i - 1) / 2 + j - i - 1;
        let at = self.dim() * self.per_series() + 2 * pair;
        Complex64::new(theta[at], theta[at + 1])
    }

    /// The shape that series i and j have at a given coherence.
    pub fn shape(&self, theta: &[f64], i: usize, j: usize, coherence: Complex64) -> Shape {
        let (first, second) = (self.hurst(theta, i), self.hurst(theta, j));
        let unit = coherence_per_unit(first, second);
        Shape {
            exponent: first + second,
            rho: coherence.re / unit.re,
            skew: coherence.im / unit.im,
        }
    }

    pub fn parameters(&self, theta: &[f64]) -> Parameters {
        let series = || 0..self.dim();
        let mut parameters = Parameters::independent(
            series().map(|i| self.hurst(theta, i)).collect(),
            series().map(|i| self.scale(theta, i) * self.units[i]).collect(),
        );
        parameters.noise = series().map(|i| self.noise(theta, i) * self.units[i].powi(2)).collect();
        let rates: Option<Vec<f64>> = series().map(|i| self.rate(theta, i)).collect();
        parameters.reversion = rates.map(|rate| Reversion { rate, mean: self.means.clone() });
        for (i, j) in pairs(self.dim()) {
            let shape = self.shape(theta, i, j, self.coherence(theta, i, j));
            parameters.set_pair(i, j, shape.rho, shape.skew / skew_per_eta(shape.exponent));
        }
        parameters
    }

    /// The inverse of [`Self::parameters`].
    pub fn theta(&self, parameters: &Parameters) -> Vec<f64> {
        let mut theta = vec![];
        for (i, unit) in self.units.iter().enumerate() {
            theta.extend([parameters.hurst[i], (parameters.scale[i] / unit).ln()]);
            theta.extend(self.settings.noise.then(|| parameters.noise[i] / unit.powi(2)));
            let rate = parameters.reversion.as_ref().map_or(0.02, |reversion| reversion.rate[i]);
            theta.extend((self.settings.rate == Rate::Estimated).then(|| rate.ln()));
        }
        let matrix = coherence(parameters);
        theta.extend(pairs(self.dim()).flat_map(|pair| [matrix[pair].re, matrix[pair].im]));
        theta
    }

    /// A point near `pilot`, strictly inside the admissible set.
    pub fn start(&self, pilot: &Parameters) -> Vec<f64> {
        let mut theta = self.theta(pilot);
        theta[self.dim() * self.per_series()..].iter_mut().for_each(|entry| *entry *= 0.98);
        theta
    }
}

impl Bounds for Layout<'_> {
    fn bounds(&self, index: usize) -> (f64, f64) {
        match index % self.per_series() {
            _ if index >= self.dim() * self.per_series() => (f64::NEG_INFINITY, f64::INFINITY),
            0 => HURST_RANGE,
            1 => (-20.0, 20.0),
            2 if self.settings.noise => (0.0, f64::INFINITY),
            _ => (RATE_RANGE.0.ln(), RATE_RANGE.1.ln()),
        }
    }
}
