//! Forecasts from a sample without missing cells, in units of each series' scale.

use super::{Prediction, Predictor};
use crate::model::Model;
use crate::numerics::exponentials::Mixture;
use crate::numerics::schur::{Schur, State};
use crate::numerics::simd::{dot, tiles, Tile};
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

/// Forecast error variances as sums over the future innovations, so nothing cancels.
pub fn variances(
    horizons: &[usize],
    reach: &[Vec<Tile>],
    model: &Model,
    schur: &mut Schur,
    targets: &[usize],
    watch: &Watch,
) -> Result<Vec<f64>> {
    let dim = model.dim();
    let mut variances = vec![0.0; targets.len() * horizons.len()];
    let mut response = vec![0.0; dim];
    for step in 1..reach.len() {
        watch.check()?;
        let factor = schur.innovation_factor();
        for (own, &target) in variances.chunks_exact_mut(horizons.len()).zip(targets) {
            for (variance, &horizon) in own.iter_mut().zip(horizons).filter(|(_, &h)| h >= step) {
                schur.response(target, &reach[horizon - step], &mut response);
                if model.is_integrated() || horizon == step {
                    let direct = &schur.innovation_variance()[target * dim..][..dim];
                    response.iter_mut().zip(direct).for_each(|(sum, value)| *sum += value);
                }
                factor.forward(dim, 1, &mut response);
                let terms = response.iter().zip(factor.inverse_pivots());
                *variance += terms.map(|(value, inverse)| value * value * inverse).sum::<f64>();
            }
        }
        schur.advance();
    }
    Ok(variances)
}

pub fn predict(
    predictor: &Predictor,
    model: &Model,
    mixture: &Mixture,
    panel: &Panel,
    targets: &[usize],
    watch: &Watch,
) -> Result<Vec<Prediction>> {
    let (mut schur, state) = filter(model, mixture, panel, watch, |_, _, _| {})?;
    let reach = reach(mixture, model, predictor.max_horizon);
    let mean = |target: usize, horizon: usize| {
        dot(state.component(target, model.dim()), reach[horizon].as_flattened())
    };
    let cells = targets.iter().flat_map(|&t| predictor.horizons().iter().map(move |&h| (t, h)));
    let variances = variances(predictor.horizons(), &reach, model, &mut schur, targets, watch)?;
    let predict = |((t, h), variance)| Prediction { mean: mean(t, h), variance };
    Ok(cells.zip(variances).map(predict).collect())
}
