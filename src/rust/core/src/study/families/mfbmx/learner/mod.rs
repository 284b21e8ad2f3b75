//! The walk through the origins: learn from each row's errors, then forecast from it.

mod explain;

pub use explain::Explanation;

use super::base::{Base, Fractional};
use super::gaps;
use super::known::{self, Memory, Sources, Weights, ECHOES};
use super::ridge::{Group, Ridge, BLOCK};
use super::state::{Design, Signals, Tracker};
use super::tails::Tails;
use super::{Part, Place, ANCHORS};
use crate::forecast::Prediction;
use crate::numerics::simd::{add_scaled, dot, splat, Tile, WIDTH};
use crate::runtime::{ensure_memory, Watch};
use crate::study::families::har::average_of;
use crate::study::families::Task;
use crate::study::history::{Data, History, Schedule};
use crate::study::rolling::{Forecaster, Forecasts, NO_FORECAST};
use crate::Result;

/// Origins are kept until their last anchor's outcome is known.
const KEPT: usize = ANCHORS[WIDTH - 1] + 1;

pub struct Learner<'a> {
    task: &'a Task,
    base: Base<'a>,
    design: Design,
    known: Vec<(Group, Part)>,
    weights: Weights,
    /// Of each row of a path.
    places: Vec<Place>,
}

/// What was made of one origin of one series. Corrections are in units of `unit`.
#[derive(Clone, Default)]
struct Origin {
    /// The standard deviation of the fractional one-step forecast; 0 without a forecast.
    unit: f64,
    means: Tile,
    variances: Tile,
    /// What the fractional forecast took over from past calendar effects, and from past events.
    absorbed: [Tile; 2],
    regressors: Vec<f64>,
    correction: Tile,
    /// Whether the series was one row old.
    is_holiday: bool,
}

#[derive(Clone, Default)]
struct Series {
    origins: Vec<Origin>,
    tracker: Tracker,
    age: f64,
    holidays: gaps::Record,
    events: Memory,
    /// The fractional forecast of each indicator for the next row.
    expected: Vec<f64>,
    /// By row: its own one-step error, and the echoes of earlier ones.
    surprises: Vec<f64>,
    echoes: Vec<[f64; ECHOES]>,
    levels: Vec<f64>,
    /// By anchor: the squared errors before and after the correction, in units of their variance.
    squares: [Tile; 2],
    /// For each horizon, the forecasts of the last that many origins, by the row that they are of.
    pending: Vec<Vec<Prediction>>,
}

pub struct Walk {
    rows: usize,
    series: Vec<Series>,
    calendar: Memory,
    known: Ridge,
    state: Ridge,
    tails: Vec<Tails>,
}

impl<'a> Learner<'a> {
    pub fn new(task: &'a Task, data: &Data, base: Base<'a>) -> Result<Self> {
        let (design, known) = (Design::new(&data.until(0)), known::groups(&data.schedule));
        let (width, horizons) =
            (design.terms.len() + data.schedule.width() + 48, task.horizons.wanted());
        let per_series =
            width * (width + KEPT) + 14 * data.values.rows() + 2 * horizons.iter().sum::<usize>();
        ensure_memory((data.values.dim() * per_series + 1000 * horizons.len()) as f64)?;
        let places = task.horizons.rows().iter().map(|&row| Place::new(row)).collect();
        Ok(Self { task, base, design, known, weights: Weights::new()?, places })
    }

    fn start(&self, dim: usize) -> Walk {
        let ridge = |groups: &[(Group, Part)], horizons| {
            Ridge::new(groups.iter().map(|x| x.0.clone()).collect(), horizons, dim)
        };
        let horizons = self.task.horizons.wanted();
        let series = Series {
            origins: vec![Origin::default(); KEPT],
            pending: horizons.iter().map(|&h| vec![NO_FORECAST; h]).collect(),
            ..Series::default()
        };
        Walk {
            rows: 0,
            series: vec![series; dim],
            calendar: Memory::default(),
            known: ridge(&self.known, 1),
            state: ridge(&self.design.groups, WIDTH),
            tails: horizons.iter().map(|&h| Tails::new(h)).collect(),
        }
    }

