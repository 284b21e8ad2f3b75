//! The forecasts from one origin, taken apart.

use super::super::ridge::Group;
use super::super::state::Signal;
use super::super::{Part, Place, PARTS};
use super::{Learner, Walk, KEPT};
use crate::forecast::Prediction;
use crate::numerics::simd::dot;
use crate::runtime::Watch;
use crate::study::history::History;
use crate::Result;

/// Everything is by target first. Effects are on the log scale.
#[derive(Default)]
pub struct Explanation {
    pub predictions: Vec<Prediction>,
    pub shapes: Vec<f64>,
    /// By row of the path, then part: fractional, calendar, events, returns, xreg, errors.
    pub parts: Vec<f64>,
    /// The effects of the calendar, events and echoes.
    pub known: Vec<f64>,
    /// By anchor, the effects of the `terms`.
    pub state: Vec<f64>,
    /// For each term: its kind of signal, its column of `xreg`, whether it is common, its memory.
    pub terms: Vec<f64>,
}

impl Learner<'_> {
    /// The forecasts from the last row of `history`, and what they are made of.
    pub fn explain(&self, history: &History, watch: &Watch) -> Result<Explanation> {
        let mut state = None;
        let (walk, row) = (self.catch_up(&mut state, history, watch)?, history.origin());
        let mut all = Explanation { shapes: self.shapes(walk), ..Explanation::default() };
        for &series in &self.task.targets {
            let origin = &walk.series[series].origins[row % KEPT];
            all.predictions.extend(self.predictions(walk, series, row));
            all.parts.extend(self.parts(walk, series, history).as_flattened());
            let unit = if origin.unit > 0.0 { origin.unit } else { f64::NAN };
            all.known.extend(walk.known.coefficients[series].iter().map(|x| x * unit));
            all.state.extend(walk.state.coefficients[series].iter().map(|x| x * unit));
        }
        for term in &self.design.terms {
            let (kind, column) = match term.signal {
                Signal::Error => (1, 0),
                Signal::Spike => (2, 0),
                Signal::Dip => (3, 0),
                Signal::Return => (4, 0),
                Signal::ReturnSize => (5, 0),
                Signal::StressedReturn => (6, 0),
                Signal::Change(k) => (7, k + 1),
                Signal::Gap(k) => (8, k + 1),
            };
            all.terms.extend([
                f64::from(kind),
                column as f64,
                f64::from(term.is_common),
                term.memory,
            ]);
        }
        Ok(all)
    }

    /// For each row of the path, the parts of the mean of its log.
    fn parts(&self, walk: &Walk, series: usize, history: &History) -> Vec<[f64; PARTS]> {
        let (own, row, width) = (&walk.series[series], history.origin(), self.design.terms.len());
        let (origin, mut indicators) = (&own.origins[row % KEPT], vec![0.0; walk.known.width()]);
        let of_row = |(&ahead, place): (&usize, &Place)| {
            let mut parts = [0.0; PARTS];
            for (Group { columns, .. }, part) in
                self.design.groups.iter().filter(|_| origin.unit > 0.0)
            {
                let at = |k: usize| {
                    dot(
                        &walk.state.coefficients[series][k * width + columns.start..],
                        &origin.regressors[columns.clone()],
                    )
                };
                parts[*part as usize] += place.of(&std::array::from_fn(at));
            }
            own.write_known(history.schedule(), series, row + ahead, &mut indicators);
            for (Group { columns, .. }, part) in &self.known {
                parts[*part as usize] += dot(
                    &walk.known.coefficients[series][columns.clone()],
                    &indicators[columns.clone()],
                );
            }
            parts[Part::Calendar as usize] -= place.of(&origin.absorbed[0]);
            parts[Part::Events as usize] -= place.of(&origin.absorbed[1]);
            parts = parts.map(|part| part * origin.unit);
            parts[Part::Fractional as usize] = place.of(&origin.means);
            parts
        };
        self.task.horizons.rows().iter().zip(&self.places).map(of_row).collect()
    }
}
