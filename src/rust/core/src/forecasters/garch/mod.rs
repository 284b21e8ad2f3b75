//! Models of the returns' variance, as forecasters of volatility: the rivals of a risk desk.
//!
//! Each is fitted to a window by Gaussian quasi-likelihood, with a mean of zero. Its forecast reaches
//! the units of the volatilities through their ratio to its fitted values in that window.

mod gjr;
mod realized;

pub use gjr::Gjr;
pub use realized::RealizedGarch;

use super::har::HAR;
use super::history::{History, Input};
use super::{Family, Forecaster, Forecasts, Note, Sizes, Task};
use crate::forecast::Prediction;
use crate::numerics::scoring::{minimise, Bounds, Objective, Point};
use crate::runtime::Watch;
use crate::Result;
use nalgebra::{DMatrix, DVector};
use std::marker::PhantomData;

/// A search starts from the estimate at the last origin that is a multiple of this.
const ANCHOR_ROWS: usize = 32;
/// A series whose last return is older than this has no forecast.
const STALE_ROWS: usize = 10;

pub const GJR: Family = Family {
    name: "gjr",
    sizes: Sizes::One("GJR"),
    needs: &[Input::Returns],
    powered: true,
    least_rows: |_, _| 100,
    build: |task, _| Ok(Box::new(Rolling::<Gjr> { task, model: PhantomData })),
    ..HAR
};

pub const REALGARCH: Family = Family {
    name: "realgarch",
    sizes: Sizes::One("RGARCH"),
    build: |task, _| Ok(Box::new(Rolling::<RealizedGarch> { task, model: PhantomData })),
    ..GJR
};

pub const EWMA: Family = Family {
    name: "ewma",
    sizes: Sizes::One("EWMA"),
    least_rows: |_, _| 30,
    build: |task, _| Ok(Box::new(Rolling::<RiskMetrics> { task, model: PhantomData })),
    ..GJR
};

/// The rows of a window that a model can use. Recursions start at the window's mean square, which is 1.
pub struct Sample {
    pub returns: Vec<f64>,
    /// Volatilities or variances, as they were given.
    pub measures: Vec<f64>,
    /// The logs of the realized variances, less their mean; empty unless the model reads them.
    pub logs: Vec<f64>,
}

impl Sample {
    /// `power` is 1 for volatilities and 2 for variances.
    pub fn new<M: Model>(returns: &[f64], measures: &[f64], power: f64) -> Option<Self> {
        let is_usable = |row: &(f64, f64)| !(row.0.is_nan() || M::READS_MEASURES && row.1.is_nan());
        let rows = || returns.iter().copied().zip(measures.iter().copied());
        rows().rev().take(STALE_ROWS + 1).find(is_usable)?;
        let least = (returns.len() / 2).clamp(30, 100);
        let (mut returns, measures): (Vec<f64>, Vec<f64>) = rows().filter(is_usable).unzip();
        let count = returns.len() as f64;
        let unit = (returns.iter().map(|x| x * x).sum::<f64>() / count).sqrt();
        returns.iter_mut().for_each(|value| *value /= unit);
        let mut logs = Vec::from_iter(
            measures.iter().filter(|_| M::READS_MEASURES).map(|x| 2.0 / power * x.ln()),
        );
        let mean = logs.iter().sum::<f64>() / count;
        logs.iter_mut().for_each(|value| *value -= mean);
        (returns.len() >= least && unit.is_normal()).then_some(Self { returns, measures, logs })
    }
}

/// Minus the log-likelihood, its gradient and its information.
pub type Scored = (f64, DVector<f64>, DMatrix<f64>);

pub trait Model {
    const READS_MEASURES: bool = false;
    /// For each parameter: where a search starts, and its bounds.
    const PARAMETERS: &'static [(f64, f64, f64)];

    /// `None` outside the model.
    fn score(theta: &[f64], sample: &Sample) -> Option<Scored>;

    /// The variance of each row, and the expected variances of the rows `ahead` after them.
    fn variances(theta: &[f64], sample: &Sample, ahead: usize) -> Vec<f64>;
}

struct Likelihood<'a, M>(&'a Sample, PhantomData<M>);