    /// Takes in the last row of `history`.
    fn step(&self, walk: &mut Walk, history: &History) {
        let (row, schedule, dim) = (history.origin(), history.schedule(), history.dim());
        let bases: Vec<Option<Fractional>> =
            (0..dim).map(|series| self.base.at(series, row)).collect();
        let related: Vec<bool> =
            bases.iter().map(|base| base.as_ref().is_some_and(|x| x.is_related)).collect();
        let (mut indicators, calendar) = (vec![0.0; walk.known.width()], schedule.calendar_width());
        while let Some(sources) = row
            .checked_sub(1)
            .and_then(|last| Sources::new(schedule.days(), walk.series[0].echoes.len(), last))
        {
            walk.series.iter_mut().for_each(|own| own.echoes.push(sources.echoes(&own.surprises)));
        }
        for (k, base) in bases.iter().enumerate() {
            walk.series[k].write_known(schedule, k, row, &mut indicators);
            walk.series[k].events.push(row, &indicators[calendar..schedule.width()], &self.weights);
            if k == 0 {
                walk.calendar.push(row, &indicators[..calendar], &self.weights);
            }
            let error = self.learn(walk, k, row, history.series(k)[row], &mut indicators);
            walk.series[k].age = gaps::next_age(walk.series[k].age, history.series(k)[row]);
            walk.series[k].tracker.observe(
                history,
                k,
                error,
                base.as_ref().map_or(f64::NAN, |x| x.means[0]),
            );
        }
        if (row + 1) % BLOCK == 0 {
            walk.known.refresh(&related);
            walk.state.refresh(&related);
        }
        walk.state.leave_out(self.design.stale_groups(history), &related);
        let panel = Signals::mean(
            walk.series.iter().zip(&related).filter(|x| *x.1).map(|x| &x.0.tracker.signals),
        );
        for (k, base) in bases.iter().enumerate() {
            self.open_origin(walk, k, row, base.as_ref(), panel.as_ref());
            self.renew_forecasts(walk, k, history, &mut indicators);
        }
        walk.tails.iter_mut().for_each(Tails::next_row);
        walk.rows += 1;
    }

    /// Adds the errors that `value` reveals to the regressions. Returns the one-step error net of
    /// what was known in advance.
    fn learn(
        &self,
        walk: &mut Walk,
        series: usize,
        row: usize,
        value: f64,
        indicators: &mut [f64],
    ) -> f64 {
        let (own, effects) = (&walk.series[series], &walk.known.coefficients[series]);
        let (effect, mut one_step) = (dot(effects, indicators), f64::NAN);
        let (mut squares, mut holidays) = (own.squares, own.holidays.clone());
        for (anchor, horizon) in ANCHORS.into_iter().enumerate().filter(|_| !value.is_nan()) {
            let Some(then) =
                row.checked_sub(horizon).map(|k| &own.origins[k % KEPT]).filter(|x| x.unit > 0.0)
            else {
                continue;
            };
            let raw = (value - then.means[anchor]) / then.unit;
            let error = raw - effect + then.absorbed[0][anchor] + then.absorbed[1][anchor];
            let residual = error - then.correction[anchor];
            walk.state.sums[series].add_error(anchor, &then.regressors, error, residual);
            let precision = then.unit * then.unit / then.variances[anchor];
            squares[0][anchor] += raw * raw * precision;
            squares[1][anchor] += residual * residual * precision;
            if then.is_holiday {
                holidays.push(
                    anchor,
                    residual,
                    residual * residual * precision / own.ratio(anchor),
                );
            }
            if horizon == 1 {
                add_scaled(indicators, -1.0, &own.expected);
                walk.state.sums[series].add_row(&then.regressors);
                walk.known.sums[series].add_row(indicators);
                walk.known.sums[series].add_error(
                    0,
                    indicators,
                    raw - then.correction[0],
                    residual,
                );
                one_step = error;
            }
        }
        (walk.series[series].squares, walk.series[series].holidays) = (squares, holidays);
        one_step
    }

    fn open_origin(
        &self,
        walk: &mut Walk,
        series: usize,
        row: usize,
        base: Option<&Fractional>,
        panel: Option<&Signals>,
    ) {
        let (own, width) = (&mut walk.series[series], self.design.terms.len());
        let echoed = own.echoes.get(row).map_or(0.0, |x| {
            dot(x, &walk.known.coefficients[series][walk.known.width() - ECHOES..])
        });
        own.surprises.push(own.tracker.surprise(panel, echoed));
        let origin = &mut own.origins[row % KEPT];
        origin.unit = 0.0;
        let Some(Fractional { means, variances, unexplained, .. }) = base else { return };
        (origin.unit, origin.means) = (variances[0].sqrt(), *means);
        origin.variances = gaps::widened(variances, own.age, *unexplained);
        origin.is_holiday = own.age == 1.0;
        origin.regressors.resize(width, 0.0);
        own.tracker.write(&self.design, panel, &mut origin.regressors);
        origin.correction = std::array::from_fn(|k| {
            dot(&walk.state.coefficients[series][k * width..], &origin.regressors)
        });

        // The variance grows like the horizon to the power 2H.
        let hurst = (variances[3] / variances[0]).ln() / (2.0 * (ANCHORS[3] as f64).ln());
        let mut effects = walk.known.coefficients[series].iter();
        own.expected.clear();
        for (absorbed, memory) in origin.absorbed.iter_mut().zip([&walk.calendar, &own.events]) {
            *absorbed = splat(0.0);
            for (forecast, effect) in memory.forecasts(hurst).zip(&mut effects) {
                add_scaled(absorbed, *effect, &forecast);
                own.expected.push(forecast[0]);
            }
        }
    }

