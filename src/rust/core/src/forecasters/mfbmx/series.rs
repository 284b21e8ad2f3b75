//! What the walk does for one series on one row.

use super::base::Fractional;
use super::gaps::{self, Record};
use super::known::{Memory, ECHOES, ECHO_ROWS, SURPRISE_ROWS};
use super::ridge::Member;
use super::signals::{Signals, Tracker};
use super::surplus::{Miss, Surplus};
use super::walk::{Learner, Track};
use super::ANCHORS;
use crate::forecast::Prediction;
use crate::forecasters::events::{Habits, PROFILE};
use crate::forecasters::har::average_of;
use crate::forecasters::history::History;
use crate::forecasters::NO_FORECAST;
use crate::numerics::simd::{add_scaled, dot, splat, Tile, WIDTH};
use serde::{Deserialize, Serialize};

/// Origins are kept until their last anchor's outcome is known.
pub const KEPT: usize = ANCHORS[WIDTH - 1] + 1;

/// What all series share at one origin.
pub struct Row<'a> {
    pub learner: &'a Learner<'a>,
    pub history: History<'a>,
    pub habits: &'a Habits,
    pub surplus: &'a Surplus,
    /// The number of rows whose echoes are known.
    pub echoed: usize,
    /// For each track and horizon, the place of this origin among the pending forecasts.
    pub slots: Vec<usize>,
    /// By rows ahead, the calendar's indicators that are not zero.
    pub calendar: Vec<Vec<(usize, f64)>>,
}

impl Row<'_> {
    /// The day of a profile that a known regressor stands for, if it does.
    #[inline(always)]
    fn event_day(&self, column: usize) -> Option<usize> {
        let schedule = self.history.schedule();
        column
            .checked_sub(schedule.calendar_width())
            .filter(|&day| day < schedule.kinds() * PROFILE.len())
    }

    /// A known regressor's effect, in one-step standard deviations.
    #[inline(always)]
    pub fn effect(&self, known: &Member, column: usize, stress: f64) -> f64 {
        known.coefficients[column]
            + self.event_day(column).map_or(0.0, |day| self.surplus.effect(day, stress))
    }
}

/// What was made of one origin. Corrections are in units of `unit`.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Origin {
    /// The standard deviation of the fractional one-step forecast; 0 without a forecast.
    pub unit: f64,
    pub means: Tile,
    variances: Tile,
    /// What the fractional forecast took over from past calendar effects, and from past events.
    pub absorbed: [Tile; 2],
    pub regressors: Vec<f64>,
    correction: Tile,
    /// Whether the series was one row old.
    is_holiday: bool,
}

/// Vectors by row are rings, which hold the last rows.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Series {
    pub origins: Vec<Origin>,
    pub tracker: Tracker,
    age: f64,
    holidays: Record,
    events: Memory,
    /// The fractional forecast of each indicator for the next row.
    expected: Vec<f64>,
    /// By row: its own one-step error, and the echoes of earlier ones.
    pub surprises: Vec<f64>,
    pub echoes: Vec<[f64; ECHOES]>,
    /// The last values on the data's scale, as far as averages reach.
    levels: Vec<f64>,
    /// By anchor: the squared errors before and after the correction, in units of their variance.
    squares: [Tile; 2],
    /// A ring for each track and horizon, of the forecasts from that many origins. See [`Row::slots`].
    pub pending: Vec<Prediction>,
    /// The standardised errors of those that the last row settled.
    pub errors: Vec<f64>,
    /// The last row's one-step error.
    pub miss: Option<Miss>,
}

impl Series {
    pub fn new(learner: &Learner) -> Self {
        let averaged = learner.tracks.iter().filter(|track| track.horizons.is_joint());
        Self {
            origins: vec![Origin::default(); KEPT],
            surprises: vec![0.0; SURPRISE_ROWS],
            echoes: vec![[0.0; ECHOES]; ECHO_ROWS],
            levels: vec![
                f64::NAN;
                averaged.map(|track| track.horizons.longest()).max().unwrap_or(0)
            ],
            pending: vec![NO_FORECAST; learner.horizons().sum()],
            ..Self::default()
        }
    }

    /// The share of the fractional variance that the corrections leave.
    fn ratio(&self, anchor: usize) -> f64 {
        /// The fractional variances count as this many errors.
        const PRIOR_ERRORS: f64 = 200.0;
        (self.squares[1][anchor] + PRIOR_ERRORS) / (self.squares[0][anchor] + PRIOR_ERRORS)
    }

