//! What the panel's one-step errors still show on each day of each event's profile.
//!
//! The regressions take an effect as the same at all times and at all levels of volatility. Yet habits
//! of reporting change, an event counts for less in turbulent times, and its size is uncertain.

use crate::forecasters::events::PROFILE;
use serde::{Deserialize, Serialize};

/// One series' one-step error, in one-step standard deviations.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
pub struct Miss {
    pub residual: f64,
    /// Its square, in units of its usual variance.
    pub square: f64,
    /// How high volatility stood at its origin.
    pub stress: f64,
}

/// A sum over its weight, which starts from some errors of zero.
#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Ratio {
    sum: f64,
    weight: f64,
    /// The terms of one row move together, so the sum's variance is that of such totals.
    row: f64,
    variance: f64,
}

impl Ratio {
    fn push(&mut self, term: f64, weight: f64) {
        (self.sum, self.row, self.weight) =
            (self.sum + term, self.row + term, self.weight + weight);
    }

    fn end_row(&mut self, fade: f64) {
        let variance = fade * fade * (self.variance + self.row * self.row);
        *self = Self { sum: fade * self.sum, weight: fade * self.weight, row: 0.0, variance };
    }

    /// It counts by the evidence for it.
    fn value(self) -> f64 {
        const PRIOR_ERRORS: f64 = 20.0;
        (1.0 - self.variance / (self.sum * self.sum)).max(0.0) * self.sum
            / (self.weight + PRIOR_ERRORS)
    }
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Day {
    drift: Ratio,
    by_stress: Ratio,
    variance: Ratio,
    coefficient: f64,
    /// Their values after the last row.
    sizes: [f64; 3],
}

#[derive(Serialize, Deserialize)]
pub struct Surplus(Vec<Day>);

impl Surplus {
    pub fn new(kinds: usize) -> Self {
        Self(vec![Day::default(); kinds * PROFILE.len()])
    }

    /// `share` is the probability that the row was this `day`.
    pub fn push(&mut self, day: usize, share: f64, miss: Miss) {
        let own = &mut self.0[day];
        // The first errors hold the effect itself, which is not learnt yet.
        if own.drift.weight >= 5.0 {
            own.variance.push(share * (miss.square.min(25.0) - 1.0), share);
        }
        own.drift.push(share * (miss.residual - own.sizes[1] * miss.stress), share);
        own.by_stress.push(
            share * miss.stress * (miss.residual - own.sizes[0]),
            share * miss.stress * miss.stress,
        );
    }

    /// What the regressions' mean `coefficients` have taken over since is no longer left in the errors.
    pub fn follow(&mut self, coefficients: impl Iterator<Item = f64>) {
        for (day, coefficient) in self.0.iter_mut().zip(coefficients) {
            day.drift.sum -= day.drift.weight
                * (coefficient - std::mem::replace(&mut day.coefficient, coefficient));
            day.sizes[0] = day.drift.value();
        }
    }

    pub fn end_row(&mut self) {
        const DRIFT_FADE: f64 = 1.0 - 1.0 / 750.0;
        for day in &mut self.0 {
            day.drift.end_row(DRIFT_FADE);
            day.by_stress.end_row(1.0);
            day.variance.end_row(DRIFT_FADE);
            day.sizes = [day.drift, day.by_stress, day.variance].map(Ratio::value);
        }
    }

    /// What is added to the day's coefficient.
    pub fn effect(&self, day: usize, stress: f64) -> f64 {
        self.0[day].sizes[0] + self.0[day].sizes[1] * stress
    }

    /// In units of the usual one-step variance.
    pub fn variance(&self, day: usize) -> f64 {
        self.0[day].sizes[2].max(0.0)
    }
}
