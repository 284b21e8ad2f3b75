//! The operations that R can ask for. Each returns named vectors.

mod estimation;
mod live;
mod models;
mod risk;
mod rolling;
mod studies;

use crate::arguments::{malformed, Arguments};
use mfbm_core::forecast::{Horizons, Path};
use mfbm_core::model::Parameters;
use mfbm_core::runtime::Watch;
use mfbm_core::Result;

pub type Reply = Vec<(&'static str, Vec<f64>)>;

#[derive(Default)]
pub struct Answer {
    pub numbers: Reply,
    pub texts: Vec<(&'static str, Vec<String>)>,
    pub bytes: Option<(&'static str, Vec<u8>)>,
}

pub fn run(operation: &str, arguments: &Arguments, watch: &Watch) -> Result<Answer> {
    if operation == "mfbmx" {
        return live::fit(arguments, watch);
    }
    Ok(Answer { numbers: numbers(operation, arguments, watch)?, ..Answer::default() })
}

fn numbers(operation: &str, arguments: &Arguments, watch: &Watch) -> Result<Reply> {
    match operation {
        "rho_max" => models::rho_max(arguments),
        "existence" => models::existence(arguments),
        "repair" => models::repair(arguments),
        "simulate" => models::simulate(arguments, watch),
        "forecast" => models::forecast(arguments, watch),
        "factor_forecast" => models::factor_forecast(arguments, watch),
        "variogram" => models::variogram(arguments),
        "msfe" => models::msfe(arguments, watch),
        "weights" => models::weights(arguments, watch),
        "innovations" => models::innovations(arguments, watch),
        "fit" => estimation::fit(arguments, watch),
        "avar" => estimation::avar(arguments, watch),
        "break" => estimation::find_break(arguments),
        "decompose" => estimation::decompose(arguments, watch),
        "monte_carlo" => studies::monte_carlo(arguments, watch),
        "roll" => rolling::roll(arguments, watch),
        "mfbmx_resumes" => live::resumes(arguments),
        "shared_rows" => live::shared_rows(arguments),
        "least_rows" => rolling::least_rows(arguments),
        "rolling_hurst" => rolling::hurst(arguments),
        "risk" => risk::forecast(arguments, watch),
        "coverage" => risk::coverage(arguments, watch),
        "correlations" => risk::correlations(arguments, watch),
        "portfolio" => risk::portfolio(arguments, watch),
        "covariance_backtest" => risk::covariance_backtest(arguments, watch),
        "mcs" => studies::mcs(arguments, watch),
        _ => Err(malformed("operation")),
    }
}

fn parameter_reply(parameters: &Parameters) -> Reply {
    let mut reply = vec![
        ("H", parameters.hurst.clone()),
        ("scale", parameters.scale.clone()),
        ("rho", parameters.rho.as_slice().to_vec()),
        ("eta", parameters.eta.as_slice().to_vec()),
        ("noise", parameters.noise.clone()),
    ];
    if let Some(reversion) = &parameters.reversion {
        reply.extend([("rate", reversion.rate.clone()), ("mu", reversion.mean.clone())]);
    }
    reply
}

fn prediction_reply(paths: &[Path], horizons: &Horizons) -> Reply {
    let predictions = paths.iter().flat_map(|path| horizons.predictions(path));
    let (means, variances) = predictions.map(|p| (p.mean, p.variance)).unzip();
    vec![("mean", means), ("variance", variances)]
}
