//! The walk through the origins: learn from each row's errors, then forecast from it.

use super::base::{self, Fractional, SLOTS};
use super::gaps::Filler;
use super::known::{self, Memory, Sources, Weights, ECHO_ROWS};
use super::ridge::{Group, Ridge, BLOCK};
use super::series::{Row, Series, KEPT};
use super::signals::{Design, Signals};
use super::surplus::Surplus;
use super::{Part, Place};
use crate::forecast::Horizons;
use crate::forecasters::events::Habits;
use crate::forecasters::history::Data;
use crate::numerics::histogram::Histogram;
use crate::numerics::simd::WIDTH;
use crate::panel::observed_mean;
use crate::runtime::{ensure_memory, Watch};
use crate::Result;
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use statrs::distribution::{ContinuousCDF, Normal};
use std::sync::LazyLock;

/// Each thread makes the fractional forecasts of this many origins at a time.
const ROWS_PER_THREAD: usize = 256;
/// Fewer series than this are not worth another thread within one row.
const SERIES_PER_THREAD: usize = 32;

/// The law of the whole panel's standardised errors at one horizon.
fn new_tails(horizon: usize) -> Histogram {
    /// The normal law counts as this many errors, times the root of the horizon since they overlap.
    const PRIOR_ERRORS: f64 = 100.0;
    /// Errors fade over this many rows, so that one crisis does not widen the tails for good.
    const MEMORY: f64 = 1500.0;
    static NORMAL: LazyLock<Vec<f64>> =
        LazyLock::new(|| Histogram::shares(|x| Normal::standard().cdf(x)));
    Histogram::new(&NORMAL, PRIOR_ERRORS * (horizon as f64).sqrt(), MEMORY)
}

/// Horizons whose errors are followed, and the place of each row of their path.
pub struct Track {
    pub horizons: Horizons,
    pub places: Vec<Place>,
}

impl Track {
    pub fn new(horizons: Horizons) -> Self {
        Self { places: horizons.rows().iter().map(|&row| Place::new(row)).collect(), horizons }
    }
}

pub struct Learner<'a> {
    pub data: &'a Data<'a>,
    pub design: Design,
    pub known: Vec<(Group, Part)>,
    pub weights: &'static Weights,
    pub tracks: Vec<Track>,
}

/// All that has been learnt from the first `rows` rows.
#[derive(Serialize, Deserialize)]
pub struct Walk {
    pub rows: usize,
    pub series: Vec<Series>,
    pub known: Ridge,
    pub state: Ridge,
    /// By track, then horizon.
    pub tails: Vec<Vec<Histogram>>,
    calendar: Memory,
    habits: Habits,
    surplus: Surplus,
    filler: Filler,
    /// The rows whose echoes are known. Those ahead rest on dates that may yet change.
    #[serde(skip)]
    echoed: usize,
    /// The fractional forecasts of the next origins, and how many of their numbers are spent.
    #[serde(skip)]
    base: (Vec<f64>, usize),
}

impl Walk {
    pub fn needs_base(&self) -> bool {
        self.base.1 == self.base.0.len()
    }
}

impl<'a> Learner<'a> {
    pub fn new(data: &'a Data<'a>, tracked: Vec<Horizons>) -> Result<Self> {
        let (design, known) = (Design::new(&data.until(0)), known::groups(&data.schedule));
        let width = design.terms.len() + 4 * data.schedule.width() + 48;
        let horizons = || tracked.iter().flat_map(Horizons::wanted);
        let chunk = ROWS_PER_THREAD * rayon::current_num_threads();
        let per_series =
            width * (width + KEPT) + chunk * (SLOTS + 1) + 2 * horizons().sum::<usize>();
        ensure_memory((2 * data.values.dim() * per_series + 1000 * horizons().count()) as f64)?;
        let tracks = tracked.into_iter().map(Track::new).collect();
        Ok(Self { data, design, known, weights: Weights::shared()?, tracks })
    }

