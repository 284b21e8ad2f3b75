//! Univariate HAR regressions with further regressors: the benchmarks that see the inputs.

use super::har::{checked_forecast, least_rows, Means, Regressions, HAR, REDUNDANT};
use super::{Family, Sizes, Task};
use crate::forecast::Outcome;
use crate::forecasters::history::{Data, History, Input};
use crate::forecasters::regression::Sliding;
use crate::forecasters::{Built, Forecaster, Forecasts, NO_FORECAST};
use crate::numerics::simd::add_scaled;
use crate::runtime::{ensure_memory_per_thread, Watch};
use crate::{Error, Result};

/// Corsi and Reno (2012).
pub const LEVHAR: Family = Family {
    name: "levhar",
    sizes: Sizes::One("LevHAR"),
    logs: true,
    needs: &[Input::Returns],
    least_rows: |task, _| least_rows(task, 2 * task.lags.len()),
    build: |task, data| build(&[Term::Leverage], task, data),
    ..HAR
};

pub const HARX: Family = Family {
    name: "harx",
    sizes: Sizes::One("HARX"),
    logs: true,
    scheduled: true,
    least_rows: |task, _| least_rows(task, 2 * task.lags.len() + task.regressors),
    build: |task, data| build(&[Term::Leverage, Term::Xreg, Term::Schedule], task, data),
    ..HAR
};

/// Bollerslev, Patton and Quaedvlieg (2016).
pub const HARQ: Family = Family {
    name: "harq",
    sizes: Sizes::One("HARQ"),
    needs: &[Input::Quarticity],
    least_rows: |task, _| least_rows(task, task.lags.len() + 1),
    build: |task, data| build(&[Term::Quarticity], task, data),
    ..HAR
};

/// Patton and Sheppard (2015).
pub const SHAR: Family = Family {
    name: "shar",
    sizes: Sizes::One("SHAR"),
    needs: &[Input::NegativeSemivariance, Input::PositiveSemivariance],
    build: |task, data| build(&[Term::Semivariances], task, data),
    ..HARQ
};

#[derive(Clone, Copy, PartialEq)]
enum Term {
    /// The negative part of each mean return. A missing return counts as zero.
    Leverage,
    Xreg,
    /// The calendar and events on the day that is forecast, or their means over its days.
    Schedule,
    /// The day's value times the root of its quarticity.
    Quarticity,
    /// They take the place of the day's value.
    Semivariances,
}

fn build<'a>(terms: &[Term], task: &'a Task, data: &Data) -> Built<'a> {
    let (lags, history) = (task.lags.len(), data.until(0));
    let own = lags - usize::from(terms == [Term::Semivariances] && task.lags[0] == 1);
    let width = |term: &Term| match term {
        Term::Leverage => lags * history.width(Input::Returns).min(1),
        Term::Xreg => history.width(Input::Xreg),
        Term::Schedule => data.schedule.width(),
        Term::Quarticity => 1,
        Term::Semivariances => 2,
    };
    let terms: Vec<(Term, usize)> = terms.iter().map(|term| (*term, width(term))).collect();
    let regressors = own + terms.iter().map(|term| term.1).sum::<usize>();
    let regressions = task.horizons.wanted().len() as f64
        * Sliding::memory(regressors + 1, data.longest_window());
    ensure_memory_per_thread(regressions + 3.0 * Means::memory(data.values.rows(), lags))?;
    Ok(Box::new(Extended { task, terms, own, regressors }))
}

struct Extended<'a> {
    task: &'a Task,
    /// With the number of regressors of each.
    terms: Vec<(Term, usize)>,
    /// How many of the series' own means are used, counted from the longest.
    own: usize,
    regressors: usize,
}

#[derive(Default)]
struct State {
    means: Means,
    returns: Vec<f64>,
    mean_returns: Means,
    regressions: Regressions,
}

impl Extended<'_> {
    fn write(
        &self,
        means: [&Means; 2],
        history: &History,
        row: usize,
        horizon: usize,
        cells: &mut [f64],
    ) {
        let (own, mut rest) = cells.split_at_mut(self.own);
        own.copy_from_slice(&means[0].at(row)[self.task.lags.len() - self.own..]);
        let input = |input: Input, column: usize| history.input(input, column)[row];
        for &(term, width) in &self.terms {
            let cells;
            (cells, rest) = rest.split_at_mut(width);
            let mut fill =
                |value: &dyn Fn(usize) -> f64| (0..width).for_each(|k| cells[k] = value(k));
            match term {
                Term::Leverage => fill(&|k| means[1].at(row)[k].min(0.0)),
                Term::Xreg => fill(&|k| input(Input::Xreg, k)),
                Term::Quarticity => {
                    fill(&|_| history.series(0)[row] * input(Input::Quarticity, 0).sqrt())
                }
                Term::Semivariances => fill(&|k| {
                    input([Input::NegativeSemivariance, Input::PositiveSemivariance][k], 0)
                }),
                Term::Schedule => {
                    history.schedule().write(0, row + horizon, cells);
                    if self.task.horizons.outcome() != Outcome::Point {
                        let mut day = vec![0.0; width];
                        for step in 1..horizon {
                            history.schedule().write(0, row + step, &mut day);
                            add_scaled(cells, 1.0, &day);
                        }
                    }
                }
            }
        }
    }
}

impl Forecaster for Extended<'_> {
    type State = State;

    fn forecast(
        &self,
        state: &mut State,
        history: &History,
        out: &mut Forecasts,
        _: &Watch,
    ) -> Result<()> {
        let (Task { horizons, lags, .. }, series) = (self.task, history.series(0));
        let State { means, returns, mean_returns, regressions } = state;
        means.extend(series, lags, horizons.outcome());
        let new = &history.input(Input::Returns, 0)[returns.len()..];
        returns.extend(new.iter().map(|&value| if value.is_nan() { 0.0 } else { value }));
        mean_returns.extend(returns, lags, Outcome::Point);
        let rows = (history.window_rows().start + lags[lags.len() - 1] - 1, history.origin());
        for (slot, &horizon) in horizons.wanted().iter().enumerate() {
            let fit =
                regressions.fit(slot, horizon, rows, self.regressors, |row, response, cells| {
                    self.write([means, mean_returns], history, row, horizon, cells);
                    if response {
                        cells[self.regressors] =
                            means.response(series, row, horizon, horizons.outcome());
                    }
                });
            let Some(fit) = fit else { continue };
            let forecast =
                checked_forecast(fit, self.regressors, horizon, rows.1 + 1 - rows.0 - horizon);
            // Any other regressor may be constant in a window, and is then left out, as by lm().
            if fit.redundant().is_some_and(|k| k < self.own) && forecast != Ok(None) {
                return Err(Error::data(0, REDUNDANT));
            }
            out.of(0)[slot] = forecast?.unwrap_or(NO_FORECAST);
        }
        Ok(())
    }
}
