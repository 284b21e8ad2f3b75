//! A fixed average of three forecasts of the log.

use super::factor::FactorModel;
use super::har::Means;
use super::har_lanes::{HarLanes, Sample};
use super::joint::{Fractional, Trouble, MFBM};
use super::{Family, Sizes, Task};
use crate::estimate::whittle::Rate;
use crate::forecast::{Horizons, Outcome, Path};
use crate::forecasters::history::History;
use crate::forecasters::{Forecaster, Forecasts, Note};
use crate::numerics::simd::WIDTH;
use crate::panel::Panel;
use crate::runtime::{ensure_memory_per_thread, Watch};
use crate::Result;

/// Of the factor model, the paper's univariate fBm and log-HAR.
const WEIGHTS: [f64; 3] = [4.0 / 6.0, 1.0 / 6.0, 1.0 / 6.0];
/// The common factor reverts to its window mean on a time scale of one trading year.
const COMMON_REVERSION: f64 = 1.0 / 250.0;
const HAR_LAGS: [usize; 3] = [1, 5, 22];
pub const LEAST_ROWS: usize = 30;

pub const AUTO: Family = Family {
    name: "auto",
    sizes: Sizes::Largest("auto"),
    least_rows: |_, _| LEAST_ROWS,
    build: |task, data| {
        let (rows, horizons) = (data.longest_window(), task.horizons.rows().len());
        let per_target = HarMember::memory(data.values.rows(), horizons);
        ensure_memory_per_thread(task.targets.len() as f64 * per_target)?;
        Ok(Box::new(Auto { task, members: Members::new(rows, &task.horizons)? }))
    },
    ..MFBM
};

/// The training rows without which log-HAR's four coefficients are too wild to be averaged in.
/// Longer horizons need more, because their outcomes overlap.
fn least_har_rows(horizon: usize) -> usize {
    30 + horizon.min(30)
}

pub struct Members {
    factor: FactorModel,
    fbm: Fractional,
    horizons: Horizons,
}

/// Log-HAR's work for one target.
#[derive(Default)]
pub struct HarMember {
    means: Means,
    regressions: Vec<HarLanes>,
}

impl HarMember {
    pub fn memory(rows: usize, horizons: usize) -> f64 {
        (horizons.div_ceil(WIDTH) * size_of::<HarLanes>() / 8) as f64
            + Means::memory(rows, HAR_LAGS.len())
    }
}

impl Members {
    pub fn new(rows: usize, horizons: &Horizons) -> Result<Self> {
        Ok(Self {
            factor: FactorModel::new(rows, horizons, Rate::Fixed(vec![COMMON_REVERSION]))?,
            fbm: Fractional::new(rows, horizons, None)?,
            horizons: horizons.clone(),
        })
    }

    /// Forecasts the `wanted` entries from the last `rows` of `series`, the history of some series
    /// of the panel. `har` is indexed by entry.
    pub fn paths(
        &self,
        (series, rows): (&Panel, usize),
        wanted: &[(usize, usize)],
        har: &mut [HarMember],
        out: &mut Forecasts,
        watch: &Watch,
    ) -> Result<Vec<(usize, Path)>> {
        let (start, mut trouble) = (series.rows() - rows, Trouble::default());
        let window = series.window(start..series.rows());
        let mut paths =
            self.factor.paths(&window, wanted.iter().copied(), &mut trouble, out, watch)?;
        for (entry, path) in &mut paths {
            let target = wanted[wanted.partition_point(|pair| pair.0 < *entry)].1;
            let own = window.column(target);
            let fbm = self.fbm.path(own, &mut trouble, watch).map_err(|e| e.among(&[target]))?;
            let share = WEIGHTS[1] / (WEIGHTS[0] + WEIGHTS[1]);
            path.blend(&fbm, share);

            let HarMember { means, regressions } = &mut har[*entry];
            means.extend(series.column(target), &HAR_LAGS, Outcome::Point);
            let first = start + own.iter().take_while(|value| value.is_nan()).count();
            let mut variances = path.variances.clone();
            let groups = self.horizons.rows().chunks(WIDTH);
            regressions.resize_with(groups.len(), HarLanes::default);
            let laws = groups.zip(regressions).flat_map(|(group, own)| {
                let horizons = std::array::from_fn(|lane| group[lane.min(group.len() - 1)]);
                own.forecasts(
                    &Sample { series: series.column(target), means, horizons },
                    first + HAR_LAGS[2] - 1,
                )
            });
            for (k, (&horizon, (law, count))) in self.horizons.rows().iter().zip(laws).enumerate() {
                let har = Some(law).filter(|law| {
                    count >= least_har_rows(horizon) as f64
                        && law.mean.is_finite()
                        && law.variance > 0.0
                });
                out.note(*entry, Note::Partial, har.is_none());
                if let Some(har) = har {
                    path.means[k] += WEIGHTS[2] * (har.mean - path.means[k]);
                    variances[k] += WEIGHTS[2] * (har.variance - variances[k]);
                }
            }
            path.set_variances(variances);
        }
        trouble.report(out);
        Ok(paths)
    }
}

struct Auto<'a> {
    task: &'a Task,
    members: Members,
}

impl Forecaster for Auto<'_> {
    type State = Vec<HarMember>;

    fn forecast(
        &self,
        har: &mut Self::State,
        history: &History,
        out: &mut Forecasts,
        watch: &Watch,
    ) -> Result<()> {
        let wanted: Vec<(usize, usize)> = self.task.targets.iter().copied().enumerate().collect();
        har.resize_with(wanted.len(), HarMember::default);
        let series = Panel::from_columns((0..history.dim()).map(|k| history.series(k)).collect());
        let sample = (&series, history.window_rows().len());
        for (entry, path) in self.members.paths(sample, &wanted, har, out, watch)? {
            out.of(entry).copy_from_slice(&self.task.horizons.predictions(&path));
        }
        Ok(())
    }
}
