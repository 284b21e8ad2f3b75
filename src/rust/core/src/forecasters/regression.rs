//! Least squares on a window that slides or grows, at a cost per row that does not depend on it.
//!
//! Moments are only ever added up, never subtracted, so a crisis that has left the window leaves
//! no rounding error behind. They are grouped in fixed blocks of rows, so a window's result does
//! not depend on the windows before it.

use crate::forecast::Prediction;
use crate::numerics::ldl::Ldl;
use crate::numerics::simd::{add_scaled, dot, with_lanes};
use std::collections::VecDeque;
use std::ops::Range;

const BLOCK: usize = 32;
/// The width of a plain HAR regression, for which the loops are unrolled.
const PLAIN_WIDTH: usize = 4;
/// A regressor is redundant if the others leave less than this share of its variation.
pub const COLLINEAR: f64 = 1e-11;

/// The count, the means and the upper triangle of the centred cross-products of some rows.
fn moments_len(width: usize) -> usize {
    1 + width + width * (width + 1) / 2
}

/// Adds rows with the given count and means, but not yet their own cross-products (Chan et al.).
#[inline(always)]
fn add_means(width: usize, moments: &mut [f64], count: f64, means: &[f64]) {
    let (total, rest) = moments.split_at_mut(1);
    let ((own, mut products), means) = (rest.split_at_mut(width), &means[..width]);
    let share = count / (total[0] + count);
    for k in 0..width {
        let (row, rest) = products.split_at_mut(width - k);
        let factor = total[0] * share * (means[k] - own[k]);
        for ((product, mean), own) in row.iter_mut().zip(&means[k..]).zip(&own[k..]) {
            *product += factor * (mean - own);
        }
        own[k] += share * (means[k] - own[k]);
        products = rest;
    }
    total[0] += count;
}

#[inline(always)]
fn add_row(width: usize, moments: &mut [f64], row: &[f64]) {
    if !row[..width].iter().fold(false, |any, value| any | value.is_nan()) {
        add_means(width, moments, 1.0, row);
    }
}

#[inline(always)]
fn merge(width: usize, moments: &mut [f64], other: &[f64]) {
    if other[0] > 0.0 {
        add_means(width, moments, other[0], &other[1..]);
        add_scaled(&mut moments[1 + width..moments_len(width)], 1.0, &other[1 + width..]);
    }
}

/// The moments of a range of rows that moves forwards.
#[derive(Default)]
pub struct Sliding {
    rows: Range<usize>,
    /// From each row of the first block to its end, last row first.
    heads: Vec<f64>,
    blocks: VecDeque<Vec<f64>>,
    /// Of all `blocks`.
    middle: Vec<f64>,
    /// Of the rows after them.
    tail: Vec<f64>,
}

impl Sliding {
    /// An upper bound on the doubles held for a window of `rows`.
    pub fn memory(width: usize, rows: usize) -> f64 {
        (BLOCK + rows / BLOCK + 8) as f64 * moments_len(width) as f64
    }

    /// Sets up `fit` for `rows`. `write` gives a row's regressors and, last, its response; a row
    /// with a NaN is left out.
    pub fn load(
        &mut self,
        rows: Range<usize>,
        fit: &mut Fit,
        write: &mut dyn FnMut(usize, &mut [f64]),
    ) {
        match fit.row.len() {
            PLAIN_WIDTH => self.advance(PLAIN_WIDTH, &rows, fit, write),
            width => with_lanes!(_lanes => self.advance(width, &rows, fit, write)),
        }
    }

    #[inline(always)]
    fn advance(
        &mut self,
        width: usize,
        rows: &Range<usize>,
        fit: &mut Fit,
        write: &mut dyn FnMut(usize, &mut [f64]),
    ) {
        let (len, buffer) = (moments_len(width), &mut fit.row[..width]);
        let anchor = rows.start.next_multiple_of(BLOCK);
        if anchor > rows.end {
            fit.moments.fill(0.0);
            for row in rows.clone() {
                write(row, buffer);
                add_row(width, &mut fit.moments, buffer);
            }
            return;
        }
        let follows = self.tail.len() == len
            && self.rows.start <= rows.start
            && (anchor..=rows.end).contains(&self.rows.end);
        let passed = (anchor - self.rows.start.next_multiple_of(BLOCK).min(anchor)) / BLOCK;
        if follows {
            self.blocks.drain(..passed);
        } else {
            *self = Self { rows: anchor..anchor, tail: vec![0.0; len], ..Self::default() };
        }
        if passed > 0 || !follows {
            self.middle = vec![0.0; len];
            for block in &self.blocks {
                merge(width, &mut self.middle, block);
            }
            self.heads.clear();
            self.heads.resize(len, 0.0);
            for (k, row) in (rows.start..anchor).rev().enumerate() {
                self.heads.extend_from_within(k * len..);
                write(row, buffer);
                add_row(width, &mut self.heads[(k + 1) * len..], buffer);
            }
        }
        for row in self.rows.end..rows.end {
            write(row, buffer);
            add_row(width, &mut self.tail, buffer);
            if (row + 1) % BLOCK == 0 {
                merge(width, &mut self.middle, &self.tail);
                self.blocks.push_back(std::mem::replace(&mut self.tail, vec![0.0; len]));
            }
        }
        self.rows = rows.clone();
        fit.moments[..len].copy_from_slice(&self.middle[..len]);
        merge(width, &mut fit.moments, &self.heads[(anchor - rows.start) * len..]);
        merge(width, &mut fit.moments, &self.tail);
    }
}

