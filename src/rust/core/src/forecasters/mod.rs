//! Every family of forecasters, each declared once. R reads this list and keeps none of its own.

mod auto;
pub mod events;
pub mod factor;
mod forecaster;
pub mod garch;
mod har;
mod har_inputs;
mod har_lanes;
pub mod history;
mod joint;
pub mod mfbmx;
mod pooled;
mod regression;
pub mod schedule;

pub use forecaster::{Built, Forecaster, Forecasts, Note, Runnable, NO_FORECAST};
pub use har::average_of;

use crate::forecast::Horizons;
use history::{Data, Input};

pub const FAMILIES: &[Family] = &[
    joint::MFBM,
    har::HAR,
    har::HARF,
    har::LOGHAR,
    joint::WHITTLE,
    joint::MFOU,
    factor::FACTOR,
    auto::AUTO,
    mfbmx::MFBMX,
    har_inputs::LEVHAR,
    har_inputs::HARX,
    har_inputs::HARQ,
    har_inputs::SHAR,
    pooled::POOLEDHAR,
    garch::GJR,
    garch::REALGARCH,
    garch::EWMA,
];

/// At which numbers of series a family runs.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Sizes {
    /// At each that has a label: those for one series, for two, and for `#` series.
    Each([Option<&'static str>; 3]),
    One(&'static str),
    Largest(&'static str),
}

/// Which entries of a study one run serves.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Sharing {
    /// All targets that use the same series.
    Targets,
    /// The same, and it is not worth splitting the origins either.
    TargetsAndOrigins,
    /// All sizes of one target, which is the first series.
    Sizes,
}

pub struct Family {
    pub name: &'static str,
    pub sizes: Sizes,
    /// Whether it models the logs.
    pub logs: bool,
    /// The inputs without which it cannot run.
    pub needs: &'static [Input],
    /// Whether it reads the [`schedule::Schedule`].
    pub scheduled: bool,
    /// Whether it reads [`Task::power`].
    pub powered: bool,
    pub sharing: Sharing,
    /// The shortest window for a task with this many series.
    pub least_rows: fn(&Task, usize) -> usize,
    pub build: for<'a> fn(&'a Task, &'a Data<'a>) -> Built<'a>,
}

/// What a study asks of a family.
#[derive(Debug, Clone)]
pub struct Task {
    /// For each entry, its target and the number of series that it may use.
    pub targets: Vec<usize>,
    pub sizes: Vec<usize>,
    pub horizons: Horizons,
    /// The increasing spans of the HAR means.
    pub lags: Vec<usize>,
    /// The probabilities of [`Forecasts::shapes`].
    pub probs: Vec<f64>,
    /// The number of further regressors that the inputs and the schedule hold.
    pub regressors: usize,
    /// 1 if the values are volatilities, and 2 if they are variances.
    pub power: f64,
}

impl Task {
    /// With the usual HAR means, and all `dim` series for each target.
    pub fn new(targets: &[usize], dim: usize, horizons: Horizons) -> Self {
        let (targets, sizes) = (targets.to_vec(), vec![dim; targets.len()]);
        Self {
            targets,
            sizes,
            horizons,
            lags: vec![1, 5, 22],
            probs: vec![],
            regressors: 0,
            power: 1.0,
        }
    }

    /// The numbers of entries and of horizons.
    pub fn shape(&self) -> (usize, usize) {
        (self.targets.len(), self.horizons.wanted().len())
    }
}

/// ```
/// use mfbm_core::forecasters::find;
/// assert!(find("loghar").is_some_and(|family| family.logs) && find("garch").is_none());
/// ```
pub fn find(name: &str) -> Option<&'static Family> {
    FAMILIES.iter().find(|family| family.name == name)
}
