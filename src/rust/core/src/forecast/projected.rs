//! Forecasts of a rough, time-reversible mfBm by projection, in units of each series' scale.

use super::gaps::Gaps;
use super::{centre, complete, Horizons, Path, Predictor};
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

/// The regressions of one sample, whose gaps are filled for now.
struct Sample<'a> {
    model: &'a Model,
    horizons: &'a Horizons,
    levels: Vec<Vec<f64>>,
    /// With gaps, each series' next step comes first. Then come the targets' rows.
    changes: Vec<Change>,
    steps: usize,
    regression: Regression,
}

impl Sample<'_> {
    /// The covariance of the next steps' errors, if it is accurate.
    fn one_step(&self, mixture: &Mixture) -> Option<Vec<f64>> {
        let left = |k: usize| {
            mixture.variance[k] - self.regression.explained(k / self.steps, k % self.steps)
        };
        let left: Vec<f64> = (0..self.steps * self.steps).map(left).collect();
        (0..self.steps)
            .all(|k| self.regression.is_accurate(k, left[k * (self.steps + 1)]))
            .then_some(left)
    }

    /// The path of the target in `place`, as if nothing were missing, if it is accurate.
    fn path(&self, place: usize, target: usize) -> Option<Path> {
        let (ahead, regression) = (self.horizons.rows(), &self.regression);
        let (mut path, first) = (self.horizons.empty_path(), self.steps + place * ahead.len());
        let unit = self.model.parameters().scale[target].powi(2);
        let priors: Vec<f64> =
            ahead.iter().map(|&h| self.model.variogram(target, h) / unit).collect();
        for k in 0..ahead.len() {
            path.means[k] = regression.explained(first + k, self.changes.len());
            path.variances[k] = priors[k] - regression.explained(first + k, first + k);
            for j in (0..k).filter(|_| self.horizons.is_joint()) {
                path.covariances[Path::pair(j, k)] = (priors[j] + priors[k] - priors[k - j - 1])
                    / 2.0
                    - regression.explained(first + j, first + k);
            }
        }
        (0..ahead.len())
            .all(|k| regression.is_accurate(first + k, path.variances[k]))
            .then_some(path)
    }

    /// Takes the filled cells out of the `paths`. `None` where that is not accurate.
    fn allow_for(
        self,
        gaps: &Gaps,
        tables: &Tables,
        one_step: &[f64],
        paths: &mut [Option<Path>],
        watch: &Watch,
    ) -> Result<Option<()>> {
        let (levels, changes, horizons) = (&self.levels, &self.changes, self.horizons);
        let (dim, rows, ahead) = (levels.len(), levels[0].len(), horizons.rows().len());
        let solutions: Vec<_> =
            self.regression.factors.into_iter().map(Cholesky::solutions).collect();
        let level_weights = |k: usize| {
            let mut weights = vec![vec![0.0; rows - 1]; dim];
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
        let (filters, wanted) =
            ((0..dim).map(level_weights).collect(), (dim..changes.len()).map(level_weights));
        let Some(whitened) =
            gaps.whiten(levels, filters, one_step, wanted, &tables.transform, watch)?
        else {
            return Ok(None);
        };
        let (data, wanted) = (&whitened[0], whitened[1..].chunks(ahead));
        for ((path, own), change) in
            paths.iter_mut().zip(wanted).zip(changes[dim..].iter().step_by(ahead))
        {
            let Some(path) = path else { continue };
            for k in 0..ahead {
                path.means[k] += levels[change.0][rows - 1] - dot(&own[k], data);
                path.variances[k] += dot(&own[k], &own[k]);
                for j in (0..k).filter(|_| horizons.is_joint()) {
                    path.covariances[Path::pair(j, k)] += dot(&own[j], &own[k]);
                }
            }
        }
        Ok(Some(()))
    }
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
    let gaps = Gaps::new(panel);
    let steps = if gaps.is_empty() { 0 } else { dim };
    let wanted =
        targets.iter().flat_map(|&target| horizons.rows().iter().map(move |&h| (target, h)));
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
    let sample = Sample { model, horizons, levels, changes, steps, regression };
    let Some(one_step) = sample.one_step(&mixture) else { return Ok(none) };
    let mut paths: Vec<Option<Path>> =
        targets.iter().enumerate().map(|(place, &target)| sample.path(place, target)).collect();
    let is_done =
        gaps.is_empty() || sample.allow_for(&gaps, tables, &one_step, &mut paths, watch)?.is_some();
    Ok(if is_done { paths } else { none })
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::Parameters;

    #[test]
    fn data_too_wild_for_projection_get_the_recursions_forecast() {
        let model = Model::new(Parameters::independent(vec![0.1, 0.3], vec![1.0; 2])).unwrap();
        let (horizons, watch) = (Horizons::points(&[1, 20]), Watch::default());
        let (projecting, plain) =
            (Predictor::for_windows(400, &horizons), Predictor::new(400, &horizons));
        for has_gap in [false, true] {
            for (size, is_projected) in [(0.5, true), (1e9, false)] {
                let mut values = Vec::from_iter((0..800).map(|k| size * f64::from(k * k).sin()));
                values[77] = if has_gap { f64::NAN } else { 0.0 };
                let panel = Panel::new(&values, 400);
                assert_eq!(
                    projecting.project(&model, &panel, &[0], &watch).unwrap()[0].is_some(),
                    is_projected
                );
                let [fast, slow] = [&projecting, &plain]
                    .map(|own| own.predict(&model, &panel, &[0], &watch).unwrap().remove(0));
                assert!((fast.means[1] - slow.means[1]).abs() < 1e-8 * size);
                assert!((fast.variances[1] - slow.variances[1]).abs() < 1e-8);
            }
        }
    }
}
