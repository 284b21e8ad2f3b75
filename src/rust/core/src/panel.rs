//! A borrowed view of several series on one calendar. NaN marks a missing cell.

use crate::numerics::simd::dot;
use std::ops::Range;

#[derive(Debug, Clone)]
pub struct Panel<'a> {
    columns: Vec<&'a [f64]>,
}

impl<'a> Panel<'a> {
    /// Views column-major `values` as series of `rows` observations each.
    pub fn new(values: &'a [f64], rows: usize) -> Self {
        Self { columns: values.chunks_exact(rows).collect() }
    }

    pub fn single(series: &'a [f64]) -> Self {
        Self { columns: vec![series] }
    }

    /// From series of one length.
    pub fn from_columns(columns: Vec<&'a [f64]>) -> Self {
        Self { columns }
    }

    pub fn select(&self, series: &[usize]) -> Self {
        Self { columns: series.iter().map(|&k| self.columns[k]).collect() }
    }

    pub fn dim(&self) -> usize {
        self.columns.len()
    }

    pub fn rows(&self) -> usize {
        self.columns[0].len()
    }

    pub fn column(&self, series: usize) -> &'a [f64] {
        self.columns[series]
    }

    pub fn columns(&self) -> impl Iterator<Item = &'a [f64]> + '_ {
        self.columns.iter().copied()
    }

    pub fn window(&self, rows: Range<usize>) -> Self {
        Self { columns: self.columns().map(|column| &column[rows.clone()]).collect() }
    }

    pub fn is_complete(&self) -> bool {
        self.columns().all(|column| !dot(column, column).is_nan())
    }

    /// Blanks the cells of column-major `values` that are missing here.
    pub fn copy_gaps_to(&self, values: &mut [f64]) {
        let cells = values.iter_mut().zip(self.columns().flatten());
        cells.filter(|(_, own)| own.is_nan()).for_each(|(value, _)| *value = f64::NAN);
    }

    /// The number of increments that two series both have.
    pub fn shared_increments(&self, i: usize, j: usize) -> usize {
        let (a, b) = (self.columns[i], self.columns[j]);
        if !dot(a, b).is_nan() {
            return a.len() - 1;
        }
        a.windows(2)
            .zip(b.windows(2))
            .filter(|(x, y)| !(x[0] + x[1] + y[0] + y[1]).is_nan())
            .count()
    }
}

/// Mean of the observed values.
pub fn observed_mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let observed = values.into_iter().filter(|value| !value.is_nan());
    let (sum, count) = observed.fold((0.0, 0.0), |(sum, count), value| (sum + value, count + 1.0));
    sum / count
}

/// The pairs `i < j` in the order used for every packed vector: (0, 1), (0, 2), ..., (1, 2), ...
pub fn pairs(dim: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..dim).flat_map(move |i| (i + 1..dim).map(move |j| (i, j)))
}
