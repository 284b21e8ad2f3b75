//! Long-run variances from equally weighted cosine sums (Lazarus, Lewis, Stock and Watson 2018).
//!
//! The slow cosine sums of a weakly dependent series are nearly independent and normal, with the
//! variance of its plain sum. So t and F laws with as many degrees of freedom as there are cosines
//! allow for the error of the estimate, which kernel estimators with normal laws do not.

use realfft::{RealFftPlanner, RealToComplex};
use rustfft::num_complex::Complex64;
use std::f64::consts::PI;
use std::sync::Arc;

/// ```
/// use mfbm_core::estimate::long_run::Cosines;
/// // With all cosines, this is the usual variance of a sum of independent terms.
/// let sums = Cosines::new(4, 3).project(&[1.0, 2.0, 3.0, 6.0]);
/// let variance: f64 = sums.iter().map(|sum| sum * sum).sum();
/// assert!((variance - 4.0 * 14.0 / 3.0).abs() < 1e-12);
/// ```
pub struct Cosines {
    transform: Arc<dyn RealToComplex<f64>>,
    phases: Vec<Complex64>,
}

impl Cosines {
    /// For series of `len` terms, and fewer `degrees` than that.
    pub fn new(len: usize, degrees: usize) -> Self {
        let size = (2.0 / degrees as f64).sqrt();
        let phase = |j: usize| Complex64::from_polar(size, -PI * j as f64 / (2 * len) as f64);
        let transform = RealFftPlanner::new().plan_fft_forward(2 * len);
        Self { transform, phases: (1..=degrees).map(phase).collect() }
    }

    /// Sums whose inner products estimate the covariances of the series' totals.
    pub fn project(&self, series: &[f64]) -> Vec<f64> {
        let (mut padded, mut spectrum) = (series.to_vec(), self.transform.make_output_vec());
        padded.resize(self.transform.len(), 0.0);
        self.transform.process(&mut padded, &mut spectrum).expect("buffers come from the plan");
        spectrum[1..].iter().zip(&self.phases).map(|(sum, phase)| (sum * phase).re).collect()
    }
}
