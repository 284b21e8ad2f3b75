//! The data of a study, and the part of them that is known at one origin.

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

/// A scheduled event of one series, or of all.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Event {
    pub row: usize,
    pub kind: usize,
    pub series: Option<usize>,
}

/// What is known in advance. It runs past the last row, to the longest horizon.
#[derive(Debug, Clone, Default)]
pub struct Schedule<'a> {
    /// The dates as day numbers; empty unless there is a calendar.
    days: &'a [f64],
    /// Indicators that follow from the dates, such as the weekday.
    calendar: Vec<&'a [f64]>,
    events: Vec<Event>,
    kinds: usize,
}

impl<'a> Schedule<'a> {
    pub fn new(
        days: &'a [f64],
        calendar: Vec<&'a [f64]>,
        mut events: Vec<Event>,
        kinds: usize,
    ) -> Self {
        events.sort_by_key(|event| (event.row, event.series));
        Self { days, calendar, events, kinds }
    }

    pub fn days(&self) -> &'a [f64] {
        self.days
    }

    pub fn calendar_width(&self) -> usize {
        self.calendar.len()
    }

    /// The calendar's indicators, then one for each kind of event.
    pub fn width(&self) -> usize {
        self.calendar.len() + self.kinds
    }

    pub fn write(&self, series: usize, row: usize, out: &mut [f64]) {
        let (calendar, events) = out.split_at_mut(self.calendar.len());
        calendar.iter_mut().zip(&self.calendar).for_each(|(cell, column)| *cell = column[row]);
        events.fill(0.0);
        for key in [(row, None), (row, Some(series))] {
            let first = self.events.partition_point(|event| (event.row, event.series) < key);
            let own = self.events[first..].iter().take_while(|e| (e.row, e.series) == key);
            own.for_each(|event| events[event.kind] = 1.0);
        }
    }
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
/// use mfbm_core::{panel::Panel, study::history::Data};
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
