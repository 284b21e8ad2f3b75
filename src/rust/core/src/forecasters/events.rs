//! Where an event's effect falls: on its eve, on the day that the market first trades on it, and on
//! the two days after.
//!
//! Where the timing is not given, that day is the event's own or the next. A series has a habit, which
//! its earlier events show: the day with the higher volatility and the larger return.

use super::history::{History, Input};
use super::schedule::Schedule;
use crate::panel::observed_mean;
use serde::{Deserialize, Serialize};

/// What is added to a kind's name for each day of its profile.
pub const PROFILE: [&str; 4] = [", eve", "", ", 1 day after", ", 2 days after"];
/// The place of the day of the reaction.
pub const REACTION: usize = 1;

#[derive(Clone, Serialize, Deserialize)]
pub struct Habits {
    /// By series, then kind: the log odds, from its own events, that the reaction comes a day late.
    evidence: Vec<f64>,
    /// By kind: the log odds for a series without events, from those of the others.
    priors: Vec<f64>,
}

fn probability(log_odds: f64) -> f64 {
    1.0 / (1.0 + (-log_odds).exp())
}

impl Habits {
    pub fn new(dim: usize, kinds: usize) -> Self {
        Self { evidence: vec![0.0; dim * kinds], priors: vec![0.0; kinds] }
    }

    /// Shows `visit` each day of a profile that `row` is: its kind times four plus its place, and
    /// the probability of that.
    #[inline(always)]
    pub fn visit(
        &self,
        schedule: &Schedule,
        series: usize,
        row: usize,
        mut visit: impl FnMut(usize, f64),
    ) {
        for event in schedule.events(series, row.saturating_sub(PROFILE.len() - 1)..row + 2) {
            let late = match event.is_timed || event.series.is_none() {
                true => 0.0,
                false => probability(
                    self.priors[event.kind]
                        + self.evidence[series * self.priors.len() + event.kind],
                ),
            };
            for (reaction, share) in [(event.row, 1.0 - late), (event.row + 1, late)] {
                match (row + REACTION).checked_sub(reaction) {
                    Some(place) if place < PROFILE.len() && share > 0.0 => {
                        visit(event.kind * PROFILE.len() + place, share)
                    }
                    _ => {}
                }
            }
        }
    }

    /// Learns from the events of the row before the last. The history is of logs.
    pub fn observe(&mut self, history: &History) {
        /// Companies change their habits, so each event fades the earlier ones.
        const FADE: f64 = 0.8;
        let (row, kinds, mut common) = (history.origin(), self.priors.len(), None);
        for series in (0..history.dim()).filter(|_| kinds > 0 && row > 0) {
            let events = history.schedule().events(series, row - 1..row);
            for event in events.filter(|event| !event.is_timed && event.series.is_some()) {
                let common = *common.get_or_insert_with(|| common_rise(history));
                let own = &mut self.evidence[series * kinds + event.kind];
                *own = FADE * *own + lateness(history, series, common);
            }
        }
        for kind in (0..kinds).filter(|_| common.is_some()) {
            let seen = self.evidence[kind..].iter().step_by(kinds).filter(|&&own| own != 0.0);
            let (late, count) =
                seen.fold((0.0, 0.0), |sum, &own| (sum.0 + probability(own), sum.1 + 1.0));
            self.priors[kind] = ((late + 1.0) / (count - late + 1.0_f64)).ln();
        }
    }
}

fn rise(series: &[f64]) -> f64 {
    series[series.len() - 1] - series[series.len() - 2]
}

/// The panel's mean change on the last row, shrunk where a series is much of the panel.
fn common_rise(history: &History) -> f64 {
    let mean = observed_mean((0..history.dim()).map(|k| rise(history.series(k))));
    mean * (1.0 - 3.0 / history.dim() as f64).max(0.0)
}

/// How clearly the last row, and not the one before, reacted to an event.
fn lateness(history: &History, series: usize, common: f64) -> f64 {
    const RECENT: usize = 60;
    const CLEAR: f64 = 3.0;
    let recent = |all: &[f64]| all[all.len().saturating_sub(RECENT)..].to_vec();
    let (logs, returns) =
        (recent(history.series(series)), recent(history.input(Input::Returns, series)));
    let usual_rise = observed_mean(logs.windows(2).map(|x| (x[1] - x[0]).powi(2))).sqrt();
    let usual_square = observed_mean(returns.iter().map(|x| x * x));
    let sizes: Vec<f64> = returns.iter().map(|x| (x * x + usual_square).ln()).collect();
    let signs =
        [(rise(&logs) - common) / usual_rise, if sizes.is_empty() { 0.0 } else { rise(&sizes) }];
    signs.iter().filter(|sign| sign.is_finite()).map(|sign| sign.clamp(-CLEAR, CLEAR)).sum()
}
