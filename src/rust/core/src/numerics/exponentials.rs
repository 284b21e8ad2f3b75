//! Covariance sequences as short sums of geometric sequences.
//!
//! A fractional covariance is, from lag 1 on, a continuous mixture of sequences `pole^(lag - 1)`.
//! Over a finite range of lags those sequences span, to rounding error, a space whose dimension
//! grows only with the logarithm of the range. Gaussian elimination with complete pivoting picks
//! poles that span it, and as many lags at which to interpolate.

use super::simd::{add, add_scaled, multiply, splat, tiles, total, with_lanes, WIDTH};
use super::Covariance;

/// Elimination stops when what is left of the kernel, whose entries are at most 1, is this small.
const RANK_TOLERANCE: f64 = 2e-14;
/// Pivots below this are rounding noise.
const NOISE_FLOOR: f64 = 1e-15;

/// Poles and interpolation lags for all lags up to a limit.
#[derive(Debug, Clone)]
pub struct ExponentialBasis {
    /// Padded with zeros to whole tiles.
    poles: Vec<f64>,
    lags: Vec<usize>,
    pole_scales: Vec<f64>,
    /// LU factors of the scaled kernel at the chosen lags and poles, row-major.
    factors: Vec<f64>,
}

fn candidate_lags(max_lag: usize) -> Vec<usize> {
    let mut lags = vec![];
    let mut lag = 1;
    while lag < max_lag {
        lags.push(lag);
        // Interpolation needs points that crowd towards both ends of the range.
        lag += (lag / 16).min((max_lag - lag) / 4).max(max_lag.min(lag) / 512).max(1);
    }
    lags.push(max_lag);
    lags
}

fn candidate_poles(max_lag: usize) -> Vec<f64> {
    let slowest = 0.02 / max_lag as f64;
    let rates = std::iter::successors(Some(20.0_f64), |rate| Some(rate * 0.9));
    rates.take_while(|&rate| rate > slowest).map(|rate| (-rate).exp()).chain([0.0, 1.0]).collect()
}

impl ExponentialBasis {
    pub fn new(max_lag: usize) -> Self {
        let max_lag = max_lag.max(1);
        let (lags, poles) = (candidate_lags(max_lag), candidate_poles(max_lag));
        // With rows scaled by the lag, errors fall like 1 / lag and stay small in sum.
        let scales: Vec<f64> = poles.iter().map(|pole| 1.0 - pole + 1.0 / max_lag as f64).collect();
        let kernel_row = |&lag: &usize| -> Vec<f64> {
            let entry = |(pole, scale): (&f64, &f64)| pole.powf(lag as f64 - 1.0) * scale;
            poles.iter().zip(&scales).map(|column| lag as f64 * entry(column)).collect()
        };
        let (rows, columns, factors) = eliminate(lags.iter().map(kernel_row).collect());
        let mut chosen: Vec<f64> = columns.iter().map(|&column| poles[column]).collect();
        chosen.resize(columns.len().next_multiple_of(WIDTH), 0.0);
        Self {
            poles: chosen,
            lags: rows.iter().map(|&row| lags[row]).collect(),
            pole_scales: columns.iter().map(|&column| scales[column]).collect(),
            factors,
        }
    }

    pub fn poles(&self) -> &[f64] {
        &self.poles
    }

