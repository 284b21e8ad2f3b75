//! Correlations from standardised returns: a short and a long exponential mean of their products, each
//! shrunk towards one factor by the number of series for each of its rows.
//!
//! A missing return is what the other series suggest, plus noise of its own. So the means stay positive
//! semi-definite, and a late listing has its present link to the others for the time before it.

use super::{normalised, Correlations, Matrix, Observed};
use crate::numerics::running::{Line, Mean};
use crate::panel::observed_mean;
use nalgebra::DVector;

/// The memory in rows and the share of each mean.
const PARTS: [(f64, f64); 2] = [(60.0, 0.4), (1000.0, 0.6)];
/// Rows are added to the products this many at a time, unless a forecast needs them.
const BATCH: usize = 128;

/// The fading sums of the rows before a series' first.
#[derive(Clone)]
struct Before {
    rows: usize,
    /// Of the market's return times each series'.
    links: DVector<f64>,
    /// Of its square, and of 1.
    square: f64,
    weight: f64,
}

struct Products {
    fade: f64,
    sums: Matrix,
    waiting: Vec<f64>,
    /// The variance of the noise in the returns that were filled in.
    noise: DVector<f64>,
    so_far: Before,
    listings: Vec<Option<Before>>,
}

impl Products {
    fn new(dim: usize, memory: f64) -> Self {
        let so_far = Before { rows: 0, links: DVector::zeros(dim), square: 0.0, weight: 0.0 };
        Self {
            fade: 1.0 - memory.recip(),
            sums: Matrix::zeros(dim, dim),
            waiting: vec![],
            noise: DVector::zeros(dim),
            so_far,
            listings: vec![None; dim],
        }
    }

    fn push(&mut self, scores: &[f64], market: f64, fits: &[(f64, f64)]) {
        for (k, score) in scores.iter().enumerate() {
            if !score.is_nan() && self.listings[k].is_none() {
                self.listings[k] = Some(self.so_far.clone());
            }
        }
        for (k, (&score, fit)) in scores.iter().zip(fits).enumerate() {
            let is_filled = f64::from(score.is_nan() && self.listings[k].is_some());
            let value = if score.is_nan() { is_filled * fit.0 * market } else { score };
            self.waiting.push(value);
            self.noise[k] = self.fade * self.noise[k] + is_filled * fit.1;
            self.so_far.links[k] = self.fade * self.so_far.links[k] + value * market;
        }
        let Before { rows, square, weight, .. } = &mut self.so_far;
        (*rows, *square, *weight) =
            (*rows + 1, self.fade * *square + market * market, self.fade * *weight + 1.0);
        if self.waiting.len() == BATCH * scores.len() {
            self.add_waiting();
        }
    }

    fn add_waiting(&mut self) {
        let (dim, count) = (self.noise.len(), self.waiting.len() / self.noise.len());
        let mut rows = Matrix::from_vec(dim, count, std::mem::take(&mut self.waiting));
        for (k, mut row) in rows.column_iter_mut().enumerate() {
            row *= self.fade.powi((count - 1 - k) as i32).sqrt();
        }
        if count > 0 {
            self.sums.gemm(1.0, &rows, &rows.transpose(), self.fade.powi(count as i32));
        }
    }

