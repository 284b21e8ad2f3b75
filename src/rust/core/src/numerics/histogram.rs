//! A law of standardised errors that starts from a prior one, and whose old errors fade.

use serde::{Deserialize, Serialize};

const BINS: usize = 1000;
const REACH: f64 = 20.0;

fn edge(bin: usize) -> f64 {
    REACH * (2.0 * bin as f64 / BINS as f64 - 1.0)
}

#[derive(Clone, Serialize, Deserialize)]
pub struct Histogram {
    counts: Vec<f64>,
    total: f64,
    /// The weight of the next error, which grows so that old ones fade.
    weight: f64,
    /// In rows.
    memory: f64,
}

impl Histogram {
    pub const WIDTH: f64 = 2.0 * REACH / BINS as f64;

    /// Each bin's share of a law.
    pub fn shares(below: impl Fn(f64) -> f64) -> Vec<f64> {
        (0..BINS).map(|bin| below(edge(bin + 1)) - below(edge(bin))).collect()
    }

    /// The `prior` shares count as `total` errors.
    pub fn new(prior: &[f64], total: f64, memory: f64) -> Self {
        Self {
            counts: prior.iter().map(|share| total * share).collect(),
            total,
            weight: 1.0,
            memory,
        }
    }

    /// Each bin's middle and share.
    pub fn bins(&self) -> impl DoubleEndedIterator<Item = (f64, f64)> + '_ {
        let unit = self.total.recip();
        self.counts
            .iter()
            .enumerate()
            .map(move |(bin, count)| ((bin as f64 + 0.5) * Self::WIDTH - REACH, count * unit))
    }

    pub fn next_row(&mut self) {
        self.weight *= 1.0 + 1.0 / self.memory;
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
    fn the_law_starts_as_its_prior_and_becomes_that_of_the_errors() {
        let mut tails =
            Histogram::new(&Histogram::shares(|x| (x / 4.0 + 0.5).clamp(0.0, 1.0)), 100.0, 1500.0);
        assert!((tails.quantiles(&[0.975]).sum::<f64>() - 1.9).abs() < 0.001);
        (1..200_000).for_each(|k| tails.push(-(f64::from(k) / 2e5).ln()));
        let quantiles: Vec<f64> = tails.quantiles(&[0.5, 0.99]).collect();
        assert!(
            (quantiles[0] - 2_f64.ln()).abs() < 0.002
                && (quantiles[1] - 100_f64.ln()).abs() < 0.002
        );
    }
}
