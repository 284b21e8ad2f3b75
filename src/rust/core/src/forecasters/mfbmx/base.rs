//! The fractional forecast from every origin: that of `"auto"`, on whatever each series has.

use super::gaps::Filler;
use super::ANCHORS;
use crate::estimate::factor::Steps;
use crate::forecast::Horizons;
use crate::forecasters::auto::{HarMember, Members, LEAST_ROWS};
use crate::forecasters::har_lanes::RESTART;
use crate::forecasters::Forecasts;
use crate::numerics::simd::{dot, Tile, WIDTH};
use crate::panel::Panel;
use crate::runtime::{ensure_memory_per_thread, Watch};
use crate::Result;
use rayon::prelude::*;
use std::ops::Range;
use std::sync::OnceLock;

/// A series uses the longest of these windows that it fills. They are few, so that each has tables.
const WINDOWS: [usize; 13] =
    [LEAST_ROWS, 40, 50, 60, 80, 100, 125, 160, 200, 250, 320, 400, LONGEST];
const LONGEST: usize = 500;
/// The numbers that hold one [`Fractional`].
pub const SLOTS: usize = 2 * WIDTH + 2;

/// Their tables depend on no data, and would cost a daily update more than all else.
static MEMBERS: [OnceLock<Members>; WINDOWS.len()] = [const { OnceLock::new() }; WINDOWS.len()];

/// One series' forecast at the anchors.
pub struct Fractional {
    pub means: Tile,
    pub variances: Tile,
    pub is_related: bool,
    /// The share of its surprises that the other series do not tell.
    pub unexplained: f64,
}

impl Fractional {
    /// From one row of [`forecasts`].
    pub fn read(row: &[f64], series: usize) -> Option<Self> {
        let own = &row[series * SLOTS..][..SLOTS];
        (!own[0].is_nan()).then(|| Self {
            means: std::array::from_fn(|k| own[k]),
            variances: std::array::from_fn(|k| own[WIDTH + k]),
            is_related: own[2 * WIDTH] == 1.0,
            unexplained: own[2 * WIDTH + 1],
        })
    }
}

/// The forecasts from the `origins` that follow the rows which `filler` has seen, by origin and then
/// series. Those of the first origins may be `known` from an earlier run.
pub fn forecasts(
    logs: &Panel,
    filler: &mut Filler,
    origins: Range<usize>,
    known: &[f64],
    watch: &Watch,
) -> Result<Vec<f64>> {
    let per_row = logs.dim() * SLOTS;
    // Regressions restart at fixed rows, which must not move with the origins, and need the means there.
    let first = origins.start.saturating_sub(LONGEST + RESTART) / RESTART * RESTART;
    let mut table = known[..known.len().min(origins.len() * per_row)].to_vec();
    let fresh = origins.start + table.len() / per_row..origins.end;
    table.resize(origins.len() * per_row, f64::NAN);
    filler.forget_before(first);
    for (origin, row) in origins.clone().zip(table.chunks_exact_mut(per_row)) {
        let shares = filler.push(logs, origin);
        row.chunks_exact_mut(SLOTS).zip(shares).for_each(|(own, share)| own[SLOTS - 1] = share);
    }
    if fresh.is_empty() {
        return Ok(table);
    }
    let rows = origins.end - first;
    ensure_memory_per_thread(logs.dim() as f64 * HarMember::memory(rows, WIDTH))?;
    let values = filler.filled(logs, first..origins.end);
    let (filled, len) =
        (Panel::new(&values, rows), fresh.len().div_ceil(rayon::current_num_threads()));
    let run = |(k, part): (usize, &mut [f64])| {
        let mut har: Vec<HarMember> = (0..logs.dim()).map(|_| HarMember::default()).collect();
        (fresh.start + k * len..).zip(part.chunks_exact_mut(per_row)).find_map(|(origin, row)| {
            let history = filled.window(0..origin + 1 - first);
            watch
                .check()
                .and_then(|()| write_row(&history, &mut har, row, watch))
                .err()
                .map(|error| error.in_window(origin))
        })
    };
    let parts = table[(fresh.start - origins.start) * per_row..].par_chunks_mut(len * per_row);
    parts.enumerate().find_map_first(run).map_or(Ok(table), Err)
}

/// Which series' increments are clearly correlated with the sum of the others'. An unrelated one
/// would distort the factor, so it is forecast alone.
fn related(window: &Panel) -> Vec<bool> {
    let steps = Steps::new(window);
    let (links, total) = steps.links(&steps.combined(&vec![1.0; window.dim()]));
    // Three standard errors of a correlation of rough increments, but no more than real panels have.
    let least = (3.0 * (1.5 / (window.rows() - 1) as f64).sqrt()).min(0.25);
    let is_related =
        |link: f64| window.dim() > 1 && link - 1.0 > least * (total - 2.0 * link + 1.0).sqrt();
    links.into_iter().map(is_related).collect()
}

fn members(rung: usize) -> Result<&'static Members> {
    if let Some(members) = MEMBERS[rung].get() {
        return Ok(members);
    }
    let members = Members::new(WINDOWS[rung], &Horizons::points(&ANCHORS))?;
    Ok(MEMBERS[rung].get_or_init(|| members))
}

/// The forecasts from the last row of `all`.
fn write_row(all: &Panel, har: &mut [HarMember], row: &mut [f64], watch: &Watch) -> Result<()> {
    let filled_windows = |column: &[f64]| {
        let column = &column[column.len().saturating_sub(LONGEST)..];
        let age = match dot(column, column).is_nan() {
            true => column.iter().rev().take_while(|x| !x.is_nan()).count(),
            false => column.len(),
        };
        WINDOWS.partition_point(|&rows| rows <= age)
    };
    let (rungs, mut notes): (Vec<usize>, _) =
        (all.columns().map(filled_windows).collect(), Forecasts::new(all.dim(), 0));
    for (rung, &rows) in (1..).zip(&WINDOWS).filter(|(rung, _)| rungs.contains(rung)) {
        let present: Vec<usize> = (0..all.dim()).filter(|&k| rungs[k] >= rung).collect();
        let is_related = related(&all.select(&present).window(all.rows() - rows..all.rows()));
        let with = |wanted: bool| {
            present.iter().zip(&is_related).filter(move |x| *x.1 == wanted).map(|x| *x.0)
        };
        for group in with(false).map(|series| vec![series]).chain([with(true).collect()]) {
            let wanted: Vec<(usize, usize)> =
                group.iter().copied().zip(0..).filter(|x| rungs[x.0] == rung).collect();
            if wanted.is_empty() {
                continue;
            }
            let paths = members(rung - 1)?.paths(
                (&all.select(&group), rows),
                &wanted,
                har,
                &mut notes,
                watch,
            );
            for (series, path) in paths.map_err(|error| error.among(&group))? {
                let own = &mut row[series * SLOTS..];
                own[..WIDTH].copy_from_slice(&path.means);
                own[WIDTH..2 * WIDTH].copy_from_slice(&path.variances);
                own[2 * WIDTH] = f64::from(group.len() > 1);
            }
        }
    }
    Ok(())
}
