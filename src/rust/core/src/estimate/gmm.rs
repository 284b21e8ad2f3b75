//! The optimal linear combination of correlations at several lags.

use super::filter::Filter;
use super::influence::{correlation, FIRST_ORDER_LIMIT};
use super::moments::lag_correlations;
use super::population::{Influence, Population};
use crate::model::existence::{Repair, REPAIR_MARGIN};
use crate::model::{Model, Parameters};
use crate::panel::{pairs, Panel};
use crate::runtime::{ensure_memory_per_thread, Watch};
use crate::simulate::Simulator;
use crate::{Error, Result};
use nalgebra::{DMatrix, DVector};

/// Any weights that sum to one give a consistent estimate, so a pilot outside the limit theory
/// may be moved inside it.
fn pilot_model(mut pilot: Parameters) -> Result<Model> {
    for hurst in pilot.hurst.iter_mut().filter(|hurst| **hurst >= FIRST_ORDER_LIMIT) {
        *hurst = FIRST_ORDER_LIMIT - REPAIR_MARGIN;
    }
    Ok(Repair::new(pilot.without_asymmetry())?.model)
}

fn minimum_variance_weights(covariance: DMatrix<f64>, series: usize) -> Result<Vec<f64>> {
    let ones = DVector::repeat(covariance.nrows(), 1.0);
    let singular = Error::data(series, "is too closely tied to an earlier series for GMM weights");
    let solved = covariance.cholesky().ok_or(singular)?.solve(&ones);
    Ok((&solved / solved.sum()).data.into())
}

/// The weights on lags `1..=lags`, pair after pair, from the time-reversible limit theory.
pub fn asymptotic_weights(pilot: &Parameters, lags: usize, watch: &Watch) -> Result<Vec<f64>> {
    let mut weights = vec![];
    for (i, j) in pairs(pilot.dim()) {
        watch.check()?;
        let mut pair = Parameters::independent(vec![pilot.hurst[i], pilot.hurst[j]], vec![1.0; 2]);
        pair.set_pair(0, 1, pilot.rho[(i, j)], 0.0);
        let model = pilot_model(pair)?;
        let mut population = Population::new(model.parameters());
        let by_lag: Vec<Influence> = (1..=lags)
            .map(|lag| correlation(&mut population, &Filter::increment(lag), 0, 1))
            .collect();
        // The Cholesky factorisation reads the lower triangle only.
        let entry = |a: usize, b: usize| match a >= b {
            true => population.covariance(&by_lag[a], &by_lag[b]),
            false => 0.0,
        };
        weights.extend(minimum_variance_weights(DMatrix::from_fn(lags, lags, entry), j)?);
    }
    Ok(weights)
}

/// The same weights from `draws` simulated panels with the length and gaps of `panel`.
pub fn bootstrap_weights(
    pilot: &Parameters,
    panel: &Panel,
    lags: usize,
    draws: usize,
    seed: u64,
    watch: &Watch,
) -> Result<Vec<f64>> {
    let (model, rows) = (pilot_model(pilot.clone())?, panel.rows());
    ensure_memory_per_thread((draws * lags) as f64 * (pilot.dim().pow(2) + 8) as f64)?;
    let samples =
        Simulator::new(&model, rows - 1, watch)?.map(seed, 0..draws, watch, |_, path| {
            panel.copy_gaps_to(path);
            let sample = Panel::new(path, rows);
            (1..=lags).map(|lag| lag_correlations(&sample, lag, watch)).collect::<Result<Vec<_>>>()
        })?;
    let mut weights = vec![];
    for (k, (_, j)) in pairs(pilot.dim()).enumerate() {
        let mut rho = DMatrix::from_fn(draws, lags, |draw, lag| samples[draw][lag][k]);
        for mut column in rho.column_iter_mut() {
            column.add_scalar_mut(-column.mean());
        }
        weights.extend(minimum_variance_weights(rho.tr_mul(&rho), j)?);
    }
    Ok(weights)
}

/// By pair, the weighted sum of the correlations at lags `1..=lags`.
pub fn combine(panel: &Panel, lags: usize, weights: &[f64], watch: &Watch) -> Result<Vec<f64>> {
    let mut combined = vec![0.0; weights.len() / lags];
    for lag in 1..=lags {
        for (k, rho) in lag_correlations(panel, lag, watch)?.into_iter().enumerate() {
            combined[k] += weights[k * lags + lag - 1] * rho;
        }
    }
    Ok(combined)
}
