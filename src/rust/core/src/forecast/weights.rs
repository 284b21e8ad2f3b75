//! The weight that the optimal forecast puts on each observation.

use super::{complete, Predictor};
use crate::model::Model;
use crate::numerics::kalman::Kalman;
use crate::numerics::schur::Schur;
use crate::numerics::tape::{Functional, Tape};
use crate::numerics::Covariance;
use crate::runtime::{ensure_memory_per_thread, Watch};
use crate::Result;

impl Predictor {
    /// For each horizon, the weights on the levels of every series in a complete sample,
    /// column-major. For a reverting process they apply to deviations from the long-run mean.
    ///
    /// The forecast is linear in the data, so the weights come from running the filter backwards.
    pub fn weights(&self, model: &Model, target: usize, watch: &Watch) -> Result<Vec<Vec<f64>>> {
        let (dim, poles) = (model.dim(), self.basis.poles().len());
        let per_row = 2 * dim * self.horizons.rows().len();
        ensure_memory_per_thread(
            self.rows as f64 * per_row as f64 + Tape::memory(dim, poles, self.rows),
        )?;
        let backwards = if model.is_stiff() { Self::undo_kalman } else { Self::undo_schur };
        let mut all = backwards(self, model, target, watch)?;
        let scales = &model.parameters().scale;
        for weights in &mut all {
            for (own, scale) in weights.chunks_exact_mut(self.rows).zip(scales) {
                own.iter_mut().for_each(|weight| *weight *= scales[target] / scale);
            }
        }
        Ok(all)
    }

    fn undo_schur(&self, model: &Model, target: usize, watch: &Watch) -> Result<Vec<Vec<f64>>> {
        let (dim, rows, start) = (model.dim(), self.rows, usize::from(model.is_integrated()));
        let mixture = self.mixture(model)?;
        let mut schur = Schur::new(&mixture);
        let mut tape = Tape::new(&mixture, rows);
        for _ in start..rows {
            watch.check()?;
            tape.record(&schur);
            schur.advance();
        }
        let reach = complete::reach(&mixture, model, self.horizons.longest());
        let forecast = |&horizon: &usize| {
            let (mut own, poles) = (tape.zero_functional(), reach[horizon].len());
            own.state[target * poles..][..poles].copy_from_slice(&reach[horizon]);
            own
        };
        let mut forecasts: Vec<Functional> = self.horizons.rows().iter().map(forecast).collect();
        tape.unwind(&mut forecasts);
        let on_levels = |own: &Functional| {
            let mut weights = vec![0.0; dim * rows];
            for (row, by_series) in (start..).zip(own.weights.chunks_exact(dim)) {
                for (series, weight) in by_series.iter().enumerate() {
                    weights[series * rows + row] += weight;
                    weights[series * rows + row - start] -= start as f64 * weight;
                }
            }
            weights[(target + 1) * rows - 1] += start as f64;
            weights
        };
        Ok(forecasts.iter().map(on_levels).collect())
    }

    fn undo_kalman(&self, model: &Model, target: usize, watch: &Watch) -> Result<Vec<Vec<f64>>> {
        let (dim, dynamics) = (model.dim(), self.dynamics(model)?);
        let (mut kalman, mut history) = (Kalman::new(&dynamics), vec![]);
        for _ in 0..self.rows {
            watch.check()?;
            kalman.advance();
            (0..dim).try_for_each(|series| kalman.observe(series, |_, _| 0.0).map(drop))?;
            history.push(kalman.gains());
        }
        let of_horizon = |&horizon: &usize| {
            let mut adjoint = vec![0.0; kalman.link(target).len()];
            let mut weights = vec![0.0; dim * self.rows];
            adjoint[target] = 1.0;
            (0..horizon).for_each(|_| kalman.propagate_back(&mut adjoint));
            for (row, gains) in history.iter().enumerate().rev() {
                for gain in gains.iter().rev() {
                    weights[gain.component * self.rows + row] = gain.undo(&mut adjoint);
                }
                kalman.propagate_back(&mut adjoint);
            }
            weights
        };
        Ok(self.horizons.rows().iter().map(of_horizon).collect())
    }
}
