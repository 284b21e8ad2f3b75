//! A few forecasts from a wide, complete panel, in units of each series' scale.

use super::{Path, Predictor};
use crate::model::Model;
use crate::numerics::conjugate;
use crate::numerics::simd::{add_scaled, dot};
use crate::numerics::transform::smooth_length;
use crate::numerics::Covariance;
use crate::panel::Panel;
use crate::runtime::{ensure_memory_per_thread, Watch};
use crate::Result;

/// Whether conjugate gradients apply, and are likely to beat the Schur recursion.
pub fn is_suited(model: &Model, rows: usize, forecasts: usize) -> bool {
    let dim = model.dim();
    dim >= 16
        && 2 * forecasts <= dim
        && rows > 2
        && model.is_reversible()
        && model.is_well_conditioned()
}

/// `None` where memory is short or the iteration fails, so that the recursion must take over.
pub fn predict(
    predictor: &Predictor,
    model: &Model,
    panel: &Panel,
    targets: &[usize],
    watch: &Watch,
) -> Result<Option<Vec<Path>>> {
    let (dim, len, horizons) = (model.dim(), panel.rows() - 1, predictor.horizons().rows());
    let longest = predictor.horizons().longest();
    let workspace = conjugate::memory(dim, len + longest, targets.len() * horizons.len());
    if ensure_memory_per_thread(workspace).is_err() {
        return Ok(None);
    }
    let lags = smooth_length(len).max(len + longest) + 1;
    let tabulate = |pair: usize| match (pair / dim, pair % dim) {
        (i, j) if i <= j => predictor.basis_for(model).tabulate(model.pair(i, j), lags),
        _ => vec![],
    };
    let covariances: Vec<Vec<f64>> = (0..dim * dim).map(tabulate).collect();

    let increments = panel.columns().zip(&model.parameters().scale);
    let increments =
        increments.flat_map(|(x, scale)| x.windows(2).map(move |x| (x[1] - x[0]) / scale));
    let mut right_sides = vec![increments.collect::<Vec<f64>>()];
    let mut priors = vec![];
    for (&target, &horizon) in targets.iter().flat_map(|t| horizons.iter().map(move |h| (t, h))) {
        let with_target =
            |series: usize| &covariances[series.min(target) * dim + series.max(target)];
        let mut link = vec![0.0; dim * len];
        for (series, own) in link.chunks_exact_mut(len).enumerate() {
            (1..=horizon).for_each(|step| add_scaled(own, 1.0, &with_target(series)[step..]));
            own.reverse();
        }
        right_sides.push(link);
        let own = with_target(target);
        let cross: f64 = (1..horizon).map(|lag| (horizon - lag) as f64 * own[lag]).sum();
        priors.push(horizon as f64 * own[0] + 2.0 * cross);
    }

    let Some(solved) = conjugate::solve(&covariances, &right_sides, watch)? else {
        return Ok(None);
    };
    // The residual terms make each error a product of two solves' errors.
    let explained = |k: usize, other: usize| {
        dot(&solved[k].values, &right_sides[other])
            + dot(&solved[k].residual, &solved[other].values)
    };
    let path = |target: usize| {
        let (mut path, first) = (predictor.horizons().empty_path(), target * horizons.len());
        let (priors, side) = (&priors[first..], |k: usize| first + k + 1);
        for k in 0..horizons.len() {
            path.means[k] = explained(side(k), 0);
            path.variances[k] = priors[k] - explained(side(k), side(k));
            for j in (0..k).filter(|_| predictor.horizons().is_joint()) {
                let prior = (priors[j] + priors[k] - priors[k - j - 1]) / 2.0;
                path.covariances[Path::pair(j, k)] = prior - explained(side(k), side(j));
            }
        }
        path
    };
    Ok(Some((0..targets.len()).map(path).collect()))
}
