//! What is known in advance: the calendar and scheduled events. It runs past the last row.

use std::ops::Range;

/// A scheduled event of one series, or of all.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Event {
    pub row: usize,
    pub kind: usize,
    pub series: Option<usize>,
    /// Whether the market is known to trade on it in `row`. Otherwise that may be the next row.
    pub is_timed: bool,
}

#[derive(Debug, Clone, Default)]
pub struct Schedule<'a> {
    /// The dates as day numbers; empty unless there is a calendar.
    days: &'a [f64],
    /// Indicators that follow from the dates, such as the weekday.
    calendar: Vec<&'a [f64]>,
    /// The events of all series, then those of each, in order.
    events: Vec<Vec<Event>>,
    kinds: usize,
}

impl<'a> Schedule<'a> {
    pub fn new(
        days: &'a [f64],
        calendar: Vec<&'a [f64]>,
        mut all: Vec<Event>,
        kinds: usize,
    ) -> Self {
        // Of an event that is listed twice, the entry for all series or the timed one stays.
        all.sort_by_key(|event| (event.row, event.kind, event.series, !event.is_timed));
        all.dedup_by(|later, kept| {
            (later.row, later.kind) == (kept.row, kept.kind)
                && (kept.series.is_none() || kept.series == later.series)
        });
        let mut events: Vec<Vec<Event>> = vec![];
        for event in all {
            let owner = event.series.map_or(0, |series| series + 1);
            events.resize(events.len().max(owner + 1), vec![]);
            events[owner].push(event);
        }
        Self { days, calendar, events, kinds }
    }

    pub fn days(&self) -> &'a [f64] {
        self.days
    }

    pub fn calendar_width(&self) -> usize {
        self.calendar.len()
    }

    pub fn kinds(&self) -> usize {
        self.kinds
    }

    /// The calendar's indicators, then one for each kind of event.
    pub fn width(&self) -> usize {
        self.calendar.len() + self.kinds
    }

    pub fn calendar(&self, row: usize) -> impl Iterator<Item = f64> + '_ {
        self.calendar.iter().map(move |column| column[row])
    }

    /// The events in `rows` that bear on a series.
    pub fn events(&self, series: usize, rows: Range<usize>) -> impl Iterator<Item = &Event> {
        let lists = [0, series + 1].into_iter().filter_map(|owner| self.events.get(owner));
        lists.flat_map(move |own| {
            own[own.partition_point(|event| event.row < rows.start)..]
                .iter()
                .take_while(move |event| event.row < rows.end)
        })
    }

    pub fn write(&self, series: usize, row: usize, out: &mut [f64]) {
        let (calendar, events) = out.split_at_mut(self.calendar.len());
        calendar.iter_mut().zip(self.calendar(row)).for_each(|(cell, value)| *cell = value);
        events.fill(0.0);
        self.events(series, row..row + 1).for_each(|event| events[event.kind] = 1.0);
    }
}
