//! Exact conditional means and variances.

mod complete;
mod gaps;
pub mod innovations;
mod law;
mod projected;
mod ragged;
mod tabulated;
mod weights;

pub use law::{Horizons, Outcome, Path, Prediction};
pub use tabulated::TabulatedPredictor;

use crate::model::Model;
use crate::numerics::exponentials::{ExponentialBasis, Mixture};
use crate::numerics::kalman::{Dynamics, Kalman};
use crate::numerics::schur::Schur;
use crate::numerics::Covariance;
use crate::panel::Panel;
use crate::runtime::{ensure_memory_per_thread, Watch};
use crate::{Error, Result};
use projected::Tables;
use std::sync::OnceLock;

/// Forecasts from samples of up to one length at fixed horizons.
///
/// ```
/// use mfbm_core::forecast::{Horizons, Predictor};
/// use mfbm_core::model::{Model, Parameters};
/// use mfbm_core::{panel::Panel, runtime::Watch};
///
/// // Brownian motion stays where it is, and its variance grows with the horizon.
/// let model = Model::new(Parameters::independent(vec![0.5], vec![2.0]))?;
/// let predictor = Predictor::new(3, &Horizons::points(&[5]));
/// let path = &predictor.predict(&model, &Panel::single(&[0.0, 4.0, 1.0]), &[0], &Watch::default())?[0];
/// assert!((path.means[0] - 1.0).abs() < 1e-12 && (path.variances[0] - 20.0).abs() < 1e-12);
/// # Ok::<(), mfbm_core::Error>(())
/// ```
pub struct Predictor {
    horizons: Horizons,
    rows: usize,
    basis: ExponentialBasis,
    /// For samples of the full length, where there will be many.
    tables: Option<OnceLock<Tables>>,
}

impl Predictor {
    pub fn new(rows: usize, horizons: &Horizons) -> Self {
        let basis = ExponentialBasis::new(rows + horizons.longest());
        Self { horizons: horizons.clone(), rows, basis, tables: None }
    }

    /// Keeps tables that only pay off over many samples of `rows`.
    fn for_windows(rows: usize, horizons: &Horizons) -> Self {
        Self { tables: Some(OnceLock::new()), ..Self::new(rows, horizons) }
    }

    pub fn horizons(&self) -> &Horizons {
        &self.horizons
    }

    fn mixture(&self, model: &Model) -> Result<Mixture> {
        ensure_memory_per_thread(Schur::memory(model.dim(), self.basis.poles().len()))?;
        Ok(Mixture::new(model, &self.basis))
    }

    /// The paths that projection gives, in units of each series' scale.
    fn project(
        &self,
        model: &Model,
        panel: &Panel,
        targets: &[usize],
        watch: &Watch,
    ) -> Result<Vec<Option<Path>>> {
        let (own, poles) = (OnceLock::new(), self.basis.poles());
        let shared = self.tables.as_ref().filter(|_| panel.rows() == self.rows);
        if !projected::is_suited(model, panel, shared.is_some(), poles.len()) {
            return Ok(vec![None; targets.len()]);
        }
        let cell = shared.unwrap_or(&own);
        let tables = match cell.get() {
            Some(tables) => tables,
            None => {
                let tables = Tables::new(poles, panel.rows(), watch)?;
                cell.get_or_init(|| tables)
            }
        };
        projected::predict(self, tables, model, panel, targets, watch)
    }

    fn dynamics(&self, model: &Model) -> Result<Dynamics> {
        let (dim, poles) = (model.dim(), self.basis.poles().len());
        let links = usize::from(self.horizons.is_joint()) * self.horizons.longest() * dim * dim;
        ensure_memory_per_thread(
            Schur::memory(dim, poles) + Kalman::memory(dim, poles) + (links * (poles + 1)) as f64,
        )?;
        Ok(model.dynamics(&self.basis))
    }

    /// A path for each target. An mfBm is conditioned on the differences between observed cells
    /// of each series, a reverting process on the cells themselves.
    pub fn predict(
        &self,
        model: &Model,
        panel: &Panel,
        targets: &[usize],
        watch: &Watch,
    ) -> Result<Vec<Path>> {
        if panel.dim() != model.dim() || panel.rows() > self.rows {
            return Err(Error::invalid("the data do not have the shape that was prepared for"));
        }
        let (rows, pairs) =
            (self.horizons.rows().len(), self.horizons.empty_path().covariances.len());
        ensure_memory_per_thread((targets.len() * (12 * rows + pairs)) as f64)?;
        let is_toeplitz = panel.is_complete() && !model.is_stiff();
        let projected = self.project(model, panel, targets, watch)?;
        let mut paths: Vec<Path> = if projected.iter().all(Option::is_some) {
            projected.into_iter().flatten().collect()
        } else {
            let filter = if is_toeplitz { complete::predict } else { ragged::predict };
            // A target's numbers must not depend on the others that share its job.
            let both = projected.into_iter().zip(filter(self, model, panel, targets, watch)?);
            both.map(|(projected, filtered)| projected.unwrap_or(filtered)).collect()
        };
        for (path, &target) in paths.iter_mut().zip(targets) {
            let origin = match is_toeplitz && model.is_integrated() {
                true => panel.column(target)[panel.rows() - 1],
                false => centre(model, panel, target),
            };
            path.rescale(origin, model.parameters().scale[target]);
            let is_law = |(mean, variance): (&f64, &f64)| (mean + variance.sqrt()).is_finite();
            if !path.means.iter().zip(&path.variances).all(is_law) {
                return Err(Error::data(target, "has no finite forecast under these parameters"));
            }
        }
        Ok(paths)
    }

    /// The laws of every series' forecast errors after `steps` increments.
    pub fn errors(&self, model: &Model, steps: usize, watch: &Watch) -> Result<Vec<Path>> {
        let targets: Vec<usize> = (0..model.dim()).collect();
        let mut paths = if model.is_stiff() {
            let zeros = vec![0.0; steps + 1];
            let panel = Panel::from_columns(vec![&zeros; model.dim()]);
            ragged::predict(self, model, &panel, &targets, watch)?
        } else {
            let mixture = self.mixture(model)?;
            let mut schur = Schur::new(&mixture);
            for _ in usize::from(model.is_integrated())..=steps {
                watch.check()?;
                schur.advance();
            }
            let reach = complete::reach(&mixture, model, self.horizons.longest());
            complete::errors(&self.horizons, &reach, model, &mut schur, &targets, watch)?
        };
        for (path, &scale) in paths.iter_mut().zip(&model.parameters().scale) {
            path.rescale(0.0, scale);
            path.means.fill(0.0);
        }
        Ok(paths)
    }
}

/// The level from which a series is measured: its first observation, or its long-run mean.
fn centre(model: &Model, panel: &Panel, series: usize) -> f64 {
    if !model.is_integrated() {
        return model.long_run_mean(series);
    }
    panel.column(series).iter().copied().find(|value| !value.is_nan()).unwrap_or(f64::NAN)
}
