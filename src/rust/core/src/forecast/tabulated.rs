//! Forecasts of one complete series at a fixed length and reversion, whose weights and variances
//! depend on H alone and so come from a table.

use super::{Horizons, Path, Predictor};
use crate::model::{Model, Parameters, Reversion};
use crate::numerics::interpolant::{combine, Interpolant, PIECES};
use crate::numerics::simd::{
    add_scaled, dot, dot_on, multiply, splat, tiles, total, with_lanes, Lanes, Tile, WIDTH,
};
use crate::panel::Panel;
use crate::runtime::Watch;
use crate::Result;
use std::sync::OnceLock;

/// A [`Predictor`] for many windows. Its models have no noise, and one reversion rate or none.
pub struct TabulatedPredictor {
    exact: Predictor,
    /// Weights by horizon, then the variances and covariances.
    table: Option<Interpolant>,
    reduced: Vec<OnceLock<Reduced>>,
}

/// A piece's weights, at all nodes and horizons, as combinations of a few vectors.
#[derive(Default)]
struct Reduced {
    basis: Vec<f64>,
    /// The sum of each vector.
    totals: Vec<f64>,
    /// By vector, horizon and node.
    loadings: Vec<Tile>,
}

impl Reduced {
    /// Gram-Schmidt with pivoting, until what is left is as small as the table's own error.
    /// Above H = 1/2, paths stray so far that the same remainder would show in the forecast.
    fn new(weights: &[[Tile; WIDTH]], rows: usize, is_rough: bool) -> Self {
        let tolerated = if is_rough { 2e-11 } else { 1e-13 };
        let at_node = |own: &[[Tile; WIDTH]], node: usize| {
            Vec::from_iter(own.iter().flat_map(|x| x[node]).take(rows))
        };
        let by_horizon = weights.chunks_exact(rows.div_ceil(WIDTH));
        let mut left: Vec<Vec<f64>> =
            by_horizon.flat_map(|own| (0..WIDTH).map(move |node| at_node(own, node))).collect();
        let mut reduced = Self::default();
        loop {
            let sizes = left.iter().map(|own| (dot(own, own).sqrt(), own));
            let Some((size, largest)) =
                sizes.max_by(|a, b| a.0.total_cmp(&b.0)).filter(|x| x.0 > tolerated)
            else {
                return reduced;
            };
            let vector: Vec<f64> = largest.iter().map(|weight| weight / size).collect();
            let take_out = |own: &mut Vec<f64>| {
                let loading = dot(own, &vector);
                add_scaled(own, -loading, &vector);
                loading
            };
            reduced.loadings.extend(tiles(&left.iter_mut().map(take_out).collect::<Vec<f64>>()));
            reduced.totals.push(vector.iter().sum());
            reduced.basis.extend(vector);
        }
    }
}

impl TabulatedPredictor {
    pub fn new(rows: usize, horizons: &Horizons) -> Self {
        const MOST_WEIGHTS: usize = 40_000;
        let is_small = horizons.rows().len() * (rows + horizons.longest()) <= MOST_WEIGHTS;
        Self {
            exact: Predictor::for_windows(rows, horizons),
            table: is_small.then(Interpolant::default),
            reduced: (0..PIECES).map(|_| OnceLock::new()).collect(),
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
        let mut path = self.exact.horizons.empty_path();
        let (weights, moments) =
            piece.values.split_at(path.means.len() * series.len().div_ceil(WIDTH));
        let reduced = self.reduced[piece.index]
            .get_or_init(|| Reduced::new(weights, series.len(), piece.index < PIECES / 2));
        with_lanes!(lanes => {
            let mut sums = vec![splat(0.0); path.means.len()];
            let vectors = reduced.basis.chunks_exact(series.len()).zip(&reduced.totals);
            for ((vector, total), loadings) in vectors.zip(reduced.loadings.chunks_exact(sums.len())) {
                let score = splat(dot_on(lanes, vector, series) - origin * total);
                sums.iter_mut().zip(loadings).for_each(|(sum, own)| *sum = lanes.mul_add(*own, score, *sum));
            }
            for (mean, sum) in path.means.iter_mut().zip(sums) {
                *mean = origin + total(multiply(sum, shares));
            }
            let cells = path.variances.iter_mut().chain(&mut path.covariances);
            for (cell, value) in cells.zip(moments.iter().flat_map(|nodes| combine(lanes, nodes, &shares))) {
                *cell = value * scale[0] * scale[0];
            }
        });
        Ok(vec![path])
    }
}
