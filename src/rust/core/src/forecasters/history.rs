//! The data of a study, and the part of them that is known at one origin.

use super::schedule::Schedule;
use crate::panel::Panel;
use std::ops::Range;

/// Observed inputs. Each has a column for every series, except those of `xreg`, which all share.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Input {
    Returns,
    Xreg,
    /// For how many rows each value of `Xreg` has stood in for a newer one that was due.
    XregAge,
    Quarticity,
    NegativeSemivariance,
    PositiveSemivariance,
}

impl Input {
    pub const NAMED: [(&'static str, Self); 6] = [
        ("returns", Self::Returns),
        ("xreg", Self::Xreg),
        ("xreg_age", Self::XregAge),
        ("rq", Self::Quarticity),
        ("rs_neg", Self::NegativeSemivariance),
        ("rs_pos", Self::PositiveSemivariance),
    ];
}

#[derive(Debug, Clone)]
pub struct Data<'a> {
    /// On the scale that the family models.
    pub values: Panel<'a>,
    pub inputs: Vec<(Input, Panel<'a>)>,
    pub schedule: Schedule<'a>,
    /// The rows of each estimate; those of the first, if later ones are `expanding`.
    pub window: usize,
    pub expanding: bool,
}

impl<'a> Data<'a> {
    /// A rolling window, without inputs or dates.
    pub fn new(values: Panel<'a>, window: usize) -> Self {
        Self { values, inputs: vec![], schedule: Schedule::default(), window, expanding: false }
    }

    pub fn longest_window(&self) -> usize {
        if self.expanding {
            return self.values.rows();
        }
        self.window
    }

    pub fn until(&self, origin: usize) -> History<'_> {
        History { data: self, origin }
    }
}

/// All that a forecaster is shown. Every observed series ends at the origin, so it cannot look
/// ahead.
///
/// ```
/// use mfbm_core::{panel::Panel, forecasters::history::Data};
/// let data = Data::new(Panel::single(&[1.0, 2.0, 3.0, 4.0]), 2);
/// assert_eq!(data.until(2).series(0), [1.0, 2.0, 3.0]);
/// assert_eq!(data.until(2).window().column(0), [2.0, 3.0]);
/// ```
#[derive(Clone, Copy)]
pub struct History<'a> {
    data: &'a Data<'a>,
    origin: usize,
}

impl<'a> History<'a> {
    pub fn origin(&self) -> usize {
        self.origin
    }

    pub fn dim(&self) -> usize {
        self.data.values.dim()
    }

    /// The history as it was at an earlier origin.
    pub fn until(&self, origin: usize) -> Self {
        Self { origin: origin.min(self.origin), ..*self }
    }

    pub fn series(&self, series: usize) -> &'a [f64] {
        &self.data.values.column(series)[..=self.origin]
    }

    /// The rows on which to estimate.
    pub fn window_rows(&self) -> Range<usize> {
        let end = self.origin + 1;
        end.saturating_sub(self.data.longest_window())..end
    }

    pub fn window(&self) -> Panel<'a> {
        self.data.values.window(self.window_rows())
    }

    fn panel(&self, input: Input) -> Option<&'a Panel<'a>> {
        self.data.inputs.iter().find(|entry| entry.0 == input).map(|entry| &entry.1)
    }

    /// The number of columns of an input; 0 if it was not given.
    pub fn width(&self, input: Input) -> usize {
        self.panel(input).map_or(0, Panel::dim)
    }

    /// Empty if the input was not given.
    pub fn input(&self, input: Input, column: usize) -> &'a [f64] {
        self.panel(input).map_or(&[], |panel| &panel.column(column)[..=self.origin])
    }

    /// An input's value at the origin, unless it is missing or overdue.
    pub fn fresh(&self, input: Input, column: usize) -> Option<f64> {
        let is_overdue = input == Input::Xreg
            && self.input(Input::XregAge, column).last().is_some_and(|&age| age > 0.0);
        self.input(input, column).last().copied().filter(|value| !value.is_nan() && !is_overdue)
    }

    pub fn schedule(&self) -> &'a Schedule<'a> {
        &self.data.schedule
    }
}
