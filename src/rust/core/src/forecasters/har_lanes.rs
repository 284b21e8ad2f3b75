//! Log-HAR of one series at eight horizons at once, as a member of an average.
//!
//! Logs are of moderate size, so plain sums lose nothing that matters. They restart at fixed rows, so
//! a window's result does not depend on the windows before it.

use super::har::Means;
use super::regression::COLLINEAR;
use crate::forecast::Prediction;
use crate::numerics::simd::{add, multiply, splat, with_lanes, Lanes, Tile, WIDTH};
use std::array::from_fn;

pub const RESTART: usize = 128;
/// A constant, three means and the response.
const TERMS: usize = 5;

/// The upper triangle of the terms' cross-products.
#[derive(Clone, Copy, Default)]
struct Products([Tile; TERMS * (TERMS + 1) / 2]);

/// A series, its trailing means, and the horizon of each lane.
pub struct Sample<'a> {
    pub series: &'a [f64],
    pub means: &'a Means,
    pub horizons: [usize; WIDTH],
}

impl Sample<'_> {
    /// Adds, in each lane, the row that `origin` gives for its horizon, if that row is complete.
    #[inline(always)]
    fn add(
        &self,
        lanes: impl Lanes,
        sums: &mut Products,
        level: f64,
        origin: impl Fn(usize) -> Option<usize>,
    ) {
        let mut terms = [splat(0.0); TERMS];
        for (lane, &horizon) in self.horizons.iter().enumerate() {
            let Some(row) = origin(horizon) else { continue };
            let (means, response) = (self.means.at(row), self.series[row + horizon]);
            if !(means[2] + response).is_nan() {
                let own =
                    [1.0, means[0] - level, means[1] - level, means[2] - level, response - level];
                (0..TERMS).for_each(|k| terms[k][lane] = own[k]);
            }
        }
        let mut at = 0;
        for i in 0..TERMS {
            for j in i..TERMS {
                sums.0[at] = lanes.mul_add(terms[i], terms[j], sums.0[at]);
                at += 1;
            }
        }
    }
}

#[derive(Default)]
pub struct HarLanes {
    /// The restart at or before the first training row, and the level there.
    anchor: Option<(usize, f64)>,
    /// The rows from the anchor on, up to this outcome.
    added: (usize, Products),
    /// The rows from the anchor up to this one, which have left the window.
    removed: (usize, Products),
}

impl HarLanes {
    /// The forecasts from the last row, and their numbers of training rows, which start at `first`.
    /// A regressor that is missing or redundant makes them NaN.
    pub fn forecasts(&mut self, sample: &Sample, first: usize) -> [(Prediction, f64); WIDTH] {
        let (start, rows) = (first / RESTART * RESTART, sample.series.len());
        let level = sample.series[start..].iter().copied().find(|x| !x.is_nan()).unwrap_or(0.0);
        if self.anchor != Some((start, level)) || self.removed.0 > first {
            let empty = (start, Products::default());
            *self = Self { anchor: Some((start, level)), added: empty, removed: empty };
        }
        let mut removed = self.removed.1;
        with_lanes!(lanes => {
            for outcome in self.added.0..rows {
                sample.add(lanes, &mut self.added.1, level, |h| outcome.checked_sub(h).filter(|&row| row >= start));
            }
            for row in self.removed.0..first {
                sample.add(lanes, &mut removed, level, |h| (row + h < rows).then_some(row));
            }
        });
        self.added.0 = rows;
        if sample.horizons.iter().all(|horizon| first + horizon <= rows) {
            self.removed = (first, removed);
        }
        let sums =
            Products(from_fn(|k| from_fn(|lane| self.added.1 .0[k][lane] - removed.0[k][lane])));
        let now = sample.means.at(rows - 1);
        with_lanes!(_lanes => solve(&sums, [1.0, now[0] - level, now[1] - level, now[2] - level], level))
    }
}

/// Eliminates one term after another from the products, and from the regressors `now`.
#[inline(always)]
fn solve(sums: &Products, now: [f64; TERMS - 1], level: f64) -> [(Prediction, f64); WIDTH] {
    let mut matrix = [[splat(0.0); TERMS + 1]; TERMS];
    let mut entries = sums.0.iter();
    for i in 0..TERMS {
        matrix[i][i..TERMS].iter_mut().zip(&mut entries).for_each(|(cell, sum)| *cell = *sum);
        matrix[i][TERMS] = splat(now.get(i).copied().unwrap_or(0.0));
    }
    let sizes: [Tile; TERMS] = from_fn(|k| matrix[k][k]);
    for k in 0..TERMS - 1 {
        let pivots = matrix[k][k];
        let inverse: Tile = from_fn(|lane| {
            if pivots[lane] > COLLINEAR * sizes[k][lane] {
                -1.0 / pivots[lane]
            } else {
                f64::NAN
            }
        });
        for i in k + 1..TERMS {
            let factor = multiply(matrix[k][i], inverse);
            for j in i..=TERMS {
                matrix[i][j] = add(matrix[i][j], multiply(factor, matrix[k][j]));
            }
        }
    }
    let (counts, last) = (sizes[0], &matrix[TERMS - 1]);
    from_fn(|lane| {
        let variance = last[TERMS - 1][lane].max(0.0) / (counts[lane] - (TERMS - 1) as f64);
        (Prediction { mean: level - last[TERMS][lane], variance }, counts[lane])
    })
}
