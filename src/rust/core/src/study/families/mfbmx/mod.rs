//! The fractional forecast, corrected by what its own earlier errors have taught.
//!
//! It runs through the driver twice. [`base`] gives the fractional forecast from every origin, in
//! parallel. [`learner`] then walks through the origins in order, and regresses the errors that are
//! known at each on the schedule ([`known`]) and on the state of the market ([`state`]).

pub mod base;
mod gaps;
mod known;
pub mod learner;
mod ridge;
mod state;
mod tails;

use super::auto::AUTO;
use super::{Family, Sharing, Sizes};
use crate::numerics::simd::{Tile, WIDTH};
use crate::study::rolling::roll;

pub const MFBMX: Family = Family {
    name: "mfbmx",
    sizes: Sizes::Largest("mfBmX"),
    scheduled: true,
    sharing: Sharing::TargetsAndOrigins,
    run: |task, data, origins, watch| {
        let table = base::forecasts(&data.values, 0..origins.end, watch)?;
        let base = base::Base::new(&table.means, &table.variances, data.values.dim());
        roll(&learner::Learner::new(task, data, base)?, task.shape(), data, origins, watch)
    },
    ..AUTO
};

/// The horizons at which everything is estimated. Others are interpolated in the log horizon, so a
/// forecast does not depend on which horizons were asked for.
pub const ANCHORS: [usize; WIDTH] = [1, 2, 3, 5, 10, 20, 60, 250];

/// A horizon's place among the anchors.
#[derive(Debug, Clone, Copy)]
struct Place {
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
enum Part {
    Fractional,
    Calendar,
    Events,
    Returns,
    Xreg,
    Errors,
}

pub const PARTS: usize = 6;