impl<M: Model> Objective for Likelihood<'_, M> {
    type Work = (DVector<f64>, DMatrix<f64>);

    fn evaluate(&self, theta: Vec<f64>) -> Option<Point<Self::Work>> {
        let (objective, gradient, information) =
            M::score(&theta, self.0).filter(|own| own.0.is_finite())?;
        Some(Point { theta, objective, work: (gradient, information) })
    }

    fn gradient_and_information(&self, point: &Point<Self::Work>, _: &Watch) -> Result<Self::Work> {
        // Where the variance ignores the returns, its constant and persistence cannot be told apart.
        let (gradient, information) = &point.work;
        Ok((gradient.clone(), information + DMatrix::identity(gradient.len(), gradient.len())))
    }
}

impl<M: Model> Bounds for Likelihood<'_, M> {
    fn holds_blocked(&self) -> bool {
        true
    }

    fn bounds(&self, index: usize) -> (f64, f64) {
        (M::PARAMETERS[index].1, M::PARAMETERS[index].2)
    }
}

/// The estimate and whether its search converged. One from `start` that did not is tried anew.
pub fn estimate<M: Model>(
    sample: &Sample,
    start: Option<Vec<f64>>,
    watch: &Watch,
) -> Result<Option<(Vec<f64>, bool)>> {
    if M::PARAMETERS.is_empty() {
        return Ok(Some((vec![], true)));
    }
    let likelihood = Likelihood::<M>(sample, PhantomData);
    let search = |start| minimise(&likelihood, &likelihood, start, watch);
    match start.map(search).transpose()?.flatten() {
        Some(found) if found.1 => Ok(Some(found)),
        _ => search(M::PARAMETERS.iter().map(|own| own.0).collect()),
    }
}

/// RiskMetrics.
struct RiskMetrics;

impl Model for RiskMetrics {
    const PARAMETERS: &'static [(f64, f64, f64)] = &[];

    fn score(_: &[f64], _: &Sample) -> Option<Scored> {
        None
    }

    fn variances(_: &[f64], sample: &Sample, ahead: usize) -> Vec<f64> {
        Gjr::variances(&[0.0, 1.0, 0.06, 0.5], sample, ahead)
    }
}

struct Rolling<'a, M> {
    task: &'a Task,
    model: PhantomData<fn() -> M>,
}

impl<M: Model> Rolling<'_, M> {
    fn sample(&self, history: &History) -> Option<Sample> {
        let rows = history.window_rows();
        Sample::new::<M>(
            &history.input(Input::Returns, 0)[rows.clone()],
            &history.series(0)[rows],
            self.task.power,
        )
    }
}

impl<M: Model> Forecaster for Rolling<'_, M> {
    /// The last anchor, and its estimate.
    type State = Option<(usize, Option<Vec<f64>>)>;

    fn forecast(
        &self,
        anchor: &mut Self::State,
        history: &History,
        out: &mut Forecasts,
        watch: &Watch,
    ) -> Result<()> {
        let (row, horizons) = (history.origin() / ANCHOR_ROWS * ANCHOR_ROWS, &self.task.horizons);
        if anchor.as_ref().map(|own| own.0) != Some(row) {
            let found =
                self.sample(&history.until(row)).map(|sample| estimate::<M>(&sample, None, watch));
            *anchor = Some((row, found.transpose()?.flatten().map(|own| own.0)));
        }
        let Some(sample) = self.sample(history) else { return Ok(()) };
        let Some((theta, converged)) =
            estimate::<M>(&sample, anchor.clone().and_then(|own| own.1), watch)?
        else {
            return Ok(());
        };
        out.note(0, Note::Unconverged, !converged);
        let mut fitted = M::variances(&theta, &sample, horizons.longest());
        fitted
            .iter_mut()
            .filter(|_| self.task.power == 1.0)
            .for_each(|value| *value = value.sqrt());
        let (past, coming) = fitted.split_at(sample.returns.len());
        let seen = sample.measures.iter().zip(past).filter(|row| !row.0.is_nan());
        let (measured, expected) = seen.fold((0.0, 0.0), |sum, row| (sum.0 + row.0, sum.1 + row.1));
        for (slot, &horizon) in out.of(0).iter_mut().zip(horizons.wanted()) {
            let rows = &coming[if horizons.is_joint() { 0 } else { horizon - 1 }..horizon];
            let mean = measured / expected * rows.iter().sum::<f64>() / rows.len() as f64;
            *slot = Prediction {
                mean: if mean.is_finite() { mean } else { f64::NAN },
                variance: f64::NAN,
            };
        }
        Ok(())
    }
}
