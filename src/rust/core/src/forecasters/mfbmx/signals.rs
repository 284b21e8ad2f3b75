//! Regressors that describe the market at the origin: recent errors, returns and outside series.
//!
//! Each signal is standardised by its own past and clipped, so that units do not matter and no
//! crisis takes over the regressions. It enters as the series' own part and as the panel's mean,
//! each averaged over several memories.

use super::ridge::Group;
use super::Part;
use crate::forecasters::history::{History, Input};
use crate::numerics::running::{Mean, CLIP};
use crate::panel::observed_mean;
use serde::{Deserialize, Serialize};
use std::f64::consts::FRAC_2_PI;

/// A quantity that is observed on each row.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Signal {
    Error,
    Spike,
    Dip,
    Return,
    ReturnSize,
    /// The return times how high volatility stands.
    StressedReturn,
    /// Of a column of `xreg`.
    Change(usize),
    Gap(usize),
}

/// One regressor.
#[derive(Debug, Clone, Copy)]
pub struct Term {
    pub signal: Signal,
    /// Whether it is the panel's mean signal, or the series' departure from it.
    pub is_common: bool,
    pub memory: f64,
}

impl Term {
    pub fn name(&self, xreg: &[&str]) -> String {
        let whose = if self.is_common { "common" } else { "own" };
        let (owner, signal) = match self.signal {
            Signal::Error => (whose, "error"),
            Signal::Spike => (whose, "spike"),
            Signal::Dip => (whose, "dip"),
            Signal::Return => (whose, "return"),
            Signal::ReturnSize => (whose, "return size"),
            Signal::StressedReturn => (whose, "return under stress"),
            Signal::Change(column) => (xreg[column], "change"),
            Signal::Gap(column) => (xreg[column], "gap"),
        };
        if self.memory == 0.0 {
            return format!("{owner} {signal}");
        }
        format!("{owner} {signal}, memory {}", self.memory)
    }
}

pub struct Design {
    pub terms: Vec<Term>,
    pub groups: Vec<(Group, Part)>,
}

impl Design {
    pub fn new(history: &History) -> Self {
        let mut design = Self { terms: vec![], groups: vec![] };
        let mut add = |part: Part, size: f64, is_common: bool, signals: &[(Signal, &[f64])]| {
            let first = design.terms.len();
            for &(signal, memories) in signals {
                design.terms.extend(memories.iter().map(|&memory| Term {
                    signal,
                    is_common,
                    memory,
                }));
            }
            design.groups.push((Group { columns: first..design.terms.len(), size }, part));
        };
        for is_common in [false, true] {
            let errors: [(Signal, &[f64]); 3] = [
                (Signal::Error, &[0.0, 3.0, 20.0]),
                (Signal::Spike, &[0.0, 5.0]),
                (Signal::Dip, &[0.0]),
            ];
            add(Part::Errors, 0.05, is_common, &errors);
            if history.width(Input::Returns) > 0 {
                let returns: [(Signal, &[f64]); 2] =
                    [(Signal::Return, &[0.0, 2.0, 10.0, 50.0]), (Signal::ReturnSize, &[0.0, 5.0])];
                add(Part::Returns, 0.07, is_common, &returns);
                add(Part::Returns, 0.04, is_common, &[(Signal::StressedReturn, &[0.0, 5.0])]);
            }
        }
        for column in 0..history.width(Input::Xreg) {
            let signals: [(Signal, &[f64]); 2] =
                [(Signal::Change(column), &[0.0, 2.0, 10.0]), (Signal::Gap(column), &[0.0, 10.0])];
            add(Part::Xreg, 0.1, true, &signals);
        }
        design
    }

    /// The groups of those columns of `xreg` that have no fresh value at the origin.
    pub fn stale_groups(&self, history: &History) -> Vec<usize> {
        let width = history.width(Input::Xreg);
        let stale = (0..width).filter(|&column| history.fresh(Input::Xreg, column).is_none());
        stale.map(|column| self.groups.len() - width + column).collect()
    }
}

/// One series' signals of one row.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Signals {
    pub error: f64,
    /// Whether the series has no error on this row, and so takes the panel's.
    pub is_unseen: bool,
    pub scaled_return: f64,
    pub return_size: f64,
    /// The standardised distance of the forecast from its long-run mean.
    pub stress: f64,
    /// The change and the gap of each column of `xreg`.
    pub outside: Vec<[f64; 2]>,
}

impl Signals {
    /// The mean of some series' signals, except those of `xreg`; `None` if there is no series.
    pub fn mean<'a>(all: impl Iterator<Item = &'a Self> + Clone) -> Option<Self> {
        let mean = |signal: fn(&Self) -> f64| observed_mean(all.clone().map(signal));
        let error = mean(|x| if x.is_unseen { f64::NAN } else { x.error });
        all.clone().next().map(|_| Self {
            error: if error.is_nan() { 0.0 } else { error },
            is_unseen: false,
            scaled_return: mean(|x| x.scaled_return),
            return_size: mean(|x| x.return_size),
            stress: mean(|x| x.stress),
            outside: vec![],
        })
    }
}

/// One column of `xreg`, as seen from one series.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
struct Outside {
    first: Mean,
    has_sign: bool,
    last: Option<f64>,
    changes: Mean,
    /// Of the regression on the series' level: both means, two products and the squared residual.
    moments: [Mean; 5],
}

