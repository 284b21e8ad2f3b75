//! Forecasts from a sample with missing cells or from a stiff model, in units of each series' scale.

use super::{centre, Path, Predictor};
use crate::model::Model;
use crate::numerics::kalman::{Dynamics, Kalman};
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
    dynamics: &'a Dynamics,
    panel: &Panel,
    watch: &Watch,
    mut visit: impl FnMut(Cell),
) -> Result<Kalman<'a>> {
    let dim = panel.dim();
    let centres: Vec<f64> = (0..dim).map(|series| centre(model, panel, series)).collect();
    if let Some(series) = centres.iter().position(|centre| centre.is_nan()) {
        return Err(Error::data(series, "has no observation"));
    }
    let mut kalman = Kalman::new(dynamics);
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
            let sequential = kalman.observe(series, |_, _| value)?;
            visit(Cell { row, series, innovation, sequential });
        }
    }
    Ok(kalman)
}

pub fn predict(
    predictor: &Predictor,
    model: &Model,
    panel: &Panel,
    targets: &[usize],
    watch: &Watch,
) -> Result<Vec<Path>> {
    let (horizons, dynamics) = (predictor.horizons(), predictor.dynamics(model)?);
    let mut kalman = filter(model, &dynamics, panel, watch, |_| {})?;
    let mut paths = vec![horizons.empty_path(); targets.len()];
    let mut links: Vec<Vec<Vec<f64>>> = vec![vec![]; targets.len()];
    for step in 1..=horizons.longest() {
        watch.check()?;
        kalman.advance();
        let Some(slot) = horizons.rows().iter().position(|&row| row == step) else { continue };
        for ((path, earlier), &target) in paths.iter_mut().zip(&mut links).zip(targets) {
            (path.means[slot], path.variances[slot]) = kalman.level(target);
            for link in earlier.iter_mut().enumerate() {
                kalman.propagate(link.1);
                path.covariances[Path::pair(link.0, slot)] = link.1[target];
            }
            earlier.extend(horizons.is_joint().then(|| kalman.link(target)));
        }
    }
    Ok(paths)
}