    fn correlations(&mut self, listed: &[usize], fits: &[(f64, f64)]) -> Matrix {
        self.add_waiting();
        let faded = |own: &Before| self.fade.powi((self.so_far.rows - own.rows) as i32);
        let before: Vec<(&Before, f64)> =
            listed.iter().flat_map(|&k| &self.listings[k]).map(|own| (own, faded(own))).collect();
        let entry = |a: usize, b: usize| {
            let (i, j) = (listed[a], listed[b]);
            let (first, fade) = before[if before[a].0.rows < before[b].0.rows { a } else { b }];
            let own = if a == b { self.noise[i] + fits[i].1 * first.weight * fade } else { 0.0 };
            let linked = |late: usize, other: usize| {
                fits[listed[late]].0 * before[late].0.links[other] * before[late].1
            };
            self.sums[(i, j)]
                + linked(a, j)
                + linked(b, i)
                + fits[i].0 * fits[j].0 * first.square * fade
                + own
        };
        let mut sums =
            Matrix::from_fn(
                listed.len(),
                listed.len(),
                |a, b| if a <= b { entry(a, b) } else { 0.0 },
            );
        // A series whose returns have all been zero is unrelated.
        sums.set_diagonal(&sums.diagonal().add_scalar(1e-9));
        normalised(&sums)
    }
}

/// One series' returns in units of its recent volatility, whatever the model that is forecast with.
#[derive(Clone, Default)]
struct Standardiser {
    volatility: Mean,
    size: Mean,
}

impl Standardiser {
    fn push(&mut self, value: f64, volatility: f64) -> f64 {
        let scaled = value / self.volatility.value;
        if !volatility.is_nan() {
            self.volatility.push(volatility, 4.0);
        }
        let score =
            if scaled.is_finite() { self.size.standardise(scaled, 250.0) } else { f64::NAN };
        if self.size.count > 5.0 {
            score
        } else {
            f64::NAN
        }
    }
}

pub struct FromReturns {
    standardisers: Vec<Standardiser>,
    links: Vec<Line>,
    parts: [Products; 2],
}

impl FromReturns {
    pub fn new(dim: usize) -> Self {
        Self {
            standardisers: vec![Standardiser::default(); dim],
            links: vec![Line::default(); dim],
            parts: PARTS.map(|part| Products::new(dim, part.0)),
        }
    }

    fn fits(&self) -> Vec<(f64, f64)> {
        self.links.iter().map(Line::fit).collect()
    }
}

/// The correlations that the equally weighted portfolio explains, with a unit diagonal.
fn one_factor(correlations: &Matrix) -> Matrix {
    let sums = correlations.column_sum();
    let loadings = (&sums / sums.sum().max(1.0).sqrt()).map(|x| x.clamp(-0.995, 0.995));
    let mut explained = &loadings * loadings.transpose();
    explained.fill_diagonal(1.0);
    explained
}

impl Correlations for FromReturns {
    fn push(&mut self, observed: &Observed, row: usize) {
        let each = self
            .standardisers
            .iter_mut()
            .zip(observed.returns(row))
            .zip(observed.volatilities.columns());
        let scores: Vec<f64> =
            each.map(|((own, value), column)| own.push(value, column[row])).collect();
        let market = observed_mean(scores.iter().copied());
        if !market.is_nan() {
            Line::push_against_others(&mut self.links, &scores);
            let fits = self.fits();
            self.parts.iter_mut().for_each(|part| part.push(&scores, market, &fits));
        }
    }

    fn forecast(&mut self, series: &[usize], _: usize) -> Matrix {
        let (fits, all) = (self.fits(), self.links.len());
        let listed: Vec<usize> =
            (0..all).filter(|&k| self.parts[0].listings[k].is_some()).collect();
        let mut sum = Matrix::zeros(listed.len(), listed.len());
        for (part, (_, share)) in self.parts.iter_mut().zip(PARTS) {
            let own = part.correlations(&listed, &fits);
            let shrinkage = listed.len() as f64 / (listed.len() as f64 + 2.0 * part.so_far.weight);
            sum += one_factor(&own) * (share * shrinkage) + own * (share * (1.0 - shrinkage));
        }
        let places: Vec<Option<usize>> =
            series.iter().map(|k| listed.binary_search(k).ok()).collect();
        let entry = |a: usize, b: usize| {
            places[a].zip(places[b]).filter(|_| a != b).map_or(f64::from(a == b), |at| sum[at])
        };
        Matrix::from_fn(series.len(), series.len(), entry)
    }
}
