//! The weight that the optimal forecast puts on each observation.

use super::{complete, Predictor};
use crate::model::Model;
use crate::numerics::kalman::Kalman;
use crate::numerics::schur::Schur;
use crate::numerics::simd::{add, multiply, splat, tiles, total, Tile};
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
        let per_row = dim * (dim * (poles + 4) + self.horizons.rows().len()) + 16;
        ensure_memory_per_thread(self.rows as f64 * per_row as f64)?;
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
        let mut history = Vec::with_capacity(rows);
        for _ in start..rows {
            watch.check()?;
            history.push((schur.generator().to_vec(), schur.innovation_factor().clone()));
            schur.advance();
        }
        let (poles, reach) =
            (tiles(&mixture.poles), complete::reach(&mixture, model, self.horizons.longest()));
        let of_horizon = |&horizon: &usize| {
            let mut adjoint: Vec<Tile> = vec![splat(0.0); dim * poles.len()];
            adjoint[target * poles.len()..][..poles.len()].copy_from_slice(&reach[horizon]);
            let (mut weights, mut own) = (vec![0.0; dim * rows], vec![0.0; dim]);
            for (row, (generator, factor)) in (start..rows).zip(&history).rev() {
                own.fill(0.0);
                for (entries, sensitivity) in generator.chunks_exact(dim).zip(&adjoint) {
                    let terms = own.iter_mut().zip(entries);
                    terms.for_each(|(w, g)| *w += total(multiply(*g, *sensitivity)));
                }
                factor.solve(dim, 1, &mut own);
                for (series, block) in adjoint.chunks_exact_mut(poles.len()).enumerate() {
                    for (sensitivity, pole) in block.iter_mut().zip(&poles) {
                        *sensitivity = add(multiply(*sensitivity, *pole), splat(-own[series]));
                    }
                    weights[series * rows + row] += own[series];
                    if model.is_integrated() {
                        weights[series * rows + row - 1] -= own[series];
                    }
                }
            }
            weights[(target + 1) * rows - 1] += start as f64;
            weights
        };
        Ok(self.horizons.rows().iter().map(of_horizon).collect())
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
