//! Covariances of estimators that are smooth functions of sample moments.

use super::influence::influences;
use super::long_run::Cosines;
use super::population::{Influence, Population, CACHE_DOUBLES};
use super::Estimator;
use crate::model::Parameters;
use crate::panel::{observed_mean, Panel};
use crate::runtime::{ensure_memory_per_thread, Watch};
use crate::Result;
use std::collections::HashMap;

/// Which entries of the covariance matrix of a packed vector are wanted.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Entries {
    Diagonal,
    All,
    /// The block of the eta estimates.
    Asymmetry,
}

/// An estimator at given parameters, to first order.
pub struct Expansion<'a> {
    population: Population<'a>,
    influences: Vec<Option<Influence>>,
    entries: Entries,
}

impl<'a> Expansion<'a> {
    /// GMM estimators need their `lag_weights`.
    pub fn new(
        estimator: &Estimator,
        parameters: &'a Parameters,
        lag_weights: &[f64],
        log_delta: f64,
        entries: Entries,
    ) -> Result<Self> {
        let dim = parameters.dim();
        ensure_memory_per_thread(
            150.0 * (dim * dim) as f64 + (dim * dim * 500).min(CACHE_DOUBLES) as f64,
        )?;
        let mut population = Population::new(parameters);
        let mut influences = influences(estimator, &mut population, lag_weights, log_delta)?;
        if entries == Entries::Asymmetry {
            influences.drain(..dim * (dim + 3) / 2);
        }
        if entries != Entries::Diagonal {
            ensure_memory_per_thread(4.0 * (influences.len() as f64).powi(2))?;
        }
        Ok(Self { population, influences, entries })
    }

    /// n times the covariance of the packed estimates from Gaussian data, NaN where the limit
    /// theory fails.
    pub fn gaussian(mut self, watch: &Watch) -> Result<Vec<f64>> {
        let all = &self.influences;
        tabulate(all.len(), self.entries, |p, q| match (&all[p], &all[q]) {
            (Some(a), Some(b)) => watch.check().map(|()| self.population.covariance(a, b)),
            _ => Ok(f64::NAN),
        })
    }

    /// Their covariance, from the long-run variance of each row's contribution in `panel`.
    pub fn robust(self, panel: &Panel, degrees: usize, watch: &Watch) -> Result<Vec<f64>> {
        let (steps, Population { parameters, filters, .. }) = (panel.rows() - 1, &self.population);
        let kept = if self.entries == Entries::Diagonal { 1 } else { self.influences.len() };
        ensure_memory_per_thread(
            (steps * (filters.len() * panel.dim() + 16) + kept * degrees) as f64,
        )?;
        let (cosines, mut signals) = (Cosines::new(steps, degrees), HashMap::new());
        let mut project = |influence: &Option<Influence>| {
            let Some(influence) = influence else { return Ok(vec![f64::NAN]) };
            let mut contributions = vec![0.0; steps];
            for &(a, b, coefficient) in influence {
                for signal @ (series, filter) in [a, b] {
                    let filtered = || filters[filter].with_gaps(panel.column(series));
                    signals.entry(signal).or_insert_with(filtered);
                }
                let products = || signals[&a].iter().zip(&signals[&b]).map(|(x, y)| x * y);
                let count = products().filter(|product| !product.is_nan()).count() as f64;
                let factor = coefficient / (count * parameters.scale[a.0] * parameters.scale[b.0]);
                // Centring each product at its rows' middle lines it up with shorter filters.
                let (mean, middle) =
                    (observed_mean(products()), filters[a.1].span().max(filters[b.1].span()));
                for (sum, product) in contributions[(middle - 1) / 2..].iter_mut().zip(products()) {
                    *sum += if product.is_nan() { 0.0 } else { factor * (product - mean) };
                }
            }
            watch.check().map(|()| cosines.project(&contributions))
        };
        let inner = |a: &[f64], b: &[f64]| a.iter().zip(b).map(|(x, y)| x * y).sum();
        if self.entries == Entries::Diagonal {
            return self.influences.iter().map(|own| project(own).map(|x| inner(&x, &x))).collect();
        }
        let all: Vec<Vec<f64>> = self.influences.iter().map(project).collect::<Result<_>>()?;
        tabulate(all.len(), self.entries, |p, q| watch.check().map(|()| inner(&all[p], &all[q])))
    }
}

fn tabulate(
    count: usize,
    entries: Entries,
    mut entry: impl FnMut(usize, usize) -> Result<f64>,
) -> Result<Vec<f64>> {
    if entries == Entries::Diagonal {
        return (0..count).map(|p| entry(p, p)).collect();
    }
    let mut matrix = vec![0.0; count * count];
    for p in 0..count {
        for q in 0..=p {
            matrix[p * count + q] = entry(p, q)?;
            matrix[q * count + p] = matrix[p * count + q];
        }
    }
    Ok(matrix)
}
