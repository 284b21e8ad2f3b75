//! The law of the standardised errors at one horizon, learnt from the whole panel's earlier ones.

use serde::{Deserialize, Serialize};
use statrs::distribution::{ContinuousCDF, Normal};
use std::sync::LazyLock;

const BINS: usize = 1000;
const REACH: f64 = 20.0;
/// The normal law counts as this many errors, times the root of the horizon since they overlap.
const PRIOR_ERRORS: f64 = 100.0;
/// Errors fade over this many rows, so that one crisis does not widen the tails for good.
const MEMORY: f64 = 1500.0;

fn edge(bin: usize) -> f64 {
    REACH * (2.0 * bin as f64 / BINS as f64 - 1.0)
}

static NORMAL: LazyLock<Vec<f64>> = LazyLock::new(|| {
    let below = |bin: usize| Normal::standard().cdf(edge(bin));
    (0..BINS).map(|bin| below(bin + 1) - below(bin)).collect()
});

#[derive(Clone, Serialize, Deserialize)]
pub struct Tails {
    counts: Vec<f64>,
    total: f64,
    /// The weight of the next error, which grows so that old ones fade.
    weight: f64,
}

impl Tails {
    pub fn new(horizon: usize) -> Self {
        let total = PRIOR_ERRORS * (horizon as f64).sqrt();
        Self { counts: NORMAL.iter().map(|share| total * share).collect(), total, weight: 1.0 }
    }

    pub fn next_row(&mut self) {
        self.weight *= 1.0 + 1.0 / MEMORY;
        if self.weight > 1e6 {
            self.counts.iter_mut().chain([&mut self.total]).for_each(|count| *count /= self.weight);
            self.weight = 1.0;
        }
    }

    pub fn push(&mut self, error: f64) {
        if !error.is_nan() {
            self.counts[(((error / REACH + 1.0) * BINS as f64 / 2.0) as usize).min(BINS - 1)] +=
                self.weight;
            self.total += self.weight;
        }
    }

    /// At increasing `probs`. They increase too, since each bin's errors are spread over it.
    pub fn quantiles<'a>(&'a self, probs: &'a [f64]) -> impl Iterator<Item = f64> + 'a {
        let (mut bin, mut below) = (0, 0.0);
        probs.iter().map(move |prob| {
            while bin < BINS - 1 && below + self.counts[bin] < prob * self.total {
                below += self.counts[bin];
                bin += 1;
            }
            edge(bin)
                + (edge(1) - edge(0)) * ((prob * self.total - below) / self.counts[bin]).min(1.0)
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_law_starts_normal_and_becomes_that_of_the_errors() {
        let mut tails = Tails::new(1);
        assert!((tails.quantiles(&[0.975]).sum::<f64>() - 1.96).abs() < 0.001);
        (1..200_000).for_each(|k| tails.push(-(f64::from(k) / 2e5).ln()));
        let quantiles: Vec<f64> = tails.quantiles(&[0.5, 0.99]).collect();
        assert!(
            (quantiles[0] - 2_f64.ln()).abs() < 0.002
                && (quantiles[1] - 100_f64.ln()).abs() < 0.002
        );
    }
}
