//! The one driver of every study: any forecaster, every origin, on threads.

use super::history::{Data, History};
use crate::estimate::moments::hurst_from_sums;
use crate::forecast::Prediction;
use crate::runtime::{ensure_memory, Watch};
use crate::Result;
use rayon::prelude::*;
use std::ops::Range;

/// What a forecaster may have to report of a window.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Note {
    /// The estimates had to be moved to an admissible model.
    Repaired,
    /// An optimiser stopped before it had converged.
    Unconverged,
    /// A companion series was left out for lack of data.
    Reduced,
    /// The series had no clear common factor.
    Factorless,
    /// A member of an average was left out for lack of data; noted once for each row ahead.
    Partial,
}

impl Note {
    pub const NAMES: [&'static str; 5] =
        ["repaired", "unconverged", "reduced", "factorless", "partial"];
}

/// The law that stands for no forecast.
pub const NO_FORECAST: Prediction = Prediction { mean: f64::NAN, variance: f64::NAN };

/// What a forecaster makes of one origin. An entry is a target at one size.
#[derive(Debug, Clone)]
pub struct Forecasts {
    horizons: usize,
    predictions: Vec<Prediction>,
    notes: Vec<[u32; Note::NAMES.len()]>,
    /// Quantiles of the standardised error by horizon, then probability; empty if it is normal.
    pub shapes: Vec<f64>,
}

impl Forecasts {
    /// The predictions of an entry by horizon, which start as [`NO_FORECAST`].
    pub fn of(&mut self, entry: usize) -> &mut [Prediction] {
        &mut self.predictions[entry * self.horizons..][..self.horizons]
    }

    pub fn note(&mut self, entry: usize, note: Note, applies: bool) {
        self.notes[entry][note as usize] += u32::from(applies);
    }

    pub fn note_all(&mut self, note: Note, applies: bool) {
        (0..self.notes.len()).for_each(|entry| self.note(entry, note, applies));
    }
}

/// ```
/// use mfbm_core::study::history::{Data, History};
/// use mfbm_core::study::rolling::{roll, Forecaster, Forecasts};
/// use mfbm_core::{panel::Panel, runtime::Watch, Result};
///
/// struct LastValue;
/// impl Forecaster for LastValue {
///     type State = ();
///     fn forecast(&self, _: &mut (), past: &History, out: &mut Forecasts, _: &Watch) -> Result<()> {
///         out.of(0)[0].mean = past.series(0)[past.origin()];
///         Ok(())
///     }
/// }
/// let data = Data::new(Panel::single(&[1.0, 2.0, 3.0]), 1);
/// assert_eq!(roll(&LastValue, (1, 1), &data, 0..2, &Watch::default())?.means, [1.0, 2.0]);
/// # Ok::<(), mfbm_core::Error>(())
/// ```
pub trait Forecaster: Sync {
    /// Work that is kept from one origin to the next. A run may start at any origin with the
    /// default state, and must give the very same numbers, or results would depend on threads.
    type State: Default;

    /// Whether catching up on the history costs so much that one run should take all origins.
    const SEQUENTIAL: bool = false;

