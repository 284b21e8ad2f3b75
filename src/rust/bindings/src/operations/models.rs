//! Operations on a given model.

use super::{parameter_reply, prediction_reply, Reply};
use crate::arguments::Arguments;
use mfbm_core::forecast::{self, Horizons, Predictor};
use mfbm_core::forecasters::factor::compose;
use mfbm_core::model::existence::{self, Repair};
use mfbm_core::model::{Model, Parameters};
use mfbm_core::panel::{pairs, Panel};
use mfbm_core::runtime::{ensure_memory, Watch};
use mfbm_core::simulate::Simulator;
use mfbm_core::Result;

pub fn rho_max(arguments: &Arguments) -> Result<Reply> {
    let exponents = arguments.numbers("H1")?.iter().zip(arguments.numbers("H2")?);
    Ok(vec![(
        "bound",
        exponents.map(|(&first, &second)| existence::rho_max(first, second)).collect(),
    )])
}

pub fn existence(arguments: &Arguments) -> Result<Reply> {
    let parameters = arguments.parameters()?;
    ensure_memory(12.0 * (parameters.dim() as f64).powi(2))?;
    let (matrix, smallest) =
        (existence::coherence(&parameters), existence::smallest_eigenvalue(&parameters));
    Ok(vec![
        ("exists", vec![f64::from(smallest >= -existence::TOLERANCE)]),
        ("eigenvalue", vec![smallest]),
        ("coherence", pairs(parameters.dim()).map(|pair| matrix[pair].norm()).collect()),
    ])
}

pub fn repair(arguments: &Arguments) -> Result<Reply> {
    ensure_memory(16.0 * arguments.numbers("rho")?.len() as f64)?;
    let repair = Repair::new(arguments.parameters()?)?;
    let mut reply = parameter_reply(repair.model.parameters());
    reply.push(("shrinkage", vec![repair.shrinkage]));
    Ok(reply)
}

pub fn simulate(arguments: &Arguments, watch: &Watch) -> Result<Reply> {
    let (model, steps) = (arguments.model()?, arguments.count("n")?);
    let cells = (steps + 1) as f64 * model.parameters().dim() as f64 * arguments.number("nsim")?;
    // The paths exist twice while R takes its copy.
    ensure_memory(2.0 * cells)?;
    let mut paths = vec![0.0; cells as usize];
    let simulator = Simulator::new(&model, steps, watch)?;
    simulator.fill(arguments.seed()?, &mut paths, watch)?;
    Ok(vec![("paths", paths), ("embedding", vec![f64::from(simulator.uses_embedding())])])
}

pub fn forecast(arguments: &Arguments, watch: &Watch) -> Result<Reply> {
    let (model, panel) = (arguments.model()?, arguments.panel()?);
    let (horizons, targets) =
        (arguments.horizons(arguments.flag("log")?)?, arguments.positions("targets")?);
    let paths = Predictor::new(panel.rows(), &horizons).predict(&model, &panel, &targets, watch)?;
    Ok(prediction_reply(&paths, &horizons))
}

/// `H` and `scale` hold the factor's, then those of each series' remainder.
pub fn factor_forecast(arguments: &Arguments, watch: &Watch) -> Result<Reply> {
    let (panel, horizons) = (arguments.panel()?, arguments.horizons(arguments.flag("log")?)?);
    let (hurst, scale) =
        (arguments.sized("H", panel.dim() + 1)?, arguments.sized("scale", panel.dim() + 1)?);
    let (split, predictor) =
        (arguments.decomposition(panel.dim())?, Predictor::new(panel.rows(), &horizons));
    let paths = compose(&split, &panel, &arguments.positions("targets")?, |series, part| {
        let k = series.map_or(0, |series| series + 1);
        let model = Model::new(Parameters::independent(vec![hurst[k]], vec![scale[k]]))?;
        Ok(predictor.predict(&model, &Panel::single(part), &[0], watch)?.remove(0))
    })?;
    Ok(prediction_reply(&paths, &horizons))
}

pub fn variogram(arguments: &Arguments) -> Result<Reply> {
    let (model, lags) = (&arguments.model()?, &arguments.counts("lags")?);
    let of_series = |series: usize| lags.iter().map(move |&lag| model.variogram(series, lag));
    Ok(vec![("variogram", (0..model.parameters().dim()).flat_map(of_series).collect())])
}

pub fn msfe(arguments: &Arguments, watch: &Watch) -> Result<Reply> {
    let (model, steps) = (arguments.model()?, arguments.count("n")?);
    let predictor = Predictor::new(steps + 1, &Horizons::points(&arguments.counts("h")?));
    let errors = predictor.errors(&model, steps, watch)?;
    Ok(vec![("msfe", errors.into_iter().flat_map(|path| path.variances).collect())])
}

pub fn weights(arguments: &Arguments, watch: &Watch) -> Result<Reply> {
    let (steps, horizon) = (arguments.count("n")?, arguments.count("h")?);
    let target = arguments.count("target")? - 1;
    let predictor = Predictor::new(steps + 1, &Horizons::points(&[horizon]));
    Ok(vec![("weights", predictor.weights(&arguments.model()?, target, watch)?.concat())])
}

pub fn innovations(arguments: &Arguments, watch: &Watch) -> Result<Reply> {
    let result =
        forecast::innovations::innovations(&arguments.model()?, &arguments.panel()?, watch)?;
    Ok(vec![
        ("errors", result.errors),
        ("variances", result.variances),
        ("log_likelihood", vec![result.log_likelihood]),
    ])
}
