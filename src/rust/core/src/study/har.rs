//! Direct HAR regressions, one for each horizon, on 1-, 5- and 22-row means.
//!
//! Neighbouring windows share most of their cross-products. These are only ever added up, never
//! subtracted, so a crisis that has left the window leaves no rounding error behind.

use super::rolling::{in_blocks, Outcome};
use crate::forecast::Prediction;
use crate::numerics::ldl::Ldl;
use crate::numerics::simd::add_scaled;
use crate::panel::{observed_mean, Panel};
use crate::runtime::{ensure_memory_per_thread, Watch};
use crate::{Error, Result};
use std::ops::Range;

pub const SPANS: [usize; 3] = [1, 5, 22];
const LONGEST: usize = SPANS[2];
/// Origins that share their cross-products. A range of origins that starts at a multiple of it
/// gets the very numbers that a longer range gives.
pub const BLOCK: usize = 64;
/// A regressor is redundant if the others leave less than this share of its variation.
const COLLINEAR: f64 = 1e-11;

/// Regressions of the first series of a panel on the means of its first few series.
pub struct Har<'a> {
    response: &'a [f64],
    /// Row-major: the three means of each series. A missing cell repeats the last observed one.
    means: Vec<f64>,
    dim: usize,
}

impl<'a> Har<'a> {
    pub fn new(panel: &Panel<'a>) -> Self {
        let (dim, rows) = (panel.dim(), panel.rows());
        let mut means = vec![f64::NAN; rows * dim * SPANS.len()];
        for (series, column) in panel.carried_forward().chunks_exact(rows).enumerate() {
            for row in LONGEST - 1..rows {
                for (k, span) in SPANS.into_iter().enumerate() {
                    let sum: f64 = column[row + 1 - span..=row].iter().sum();
                    means[(row * dim + series) * SPANS.len() + k] = sum / span as f64;
                }
            }
        }
        Self { response: panel.column(0), means, dim }
    }

    /// Forecasts and residual variances by size, then horizon. Size k uses the first k series.
    pub fn roll(
        &self,
        window: usize,
        origins: Range<usize>,
        horizons: &[usize],
        sizes: &[usize],
        watch: &Watch,
    ) -> Result<Vec<Outcome>> {
        ensure_memory_per_thread((BLOCK + 6) as f64 * (self.width() as f64).powi(2))?;
        in_blocks(origins, BLOCK, watch, |block| self.block(window, block, horizons, sizes, watch))
    }

    /// The forecasts from the last row, with all rows as the window and all series as regressors.
    pub fn forecast(&self, horizons: &[usize], watch: &Watch) -> Result<Outcome> {
        let rows = self.response.len();
        Ok(self.block(rows, rows - 1..rows, horizons, &[self.dim], watch)?.remove(0))
    }

    fn block(
        &self,
        window: usize,
        block: Range<usize>,
        horizons: &[usize],
        sizes: &[usize],
        watch: &Watch,
    ) -> Result<Vec<Outcome>> {
        let predictions = vec![Prediction::default(); sizes.len() * horizons.len()];
        let mut outcomes = vec![Outcome { predictions, ..Outcome::default() }; block.len()];
        for (slot, &horizon) in horizons.iter().enumerate() {
            // All windows of a run must have training rows in common.
            let run = BLOCK.min((window + 1).saturating_sub(LONGEST + horizon) / 2).max(1);
            for (outcomes, first) in outcomes.chunks_mut(run).zip(block.clone().step_by(run)) {
                watch.check()?;
                let regression =
                    Regression::new(self, horizon, first + run + LONGEST - 1 - window, first);
                regression.run(
                    first + LONGEST - window,
                    outcomes.len(),
                    sizes,
                    |k, size, value| {
                        outcomes[k].predictions[size * horizons.len() + slot] = value;
                    },
                )?;
            }
        }
        Ok(outcomes)
    }

    /// The intercept, the regressors and the response.
    fn width(&self) -> usize {
        self.dim * SPANS.len() + 2
    }

    fn regressors(&self, row: usize) -> &[f64] {
        &self.means[row * self.dim * SPANS.len()..][..self.dim * SPANS.len()]
    }
}

/// One horizon's regression at a run of consecutive origins.
struct Regression<'a> {
    har: &'a Har<'a>,
    horizon: usize,
    /// The training rows that every window of the run has.
    shared: Range<usize>,
    /// Means over those rows, subtracted to keep the normal equations well conditioned.
    centres: Vec<f64>,
}

impl<'a> Regression<'a> {
    fn new(har: &'a Har<'a>, horizon: usize, first_shared: usize, first_origin: usize) -> Self {
        let shared = first_shared..(first_origin + 1).saturating_sub(horizon).max(first_shared);
        let mut centres = vec![0.0];
        let mean = |k: usize| observed_mean(shared.clone().map(|row| har.regressors(row)[k]));
        centres.extend((0..har.width() - 2).map(mean));
        centres.push(observed_mean(shared.clone().map(|row| har.response[row + horizon])));
        Self { har, horizon, shared, centres }
    }

