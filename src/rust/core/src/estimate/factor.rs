//! The split of a panel into one common factor and idiosyncratic parts.

use super::filter::{squared_changes, Filter, Filtered};
use super::moments::NO_OVERLAP;
use crate::numerics::simd::{add_scaled, dot, dot_on, with_lanes};
use crate::panel::{observed_mean, Panel};
use crate::runtime::{ensure_memory_per_thread, Watch};
use crate::{Error, Result};

/// Series i is `loadings[i] * factor + idiosyncratic part`, exactly, at every observed cell.
#[derive(Debug, Clone)]
pub struct Decomposition {
    /// The factor is the sum of these weights times the series.
    pub weights: Vec<f64>,
    /// They have mean square 1, so that the factor is in the units of a typical series.
    pub loadings: Vec<f64>,
}

/// The series' weights in the best fit of one factor to the observed increments, and the mean
/// variance that it explains, times the number of series.
///
/// Rows' scores and series' weights are regressed on each other in turn. Without gaps that is the
/// power iteration for the first principal component, which a wide panel can afford. Any direction
/// gives an exact split, so a near tie does no harm.
fn leading_direction(columns: &[Filtered], watch: &Watch) -> Result<(Vec<f64>, f64)> {
    let (dim, rows) = (columns.len(), columns[0].values.len());
    let (mut score, mut squares) = (vec![0.0; rows], vec![0.0; rows]);
    iterate(dim, watch, |direction, next| {
        score.fill(0.0);
        with_lanes!(_lanes => for (column, &weight) in columns.iter().zip(direction) {
            add_scaled(&mut score, weight, &column.values);
        });
        let (mut shares, mut counts) = (vec![0.0; rows], vec![0.0; rows]);
        let all = vec![1.0; rows];
        for (column, weight) in columns.iter().zip(direction) {
            add_scaled(&mut shares, weight * weight, column.observed.as_ref().unwrap_or(&all));
            add_scaled(&mut counts, 1.0, column.observed.as_ref().unwrap_or(&all));
        }
        for (t, own) in score.iter_mut().enumerate() {
            // A series that is alone in its row would only explain itself.
            *own =
                if counts[t] > 1.0 { *own / share(shares[t], counts[t] / dim as f64) } else { 0.0 };
            squares[t] = *own * *own;
        }
        let total = dot(&score, &score);
        let mut size = 0.0;
        for (entry, column) in next.iter_mut().zip(columns) {
            let spread = column.observed.as_ref().map_or(total, |own| dot(own, &squares));
            let link = dot(&column.values, &score);
            *entry = if spread > 0.0 { link / spread } else { 0.0 };
            size += *entry * link / column.count_with(column, 0);
        }
        if size == 0.0 {
            return Err(Error::data(dim - 1, NO_OVERLAP));
        }
        Ok(size)
    })
}

/// Applies `step`, which writes the next direction and gives its size, until the direction settles.
fn iterate(
    dim: usize,
    watch: &Watch,
    mut step: impl FnMut(&[f64], &mut [f64]) -> Result<f64>,
) -> Result<(Vec<f64>, f64)> {
    const MAX_ITERATIONS: usize = 500;
    const TOLERANCE: f64 = 1e-12;
    let (mut direction, mut size) = (vec![0.0; dim], 0.0);
    // Unequal entries, because equal ones are an eigenvector of every two-series panel.
    let mut next: Vec<f64> = (0..dim).map(|i| 1.0 + 1.0 / (i + 2) as f64).collect();
    for _ in 0..MAX_ITERATIONS {
        watch.check()?;
        let norm = dot(&next, &next).sqrt();
        next.iter_mut().for_each(|entry| *entry /= norm);
        let settled = next.iter().zip(&direction).all(|(a, b)| (a - b).abs() < TOLERANCE);
        direction.copy_from_slice(&next);
        if settled {
            break;
        }
        size = step(&direction, &mut next)?;
    }
    Ok((direction, size))
}

/// The increments of a complete panel, each series' scaled to length 1. They are never stored.
pub struct Steps<'a> {
    levels: &'a Panel<'a>,
    lengths: Vec<f64>,
}

impl<'a> Steps<'a> {
    pub fn new(levels: &'a Panel<'a>) -> Self {
        let length = |column: &[f64]| squared_changes(column, 1).sqrt();
        Self { levels, lengths: levels.columns().map(length).collect() }
    }

    fn moving(&self) -> impl Iterator<Item = (&[f64], f64)> {
        let unit = |length: f64| if (length * length).is_normal() { length.recip() } else { 0.0 };
        self.levels.columns().zip(self.lengths.iter().map(move |&length| unit(length)))
    }

