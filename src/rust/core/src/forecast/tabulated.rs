//! Forecasts of one complete series at a fixed length and reversion, whose weights and variances
//! depend on H alone and so come from a table.

use super::{Horizons, Path, Predictor};
use crate::model::{Model, Parameters, Reversion};
use crate::numerics::interpolant::{combine, Interpolant};
use crate::numerics::simd::{splat, tiles, total, with_lanes, Lanes, WIDTH};
use crate::panel::Panel;
use crate::runtime::Watch;
use crate::Result;

/// A [`Predictor`] for many windows. Its models have no noise, and one reversion rate or none.
pub struct TabulatedPredictor {
    exact: Predictor,
    /// Weights by horizon, then the variances and covariances.
    table: Option<Interpolant>,
}

impl TabulatedPredictor {
    pub fn new(rows: usize, horizons: &Horizons) -> Self {
        const MOST_WEIGHTS: usize = 40_000;
        let is_small = horizons.rows().len() * (rows + horizons.longest()) <= MOST_WEIGHTS;
        Self {
            exact: Predictor::for_windows(rows, horizons),
            table: is_small.then(Interpolant::default),
        }
    }

    fn tabulate(&self, hurst: f64, rate: Option<f64>, watch: &Watch) -> Result<Vec<f64>> {
        let reversion = rate.map(|rate| Reversion { rate: vec![rate], mean: vec![0.0] });
        let model = Model::new(Parameters {
            reversion,
            ..Parameters::independent(vec![hurst], vec![1.0])
        })?;
        let errors = self.exact.errors(&model, self.exact.rows - 1, watch)?.remove(0);
        let mut parts = self.exact.weights(&model, 0, watch)?;
        parts.push([errors.variances, errors.covariances].concat());
        parts.iter_mut().for_each(|part| part.resize(part.len().next_multiple_of(WIDTH), 0.0));
        Ok(parts.concat())
    }

    pub fn predict(
        &self,
        model: &Model,
        panel: &Panel,
        targets: &[usize],
        watch: &Watch,
    ) -> Result<Vec<Path>> {
        let applies = panel.dim() == 1 && panel.rows() == self.exact.rows && panel.is_complete();
        let Some(table) = self.table.as_ref().filter(|_| applies) else {
            return self.exact.predict(model, panel, targets, watch);
        };
        let (Parameters { hurst, scale, reversion, .. }, series) =
            (model.parameters(), panel.column(0));
        let rate = reversion.as_ref().map(|reversion| reversion.rate[0]);
        let (piece, shares) = table.locate(hurst[0], |hurst| self.tabulate(hurst, rate, watch))?;
        let origin =
            reversion.as_ref().map_or(series[series.len() - 1], |reversion| reversion.mean[0]);
        let mut data: Vec<f64> = series.iter().map(|value| value - origin).collect();
        data.resize(data.len().next_multiple_of(WIDTH), 0.0);
        let (data, mut path) = (tiles(&data), self.exact.horizons.empty_path());
        let (weights, moments) = piece.values.split_at(path.means.len() * data.len());
        with_lanes!(lanes => {
            for (mean, own) in path.means.iter_mut().zip(weights.chunks_exact(data.len())) {
                let mut sum = splat(0.0);
                for (nodes, values) in own.iter().zip(&data) {
                    sum = lanes.mul_add(combine(lanes, nodes, &shares), *values, sum);
                }
                *mean = origin + total(sum);
            }
            let cells = path.variances.iter_mut().chain(&mut path.covariances);
            for (cell, value) in cells.zip(moments.iter().flat_map(|nodes| combine(lanes, nodes, &shares))) {
                *cell = value * scale[0] * scale[0];
            }
        });
        Ok(vec![path])
    }
}