    fn centred(&self, row: usize, response: f64, out: &mut Vec<f64>) {
        out.clear();
        out.push(1.0);
        out.extend(self.har.regressors(row));
        out.push(response);
        add_scaled(out, -1.0, &self.centres);
    }

    /// Adds a training row, if it is complete, to the upper triangle of `products`.
    fn add_row(&self, row: usize, products: &mut [f64], buffer: &mut Vec<f64>) {
        self.centred(row, self.har.response[row + self.horizon], buffer);
        if !buffer.iter().any(|value| value.is_nan()) {
            for (k, own) in products.chunks_exact_mut(buffer.len()).enumerate() {
                add_scaled(&mut own[k..], buffer[k], &buffer[k..]);
            }
        }
    }

    /// Hands `record` the origin's position in the run, the size's position and the forecast.
    fn run(
        &self,
        first_row: usize,
        count: usize,
        sizes: &[usize],
        mut record: impl FnMut(usize, usize, Prediction),
    ) -> Result<()> {
        let width = self.har.width();
        let mut buffer = Vec::with_capacity(width);
        let (mut earlier, mut later) = (vec![0.0; width * width], vec![0.0; width * width]);
        self.shared.clone().for_each(|row| self.add_row(row, &mut earlier, &mut buffer));
        let mut by_start = earlier.clone();
        for row in (first_row..self.shared.start).rev() {
            self.add_row(row, &mut earlier, &mut buffer);
            by_start.extend(&earlier);
        }
        let mut factor = Ldl::zeros(width);
        for (k, products) in by_start.chunks_exact_mut(width * width).rev().take(count).enumerate()
        {
            if k > 0 {
                self.add_row(self.shared.end + k - 1, &mut later, &mut buffer);
            }
            add_scaled(products, 1.0, &later);
            let origin = self.shared.end + k + self.horizon - 1;
            self.centred(origin, self.centres[width - 1], &mut buffer);
            (self.solve(products, &mut buffer, &mut factor, sizes, |size, value| {
                record(k, size, value)
            }))
            .map_err(|error| error.in_window(origin))?;
        }
        Ok(())
    }

    /// The leading blocks of one factorisation give all the nested regressions.
    fn solve(
        &self,
        products: &mut [f64],
        latest: &mut [f64],
        factor: &mut Ldl,
        sizes: &[usize],
        mut record: impl FnMut(usize, Prediction),
    ) -> Result<()> {
        let (width, rows) = (latest.len(), products[0]);
        if rows < width as f64 {
            return Err(Error::data(0, "has too few observations for the HAR regression"));
        }
        let units: Vec<f64> = (0..width).map(|k| products[k * width + k].sqrt().recip()).collect();
        for (k, own) in products.chunks_exact_mut(width).enumerate() {
            own.iter_mut().zip(&units).skip(k).for_each(|(value, unit)| *value *= unit * units[k]);
            latest[k] *= units[k];
        }
        factor.factor(width, products);
        let inverse_pivots = factor.inverse_pivots();
        let redundant = |&inverse: &f64| !(inverse > 0.0 && inverse < COLLINEAR.recip());
        if let Some(k) = inverse_pivots[1..width - 1].iter().position(redundant) {
            let problem = "is constant, or collinear with other regressors of the HAR model";
            return Err(Error::data(k / SPANS.len(), problem));
        }
        let mut response: Vec<f64> = products[width - 1..].iter().step_by(width).copied().collect();
        factor.forward(width, 1, &mut response);
        factor.forward(width, 1, latest);
        for (slot, size) in sizes.iter().enumerate() {
            let used = 1 + size * SPANS.len();
            let fitted =
                |x: &[f64]| (0..used).map(|k| x[k] * response[k] * inverse_pivots[k]).sum::<f64>();
            let unit = units[width - 1];
            let mean = self.centres[width - 1] + fitted(latest) / unit;
            let variance = (1.0 - fitted(&response)) / (unit * unit * (rows - used as f64));
            if !(mean.is_finite() && variance.is_finite()) {
                return Err(Error::data(0, "is constant over the training rows of the HAR model"));
            }
            record(slot, Prediction { mean, variance });
        }
        Ok(())
    }
}

/// VHARF: the first series on its own means and those of the average of all the others.
pub fn roll_with_common_mean(
    panel: &Panel,
    window: usize,
    origins: Range<usize>,
    horizons: &[usize],
    watch: &Watch,
) -> Result<Vec<Outcome>> {
    let rows = panel.rows();
    let mut values = panel.column(0).to_vec();
    values.resize(2 * rows, 0.0);
    for other in panel.carried_forward().chunks_exact(rows).skip(1) {
        add_scaled(&mut values[rows..], 1.0 / (panel.dim() - 1) as f64, other);
    }
    Har::new(&Panel::new(&values, rows)).roll(window, origins, horizons, &[2], watch)
}
