//! A fit that keeps what it has learnt, so that one more day costs what that day costs.
//!
//! The walk is saved some rows before the last, where nothing in it rests on projected dates, and
//! where a revision of recent values does not reach it. Each use replays the rows since. A saved walk
//! only saves work: one that cannot be read is learnt anew from the data.

use super::walk::{Learner, Walk};
use super::{Explanation, Names, SLOTS};
use crate::forecast::{Horizons, Outcome};
use crate::forecasters::history::Data;
use crate::forecasters::Task;
use crate::runtime::{ensure_memory, Watch};
use crate::{Error, Result};

/// Raise this with any change to what a walk holds or learns.
const VERSION: u32 = 1;
/// A saved walk has the tails of every horizon up to this, and of these averages.
const LONGEST_POINT: usize = 22;
const AVERAGES: [usize; 5] = [1, 5, 10, 20, LONGEST_POINT];
/// A row's forecasts read the schedule this far ahead: their horizons, and the eve of an event.
pub const REACH: usize = LONGEST_POINT + 1;
/// The walk is saved anew after this many rows.
const SAVING_ROWS: usize = 10;

/// What an earlier fit to the same first rows left.
#[derive(Default, Clone, Copy)]
pub struct Saved<'a> {
    pub walk: &'a [u8],
    /// The fractional forecasts that still hold, from the row `first` on.
    pub base: &'a [f64],
    pub first: usize,
}

#[derive(Default)]
pub struct Fit {
    pub explanation: Explanation,
    /// Quantiles of the standardised error by horizon, then probability.
    pub shapes: Vec<f64>,
    /// The fractional forecasts that were not saved.
    pub base: Vec<f64>,
    /// The rows of a newly saved walk, and its bytes.
    pub walk: Option<(usize, Vec<u8>)>,
    /// The mean of the first horizon's outcome, by origin from the first one walked, then series.
    pub means: Vec<f64>,
}

fn saved_tracks() -> Vec<Horizons> {
    vec![
        Horizons::points(&Vec::from_iter(1..=LONGEST_POINT)),
        Horizons::new(&AVERAGES, Outcome::LogAverage),
    ]
}

/// Whether a saved walk has the tails of these horizons. Others need a walk from the first row.
pub fn is_saved(horizons: &Horizons) -> bool {
    let track = &saved_tracks()[usize::from(horizons.is_joint())];
    horizons.wanted().iter().all(|horizon| track.wanted().contains(horizon))
}

/// Whether `bytes` are a walk of this version.
pub fn is_current(bytes: &[u8]) -> bool {
    postcard::take_from_bytes::<u32>(bytes).is_ok_and(|(version, _)| version == VERSION)
}

/// The forecasts from the last row. With `keep`, it also gives what a later fit can start from.
pub fn fit(
    task: &Task,
    data: &Data,
    names: &Names,
    saved: Saved,
    keep: bool,
    watch: &Watch,
) -> Result<Fit> {
    let (rows, per_row) = (data.values.rows(), data.values.dim() * SLOTS);
    let is_resumed = is_current(saved.walk) && is_saved(&task.horizons);
    let tracks = if keep || is_resumed { saved_tracks() } else { vec![task.horizons.clone()] };
    let track = usize::from(task.horizons.is_joint()).min(tracks.len() - 1);
    let learner = Learner::new(data, tracks)?;
    let stored = is_resumed.then(|| postcard::from_bytes::<(u32, Walk)>(saved.walk).ok()).flatten();
    let mut walk = stored.map_or_else(|| learner.start(), |stored| stored.1);
    if walk.rows >= rows || walk.series.len() != data.values.dim() {
        return Err(Error::invalid("the saved state is not that of these data"));
    }
    let wanted = learner.tracks[track].horizons.wanted();
    let slots: Vec<usize> =
        task.horizons.wanted().iter().map(|h| wanted.partition_point(|own| own < h)).collect();
    let saving_row =
        Some(rows.saturating_sub(REACH + SAVING_ROWS) / SAVING_ROWS * SAVING_ROWS).filter(|_| keep);
    let (mut fit, known_rows) = (Fit::default(), saved.first + saved.base.len() / per_row);
    ensure_memory((2 * usize::from(keep) * rows.saturating_sub(known_rows) * per_row) as f64)?;
    while walk.rows < rows {
        if walk.needs_base() {
            let (start, end) =
                (walk.rows, saving_row.filter(|&row| row > walk.rows).unwrap_or(rows));
            let known = start.checked_sub(saved.first).and_then(|k| saved.base.get(k * per_row..));
            let table = learner.prepare(&mut walk, end, known.unwrap_or(&[]), watch)?;
            let fresh = table.get(known_rows.saturating_sub(start) * per_row..).filter(|_| keep);
            fit.base.extend_from_slice(fresh.unwrap_or(&[]));
        }
        learner.step(&mut walk, watch)?;
        watch.advance(1);
        let slot = learner.slots(walk.rows - 1)[track * LONGEST_POINT + slots[0]];
        let laws = walk.series.iter().map(|own| own.pending[slot]);
        fit.means.extend(laws.map(|law| (law.mean + law.variance / 2.0).exp()));
        if Some(walk.rows) == saving_row {
            let bytes = postcard::to_allocvec(&(VERSION, &walk))
                .map_err(|e| Error::invalid(e.to_string()))?;
            fit.walk = Some((walk.rows, bytes));
        }
    }
    fit.shapes =
        slots.iter().flat_map(|&slot| walk.tails[track][slot].quantiles(&task.probs)).collect();
    fit.explanation = learner.explain(&walk, task, names);
    Ok(fit)
}
