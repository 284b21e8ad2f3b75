//! Operations that estimate from data.

use super::{parameter_reply, Reply};
use crate::arguments::{malformed, Arguments};
use mfbm_core::estimate::asymptotics::{Entries, Expansion};
use mfbm_core::estimate::factor::Decomposition;
use mfbm_core::estimate::whittle::Whittle;
use mfbm_core::estimate::{breaks, Estimator};
use mfbm_core::runtime::Watch;
use mfbm_core::Result;

pub fn fit(arguments: &Arguments, watch: &Watch) -> Result<Reply> {
    let (estimator, panel) = (arguments.estimator()?, arguments.panel()?);
    let estimates = estimator.fit(&panel, arguments.seed()?, watch)?;
    let mut reply = parameter_reply(&estimates.parameters);
    if let Estimator::Whittle(settings) = estimator {
        let (whittle, log_delta) =
            (Whittle::new(panel.rows(), settings), arguments.number("log_delta")?);
        let covariance = whittle.covariance(
            &panel,
            &estimates.parameters,
            log_delta,
            arguments.degrees()?,
            watch,
        )?;
        reply.push(("covariance", covariance.data.into()));
    }
    reply.push(("lag_weights", estimates.lag_weights));
    reply.push(("converged", vec![f64::from(estimates.converged)]));
    Ok(reply)
}

pub fn avar(arguments: &Arguments, watch: &Watch) -> Result<Reply> {
    let (estimator, parameters) = (arguments.estimator()?, arguments.parameters()?);
    let entries = match arguments.text("entries")? {
        "diagonal" => Entries::Diagonal,
        "all" => Entries::All,
        "eta" => Entries::Asymmetry,
        _ => return Err(malformed("entries")),
    };
    let weights = match arguments.numbers("lag_weights")? {
        [] => estimator.limiting_weights(&parameters, watch)?,
        given => given.to_vec(),
    };
    let log_delta = arguments.number("log_delta")?;
    let expansion = Expansion::new(&estimator, &parameters, &weights, log_delta, entries)?;
    let covariance = match arguments.degrees()? {
        Some(degrees) => expansion.robust(&arguments.panel()?, degrees, watch)?,
        None => expansion.gaussian(watch)?,
    };
    Ok(vec![("covariance", covariance)])
}

pub fn find_break(arguments: &Arguments) -> Result<Reply> {
    let found = breaks::find_break(arguments.panel()?.column(0))?;
    Ok(vec![
        ("cusum", found.cusum),
        ("row", vec![found.row as f64 + 1.0]),
        ("H", found.hurst.to_vec()),
        ("terms", vec![found.terms as f64]),
    ])
}

pub fn decompose(arguments: &Arguments, watch: &Watch) -> Result<Reply> {
    let panel = arguments.panel()?;
    let (split, is_clear) = Decomposition::principal(&panel, watch)?;
    Ok(vec![
        ("factor", split.factor(&panel)?),
        ("weights", split.weights),
        ("loadings", split.loadings),
        ("clear", vec![f64::from(is_clear)]),
    ])
}
