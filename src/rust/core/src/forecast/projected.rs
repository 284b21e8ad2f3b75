//! Forecasts of a rough, time-reversible mfBm by projection, in units of each series' scale.

use super::gaps::Gaps;
use super::{centre, complete, Path, Predictor};
use crate::model::Model;
use crate::numerics::cholesky::Cholesky;
use crate::numerics::exponentials::Mixture;
use crate::numerics::projection::Projection;
use crate::numerics::simd::dot;
use crate::numerics::transform::Transform;
use crate::numerics::Covariance;
use crate::panel::Panel;
use crate::runtime::{ensure_memory_per_thread, Watch};
use crate::Result;

/// The last two functions may move a forecast by this share of its standard error. Those that are
/// left out then move it by about a tenth of that.
const LAST_FUNCTIONS: f64 = 2e-7;

/// What all samples of one length share.
pub struct Tables {
    projections: [Projection; 2],
    transform: Transform,
}

impl Tables {
    pub fn new(poles: &[f64], rows: usize, watch: &Watch) -> Result<Self> {
        let projection = |sign: f64| Projection::new(poles, rows - 1, sign, watch);
        let (even, odd) = rayon::join(|| projection(1.0), || projection(-1.0));
        Ok(Self { projections: [even?, odd?], transform: Transform::at_least_twice(rows + 1) })
    }
}

/// Whether this solver applies, and is likely to beat the Schur recursion or the Kalman filter.
pub fn is_suited(model: &Model, panel: &Panel, has_tables: bool, poles: usize) -> bool {
    if !(model.is_reversible() && model.is_well_conditioned() && panel.rows() > 150) {
        return false;
    }
    let missing = panel.columns().flatten().filter(|value| value.is_nan()).count();
    let fewest_series = match (has_tables, missing) {
        (true, _) => 1,
        (false, 0) => 7,
        (false, _) => 2,
    };
    model.dim() >= fewest_series
        && missing <= 100 * model.dim()
        && panel.columns().all(|column| column.iter().any(|value| !value.is_nan()))
        && ensure_memory_per_thread(Projection::memory(panel.rows(), poles)).is_ok()
}

/// A series, and how many rows ahead.
type Change = (usize, usize);

/// The regression of future changes on a complete sample's increments, latest first.
struct Regression {
    factors: Vec<Cholesky>,
    /// The whitened covariances with each change, and last the whitened data.
    whitened: Vec<Vec<f64>>,
    /// The variance of each change that the last functions explain.
    last_parts: Vec<f64>,
}

impl Regression {
    fn new(
        tables: &Tables,
        model: &Model,
        mixture: &Mixture,
        increments: &[Vec<f64>],
        changes: &[Change],
        watch: &Watch,
    ) -> Result<Option<Self>> {
        let longest = changes.iter().map(|change| change.1).max().unwrap_or(0);
        let (dim, reach) = (model.dim(), complete::reach(mixture, model, longest));
        let mut sides = [vec![], vec![]];
        for &(target, horizon) in changes {
            let link = |series: usize| {
                let terms =
                    mixture.weights(series, target).iter().zip(reach[horizon].as_flattened());
                terms.map(|(weight, reach)| weight * reach).collect()
            };
            let links: Vec<Vec<f64>> = (0..dim).map(link).collect();
            for (own, projection) in sides.iter_mut().zip(&tables.projections) {
                own.push(projection.of_weights(&links));
            }
        }
        let (mut whitened, mut last_parts) =
            (vec![vec![]; changes.len() + 1], vec![0.0; changes.len() + 1]);
        let mut factors = vec![];
        for (mut sides, projection) in sides.into_iter().zip(&tables.projections) {
            sides.push(projection.of_values(increments));
            let Some(factor) = projection.factor(mixture, &sides, watch)? else {
                return Ok(None);
            };
            for (k, side) in factor.sides().iter().enumerate() {
                let last = &side[side.len() - 2 * dim..];
                last_parts[k] += dot(last, last);
                whitened[k].extend_from_slice(side);
            }
            factors.push(factor);
        }
        // Data that are wilder than the model expects magnify what is left out.
        let wildness = (last_parts[changes.len()] / (4 * dim) as f64).max(1.0);
        last_parts.iter_mut().for_each(|part| *part *= wildness);
        Ok(Some(Self { factors, whitened, last_parts }))
    }

    fn explained(&self, first: usize, second: usize) -> f64 {
        dot(&self.whitened[first], &self.whitened[second])
    }

    fn is_accurate(&self, change: usize, variance: f64) -> bool {
        self.last_parts[change] <= LAST_FUNCTIONS.powi(2) * variance
    }
}

