//! Regressors that are known before their day: the calendar, events, and echoes of past quarters.
//!
//! An effect on a day moves the fractional forecast's error twice: on that day, and afterwards
//! through the weight that the forecast gives the day. So each indicator enters as its value on the
//! day that is forecast, minus the fractional forecast of it. One set of coefficients, learnt from
//! one-step errors, then serves all horizons.

use super::ridge::Group;
use super::{Part, ANCHORS};
use crate::forecast::{Horizons, Predictor};
use crate::forecasters::events::{PROFILE, REACTION};
use crate::forecasters::schedule::Schedule;
use crate::model::{Model, Parameters};
use crate::numerics::simd::{add_scaled, splat, with_lanes, Tile};
use crate::runtime::Watch;
use crate::Result;
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;
use std::sync::OnceLock;

/// The exponents whose forecast weights are interpolated.
const EXPONENTS: [f64; 5] = [0.02, 0.12, 0.25, 0.45, 0.85];
const LAGS: usize = 500;
/// The first calendar indicators are weekdays, and the last are weeks of the earnings season.
const WEEKDAYS: usize = 6;
const SEASONS: usize = 5;
pub const ECHOES: usize = 4;
pub const ECHO_NAMES: [&str; ECHOES] =
    ["a year", "other quarters", "a year, nearby days", "other quarters, nearby days"];
/// Echoes are known for up to a quarter ahead, and come from up to two years back.
pub const ECHO_ROWS: usize = 96;
pub const SURPRISE_ROWS: usize = 744;
/// Results are published on the same weekday of about the same week, a quarter or a year later.
const QUARTER: f64 = 91.0;
const WEEK: f64 = 7.0;

type ByExponent = [Tile; EXPONENTS.len()];

/// The calendar's indicators, then the events', then the echoes.
pub fn groups(schedule: &Schedule) -> Vec<(Group, Part)> {
    let (calendar, width) =
        (schedule.calendar_width(), schedule.calendar_width() + PROFILE.len() * schedule.kinds());
    let echoes = if calendar > 0 { ECHOES } else { 0 };
    let group = |columns, size, part| (Group { columns, size }, part);
    let (week, seasons) = (WEEKDAYS.min(calendar), calendar.saturating_sub(SEASONS));
    let mut groups = vec![
        group(0..week, 0.2, Part::Calendar),
        group(week..seasons, 0.5, Part::Calendar),
        group(seasons..calendar, 0.2, Part::Calendar),
    ];
    for first in (calendar..width).step_by(PROFILE.len()) {
        let reaction = first + REACTION;
        groups.push(group(first..reaction, 0.4, Part::Events));
        groups.push(group(reaction..reaction + 1, 1.5, Part::Events));
        groups.push(group(reaction + 1..first + PROFILE.len(), 0.5, Part::Events));
    }
    groups.push(group(width..width + echoes, 0.15, Part::Calendar));
    groups.retain(|own| !own.0.columns.is_empty());
    groups
}

/// The fractional forecast's weights on a day, by lag.
pub struct Weights(Vec<ByExponent>);

impl Weights {
    pub fn shared() -> Result<&'static Self> {
        static SHARED: OnceLock<Result<Weights>> = OnceLock::new();
        SHARED.get_or_init(Self::new).as_ref().map_err(Clone::clone)
    }

    fn new() -> Result<Self> {
        let (predictor, mut all) =
            (Predictor::new(LAGS, &Horizons::points(&ANCHORS)), vec![ByExponent::default(); LAGS]);
        for (k, hurst) in EXPONENTS.into_iter().enumerate() {
            let model = Model::new(Parameters::independent(vec![hurst], vec![1.0]))?;
            for (anchor, mut weights) in
                predictor.weights(&model, 0, &Watch::default())?.into_iter().enumerate()
            {
                // The window's first day stands for all before it, and has no effect of its own.
                let before = (weights[0] - weights[1]) / LAGS as f64;
                weights[0] = weights[1];
                all.iter_mut()
                    .zip(weights.iter().rev())
                    .for_each(|(own, weight)| own[k][anchor] = weight + before);
            }
        }
        Ok(Self(all))
    }
}

/// The fractional forecasts of some indicators, from the few days on which they were not zero.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Memory {
    /// Row, indicator and value.
    marks: VecDeque<(usize, usize, f64)>,
    forecasts: Vec<ByExponent>,
}

impl Memory {
    pub fn push(&mut self, row: usize, indicators: &[f64], weights: &Weights) {
        self.marks.extend(
            indicators
                .iter()
                .enumerate()
                .filter(|x| *x.1 != 0.0)
                .map(|(k, &value)| (row, k, value)),
        );
        self.marks.drain(..self.marks.partition_point(|mark| mark.0 + LAGS <= row));
        self.forecasts.clear();
        self.forecasts.resize(indicators.len(), ByExponent::default());
        with_lanes!(_lanes => for &(then, k, value) in &self.marks {
            let own = self.forecasts[k].as_flattened_mut();
            add_scaled(own, value, weights.0[row - then].as_flattened());
        });
    }

    /// Each indicator's forecast at the anchors, for a series with this exponent.
    pub fn forecasts(&self, hurst: f64) -> impl Iterator<Item = Tile> + '_ {
        let k = EXPONENTS.partition_point(|&node| node <= hurst).clamp(1, EXPONENTS.len() - 1);
        let share =
            ((hurst - EXPONENTS[k - 1]) / (EXPONENTS[k] - EXPONENTS[k - 1])).clamp(0.0, 1.0);
        self.forecasts.iter().map(move |own| {
            let mut value = splat(0.0);
            add_scaled(&mut value, 1.0 - share, &own[k - 1]);
            add_scaled(&mut value, share, &own[k]);
            value
        })
    }
}

/// For each echo, the earlier rows whose surprises it averages.
pub struct Sources([Vec<usize>; ECHOES]);

impl Sources {
    /// `None` until they all lie at or before `origin`.
    pub fn new(days: &[f64], row: usize, origin: usize) -> Option<Self> {
        let day = days.get(row).filter(|&day| day - QUARTER + WEEK <= days[origin])?;
        let rows = |quarters: &[f64], offsets: &[f64]| {
            let wanted = quarters
                .iter()
                .flat_map(|q| offsets.iter().map(move |offset| day - q * QUARTER + offset));
            wanted
                .filter_map(|day| days.binary_search_by(|other| other.total_cmp(&day)).ok())
                .collect()
        };
        let (near, others) =
            ([-WEEK, -2.0, -1.0, 1.0, 2.0, WEEK], [1.0, 2.0, 3.0, 5.0, 6.0, 7.0, 8.0]);
        Some(Self([
            rows(&[4.0], &[0.0]),
            rows(&others, &[0.0]),
            rows(&[4.0], &near),
            rows(&others, &near),
        ]))
    }

    pub fn echoes(&self, surprises: &[f64]) -> [f64; ECHOES] {
        const TERMS: [f64; ECHOES] = [1.0, 7.0, 6.0, 42.0];
        std::array::from_fn(|k| {
            self.0[k].iter().map(|&row| surprises[row % SURPRISE_ROWS]).sum::<f64>()
                / TERMS[k].sqrt()
        })
    }
}
