//! A CUSUM test for one change in the Hurst exponent.
//!
//! With a constant H, the squared two-step increment has 2^(2H) times the mean of a squared
//! one-step increment, whatever the scale. The test cumulates departures from that ratio.

use super::filter::Filter;
use super::moments::hurst;
use crate::numerics::simd::dot;
use crate::panel::Panel;
use crate::runtime::ensure_memory;
use crate::{Error, Result};

#[derive(Debug, Clone)]
pub struct Break {
    /// By row; under a constant H it tends to a Brownian bridge.
    pub cusum: Vec<f64>,
    /// The last row of the first regime.
    pub row: usize,
    /// The moment estimates up to that row and from it on.
    pub hurst: [f64; 2],
    /// The number of terms that were cumulated.
    pub terms: usize,
}

fn running_sum(values: impl Iterator<Item = f64>) -> Vec<f64> {
    let sums = values.scan(0.0, |sum, value| {
        *sum += value;
        Some(*sum)
    });
    std::iter::once(0.0).chain(sums).collect()
}

/// The long-run variance times the sample size, with Bartlett weights.
fn long_run_sum(values: &[f64]) -> f64 {
    let bandwidth = (values.len() as f64).cbrt().ceil();
    let term = |lag: usize| 2.0 * (1.0 - lag as f64 / bandwidth) * dot(values, &values[lag..]);
    dot(values, values) + (1..bandwidth as usize).map(term).sum::<f64>()
}

pub fn find_break(levels: &[f64]) -> Result<Break> {
    ensure_memory(16.0 * levels.len() as f64)?;
    Filter::increment(1).apply_all(&Panel::single(levels))?;
    let squares =
        |x: &[f64]| (((x[1] - x[0]).powi(2) + (x[2] - x[1]).powi(2)) / 2.0, (x[2] - x[0]).powi(2));
    let (rows, squares): (Vec<usize>, Vec<(f64, f64)>) =
        (1..).zip(levels.windows(3).map(squares)).filter(|(_, pair)| !pair.0.is_nan()).unzip();
    let terms = rows.len();
    if terms < 30 {
        return Err(Error::data(0, "has too few consecutive observations"));
    }

    // Dividing by a local variance keeps a change of scale from passing for a change of H.
    let reach = (terms as f64).sqrt().ceil() as usize;
    let cumulated = running_sum(squares.iter().map(|pair| pair.0));
    let standardise = |(k, &(short, long)): (usize, &(f64, f64))| {
        let (from, to) = (k.saturating_sub(reach), terms.min(k + reach + 1));
        let local = (cumulated[to] - cumulated[from]) / (to - from) as f64;
        if local > 0.0 {
            (short / local, long / local)
        } else {
            (0.0, 0.0)
        }
    };
    let (short, long): (Vec<f64>, Vec<f64>) = squares.iter().enumerate().map(standardise).unzip();
    let ratio = long.iter().sum::<f64>() / short.iter().sum::<f64>();
    let departures: Vec<f64> = long.iter().zip(&short).map(|(l, s)| l - ratio * s).collect();
    let scale = long_run_sum(&departures).sqrt();
    if !scale.is_normal() {
        return Err(Error::data(0, "is constant or repeats a fixed pattern"));
    }

    let mut by_row = vec![0.0; levels.len()];
    rows.iter().zip(&departures).for_each(|(&row, departure)| by_row[row] = departure / scale);
    let cusum = running_sum(by_row.into_iter()).split_off(1);
    let by_size = |a: &usize, b: &usize| cusum[*a].abs().total_cmp(&cusum[*b].abs());
    let row = rows.into_iter().max_by(by_size).unwrap_or(0);
    Ok(Break { hurst: [hurst(&levels[..=row]), hurst(&levels[row..])], cusum, row, terms })
}
