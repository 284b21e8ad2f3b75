//! What few missing cells do to the forecasts of a time-reversible mfBm.
//!
//! They are unknown levels of a complete sample. Their law given the rest follows from their block
//! of its precision matrix. By the Gohberg-Semencul formula that matrix is A A' - B B', where A and
//! B are block triangular Toeplitz, with the one-step error filter and its reverse as first columns.

use crate::numerics::cholesky::Cholesky;
use crate::numerics::ldl::Ldl;
use crate::numerics::simd::{dot, dot_on, with_lanes};
use crate::numerics::transform::Transform;
use crate::panel::Panel;
use crate::runtime::Watch;
use crate::Result;
use rustfft::num_complex::Complex64;

/// The weights of a forecast on each series' levels, latest first.
pub type Weights = Vec<Vec<f64>>;

pub struct Gaps {
    dim: usize,
    rows: usize,
    /// Rows and series, by series so that neighbours use the same filters while they are in cache.
    cells: Vec<(usize, usize)>,
}

/// The first columns of A and B for one series, by lag, then component of the error.
type Columns = [Vec<f64>; 2];

impl Gaps {
    pub fn new(panel: &Panel) -> Self {
        let mut cells = vec![];
        for (series, column) in panel.columns().enumerate() {
            cells.extend((0..column.len()).filter(|&t| column[t].is_nan()).map(|t| (t, series)));
        }
        Self { dim: panel.dim(), rows: panel.rows(), cells }
    }

    pub fn is_empty(&self) -> bool {
        self.cells.is_empty()
    }

    /// An upper bound on the doubles that [`Self::whiten`] needs.
    pub fn memory(&self, forecasts: usize) -> f64 {
        let filters = (self.rows * self.dim) as f64 * (3 * self.dim + 16) as f64;
        f64::from(!self.is_empty()) * (filters + Cholesky::memory(self.cells.len(), forecasts))
    }

    /// The filters of the one-step errors, made uncorrelated and of unit variance.
    fn columns(&self, one_step: Vec<Weights>, variance: &[f64]) -> Vec<Columns> {
        let (dim, len, mut factor) = (self.dim, self.rows + 1, Ldl::zeros(self.dim));
        factor.factor(dim, variance);
        let of_series = |series: usize| {
            let mut filters = Vec::with_capacity(dim * len);
            for (component, weights) in one_step.iter().enumerate() {
                filters.push(-f64::from(component == series));
                filters.extend_from_slice(&weights[series]);
            }
            with_lanes!(_lanes => factor.forward(dim, len, &mut filters));
            let mut forward = vec![0.0; dim * len];
            for (component, own) in filters.chunks_exact(len).enumerate() {
                let unit = factor.inverse_pivots()[component].sqrt();
                let cells = forward[component..].iter_mut().step_by(dim);
                cells.zip(own).for_each(|(cell, value)| *cell = value * unit);
            }
            let mut backward = Vec::with_capacity(dim * len);
            forward.rchunks_exact(dim).for_each(|lag| backward.extend_from_slice(lag));
            [forward, backward]
        };
        (0..dim).map(of_series).collect()
    }

    /// The precision matrix times `levels`, at the missing cells.
    fn slopes(
        &self,
        levels: &[Vec<f64>],
        columns: &[Columns],
        transform: &Transform,
        watch: &Watch,
    ) -> Result<Vec<f64>> {
        let (dim, rows, period) = (self.dim, self.rows, transform.period());
        let spectra: Vec<_> =
            levels.iter().map(|own| transform.forward(|t| *own.get(t).unwrap_or(&0.0))).collect();
        // A' and B' times the levels, last row first.
        let (mut errors, mut sums) =
            ([vec![0.0; rows * dim], vec![0.0; rows * dim]], vec![0.0; period]);
        for component in 0..dim {
            watch.check()?;
            let mut products = [0, 1].map(|_| vec![Complex64::ZERO; transform.spectrum_len()]);
            for (own, data) in columns.iter().zip(&spectra) {
                let filter =
                    transform.forward(|t| *own[0].get(t * dim + component).unwrap_or(&0.0));
                let [correlated, convolved] = &mut products;
                for ((a, b), (f, x)) in
                    correlated.iter_mut().zip(convolved).zip(filter.iter().zip(data))
                {
                    *a += f.conj() * x;
                    *b += f * x;
                }
            }
            for ((product, own), first) in products.iter_mut().zip(&mut errors).zip([0, rows]) {
                transform.inverse(product, &mut sums);
                let cells = own[component..].iter_mut().step_by(dim);
                let values = sums[first..first + rows].iter().rev();
                cells.zip(values).for_each(|(cell, value)| *cell = value / period as f64);
            }
        }
        let slope = |&(row, series): &(usize, usize)| {
            let product = |k: usize| dot(&columns[series][k], &errors[k][(rows - 1 - row) * dim..]);
            product(0) - product(1)
        };
        Ok(self.cells.iter().map(slope).collect())
    }

    /// Vectors whose inner products correct forecasts from `levels`, which have any values in the
    /// gaps: one for the data, then one for each of `wanted`. A mean loses its product with the
    /// data's, and a covariance gains that of its two forecasts.
    pub fn whiten(
        &self,
        levels: &[Vec<f64>],
        one_step: Vec<Weights>,
        variance: &[f64],
        wanted: impl Iterator<Item = Weights>,
        transform: &Transform,
        watch: &Watch,
    ) -> Result<Option<Vec<Vec<f64>>>> {
        let (dim, last, columns) = (self.dim, self.rows - 1, self.columns(one_step, variance));
        let mut sides = vec![self.slopes(levels, &columns, transform, watch)?];
        for weights in wanted {
            watch.check()?;
            sides.push(
                self.cells.iter().map(|&(row, series)| weights[series][last - row]).collect(),
            );
        }
        let precision = |p: usize, q: usize| {
            let (one, other) = (self.cells[p], self.cells[q]);
            let ((s, i), (t, j)) = (one.min(other), one.max(other));
            // Time can be reversed, which shortens the sums.
            let (terms, i, j) = if s <= last - t { (s + 1, i, j) } else { (last - t + 1, j, i) };
            let (first, second, end, lag) = (&columns[i], &columns[j], terms * dim, (t - s) * dim);
            with_lanes!(lanes => {
                dot_on(lanes, &first[0][..end], &second[0][lag..])
                    - dot_on(lanes, &first[1][..end], &second[1][lag..])
            })
        };
        Ok(Cholesky::new(precision, &sides, watch)?.map(|factor| factor.sides()))
    }
}
