//! The recommended forecaster's fit, which keeps its state.

use super::rolling::{data, task};
use super::{Answer, Reply};
use crate::arguments::Arguments;
use mfbm_core::forecasters::mfbmx::live::{self, Saved};
use mfbm_core::forecasters::mfbmx::{Explanation, Names, PARTS};
use mfbm_core::runtime::Watch;
use mfbm_core::Result;

/// Whether a saved walk can be read, and whether it has the tails of the horizons.
pub fn resumes(arguments: &Arguments) -> Result<Reply> {
    Ok(vec![
        ("current", vec![f64::from(live::is_current(arguments.bytes("walk")?))]),
        ("saved", vec![f64::from(live::is_saved(&arguments.horizons(true)?))]),
    ])
}

pub fn fit(arguments: &Arguments, watch: &Watch) -> Result<Answer> {
    let names = Names {
        calendar: arguments.texts("calendar_names")?,
        kinds: arguments.texts("event_kinds")?,
        xreg: arguments.texts("xreg_names")?,
    };
    let saved = Saved {
        walk: arguments.bytes("walk")?,
        base: arguments.numbers("base")?,
        first: arguments.count("base_start")?,
    };
    let fit = live::fit(
        &task(arguments, true)?,
        &data(arguments)?,
        &names,
        saved,
        arguments.flag("keep")?,
        watch,
    )?;
    let Explanation { predictions, parts, effects, estimates } = fit.explanation;
    let (means, variances) = predictions.iter().map(|law| (law.mean, law.variance)).unzip();
    Ok(Answer {
        numbers: vec![
            ("mean", means),
            ("variance", variances),
            ("shapes", fit.shapes),
            ("parts", parts.concat()),
            ("estimates", estimates),
            (
                "effect_h",
                effects.iter().map(|own| own.horizon.map_or(f64::NAN, |h| h as f64)).collect(),
            ),
            (
                "effect_day",
                effects
                    .iter()
                    .map(|own| own.event.as_ref().map_or(f64::NAN, |x| x.1 as f64))
                    .collect(),
            ),
            ("base", fit.base),
            ("past", fit.means),
            ("walked", fit.walk.iter().map(|walk| walk.0 as f64).collect()),
        ],
        texts: vec![
            ("part_names", PARTS.map(String::from).to_vec()),
            ("effect_part", effects.iter().map(|own| own.part.to_string()).collect()),
            (
                "effect_event",
                effects.iter().map(|own| own.event.clone().unwrap_or_default().0).collect(),
            ),
            ("effect_term", effects.into_iter().map(|own| own.term).collect()),
        ],
        bytes: fit.walk.map(|walk| ("walk", walk.1)),
    })
}

/// The number of leading rows in which two matrices agree.
pub fn shared_rows(arguments: &Arguments) -> Result<Reply> {
    let old = arguments.columns("old", arguments.count("old_rows")?)?;
    let new = arguments.columns("new", arguments.count("new_rows")?)?;
    let is_same = |(a, b): &(&f64, &f64)| a == b || a.is_nan() && b.is_nan();
    let shared =
        old.iter().zip(new).map(|(old, new)| old.iter().zip(new).take_while(is_same).count());
    Ok(vec![("rows", vec![shared.min().unwrap_or(0) as f64])])
}