    /// The levels whose increments are this combination.
    pub fn combined(&self, weights: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; self.levels.rows()];
        with_lanes!(_lanes => for ((column, unit), weight) in self.moving().zip(weights) {
            add_scaled(&mut sum, weight * unit, column);
        });
        sum
    }

    /// Each series' product with the increments of `levels`, and their own sum of squares.
    pub fn links(&self, levels: &[f64]) -> (Vec<f64>, f64) {
        let on_levels = summed_by_parts(levels);
        (
            self.moving().map(|(column, unit)| dot(column, &on_levels) * unit).collect(),
            squared_changes(levels, 1),
        )
    }

    /// [`leading_direction`], with one pass over the panel for each iteration.
    fn leading_direction(&self, watch: &Watch) -> Result<(Vec<f64>, f64)> {
        let mut score = vec![];
        iterate(self.levels.dim(), watch, |direction, next| {
            if score.is_empty() {
                score = self.combined(direction);
            }
            let (on_levels, total) = (summed_by_parts(&score), squared_changes(&score, 1));
            score.fill(0.0);
            with_lanes!(lanes => for ((column, unit), link) in self.moving().zip(next.iter_mut()) {
                *link = dot_on(lanes, column, &on_levels) * unit;
                add_scaled(&mut score, *link * unit, column);
            });
            let squares = dot(next, next);
            score.iter_mut().for_each(|level| *level /= squares.sqrt());
            Ok(squares / total)
        })
    }
}

/// The weights on any levels that give the product of their increments with those of `levels`.
fn summed_by_parts(levels: &[f64]) -> Vec<f64> {
    let step = |t: usize| if t == 0 || t == levels.len() { 0.0 } else { levels[t] - levels[t - 1] };
    (0..levels.len()).map(|t| step(t) - step(t + 1)).collect()
}

/// The share of the factor that a row's series carry. Where the `present` fraction of series is
/// nearly unrelated to the factor, its true share would blow their noise up.
fn share(carried: f64, present: f64) -> f64 {
    carried.max(present / 4.0)
}

impl Decomposition {
    /// From the first principal component of the standardised increments. Also tells whether that
    /// component is clearly larger than unrelated series would have.
    pub fn principal(panel: &Panel, watch: &Watch) -> Result<(Self, bool)> {
        /// Rough increments are autocorrelated, which adds this much variance to a correlation.
        const ROUGHNESS: f64 = 1.5;
        ensure_memory_per_thread(6.0 * (panel.dim() * panel.rows()) as f64)?;
        let (steps, count) = (Steps::new(panel), (panel.rows() - 1) as f64);
        let is_plain = count >= 2.0 && steps.moving().all(|own| own.1.is_normal());
        let (sizes, counts, (direction, explained)): (Vec<f64>, Vec<f64>, _) = if is_plain {
            let sizes = steps.lengths.iter().map(|length| length / count.sqrt()).collect();
            (sizes, vec![count; panel.dim()], steps.leading_direction(watch)?)
        } else {
            let mut columns = Filter::increment(1).apply_all(panel)?;
            let standardise = |series: &mut Filtered| {
                let size = series.mean_square().sqrt();
                series.values.iter_mut().for_each(|value| *value *= size.recip());
                (size, series.count_with(series, 0))
            };
            let (sizes, counts) = columns.iter_mut().map(standardise).unzip();
            (sizes, counts, leading_direction(&columns, watch)?)
        };
        let mut loadings: Vec<f64> = direction.iter().zip(&sizes).map(|(v, s)| v * s).collect();
        let unit = observed_mean(loadings.iter().map(|loading| loading * loading)).sqrt();
        let unit = unit.copysign(direction.iter().sum());
        loadings.iter_mut().for_each(|loading| *loading /= unit);
        let weights = direction.iter().zip(&sizes).map(|(v, s)| unit * v / s).collect();
        // The upper edge of the Marchenko-Pastur law.
        let ratio: f64 = counts.iter().map(|count| ROUGHNESS / count).sum();
        Ok((Self { weights, loadings }, explained > (1.0 + ratio.sqrt()).powi(2)))
    }

    /// A series that is missing from a row keeps its last idiosyncratic part, so the others alone
    /// move the factor. It is NaN in an empty row.
    pub fn factor(&self, panel: &Panel) -> Result<Vec<f64>> {
        let mut factor = vec![0.0; panel.rows()];
        with_lanes!(_lanes => for (column, &weight) in panel.columns().zip(&self.weights) {
            add_scaled(&mut factor, weight, column);
        });
        if !dot(&factor, &factor).is_nan() {
            return Ok(factor);
        }
        if let Some(series) = panel.columns().position(|own| own.iter().all(|value| value.is_nan()))
        {
            return Err(Error::data(series, "has no observation"));
        }
        let (mut level, mut parts) = (0.0, vec![f64::NAN; panel.dim()]);
        for (row, value) in factor.iter_mut().enumerate() {
            let (mut change, mut carried, mut count, mut is_observed) = (0.0, 0.0, 0.0, false);
            for (k, column) in panel.columns().enumerate() {
                let surprise = column[row] - parts[k] - self.loadings[k] * level;
                is_observed |= !column[row].is_nan();
                if !surprise.is_nan() {
                    change += self.weights[k] * surprise;
                    carried += self.weights[k] * self.loadings[k];
                    count += 1.0;
                }
            }
            if count > 0.0 {
                level += change / share(carried, count / panel.dim() as f64);
            }
            for (k, column) in panel.columns().enumerate().filter(|(_, own)| !own[row].is_nan()) {
                parts[k] = column[row] - self.loadings[k] * level;
            }
            *value = if is_observed { level } else { f64::NAN };
        }
        Ok(factor)
    }

    pub fn idiosyncratic(&self, panel: &Panel, factor: &[f64], series: usize) -> Vec<f64> {
        let mut part = panel.column(series).to_vec();
        add_scaled(&mut part, -self.loadings[series], factor);
        part
    }
}