    /// Shows `visit` the known regressors that are not zero, some rows `ahead`.
    #[inline(always)]
    pub fn visit_known(
        &self,
        row: &Row,
        series: usize,
        ahead: usize,
        mut visit: impl FnMut(usize, f64),
    ) {
        let (schedule, day) = (row.history.schedule(), row.history.origin() + ahead);
        row.calendar[ahead].iter().for_each(|&(k, value)| visit(k, value));
        let first = schedule.calendar_width();
        if schedule.kinds() > 0 {
            row.habits.visit(schedule, series, day, |k, share| visit(first + k, share));
        }
        if day < row.echoed {
            let first = first + schedule.kinds() * PROFILE.len();
            (first..).zip(self.echoes[day % ECHO_ROWS]).for_each(|(k, echo)| visit(k, echo));
        }
    }

    /// Adds the errors that the row reveals to the regressions, and reads its signals.
    pub fn learn(
        &mut self,
        row: &Row,
        series: usize,
        base: Option<Fractional>,
        (known, state): (&mut Member, &mut Member),
    ) {
        let (now, schedule) = (row.history.origin(), row.history.schedule());
        let (value, mut indicators) =
            (row.history.series(series)[now], vec![0.0; known.coefficients.len()]);
        self.visit_known(row, series, 0, |k, value| indicators[k] += value);
        self.events.push(
            now,
            &indicators[schedule.calendar_width()..][..schedule.kinds() * PROFILE.len()],
            row.learner.weights,
        );
        let (effect, mut one_step) = (dot(&known.coefficients, &indicators), f64::NAN);
        self.miss = None;
        for (anchor, horizon) in ANCHORS.into_iter().enumerate().filter(|_| !value.is_nan()) {
            let Some(then) =
                now.checked_sub(horizon).map(|k| &self.origins[k % KEPT]).filter(|x| x.unit > 0.0)
            else {
                continue;
            };
            let raw = (value - then.means[anchor]) / then.unit;
            let error = raw - effect + then.absorbed[0][anchor] + then.absorbed[1][anchor];
            let residual = error - then.correction[anchor];
            state.sums.add_error(anchor, &then.regressors, error, residual);
            let precision = then.unit * then.unit / then.variances[anchor];
            if then.is_holiday {
                self.holidays.push(
                    anchor,
                    residual,
                    residual * residual * precision / self.ratio(anchor),
                );
            }
            self.squares[0][anchor] += raw * raw * precision;
            self.squares[1][anchor] += residual * residual * precision;
            if horizon == 1 {
                add_scaled(&mut indicators, -1.0, &self.expected);
                state.sums.add_row(&then.regressors);
                known.sums.add_row(&indicators);
                known.sums.add_error(0, &indicators, raw - then.correction[0], residual);
                let square = residual * residual * precision / self.ratio(0);
                self.miss = Some(Miss { residual, square, stress: self.tracker.signals.stress });
                one_step = error;
            }
        }
        self.age = gaps::next_age(self.age, value);
        self.tracker.observe(&row.history, series, one_step, base.map_or(f64::NAN, |x| x.means[0]));
    }

    /// Makes the row an origin, given the `panel`'s mean signals.
    pub fn open(
        &mut self,
        row: &Row,
        base: Option<Fractional>,
        panel: Option<&Signals>,
        calendar: &Memory,
        (known, state): (&Member, &Member),
    ) {
        let (now, design) = (row.history.origin(), &row.learner.design);
        let echoed = match now < row.echoed {
            true => dot(
                &self.echoes[now % ECHO_ROWS],
                &known.coefficients[known.coefficients.len() - ECHOES..],
            ),
            false => 0.0,
        };
        self.surprises[now % SURPRISE_ROWS] = self.tracker.surprise(panel, echoed);
        let (origin, width) = (&mut self.origins[now % KEPT], design.terms.len());
        origin.unit = 0.0;
        let Some(Fractional { means, variances, unexplained, .. }) = base else { return };
        (origin.unit, origin.means) = (variances[0].sqrt(), means);
        origin.variances = gaps::widened(&variances, self.age, unexplained);
        origin.is_holiday = self.age == 1.0;
        origin.regressors.resize(width, 0.0);
        self.tracker.write(design, panel, &mut origin.regressors);
        origin.correction =
            std::array::from_fn(|k| dot(&state.coefficients[k * width..], &origin.regressors));

        // The variance grows like the horizon to the power 2H.
        let hurst = (variances[3] / variances[0]).ln() / (2.0 * (ANCHORS[3] as f64).ln());
        let mut effects = known.coefficients.iter();
        self.expected.clear();
        for (absorbed, memory) in origin.absorbed.iter_mut().zip([calendar, &self.events]) {
            *absorbed = splat(0.0);
            for (forecast, effect) in memory.forecasts(hurst).zip(&mut effects) {
                add_scaled(absorbed, *effect, &forecast);
                self.expected.push(forecast[0]);
            }
        }
    }

