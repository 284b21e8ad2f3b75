//! The first principal component and each target's remainder, each a univariate Whittle fit.

use super::joint::{Coverage, Fractional, Trouble, MFBM};
use super::{Family, Sizes, Task};
use crate::estimate::factor::Decomposition;
use crate::estimate::whittle::{Rate, Whittle};
use crate::forecast::{Horizons, Path};
use crate::forecasters::history::History;
use crate::forecasters::{Forecaster, Forecasts, Note};
use crate::panel::Panel;
use crate::runtime::Watch;
use crate::Result;

pub const FACTOR: Family = Family {
    name: "factor",
    sizes: Sizes::Each([None, Some("Factor2"), Some("Factor#")]),
    least_rows: |_, _| Whittle::least_rows(1),
    build: |task, data| {
        let model = FactorModel::new(data.longest_window(), &task.horizons, Rate::None)?;
        Ok(Box::new(Factor { task, model }))
    },
    ..MFBM
};

/// Each target's path as the sum of two independent parts. `path_of` forecasts the factor, given
/// `None`, or the remainder of a series.
pub fn compose(
    split: &Decomposition,
    panel: &Panel,
    targets: &[usize],
    mut path_of: impl FnMut(Option<usize>, &[f64]) -> Result<Path>,
) -> Result<Vec<Path>> {
    let factor = split.factor(panel)?;
    let common = path_of(None, &factor)?;
    let of_target = |&target: &usize| {
        let own = path_of(Some(target), &split.idiosyncratic(panel, &factor, target));
        let (mut own, loading) = (own.map_err(|e| e.among(&[target]))?, split.loadings[target]);
        own.add(&common, loading, loading * loading);
        Ok(own)
    };
    targets.iter().map(of_target).collect()
}

pub(super) struct FactorModel {
    common: Fractional,
    idiosyncratic: Fractional,
}

impl FactorModel {
    /// `rate` is the reversion of the common factor.
    pub fn new(rows: usize, horizons: &Horizons, rate: Rate) -> Result<Self> {
        Ok(Self {
            common: Fractional::new(rows, horizons, Some(rate))?,
            idiosyncratic: Fractional::new(rows, horizons, Some(Rate::None))?,
        })
    }

    /// The paths of those `(entry, target)` pairs that the window has enough of, by entry.
    pub fn paths(
        &self,
        window: &Panel,
        wanted: impl Iterator<Item = (usize, usize)>,
        trouble: &mut Trouble,
        out: &mut Forecasts,
        watch: &Watch,
    ) -> Result<Vec<(usize, Path)>> {
        let usable = Coverage::new(window).usable();
        let place = |(entry, target)| usable.binary_search(&target).ok().map(|at| (entry, at));
        let (entries, places): (Vec<usize>, Vec<usize>) = wanted.filter_map(place).unzip();
        if entries.is_empty() {
            return Ok(vec![]);
        }
        let (panel, mut is_factorless) = (window.select(&usable), false);
        let paths = match usable.len() {
            1 => self.common.paths(&panel, &places, trouble, watch),
            _ => Decomposition::principal(&panel, watch).and_then(|(split, is_clear)| {
                is_factorless = !is_clear;
                compose(&split, &panel, &places, |series, part| {
                    series.map_or(&self.common, |_| &self.idiosyncratic).path(part, trouble, watch)
                })
            }),
        };
        for &entry in &entries {
            out.note(entry, Note::Reduced, usable.len() < window.dim());
            out.note(entry, Note::Factorless, is_factorless);
        }
        Ok(entries.into_iter().zip(paths.map_err(|error| error.among(&usable))?).collect())
    }
}

struct Factor<'a> {
    task: &'a Task,
    model: FactorModel,
}

impl Forecaster for Factor<'_> {
    type State = ();

    fn forecast(
        &self,
        _: &mut (),
        history: &History,
        out: &mut Forecasts,
        watch: &Watch,
    ) -> Result<()> {
        let (wanted, mut trouble) =
            (self.task.targets.iter().copied().enumerate(), Trouble::default());
        for (entry, path) in
            self.model.paths(&history.window(), wanted, &mut trouble, out, watch)?
        {
            out.of(entry).copy_from_slice(&self.task.horizons.predictions(&path));
        }
        trouble.report(out);
        Ok(())
    }
}
