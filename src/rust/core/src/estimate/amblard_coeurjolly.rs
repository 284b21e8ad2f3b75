//! The log-regression estimator of Amblard and Coeurjolly (2011), with weights (1, 0, 0).

use super::filter::{Filter, Filtered};
use super::moments::NO_OVERLAP;
use crate::model::Parameters;
use crate::panel::{pairs, Panel};
use crate::runtime::{ensure_memory_per_thread, Watch};
use crate::{Error, Result};

#[derive(Debug, Clone)]
pub struct Settings {
    /// Coefficients that sum to zero.
    pub filter: Vec<f64>,
    /// At least two, all different.
    pub dilations: Vec<usize>,
}

/// The geometric mean of the magnitudes, with the sign of the sum.
fn signed_geometric_mean(values: &[f64]) -> f64 {
    let log_mean = values.iter().map(|value| value.abs().ln()).sum::<f64>() / values.len() as f64;
    log_mean.exp().copysign(values.iter().sum())
}

impl Settings {
    pub(super) fn filter(&self, dilation: usize) -> Filter {
        Filter::dilated(&self.filter, dilation)
    }

    pub(super) fn mean_log_dilation(&self) -> f64 {
        self.dilations.iter().map(|&m| (m as f64).ln()).sum::<f64>() / self.dilations.len() as f64
    }

    /// H is the sum of these weights times the log variances: half a least-squares slope.
    pub(super) fn hurst_weights(&self) -> Vec<f64> {
        let mean = self.mean_log_dilation();
        let centred: Vec<f64> = self.dilations.iter().map(|&m| (m as f64).ln() - mean).collect();
        let size: f64 = centred.iter().map(|x| x * x).sum();
        centred.iter().map(|x| x / (2.0 * size)).collect()
    }

    /// C(i, j) - C(j, i) at a lag of one filter length, per unit of eta, and its derivative in
    /// the exponent.
    pub(super) fn asymmetry_gain(&self, exponent: f64) -> (f64, f64) {
        let filter = self.filter(1);
        let distances = filter.stencil(&filter).map(|(at, c)| (at + filter.span() as isize, c));
        distances.filter(|tap| tap.0 > 0).fold((0.0, 0.0), |sum, (distance, c)| {
            let term = -2.0 * c * (distance as f64).powf(exponent);
            (sum.0 + term, sum.1 + term * (distance as f64).ln())
        })
    }

    pub fn estimate(&self, panel: &Panel, watch: &Watch) -> Result<Parameters> {
        let (dim, base) = (panel.dim(), self.filter(1));
        ensure_memory_per_thread(2.0 * (self.dilations.len() * dim * panel.rows()) as f64)?;
        let filtered: Vec<Vec<Filtered>> = self
            .dilations
            .iter()
            .map(|&m| self.filter(m).apply_all(panel))
            .collect::<Result<_>>()?;
        let pooled = |exponent: f64, moment: &dyn Fn(&[Filtered], usize) -> f64| {
            let rescale =
                |(x, &m): (&Vec<Filtered>, &usize)| moment(x, m) / (m as f64).powf(exponent);
            signed_geometric_mean(
                &filtered.iter().zip(&self.dilations).map(rescale).collect::<Vec<_>>(),
            )
        };
        let mut estimates = Parameters::independent(vec![0.0; dim], vec![0.0; dim]);
        for i in 0..dim {
            let log_variances = filtered.iter().map(|x| x[i].mean_with(&x[i], 0).ln());
            let hurst: f64 = log_variances.zip(self.hurst_weights()).map(|(v, w)| v * w).sum();
            let variance = pooled(2.0 * hurst, &|x, _| x[i].mean_with(&x[i], 0));
            estimates.hurst[i] = hurst;
            estimates.scale[i] = (variance / base.gain(2.0 * hurst).0).sqrt();
            if !estimates.scale[i].is_finite() {
                return Err(Error::data(i, "has an estimated H at which sigma2 is not defined"));
            }
        }
        for (i, j) in pairs(dim) {
            watch.check()?;
            let exponent = estimates.hurst[i] + estimates.hurst[j];
            let scale = estimates.scale[i] * estimates.scale[j];
            let covariance = pooled(exponent, &|x, _| x[i].mean_with(&x[j], 0));
            let asymmetry = pooled(exponent, &|x, m| {
                x[i].mean_with(&x[j], m * base.span()) - x[j].mean_with(&x[i], m * base.span())
            });
            if covariance.is_nan() || asymmetry.is_nan() {
                return Err(Error::data(j, NO_OVERLAP));
            }
            let rho = covariance / (base.gain(exponent).0 * scale);
            estimates.set_pair(i, j, rho, asymmetry / (self.asymmetry_gain(exponent).0 * scale));
        }
        Ok(estimates)
    }
}
