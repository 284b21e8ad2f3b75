//! The moment estimators of Bibinger, Yu and Zhang.

use super::filter::{squared_changes, Filter, Filtered};
use crate::model::Parameters;
use crate::panel::{pairs, Panel};
use crate::runtime::Watch;
use crate::{Error, Result};

pub(super) const NO_OVERLAP: &str = "shares too few observed increments with an earlier series";

/// From the sums of squared one- and two-step increments.
pub fn hurst_from_sums(short: f64, long: f64) -> f64 {
    (long / short).log2() / 2.0
}

/// The estimate of H alone; NaN for a series without variation.
pub fn hurst(levels: &[f64]) -> f64 {
    let [short, long] = [1, 2].map(|lag| Filter::increment(lag).apply(levels));
    hurst_from_sums(short.sum_of_squares(), long.sum_of_squares())
}

pub fn estimate(panel: &Panel, watch: &Watch) -> Result<Parameters> {
    of_complete_series(panel)
        .map_or_else(|| from_increments(panel, &Filter::increment(1).apply_all(panel)?, watch), Ok)
}

/// One series without gaps or faults needs only two sums.
fn of_complete_series(panel: &Panel) -> Option<Parameters> {
    let levels = Some(panel.column(0)).filter(|own| panel.dim() == 1 && own.len() > 3)?;
    let [short, long] = [1, 2].map(|lag| squared_changes(levels, lag));
    let scale = (short / (levels.len() - 1) as f64).sqrt();
    (short.is_normal() && long.is_normal())
        .then(|| Parameters::independent(vec![hurst_from_sums(short, long)], vec![scale]))
}

pub(super) fn from_increments(
    panel: &Panel,
    increments: &[Filtered],
    watch: &Watch,
) -> Result<Parameters> {
    if let Some(estimates) = of_complete_series(panel) {
        return Ok(estimates);
    }
    let squares = |all: &[Filtered]| all.iter().map(Filtered::sum_of_squares).collect::<Vec<f64>>();
    let (short, long) = (squares(increments), squares(&Filter::increment(2).apply_all(panel)?));
    let steps = (panel.rows() - 1) as f64;
    let mut estimates = Parameters::independent(
        short.iter().zip(&long).map(|(&short, &long)| hurst_from_sums(short, long)).collect(),
        short.iter().map(|sum| (sum / steps).sqrt()).collect(),
    );
    for (i, j) in pairs(panel.dim()) {
        watch.check()?;
        let (first, second) = (&increments[i], &increments[j]);
        // The paper prints this difference the other way round, which estimates minus eta.
        let asymmetry = second.sum_with(first, 1) - first.sum_with(second, 1);
        let norm = long[i].sqrt() * long[j].sqrt() - 2.0 * short[i].sqrt() * short[j].sqrt();
        let rho = first.correlation(second);
        if rho.is_nan() || asymmetry.is_nan() {
            return Err(Error::data(j, NO_OVERLAP));
        }
        estimates.set_pair(i, j, rho, asymmetry / norm);
    }
    Ok(estimates)
}

fn correlations(panel: &Panel, filter: &Filter, watch: &Watch) -> Result<Vec<f64>> {
    let filtered = filter.apply_all(panel)?;
    let of_pair = |(i, j): (usize, usize)| match filtered[i].correlation(&filtered[j]) {
        rho if rho.is_nan() => Err(Error::data(j, NO_OVERLAP)),
        rho => watch.check().map(|()| rho),
    };
    pairs(panel.dim()).map(of_pair).collect()
}

/// By pair, the correlation of increments over `lag` rows.
pub fn lag_correlations(panel: &Panel, lag: usize, watch: &Watch) -> Result<Vec<f64>> {
    correlations(panel, &Filter::increment(lag), watch)
}

/// By pair, the correlation of second differences, divided by its limit per unit of rho.
pub fn second_order(panel: &Panel, hurst: &[f64], watch: &Watch) -> Result<Vec<f64>> {
    let filter = Filter::second_difference();
    if let Some(series) = hurst.iter().position(|&h| h >= 1.0) {
        return Err(Error::data(series, "has an estimated H of 1 or more, too smooth to rescale"));
    }
    let gain = |i: usize, j: usize| filter.gain(hurst[i] + hurst[j]).0;
    let rescale =
        |((i, j), rho): ((usize, usize), f64)| rho * (gain(i, i) * gain(j, j)).sqrt() / gain(i, j);
    Ok(pairs(panel.dim()).zip(correlations(panel, &filter, watch)?).map(rescale).collect())
}
