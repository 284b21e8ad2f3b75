//! Direct HAR regressions, one for each horizon, on the means of one or more series.

use super::{Family, Sharing, Sizes, Task};
use crate::forecast::{Outcome, Prediction};
use crate::forecasters::history::{Data, History};
use crate::forecasters::regression::{Fit, Sliding};
use crate::forecasters::{Built, Forecaster, Forecasts, Note, NO_FORECAST};
use crate::numerics::simd::add_scaled;
use crate::runtime::{ensure_memory_per_thread, Watch};
use crate::{Error, Result};

/// A missing cell repeats the last observed one for this many rows, which spans any holiday.
const CARRIED_ROWS: usize = 10;

pub const HAR: Family = Family {
    name: "har",
    sizes: Sizes::Each([Some("HAR"), Some("VHAR2"), Some("VHAR#")]),
    logs: false,
    needs: &[],
    scheduled: false,
    powered: false,
    sharing: Sharing::Sizes,
    least_rows: |task, size| least_rows(task, size * task.lags.len()),
    build: |task, data| build(false, task, data),
};

pub const LOGHAR: Family = Family {
    name: "loghar",
    sizes: Sizes::Each([Some("LHAR"), Some("VLHAR2"), Some("VLHAR#")]),
    logs: true,
    ..HAR
};

/// The target's own means, and those of the average of the other series.
pub const HARF: Family = Family {
    name: "harf",
    sizes: Sizes::Each([None, Some("VHARF2"), Some("VHARF#")]),
    least_rows: |task, _| least_rows(task, 2 * task.lags.len()),
    build: |task, data| build(true, task, data),
    ..HAR
};

/// The window that leaves a regression one degree of freedom.
pub fn least_rows(task: &Task, regressors: usize) -> usize {
    task.lags[task.lags.len() - 1] + task.horizons.longest() + regressors + 1
}

/// The trailing means of one series, as far as it has been seen.
#[derive(Default)]
pub struct Means {
    lags: usize,
    carried: Vec<f64>,
    /// Row-major.
    means: Vec<f64>,
    /// Up to each row, the number of rows without means.
    lacking: Vec<usize>,
    /// On the scale on which averages are taken.
    levels: Vec<f64>,
}

impl Means {
    pub fn memory(rows: usize, lags: usize) -> f64 {
        2.0 * (rows * (lags + 3)) as f64
    }

    pub fn extend(&mut self, series: &[f64], lags: &[usize], outcome: Outcome) {
        self.lags = lags.len();
        for row in self.carried.len()..series.len() {
            let recent = series[row.saturating_sub(CARRIED_ROWS)..=row].iter().rev();
            self.carried.push(recent.copied().find(|value| !value.is_nan()).unwrap_or(f64::NAN));
            let mean = |&span: &usize| match (row + 1).checked_sub(span) {
                Some(first) => self.carried[first..].iter().sum::<f64>() / span as f64,
                None => f64::NAN,
            };
            self.means.extend(lags.iter().map(mean));
            let is_lacking = self.means[self.means.len() - 1].is_nan();
            self.lacking.push(self.lacking.last().unwrap_or(&0) + usize::from(is_lacking));
            match outcome {
                Outcome::Point => {}
                Outcome::Average => self.levels.push(series[row]),
                Outcome::LogAverage => self.levels.push(series[row].exp()),
            }
        }
    }

    pub fn at(&self, row: usize) -> &[f64] {
        &self.means[row * self.lags..][..self.lags]
    }

    /// How many rows from `first` to `last` have no means.
    fn lacking(&self, (first, last): (usize, usize)) -> usize {
        self.lacking[last] - first.checked_sub(1).map_or(0, |before| self.lacking[before])
    }

    /// What a forecast from `row` is of.
    pub fn response(&self, series: &[f64], row: usize, horizon: usize, outcome: Outcome) -> f64 {
        if outcome == Outcome::Point {
            return series[row + horizon];
        }
        let average = average_of(&self.levels[row + 1..=row + horizon]);
        if outcome == Outcome::LogAverage {
            return average.ln();
        }
        average
    }
}

/// The mean of the observed values; NaN unless they are more than half.
pub fn average_of(values: &[f64]) -> f64 {
    let observed = values.iter().filter(|value| !value.is_nan());
    let (sum, count) = observed.fold((0.0, 0), |(sum, count), value| (sum + value, count + 1));
    if 2 * count <= values.len() {
        return f64::NAN;
    }
    sum / count as f64
}

/// One design's regressions, one for each horizon.
#[derive(Default)]
pub struct Regressions {
    by_horizon: Vec<Sliding>,
    fit: Fit,
}

impl Regressions {
    /// The regression of the horizon in `slot`, on the rows from `first` whose outcome is known at
    /// `origin`; `None` if a regressor is missing there. `write` gives a row's regressors and, if
    /// asked, its response after them.
    pub fn fit(
        &mut self,
        slot: usize,
        horizon: usize,
        (first, origin): (usize, usize),
        regressors: usize,
        mut write: impl FnMut(usize, bool, &mut [f64]),
    ) -> Option<&Fit> {
        if self.fit.row.len() != regressors + 1 {
            self.fit = Fit::new(regressors + 1);
        }
        if self.by_horizon.len() <= slot {
            self.by_horizon.resize_with(slot + 1, Sliding::default);
        }
        let rows = first..(origin + 1).checked_sub(horizon).filter(|&end| end > first)?;
        self.by_horizon[slot].load(rows, &mut self.fit, &mut |row, cells| write(row, true, cells));
        self.fit.row[regressors] = 0.0;
        write(origin, false, &mut self.fit.row);
        (!self.fit.row.iter().sum::<f64>().is_nan()).then(|| {
            self.fit.solve();
            &self.fit
        })
    }
}

