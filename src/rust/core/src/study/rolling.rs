//! The one driver of every study: any forecaster, every origin, on threads.

use crate::estimate::moments::hurst_from_sums;
use crate::forecasters::history::Data;
use crate::forecasters::{Family, Forecasts, Note, Runnable, Task, NO_FORECAST};
use crate::runtime::{ensure_memory, Watch};
use crate::Result;
use rayon::prelude::*;
use std::ops::Range;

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

pub fn run(
    family: &Family,
    task: &Task,
    data: &Data,
    origins: Range<usize>,
    watch: &Watch,
) -> Result<Table> {
    roll(&*(family.build)(task, data)?, task.shape(), data, origins, watch)
}

/// Forecasts from every origin. The error reported is the earliest one, whichever thread meets an
/// error first.
pub fn roll(
    forecaster: &dyn Runnable,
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
        if forecaster.has_state() { (origins.len() / (500 * threads)).clamp(1, 4) } else { 16 };
    let count = if forecaster.is_sequential() || threads == 1 { 1 } else { per_thread * threads };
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

    fn fill(
        &mut self,
        forecaster: &dyn Runnable,
        horizons: usize,
        data: &Data,
        watch: &Watch,
    ) -> Result<()> {
        let (mut forecast, mut out) =
            (forecaster.start(), Forecasts::new(self.pieces.len(), horizons));
        for (k, origin) in (0..self.pieces[0].0.len() / horizons).zip(self.first..) {
            watch.check()?;
            out.predictions.fill(NO_FORECAST);
            let result = forecast(&data.until(origin), &mut out, watch);
            result.map_err(|error| error.in_window(origin))?;
            for ((means, variances), own) in
                self.pieces.iter_mut().zip(out.predictions.chunks(horizons))
            {
                for (at, prediction) in (k * horizons..).zip(own) {
                    (means[at], variances[at]) = (prediction.mean, prediction.variance);
                }
            }
            self.shapes.append(&mut out.shapes);
            watch.advance(1);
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