/// A regression with an intercept. One factorisation gives those on all leading regressors.
pub struct Fit {
    moments: Vec<f64>,
    /// The regressors to predict from, and a spare cell.
    pub row: Vec<f64>,
    units: Vec<f64>,
    correlations: Vec<f64>,
    /// With the response, after the earlier regressors are taken out.
    links: Vec<f64>,
    factor: Ldl,
}

impl Default for Fit {
    fn default() -> Self {
        Self::new(1)
    }
}

impl Fit {
    /// `width` counts the regressors and the response.
    pub fn new(width: usize) -> Self {
        let zeros = |len: usize| vec![0.0; len];
        Self {
            moments: zeros(moments_len(width)),
            row: zeros(width),
            units: zeros(width),
            correlations: zeros(width * width),
            links: zeros(width),
            factor: Ldl::zeros(width),
        }
    }

    /// Adds a row of regressors and, last, its response, unless it has a NaN.
    pub fn push(&mut self, row: &[f64]) {
        with_lanes!(_lanes => add_row(row.len(), &mut self.moments, row));
    }

    /// After [`Self::solve`]: the intercept and the slopes, which are 0 for redundant regressors.
    pub fn coefficients(&self) -> (f64, Vec<f64>) {
        let width = self.row.len();
        let mut slopes: Vec<f64> = (0..width).map(|k| f64::from(k == width - 1)).collect();
        self.factor.solve(width, 1, &mut slopes);
        let unit = -slopes[width - 1] * self.units[width - 1];
        let slopes: Vec<f64> = (0..width - 1).map(|k| slopes[k] * self.units[k] / unit).collect();
        (self.moments[width] - dot(&slopes, &self.moments[1..]), slopes)
    }

    /// The number of rows that were loaded.
    pub fn count(&self) -> usize {
        self.moments[0] as usize
    }

    /// Solves for the loaded rows and the regressors in [`Self::row`].
    pub fn solve(&mut self) {
        match self.row.len() {
            PLAIN_WIDTH => self.solve_at(PLAIN_WIDTH),
            width => with_lanes!(_lanes => self.solve_at(width)),
        }
    }

    #[inline(always)]
    fn solve_at(&mut self, width: usize) {
        let (means, mut products) = self.moments[1..].split_at(width);
        let (units, all) = (&mut self.units[..width], &mut self.correlations[..width * width]);
        for k in 0..width {
            all[k * width + k..][..width - k].copy_from_slice(&products[..width - k]);
            units[k] = if products[0] > 0.0 { products[0].sqrt().recip() } else { 0.0 };
            products = &products[width - k..];
        }
        for k in 0..width {
            (k..width).for_each(|j| all[k * width + j] *= units[k] * units[j]);
            self.row[k] = (self.row[k] - means[k]) * units[k];
            self.links[k] = all[k * width + width - 1];
        }
        self.factor.factor_above(width, all, COLLINEAR);
        self.factor.forward(width, 1, &mut self.links);
        self.factor.forward(width, 1, &mut self.row);
    }

    /// The first regressor that is constant or a linear function of earlier ones.
    pub fn redundant(&self) -> Option<usize> {
        self.factor.inverse_pivots()[..self.row.len() - 1]
            .iter()
            .position(|&inverse| inverse == 0.0)
    }

    /// The forecast and residual variance from the first `used` regressors, less redundant ones.
    /// They are not finite if the response is constant.
    pub fn predict(&self, used: usize) -> Prediction {
        let (width, inverses) = (self.row.len(), &self.factor.inverse_pivots()[..used]);
        let fitted = |x: &[f64]| (0..used).map(|k| x[k] * self.links[k] * inverses[k]).sum::<f64>();
        let (unit, rank) = (self.units[width - 1], inverses.iter().filter(|&&x| x > 0.0).count());
        let freedom = self.moments[0] - (rank + 1) as f64;
        Prediction {
            mean: self.moments[width] + fitted(&self.row) / unit,
            variance: (1.0 - fitted(&self.links)).max(0.0) / (unit * unit * freedom),
        }
    }
}
