//! Operations that repeat an estimate or resample losses.

use super::Reply;
use crate::arguments::{malformed, Arguments};
use mfbm_core::runtime::Watch;
use mfbm_core::study::{mcs, monte_carlo};
use mfbm_core::Result;

pub fn monte_carlo(arguments: &Arguments, watch: &Watch) -> Result<Reply> {
    let replications = monte_carlo::replicate(
        &arguments.model()?,
        arguments.count("n")?,
        (&arguments.estimator()?, arguments.degrees()?),
        arguments.number("log_delta")?,
        arguments.seed()?,
        arguments.range("replications")?,
        watch,
    )?;
    Ok(vec![
        ("estimates", replications.iter().flat_map(|r| &r.estimates).copied().collect()),
        ("variances", replications.iter().flat_map(|r| &r.variances).copied().collect()),
        ("converged", replications.iter().map(|r| f64::from(r.converged)).collect()),
    ])
}

pub fn mcs(arguments: &Arguments, watch: &Watch) -> Result<Reply> {
    let statistic = match arguments.text("statistic")? {
        "max" => mcs::Statistic::Max,
        "range" => mcs::Statistic::Range,
        _ => return Err(malformed("statistic")),
    };
    let (losses, block, draws) =
        (arguments.panel()?, arguments.count("block")?, arguments.count("B")?);
    Ok(vec![(
        "p_value",
        mcs::p_values(&losses, statistic, block, draws, arguments.seed()?, watch)?,
    )])
}
