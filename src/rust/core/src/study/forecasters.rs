//! Estimate a fractional model on a window of logs, then forecast with it.

use super::rolling::{Forecaster, Outcome};
use crate::estimate::factor::Decomposition;
use crate::estimate::moments;
use crate::estimate::whittle::{Rate, Settings, Whittle};
use crate::forecast::{Horizons, Prediction, Predictor};
use crate::model::existence::Repair;
use crate::panel::Panel;
use crate::runtime::Watch;
use crate::Result;

/// The reversion per row that is imposed where a window is too short to estimate one.
pub const SLOW_REVERSION: f64 = 1.0 / 125.0;

/// One time-reversible model for all series of the window.
pub struct Joint {
    /// `None` for the paper's moment estimators.
    whittle: Option<Whittle>,
    predictor: Predictor,
    targets: Vec<usize>,
}

impl Joint {
    pub fn moments(rows: usize, horizons: &[usize], targets: &[usize]) -> Self {
        Self {
            whittle: None,
            predictor: Predictor::new(rows, &Horizons::points(horizons)),
            targets: targets.to_vec(),
        }
    }

    pub fn whittle(rows: usize, horizons: &[usize], targets: &[usize], rate: Rate) -> Self {
        let whittle = Some(Whittle::new(rows, Settings { noise: false, rate }));
        Self { whittle, ..Self::moments(rows, horizons, targets) }
    }
}

impl Forecaster for Joint {
    fn forecast(&self, window: &Panel, watch: &Watch) -> Result<Outcome> {
        let (estimates, converged) = match &self.whittle {
            None => (moments::estimate(window, watch)?, true),
            Some(whittle) => {
                whittle.fit(window, watch).map(|fit| (fit.parameters, fit.converged))?
            }
        };
        let repair = Repair::new(estimates.without_asymmetry())?;
        Ok(Outcome {
            predictions: self
                .predictor
                .predict(&repair.model, window, &self.targets, watch)?
                .iter()
                .flat_map(|path| self.predictor.horizons().predictions(path))
                .collect(),
            repaired: repair.changed_anything(),
            unconverged: !converged,
        })
    }
}

/// Adds `loading` times the common forecasts to the idiosyncratic ones, as independent parts.
fn add_common(own: &mut [Prediction], loading: f64, common: &[Prediction]) {
    for (own, common) in own.iter_mut().zip(common) {
        own.mean += loading * common.mean;
        own.variance += loading * loading * common.variance;
    }
}

/// The first principal component and each target's remainder, each a univariate Whittle fit.
pub struct Factor {
    common: Joint,
    idiosyncratic: Joint,
    targets: Vec<usize>,
}

impl Factor {
    /// `rate` is the reversion of the common factor.
    pub fn new(rows: usize, horizons: &[usize], targets: &[usize], rate: Rate) -> Self {
        let [common, idiosyncratic] =
            [rate, Rate::None].map(|rate| Joint::whittle(rows, horizons, &[0], rate));
        Self { common, idiosyncratic, targets: targets.to_vec() }
    }
}

impl Forecaster for Factor {
    fn forecast(&self, window: &Panel, watch: &Watch) -> Result<Outcome> {
        if window.dim() == 1 {
            return self.common.forecast(window, watch);
        }
        let split = Decomposition::principal(window, watch)?;
        let factor = split.factor(window)?;
        let common = self.common.forecast(&Panel::single(&factor), watch)?;
        let mut outcome = Outcome { unconverged: common.unconverged, ..Outcome::default() };
        for &target in &self.targets {
            let part = split.idiosyncratic(window, &factor, target);
            let own = self.idiosyncratic.forecast(&Panel::single(&part), watch);
            let mut own = own.map_err(|error| error.for_series(target))?;
            add_common(&mut own.predictions, split.loadings[target], &common.predictions);
            outcome.predictions.extend(own.predictions);
            outcome.unconverged |= own.unconverged;
        }
        Ok(outcome)
    }
}
