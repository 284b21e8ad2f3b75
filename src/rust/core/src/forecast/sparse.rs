//! Forecasts of a time-reversible mfBm from a sample with few missing cells, in units of each
//! series' scale.
//!
//! The missing cells and the future are the unknown levels of one longer, complete sample. Their
//! law given the rest follows from their block of that sample's precision matrix, whose entries the
//! Gohberg-Semencul formula gives from the coefficients of its longest one-step predictor.

use super::{centre, complete, Path, Predictor};
use crate::model::Model;
use crate::numerics::ldl::Ldl;
use crate::numerics::simd::{dot, with_lanes};
use crate::numerics::tape::{Functional, Tape};
use crate::numerics::Covariance;
use crate::panel::Panel;
use crate::runtime::{ensure_memory_per_thread, Watch};
use crate::Result;

/// Whether this solver applies, and is likely to beat the Kalman filter.
pub fn is_suited(model: &Model, panel: &Panel, longest: usize) -> bool {
    const MOST_RECORDED: usize = 200_000;
    let (dim, missing) =
        (model.dim(), panel.columns().flatten().filter(|value| value.is_nan()).count());
    model.is_reversible()
        && model.is_well_conditioned()
        && missing + dim * longest <= 100 * dim + 50
        && panel.rows() * dim * dim <= MOST_RECORDED
        && panel.columns().all(|column| column.iter().any(|value| !value.is_nan()))
}

/// The sample and its future, with every unknown level at the series' last observed one.
fn filled(model: &Model, panel: &Panel, rows: usize) -> Vec<f64> {
    let mut values = Vec::with_capacity(rows * panel.dim());
    for (series, column) in panel.columns().enumerate() {
        let mut last = centre(model, panel, series);
        for row in 0..rows {
            last = column.get(row).copied().filter(|value| !value.is_nan()).unwrap_or(last);
            values.push(last);
        }
    }
    values
}

/// The increments' precision matrix times the data, then times the last whitened unit vectors.
fn solve(
    predictor: &Predictor,
    model: &Model,
    sample: &Panel,
    watch: &Watch,
) -> Result<Vec<Functional>> {
    let (dim, steps, mixture) = (model.dim(), sample.rows() - 1, predictor.mixture(model)?);
    ensure_memory_per_thread(Tape::memory(dim, mixture.poles.len(), steps))?;
    let (mut tape, mut weighted, mut last) = (Tape::new(&mixture, steps), vec![], Ldl::zeros(dim));
    complete::filter(model, &mixture, sample, watch, |row, schur, innovation| {
        tape.record(schur);
        weighted.extend_from_slice(innovation);
        schur.innovation_factor().solve(dim, 1, &mut weighted[(row - 1) * dim..]);
        if row == steps {
            last.clone_from(schur.innovation_factor());
        }
    })?;
    let mut all: Vec<Functional> = (0..=dim).map(|_| tape.zero_functional()).collect();
    all[0].weights = weighted;
    for (k, own) in all[1..].iter_mut().enumerate() {
        let end = &mut own.weights[(steps - 1) * dim..];
        end[k] = 1.0;
        last.colour(end);
        last.solve(dim, 1, end);
    }
    tape.unwind(&mut all);
    Ok(all)
}

pub fn predict(
    predictor: &Predictor,
    model: &Model,
    panel: &Panel,
    targets: &[usize],
    watch: &Watch,
) -> Result<Vec<Path>> {
    let (dim, horizons) = (model.dim(), predictor.horizons());
    let rows = panel.rows() + horizons.longest();
    let (values, steps) = (filled(model, panel, rows), rows - 1);
    let solved = solve(predictor, model, &Panel::new(&values, rows), watch)?;
    let step = |own: &Functional, series: usize, t: Option<usize>| {
        t.and_then(|t| own.weights.get(t * dim + series)).copied().unwrap_or(0.0)
    };
    // The precision is A A' - B B' for block triangular Toeplitz A and B. These are their first
    // columns, differenced from increments to levels: by series, then lag, then column.
    let column = |series: usize, at: &dyn Fn(usize) -> Option<usize>| -> Vec<f64> {
        let differenced = |lag: usize| {
            let (before, now) = (lag.checked_sub(1).and_then(at), at(lag));
            solved[1..].iter().map(move |own| step(own, series, before) - step(own, series, now))
        };
        (0..rows).flat_map(differenced).collect()
    };
    let a: Vec<_> =
        (0..dim).map(|series| column(series, &|lag| (steps - 1).checked_sub(lag))).collect();
    let b: Vec<_> = (0..dim).map(|series| column(series, &|lag| lag.checked_sub(1))).collect();

    // The wanted cells come last, so that the last block of the factor alone gives their law.
    let wanted: Vec<(usize, usize)> = targets
        .iter()
        .flat_map(|&k| horizons.rows().iter().map(move |h| (k, panel.rows() - 1 + h)))
        .collect();
    let is_unknown =
        |&(k, t): &(usize, usize)| panel.column(k).get(t).is_none_or(|value| value.is_nan());
    let cells = (0..dim).flat_map(|k| (0..rows).map(move |t| (k, t))).filter(is_unknown);
    let cells: Vec<(usize, usize)> =
        cells.filter(|cell| !wanted.contains(cell)).chain(wanted.iter().copied()).collect();
    let (count, first) = (cells.len(), cells.len() - wanted.len());
    let mut precision = vec![0.0; count * count];
    for (p, &one) in cells.iter().enumerate() {
        watch.check()?;
        for (q, &other) in cells.iter().enumerate().skip(p) {
            let ((i, s), (j, t)) = if one.1 <= other.1 { (one, other) } else { (other, one) };
            // Time can be reversed, which shortens the sums.
            let ((i, s), (j, t)) =
                if s <= steps - t { ((i, s), (j, t)) } else { ((j, steps - t), (i, steps - s)) };
            let product = |x: &[Vec<f64>]| dot(&x[i][..(s + 1) * dim], &x[j][(t - s) * dim..]);
            precision[p * count + q] = product(&a) - product(&b);
        }
    }
    let slope = |&(k, t): &(usize, usize)| {
        step(&solved[0], k, Some(t)) - step(&solved[0], k, t.checked_sub(1))
    };
    let (mut factor, mut corrections) =
        (Ldl::zeros(count), cells.iter().map(slope).collect::<Vec<f64>>());
    with_lanes!(_lanes => factor.factor(count, &precision));
    factor.solve(count, 1, &mut corrections);
    let covariance = factor.last_block_of_inverse(wanted.len());

    let path = |(k, &target): (usize, &usize)| {
        let (mut path, own) = (horizons.empty_path(), k * horizons.rows().len());
        let last = (values[(target + 1) * rows - 1] - centre(model, panel, target))
            / model.parameters().scale[target];
        for later in 0..horizons.rows().len() {
            path.means[later] = last + corrections[first + own + later];
            path.variances[later] = covariance[(own + later) * (wanted.len() + 1)];
            for earlier in (0..later).filter(|_| horizons.is_joint()) {
                path.covariances[Path::pair(earlier, later)] =
                    covariance[(own + earlier) * wanted.len() + own + later];
            }
        }
        path
    };
    Ok(targets.iter().enumerate().map(path).collect())
}