    /// Scores the forecasts of the last row, and puts those from it in their place.
    fn renew_forecasts(
        &self,
        walk: &mut Walk,
        series: usize,
        history: &History,
        indicators: &mut [f64],
    ) {
        let (row, horizons, own) =
            (history.origin(), &self.task.horizons, &mut walk.series[series]);
        let value = history.series(series)[row];
        own.levels.extend(horizons.is_joint().then(|| value.exp()));
        for ((pending, tails), &horizon) in
            own.pending.iter_mut().zip(&mut walk.tails).zip(horizons.wanted())
        {
            let Prediction { mean, variance } =
                std::mem::replace(&mut pending[row % horizon], NO_FORECAST);
            if !mean.is_nan() {
                let outcome = if horizons.is_joint() {
                    average_of(&own.levels[row + 1 - horizon..]).ln()
                } else {
                    value
                };
                tails.push((outcome - mean) / variance.sqrt());
            }
        }
        let origin = &own.origins[row % KEPT];
        if origin.unit == 0.0 {
            return;
        }
        let holidays = if origin.is_holiday { &own.holidays } else { &gaps::Record::default() };
        let variances: Tile =
            std::array::from_fn(|k| origin.variances[k] * own.ratio(k) * holidays.inflation(k));
        let means: Tile = std::array::from_fn(|k| {
            origin.means[k]
                + origin.unit
                    * (origin.correction[k] - origin.absorbed[0][k] - origin.absorbed[1][k]
                        + holidays.bias(k))
        });
        let (unit, mut average, mut slot) = (origin.unit, Average::default(), 0);
        for (&ahead, place) in horizons.rows().iter().zip(&self.places) {
            own.write_known(history.schedule(), series, row + ahead, indicators);
            let mean = place.of(&means) + unit * dot(&walk.known.coefficients[series], indicators);
            let point = Prediction { mean, variance: place.of_variance(&variances) };
            let law = if horizons.is_joint() { average.push(point) } else { point };
            if horizons.wanted()[slot] == ahead {
                own.pending[slot][row % ahead] = law;
                slot += 1;
            }
        }
    }

    fn catch_up<'w>(
        &self,
        state: &'w mut Option<Walk>,
        history: &History,
        watch: &Watch,
    ) -> Result<&'w Walk> {
        let walk = state.get_or_insert_with(|| self.start(history.dim()));
        for row in walk.rows..=history.origin() {
            watch.check()?;
            self.step(walk, &history.until(row));
        }
        Ok(walk)
    }

    fn predictions<'w>(
        &'w self,
        walk: &'w Walk,
        series: usize,
        row: usize,
    ) -> impl Iterator<Item = Prediction> + 'w {
        walk.series[series].pending.iter().map(move |pending| pending[row % pending.len()])
    }

    fn shapes(&self, walk: &Walk) -> Vec<f64> {
        walk.tails.iter().flat_map(|tails| tails.quantiles(&self.task.probs)).collect()
    }
}

impl Series {
    /// The share of the fractional variance that the corrections leave.
    fn ratio(&self, anchor: usize) -> f64 {
        /// The fractional variances count as this many errors.
        const PRIOR_ERRORS: f64 = 200.0;
        (self.squares[1][anchor] + PRIOR_ERRORS) / (self.squares[0][anchor] + PRIOR_ERRORS)
    }

    fn write_known(&self, schedule: &Schedule, series: usize, row: usize, indicators: &mut [f64]) {
        let (scheduled, echoes) = indicators.split_at_mut(schedule.width());
        schedule.write(series, row, scheduled);
        echoes
            .iter_mut()
            .zip(self.echoes.get(row).unwrap_or(&[0.0; ECHOES]))
            .for_each(|(cell, echo)| *cell = *echo);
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
    fn push(&mut self, point: Prediction) -> Prediction {
        self.rows += 1.0;
        self.sum += (point.mean + point.variance / 2.0).exp();
        self.response += (point.variance - self.last_variance).max(0.0).sqrt();
        self.last_variance = self.last_variance.max(point.variance);
        self.spread += self.response * self.response;
        let variance = self.spread / (self.rows * self.rows);
        Prediction { mean: (self.sum / self.rows).ln() - variance / 2.0, variance }
    }
}

impl Forecaster for Learner<'_> {
    type State = Option<Walk>;
    const SEQUENTIAL: bool = true;

    fn forecast(
        &self,
        state: &mut Option<Walk>,
        history: &History,
        out: &mut Forecasts,
        watch: &Watch,
    ) -> Result<()> {
        let walk = self.catch_up(state, history, watch)?;
        for (entry, &series) in self.task.targets.iter().enumerate() {
            let predictions = self.predictions(walk, series, history.origin());
            out.of(entry).iter_mut().zip(predictions).for_each(|(slot, value)| *slot = value);
        }
        out.shapes = self.shapes(walk);
        Ok(())
    }
}
