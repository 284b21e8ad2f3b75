//! Forecasts from a sample without missing cells, in units of each series' scale.

use super::{Horizons, Path, Predictor};
use crate::model::Model;
use crate::numerics::exponentials::Mixture;
use crate::numerics::schur::{Schur, State};
use crate::numerics::simd::{add_scaled, dot, tiles, Tile};
use crate::numerics::Covariance;
use crate::panel::Panel;
use crate::runtime::Watch;
use crate::Result;

/// Runs the recursion through the sample, showing `visit` each row's innovation.
pub fn filter(
    model: &Model,
    mixture: &Mixture,
    panel: &Panel,
    watch: &Watch,
    mut visit: impl FnMut(usize, &Schur, &[f64]),
) -> Result<(Schur, State)> {
    let integrated = model.is_integrated();
    let mut schur = Schur::new(mixture);
    let mut state = schur.empty_state();
    let (mut prediction, mut innovation) = (vec![0.0; panel.dim()], vec![0.0; panel.dim()]);
    for row in usize::from(integrated)..panel.rows() {
        watch.check()?;
        for (series, column) in panel.columns().enumerate() {
            let base = if integrated { column[row - 1] } else { model.long_run_mean(series) };
            let value = (column[row] - base) / model.parameters().scale[series];
            innovation[series] = value - prediction[series];
        }
        visit(row, &schur, &innovation);
        schur.absorb(&mut state, &mut innovation, &mut prediction);
        schur.advance();
    }
    Ok((schur, state))
}

/// How much of a weight on each pole reaches the level 0, 1, ..., `max_horizon` steps later.
pub fn reach(mixture: &Mixture, model: &Model, max_horizon: usize) -> Vec<Vec<Tile>> {
    let poles = &mixture.poles;
    let (mut power, mut sum) = (vec![1.0; poles.len()], vec![0.0; poles.len()]);
    let mut table = vec![tiles(&sum)];
    for _ in 0..max_horizon {
        for k in 0..poles.len() {
            sum[k] = if model.is_integrated() { sum[k] + power[k] } else { power[k] };
            power[k] *= poles[k];
        }
        table.push(tiles(&sum));
    }
    table
}

/// The laws of the forecast errors, as sums over the future innovations so that nothing cancels.
pub fn errors(
    horizons: &Horizons,
    reach: &[Vec<Tile>],
    model: &Model,
    schur: &mut Schur,
    targets: &[usize],
    watch: &Watch,
) -> Result<Vec<Path>> {
    let (dim, rows) = (model.dim(), horizons.rows());
    let mut paths = vec![horizons.empty_path(); targets.len()];
    let mut response = vec![0.0; dim];
    // By component of the innovation, then row.
    let mut responses = vec![0.0; dim * rows.len()];
    for step in 1..reach.len() {
        let factor = schur.innovation_factor();
        for (path, &target) in paths.iter_mut().zip(targets) {
            watch.check()?;
            for (k, &horizon) in rows.iter().enumerate().filter(|(_, &h)| h >= step) {
                schur.response(target, &reach[horizon - step], &mut response);
                if model.is_integrated() || horizon == step {
                    add_scaled(&mut response, 1.0, &schur.innovation_variance()[target * dim..]);
                }
                factor.forward(dim, 1, &mut response);
                let terms = response.iter().zip(factor.inverse_pivots());
                for ((value, inverse), earlier) in terms.zip(responses.chunks_exact_mut(rows.len()))
                {
                    path.variances[k] += value * value * inverse;
                    if horizons.is_joint() {
                        earlier[k] = *value;
                        let own = &mut path.covariances[Path::pair(step - 1, k)..];
                        add_scaled(own, value * inverse, &earlier[step - 1..k]);
                    }
                }
            }
        }
        schur.advance();
    }
    Ok(paths)
}

pub fn predict(
    predictor: &Predictor,
    model: &Model,
    panel: &Panel,
    targets: &[usize],
    watch: &Watch,
) -> Result<Vec<Path>> {
    let (horizons, mixture) = (predictor.horizons(), predictor.mixture(model)?);
    let (mut schur, state) = filter(model, &mixture, panel, watch, |_, _, _| {})?;
    let reach = reach(&mixture, model, horizons.longest());
    let mut paths = errors(horizons, &reach, model, &mut schur, targets, watch)?;
    for (path, &target) in paths.iter_mut().zip(targets) {
        let mean = |&h: &usize| dot(state.component(target, model.dim()), reach[h].as_flattened());
        path.means = horizons.rows().iter().map(mean).collect();
    }
    Ok(paths)
}
