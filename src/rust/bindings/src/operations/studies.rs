//! Operations that repeat an estimate or a forecast many times.

use super::{prediction_reply, Reply};
use crate::arguments::{malformed, Arguments};
use mfbm_core::estimate::whittle::{Rate, Whittle};
use mfbm_core::runtime::{ensure_memory, Watch};
use mfbm_core::study::auto::Auto;
use mfbm_core::study::forecasters::{Factor, Joint, SLOW_REVERSION};
use mfbm_core::study::har::{self, Har};
use mfbm_core::study::rolling::{self, Forecaster, Outcome};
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

fn forecaster(
    arguments: &Arguments,
    rows: usize,
    horizons: &[usize],
) -> Result<Box<dyn Forecaster>> {
    let targets = &arguments.positions("targets")?;
    Ok(match arguments.text("family")? {
        "mfbm" => Box::new(Joint::moments(rows, horizons, targets)),
        "whittle" => Box::new(Joint::whittle(rows, horizons, targets, Rate::None)),
        "mfou" => {
            Box::new(Joint::whittle(rows, horizons, targets, Rate::Fixed(vec![SLOW_REVERSION])))
        }
        "auto" => Box::new(Auto::new(rows, horizons, targets)),
        "factor" => Box::new(Factor::new(rows, horizons, targets, Rate::None)),
        _ => return Err(malformed("family")),
    })
}

pub fn roll(arguments: &Arguments, watch: &Watch) -> Result<Reply> {
    let (panel, window) = (arguments.panel()?, arguments.count("window")?);
    let (origins, horizons) = (arguments.range("origins")?, arguments.counts("h")?);
    let sizes = arguments.counts("sizes")?;
    let cells = sizes.len().max(arguments.numbers("targets")?.len()) * horizons.len() + 2;
    let workspace = (5 * panel.dim() * panel.rows()) as f64 + Whittle::memory(window);
    ensure_memory(8.0 * cells as f64 * origins.len() as f64 + workspace)?;
    let outcomes = match arguments.text("family")? {
        "har" | "loghar" => Har::new(&panel).roll(window, origins, &horizons, &sizes, watch)?,
        "harf" => har::roll_with_common_mean(&panel, window, origins, &horizons, watch)?,
        _ => rolling::roll(
            &*forecaster(arguments, window, &horizons)?,
            &panel,
            window,
            origins,
            watch,
        )?,
    };
    let flags = |flag: fn(&Outcome) -> bool| outcomes.iter().map(|o| f64::from(flag(o))).collect();
    let mut reply = prediction_reply(outcomes.iter().flat_map(|outcome| &outcome.predictions));
    reply.extend([("repaired", flags(|o| o.repaired)), ("unconverged", flags(|o| o.unconverged))]);
    Ok(reply)
}

pub fn rolling_hurst(arguments: &Arguments, watch: &Watch) -> Result<Reply> {
    let (panel, window) = (arguments.panel()?, arguments.count("window")?);
    Ok(vec![("H", rolling::hurst(&panel, window, arguments.range("origins")?, watch)?)])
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
