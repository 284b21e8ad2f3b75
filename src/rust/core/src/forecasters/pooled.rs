//! One log-HAR regression for a whole panel, on all earlier rows and with every input (after
//! Bollerslev, Hood, Huss and Pedersen 2018). Each series is centred on its own running mean.

use super::events::{Habits, PROFILE, REACTION};
use super::har::{Means, HAR};
use super::history::{Data, History, Input};
use super::regression::Fit;
use super::{Built, Family, Forecaster, Forecasts, Sharing, Sizes, Task, NO_FORECAST};
use crate::forecast::Prediction;
use crate::numerics::running::Mean;
use crate::numerics::simd::dot;
use crate::panel::observed_mean;
use crate::runtime::{ensure_memory, Watch};
use crate::Result;
use rayon::prelude::*;

/// A quarter and a year, beside the study's own spans. A mean that lacks its rows counts as 0.
const LONG_LAGS: [usize; 2] = [66, 250];

pub const POOLEDHAR: Family = Family {
    name: "pooledhar",
    sizes: Sizes::Largest("PHARX"),
    logs: true,
    scheduled: true,
    sharing: Sharing::TargetsAndOrigins,
    least_rows: |task, _| super::har::least_rows(task, task.lags.len()),
    build,
    ..HAR
};

fn build<'a>(task: &'a Task, data: &Data) -> Built<'a> {
    let longest = task.lags[task.lags.len() - 1];
    let lags = Vec::from_iter(
        task.lags.iter().copied().chain(LONG_LAGS.into_iter().filter(|&lag| lag > longest)),
    );
    let width = 5 * lags.len() + 4 * task.regressors + 8 * data.schedule.width();
    let per_series = 2.0 * Means::memory(data.values.rows(), lags.len())
        + (width * (task.horizons.longest() + 1)) as f64;
    ensure_memory(
        data.values.dim() as f64 * per_series + (4 * width * width * task.shape().1) as f64,
    )?;
    Ok(Box::new(Pooled { task, lags }))
}

struct Pooled<'a> {
    task: &'a Task,
    lags: Vec<usize>,
}

#[derive(Default)]
struct Series {
    means: Means,
    level: Mean,
    return_size: Mean,
    scaled_returns: Vec<f64>,
    mean_returns: Means,
    /// By row, the probability that it is a reaction to each kind of event.
    reactions: Vec<Vec<f64>>,
    /// A ring of the last origins' centres and regressors.
    origins: Vec<(f64, Vec<f64>)>,
}

/// A column of `xreg`: in logs for as long as it has been positive, and as it is afterwards.
#[derive(Default, Clone)]
struct Outside {
    has_sign: bool,
    last: Option<f64>,
    level: Mean,
}

impl Outside {
    /// The centred value and its change, in the first two places for logs and else in the last two.
    fn push(&mut self, value: f64) -> [f64; 4] {
        if value <= 0.0 && !self.has_sign {
            *self = Self { has_sign: true, ..Self::default() };
        }
        if value.is_nan() {
            return [f64::NAN; 4];
        }
        let value = if self.has_sign { value } else { value.ln() };
        let (centred, change) = (
            value - self.level.push(value, f64::INFINITY),
            value - self.last.replace(value).unwrap_or(value),
        );
        if self.has_sign {
            [0.0, 0.0, centred, change]
        } else {
            [centred, change, 0.0, 0.0]
        }
    }
}

struct State {
    rows: usize,
    series: Vec<Series>,
    outside: Vec<Outside>,
    habits: Habits,
    /// By horizon.
    fits: Vec<Fit>,
}

