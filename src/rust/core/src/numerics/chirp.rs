//! The lower half of the Fourier transform of a real sequence whose length has a large prime factor.
//!
//! Bluestein's convolution for half of the frequencies is a quarter shorter than that for all.

use super::simd::with_lanes;
use super::transform::smooth_length;
use rustfft::num_complex::Complex64;
use rustfft::{Fft, FftPlanner};
use std::cell::RefCell;
use std::f64::consts::PI;
use std::sync::Arc;

pub struct HalfTransform {
    plan: Arc<dyn Fft<f64>>,
    chirp: Vec<Complex64>,
    /// The transform of the conjugate chirp, over the plan's length.
    kernel: Vec<Complex64>,
}

impl HalfTransform {
    /// `None` where a plain transform is faster, or this one would not repay its set-up.
    pub fn new(len: usize) -> Option<Self> {
        let rough = (2..32).fold(len, |mut rest, factor| {
            while rest % factor == 0 && rest > 1 {
                rest /= factor;
            }
            rest
        });
        if rough == 1 || len > 4096 {
            return None;
        }
        let size = smooth_length(len + len / 2);
        let chirp: Vec<Complex64> = (0..len)
            .map(|t| Complex64::cis(-PI * (t * t % (2 * len)) as f64 / len as f64))
            .collect();
        let (plan, mut kernel) =
            (FftPlanner::new().plan_fft_forward(size), vec![Complex64::ZERO; size]);
        (0..=len / 2).for_each(|lag| kernel[lag] = chirp[lag].conj() / size as f64);
        (1..len).for_each(|lag| kernel[size - lag] = chirp[lag].conj() / size as f64);
        plan.process(&mut kernel);
        Some(Self { plan, chirp, kernel })
    }

    /// Shows `read` the frequencies 1 to half the length.
    pub fn with<T>(
        &self,
        values: impl Iterator<Item = f64>,
        read: impl FnOnce(&[Complex64]) -> T,
    ) -> T {
        thread_local! {
            static WORK: RefCell<Vec<Complex64>> = const { RefCell::new(vec![]) };
        }
        WORK.with_borrow_mut(|work| {
            let (len, size) = (self.chirp.len(), self.kernel.len());
            work.resize(2 * size + self.plan.get_outofplace_scratch_len(), Complex64::ZERO);
            let (own, rest) = work.split_at_mut(size);
            let (other, scratch) = rest.split_at_mut(size);
            own.iter_mut().zip(values.zip(&self.chirp)).for_each(|(cell, (x, chirp))| *cell = chirp * x);
            own[len..].fill(Complex64::ZERO);
            self.plan.process_outofplace_with_scratch(own, other, scratch);
            // The inverse transform is the conjugate of the conjugate's.
            with_lanes!(_lanes => other.iter_mut().zip(&self.kernel).for_each(|(x, k)| *x = (*x * k).conj()));
            self.plan.process_outofplace_with_scratch(other, own, scratch);
            with_lanes!(_lanes => own[..=len / 2].iter_mut().zip(&self.chirp).for_each(|(x, c)| *x = x.conj() * c));
            read(&own[1..=len / 2])
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn it_is_the_plain_sum() {
        assert!(HalfTransform::new(500).is_none());
        for len in [37, 74, 499] {
            let value = |t: usize| ((t * t) as f64).sin();
            let plain = |k: usize| {
                (0..len)
                    .map(|t| value(t) * Complex64::cis(-2.0 * PI * (k * t) as f64 / len as f64))
                    .sum::<Complex64>()
            };
            let fast = HalfTransform::new(len).unwrap().with((0..len).map(value), <[_]>::to_vec);
            assert!(
                fast.len() == len / 2
                    && (1..).zip(fast).all(|(k, own)| (own - plain(k)).norm() < 1e-10)
            );
        }
    }
}
