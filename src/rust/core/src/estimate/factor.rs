//! The split of a panel into one common factor and idiosyncratic parts.

use super::filter::Filter;
use crate::numerics::simd::{add_scaled, dot};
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

/// The leading eigenvector of the Gram matrix of `columns`, by power iteration: a wide panel
/// never needs that matrix. Any direction gives an exact split, so a near tie does no harm.
fn leading_direction(columns: &[Vec<f64>], watch: &Watch) -> Result<Vec<f64>> {
    const MAX_ITERATIONS: usize = 500;
    const TOLERANCE: f64 = 1e-12;
    let mut direction = vec![0.0; columns.len()];
    // Unequal entries, because equal ones are an eigenvector of every two-series panel.
    let mut next: Vec<f64> = (0..columns.len()).map(|i| 1.0 + 1.0 / (i + 2) as f64).collect();
    for _ in 0..MAX_ITERATIONS {
        watch.check()?;
        let norm = dot(&next, &next).sqrt();
        next.iter_mut().for_each(|entry| *entry /= norm);
        let settled = next.iter().zip(&direction).all(|(a, b)| (a - b).abs() < TOLERANCE);
        direction = next;
        if settled {
            break;
        }
        let score = combination(columns, &direction);
        next = columns.iter().map(|column| dot(column, &score)).collect();
    }
    Ok(direction)
}

fn combination(columns: &[Vec<f64>], weights: &[f64]) -> Vec<f64> {
    let mut sum = vec![0.0; columns[0].len()];
    columns.iter().zip(weights).for_each(|(column, &weight)| add_scaled(&mut sum, weight, column));
    sum
}

impl Decomposition {
    /// From the first principal component of the standardised increments.
    pub fn principal(panel: &Panel, watch: &Watch) -> Result<Self> {
        ensure_memory_per_thread(6.0 * (panel.dim() * panel.rows()) as f64)?;
        let standardise = |mut values: Vec<f64>| {
            let size = dot(&values, &values).sqrt();
            values.iter_mut().for_each(|value| *value /= size);
            (values, size)
        };
        let increments = Filter::increment(1).apply_all(panel)?;
        let (columns, sizes): (Vec<Vec<f64>>, Vec<f64>) =
            increments.into_iter().map(|series| standardise(series.values)).unzip();
        let direction = leading_direction(&columns, watch)?;
        let mut loadings: Vec<f64> = direction.iter().zip(&sizes).map(|(v, s)| v * s).collect();
        let unit = observed_mean(loadings.iter().map(|loading| loading * loading)).sqrt();
        let unit = unit.copysign(direction.iter().sum());
        loadings.iter_mut().for_each(|loading| *loading /= unit);
        let weights = direction.iter().zip(&sizes).map(|(v, s)| unit * v / s).collect();
        Ok(Self { weights, loadings })
    }

    /// A missing cell enters with its series' last observed value, or its first before that.
    pub fn factor(&self, panel: &Panel) -> Result<Vec<f64>> {
        let mut factor = vec![0.0; panel.rows()];
        for (series, (column, weight)) in panel.columns().zip(&self.weights).enumerate() {
            let first = column.iter().find(|value| !value.is_nan());
            let mut last = first.ok_or(Error::data(series, "has no observation"))?;
            for (sum, value) in factor.iter_mut().zip(column) {
                last = if value.is_nan() { last } else { value };
                *sum += weight * last;
            }
        }
        Ok(factor)
    }

    pub fn idiosyncratic(&self, panel: &Panel, factor: &[f64], series: usize) -> Vec<f64> {
        let mut part = panel.column(series).to_vec();
        add_scaled(&mut part, -self.loadings[series], factor);
        part
    }
}
