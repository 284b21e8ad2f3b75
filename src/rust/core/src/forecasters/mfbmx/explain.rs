//! The forecasts from one origin, taken apart.

use super::known::ECHO_NAMES;
use super::ridge::Group;
use super::series::{Row, KEPT};
use super::walk::{Learner, Track, Walk};
use super::{Part, Place, ANCHORS, PARTS};
use crate::forecast::Prediction;
use crate::forecasters::events::{PROFILE, REACTION};
use crate::forecasters::{Task, NO_FORECAST};
use crate::numerics::simd::dot;

/// What the caller calls the columns of the calendar, the kinds of event and the columns of `xreg`.
#[derive(Default)]
pub struct Names<'a> {
    pub calendar: &'a [&'a str],
    pub kinds: &'a [&'a str],
    pub xreg: &'a [&'a str],
}

/// What a coefficient is of.
pub struct Effect {
    pub part: &'static str,
    pub term: String,
    /// `None` where it serves all horizons.
    pub horizon: Option<usize>,
    /// The kind of event, and the day from the reaction to it.
    pub event: Option<(String, isize)>,
}

/// Everything is by target first, and on the log scale.
#[derive(Default)]
pub struct Explanation {
    pub predictions: Vec<Prediction>,
    /// By row of the path, the [`PARTS`] of its mean.
    pub parts: Vec<[f64; PARTS.len()]>,
    pub effects: Vec<Effect>,
    /// By target, then effect.
    pub estimates: Vec<f64>,
}

impl Learner<'_> {
    /// The forecasts from the walk's last row, and what they are made of.
    pub fn explain(&self, walk: &Walk, task: &Task, names: &Names) -> Explanation {
        let (row, track) =
            (self.last_row(walk, task.horizons.longest()), Track::new(task.horizons.clone()));
        let mut all = Explanation { effects: self.effects(names), ..Explanation::default() };
        for &series in &task.targets {
            let (own, known) = (&walk.series[series], &walk.known.members[series]);
            let mut laws = vec![NO_FORECAST; task.horizons.wanted().len()];
            own.visit_laws(&row, series, known, &track, |slot, law| laws[slot] = law);
            all.predictions.extend(laws);
            all.parts.extend(self.parts(walk, &row, series, &track));
            let unit = Some(own.origins[(walk.rows - 1) % KEPT].unit)
                .filter(|&x| x > 0.0)
                .unwrap_or(f64::NAN);
            let effects = (0..known.coefficients.len()).map(|k| row.effect(known, k, 0.0));
            let coefficients =
                effects.chain(walk.state.members[series].coefficients.iter().copied());
            all.estimates.extend(coefficients.map(|coefficient| coefficient * unit));
        }
        all
    }

    fn effects(&self, names: &Names) -> Vec<Effect> {
        let days = |kind: &&str| {
            let kind = kind.to_string();
            (-(REACTION as isize)..)
                .zip(PROFILE)
                .map(move |(day, words)| (format!("{kind}{words}"), Some((kind.clone(), day))))
        };
        let echoes = ECHO_NAMES.iter().map(|name| (format!("echo of {name}"), None));
        let known = names
            .calendar
            .iter()
            .map(|name| (name.to_string(), None))
            .chain(names.kinds.iter().flat_map(days))
            .chain(echoes);
        let known = column_parts(&self.known).zip(known).map(|(part, (term, event))| Effect {
            part: PARTS[part as usize],
            term,
            horizon: None,
            event,
        });
        let state = ANCHORS.iter().flat_map(|&anchor| {
            let terms = column_parts(&self.design.groups).zip(&self.design.terms);
            terms.map(move |(part, term)| Effect {
                part: PARTS[part as usize],
                term: term.name(names.xreg),
                horizon: Some(anchor),
                event: None,
            })
        });
        known.chain(state).collect()
    }

    fn parts(
        &self,
        walk: &Walk,
        row: &Row,
        series: usize,
        track: &Track,
    ) -> Vec<[f64; PARTS.len()]> {
        let (own, width) = (&walk.series[series], self.design.terms.len());
        let (known, state) = (&walk.known.members[series], &walk.state.members[series]);
        let (origin, owners) =
            (&own.origins[(walk.rows - 1) % KEPT], Vec::from_iter(column_parts(&self.known)));
        let of_row = |(&ahead, place): (&usize, &Place)| {
            let mut parts = [0.0; PARTS.len()];
            for (Group { columns, .. }, part) in
                self.design.groups.iter().filter(|_| origin.unit > 0.0)
            {
                let at = |k: usize| {
                    dot(
                        &state.coefficients[k * width + columns.start..],
                        &origin.regressors[columns.clone()],
                    )
                };
                parts[*part as usize] += place.of(&std::array::from_fn(at));
            }
            own.visit_known(row, series, ahead, |k, value| {
                parts[owners[k] as usize] +=
                    value * row.effect(known, k, own.tracker.signals.stress)
            });
            parts[Part::Calendar as usize] -= place.of(&origin.absorbed[0]);
            parts[Part::Events as usize] -= place.of(&origin.absorbed[1]);
            parts = parts.map(|part| part * origin.unit);
            parts[Part::Fractional as usize] = place.of(&origin.means);
            parts
        };
        track.horizons.rows().iter().zip(&track.places).map(of_row).collect()
    }
}

fn column_parts(groups: &[(Group, Part)]) -> impl Iterator<Item = Part> + '_ {
    groups.iter().flat_map(|(group, part)| group.columns.clone().map(move |_| *part))
}
