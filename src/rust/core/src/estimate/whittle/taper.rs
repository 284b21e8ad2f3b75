//! Weights that fade the increments in and out.
//!
//! The increments of a rough series nearly cancel in sums, so abrupt ends would leak into every
//! low frequency and correlate the periodogram, which costs efficiency and coverage.

use crate::estimate::filter::Filtered;
use crate::numerics::simd::dot;
use realfft::RealFftPlanner;

pub struct Taper {
    pub weights: Vec<f64>,
    pub complete_overlap: Vec<f64>,
}

/// By lag, the mean product of `earlier` with `later` that many rows on.
fn lagged_products(earlier: &[f64], later: &[f64]) -> Vec<f64> {
    const DIRECT_LIMIT: usize = 1000;
    let len = earlier.len();
    if len <= DIRECT_LIMIT {
        return (0..len).map(|lag| dot(earlier, &later[lag..]) / len as f64).collect();
    }
    let (size, mut planner) = ((2 * len).next_power_of_two(), RealFftPlanner::new());
    let (forward, inverse) = (planner.plan_fft_forward(size), planner.plan_fft_inverse(size));
    let [first, mut second] = [earlier, later].map(|values| {
        let (mut padded, mut spectrum) = (values.to_vec(), forward.make_output_vec());
        padded.resize(size, 0.0);
        forward.process(&mut padded, &mut spectrum).expect("buffers come from the plan");
        spectrum
    });
    second.iter_mut().zip(first).for_each(|(b, a)| *b *= a.conj() / (size * len) as f64);
    let mut products = inverse.make_output_vec();
    inverse.process(&mut second, &mut products).expect("the first and last coefficients are real");
    products.truncate(len);
    products
}

impl Taper {
    /// A linear ramp over `sqrt(steps) / 2` rows at each end.
    pub fn new(steps: usize) -> Self {
        let ramp = (steps as f64).sqrt() / 2.0;
        let weight = |t: usize| ((t + 1).min(steps - t) as f64 / ramp).min(1.0);
        let weights: Vec<f64> = (0..steps).map(weight).collect();
        Self { complete_overlap: lagged_products(&weights, &weights), weights }
    }

    /// By lag, the mean product of the weights of two series; a missing increment has none.
    pub fn overlap(&self, earlier: &Filtered, later: &Filtered) -> Vec<f64> {
        if earlier.observed.is_none() && later.observed.is_none() {
            return self.complete_overlap.clone();
        }
        let weights = |series: &Filtered| match &series.observed {
            None => self.weights.clone(),
            Some(observed) => observed.iter().zip(&self.weights).map(|(o, w)| o * w).collect(),
        };
        lagged_products(&weights(earlier), &weights(later))
    }

    /// The factor by which tapering raises the variance of an estimate.
    pub fn variance_inflation(&self) -> f64 {
        let squares: Vec<f64> = self.weights.iter().map(|weight| weight * weight).collect();
        squares.len() as f64 * dot(&squares, &squares) / squares.iter().sum::<f64>().powi(2)
    }
}
