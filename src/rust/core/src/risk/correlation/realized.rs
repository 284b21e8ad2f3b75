//! Correlations from realized ones: their running mean, plus a pooled regression on fractional means
//! of their departures from it.
//!
//! A fractional mean weights the past by a power of the lag, as the forecast of a rough process does.
//! Each enters three times: for the pair itself, along the running mean, which is what all pairs share,
//! and spread over the pairs of related series, which averages its noise away.

use super::{
    definite, held_to, normalised, or_zero, select, Correlations, Fading, Matrix, Observed,
};
use nalgebra::DVector;

/// A power of the lag is a sum of exponential means, each weighted by a power of its memory.
const MEMORIES: [f64; 7] = [1.0, 3.0, 10.0, 30.0, 100.0, 300.0, 1000.0];
const POWERS: [f64; 4] = [-1.0, -0.4, 0.0, 0.4];
const TERMS: usize = 3 * POWERS.len();

#[derive(Clone)]
pub struct FromRealized {
    running: Fading,
    recent: Vec<Fading>,
    centre: Matrix,
    /// A column for each term, and a row for each entry of a matrix.
    regressors: Matrix,
    products: Matrix,
    scores: DVector<f64>,
}

impl FromRealized {
    pub fn new(dim: usize) -> Self {
        /// Until the data say otherwise, most of one fractional mean persists.
        const PRIOR_WEIGHT: f64 = 0.5;
        Self {
            running: Fading::new(dim, f64::INFINITY),
            recent: MEMORIES.iter().map(|&memory| Fading::new(dim, memory)).collect(),
            centre: Matrix::identity(dim, dim),
            regressors: Matrix::zeros(dim * dim, TERMS),
            products: Matrix::identity(TERMS, TERMS) * PRIOR_WEIGHT,
            scores: DVector::from_fn(TERMS, |k, _| if k == 6 { 0.8 * PRIOR_WEIGHT } else { 0.0 }),
        }
    }

    fn observe(&mut self, correlations: &Matrix) {
        self.recent.iter_mut().chain([&mut self.running]).for_each(|own| own.push(correlations));
        let (dim, mut centre) = (correlations.nrows(), or_zero(self.running.mean()));
        centre.fill_diagonal(0.0);
        self.centre = &centre + Matrix::identity(dim, dim);
        let departures: Vec<Matrix> =
            self.recent.iter().map(|own| or_zero(own.mean() - &self.centre)).collect();
        for (k, power) in POWERS.into_iter().enumerate() {
            let weights = MEMORIES.map(|memory| memory.powf(power));
            let own = departures.iter().zip(weights).map(|(x, weight)| x * weight).sum::<Matrix>()
                / weights.iter().sum::<f64>();
            let shared =
                &centre * (own.dot(&centre) / centre.norm_squared().max(f64::MIN_POSITIVE));
            let spread = &own * &self.centre / dim as f64;
            let spread = &spread + spread.transpose();
            for (place, mut term) in [own, shared, spread].into_iter().enumerate() {
                term.fill_diagonal(0.0);
                self.regressors.column_mut(3 * k + place).copy_from_slice(term.as_slice());
            }
        }
    }

    fn next(&self, slopes: &DVector<f64>) -> Matrix {
        let dim = self.centre.nrows();
        &self.centre + Matrix::from_column_slice(dim, dim, (&self.regressors * slopes).as_slice())
    }
}

impl Correlations for FromRealized {
    fn push(&mut self, observed: &Observed, row: usize) {
        let correlations = normalised(&observed.matrix(row));
        let errors = DVector::from_column_slice((&correlations - &self.centre).as_slice());
        for entry in (0..errors.len()).filter(|&entry| !errors[entry].is_finite()) {
            self.regressors.row_mut(entry).fill(0.0);
        }
        self.products += self.regressors.tr_mul(&self.regressors);
        self.scores += self.regressors.tr_mul(&errors.map(|x| if x.is_finite() { x } else { 0.0 }));
        self.observe(&correlations);
    }

    /// Each row's forecast stands in for it in the forecasts of later ones.
    fn forecast(&mut self, series: &[usize], horizon: usize) -> Matrix {
        let slopes = self
            .products
            .clone()
            .cholesky()
            .map_or(DVector::zeros(TERMS), |own| own.solve(&self.scores));
        let mut next = self.next(&slopes);
        let (mut sum, mut later) = (next.clone(), (horizon > 1).then(|| self.clone()));
        for _ in 1..horizon {
            let Some(later) = &mut later else { break };
            later.observe(&next.map(|x| x.clamp(-1.0, 1.0)));
            next = later.next(&slopes);
            sum += &next;
        }
        normalised(&held_to(
            select(&sum, series) / horizon as f64,
            &definite(select(&self.centre, series)),
        ))
    }
}
