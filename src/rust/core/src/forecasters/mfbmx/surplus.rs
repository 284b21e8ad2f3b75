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
struct Ratio(f64, f64);

impl Ratio {
    fn push(&mut self, term: f64, weight: f64) {
        (self.0, self.1) = (self.0 + term, self.1 + weight);
    }

    fn value(self) -> f64 {
        const PRIOR_ERRORS: f64 = 20.0;
        self.0 / (self.1 + PRIOR_ERRORS)
    }
}

#[derive(Clone, Copy, Default, Serialize, Deserialize)]
struct Day {
    drift: Ratio,
    by_stress: Ratio,
    variance: Ratio,
}

#[derive(Serialize, Deserialize)]
pub struct Surplus(Vec<Day>);

impl Surplus {
    pub fn new(kinds: usize) -> Self {
        Self(vec![Day::default(); kinds * PROFILE.len()])
    }

    /// `share` is the probability that the row was this `day`.
    pub fn push(&mut self, day: usize, share: f64, miss: Miss) {
        let (left, own) = (miss.residual - self.effect(day, miss.stress), &mut self.0[day]);
        own.variance.push(share * (miss.square.min(25.0) - 1.0), share);
        own.drift.push(share * (left + own.drift.value()), share);
        own.by_stress.push(
            share * miss.stress * (left + own.by_stress.value() * miss.stress),
            share * miss.stress * miss.stress,
        );
    }

    pub fn next_row(&mut self) {
        const FADE: f64 = 1.0 - 1.0 / 750.0;
        self.0.iter_mut().for_each(|day| day.drift = Ratio(FADE * day.drift.0, FADE * day.drift.1));
    }

    /// What is added to the day's coefficient.
    pub fn effect(&self, day: usize, stress: f64) -> f64 {
        self.0[day].drift.value() + self.0[day].by_stress.value() * stress
    }

    /// In units of the usual one-step variance.
    pub fn variance(&self, day: usize) -> f64 {
        self.0[day].variance.value().max(0.0)
    }
}
