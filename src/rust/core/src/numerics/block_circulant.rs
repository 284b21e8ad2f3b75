//! Products with a block circulant matrix whose blocks are symmetric, by FFT.
//! Vectors hold one component after another.

use super::ldl::Ldl;
use super::simd::with_lanes;
use rustfft::num_complex::{Complex, Complex64};
use rustfft::{Fft, FftNum, FftPlanner};
use std::sync::Arc;

/// Complex vectors that are multiplied together: with a frequency and its mirror image, which
/// share a matrix, they fill three vector registers in single precision.
const GROUP: usize = 6;
const LANES: usize = 4 * GROUP;
/// Components of a product that are summed at once.
const ROWS: usize = 3;

/// The precision in which products are formed.
pub trait Precision: FftNum + Into<f64> {
    fn round(value: f64) -> Self;
}

impl Precision for f32 {
    fn round(value: f64) -> Self {
        value as f32
    }
}

impl Precision for f64 {
    fn round(value: f64) -> Self {
        value
    }
}

pub struct BlockCirculant<T> {
    dim: usize,
    plans: [Arc<dyn Fft<T>>; 2],
    /// The real d x d matrix at each frequency from 0 to half the period.
    spectrum: Vec<T>,
    buffer: Vec<Complex<T>>,
}

impl BlockCirculant<f64> {
    /// `covariances[i * dim + j]`, for i <= j, belongs to a pair of components, and
    /// `entry(covariance, t)` is element t, up to half the period, of its first row.
    pub fn new(
        covariances: &[Vec<f64>],
        period: usize,
        entry: impl Fn(&[f64], usize) -> f64,
    ) -> Self {
        let dim = covariances.len().isqrt();
        let mut matrix = Self::from_spectrum(dim, period, vec![0.0; (period / 2 + 1) * dim * dim]);
        let stride = stride(period);
        let mut rows = vec![Complex64::ZERO; dim.div_ceil(2) * stride];
        let mut scratch = vec![Complex64::ZERO; matrix.plans[0].get_inplace_scratch_len()];
        for i in 0..dim {
            // An even sequence has a real transform, so two share one.
            let twos = covariances[i * dim + i..(i + 1) * dim].chunks(2);
            for (row, two) in rows.chunks_exact_mut(stride).zip(twos) {
                for t in 0..=period / 2 {
                    row[t] = Complex::new(entry(&two[0], t), entry(&two[two.len() - 1], t));
                    row[if t == 0 { 0 } else { period - t }] = row[t];
                }
                matrix.plans[0].process_with_scratch(&mut row[..period], &mut scratch);
            }
            for (frequency, block) in matrix.spectrum.chunks_exact_mut(dim * dim).enumerate() {
                for (k, cell) in block[i * dim + i..(i + 1) * dim].iter_mut().enumerate() {
                    let value = rows[k / 2 * stride + frequency];
                    *cell = [value.re, value.im][k % 2];
                }
            }
        }
        for block in matrix.spectrum.chunks_exact_mut(dim * dim) {
            (0..dim).for_each(|i| (0..i).for_each(|j| block[i * dim + j] = block[j * dim + i]));
        }
        matrix
    }

    pub fn inverted(mut self) -> Self {
        let (dim, mut factor) = (self.dim, Ldl::zeros(self.dim));
        with_lanes!(_lanes => for block in self.spectrum.chunks_exact_mut(dim * dim) {
            factor.factor(dim, block);
            block.fill(0.0);
            block.iter_mut().step_by(dim + 1).for_each(|diagonal| *diagonal = 1.0);
            factor.solve(dim, dim, block);
        });
        self
    }

    pub fn in_single_precision(&self) -> BlockCirculant<f32> {
        let spectrum = self.spectrum.iter().map(|&value| value as f32).collect();
        BlockCirculant::from_spectrum(self.dim, self.plans[0].len(), spectrum)
    }
}

/// Rows a power of two apart would compete for the same cache sets.
fn stride(period: usize) -> usize {
    period + 8
}

impl<T: Precision> BlockCirculant<T> {
    fn from_spectrum(dim: usize, period: usize, spectrum: Vec<T>) -> Self {
        let mut planner = FftPlanner::new();
        let plans = [planner.plan_fft_forward(period), planner.plan_fft_inverse(period)];
        Self { dim, plans, spectrum, buffer: vec![] }
    }

