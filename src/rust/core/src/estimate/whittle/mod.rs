//! The debiased Whittle likelihood (Sykulski et al. 2019) of the increments, maximised jointly.
//!
//! The dependence is parametrised by the coherence matrix, and a weak barrier keeps that
//! positive definite. Every estimate therefore describes a process.

mod covariance;
mod grid;
mod layout;
mod likelihood;
mod single;
mod spectrum;
mod taper;

use super::filter::{Filter, Filtered};
use super::{moments, Estimates};
use crate::model::existence::Repair;
use crate::numerics::chirp::HalfTransform;
use crate::numerics::exponentials::ExponentialBasis;
use crate::numerics::interpolant::Interpolant;
use crate::numerics::scoring::minimise;
use crate::panel::{observed_mean, Panel};
use crate::runtime::{ensure_memory_per_thread, Watch};
use crate::{Error, Result};
use grid::Grid;
use layout::Layout;
use likelihood::Likelihood;
use rustfft::{Fft, FftPlanner};
use single::Single;
use std::sync::Arc;
use taper::Taper;

/// Mean reversion per observation.
#[derive(Debug, Clone, PartialEq)]
pub enum Rate {
    None,
    /// One for all series, or one for each.
    Fixed(Vec<f64>),
    Estimated,
}

#[derive(Debug, Clone)]
pub struct Settings {
    /// Whether to estimate a measurement-noise variance for each series.
    pub noise: bool,
    pub rate: Rate,
}

/// The estimator for samples of one length. It is built once for many windows.
pub struct Whittle {
    settings: Settings,
    basis: ExponentialBasis,
    transform: Arc<dyn Fft<f64>>,
    half: Option<HalfTransform>,
    taper: Taper,
    grid: Grid,
    /// The expected periodogram per unit of rho and of skew, by the mean of two exponents. Empty
    /// where it depends on more than that, or would not repay its cost.
    tables: Vec<Interpolant>,
}

impl Whittle {
    pub const MOST_SERIES: usize = 40;

    /// Doubles that the estimator for `rows` observations holds.
    pub fn memory(rows: usize) -> f64 {
        24.0 * rows as f64
    }

    /// The fewest rows for `dim` series.
    pub fn least_rows(dim: usize) -> usize {
        16 + 4 * dim
    }

    pub fn new(rows: usize, settings: Settings) -> Self {
        const LONGEST_TABLE: usize = 8192;
        let has_one_rate = match &settings.rate {
            Rate::Fixed(rates) => rates.iter().all(|&rate| rate == rates[0]),
            other => *other == Rate::None,
        };
        let parts = if has_one_rate && !settings.noise && rows <= LONGEST_TABLE { 2 } else { 0 };
        let tables = (0..parts).map(|_| Interpolant::default()).collect();
        Self {
            tables,
            half: HalfTransform::new(rows - 1),
            ..Self::with_basis(rows, settings, ExponentialBasis::new(rows))
        }
    }

    fn with_basis(rows: usize, settings: Settings, basis: ExponentialBasis) -> Self {
        let transform = FftPlanner::new().plan_fft_forward(rows - 1);
        let (taper, grid) = (Taper::new(rows - 1), Grid::new(rows - 1));
        Self { settings, basis, transform, half: None, taper, grid, tables: vec![] }
    }

    fn prepare(&self, panel: &Panel) -> Result<(Vec<Filtered>, Layout<'_>)> {
        let squared = (panel.dim() as f64).powi(2);
        ensure_memory_per_thread(
            12.0 * squared * (panel.rows() as f64 + squared + 32.0 * panel.dim() as f64),
        )?;
        let increments = Filter::increment(1).apply_all(panel)?;
        let units = increments.iter().map(|x| x.mean_square().sqrt()).collect();
        let reverting = panel.columns().filter(|_| self.settings.rate != Rate::None);
        let means = reverting.map(|column| observed_mean(column.iter().copied())).collect();
        Ok((increments, Layout { settings: &self.settings, units, means }))
    }

    /// `panel` may be shorter than the samples that were prepared for.
    pub fn fit(&self, panel: &Panel, watch: &Watch) -> Result<Estimates> {
        if panel.rows() <= self.transform.len() {
            let shorter = Self::with_basis(panel.rows(), self.settings.clone(), self.basis.clone());
            return shorter.fit(panel, watch);
        }
        let (increments, layout) = self.prepare(panel)?;
        let mut pilot = moments::from_increments(panel, &increments, watch)?.without_asymmetry();
        pilot.hurst.iter_mut().for_each(|hurst| *hurst = hurst.clamp(0.05, 0.9));
        let start = layout.start(Repair::new(pilot)?.model.parameters());
        let found = if panel.dim() == 1 && self.is_tabulated_for(&increments) {
            let objective = Single::new(self, &self.transforms(&increments, &layout)[0]);
            minimise(&objective, &layout, start, watch)?
        } else {
            minimise(&Likelihood::new(self, &layout, &increments), &layout, start, watch)?
        };
        let singular = Error::data(panel.dim() - 1, "is a linear function of the other series");
        let (theta, converged) = found.ok_or(singular)?;
        Ok(Estimates { parameters: layout.parameters(&theta), lag_weights: vec![], converged })
    }
}
