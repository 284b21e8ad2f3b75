//! One-step prediction errors and the exact Gaussian likelihood.

use super::{complete, ragged, Horizons, Predictor};
use crate::model::Model;
use crate::panel::Panel;
use crate::runtime::{ensure_memory, Watch};
use crate::Result;
use std::f64::consts::TAU;

pub struct Innovations {
    /// Column-major like the data; NaN at missing cells and at each series' first observation.
    pub errors: Vec<f64>,
    pub variances: Vec<f64>,
    /// Given each series' first observation. NaN where the model is singular.
    pub log_likelihood: f64,
}

pub fn innovations(model: &Model, panel: &Panel, watch: &Watch) -> Result<Innovations> {
    let (dim, rows) = (panel.dim(), panel.rows());
    ensure_memory(4.0 * (dim * rows) as f64)?;
    let predictor = Predictor::new(rows, &Horizons::points(&[]));
    let first_rows: Vec<_> = panel.columns().map(|c| c.iter().position(|v| !v.is_nan())).collect();
    let mut result = Innovations {
        errors: vec![f64::NAN; dim * rows],
        variances: vec![f64::NAN; dim * rows],
        log_likelihood: 0.0,
    };
    let mut record = |cell: ragged::Cell| {
        if first_rows[cell.series] == Some(cell.row) {
            return;
        }
        let scale = model.parameters().scale[cell.series];
        result.errors[cell.series * rows + cell.row] = scale * cell.innovation.0;
        result.variances[cell.series * rows + cell.row] = scale * scale * cell.innovation.1;
        result.log_likelihood -= cell.sequential.map_or(f64::NAN, |(error, variance)| {
            scale.ln() + ((TAU * variance).ln() + error * error / variance) / 2.0
        });
    };
    if panel.is_complete() && !model.is_stiff() {
        complete::filter(
            model,
            &predictor.mixture(model)?,
            panel,
            watch,
            |row, schur, innovation| {
                let factor = schur.innovation_factor();
                let mut errors = innovation.to_vec();
                factor.forward(dim, 1, &mut errors);
                for (series, &inverse) in factor.inverse_pivots().iter().enumerate() {
                    let sequential = (inverse > 0.0).then(|| (errors[series], inverse.recip()));
                    let innovation =
                        (innovation[series], schur.innovation_variance()[series * (dim + 1)]);
                    record(ragged::Cell { row, series, innovation, sequential });
                }
            },
        )?;
    } else {
        ragged::filter(model, &predictor.dynamics(model)?, panel, watch, record)?;
    }
    Ok(result)
}
