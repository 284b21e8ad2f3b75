//! A model as a first level and the steps after it, which is the form that the Kalman filter takes.

use super::pair::SteppedPair;
use super::{Model, Reversion};
use crate::numerics::exponentials::{ExponentialBasis, Mixture};
use crate::numerics::kalman::Dynamics;
use crate::numerics::Covariance;

/// From this variance of a level, in units of the scale, solvers on the levels lose digits.
const STIFF_VARIANCE: f64 = 1e3;

/// The covariance of a reverting model's steps with its earlier steps, or with its first level.
struct Steps<'a> {
    model: &'a Model,
    reversion: &'a Reversion,
    with_level: bool,
}

impl Covariance for Steps<'_> {
    fn dim(&self) -> usize {
        self.model.dim()
    }

    fn pair(&self, past: usize, future: usize) -> impl Fn(usize) -> f64 + Send + Sync {
        let (parameters, rate) = (self.model.parameters(), &self.reversion.rate);
        let [pair, reversed] = [(past, future), (future, past)]
            .map(|(i, j)| SteppedPair::new(parameters.shape(i, j), rate[i], rate[j]));
        let noise =
            f64::from(past == future) * parameters.noise[past] / parameters.scale[past].powi(2);
        let (kept, with_level) = ((-rate[past]).exp(), self.with_level);
        move |lag| match (with_level, lag) {
            (true, 0) => pair.level_covariance + noise,
            (false, 0) => pair.simultaneous(&reversed) + noise * (1.0 + kept * kept),
            (true, _) => pair.with_level(lag) - f64::from(lag == 1) * kept * noise,
            (false, _) => pair.at(lag) - f64::from(lag == 1) * kept * noise,
        }
    }

    fn is_reversible(&self) -> bool {
        self.model.is_reversible()
    }
}

impl Model {
    /// Whether the process reverts so slowly that only the Kalman filter is accurate.
    pub fn is_stiff(&self) -> bool {
        !self.is_integrated() && (0..self.dim()).any(|i| self.pair(i, i)(0) > STIFF_VARIANCE)
    }

    pub fn dynamics(&self, basis: &ExponentialBasis) -> Dynamics {
        let Some(reversion) = &self.parameters().reversion else {
            let persistence = vec![1.0; self.dim()];
            return Dynamics { persistence, steps: Mixture::new(self, basis), start: None };
        };
        let [steps, start] = [false, true]
            .map(|with_level| Mixture::new(&Steps { model: self, reversion, with_level }, basis));
        let persistence = reversion.rate.iter().map(|rate| (-rate).exp()).collect();
        Dynamics { persistence, steps, start: Some(start) }
    }
}
