//! Forecasts of correlations. A covariance forecast is these times the volatilities of any model.

mod benchmarks;
mod realized;
mod returns;

use crate::panel::Panel;
use crate::runtime::ensure_memory;
use crate::{Error, Result};
use nalgebra::DMatrix;

pub type Matrix = DMatrix<f64>;

/// What correlations are learnt from. NaN marks what is missing.
#[derive(Clone)]
pub struct Observed<'a> {
    /// Proportional to each row's volatility.
    pub volatilities: Panel<'a>,
    pub returns: Option<Panel<'a>>,
    /// One matrix after another; empty if there are none.
    pub realized: &'a [f64],
    /// The rows of a benchmark's estimate.
    pub window: usize,
}

impl Observed<'_> {
    pub fn dim(&self) -> usize {
        self.volatilities.dim()
    }

    pub fn matrix(&self, row: usize) -> Matrix {
        let dim = self.dim();
        Matrix::from_column_slice(dim, dim, &self.realized[row * dim * dim..][..dim * dim])
    }

    pub fn returns(&self, row: usize) -> Vec<f64> {
        self.returns.iter().flat_map(Panel::columns).map(|column| column[row]).collect()
    }
}

pub trait Correlations: Send {
    /// Takes in the next row, and reads no later one.
    fn push(&mut self, observed: &Observed, row: usize);

    /// For some `series`, the mean over the next rows. It is positive definite.
    fn forecast(&mut self, series: &[usize], horizon: usize) -> Matrix;
}

/// The package's own `"forecast"`, or a benchmark. `deviations` standardise the returns of `"dcc"`.
pub fn build<'a>(
    name: &str,
    observed: &Observed,
    deviations: Option<Panel<'a>>,
) -> Result<Box<dyn Correlations + 'a>> {
    let (dim, has_matrices) = (observed.dim(), !observed.realized.is_empty());
    ensure_memory((dim * dim * if name == "har" { 2 * observed.window + 60 } else { 48 }) as f64)?;
    Ok(match (name, has_matrices, deviations) {
        ("forecast", true, _) => Box::new(realized::FromRealized::new(dim)),
        ("forecast", false, _) => Box::new(returns::FromReturns::new(dim)),
        ("har", true, _) => Box::new(benchmarks::Har::new(dim)),
        ("ewma", true, _) => Box::new(benchmarks::Exponential::new(dim)),
        ("sample", false, _) => Box::new(benchmarks::Shrunk::new(dim)),
        ("dcc", false, Some(deviations)) => Box::new(benchmarks::Dcc::new(deviations)),
        _ => return Err(Error::invalid(format!("these data do not suit the correlations {name}"))),
    })
}

pub fn select(matrix: &Matrix, series: &[usize]) -> Matrix {
    Matrix::from_fn(series.len(), series.len(), |i, j| matrix[(series[i], series[j])])
}

/// Scaled to a unit diagonal, and exactly symmetric.
fn normalised(matrix: &Matrix) -> Matrix {
    let units: Vec<f64> = matrix.diagonal().iter().map(|x| x.sqrt().recip()).collect();
    let entry = |i: usize, j: usize| {
        if i == j {
            1.0
        } else {
            matrix[(i.min(j), i.max(j))] * (units[i] * units[j])
        }
    };
    Matrix::from_fn(units.len(), units.len(), entry)
}

/// A pair that has not been seen together is unrelated.
fn or_zero(matrix: Matrix) -> Matrix {
    matrix.map(|x| if x.is_finite() { x } else { 0.0 })
}

/// Moves a forecast towards a positive definite `anchor`, until it gives no portfolio less than a
/// tenth of the anchor's variance.
fn held_to(mut forecast: Matrix, anchor: &Matrix) -> Matrix {
    forecast.zip_apply(anchor, |own, other| *own = if own.is_finite() { *own } else { other });
    for _ in 0..30 {
        if (&forecast - anchor * 0.1).cholesky().is_some() {
            return forecast;
        }
        forecast = forecast * 0.8 + anchor * 0.2;
    }
    anchor.clone()
}

/// Means over different rows for each pair, or over few rows, need not be positive definite.
fn definite(matrix: Matrix) -> Matrix {
    const LEAST: f64 = 1e-4;
    let dim = matrix.nrows();
    if (&matrix - Matrix::identity(dim, dim) * LEAST).cholesky().is_some() {
        return matrix;
    }
    // Directions without variance were not seen, and are unlikely to be safer than the others.
    let mut eigen = matrix.symmetric_eigen();
    let floor =
        eigen.eigenvalues.iter().copied().filter(|&x| x > LEAST).fold(0.2, f64::min).max(0.02);
    eigen.eigenvalues.apply(|value| *value = value.max(floor));
    normalised(&eigen.recompose())
}

/// An exponential mean of matrices, for each entry over the rows that have it.
#[derive(Clone)]
struct Fading {
    fade: f64,
    sums: Matrix,
    weights: Matrix,
}

impl Fading {
    fn new(dim: usize, memory: f64) -> Self {
        Self {
            fade: 1.0 - memory.recip(),
            sums: Matrix::zeros(dim, dim),
            weights: Matrix::zeros(dim, dim),
        }
    }

    fn push(&mut self, matrix: &Matrix) {
        let cells = self.sums.as_mut_slice().iter_mut().zip(self.weights.as_mut_slice());
        for ((sum, weight), value) in cells.zip(matrix.as_slice()).filter(|own| own.1.is_finite()) {
            (*sum, *weight) = (self.fade * *sum + value, self.fade * *weight + 1.0);
        }
    }

    fn mean(&self) -> Matrix {
        self.sums.component_div(&self.weights)
    }
}