/// The forecast from the first `used` regressors, unless gaps have left too few training rows:
/// half of the `possible` ones or ten for each coefficient and a horizon more, and at least three
/// for each coefficient.
pub fn checked_forecast(
    fit: &Fit,
    used: usize,
    horizon: usize,
    possible: usize,
) -> Result<Option<Prediction>> {
    if fit.count() < (possible / 2).min(10 * (used + 1) + horizon).max(possible.min(3 * (used + 1)))
    {
        return Ok(None);
    }
    let prediction = fit.predict(used);
    if !(prediction.mean + prediction.variance).is_finite() {
        return Err(Error::data(0, "is constant over the training rows of the HAR model"));
    }
    Ok(Some(prediction))
}

pub const REDUNDANT: &str = "is constant, or collinear with other regressors of the HAR model";

fn build<'a>(averaged: bool, task: &'a Task, data: &Data) -> Built<'a> {
    let (dim, lags) = (data.values.dim(), task.lags.len());
    let designs = if averaged || !data.values.is_complete() { task.sizes.len() } else { 1 };
    let width = lags * if averaged { 2 } else { dim } + 1;
    let regressions = (designs * task.horizons.wanted().len()) as f64
        * Sliding::memory(width, data.longest_window());
    ensure_memory_per_thread(regressions + dim as f64 * Means::memory(data.values.rows(), lags))?;
    Ok(Box::new(Har { task, averaged }))
}

/// The first series on the means of the first few.
struct Har<'a> {
    task: &'a Task,
    /// Whether the other series enter as one average.
    averaged: bool,
}

#[derive(Default)]
struct State {
    means: Vec<Means>,
    /// By entry, the series in its regressions and their work.
    designs: Vec<(Vec<usize>, Regressions)>,
}

impl Forecaster for Har<'_> {
    type State = State;

    fn forecast(
        &self,
        state: &mut State,
        history: &History,
        out: &mut Forecasts,
        _: &Watch,
    ) -> Result<()> {
        let (Task { sizes, horizons, lags, .. }, State { means, designs }) = (self.task, state);
        means.resize_with(history.dim(), Means::default);
        designs.resize_with(sizes.len(), Default::default);
        for (series, own) in means.iter_mut().enumerate() {
            own.extend(history.series(series), lags, horizons.outcome());
        }
        let rows = (history.window_rows().start + lags[lags.len() - 1] - 1, history.origin());
        let count = rows.1 + 1 - rows.0;
        // A companion must be current, and cost the target at most half of its rows.
        let is_usable = |&k: &usize| {
            let is_current = means[k].lacking((rows.1, rows.1)) == 0;
            let (own, target) = (means[k].lacking(rows), means[0].lacking(rows));
            k == 0
                || is_current && (own <= target || 2 * own + horizons.longest() <= count + target)
        };
        let usable: Vec<usize> = (0..history.dim()).filter(is_usable).collect();
        let used = |entry: usize| &usable[..usable.partition_point(|&k| k < sizes[entry])];
        let width = |series: usize| lags.len() * if self.averaged { series.min(2) } else { series };

        // A smaller model is nested in a larger one's regression where they have the same rows.
        let mut end = sizes.len();
        while end > 0 {
            let (series, (known, regressions)) = (used(end - 1), &mut designs[end - 1]);
            let is_nested = |&entry: &usize| {
                !self.averaged
                    && series[used(entry).len()..].iter().all(|&k| means[k].lacking(rows) == 0)
            };
            let entries = (0..end - 1).find(is_nested).unwrap_or(end - 1)..end;
            if known != series {
                (*known, *regressions) = (series.to_vec(), Regressions::default());
            }
            for (slot, &horizon) in horizons.wanted().iter().enumerate() {
                let fit = regressions.fit(
                    slot,
                    horizon,
                    rows,
                    width(series.len()),
                    |row, response, cells| {
                        self.write(means, series, row, cells);
                        if response {
                            cells[cells.len() - 1] = means[0].response(
                                history.series(0),
                                row,
                                horizon,
                                horizons.outcome(),
                            );
                        }
                    },
                );
                let Some(fit) = fit else { continue };
                for entry in entries.clone() {
                    let regressors = width(used(entry).len());
                    let forecast =
                        checked_forecast(fit, regressors, horizon, count.saturating_sub(horizon));
                    if let Some(k) =
                        fit.redundant().filter(|&k| k < regressors && forecast != Ok(None))
                    {
                        return Err(Error::data(series[k / lags.len()], REDUNDANT));
                    }
                    out.of(entry)[slot] = forecast?.unwrap_or(NO_FORECAST);
                }
            }
            for entry in entries.clone() {
                let has_forecast = !out.of(entry)[0].mean.is_nan();
                out.note(entry, Note::Reduced, has_forecast && used(entry).len() < sizes[entry]);
            }
            end = entries.start;
        }
        Ok(())
    }
}

impl Har<'_> {
    fn write(&self, means: &[Means], series: &[usize], row: usize, cells: &mut [f64]) {
        let lags = self.task.lags.len();
        for (own, &k) in cells.chunks_exact_mut(lags).zip(series) {
            own.copy_from_slice(means[k].at(row));
        }
        for &k in series.iter().skip(2).filter(|_| self.averaged) {
            add_scaled(&mut cells[lags..2 * lags], 1.0, means[k].at(row));
        }
    }
}
