//! Operations that run a family of forecasters.

use super::Reply;
use crate::arguments::{malformed, Arguments};
use mfbm_core::panel::Panel;
use mfbm_core::runtime::Watch;
use mfbm_core::study::families::mfbmx::{base, learner::Learner, ANCHORS};
use mfbm_core::study::families::{self, Family, Task};
use mfbm_core::study::history::{Data, Event, Input, Schedule};
use mfbm_core::study::rolling::{self, Table};
use mfbm_core::Result;

fn family(arguments: &Arguments) -> Result<&'static Family> {
    families::find(arguments.text("family")?).ok_or_else(|| malformed("family"))
}

fn task(arguments: &Arguments, logs: bool) -> Result<Task> {
    Ok(Task {
        targets: arguments.positions("targets")?,
        sizes: arguments.counts("sizes")?,
        horizons: arguments.horizons(logs)?,
        lags: arguments.counts("har_lags")?,
        probs: arguments.numbers("probs")?.to_vec(),
        regressors: arguments.count("regressors")?,
    })
}

fn windows<'a>(arguments: &Arguments<'a>) -> Result<Data<'a>> {
    let data = Data::new(arguments.panel()?, arguments.count("window")?);
    Ok(Data { expanding: arguments.flag("expanding")?, ..data })
}

fn data<'a>(arguments: &Arguments<'a>, task: &Task) -> Result<Data<'a>> {
    let mut data = windows(arguments)?;
    for (name, input) in Input::NAMED {
        let columns = arguments.columns(name, data.values.rows())?;
        data.inputs.extend((!columns.is_empty()).then(|| (input, Panel::from_columns(columns))));
    }
    let calendar = arguments.columns("calendar", data.values.rows() + task.horizons.longest())?;
    // Each event is its row, its kind and its series, which is 0 for all.
    let event = |x: &[usize]| Event { row: x[0] - 1, kind: x[1] - 1, series: x[2].checked_sub(1) };
    let events = arguments.counts("events")?.chunks_exact(3).map(event).collect();
    data.schedule = Schedule::new(
        arguments.numbers("days")?,
        calendar,
        events,
        arguments.count("event_kinds")?,
    );
    Ok(data)
}

fn table_reply(table: Table) -> Reply {
    let Table { means, variances, notes, shapes } = table;
    vec![("mean", means), ("variance", variances), ("notes", notes), ("shapes", shapes)]
}

pub fn least_rows(arguments: &Arguments) -> Result<Reply> {
    let family = family(arguments)?;
    let task = task(arguments, family.logs)?;
    let rows = task.sizes.iter().map(|&size| (family.least_rows)(&task, size) as f64);
    Ok(vec![("rows", rows.collect())])
}

pub fn roll(arguments: &Arguments, watch: &Watch) -> Result<Reply> {
    let family = family(arguments)?;
    let task = task(arguments, family.logs)?;
    (family.run)(&task, &data(arguments, &task)?, arguments.range("origins")?, watch)
        .map(table_reply)
}

pub fn hurst(arguments: &Arguments) -> Result<Reply> {
    Ok(vec![("H", rolling::hurst(&windows(arguments)?, arguments.range("origins")?)?)])
}

pub fn mfbmx_base(arguments: &Arguments, watch: &Watch) -> Result<Reply> {
    base::forecasts(&arguments.panel()?, arguments.range("origins")?, watch).map(table_reply)
}

pub fn mfbmx_explain(arguments: &Arguments, watch: &Watch) -> Result<Reply> {
    let task = task(arguments, true)?;
    let data = data(arguments, &task)?;
    let base = base::Base::new(
        arguments.numbers("base_mean")?,
        arguments.numbers("base_variance")?,
        data.values.dim(),
    );
    let all =
        Learner::new(&task, &data, base)?.explain(&data.until(data.values.rows() - 1), watch)?;
    let (means, variances) = all.predictions.iter().map(|p| (p.mean, p.variance)).unzip();
    Ok(vec![
        ("mean", means),
        ("variance", variances),
        ("shapes", all.shapes),
        ("parts", all.parts),
        ("known", all.known),
        ("state", all.state),
        ("terms", all.terms),
        ("anchors", ANCHORS.map(|anchor| anchor as f64).to_vec()),
    ])
}
