//! Exact Gaussian sampling by block circulant embedding (Chan and Wood 1999).

use super::Covariance;
use crate::runtime::Watch;
use crate::Result;
use rand::Rng;
use rand_distr::StandardNormal;
use realfft::{ComplexToReal, RealFftPlanner};
use rustfft::num_complex::Complex64;
use std::sync::Arc;

/// A spectral value this close to zero is rounding error of the transform.
const ROUNDING: f64 = 1e-12;

pub struct Circulant {
    dim: usize,
    /// Entry (i, j), j <= i, of the Cholesky factor at every frequency; see [`packed`].
    factor: Vec<Vec<Complex64>>,
    inverse: Arc<dyn ComplexToReal<f64>>,
}

/// Buffers that one thread reuses from path to path.
pub struct Workspace {
    spectra: Vec<Vec<Complex64>>,
    scratch: Vec<Complex64>,
    values: Vec<f64>,
}

fn packed(row: usize, column: usize) -> usize {
    row * (row + 1) / 2 + column
}

/// The smallest length of the form 2^a 3^b 5^c, with small b and c, that is at least `minimum`.
fn smooth_length(minimum: usize) -> usize {
    let extend = |odd: usize| odd * minimum.div_ceil(odd).next_power_of_two();
    [3, 5, 9, 15, 27].into_iter().map(extend).fold(extend(1), usize::min)
}

impl Circulant {
    /// An upper bound on the doubles needed for `len` steps on `threads` threads.
    pub fn memory(dim: usize, len: usize, threads: usize) -> f64 {
        let (dim, size) = (dim as f64, 2.5 * len as f64);
        size * (dim * (dim + 1.0) / 2.0 + 4.0 + threads as f64 * (dim + 3.0))
    }

    /// `None` where the embedding is not positive semi-definite.
    pub fn new(covariance: &impl Covariance, len: usize, watch: &Watch) -> Result<Option<Self>> {
        let (dim, half) = (covariance.dim(), smooth_length(len));
        let mut planner = RealFftPlanner::new();
        let forward = planner.plan_fft_forward(2 * half);
        let (mut row, mut scratch) = (forward.make_input_vec(), forward.make_scratch_vec());
        let mut factor = vec![];
        for (i, j) in (0..dim).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            watch.check()?;
            let (ahead, behind) = (covariance.pair(j, i), covariance.pair(i, j));
            let symmetric = i == j || covariance.is_reversible();
            row[0] = ahead(0);
            row[half] = (ahead(half) + behind(half)) / 2.0;
            for lag in 1..half {
                row[lag] = ahead(lag);
                row[2 * half - lag] = if symmetric { row[lag] } else { behind(lag) };
            }
            let mut spectrum = forward.make_output_vec();
            (forward.process_with_scratch(&mut row, &mut spectrum, &mut scratch))
                .expect("buffers come from the plan");
            factor.push(spectrum);
        }
        drop((row, scratch, forward));
        for frequency in 0..=half {
            watch.check()?;
            if !factor_in_place(&mut factor, dim, frequency) {
                return Ok(None);
            }
        }
        Ok(Some(Self { dim, factor, inverse: planner.plan_fft_inverse(2 * half) }))
    }

    pub fn workspace(&self) -> Workspace {
        Workspace {
            spectra: (0..self.dim).map(|_| self.inverse.make_input_vec()).collect(),
            scratch: self.inverse.make_scratch_vec(),
            values: self.inverse.make_output_vec(),
        }
    }

    /// Draws one path and hands each component to `sink`, with more values than were asked for.
    pub fn sample(
        &self,
        rng: &mut impl Rng,
        workspace: &mut Workspace,
        mut sink: impl FnMut(usize, &[f64]),
    ) {
        let Workspace { spectra, scratch, values } = workspace;
        let half = values.len() / 2;
        let scale = (2.0 * values.len() as f64).sqrt().recip();
        for spectrum in spectra.iter_mut() {
            for value in spectrum.iter_mut() {
                *value = Complex64::new(rng.sample(StandardNormal), rng.sample(StandardNormal));
                *value *= scale;
            }
            for real in [0, half] {
                spectrum[real] = Complex64::from(spectrum[real].re * std::f64::consts::SQRT_2);
            }
        }
        // Going down, the noise of the earlier components is still untouched.
        for i in (0..self.dim).rev() {
            let (earlier, rest) = spectra.split_at_mut(i);
            let spectrum = &mut rest[0];
            spectrum.iter_mut().zip(&self.factor[packed(i, i)]).for_each(|(z, l)| *z *= l.re);
            for (j, noise) in earlier.iter().enumerate() {
                for ((z, l), w) in spectrum.iter_mut().zip(&self.factor[packed(i, j)]).zip(noise) {
                    *z += l * w;
                }
            }
            (self.inverse.process_with_scratch(spectrum, values, scratch))
                .expect("the first and last coefficients are real");
            sink(i, values);
        }
    }
}

/// Semi-definite Cholesky factorisation at one frequency; false if the matrix is indefinite.
fn factor_in_place(entries: &mut [Vec<Complex64>], dim: usize, frequency: usize) -> bool {
    for i in 0..dim {
        for j in 0..=i {
            let mut value = entries[packed(i, j)][frequency];
            for k in 0..j {
                value -= entries[packed(i, k)][frequency] * entries[packed(j, k)][frequency].conj();
            }
            let pivot = entries[packed(j, j)][frequency].re;
            entries[packed(i, j)][frequency] = if i == j && value.re > ROUNDING {
                value.re.sqrt().into()
            } else if i != j && pivot > 0.0 {
                value / pivot
            } else if value.l1_norm() <= 2.0 * ROUNDING {
                Complex64::ZERO
            } else {
                return false;
            };
        }
    }
    true
}
