//! The fractional forecast, corrected by what its own earlier errors have taught.
//!
//! `base` gives the fractional forecast from each origin. `walk` takes the origins in order, and has
//! each `series` regress the errors that are known by then on the schedule (`known`) and on the state
//! of the market (`signals`). A study reads the walk at every origin. A [`live`] fit keeps it.

mod base;
mod explain;
mod gaps;
mod known;
pub mod live;
mod ridge;
mod series;
mod signals;
mod surplus;
mod walk;

pub use base::SLOTS;
pub use explain::{Effect, Explanation, Names};

use super::auto::AUTO;
use super::history::History;
use super::{Family, Forecaster, Forecasts, Sharing, Sizes, Task};
use crate::numerics::simd::{Tile, WIDTH};
use crate::runtime::Watch;
use crate::Result;
use walk::{Learner, Walk};

pub const MFBMX: Family = Family {
    name: "mfbmx",
    sizes: Sizes::Largest("mfBmX"),
    scheduled: true,
    sharing: Sharing::TargetsAndOrigins,
    build: |task, data| {
        Ok(Box::new(Mfbmx { task, learner: Learner::new(data, vec![task.horizons.clone()])? }))
    },
    ..AUTO
};

struct Mfbmx<'a> {
    task: &'a Task,
    learner: Learner<'a>,
}

impl Forecaster for Mfbmx<'_> {
    type State = Option<Walk>;
    const SEQUENTIAL: bool = true;

    fn forecast(
        &self,
        state: &mut Option<Walk>,
        history: &History,
        out: &mut Forecasts,
        watch: &Watch,
    ) -> Result<()> {
        let walk = state.get_or_insert_with(|| self.learner.start());
        while walk.rows <= history.origin() {
            if walk.needs_base() {
                self.learner.prepare(walk, usize::MAX, &[], watch)?;
            }
            self.learner.step(walk, watch)?;
        }
        let slots = self.learner.slots(history.origin());
        for (entry, &series) in self.task.targets.iter().enumerate() {
            out.of(entry)
                .iter_mut()
                .zip(&slots)
                .for_each(|(law, &slot)| *law = walk.series[series].pending[slot]);
        }
        out.shapes = walk.tails[0].iter().flat_map(|own| own.quantiles(&self.task.probs)).collect();
        Ok(())
    }
}

/// The horizons at which everything is estimated. Others are interpolated in the log horizon, so a
/// forecast does not depend on which horizons were asked for.
pub const ANCHORS: [usize; WIDTH] = [1, 2, 3, 5, 10, 20, 60, 250];

/// A horizon's place among the anchors.
#[derive(Debug, Clone, Copy)]
pub struct Place {
    below: usize,
    share: f64,
}

impl Place {
    fn new(horizon: usize) -> Self {
        let below = ANCHORS.partition_point(|&anchor| anchor <= horizon).min(WIDTH - 1) - 1;
        let log_from_below = |to: usize| (to as f64 / ANCHORS[below] as f64).ln();
        Self { below, share: log_from_below(horizon) / log_from_below(ANCHORS[below + 1]) }
    }

    /// It stays level beyond the last anchor.
    fn of(self, values: &Tile) -> f64 {
        values[self.below] + self.share.min(1.0) * (values[self.below + 1] - values[self.below])
    }

    /// It goes on growing beyond the last anchor.
    fn of_variance(self, values: &Tile) -> f64 {
        self.of(values)
            + (self.share - 1.0).max(0.0) * (values[WIDTH - 1] - values[WIDTH - 2]).max(0.0)
    }
}

/// What a forecast is the sum of, on the log scale.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Part {
    Fractional,
    Calendar,
    Events,
    Returns,
    Xreg,
    Errors,
}

pub const PARTS: [&str; 6] = ["fractional", "calendar", "events", "returns", "xreg", "errors"];
