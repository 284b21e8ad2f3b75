//! The recommended forecaster: a fixed average of three forecasts of the log.

use super::forecasters::{Factor, Joint};
use super::har::Har;
use super::rolling::{Forecaster, Outcome};
use crate::estimate::whittle::Rate;
use crate::panel::Panel;
use crate::runtime::Watch;
use crate::Result;

/// Of the factor model, the paper's univariate fBm and log-HAR.
const WEIGHTS: [f64; 3] = [4.0 / 6.0, 1.0 / 6.0, 1.0 / 6.0];
/// The common factor reverts to its window mean on a time scale of one trading year.
const COMMON_REVERSION: f64 = 1.0 / 250.0;

pub struct Auto {
    factor: Factor,
    fbm: Joint,
    horizons: Vec<usize>,
    targets: Vec<usize>,
}

impl Auto {
    pub fn new(rows: usize, horizons: &[usize], targets: &[usize]) -> Self {
        Self {
            factor: Factor::new(rows, horizons, targets, Rate::Fixed(vec![COMMON_REVERSION])),
            fbm: Joint::moments(rows, horizons, &[0]),
            horizons: horizons.to_vec(),
            targets: targets.to_vec(),
        }
    }
}

impl Forecaster for Auto {
    fn forecast(&self, window: &Panel, watch: &Watch) -> Result<Outcome> {
        let mut outcome = self.factor.forecast(window, watch)?;
        let by_target = outcome.predictions.chunks_exact_mut(self.horizons.len());
        for (predictions, &target) in by_target.zip(&self.targets) {
            let own = Panel::single(window.column(target));
            let fbm = self.fbm.forecast(&own, watch).map_err(|error| error.for_series(target))?;
            let har = Har::new(&own).forecast(&self.horizons, watch);
            let har = har.map_err(|error| error.for_series(target))?;
            outcome.repaired |= fbm.repaired;
            for (k, combined) in predictions.iter_mut().enumerate() {
                let members = [*combined, fbm.predictions[k], har.predictions[k]];
                combined.mean = members.iter().zip(WEIGHTS).map(|(p, w)| w * p.mean).sum();
                combined.variance = members.iter().zip(WEIGHTS).map(|(p, w)| w * p.variance).sum();
            }
        }
        Ok(outcome)
    }
}
