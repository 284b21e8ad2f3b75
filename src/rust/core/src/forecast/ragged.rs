//! Forecasts from a sample with missing cells, in units of each series' scale.

use super::{centre, Prediction, Predictor};
use crate::model::Model;
use crate::numerics::exponentials::Mixture;
use crate::numerics::kalman::Kalman;
use crate::panel::Panel;
use crate::runtime::Watch;
use crate::{Error, Result};

/// One observed cell, as the filter met it.
pub struct Cell {
    pub row: usize,
    pub series: usize,
    /// Error and variance of the prediction from earlier rows.
    pub innovation: (f64, f64),
    /// Error and variance given the row's earlier cells too; `None` if those determine it.
    pub sequential: Option<(f64, f64)>,
}

pub fn filter<'a>(
    model: &Model,
    mixture: &'a Mixture,
    panel: &Panel,
    watch: &Watch,
    mut visit: impl FnMut(Cell),
) -> Result<Kalman<'a>> {
    let dim = panel.dim();
    let centres: Vec<f64> = (0..dim).map(|series| centre(model, panel, series)).collect();
    if let Some(series) = centres.iter().position(|centre| centre.is_nan()) {
        return Err(Error::data(series, "has no observation"));
    }
    let mut kalman = Kalman::new(mixture, model.is_integrated());
    let mut started = vec![!model.is_integrated(); dim];
    let mut observed = Vec::with_capacity(dim);
    for row in 0..panel.rows() {
        watch.check()?;
        kalman.advance();
        for (series, column) in panel.columns().enumerate().filter(|(_, c)| !c[row].is_nan()) {
            let value = (column[row] - centres[series]) / model.parameters().scale[series];
            if std::mem::replace(&mut started[series], true) {
                let (mean, variance) = kalman.level(series);
                observed.push((series, value, (value - mean, variance)));
            } else {
                kalman.anchor(series, value);
            }
        }
        for (series, value, innovation) in observed.drain(..) {
            visit(Cell { row, series, innovation, sequential: kalman.observe(series, value) });
        }
    }
    Ok(kalman)
}

pub fn predict(
    predictor: &Predictor,
    model: &Model,
    mixture: &Mixture,
    panel: &Panel,
    targets: &[usize],
    watch: &Watch,
) -> Result<Vec<Prediction>> {
    let horizons = predictor.horizons();
    let mut kalman = filter(model, mixture, panel, watch, |_| {})?;
    let mut predictions = vec![Prediction::default(); targets.len() * horizons.len()];
    for step in 1..=predictor.max_horizon {
        watch.check()?;
        kalman.advance();
        for slot in (0..horizons.len()).filter(|&slot| horizons[slot] == step) {
            for (k, &target) in targets.iter().enumerate() {
                let (mean, variance) = kalman.level(target);
                predictions[k * horizons.len() + slot] = Prediction { mean, variance };
            }
        }
    }
    Ok(predictions)
}
