//! Exact Gaussian sampling by block circulant embedding (Chan and Wood 1999).

use super::transform::Transform;
use super::Covariance;
use crate::runtime::Watch;
use crate::Result;
use rand::Rng;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use rayon::prelude::*;
use rustfft::num_complex::Complex64;
use std::f64::consts::SQRT_2;
use std::ops::Range;

/// A spectral value this close to zero is rounding error of the transform.
const ROUNDING: f64 = 1e-12;
const NOISE_CHUNK: usize = 1 << 16;
const FREQUENCY_BLOCK: usize = 128;

pub struct Circulant {
    dim: usize,
    /// Entry (i, j), j <= i, of the Cholesky factor at every frequency; see [`packed`].
    factor: Vec<Vec<Complex64>>,
    transform: Transform,
}

fn packed(row: usize, column: usize) -> usize {
    row * (row + 1) / 2 + column
}

impl Circulant {
    /// An upper bound on the doubles needed for `len` steps on `threads` threads.
    pub fn memory(dim: usize, len: usize, threads: usize) -> f64 {
        let (dim, size) = (dim as f64, 2.5 * len as f64 + 16.0);
        size * (dim * (dim + 1.0) / 2.0 + 2.0 + threads as f64 * (dim + 1.0))
    }

    /// `None` where the embedding is not positive semi-definite.
    pub fn new(covariance: &impl Covariance, len: usize, watch: &Watch) -> Result<Option<Self>> {
        let (dim, transform) = (covariance.dim(), Transform::at_least_twice(len));
        let half = transform.period() / 2;
        let tabulate = |past: usize, future: usize| -> Vec<f64> {
            let lags = (0..half + 1).into_par_iter().with_min_len(1 << 14);
            lags.map(covariance.pair(past, future)).collect()
        };
        let mut factor = vec![];
        for (i, j) in (0..dim).flat_map(|i| (0..=i).map(move |j| (i, j))) {
            watch.check()?;
            let ahead = tabulate(j, i);
            let mirrored = (i != j && !covariance.is_reversible()).then(|| tabulate(i, j));
            let behind = mirrored.as_ref().unwrap_or(&ahead);
            factor.push(transform.forward(|t| match t.cmp(&half) {
                std::cmp::Ordering::Less => ahead[t],
                std::cmp::Ordering::Equal => (ahead[t] + behind[t]) / 2.0,
                std::cmp::Ordering::Greater => behind[2 * half - t],
            }));
        }
        for first in (0..transform.spectrum_len()).step_by(FREQUENCY_BLOCK) {
            watch.check()?;
            let frequencies = first..transform.spectrum_len().min(first + FREQUENCY_BLOCK);
            if !factor_in_place(&mut factor, dim, frequencies) {
                return Ok(None);
            }
        }
        Ok(Some(Self { dim, factor, transform }))
    }

    /// Draws one path into `components`. `noise` is a buffer to reuse from path to path.
    pub fn sample<'a>(
        &self,
        rng: &ChaCha8Rng,
        noise: &mut Vec<f64>,
        components: impl DoubleEndedIterator<Item = &'a mut [f64]>,
    ) {
        let (len, edge) = (self.transform.spectrum_len(), self.transform.edge_len());
        let scale = (2.0 * self.transform.period() as f64).sqrt().recip();
        if noise.is_empty() {
            *noise = vec![0.0; 2 * self.dim * len];
        }
        // Each chunk has its own stretch of the stream, so threads do not change the draws.
        noise.par_chunks_mut(NOISE_CHUNK).enumerate().for_each(|(index, chunk)| {
            let mut rng = rng.clone();
            rng.set_word_pos((index as u128) << 32);
            chunk.fill_with(|| scale * rng.sample::<f64, _>(StandardNormal));
        });
        let noise: &mut [Complex64] = pulp::bytemuck::cast_slice_mut(noise);
        // Going down, the noise of the earlier components is still untouched.
        for (i, out) in (0..self.dim).rev().zip(components.rev()) {
            let (earlier, rest) = noise.split_at_mut(i * len);
            let spectrum = &mut rest[..len];
            spectrum.iter_mut().zip(&self.factor[packed(i, i)]).for_each(|(z, l)| *z *= l.re);
            for (j, other) in earlier.chunks_exact(len).enumerate() {
                for ((z, l), w) in spectrum.iter_mut().zip(&self.factor[packed(i, j)]).zip(other) {
                    *z += l * w;
                }
            }
            (0..edge).chain(len - edge..len).for_each(|k| spectrum[k] *= SQRT_2);
            self.transform.inverse(spectrum, out);
        }
    }
}

/// Semi-definite Cholesky factorisation at each frequency; false if a matrix is indefinite.
fn factor_in_place(entries: &mut [Vec<Complex64>], dim: usize, frequencies: Range<usize>) -> bool {
    let mut indefinite = false;
    for (i, j) in (0..dim).flat_map(|i| (0..=i).map(move |j| (i, j))) {
        let (done, rest) = entries.split_at_mut(packed(i, j));
        let values = &mut rest[0][frequencies.clone()];
        let known = |row: usize, column: usize| &done[packed(row, column)][frequencies.clone()];
        for k in 0..j {
            let products = known(i, k).iter().zip(known(j, k));
            values.iter_mut().zip(products).for_each(|(value, (a, b))| *value -= a * b.conj());
        }
        if i == j {
            for value in values {
                indefinite |= value.re < -ROUNDING;
                *value = if value.re > ROUNDING { value.re.sqrt() } else { 0.0 }.into();
            }
            continue;
        }
        for (value, pivot) in values.iter_mut().zip(known(j, j)) {
            indefinite |= pivot.re == 0.0 && value.l1_norm() > 2.0 * ROUNDING;
            *value *= if pivot.re > 0.0 { pivot.re.recip() } else { 0.0 };
        }
    }
    !indefinite
}
