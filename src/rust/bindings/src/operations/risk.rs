//! Operations on the law of returns, and on covariances.

use super::rolling::data;
use super::Reply;
use crate::arguments::{malformed, Arguments};
use mfbm_core::panel::Panel;
use mfbm_core::risk::{self, correlation, correlation::Observed};
use mfbm_core::runtime::Watch;
use mfbm_core::study::covariance::{self, Model, LOSSES};
use mfbm_core::study::coverage;
use mfbm_core::Result;
use rayon::prelude::*;

/// Panels of the shape of `like`, side by side.
fn panels<'a>(arguments: &Arguments<'a>, name: &str, like: &Panel) -> Result<Vec<Panel<'a>>> {
    let columns = arguments.columns(name, like.rows())?;
    (columns.len() % like.dim() == 0)
        .then(|| columns.chunks(like.dim()).map(|own| Panel::from_columns(own.to_vec())).collect())
        .ok_or_else(|| malformed(name))
}

pub fn forecast(arguments: &Arguments, watch: &Watch) -> Result<Reply> {
    let data = data(arguments)?;
    let forecasts = panels(arguments, "forecasts", &data.values)?
        .pop()
        .ok_or_else(|| malformed("forecasts"))?;
    let (horizon, first) = (arguments.count("h")?, arguments.count("first")? - 1);
    let risk =
        risk::forecast(&data, &forecasts, horizon, arguments.numbers("prob")?, first, watch)?;
    let (var, es) = risk.tails.iter().map(|tail| (tail.quantile, tail.mean)).unzip();
    Ok(vec![("sd", risk.deviations), ("var", var), ("es", es)])
}

/// Sequences of the given `lengths` follow each other.
pub fn coverage(arguments: &Arguments, watch: &Watch) -> Result<Reply> {
    let (breaches, quantiles) = (arguments.numbers("breach")?, arguments.numbers("var")?);
    let (rate, draws, mut end) = (arguments.number("rate")?, arguments.count("draws")?, 0);
    let ranges: Vec<_> = arguments
        .counts("lengths")?
        .into_iter()
        .map(|len| {
            end += len;
            end - len..end
        })
        .collect();
    let test = |rows: std::ops::Range<usize>| {
        coverage::test(&breaches[rows.clone()], &quantiles[rows], rate, draws, watch)
    };
    let tests: Vec<_> = ranges.into_par_iter().map(test).collect::<Result<_>>()?;
    let of = |k: usize| tests.iter().map(|own| own.1[k]).collect();
    Ok(vec![
        ("p_kupiec", of(0)),
        ("p_christoffersen", of(1)),
        ("p_dq", of(2)),
        ("statistics", tests.iter().flat_map(|own| own.0).collect()),
    ])
}

fn observed<'a>(arguments: &Arguments<'a>) -> Result<Observed<'a>> {
    let (volatilities, realized) = (arguments.panel()?, arguments.numbers("realized")?);
    let returns = panels(arguments, "returns", &volatilities)?.pop();
    let cells = volatilities.rows() * volatilities.dim().pow(2);
    if realized.len() != cells && (returns.is_none() || !realized.is_empty()) {
        return Err(malformed("realized"));
    }
    Ok(Observed { volatilities, returns, realized, window: arguments.count("window")? })
}

pub fn correlations(arguments: &Arguments, watch: &Watch) -> Result<Reply> {
    let observed = observed(arguments)?;
    let mut own = correlation::build("forecast", &observed, None)?;
    for row in 0..observed.volatilities.rows() {
        watch.check()?;
        own.push(&observed, row);
        watch.advance(1);
    }
    let forecast = own.forecast(&arguments.positions("series")?, arguments.count("h")?);
    Ok(vec![("correlations", forecast.as_slice().to_vec())])
}

pub fn portfolio(arguments: &Arguments, watch: &Watch) -> Result<Reply> {
    let observed = observed(arguments)?;
    let (deviations, weights) = (
        panels(arguments, "deviations", &observed.volatilities)?,
        arguments.sized("weights", observed.dim())?,
    );
    Ok(vec![(
        "sd",
        covariance::portfolio(&observed, &deviations, &weights, arguments.count("h")?, watch)?,
    )])
}

pub fn covariance_backtest(arguments: &Arguments, watch: &Watch) -> Result<Reply> {
    let observed = observed(arguments)?;
    let each = arguments.texts("correlations")?.iter().zip(panels(
        arguments,
        "deviations",
        &observed.volatilities,
    )?);
    let standardisers = panels(arguments, "standardisers", &observed.volatilities)?.pop();
    let model = |(&correlations, deviations)| Model {
        correlations,
        standardisers: standardisers.clone(),
        deviations,
    };
    let models: Vec<Model> = each.map(model).collect();
    let all = covariance::backtest(&observed, &models, arguments.flag("keep")?, watch)?;
    let mut reply: Reply = (0..)
        .zip(LOSSES)
        .map(|(k, name)| (name, all.losses.iter().map(|own| own[k]).collect()))
        .collect();
    let (origins, counts) =
        all.origins.iter().map(|own| (own.0 as f64 + 1.0, own.1 as f64)).unzip();
    reply.extend([
        ("origins", origins),
        ("series", counts),
        ("is_definite", vec![f64::from(all.is_definite)]),
    ]);
    reply.extend(all.matrices.into_iter().map(|own| ("matrices", own)));
    Ok(reply)
}
