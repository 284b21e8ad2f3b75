//! Estimate one fractional model on a window of logs, then forecast with it.

use super::{Family, Sharing, Sizes, Task};
use crate::estimate::moments;
use crate::estimate::whittle::{Rate, Settings, Whittle};
use crate::forecast::{Horizons, Path, TabulatedPredictor};
use crate::forecasters::history::{Data, History};
use crate::forecasters::{Built, Forecaster, Forecasts, Note};
use crate::model::existence::Repair;
use crate::panel::Panel;
use crate::runtime::{ensure_memory_per_thread, Watch};
use crate::{Error, Result};

/// The reversion per row that is imposed where a window is too short to estimate one.
const SLOW_REVERSION: f64 = 1.0 / 125.0;

pub const MFBM: Family = Family {
    name: "mfbm",
    sizes: Sizes::Each([Some("fBm"), Some("bfBm"), Some("mfBm#")]),
    logs: true,
    needs: &[],
    scheduled: false,
    powered: false,
    sharing: Sharing::Targets,
    least_rows: |_, _| 5,
    build: |task, data| build(None, task, data),
};

pub const WHITTLE: Family = Family {
    name: "whittle",
    sizes: Sizes::Each([Some("fBm-W"), Some("bfBm-W"), Some("mfBm#-W")]),
    least_rows: |_, size| Whittle::least_rows(size),
    build: |task, data| build(Some(Rate::None), task, data),
    ..MFBM
};

pub const MFOU: Family = Family {
    name: "mfou",
    sizes: Sizes::Each([Some("fOU"), Some("bfOU"), Some("mfOU#")]),
    build: |task, data| build(Some(Rate::Fixed(vec![SLOW_REVERSION])), task, data),
    ..WHITTLE
};

fn build<'a>(whittle: Option<Rate>, task: &'a Task, data: &Data) -> Built<'a> {
    if whittle.is_some() && data.values.dim() > Whittle::MOST_SERIES {
        return Err(Error::invalid(format!(
            "the joint Whittle likelihood takes up to {} series, not {}. Use the family \"factor\"",
            Whittle::MOST_SERIES,
            data.values.dim()
        )));
    }
    let model = Fractional::new(data.longest_window(), &task.horizons, whittle)?;
    Ok(Box::new(Joint { task, model }))
}

/// An estimator and the forecast of its time-reversible model, for windows up to one length.
pub struct Fractional {
    /// `None` for the paper's moment estimators.
    whittle: Option<Whittle>,
    predictor: TabulatedPredictor,
}

/// What went wrong, though not fatally, in estimates.
#[derive(Debug, Clone, Copy, Default)]
pub struct Trouble {
    repaired: bool,
    unconverged: bool,
}

impl Trouble {
    pub fn report(self, out: &mut Forecasts) {
        out.note_all(Note::Repaired, self.repaired);
        out.note_all(Note::Unconverged, self.unconverged);
    }
}

impl Fractional {
    pub fn new(rows: usize, horizons: &Horizons, whittle: Option<Rate>) -> Result<Self> {
        ensure_memory_per_thread(Whittle::memory(rows))?;
        let whittle = whittle.map(|rate| Whittle::new(rows, Settings { noise: false, rate }));
        Ok(Self { whittle, predictor: TabulatedPredictor::new(rows, horizons) })
    }

    pub fn paths(
        &self,
        window: &Panel,
        targets: &[usize],
        trouble: &mut Trouble,
        watch: &Watch,
    ) -> Result<Vec<Path>> {
        let estimates = match &self.whittle {
            None => moments::estimate(window, watch)?,
            Some(whittle) => {
                let fit = whittle.fit(window, watch)?;
                trouble.unconverged |= !fit.converged;
                fit.parameters
            }
        };
        let repair = Repair::new(estimates.without_asymmetry())?;
        trouble.repaired |= repair.changed_anything();
        self.predictor.predict(&repair.model, window, targets, watch)
    }

    pub fn path(&self, series: &[f64], trouble: &mut Trouble, watch: &Watch) -> Result<Path> {
        Ok(self.paths(&Panel::single(series), &[0], trouble, watch)?.remove(0))
    }
}

/// Which series of a window have enough data to be estimated.
pub struct Coverage<'a> {
    window: &'a Panel<'a>,
    increments: Vec<usize>,
    least: usize,
}

impl<'a> Coverage<'a> {
    pub fn new(window: &'a Panel<'a>) -> Self {
        /// Three months of increments, or a third of a short window.
        const ENOUGH: usize = 60;
        let increments = (0..window.dim()).map(|k| window.shared_increments(k, k)).collect();
        Self { window, increments, least: (window.rows() / 3).clamp(2, ENOUGH) }
    }

    pub fn usable(&self) -> Vec<usize> {
        (0..self.window.dim()).filter(|&k| self.increments[k] >= self.least).collect()
    }

    fn overlap(&self, i: usize, j: usize) -> bool {
        self.increments[i] + self.increments[j] >= self.least + self.window.rows()
            || self.window.shared_increments(i, j) >= self.least
    }

    /// `target`, and each further series that overlaps all before it; none without the target.
    fn with(&self, target: usize) -> Vec<usize> {
        let mut kept = Vec::from_iter(Some(target).filter(|&k| self.increments[k] >= self.least));
        for series in self.usable().into_iter().filter(|&series| series != target) {
            if !kept.is_empty() && kept.iter().all(|&other| self.overlap(series, other)) {
                kept.push(series);
            }
        }
        kept.sort_unstable();
        kept
    }
}

struct Joint<'a> {
    task: &'a Task,
    model: Fractional,
}

impl Forecaster for Joint<'_> {
    type State = ();

    fn forecast(
        &self,
        _: &mut (),
        history: &History,
        out: &mut Forecasts,
        watch: &Watch,
    ) -> Result<()> {
        let (window, targets, mut trouble) =
            (history.window(), &self.task.targets, Trouble::default());
        let coverage = Coverage::new(&window);
        let sets: Vec<Vec<usize>> = targets.iter().map(|&target| coverage.with(target)).collect();
        let is_new = |(k, set): &(usize, &Vec<usize>)| !set.is_empty() && !sets[..*k].contains(set);
        for (_, set) in sets.iter().enumerate().filter(is_new) {
            let entries: Vec<usize> =
                (0..sets.len()).filter(|&entry| sets[entry] == *set).collect();
            let places: Vec<usize> =
                entries.iter().map(|&e| set.partition_point(|&k| k < targets[e])).collect();
            let paths = self.model.paths(&window.select(set), &places, &mut trouble, watch);
            for (&entry, path) in entries.iter().zip(paths.map_err(|error| error.among(set))?) {
                out.of(entry).copy_from_slice(&self.task.horizons.predictions(&path));
                out.note(entry, Note::Reduced, set.len() < window.dim());
            }
        }
        trouble.report(out);
        Ok(())
    }
}