impl Pooled<'_> {
    /// A series' centre and the regressors that the panel shares the mean of: its means, then those
    /// of its scaled returns.
    fn own_means(&self, own: &mut Series, history: &History, series: usize) -> (f64, Vec<f64>) {
        let (row, logs, short) = (history.origin(), history.series(series), self.task.lags.len());
        own.means.extend(logs, &self.lags, self.task.horizons.outcome());
        let centre = if logs[row].is_nan() {
            own.level.value
        } else {
            own.level.push(logs[row], f64::INFINITY)
        };
        let centred = |(k, mean): (usize, &f64)| {
            if mean.is_nan() && k >= short {
                0.0
            } else {
                mean - centre
            }
        };
        let mut means: Vec<f64> = own.means.at(row).iter().enumerate().map(centred).collect();
        if history.width(Input::Returns) > 0 {
            let scaled =
                history.fresh(Input::Returns, series).map(|x| own.return_size.standardise(x, 20.0));
            own.scaled_returns.push(scaled.unwrap_or(0.0));
            own.mean_returns.extend(
                &own.scaled_returns,
                &self.task.lags,
                crate::forecast::Outcome::Point,
            );
            means.extend(own.mean_returns.at(row));
        }
        (centre, means)
    }

    fn open_origins(&self, state: &mut State, history: &History) {
        let (row, schedule) = (history.origin(), history.schedule());
        let all: Vec<_> = state
            .series
            .iter_mut()
            .enumerate()
            .map(|(k, own)| self.own_means(own, history, k))
            .collect();
        let current = || all.iter().filter(|own| !own.1.iter().sum::<f64>().is_nan());
        let mut shared = Vec::from_iter(
            (0..all[0].1.len()).map(|k| observed_mean(current().map(|own| own.1[k]))),
        );
        for (k, own) in state.outside.iter_mut().enumerate() {
            shared.extend(own.push(history.input(Input::Xreg, k)[row]));
        }
        shared.extend(schedule.calendar(row));
        for (k, (own, (centre, mut regressors))) in state.series.iter_mut().zip(all).enumerate() {
            let falls =
                Vec::from_iter(regressors[self.lags.len()..].iter().map(|mean| mean.min(0.0)));
            regressors.extend(falls.iter().chain(&shared));
            // The means hold the passing effects of recent events, which these can take out.
            let mut profile = vec![0.0; schedule.kinds() * PROFILE.len()];
            state.habits.visit(schedule, k, row, |day, share| profile[day] += share);
            own.reactions.resize(schedule.kinds(), vec![]);
            for (seen, days) in own.reactions.iter_mut().zip(profile.chunks(PROFILE.len())) {
                seen.push(days[REACTION]);
                let recent = |&lag: &usize| seen.iter().rev().take(lag).sum::<f64>();
                regressors
                    .extend(days.iter().copied().chain(self.task.lags[1..].iter().map(recent)));
            }
            own.origins.resize(self.task.horizons.longest() + 1, Default::default());
            own.origins[row % (self.task.horizons.longest() + 1)] = (centre, regressors);
        }
    }

    /// Writes the regressors of a forecast, with the schedule of its day or days. Gives its centre.
    fn write(
        &self,
        state: &State,
        history: &History,
        series: usize,
        (origin, horizon): (usize, usize),
        row: &mut Vec<f64>,
    ) -> f64 {
        let (own, schedule) = (&state.series[series].origins, history.schedule());
        let (centre, regressors) = &own[origin % own.len()];
        row.clone_from(regressors);
        row.resize(
            regressors.len() + schedule.calendar_width() + schedule.kinds() * PROFILE.len(),
            0.0,
        );
        let (calendar, profile) = row[regressors.len()..].split_at_mut(schedule.calendar_width());
        for day in
            origin + if self.task.horizons.is_joint() { 1 } else { horizon }..=origin + horizon
        {
            calendar.iter_mut().zip(schedule.calendar(day)).for_each(|(sum, value)| *sum += value);
            state.habits.visit(schedule, series, day, |k, share| profile[k] += share);
        }
        *centre
    }

    fn step(&self, state: &mut State, history: &History) {
        let (now, horizons) = (history.origin(), &self.task.horizons);
        self.open_origins(state, history);
        let mut fits = std::mem::take(&mut state.fits);
        fits.par_iter_mut().zip(horizons.wanted()).filter(|own| now >= *own.1).for_each(
            |(fit, &horizon)| {
                let mut row = vec![];
                for (k, own) in state.series.iter().enumerate() {
                    let centre = self.write(state, history, k, (now - horizon, horizon), &mut row);
                    row.push(
                        own.means.response(
                            history.series(k),
                            now - horizon,
                            horizon,
                            horizons.outcome(),
                        ) - centre,
                    );
                    if fit.row.len() != row.len() {
                        *fit = Fit::new(row.len());
                    }
                    fit.push(&row);
                }
            },
        );
        state.fits = fits;
        state.habits.observe(history);
        state.rows += 1;
    }
}

impl Forecaster for Pooled<'_> {
    type State = Option<State>;
    const SEQUENTIAL: bool = true;

    fn forecast(
        &self,
        state: &mut Option<State>,
        history: &History,
        out: &mut Forecasts,
        watch: &Watch,
    ) -> Result<()> {
        let horizons = self.task.horizons.wanted();
        let state = state.get_or_insert_with(|| State {
            rows: 0,
            series: (0..history.dim()).map(|_| Series::default()).collect(),
            outside: vec![Outside::default(); history.width(Input::Xreg)],
            habits: Habits::new(history.dim(), history.schedule().kinds()),
            fits: horizons.iter().map(|_| Fit::default()).collect(),
        });
        while state.rows <= history.origin() {
            watch.check()?;
            self.step(state, &history.until(state.rows));
        }
        state.fits.par_iter_mut().for_each(|fit| {
            fit.row.fill(0.0);
            fit.solve();
        });
        let mut row = vec![];
        for (slot, (fit, &horizon)) in state
            .fits
            .iter()
            .zip(horizons)
            .enumerate()
            .filter(|own| own.1 .0.count() >= 3 * own.1 .0.row.len())
        {
            let ((intercept, slopes), variance) =
                (fit.coefficients(), fit.predict(fit.row.len() - 1).variance);
            for (entry, &series) in self.task.targets.iter().enumerate() {
                let centre =
                    self.write(state, history, series, (history.origin(), horizon), &mut row);
                let mean = centre + intercept + dot(&slopes, &row);
                out.of(entry)[slot] =
                    if mean.is_finite() { Prediction { mean, variance } } else { NO_FORECAST };
            }
        }
        Ok(())
    }
}