    /// Weights with `sequence(lag) = sum(weight * pole^(lag - 1))` for lags from 1 to the limit.
    pub fn weights(&self, sequence: impl Fn(usize) -> f64) -> Vec<f64> {
        let rank = self.lags.len();
        let mut weights: Vec<f64> =
            self.lags.iter().map(|&lag| lag as f64 * sequence(lag)).collect();
        let inner = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(x, y)| x * y).sum::<f64>();
        for (k, row) in self.factors.chunks_exact(rank).enumerate() {
            weights[k] -= inner(&row[..k], &weights);
        }
        for (k, row) in self.factors.chunks_exact(rank).enumerate().rev() {
            weights[k] = (weights[k] - inner(&row[k + 1..], &weights[k + 1..])) / row[k];
        }
        weights.iter_mut().zip(&self.pole_scales).for_each(|(weight, scale)| *weight *= scale);
        weights.resize(self.poles.len(), 0.0);
        weights
    }

    /// `sequence` at lags `0..count`, from a few evaluations of it.
    pub fn tabulate(&self, sequence: impl Fn(usize) -> f64, count: usize) -> Vec<f64> {
        let (mut terms, poles) = (tiles(&self.weights(&sequence)), tiles(&self.poles));
        let mut values = vec![sequence(0); count];
        with_lanes!(_lanes => for chunk in values[1..].chunks_mut(32) {
            for value in chunk {
                let mut sum = splat(0.0);
                for (term, pole) in terms.iter_mut().zip(&poles) {
                    sum = add(sum, *term);
                    *term = multiply(*term, *pole);
                }
                *value = total(sum);
            }
            // Subnormal numbers are slow.
            terms.iter_mut().flatten().filter(|term| term.abs() < 1e-60).for_each(|t| *t = 0.0);
        });
        values
    }
}

/// Pivot rows, pivot columns and LU factors of a truncated elimination with complete pivoting.
fn eliminate(mut matrix: Vec<Vec<f64>>) -> (Vec<usize>, Vec<usize>, Vec<f64>) {
    let largest = |row: &[f64]| row.iter().fold(0.0_f64, |size, value| size.max(value.abs()));
    let mut multipliers: Vec<Vec<f64>> = vec![vec![]; matrix.len()];
    let mut free: Vec<usize> = (0..matrix.len()).collect();
    let (mut rows, mut columns) = (vec![], vec![]);
    while let Some((position, size)) = (free.iter().map(|&row| largest(&matrix[row])).enumerate())
        .max_by(|a, b| a.1.total_cmp(&b.1))
    {
        // A tile that has been started is filled, since its lanes cost nothing.
        if size < if rows.len() % WIDTH == 0 { RANK_TOLERANCE } else { NOISE_FLOOR } {
            break;
        }
        let row = free.swap_remove(position);
        let pivot_row = matrix[row].clone();
        let column = pivot_row.iter().position(|value| value.abs() == size).unwrap_or(0);
        for &other in &free {
            let multiplier = matrix[other][column] / pivot_row[column];
            add_scaled(&mut matrix[other], -multiplier, &pivot_row);
            matrix[other][column] = 0.0;
            multipliers[other].push(multiplier);
        }
        rows.push(row);
        columns.push(column);
    }
    let mut factors = vec![];
    for (k, &row) in rows.iter().enumerate() {
        factors.extend(&multipliers[row]);
        factors.extend(columns[k..].iter().map(|&column| matrix[row][column]));
    }
    (rows, columns, factors)
}

/// A covariance in an [`ExponentialBasis`]: what the solvers work on.
#[derive(Debug, Clone)]
pub struct Mixture {
    pub dim: usize,
    pub poles: Vec<f64>,
    /// The covariance matrix at lag 0.
    pub variance: Vec<f64>,
    weights: Vec<Vec<f64>>,
}

impl Mixture {
    pub fn new(covariance: &impl Covariance, basis: &ExponentialBasis) -> Self {
        let dim = covariance.dim();
        let reversible = covariance.is_reversible();
        let mut variance = vec![0.0; dim * dim];
        let mut weights: Vec<Vec<f64>> = Vec::with_capacity(dim * dim);
        for past in 0..dim {
            for future in 0..dim {
                let sequence = covariance.pair(past, future);
                let mirror = future * dim + past;
                let mirrored = future < past;
                variance[past * dim + future] =
                    if mirrored { variance[mirror] } else { sequence(0) };
                weights.push(match mirrored && reversible {
                    true => weights[mirror].clone(),
                    false => basis.weights(sequence),
                });
            }
        }
        Self { dim, poles: basis.poles().to_vec(), variance, weights }
    }

    pub fn weights(&self, past: usize, future: usize) -> &[f64] {
        &self.weights[past * self.dim + future]
    }
}
