//! Exact conditional means and variances.

mod complete;
pub mod innovations;
mod ragged;
pub mod weights;
mod wide;

use crate::model::Model;
use crate::numerics::exponentials::{ExponentialBasis, Mixture};
use crate::numerics::kalman::Kalman;
use crate::numerics::schur::Schur;
use crate::numerics::transform::smooth_length;
use crate::numerics::Covariance;
use crate::panel::Panel;
use crate::runtime::{ensure_memory_per_thread, Watch};
use crate::{Error, Result};

/// A Gaussian predictive law.
#[derive(Debug, Clone, Copy, PartialEq, Default)]
pub struct Prediction {
    pub mean: f64,
    pub variance: f64,
}

/// Forecasts from samples of one length at fixed horizons. It is built once for many windows.
#[derive(Debug, Clone)]
pub struct Predictor {
    horizons: Vec<usize>,
    max_horizon: usize,
    rows: usize,
    basis: ExponentialBasis,
}

impl Predictor {
    /// Horizons are positive and count rows.
    pub fn new(rows: usize, horizons: &[usize]) -> Self {
        let max_horizon = horizons.iter().copied().max().unwrap_or(0);
        // The wide solver looks at lags up to a length that suits its transforms.
        let basis = ExponentialBasis::new(smooth_length(rows).max(rows + max_horizon));
        Self { horizons: horizons.to_vec(), max_horizon, rows, basis }
    }

    pub fn horizons(&self) -> &[usize] {
        &self.horizons
    }

    fn mixture(&self, model: &Model, complete: bool) -> Result<Mixture> {
        let (dim, poles) = (model.dim(), self.basis.poles().len());
        let filter = if complete { 0.0 } else { Kalman::memory(dim, poles) };
        ensure_memory_per_thread(Schur::memory(dim, poles) + filter)?;
        Ok(Mixture::new(model, &self.basis))
    }

    /// Predictions by target, then horizon. An mfBm is conditioned on the differences between
    /// observed cells of each series, a reverting process on the cells themselves.
    pub fn predict(
        &self,
        model: &Model,
        panel: &Panel,
        targets: &[usize],
        watch: &Watch,
    ) -> Result<Vec<Prediction>> {
        if panel.dim() != model.dim() || panel.rows() != self.rows {
            return Err(Error::invalid("the data do not have the shape that was prepared for"));
        }
        let is_complete = panel.is_complete();
        let is_wide =
            is_complete && wide::is_suited(model, self.rows, targets.len() * self.horizons.len());
        let iterated =
            if is_wide { wide::predict(self, model, panel, targets, watch)? } else { None };
        let filter = if is_complete { complete::predict } else { ragged::predict };
        let mut predictions = match iterated {
            Some(predictions) => predictions,
            None => filter(self, model, &self.mixture(model, is_complete)?, panel, targets, watch)?,
        };
        for (own, &target) in predictions.chunks_exact_mut(self.horizons.len()).zip(targets) {
            let scale = model.parameters().scale[target];
            let origin = match is_complete && model.is_integrated() {
                true => panel.column(target)[panel.rows() - 1],
                false => centre(model, panel, target),
            };
            for prediction in own {
                prediction.mean = origin + scale * prediction.mean;
                prediction.variance *= scale * scale;
            }
        }
        Ok(predictions)
    }

    /// Mean squared forecast errors after `steps` increments, by series, then horizon.
    pub fn msfe(
        model: &Model,
        steps: usize,
        horizons: &[usize],
        watch: &Watch,
    ) -> Result<Vec<f64>> {
        let dim = model.dim();
        let predictor = Self::new(steps + 1, horizons);
        let mixture = predictor.mixture(model, true)?;
        let mut schur = Schur::new(&mixture);
        for _ in usize::from(model.is_integrated())..=steps {
            watch.check()?;
            schur.advance();
        }
        let targets: Vec<usize> = (0..dim).collect();
        let reach = complete::reach(&mixture, model, predictor.max_horizon);
        let mut variances =
            complete::variances(horizons, &reach, model, &mut schur, &targets, watch)?;
        for (own, scale) in
            variances.chunks_exact_mut(horizons.len()).zip(&model.parameters().scale)
        {
            own.iter_mut().for_each(|variance| *variance *= scale * scale);
        }
        Ok(variances)
    }
}

/// The level from which a series is measured: its first observation, or its long-run mean.
fn centre(model: &Model, panel: &Panel, series: usize) -> f64 {
    if !model.is_integrated() {
        return model.long_run_mean(series);
    }
    panel.column(series).iter().copied().find(|value| !value.is_nan()).unwrap_or(f64::NAN)
}