    /// Multiplies zero-padded `inputs` and keeps the start of each product. The matrix is real,
    /// so two vectors of similar size travel as one complex vector.
    pub fn multiply(&mut self, inputs: &[Vec<f64>], outputs: &mut [Vec<f64>]) {
        let (dim, period, len) = (self.dim, self.plans[0].len(), inputs[0].len() / self.dim);
        let (stride, zero) = (stride(period), Complex::new(T::zero(), T::zero()));
        self.buffer.resize(inputs.len().div_ceil(2) * dim * stride, zero);
        let mut scratch = vec![zero; self.plans[0].get_inplace_scratch_len()];
        for (block, two) in self.buffer.chunks_exact_mut(dim * stride).zip(inputs.chunks(2)) {
            let parts = two[0].chunks_exact(len).zip(two[two.len() - 1].chunks_exact(len));
            for (row, (real, imaginary)) in block.chunks_exact_mut(stride).zip(parts) {
                for (cell, (&re, &im)) in row.iter_mut().zip(real.iter().zip(imaginary)) {
                    *cell = Complex::new(T::round(re), T::round(im));
                }
                row[len..].fill(zero);
                self.plans[0].process_with_scratch(&mut row[..period], &mut scratch);
            }
        }
        with_lanes!(_lanes => self.apply_spectrum());
        let scale = (period as f64).recip();
        for (block, two) in self.buffer.chunks_exact_mut(dim * stride).zip(outputs.chunks_mut(2)) {
            for (component, row) in block.chunks_exact_mut(stride).enumerate() {
                self.plans[1].process_with_scratch(&mut row[..period], &mut scratch);
                for (part, output) in two.iter_mut().enumerate() {
                    let own = output[component * len..][..len].iter_mut().zip(row.iter());
                    own.for_each(|(value, z)| {
                        *value = scale * if part == 0 { z.re } else { z.im }.into()
                    });
                }
            }
        }
    }

    #[inline(always)]
    fn apply_spectrum(&mut self) {
        let (dim, period) = (self.dim, self.plans[0].len());
        let stride = stride(period);
        let mut gathered = vec![[T::zero(); LANES]; dim];
        let mut product = gathered.clone();
        for (frequency, block) in self.spectrum.chunks_exact(dim * dim).enumerate() {
            let mirror = (period - frequency) % period;
            for group in self.buffer.chunks_mut(GROUP * dim * stride) {
                for (k, vector) in (0..GROUP).zip(group.chunks_exact(dim * stride)) {
                    for (lanes, row) in gathered.iter_mut().zip(vector.chunks_exact(stride)) {
                        let (a, b) = (row[frequency], row[mirror]);
                        lanes[4 * k..][..4].copy_from_slice(&[a.re, a.im, b.re, b.im]);
                    }
                }
                // The last rows overlap their neighbours instead of being few.
                for first in (0..dim).step_by(ROWS).map(|first| first.min(dim - ROWS)) {
                    let rows = &block[first * dim..][..ROWS * dim];
                    product[first..first + ROWS].copy_from_slice(&combine(rows, &gathered));
                }
                for (k, vector) in (0..GROUP).zip(group.chunks_exact_mut(dim * stride)) {
                    for (lanes, row) in product.iter().zip(vector.chunks_exact_mut(stride)) {
                        row[frequency] = Complex::new(lanes[4 * k], lanes[4 * k + 1]);
                        row[mirror] = Complex::new(lanes[4 * k + 2], lanes[4 * k + 3]);
                    }
                }
            }
        }
    }
}

/// The three sums are spelt out, because in a loop they would not stay in registers.
#[inline(always)]
fn combine<T: Precision>(rows: &[T], inputs: &[[T; LANES]]) -> [[T; LANES]; ROWS] {
    let dim = inputs.len();
    let [mut first, mut second, mut third] = [[T::zero(); LANES]; ROWS];
    let factors = rows[..dim].iter().zip(&rows[dim..]).zip(&rows[2 * dim..]);
    for (input, ((&a, &b), &c)) in inputs.iter().zip(factors) {
        add_multiple(&mut first, a, input);
        add_multiple(&mut second, b, input);
        add_multiple(&mut third, c, input);
    }
    [first, second, third]
}

#[inline(always)]
fn add_multiple<T: Precision>(sum: &mut [T; LANES], factor: T, input: &[T; LANES]) {
    for lane in 0..LANES {
        sum[lane] = sum[lane] + factor * input[lane];
    }
}