    fn forecast(
        &self,
        state: &mut Self::State,
        history: &History,
        out: &mut Forecasts,
        watch: &Watch,
    ) -> Result<()>;
}

/// The results of a study.
#[derive(Debug, Clone, Default)]
pub struct Table {
    /// By entry, origin and horizon.
    pub means: Vec<f64>,
    pub variances: Vec<f64>,
    /// Counts by [`Note`], then entry.
    pub notes: Vec<f64>,
    /// [`Forecasts::shapes`] by origin.
    pub shapes: Vec<f64>,
}

/// Forecasts from every origin. The error reported is the earliest one, whichever thread meets an
/// error first.
pub fn roll<F: Forecaster>(
    forecaster: &F,
    (entries, horizons): (usize, usize),
    data: &Data,
    origins: Range<usize>,
    watch: &Watch,
) -> Result<Table> {
    let (per_entry, threads) = (origins.len() * horizons, rayon::current_num_threads());
    ensure_memory(6.0 * entries as f64 * per_entry as f64)?;
    let mut table = Table::default();
    if entries * per_entry == 0 {
        return Ok(table);
    }
    (table.means, table.variances) =
        (vec![0.0; entries * per_entry], vec![0.0; entries * per_entry]);
    // Many runs share the work evenly, but each must build its state from nothing.
    let per_thread =
        if size_of::<F::State>() == 0 { 16 } else { (origins.len() / (500 * threads)).clamp(1, 4) };
    let count = if F::SEQUENTIAL || threads == 1 { 1 } else { per_thread * threads };
    let len = origins.len().div_ceil(count);
    let mut runs: Vec<Run> = origins.clone().step_by(len).map(Run::new).collect();
    let by_entry = table.means.chunks_mut(per_entry).zip(table.variances.chunks_mut(per_entry));
    for (means, variances) in by_entry {
        let pieces = means.chunks_mut(len * horizons).zip(variances.chunks_mut(len * horizons));
        runs.iter_mut().zip(pieces).for_each(|(run, piece)| run.pieces.push(piece));
    }
    let work = |run: &mut Run| run.fill(forecaster, horizons, data, watch).err();
    if let Some(error) = runs.par_iter_mut().with_max_len(1).find_map_first(work) {
        return Err(error);
    }
    let total =
        |k: usize| runs.iter().map(|run| f64::from(run.notes[k % entries][k / entries])).sum();
    table.notes = (0..entries * Note::NAMES.len()).map(total).collect();
    table.shapes = runs.into_iter().flat_map(|run| run.shapes).collect();
    Ok(table)
}

/// Consecutive origins that share a state, and their part of the table.
struct Run<'a> {
    first: usize,
    /// Means and variances of each entry.
    pieces: Vec<(&'a mut [f64], &'a mut [f64])>,
    notes: Vec<[u32; Note::NAMES.len()]>,
    shapes: Vec<f64>,
}

impl Run<'_> {
    fn new(first: usize) -> Self {
        Self { first, pieces: vec![], notes: vec![], shapes: vec![] }
    }

    fn fill<F: Forecaster>(
        &mut self,
        forecaster: &F,
        horizons: usize,
        data: &Data,
        watch: &Watch,
    ) -> Result<()> {
        let (entries, mut state) = (self.pieces.len(), F::State::default());
        let (predictions, notes) =
            (vec![NO_FORECAST; entries * horizons], vec![Default::default(); entries]);
        let mut out = Forecasts { horizons, predictions, notes, shapes: vec![] };
        for (k, origin) in (0..self.pieces[0].0.len() / horizons).zip(self.first..) {
            watch.check()?;
            out.predictions.fill(NO_FORECAST);
            let result = forecaster.forecast(&mut state, &data.until(origin), &mut out, watch);
            result.map_err(|error| error.in_window(origin))?;
            for ((means, variances), own) in
                self.pieces.iter_mut().zip(out.predictions.chunks(horizons))
            {
                for (at, prediction) in (k * horizons..).zip(own) {
                    (means[at], variances[at]) = (prediction.mean, prediction.variance);
                }
            }
            self.shapes.append(&mut out.shapes);
            watch.advance(usize::from(!F::SEQUENTIAL));
        }
        self.notes = out.notes;
        Ok(())
    }
}

/// The moment estimates of H by series, then origin.
pub fn hurst(data: &Data, origins: Range<usize>) -> Result<Vec<f64>> {
    ensure_memory(
        3.0 * (origins.len() * data.values.dim()) as f64 + 4.0 * data.values.rows() as f64,
    )?;
    let of_series = |levels: &[f64]| {
        // Running sums and counts of the squared changes that start before each row.
        let totals = [1, 2].map(|lag| {
            let mut totals = vec![(0.0, 0.0)];
            for (k, square) in levels.windows(lag + 1).map(|x| (x[lag] - x[0]).powi(2)).enumerate()
            {
                let (sum, count) = totals[k];
                totals.push(if square.is_nan() {
                    (sum, count)
                } else {
                    (sum + square, count + 1.0)
                });
            }
            totals
        });
        origins.clone().map(move |origin| {
            let rows = data.until(origin).window_rows();
            let [short, long] = [1, 2].map(|lag| {
                let (first, last) = (totals[lag - 1][rows.start], totals[lag - 1][rows.end - lag]);
                (last.0 - first.0) / (last.1 - first.1) * (rows.len() - lag) as f64
            });
            hurst_from_sums(short, long)
        })
    };
    Ok(data.values.columns().flat_map(of_series).collect())
}
