//! How large a series' returns are for a given volatility forecast.
//!
//! The ratio takes care of units, and of the overnight move that intraday volatility lacks. That move
//! is far larger after a report, so each kind of event adds a variance of its own.

use crate::forecasters::average_of;
use crate::forecasters::events::{Habits, PROFILE, REACTION};
use crate::forecasters::schedule::Schedule;
use crate::numerics::running::Mean;
use std::collections::VecDeque;
use std::ops::Range;

/// A series has no scale from fewer returns with a forecast.
pub const LEAST_RETURNS: usize = 60;
/// A squared return counts as at most this many times what was expected.
const CAP: f64 = 16.0;
/// The ratio mixes two averages, with these memories in rows and these shares.
const MEMORIES: [(f64, f64); 2] = [(125.0, 0.25), (1000.0, 0.75)];

/// By kind, the expected number of days in `rows` on which the market first trades on an event.
pub fn reactions(
    habits: &Habits,
    schedule: &Schedule,
    series: usize,
    rows: Range<usize>,
) -> Vec<f64> {
    let mut counts = vec![0.0; schedule.kinds()];
    for row in rows.filter(|_| schedule.kinds() > 0) {
        habits.visit(schedule, series, row, |day, share| {
            if day % PROFILE.len() == REACTION {
                counts[day / PROFILE.len()] += share;
            }
        });
    }
    counts
}

/// By kind, the regression of the excess of squared returns on the probability of a reaction.
#[derive(Clone)]
pub struct Jumps(Vec<(f64, f64)>);

impl Jumps {
    pub fn new(kinds: usize) -> Self {
        Self(vec![(0.0, 0.0); kinds])
    }

    fn push(&mut self, kind: usize, share: f64, excess: f64, fade: f64) {
        let (product, weight) = &mut self.0[kind];
        (*product, *weight) = (fade * *product + share * excess, fade * *weight + share * share);
    }

    /// In days of usual variance. `prior` counts as a few events.
    fn size(&self, kind: usize, prior: f64) -> f64 {
        const PRIOR_EVENTS: f64 = 8.0;
        (self.0[kind].0 + PRIOR_EVENTS * prior) / (self.0[kind].1 + PRIOR_EVENTS)
    }
}

#[derive(Clone)]
pub struct Scale {
    ratios: [Mean; 2],
    jumps: Jumps,
    /// For each of the last origins, the variance of its sum in days of usual variance.
    days: VecDeque<f64>,
}

impl Scale {
    pub fn new(horizon: usize, kinds: usize) -> Self {
        Self {
            ratios: Default::default(),
            jumps: Jumps::new(kinds),
            days: vec![horizon as f64; horizon].into(),
        }
    }

    fn ratio(&self) -> Option<f64> {
        let ratio: f64 =
            self.ratios.iter().zip(MEMORIES).map(|(mean, own)| mean.value * own.1).sum();
        (self.ratios[0].count >= LEAST_RETURNS as f64 && ratio > 0.0).then_some(ratio)
    }

    fn jump(&self, reactions: &[f64], panel: &Jumps) -> f64 {
        let size = |kind: usize| self.jumps.size(kind, panel.size(kind, 0.0)).max(0.0);
        reactions
            .iter()
            .enumerate()
            .filter(|own| *own.1 > 0.0)
            .map(|(kind, share)| share * size(kind))
            .sum()
    }

    /// Takes in the `returns` that a `forecast` was of. `reactions` are those of the last of them.
    pub fn learn(&mut self, returns: &[f64], forecast: f64, reactions: &[f64], panel: &mut Jumps) {
        /// Per event, for a series and for the panel.
        const FADES: (f64, f64) = (0.97, 0.998);
        let squares: Vec<f64> = returns.iter().map(|value| (value / forecast).powi(2)).collect();
        let term = average_of(&squares) * squares.len() as f64 / self.days[0];
        if !term.is_finite() {
            return;
        }
        let Some(ratio) = self.ratio() else {
            self.ratios.iter_mut().for_each(|mean| _ = mean.push(term, f64::INFINITY));
            return;
        };
        let (expected, last) =
            (1.0 + self.jump(reactions, panel), squares[squares.len() - 1] / ratio);
        for (kind, &share) in
            reactions.iter().enumerate().filter(|own| *own.1 > 0.0 && !last.is_nan())
        {
            // Other events of that day keep their part.
            let others = expected - share * self.jumps.size(kind, panel.size(kind, 0.0)).max(0.0);
            let excess = last.min(CAP * expected) - others;
            self.jumps.push(kind, share, excess, FADES.0.powf(share));
            panel.push(kind, share, excess, FADES.1.powf(share));
        }
        for (mean, (memory, _)) in self.ratios.iter_mut().zip(MEMORIES) {
            mean.push(term.min(CAP * ratio), memory);
        }
    }

    /// The standard deviation of the next sum, in which these `reactions` are expected.
    pub fn open(&mut self, forecast: f64, reactions: &[f64], panel: &Jumps) -> f64 {
        let days = self.days.len() as f64 + self.jump(reactions, panel);
        self.days.pop_front();
        self.days.push_back(days);
        self.ratio().map_or(f64::NAN, |ratio| forecast * (ratio * days).sqrt())
    }
}