/// Each series with its missing cells at the last observed level, in units of its scale.
fn filled_levels(model: &Model, panel: &Panel) -> Vec<Vec<f64>> {
    let fill = |(series, column): (usize, &[f64])| {
        let (first, scale) = (centre(model, panel, series), model.parameters().scale[series]);
        let mut last = first;
        let level = |&value: &f64| {
            last = if value.is_nan() { last } else { value };
            (last - first) / scale
        };
        column.iter().map(level).collect()
    };
    panel.columns().enumerate().map(fill).collect()
}

/// A path for each target, or `None` where it is not accurate enough or memory is short.
pub fn predict(
    predictor: &Predictor,
    tables: &Tables,
    model: &Model,
    panel: &Panel,
    targets: &[usize],
    watch: &Watch,
) -> Result<Vec<Option<Path>>> {
    let (dim, horizons, none) = (model.dim(), predictor.horizons(), vec![None; targets.len()]);
    let (ahead, gaps) = (horizons.rows(), Gaps::new(panel));
    // Gaps need the one-step forecasts of every series.
    let steps = if gaps.is_empty() { 0 } else { dim };
    let wanted = targets.iter().flat_map(|&target| ahead.iter().map(move |&h| (target, h)));
    let changes: Vec<Change> = (0..steps).map(|series| (series, 1)).chain(wanted).collect();
    let size = tables.projections[0].rank(dim) * dim;
    let memory = 3.0 * Cholesky::memory(size, changes.len()) + gaps.memory(changes.len());
    if ensure_memory_per_thread(memory + (2 * dim * panel.rows()) as f64).is_err() {
        return Ok(none);
    }
    let (mixture, levels) = (predictor.mixture(model)?, filled_levels(model, panel));
    let increments: Vec<Vec<f64>> =
        levels.iter().map(|own| own.windows(2).rev().map(|x| x[1] - x[0]).collect()).collect();
    let Some(regression) = Regression::new(tables, model, &mixture, &increments, &changes, watch)?
    else {
        return Ok(none);
    };
    let one_step = |k: usize| mixture.variance[k] - regression.explained(k / dim, k % dim);
    let one_step: Vec<f64> = (0..steps * steps).map(one_step).collect();
    if !(0..steps).all(|k| regression.is_accurate(k, one_step[k * (dim + 1)])) {
        return Ok(none);
    }
    let path = |(place, &target): (usize, &usize)| {
        let (mut path, first) = (horizons.empty_path(), steps + place * ahead.len());
        let unit = model.parameters().scale[target].powi(2);
        let priors: Vec<f64> = ahead.iter().map(|&h| model.variogram(target, h) / unit).collect();
        for k in 0..ahead.len() {
            path.means[k] = regression.explained(first + k, changes.len());
            path.variances[k] = priors[k] - regression.explained(first + k, first + k);
            for j in (0..k).filter(|_| horizons.is_joint()) {
                path.covariances[Path::pair(j, k)] = (priors[j] + priors[k] - priors[k - j - 1])
                    / 2.0
                    - regression.explained(first + j, first + k);
            }
        }
        (0..ahead.len())
            .all(|k| regression.is_accurate(first + k, path.variances[k]))
            .then_some(path)
    };
    let mut paths: Vec<Option<Path>> = targets.iter().enumerate().map(path).collect();
    if gaps.is_empty() {
        return Ok(paths);
    }

    let solutions: Vec<_> = regression.factors.into_iter().map(Cholesky::solutions).collect();
    let level_weights = |k: usize| {
        let mut weights = vec![vec![0.0; panel.rows() - 1]; dim];
        for (projection, own) in tables.projections.iter().zip(&solutions) {
            projection.expand(&own[k], &mut weights);
        }
        // From weights on increments to weights on levels.
        for (series, own) in weights.iter_mut().enumerate() {
            let mut later = -f64::from(series == changes[k].0);
            own.push(0.0);
            own.iter_mut().for_each(|weight| *weight -= std::mem::replace(&mut later, *weight));
        }
        weights
    };
    let filters = (0..dim).map(level_weights).collect();
    let wanted = (dim..changes.len()).map(level_weights);
    let Some(whitened) =
        gaps.whiten(&levels, filters, &one_step, wanted, &tables.transform, watch)?
    else {
        return Ok(none);
    };
    let (data, wanted) = (&whitened[0], whitened[1..].chunks(ahead.len()));
    for ((path, own), &target) in paths.iter_mut().zip(wanted).zip(targets) {
        let Some(path) = path else { continue };
        for k in 0..ahead.len() {
            path.means[k] += levels[target][panel.rows() - 1] - dot(&own[k], data);
            path.variances[k] += dot(&own[k], &own[k]);
            for j in (0..k).filter(|_| horizons.is_joint()) {
                path.covariances[Path::pair(j, k)] += dot(&own[j], &own[k]);
            }
        }
    }
    Ok(paths)
}