    /// Of all tracks, in turn.
    pub fn horizons(&self) -> impl Iterator<Item = usize> + '_ {
        self.tracks.iter().flat_map(|track| track.horizons.wanted()).copied()
    }

    /// For each of [`Self::horizons`], where the forecast from `origin` waits for its outcome.
    pub fn slots(&self, origin: usize) -> Vec<usize> {
        let slot = |first: &mut usize, horizon: usize| {
            Some(std::mem::replace(first, *first + horizon) + origin % horizon)
        };
        self.horizons().scan(0, slot).collect()
    }

    pub fn start(&self) -> Walk {
        let dim = self.data.values.dim();
        let ridge = |groups: &[(Group, Part)], horizons| {
            Ridge::new(groups.iter().map(|x| x.0.clone()).collect(), horizons, dim)
        };
        let tails = |track: &Track| track.horizons.wanted().iter().map(|&h| new_tails(h)).collect();
        Walk {
            rows: 0,
            series: vec![Series::new(self); dim],
            known: ridge(&self.known, 1),
            state: ridge(&self.design.groups, WIDTH),
            tails: self.tracks.iter().map(tails).collect(),
            calendar: Memory::default(),
            habits: Habits::new(dim, self.data.schedule.kinds()),
            surplus: Surplus::new(self.data.schedule.kinds()),
            filler: Filler::new(dim),
            echoed: 0,
            base: (vec![], 0),
        }
    }

    /// Makes the fractional forecasts of some next origins before `end`, unless they are `known`.
    /// They are made in parallel, each from its own past alone.
    pub fn prepare<'w>(
        &self,
        walk: &'w mut Walk,
        end: usize,
        known: &[f64],
        watch: &Watch,
    ) -> Result<&'w [f64]> {
        let most = walk.rows + ROWS_PER_THREAD * rayon::current_num_threads();
        let origins = walk.rows..most.min(end).min(self.data.values.rows());
        walk.base =
            (base::forecasts(&self.data.values, &mut walk.filler, origins, known, watch)?, 0);
        Ok(&walk.base.0)
    }

    /// What the series share at an origin, for horizons up to `reach`.
    fn row<'r>(
        &'r self,
        origin: usize,
        echoed: usize,
        (habits, surplus): (&'r Habits, &'r Surplus),
        reach: usize,
    ) -> Row<'r> {
        let history = self.data.until(origin);
        let marks = |row: usize| {
            history.schedule().calendar(row).enumerate().filter(|x| x.1 != 0.0).collect()
        };
        Row {
            learner: self,
            history,
            habits,
            surplus,
            echoed,
            slots: self.slots(origin),
            calendar: (origin..=origin + reach).map(marks).collect(),
        }
    }

    pub fn last_row<'r>(&'r self, walk: &'r Walk, reach: usize) -> Row<'r> {
        self.row(walk.rows - 1, walk.echoed, (&walk.habits, &walk.surplus), reach)
    }

    fn extend_echoes(&self, walk: &mut Walk) {
        walk.echoed = walk.echoed.max(walk.rows);
        let (days, last) = (self.data.schedule.days(), walk.rows.checked_sub(1));
        while let Some(sources) = last.and_then(|last| Sources::new(days, walk.echoed, last)) {
            for own in &mut walk.series {
                own.echoes[walk.echoed % ECHO_ROWS] = sources.echoes(&own.surprises);
            }
            walk.echoed += 1;
        }
    }

    /// Takes in the next row, whose fractional forecasts must have been prepared.
    pub fn step(&self, walk: &mut Walk, watch: &Watch) -> Result<()> {
        watch.check()?;
        self.extend_echoes(walk);
        let reach = self.tracks.iter().map(|track| track.horizons.longest()).max().unwrap_or(0);
        let (row, dim) =
            (self.row(walk.rows, walk.echoed, (&walk.habits, &walk.surplus), 0), walk.series.len());
        let table = &walk.base.0[walk.base.1..][..dim * SLOTS];
        let related: Vec<bool> =
            (0..dim).map(|k| Fractional::read(table, k).is_some_and(|x| x.is_related)).collect();
        walk.calendar.push(
            walk.rows,
            &Vec::from_iter(self.data.schedule.calendar(walk.rows)),
            self.weights,
        );

        let fits = walk.known.members.par_iter_mut().zip(&mut walk.state.members);
        let each = walk.series.par_iter_mut().zip(fits).enumerate().with_min_len(SERIES_PER_THREAD);
        each.for_each(|(k, (own, fits))| own.learn(&row, k, Fractional::read(table, k), fits));
        for (k, miss) in walk.series.iter().enumerate().filter_map(|(k, own)| Some((k, own.miss?)))
        {
            walk.habits.visit(&self.data.schedule, k, walk.rows, |day, share| {
                walk.surplus.push(day, share, miss)
            });
        }
        walk.surplus.end_row();
        walk.habits.observe(&self.data.until(walk.rows));
        if (walk.rows + 1) % BLOCK == 0 {
            walk.known.refresh(&related);
            walk.state.refresh(&related);
            let mean = |column: usize| {
                observed_mean(walk.known.members.iter().map(|own| own.coefficients[column]))
            };
            walk.surplus.follow((self.data.schedule.calendar_width()..).map(mean));
        }
        let row = self.row(walk.rows, walk.echoed, (&walk.habits, &walk.surplus), reach);
        walk.state.leave_out(self.design.stale_groups(&row.history), &related);

        let signals =
            walk.series.iter().zip(&related).filter(|x| *x.1).map(|x| &x.0.tracker.signals);
        let (panel, calendar) = (Signals::mean(signals), &walk.calendar);
        let fits = walk.known.members.par_iter().zip(&walk.state.members);
        let each = walk.series.par_iter_mut().zip(fits).enumerate().with_min_len(SERIES_PER_THREAD);
        each.for_each(|(k, (own, fits))| {
            own.open(&row, Fractional::read(table, k), panel.as_ref(), calendar, fits);
            own.renew(&row, k, fits.0);
        });
        for own in &walk.series {
            walk.tails
                .iter_mut()
                .flatten()
                .zip(&own.errors)
                .for_each(|(tails, &error)| tails.push(error));
        }
        walk.tails.iter_mut().flatten().for_each(Histogram::next_row);
        walk.base.1 += dim * SLOTS;
        walk.rows += 1;
        Ok(())
    }
}
