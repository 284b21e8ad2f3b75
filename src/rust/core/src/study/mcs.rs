//! The model confidence set of Hansen, Lunde and Nason (2011), with a circular block bootstrap.

use crate::numerics::simd::{add, splat, Tile, WIDTH};
use crate::panel::{observed_mean, Panel};
use crate::runtime::{ensure_memory, random_stream, Watch};
use crate::Result;
use rand::Rng;
use rayon::prelude::*;

#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Statistic {
    /// The largest studentised loss relative to the average of the set.
    Max,
    /// The largest studentised difference between two models.
    Range,
}

/// Columns that differ by less than this share of their size differ by rounding only.
const SAME_LOSS: f64 = 1e-10;

/// Bootstrap mean losses minus the sample's, by model, then draw.
fn bootstrap(
    columns: &[&[f64]],
    means: &[f64],
    block: usize,
    draws: usize,
    seed: u64,
    watch: &Watch,
) -> Result<Vec<Vec<f64>>> {
    let (rows, tiles) = (columns[0].len(), columns.len().div_ceil(WIDTH));
    let block_sums = |len: usize| {
        let mut sums = vec![splat(0.0); rows * tiles];
        for (model, (column, mean)) in columns.iter().zip(means).enumerate() {
            let mut sum: f64 = column[..len].iter().map(|loss| loss - mean).sum();
            let entering = column[len..].iter().chain(column.iter());
            for (start, (left, entered)) in column.iter().zip(entering).enumerate() {
                sums[model / WIDTH * rows + start][model % WIDTH] = sum;
                sum += entered - left;
            }
        }
        sums
    };
    let (whole, partial) = (block_sums(block), block_sums(rows % block));
    let mut totals: Vec<Tile> = vec![splat(0.0); draws * tiles];
    totals.par_chunks_mut(tiles).enumerate().try_for_each(|(draw, totals)| {
        // Every tile of models replays the draw's stream, so all see the same blocks.
        for (tile, total) in totals.iter_mut().enumerate() {
            let mut rng = random_stream(seed, draw);
            let mut start = || tile * rows + rng.random_range(0..rows as u32) as usize;
            let first = partial[start()];
            *total = (0..rows / block).fold(first, |sum, _| add(sum, whole[start()]));
        }
        watch.check()
    })?;
    let of_model = |model: usize| {
        let own = totals[model / WIDTH..].iter().step_by(tiles);
        own.map(|total| total[model % WIDTH] / rows as f64).collect()
    };
    Ok((0..columns.len()).map(of_model).collect())
}

/// Studentises the difference of two sets of draws into the running maxima. Returns the
/// statistic for the observed `difference`.
fn studentise(difference: f64, first: &[f64], second: &[f64], maxima: &mut [f64]) -> f64 {
    let gaps = || first.iter().zip(second).map(|(a, b)| a - b);
    let deviation = (gaps().map(|gap| gap * gap).sum::<f64>() / first.len() as f64).sqrt();
    if deviation == 0.0 {
        return if difference > 0.0 { f64::INFINITY } else { 0.0 };
    }
    maxima
        .iter_mut()
        .zip(gaps())
        .for_each(|(largest, gap)| *largest = largest.max(gap / deviation));
    difference / deviation
}

/// The position in `alive` of the model to drop, and the p-value of equal ability.
fn worst_of(
    alive: &[usize],
    means: &[f64],
    errors: &[Vec<f64>],
    statistic: Statistic,
) -> (usize, f64) {
    let draws = errors[0].len();
    let mut maxima = vec![0.0; draws];
    let observed: Vec<f64> = match statistic {
        Statistic::Max => {
            let mean = observed_mean(alive.iter().map(|&model| means[model]));
            let average: Vec<f64> = (0..draws)
                .map(|draw| observed_mean(alive.iter().map(|&m| errors[m][draw])))
                .collect();
            let of_model =
                |&m: &usize| studentise(means[m] - mean, &errors[m], &average, &mut maxima);
            alive.iter().map(of_model).collect()
        }
        Statistic::Range => {
            let of_model = |&i: &usize| {
                let against = |&j: &usize| {
                    studentise(means[i] - means[j], &errors[i], &errors[j], &mut maxima)
                };
                alive.iter().map(against).fold(0.0, f64::max)
            };
            alive.iter().map(of_model).collect()
        }
    };
    let worst = (0..alive.len()).max_by(|&a, &b| observed[a].total_cmp(&observed[b])).unwrap_or(0);
    let exceeding = maxima.iter().filter(|&&largest| largest >= observed[worst]).count();
    (worst, exceeding as f64 / draws as f64)
}

/// A p-value for each column of `losses`. Identical columns count once and share theirs.
pub fn p_values(
    losses: &Panel,
    statistic: Statistic,
    block: usize,
    draws: usize,
    seed: u64,
    watch: &Watch,
) -> Result<Vec<f64>> {
    ensure_memory(3.0 * (losses.dim() + WIDTH) as f64 * (losses.rows() + draws) as f64)?;
    let mut distinct: Vec<&[f64]> = vec![];
    let mut classes = vec![];
    for column in losses.columns() {
        let size = observed_mean(column.iter().map(|loss| loss.abs()));
        let close = |(a, b): (&f64, &f64)| (a - b).abs() <= SAME_LOSS * size.max(a.abs());
        let twin = distinct.iter().position(|other| other.iter().zip(column).all(close));
        classes.push(twin.unwrap_or(distinct.len()));
        distinct.extend(twin.is_none().then_some(column));
    }
    let means: Vec<f64> =
        distinct.iter().map(|column| observed_mean(column.iter().copied())).collect();
    let errors = bootstrap(&distinct, &means, block, draws, seed, watch)?;
    let mut p_values = vec![1.0; distinct.len()];
    let mut alive: Vec<usize> = (0..distinct.len()).collect();
    let mut largest: f64 = 0.0;
    while alive.len() > 1 {
        watch.check()?;
        let (worst, p_value) = worst_of(&alive, &means, &errors, statistic);
        largest = largest.max(p_value);
        p_values[alive.remove(worst)] = largest;
    }
    Ok(classes.into_iter().map(|class| p_values[class]).collect())
}
