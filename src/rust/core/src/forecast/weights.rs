//! The weight that the optimal forecast puts on each observation.

use super::{complete, Predictor};
use crate::model::Model;
use crate::numerics::schur::Schur;
use crate::numerics::simd::{add, multiply, splat, tiles, total, Tile};
use crate::numerics::Covariance;
use crate::runtime::{ensure_memory, Watch};
use crate::Result;

/// Weights on the `steps + 1` levels of every series, column-major, for one target and horizon.
/// For a reverting process they apply to deviations from the long-run mean.
///
/// The forecast is linear in the data, so the weights come from running the filter backwards.
pub fn weights(
    model: &Model,
    steps: usize,
    horizon: usize,
    target: usize,
    watch: &Watch,
) -> Result<Vec<f64>> {
    let (dim, rows) = (model.dim(), steps + 1);
    let start = usize::from(model.is_integrated());
    let predictor = Predictor::new(rows, &[horizon]);
    let mixture = predictor.mixture(model, true)?;
    ensure_memory(rows as f64 * ((dim * dim * (mixture.poles.len() + 4)) as f64 + 16.0))?;
    let mut schur = Schur::new(&mixture);
    let mut history = Vec::with_capacity(rows);
    for _ in start..rows {
        watch.check()?;
        history.push((schur.generator().to_vec(), schur.innovation_factor().clone()));
        schur.advance();
    }

    let poles = tiles(&mixture.poles);
    let mut adjoint: Vec<Tile> = vec![splat(0.0); dim * poles.len()];
    adjoint[target * poles.len()..][..poles.len()]
        .copy_from_slice(&complete::reach(&mixture, model, horizon)[horizon]);
    let scales = &model.parameters().scale;
    let mut weights = vec![0.0; dim * rows];
    for (row, (generator, factor)) in (start..rows).zip(&history).rev() {
        let mut own = vec![0.0; dim];
        for (entries, sensitivity) in generator.chunks_exact(dim).zip(&adjoint) {
            own.iter_mut().zip(entries).for_each(|(w, g)| *w += total(multiply(*g, *sensitivity)));
        }
        factor.solve(dim, 1, &mut own);
        for (series, block) in adjoint.chunks_exact_mut(poles.len()).enumerate() {
            for (sensitivity, pole) in block.iter_mut().zip(&poles) {
                *sensitivity = add(multiply(*sensitivity, *pole), splat(-own[series]));
            }
            let weight = own[series] * scales[target] / scales[series];
            weights[series * rows + row] += weight;
            if model.is_integrated() {
                weights[series * rows + row - 1] -= weight;
            }
        }
    }
    if model.is_integrated() {
        weights[target * rows + steps] += 1.0;
    }
    Ok(weights)
}
