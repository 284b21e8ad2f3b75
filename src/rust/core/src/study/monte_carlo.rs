//! Simulate, estimate, repeat.

use crate::estimate::asymptotics::{Entries, Expansion};
use crate::estimate::whittle::Whittle;
use crate::estimate::{pack, Estimator};
use crate::model::Model;
use crate::panel::Panel;
use crate::runtime::{ensure_memory, Watch};
use crate::simulate::Simulator;
use crate::Result;
use std::ops::Range;

pub struct Replication {
    /// The packed estimates.
    pub estimates: Vec<f64>,
    /// Their estimated variances: Gaussian ones of moment estimators assume time reversibility.
    pub variances: Vec<f64>,
    pub converged: bool,
}

/// Replication k is a function of `seed` and k alone. With `degrees`, its variances are robust.
pub fn replicate(
    model: &Model,
    steps: usize,
    (estimator, degrees): (&Estimator, Option<usize>),
    log_delta: f64,
    seed: u64,
    replications: Range<usize>,
    watch: &Watch,
) -> Result<Vec<Replication>> {
    let size = (model.parameters().dim() + 2).pow(2) as f64;
    ensure_memory(8.0 * size * replications.len() as f64 + Whittle::memory(steps))?;
    let whittle = match estimator {
        Estimator::Whittle(settings) => Some(Whittle::new(steps + 1, settings.clone())),
        _ => None,
    };
    Simulator::new(model, steps, watch)?.map(seed, replications, watch, |index, path| {
        let panel = Panel::new(path, steps + 1);
        watch.advance(1);
        if let Some(whittle) = &whittle {
            let fit = whittle.fit(&panel, watch)?;
            let covariance =
                whittle.covariance(&panel, &fit.parameters, log_delta, degrees, watch)?;
            return Ok(Replication {
                estimates: whittle.pack(&fit.parameters, log_delta),
                variances: covariance.diagonal().data.into(),
                converged: fit.converged,
            });
        }
        let fit = estimator.fit(&panel, seed.wrapping_add(index as u64 + 1), watch)?;
        let estimates = pack(&fit.parameters, log_delta);
        let at =
            if degrees.is_some() { fit.parameters } else { fit.parameters.without_asymmetry() };
        let expansion =
            Expansion::new(estimator, &at, &fit.lag_weights, log_delta, Entries::Diagonal)?;
        let variances = match degrees {
            Some(degrees) => expansion.robust(&panel, degrees, watch)?,
            None => expansion.gaussian(watch)?.iter().map(|limit| limit / steps as f64).collect(),
        };
        Ok(Replication { estimates, variances, converged: fit.converged })
    })
}
