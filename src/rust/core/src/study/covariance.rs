//! Covariance forecasts from every origin: the risk of a portfolio, and the losses of several models.

use crate::panel::Panel;
use crate::risk::correlation::{self, select, Correlations, Matrix, Observed};
use crate::runtime::{ensure_memory, Watch};
use crate::Result;
use nalgebra::DVector;
use rayon::prelude::*;

pub struct Model<'a> {
    /// The name of its correlations, for [`correlation::build`].
    pub correlations: &'a str,
    /// What its correlations divide the returns by, if they do.
    pub standardisers: Option<Panel<'a>>,
    /// From each origin, each series' standard deviation; NaN for no forecast.
    pub deviations: Panel<'a>,
}

pub const LOSSES: [&str; 4] = ["stein", "frobenius", "variance", "turnover"];

/// Each is by origin, then model.
#[derive(Default)]
pub struct Backtest {
    pub losses: Vec<[f64; LOSSES.len()]>,
    /// For each model, its matrices by origin; empty unless they are kept.
    pub matrices: Vec<Vec<f64>>,
    /// The origins with forecasts, and the number of series that were scored at each.
    pub origins: Vec<(usize, usize)>,
    /// Whether every outcome was positive definite, so that Stein's loss has its constant.
    pub is_definite: bool,
}

fn at(panel: &Panel, series: &[usize], row: usize) -> DVector<f64> {
    DVector::from_iterator(series.len(), series.iter().map(|&k| panel.column(k)[row]))
}

/// By origin and then panel of `deviations`, the standard deviation of a weighted sum.
pub fn portfolio(
    observed: &Observed,
    deviations: &[Panel],
    weights: &[f64],
    horizon: usize,
    watch: &Watch,
) -> Result<Vec<f64>> {
    let held: Vec<usize> = (0..weights.len()).filter(|&k| weights[k] != 0.0).collect();
    let (mut correlations, mut all) = (correlation::build("forecast", observed, None)?, vec![]);
    let weights = DVector::from_iterator(held.len(), held.iter().map(|&k| weights[k]));
    for row in 0..observed.volatilities.rows() {
        watch.check()?;
        correlations.push(observed, row);
        let mut matrix = None;
        for sizes in deviations.iter().map(|own| at(own, &held, row).component_mul(&weights)) {
            let mut variance = || {
                sizes.dot(
                    &(&*matrix.get_or_insert_with(|| correlations.forecast(&held, horizon))
                        * &sizes),
                )
            };
            all.push(if sizes.sum().is_nan() { f64::NAN } else { variance().sqrt() });
        }
        watch.advance(1);
    }
    Ok(all)
}

/// The losses but turnover, with Stein's short of its constant, and the minimum-variance weights.
fn score(
    forecast: Matrix,
    outcome: &Matrix,
    returns: Option<&DVector<f64>>,
) -> Option<([f64; 3], DVector<f64>)> {
    let frobenius = (&forecast - outcome).norm();
    let factor = forecast.cholesky()?;
    let misfit =
        returns.map_or_else(|| factor.solve(outcome).trace(), |own| own.dot(&factor.solve(own)));
    let mut weights = factor.solve(&DVector::repeat(outcome.nrows(), 1.0));
    weights /= weights.sum();
    Some((
        [misfit + factor.ln_determinant(), frobenius, weights.dot(&(outcome * &weights))],
        weights,
    ))
}

/// One row ahead, at each origin on the series that every model has and whose outcome is known.
pub fn backtest(
    observed: &Observed,
    models: &[Model],
    keep: bool,
    watch: &Watch,
) -> Result<Backtest> {
    let (dim, rows) = (observed.dim(), observed.volatilities.rows());
    let present = |row: usize| {
        Vec::from_iter(
            (0..dim).filter(|&k| models.iter().all(|own| own.deviations.column(k)[row] > 0.0)),
        )
    };
    let kept =
        if keep { (0..rows).filter(|&row| present(row).len() > 1).count() * dim * dim } else { 0 };
    ensure_memory((2 * kept * models.len()) as f64)?;
    let mut names: Vec<&str> = models.iter().map(|own| own.correlations).collect();
    names.sort_unstable();
    names.dedup();
    let build = |name: &&str| {
        let own = models
            .iter()
            .find(|own| own.correlations == *name)
            .and_then(|own| own.standardisers.clone());
        correlation::build(name, observed, own)
    };
    let mut sources: Vec<Box<dyn Correlations>> = names.iter().map(build).collect::<Result<_>>()?;
    let mut all = Backtest {
        matrices: models.iter().map(|_| Vec::with_capacity(kept)).collect(),
        is_definite: true,
        ..Backtest::default()
    };
    let (mut last_weights, mut constants): (Vec<Option<DVector<f64>>>, _) =
        (vec![None; models.len()], vec![]);
    for row in 0..rows - 1 {
        watch.check()?;
        watch.advance(1);
        sources.par_iter_mut().for_each(|own| own.push(observed, row));
        let (series, returns) = (
            present(row),
            observed.realized.is_empty().then(|| DVector::from_vec(observed.returns(row + 1))),
        );
        let outcome =
            returns.as_ref().map_or_else(|| observed.matrix(row + 1), |own| own * own.transpose());
        let places: Vec<usize> =
            (0..series.len()).filter(|&a| !outcome[(series[a], series[a])].is_nan()).collect();
        if places.len() < 2 {
            continue;
        }
        let scored: Vec<usize> = places.iter().map(|&a| series[a]).collect();
        let (outcome, returns) =
            (select(&outcome, &scored), returns.map(|own| own.select_rows(&scored)));
        let factor = outcome.clone().cholesky().filter(|own| {
            returns.is_none()
                && own.l_dirty().diagonal().component_div(&outcome.diagonal().map(f64::sqrt)).min()
                    > 1e-5
        });
        constants.push(factor.map_or(f64::NAN, |own| own.ln_determinant() + scored.len() as f64));
        all.origins.push((row, scored.len()));
        let correlations: Vec<Matrix> =
            sources.par_iter_mut().map(|own| own.forecast(&series, 1)).collect();
        let each = models.par_iter().zip(&mut all.matrices).zip(&mut last_weights);
        all.losses.par_extend(each.map(|((model, matrices), last)| {
            let sizes = at(&model.deviations, &series, row);
            let forecast = correlations[names.partition_point(|&name| name < model.correlations)]
                .component_mul(&(&sizes * sizes.transpose()));
            if keep {
                let first = matrices.len();
                matrices.resize(first + dim * dim, f64::NAN);
                let cells =
                    series.iter().flat_map(|&j| series.iter().map(move |&i| first + j * dim + i));
                cells.zip(&forecast).for_each(|(cell, value)| matrices[cell] = *value);
            }
            let Some((losses, own)) = score(select(&forecast, &places), &outcome, returns.as_ref())
            else {
                return [f64::NAN; 4];
            };
            let mut weights = DVector::zeros(dim);
            scored.iter().zip(&own).for_each(|(&k, weight)| weights[k] = *weight);
            let turnover =
                last.replace(weights.clone()).map_or(f64::NAN, |old| (weights - old).abs().sum());
            [losses[0], losses[1], losses[2], turnover]
        }));
    }
    all.is_definite = constants.iter().all(|constant| !constant.is_nan());
    for (own, constant) in
        all.losses.chunks_mut(models.len()).zip(constants).filter(|_| all.is_definite)
    {
        own.iter_mut().for_each(|losses| losses[0] -= constant);
    }
    Ok(all)
}
