//! The periodogram of the increments and its exact expectation, gaps included.

use super::Whittle;
use crate::estimate::filter::Filtered;
use crate::model::pair::{PairCovariance, Shape};
use rustfft::num_complex::Complex64;

/// Values at the Fourier frequencies 1, ..., n / 2.
pub type Spectrum = Vec<Complex64>;

impl Whittle {
    fn positive_frequencies(&self, mut values: Vec<Complex64>) -> Spectrum {
        self.transform.process(&mut values);
        values[1..=values.len() / 2].to_vec()
    }

    pub(super) fn fourier(&self, increments: &Filtered, unit: f64) -> Spectrum {
        let scale = (increments.values.len() as f64).sqrt() * unit;
        let tapered = increments.values.iter().zip(&self.taper.weights);
        self.positive_frequencies(tapered.map(|(x, weight)| (x * weight / scale).into()).collect())
    }

    /// The real series with these coefficients at the positive frequencies, and mean zero.
    pub(super) fn in_time(&self, coefficient: impl Fn(usize) -> Complex64) -> Vec<f64> {
        let steps = self.transform.len();
        let mut values = vec![Complex64::ZERO; steps];
        for k in 1..=steps / 2 {
            values[steps - k] = coefficient(k - 1);
            values[k] = values[steps - k].conj();
        }
        self.transform.process(&mut values);
        values.iter().map(|value| value.re / (steps as f64).sqrt()).collect()
    }

    /// The covariance of an increment with one of the other series `0..n` rows later.
    fn increment_covariances(&self, shape: Shape, rates: Option<(f64, f64)>) -> Vec<f64> {
        let covariance = PairCovariance::new(shape, rates);
        let steps = self.transform.len();
        let Some((past, future)) = rates else {
            return self.basis.tabulate(|lag| covariance.at(lag), steps);
        };
        let levels = self.basis.tabulate(|lag| covariance.at(lag), steps + 1);
        let behind = match shape.skew == 0.0 && past == future {
            true => levels[1],
            false => PairCovariance::new(shape.reversed(), Some((future, past))).at(1),
        };
        let later = levels.windows(3).map(|x| 2.0 * x[1] - x[0] - x[2]);
        std::iter::once(2.0 * levels[0] - levels[1] - behind).chain(later).collect()
    }

    /// The expectation of the first series' transform times the conjugate of the second's.
    /// `overlap` holds, by lag, the mean product of the two series' weights: with the second
    /// series later, and with the first later. `noise` is that of a series paired with itself.
    pub(super) fn expected(
        &self,
        (shape, scale): (Shape, f64),
        rates: Option<(f64, f64)>,
        noise: f64,
        overlap: [&[f64]; 2],
    ) -> Spectrum {
        let second_later = self.increment_covariances(shape, rates);
        let symmetric = shape.skew == 0.0 && rates.is_none_or(|(past, future)| past == future);
        let mirrored = (!symmetric).then(|| {
            self.increment_covariances(shape.reversed(), rates.map(|(past, future)| (future, past)))
        });
        let first_later = mirrored.as_ref().unwrap_or(&second_later);
        let steps = first_later.len();
        let mut folded: Vec<Complex64> = first_later
            .iter()
            .zip(overlap[1])
            .map(|(c, share)| (scale * c * share).into())
            .collect();
        for lag in 1..steps {
            folded[steps - lag].re += scale * second_later[lag] * overlap[0][lag];
        }
        folded[0].re += 2.0 * noise * overlap[0][0];
        folded[1].re -= noise * overlap[1][1];
        folded[steps - 1].re -= noise * overlap[0][1];
        self.positive_frequencies(folded)
    }
}
