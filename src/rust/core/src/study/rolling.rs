//! The rolling driver: any forecaster, every origin, on threads.

use crate::estimate::moments;
use crate::forecast::Prediction;
use crate::panel::Panel;
use crate::runtime::{ensure_memory, Watch};
use crate::Result;
use rayon::prelude::*;
use std::ops::Range;

/// What a forecaster makes of one window.
#[derive(Debug, Clone, Default)]
pub struct Outcome {
    /// By target (for nested regressions, by size), then horizon.
    pub predictions: Vec<Prediction>,
    /// Whether the estimates had to be moved to an admissible model.
    pub repaired: bool,
    /// Whether an optimiser stopped before it had converged.
    pub unconverged: bool,
}

/// A forecaster is shown its window and nothing else, so it cannot look ahead.
pub trait Forecaster: Sync {
    fn forecast(&self, window: &Panel, watch: &Watch) -> Result<Outcome>;
}

/// The rows of the window that ends at row `origin`.
pub fn window_rows(origin: usize, window: usize) -> Range<usize> {
    origin + 1 - window..origin + 1
}

/// Runs `work` on consecutive blocks of `origins`. The error reported is the earliest one,
/// whichever thread meets an error first.
pub fn in_blocks(
    origins: Range<usize>,
    block: usize,
    watch: &Watch,
    work: impl Fn(Range<usize>) -> Result<Vec<Outcome>> + Sync,
) -> Result<Vec<Outcome>> {
    let mut outcomes = vec![Outcome::default(); origins.len()];
    let blocks = outcomes.par_chunks_mut(block).with_max_len(1).enumerate();
    let failure = blocks.find_map_first(|(index, slots)| {
        let first = origins.start + index * block;
        let result = watch.check().and_then(|()| work(first..first + slots.len()));
        watch.advance(slots.len());
        result.map(|mut done| slots.swap_with_slice(&mut done)).err()
    });
    failure.map_or(Ok(outcomes), Err)
}

/// One outcome for each origin, from the `window` rows that end there.
pub fn roll(
    forecaster: &dyn Forecaster,
    panel: &Panel,
    window: usize,
    origins: Range<usize>,
    watch: &Watch,
) -> Result<Vec<Outcome>> {
    let at = |origin: usize| {
        let outcome = forecaster.forecast(&panel.window(window_rows(origin, window)), watch);
        outcome.map_err(|error| error.in_window(origin))
    };
    in_blocks(origins, 4, watch, |block| block.map(at).collect())
}

/// The moment estimates of H by series, then origin.
pub fn hurst(
    panel: &Panel,
    window: usize,
    origins: Range<usize>,
    watch: &Watch,
) -> Result<Vec<f64>> {
    let count = origins.len();
    ensure_memory(3.0 * (count * panel.dim()) as f64)?;
    let at = |k: usize| {
        let levels = &panel.column(k / count)[window_rows(origins.start + k % count, window)];
        watch.check().map(|()| moments::hurst(levels))
    };
    (0..count * panel.dim()).into_par_iter().map(at).collect()
}
