//! The fractional forecast from every origin: that of `"auto"`, on whatever each series has.

use super::{gaps, ANCHORS};
use crate::forecast::{Horizons, Prediction};
use crate::numerics::simd::{add_scaled, dot, Tile, WIDTH};
use crate::panel::Panel;
use crate::runtime::{ensure_memory, ensure_memory_per_thread, Watch};
use crate::study::families::auto::{HarMember, Members, LEAST_ROWS};
use crate::study::history::{Data, History};
use crate::study::rolling::{roll, Forecaster, Forecasts, Table};
use crate::Result;
use std::ops::Range;
use std::sync::OnceLock;

/// A series uses the longest of these windows that it fills. They are few, so that each has tables.
const WINDOWS: [usize; 13] = [LEAST_ROWS, 40, 50, 60, 80, 100, 125, 160, 200, 250, 320, 400, 500];
/// The anchors, then a mean that is 1 if the series moves with the panel, and a variance that
/// holds [`Fractional::unexplained`].
const SLOTS: usize = WIDTH + 1;

/// A table of [`forecasts`] that starts at the first row.
#[derive(Clone, Copy)]
pub struct Base<'a> {
    means: &'a [f64],
    variances: &'a [f64],
    rows: usize,
}

/// One series' forecast at the anchors.
pub struct Fractional {
    pub means: Tile,
    pub variances: Tile,
    pub is_related: bool,
    /// The share of its surprises that the other series do not tell.
    pub unexplained: f64,
}

impl<'a> Base<'a> {
    pub fn new(means: &'a [f64], variances: &'a [f64], dim: usize) -> Self {
        Self { means, variances, rows: means.len().min(variances.len()) / (dim * SLOTS) }
    }

    pub fn at(&self, series: usize, origin: usize) -> Option<Fractional> {
        let first = Some((series * self.rows + origin) * SLOTS).filter(|_| origin < self.rows)?;
        let tile = |values: &[f64]| std::array::from_fn(|k| values[first + k]);
        let is_related = self.means[first + WIDTH] == 1.0;
        (!self.means[first].is_nan()).then(|| Fractional {
            means: tile(self.means),
            variances: tile(self.variances),
            is_related,
            unexplained: self.variances[first + WIDTH],
        })
    }
}

pub fn forecasts(logs: &Panel, origins: Range<usize>, watch: &Watch) -> Result<Table> {
    let (dim, longest) = (logs.dim(), WINDOWS[WINDOWS.len() - 1]);
    ensure_memory((2 * dim * logs.rows()) as f64)?;
    ensure_memory_per_thread(dim as f64 * HarMember::memory(logs.rows(), longest, WIDTH))?;
    let gaps::Filled { values, unexplained } = gaps::fill(logs, origins.start);
    let data = Data::new(Panel::new(&values, logs.rows()), longest);
    let ladder = Ladder { dim, first: origins.start, unexplained, members: Default::default() };
    roll(&ladder, (dim, SLOTS), &data, origins, watch)
}

/// Which series' increments are clearly correlated with the sum of the others'. An unrelated one
/// would distort the factor, so it is forecast alone.
fn related(window: &Panel) -> Vec<bool> {
    let standardised = |column: &[f64]| {
        let mut steps: Vec<f64> = column.windows(2).map(|x| x[1] - x[0]).collect();
        let unit = dot(&steps, &steps).max(f64::MIN_POSITIVE).sqrt().recip();
        steps.iter_mut().for_each(|step| *step *= unit);
        steps
    };
    let (all, mut sum): (Vec<_>, _) =
        (window.columns().map(standardised).collect(), vec![0.0; window.rows() - 1]);
    all.iter().for_each(|steps| add_scaled(&mut sum, 1.0, steps));
    // Three standard errors of a correlation of rough increments, but no more than real panels have.
    let (least, total) = ((3.0 * (1.5 / sum.len() as f64).sqrt()).min(0.25), dot(&sum, &sum));
    let is_related = |steps: &Vec<f64>| {
        let link = dot(steps, &sum);
        all.len() > 1 && link - 1.0 > least * (total - 2.0 * link + 1.0).sqrt()
    };
    all.iter().map(is_related).collect()
}

struct Ladder {
    dim: usize,
    first: usize,
    unexplained: Vec<f64>,
    members: [OnceLock<Result<Members>>; WINDOWS.len()],
}

impl Forecaster for Ladder {
    type State = Vec<HarMember>;

    fn forecast(
        &self,
        har: &mut Self::State,
        history: &History,
        out: &mut Forecasts,
        watch: &Watch,
    ) -> Result<()> {
        har.resize_with(self.dim, HarMember::default);
        let filled_windows = |column: &[f64]| {
            let is_whole = !dot(column, column).is_nan();
            let age = if is_whole {
                column.len()
            } else {
                column.iter().rev().take_while(|x| !x.is_nan()).count()
            };
            WINDOWS.partition_point(|&rows| rows <= age)
        };
        let rungs: Vec<usize> = history.window().columns().map(filled_windows).collect();
        let all = Panel::from_columns((0..self.dim).map(|k| history.series(k)).collect());
        for (rung, &rows) in (1..).zip(&WINDOWS).filter(|(rung, _)| rungs.contains(rung)) {
            let members = self.members[rung - 1]
                .get_or_init(|| Members::new(rows, &Horizons::points(&ANCHORS)));
            let members = members.as_ref().map_err(Clone::clone)?;
            let present: Vec<usize> = (0..self.dim).filter(|&k| rungs[k] >= rung).collect();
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
                let paths = members.paths((&all.select(&group), rows), &wanted, har, out, watch);
                for (series, path) in paths.map_err(|error| error.among(&group))? {
                    let moments = path
                        .means
                        .iter()
                        .zip(&path.variances)
                        .map(|(&mean, &variance)| Prediction { mean, variance });
                    let variance =
                        self.unexplained[(history.origin() - self.first) * self.dim + series];
                    let flag = Prediction { mean: f64::from(group.len() > 1), variance };
                    out.of(series)
                        .iter_mut()
                        .zip(moments.chain([flag]))
                        .for_each(|(slot, value)| *slot = value);
                }
            }
        }
        Ok(())
    }
}