impl Outside {
    /// The standardised change, and the gap to what the series' level suggests.
    fn push(&mut self, value: f64, level: f64) -> [f64; 2] {
        const TRIAL_ROWS: f64 = 20.0;
        const MEMORY: f64 = 500.0;
        if self.first.count < TRIAL_ROWS {
            self.has_sign |= value <= 0.0;
            self.first.push(value, TRIAL_ROWS);
            return [0.0; 2];
        }
        // For a series that began positive, such as an index of volatility, this is nearly its log.
        let value = if self.has_sign { value } else { (5.0 * value / self.first.value).asinh() };
        let change = self
            .last
            .replace(value)
            .map_or(0.0, |last| self.changes.standardise(value - last, 60.0));
        if level.is_nan() {
            return [change, 0.0];
        }
        let [mean, mean_level, product, square, residuals] = &mut self.moments;
        let (x, y) = (value - mean.push(value, MEMORY), level - mean_level.push(level, MEMORY));
        let slope = product.push(x * y, MEMORY) / square.push(y * y, MEMORY).max(f64::MIN_POSITIVE);
        [change, residuals.standardise(x - slope * y, MEMORY)]
    }
}

/// One series' running averages.
#[derive(Debug, Clone, Default, Serialize, Deserialize)]
pub struct Tracker {
    returns: Mean,
    level: Mean,
    level_spread: Mean,
    spikes: Mean,
    outside: Vec<Outside>,
    pub signals: Signals,
    /// For each term: the average, and the long-run mean of its signal.
    averages: Vec<(f64, Mean)>,
}

impl Tracker {
    /// Reads the last row. `error` is the standardised one-step error, and `level` the fractional
    /// forecast for the next row. Whatever is missing counts as no news.
    pub fn observe(&mut self, history: &History, series: usize, error: f64, level: f64) {
        let last = |input: Input, column: usize| history.fresh(input, column);
        let scaled =
            last(Input::Returns, series).map(|value| self.returns.standardise(value, 20.0));
        self.outside.resize_with(history.width(Input::Xreg), Outside::default);
        let Signals { outside, .. } = &mut self.signals;
        outside.clear();
        outside.extend(
            self.outside
                .iter_mut()
                .enumerate()
                .map(|(k, own)| last(Input::Xreg, k).map_or([0.0; 2], |x| own.push(x, level))),
        );
        self.signals.is_unseen = error.is_nan();
        self.signals.error =
            if error.is_nan() { 0.0 } else { error.clamp(-2.0 * CLIP, 2.0 * CLIP) };
        if !level.is_nan() {
            let distance = level - self.level.push(level, f64::INFINITY);
            self.signals.stress = self.level_spread.standardise(distance, f64::INFINITY);
        }
        self.signals.scaled_return = scaled.unwrap_or(0.0);
        self.signals.return_size = scaled.map_or(0.0, |x| x.abs() - FRAC_2_PI.sqrt());
    }

    /// The series' own upward surprise, less its long-run mean: the mark that an announcement
    /// leaves. `expected` is the part of the error that echoes had taken out.
    pub fn surprise(&mut self, panel: Option<&Signals>, expected: f64) -> f64 {
        if self.signals.error == 0.0 {
            return 0.0;
        }
        let own = self.signals.error + expected - panel.map_or(0.0, |panel| panel.error);
        let spike = 2.0 * (own - 0.5).max(0.0);
        spike - self.spikes.push(spike, f64::INFINITY)
    }

    /// The regressors, given the mean signals of the panel.
    pub fn write(&mut self, design: &Design, panel: Option<&Signals>, regressors: &mut [f64]) {
        /// Errors beyond this many standard deviations fade faster than the rest.
        const SPIKE: f64 = 1.0;
        self.averages.resize(design.terms.len(), Default::default());
        if let Some(panel) = panel.filter(|_| self.signals.is_unseen) {
            self.signals.error = panel.error;
        }
        let (own, stress) = (&self.signals, panel.unwrap_or(&self.signals).stress.clamp(-2.0, 3.0));
        for ((term, (average, mean)), regressor) in
            design.terms.iter().zip(&mut self.averages).zip(regressors)
        {
            let part =
                |signal: fn(&Signals) -> f64| match (term.is_common, panel.map_or(0.0, signal)) {
                    (true, common) => common,
                    (false, common) => signal(own) - common,
                };
            let value = match term.signal {
                Signal::Error => part(|x| x.error),
                Signal::Spike => 2.0 * (part(|x| x.error) - SPIKE).max(0.0),
                Signal::Dip => 2.0 * (part(|x| x.error) + SPIKE).min(0.0),
                Signal::Return => part(|x| x.scaled_return),
                Signal::ReturnSize => part(|x| x.return_size),
                Signal::StressedReturn => part(|x| x.scaled_return) * stress,
                Signal::Change(k) => own.outside[k][0],
                Signal::Gap(k) => own.outside[k][1],
            };
            *average += (value - mean.push(value, f64::INFINITY) - *average) / (1.0 + term.memory);
            // An average of independent signals gets back their variance. A gap persists by itself.
            let gain = if matches!(term.signal, Signal::Gap(_)) {
                1.0
            } else {
                (1.0 + 2.0 * term.memory).sqrt()
            };
            *regressor = *average * gain;
        }
    }
}
