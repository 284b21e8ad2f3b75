//! A real Fourier transform that is cheap to set up at any length.
//!
//! Planning one transform of millions of points costs more than running it, and doubles the
//! memory. A long sequence is therefore read as a matrix: short real transforms go down its columns
//! and short complex ones along its rows. The spectrum stays in that matrix's order, which does
//! not matter to work that treats each frequency by itself.

use rayon::prelude::*;
use realfft::{ComplexToReal, RealFftPlanner, RealToComplex};
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};
use std::f64::consts::TAU;
use std::sync::{Arc, Mutex};

/// Up to this length a single transform is faster.
const DIRECT_LIMIT: usize = 1 << 16;
const LONG_COLUMNS: usize = 256;
/// Columns that are moved together, to use whole cache lines.
const BLOCK: usize = 8;

/// A column in time and in frequency.
type Column = (Vec<f64>, Vec<Complex64>);

pub struct Transform {
    columns: usize,
    down: Arc<dyn RealToComplex<f64>>,
    up: Arc<dyn ComplexToReal<f64>>,
    along: [Arc<dyn Fft<f64>>; 2],
    /// Roots of unity: the k-th is `coarse[k / LONG_COLUMNS] * fine[k % LONG_COLUMNS]`.
    coarse: Vec<Complex64>,
    fine: Vec<Complex64>,
}

/// A length of at least `minimum`, and under 1.2 times it, with only small prime factors.
pub fn smooth_length(minimum: usize) -> usize {
    let extend = |odd: usize| odd * minimum.div_ceil(odd).next_power_of_two();
    [3, 5, 9, 15, 27].into_iter().map(extend).fold(extend(1), usize::min)
}

impl Transform {
    /// Plans an even length of at least `2 * half` with only small prime factors.
    pub fn at_least_twice(half: usize) -> Self {
        let len = 2 * smooth_length(half);
        let columns = if len <= DIRECT_LIMIT { 1 } else { LONG_COLUMNS };
        let (mut real, mut complex) = (RealFftPlanner::new(), FftPlanner::new());
        let root = |k: usize| Complex64::cis(-TAU * k as f64 / len as f64);
        Self {
            columns,
            down: real.plan_fft_forward(len / columns),
            up: real.plan_fft_inverse(len / columns),
            along: [complex.plan_fft_forward(columns), complex.plan_fft_inverse(columns)],
            coarse: (0..len / 2).step_by(LONG_COLUMNS).map(root).collect(),
            fine: (0..columns).map(root).collect(),
        }
    }

    pub fn period(&self) -> usize {
        self.down.len() * self.columns
    }

    pub fn spectrum_len(&self) -> usize {
        self.down.complex_len() * self.columns
    }

    /// This many frequencies at each end of the spectrum have their mirror images in it too.
    /// [`Self::inverse`] takes the real part of their contribution, and twice that of the rest.
    pub fn edge_len(&self) -> usize {
        self.columns
    }

    fn transform_rows(&self, spectrum: &mut [Complex64], inverse: bool) {
        if self.columns == 1 {
            return;
        }
        let plan = &self.along[usize::from(inverse)];
        let scratch = || vec![Complex64::ZERO; plan.get_inplace_scratch_len()];
        let rows = spectrum.par_chunks_mut(self.columns).enumerate();
        rows.for_each_init(scratch, |scratch, (index, row)| {
            let root = |k: usize| self.coarse[k / LONG_COLUMNS] * self.fine[k % LONG_COLUMNS];
            if inverse {
                plan.process_with_scratch(row, scratch);
                row.iter_mut().enumerate().for_each(|(t, value)| *value *= root(index * t).conj());
            } else {
                row.iter_mut().enumerate().for_each(|(t, value)| *value *= root(index * t));
                plan.process_with_scratch(row, scratch);
            }
        });
    }

    /// Runs `work` in parallel on each block of columns, given by its first column and buffers.
    fn for_column_blocks(&self, work: impl Fn(usize, &mut [Column]) + Sync) {
        let column = |_| (self.down.make_input_vec(), self.down.make_output_vec());
        let buffers = || (0..BLOCK.min(self.columns)).map(column).collect::<Vec<Column>>();
        let blocks = self.columns.div_ceil(BLOCK);
        let share = blocks.div_ceil(rayon::current_num_threads());
        let blocks = (0..blocks).into_par_iter().with_min_len(share);
        blocks.for_each_init(buffers, |buffers, block| work(block * BLOCK, buffers));
    }

    /// The transform of `sequence` over one period.
    pub fn forward(&self, sequence: impl Fn(usize) -> f64 + Sync) -> Vec<Complex64> {
        if self.columns == 1 {
            let mut values: Vec<f64> = (0..self.period()).map(sequence).collect();
            let mut spectrum = self.down.make_output_vec();
            self.down.process(&mut values, &mut spectrum).expect("buffers come from the plan");
            return spectrum;
        }
        let mut spectrum = vec![];
        spectrum.par_extend(
            rayon::iter::repeat_n(Complex64::ZERO, self.spectrum_len()).with_min_len(DIRECT_LIMIT),
        );
        let shared = Mutex::new(&mut spectrum);
        self.for_column_blocks(|first, buffers| {
            for row in 0..self.down.len() {
                for (t, (values, _)) in (row * self.columns + first..).zip(buffers.iter_mut()) {
                    values[row] = sequence(t);
                }
            }
            for (values, transformed) in buffers.iter_mut() {
                self.down.process(values, transformed).expect("buffers come from the plan");
            }
            let mut spectrum = shared.lock().expect("no thread has failed");
            for (index, row) in spectrum.chunks_exact_mut(self.columns).enumerate() {
                row[first..].iter_mut().zip(&*buffers).for_each(|(cell, own)| *cell = own.1[index]);
            }
        });
        self.transform_rows(&mut spectrum, false);
        spectrum
    }

    /// Fills `out` with the start of the unnormalised inverse transform. It spoils `spectrum`.
    pub fn inverse(&self, spectrum: &mut [Complex64], out: &mut [f64]) {
        self.transform_rows(spectrum, true);
        let shared = Mutex::new(out);
        self.for_column_blocks(|first, buffers| {
            for (index, row) in spectrum.chunks_exact(self.columns).enumerate() {
                let cells = row[first..].iter().zip(buffers.iter_mut());
                cells.for_each(|(cell, own)| own.1[index] = *cell);
            }
            for (values, transformed) in buffers.iter_mut() {
                transformed[0].im = 0.0;
                transformed[values.len() / 2].im = 0.0;
                self.up.process(transformed, values).expect("the end coefficients are real");
            }
            let mut out = shared.lock().expect("no thread has failed");
            for (index, row) in out.chunks_mut(self.columns).enumerate() {
                let cells = row.iter_mut().skip(first);
                cells.zip(&*buffers).for_each(|(cell, own)| *cell = own.0[index]);
            }
        });
    }
}
