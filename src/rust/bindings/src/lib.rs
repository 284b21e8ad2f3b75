//! The entry point from R: it converts, runs the core on threads and polls for interrupts.
//!
//! Failures come back as values. R raises the conditions, because extendr would treat the text of
//! an error as a printf format.

mod arguments;
mod operations;

use arguments::{Arguments, Value};
use extendr_api::prelude::*;
use mfbm_core::forecasters::{history::Input, mfbmx::live, Note};
use mfbm_core::forecasters::{Family, Sharing, Sizes, FAMILIES};
use mfbm_core::risk::LEAST_RETURNS;
use mfbm_core::runtime::Watch;
use mfbm_core::Error as CoreError;
use operations::Answer;
use std::panic::{catch_unwind, AssertUnwindSafe};
use std::sync::mpsc::{channel, RecvTimeoutError};
use std::time::Duration;

const POLL_INTERVAL: Duration = Duration::from_millis(100);

/// The pool lives for one call: a lasting one would hang in the children of `parallel::mclapply`.
fn run_on_threads(
    threads: usize,
    poll: &Function,
    work: impl FnOnce(&Watch) -> mfbm_core::Result<Answer> + Send,
) -> mfbm_core::Result<Answer> {
    let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
    let pool =
        pool.map_err(|error| CoreError::invalid(format!("could not start threads: {error}")))?;
    let watch = &Watch::default();
    let (sender, receiver) = channel();
    let outcome = pool.in_place_scope(|scope| {
        scope.spawn(move |_| drop(sender.send(catch_unwind(AssertUnwindSafe(|| work(watch))))));
        loop {
            match receiver.recv_timeout(POLL_INTERVAL) {
                Err(RecvTimeoutError::Timeout) if watch.check().is_ok() => {
                    let answer = poll.call(pairlist!(watch.done() as f64));
                    if answer.ok().and_then(|value| value.as_bool()) != Some(true) {
                        watch.cancel();
                    }
                }
                Err(RecvTimeoutError::Timeout) => {}
                finished => break finished.ok().and_then(|caught| caught.ok()),
            }
        }
    });
    watch.check()?;
    outcome.unwrap_or_else(|| Err(CoreError::invalid("the Rust core failed; please report this")))
}

fn describe(error: &CoreError) -> List {
    let position = |index: Option<usize>| index.map_or(f64::NAN, |index| index as f64 + 1.0);
    let (kind, series, row) = match *error {
        CoreError::Invalid(_) => ("invalid", None, None),
        CoreError::Data { series, window_end, .. } => ("data", Some(series), window_end),
        CoreError::TooLarge { .. } => ("memory", None, None),
        CoreError::Cancelled => ("cancelled", None, None),
    };
    list!(
        failure = kind,
        message = error.to_string(),
        series = position(series),
        row = position(row)
    )
}

/// Runs `operation` on a named list of double, character and raw vectors. `poll` is called now and then
/// with the units of work done, and stops the run unless it returns `TRUE`.
#[extendr]
fn call_core(operation: &str, arguments: List, threads: f64, poll: Function) -> List {
    let owned: Vec<(&str, Robj)> = arguments.iter().collect();
    let borrowed = owned.iter().filter_map(|(name, object)| {
        let texts = || object.as_str_vector().map(Value::Texts);
        let value = object
            .as_real_slice()
            .map(Value::Numbers)
            .or(object.as_raw_slice().map(Value::Bytes))
            .or_else(texts);
        Some((*name, value?))
    });
    let arguments = Arguments::new(borrowed.collect());
    let work = |watch: &Watch| operations::run(operation, &arguments, watch);
    match run_on_threads(threads as usize, &poll, work) {
        Ok(Answer { numbers, texts, bytes }) => {
            let mut pairs: Vec<(&str, Robj)> =
                numbers.into_iter().map(|(name, v)| (name, v.into())).collect();
            pairs.extend(texts.into_iter().map(|(name, texts)| (name, texts.into())));
            pairs.extend(bytes.map(|(name, bytes)| (name, Raw::from_bytes(&bytes).into())));
            List::from_pairs(pairs)
        }
        Err(error) => describe(&error),
    }
}

/// The families of forecasters as R reads them, and the names of their notes.
#[extendr]
fn declarations() -> List {
    let describe = |family: &Family| {
        let (sizes, labels) = match family.sizes {
            Sizes::Each(labels) => ("each", labels.map(|label| label.unwrap_or(""))),
            Sizes::One(label) => ("one", [label; 3]),
            Sizes::Largest(label) => ("largest", [label; 3]),
        };
        let needed = Input::NAMED.iter().filter(|input| family.needs.contains(&input.1));
        let declared = list!(
            sizes = sizes,
            labels = labels.to_vec(),
            log = family.logs,
            needs = needed.map(|input| input.0).collect::<Vec<_>>(),
            scheduled = family.scheduled,
            powered = family.powered,
            nested = family.sharing == Sharing::Sizes,
            whole = family.sharing == Sharing::TargetsAndOrigins
        );
        (family.name, Robj::from(declared))
    };
    let families = List::from_pairs(FAMILIES.iter().map(describe).collect::<Vec<_>>());
    list!(
        families = families,
        notes = Note::NAMES.to_vec(),
        reach = live::REACH as f64,
        least_returns = LEAST_RETURNS as f64
    )
}

extendr_module! {
    mod mfbm;
    fn call_core;
    fn declarations;
}