    /// Shows `visit` the law at each of a track's horizons, unless the origin has no forecast.
    #[inline(always)]
    pub fn visit_laws(
        &self,
        row: &Row,
        series: usize,
        known: &Member,
        track: &Track,
        mut visit: impl FnMut(usize, Prediction),
    ) {
        let origin = &self.origins[row.history.origin() % KEPT];
        if origin.unit == 0.0 {
            return;
        }
        let mut variances: Tile = std::array::from_fn(|k| origin.variances[k] * self.ratio(k));
        let mut means: Tile = std::array::from_fn(|k| {
            origin.means[k]
                + origin.unit
                    * (origin.correction[k] - origin.absorbed[0][k] - origin.absorbed[1][k])
        });
        for k in (0..WIDTH).filter(|_| origin.is_holiday) {
            means[k] += origin.unit * self.holidays.bias(k);
            variances[k] *= self.holidays.inflation(k);
        }
        let usual = origin.unit * origin.unit * self.ratio(0);
        let (horizons, mut average, mut slot) = (&track.horizons, Average::default(), 0);
        for (&ahead, place) in horizons.rows().iter().zip(&track.places) {
            let (mut effect, mut surplus) = (0.0, 0.0);
            self.visit_known(row, series, ahead, |k, value| {
                effect += value * row.effect(known, k, self.tracker.signals.stress);
                surplus +=
                    row.event_day(k).map_or(0.0, |day| value * row.surplus.variance(day) * usual);
            });
            let point = Prediction {
                mean: place.of(&means) + origin.unit * effect,
                variance: place.of_variance(&variances),
            };
            if horizons.is_joint() {
                average.push(point, surplus);
            }
            if horizons.wanted()[slot] == ahead {
                visit(
                    slot,
                    if horizons.is_joint() {
                        average.law()
                    } else {
                        Prediction { variance: point.variance + surplus, ..point }
                    },
                );
                slot += 1;
            }
        }
    }

    /// Scores the forecasts of the row, and puts those from it in their place.
    pub fn renew(&mut self, row: &Row, series: usize, known: &Member) {
        let now = row.history.origin();
        let (value, mut pending) =
            (row.history.series(series)[now], std::mem::take(&mut self.pending));
        if !self.levels.is_empty() {
            self.levels.remove(0);
            self.levels.push(value.exp());
        }
        self.errors.clear();
        for track in &row.learner.tracks {
            let slots = &row.slots[self.errors.len()..];
            for (&horizon, &slot) in track.horizons.wanted().iter().zip(slots) {
                let law = std::mem::replace(&mut pending[slot], NO_FORECAST);
                let outcome = match track.horizons.is_joint() && !law.mean.is_nan() {
                    true => average_of(&self.levels[self.levels.len() - horizon..]).ln(),
                    false => value,
                };
                self.errors.push((outcome - law.mean) / law.variance.sqrt());
            }
            self.visit_laws(row, series, known, track, |k, law| pending[slots[k]] = law);
        }
        self.pending = pending;
    }
}

/// The law of the log of the average over a growing number of rows.
#[derive(Default)]
struct Average {
    rows: f64,
    sum: f64,
    last_variance: f64,
    /// The summed responses to one innovation, each being the root of a step in the variance.
    response: f64,
    spread: f64,
}

impl Average {
    /// `passing` is a further variance of this row alone.
    fn push(&mut self, point: Prediction, passing: f64) {
        self.rows += 1.0;
        self.sum += (point.mean + (point.variance + passing) / 2.0).exp();
        self.response += (point.variance - self.last_variance).max(0.0).sqrt();
        self.last_variance = self.last_variance.max(point.variance);
        self.spread += self.response * self.response + passing;
    }

    fn law(&self) -> Prediction {
        let variance = self.spread / (self.rows * self.rows);
        Prediction { mean: (self.sum / self.rows).ln() - variance / 2.0, variance }
    }
}
