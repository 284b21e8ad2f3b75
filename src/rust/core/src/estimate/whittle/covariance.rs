//! The sampling covariance of the Whittle estimates.

use super::{factor_free, Rate, Whittle};
use crate::estimate::filter::Filter;
use crate::estimate::pack;
use crate::model::{Model, Parameters};
use crate::panel::Panel;
use crate::runtime::Watch;
use crate::simulate::Simulator;
use crate::Result;
use nalgebra::{DMatrix, DVector};

/// Gaps correlate the periodogram across frequencies, so the score's variance is simulated.
/// The seed is fixed to make standard errors a function of the data alone.
const SCORE_DRAWS: usize = 1000;
const SCORE_SEED: u64 = 0;

impl Whittle {
    /// The packed vector, then noise variances and log rates where they are estimated.
    pub fn pack(&self, parameters: &Parameters, log_delta: f64) -> Vec<f64> {
        let mut packed = pack(parameters, log_delta);
        if self.settings.noise {
            packed.extend(&parameters.noise);
        }
        if let (Rate::Estimated, Some(reversion)) = (&self.settings.rate, &parameters.reversion) {
            packed.extend(reversion.rate.iter().map(|rate| rate.ln() - log_delta));
        }
        packed
    }

    /// The covariance of [`Self::pack`] of the estimates: for Gaussian data, or a sandwich with
    /// `degrees` cosines. An estimate on a bound has NaN, but it is no less uncertain for that,
    /// so the others' errors allow for it wherever the data identify it.
    pub fn covariance(
        &self,
        panel: &Panel,
        estimates: &Parameters,
        log_delta: f64,
        degrees: Option<usize>,
        watch: &Watch,
    ) -> Result<DMatrix<f64>> {
        let likelihood = self.likelihood(panel)?;
        let layout = &likelihood.layout;
        let theta = layout.theta(estimates);
        let count = theta.len();
        let undefined = DMatrix::repeat(count, count, f64::NAN);
        let Some(point) = likelihood.evaluate(theta.clone()) else { return Ok(undefined) };
        let derivatives = likelihood.derivatives(&point, watch)?;
        let held = |p: usize| layout.is_held(&theta, p, 0.0);
        let information = likelihood.information(&point, &derivatives, watch)?;
        let factor = factor_free(information.clone(), |_| false);
        let is_identified = factor.is_some();
        let Some(factor) = factor.or_else(|| factor_free(information, held)) else {
            return Ok(undefined);
        };
        let mut covariance = factor.inverse();
        if let Some(degrees) = degrees {
            let errors =
                covariance * likelihood.score_sums(&point, &derivatives, degrees, watch)?;
            covariance = &errors * errors.transpose();
        } else if panel.is_complete() {
            covariance *= self.taper.variance_inflation();
        } else {
            let model = Model::new(estimates.clone())?;
            let simulator = Simulator::new(&model, panel.rows() - 1, watch)?;
            let scores = simulator.map(SCORE_SEED, 0..SCORE_DRAWS, watch, |_, path| {
                panel.copy_gaps_to(path);
                let increments = Filter::increment(1).apply_all(&Panel::new(path, panel.rows()))?;
                let transforms: Vec<_> = increments
                    .iter()
                    .zip(&layout.units)
                    .map(|(x, &unit)| self.fourier(x, unit))
                    .collect();
                Ok(likelihood.score(&point, &derivatives, &transforms))
            })?;
            let errors = covariance * DMatrix::from_columns(&scores);
            covariance = &errors * errors.transpose() / SCORE_DRAWS as f64;
        }

        const STEP: f64 = 1e-6;
        let packed_at = |p: usize, shift: f64| {
            let mut moved = theta.clone();
            moved[p] += shift;
            DVector::from_vec(self.pack(&layout.parameters(&moved), log_delta))
        };
        let column = |p: usize| match held(p) && !is_identified {
            true => DVector::zeros(count),
            false => (packed_at(p, STEP) - packed_at(p, -STEP)) / (2.0 * STEP),
        };
        let jacobian = DMatrix::from_columns(&(0..count).map(column).collect::<Vec<_>>());
        let mut covariance = &jacobian * covariance * jacobian.transpose();
        let is_pinned = |p: &usize| (0..count).all(|q| held(q) || jacobian[(*p, q)] == 0.0);
        for p in (0..count).filter(is_pinned) {
            covariance.row_mut(p).fill(f64::NAN);
            covariance.column_mut(p).fill(f64::NAN);
        }
        Ok(covariance)
    }
}
