//! The debiased Whittle likelihood (Sykulski et al. 2019) of the increments, maximised jointly.
//!
//! The dependence is parametrised by the coherence matrix, and a weak barrier keeps that
//! positive definite. Every estimate therefore describes a process.

mod covariance;
mod layout;
mod likelihood;
mod spectrum;
mod taper;

use super::{moments, Estimates};
use crate::model::existence::Repair;
use crate::numerics::exponentials::ExponentialBasis;
use crate::panel::Panel;
use crate::runtime::{ensure_memory_per_thread, Watch};
use crate::{Error, Result};
use likelihood::{Likelihood, Point};
use nalgebra::{DMatrix, DVector};
use rustfft::{Fft, FftPlanner};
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
    taper: Taper,
}

const MAX_ITERATIONS: usize = 300;
/// The search ends when a step is under a thousandth of a standard error.
const SQUARED_STEP_TOLERANCE: f64 = 1e-6;
/// Where rounding stops progress first, a thirtieth of a standard error is accepted.
const STALLED_TOLERANCE: f64 = 1e-3;

impl Whittle {
    pub const MOST_SERIES: usize = 40;

    /// Doubles that the estimator for `rows` observations holds.
    pub fn memory(rows: usize) -> f64 {
        24.0 * rows as f64
    }

    pub fn new(rows: usize, settings: Settings) -> Self {
        Self::with_basis(rows, settings, ExponentialBasis::new(rows))
    }

    fn with_basis(rows: usize, settings: Settings, basis: ExponentialBasis) -> Self {
        let transform = FftPlanner::new().plan_fft_forward(rows - 1);
        Self { settings, basis, transform, taper: Taper::new(rows - 1) }
    }

    /// The fewest rows for `dim` series.
    pub fn least_rows(dim: usize) -> usize {
        16 + 4 * dim
    }

    fn likelihood<'a>(&'a self, panel: &Panel) -> Result<Likelihood<'a>> {
        let squared = (panel.dim() as f64).powi(2);
        ensure_memory_per_thread(12.0 * squared * (panel.rows() as f64 + squared + 16.0))?;
        Likelihood::new(self, panel)
    }

    /// `panel` may be shorter than the samples that were prepared for.
    pub fn fit(&self, panel: &Panel, watch: &Watch) -> Result<Estimates> {
        if panel.rows() <= self.transform.len() {
            let shorter = Self::with_basis(panel.rows(), self.settings.clone(), self.basis.clone());
            return shorter.fit(panel, watch);
        }
        let likelihood = self.likelihood(panel)?;
        let layout = &likelihood.layout;
        let mut pilot = moments::estimate(panel, watch)?.without_asymmetry();
        pilot.hurst.iter_mut().for_each(|hurst| *hurst = hurst.clamp(0.05, 0.9));
        let start = layout.start(Repair::new(pilot)?.model.parameters());
        let singular = Error::data(panel.dim() - 1, "is a linear function of the other series");
        let mut point = likelihood.evaluate(start).ok_or(singular)?;
        let mut converged = false;
        for _ in 0..MAX_ITERATIONS {
            watch.check()?;
            let (gradient, information) = likelihood.gradient_and_information(&point, watch)?;
            let held = |p: usize| layout.is_held(&point.theta, p, gradient[p]);
            let Some(inverse) = factor_free(information, held) else { break };
            let free =
                DVector::from_fn(gradient.len(), |p, _| if held(p) { 0.0 } else { gradient[p] });
            let step = -inverse.solve(&free);
            let squared_step = -step.dot(&free);
            converged = squared_step < STALLED_TOLERANCE;
            if squared_step < SQUARED_STEP_TOLERANCE {
                break;
            }
            match line_search(&likelihood, &point, &step, squared_step) {
                Some(better) => point = better,
                None => break,
            }
        }
        let parameters = layout.parameters(&point.theta);
        Ok(Estimates { parameters, lag_weights: vec![], converged })
    }
}

/// Factors the information with the held parameters decoupled from the rest.
fn factor_free(
    mut information: DMatrix<f64>,
    held: impl Fn(usize) -> bool,
) -> Option<nalgebra::Cholesky<f64, nalgebra::Dyn>> {
    const RIDGE: f64 = 1e-10;
    for p in 0..information.nrows() {
        if held(p) {
            information.row_mut(p).fill(0.0);
            information.column_mut(p).fill(0.0);
            information[(p, p)] = 1.0;
        }
        information[(p, p)] *= 1.0 + RIDGE;
    }
    information.cholesky()
}

/// A lower point along `step`, on which the objective starts to fall at the rate `slope`.
fn line_search(
    likelihood: &Likelihood,
    from: &Point,
    step: &DVector<f64>,
    slope: f64,
) -> Option<Point> {
    let at = |length: f64| likelihood.evaluate(likelihood.layout.moved(&from.theta, step, length));
    let mut length = step.amax().recip().min(1.0);
    for _ in 0..30 {
        if let Some(point) = at(length).filter(|point| point.objective < from.objective) {
            // On real data the expected curvature is off, so a parabola refines the length.
            let achieved = (from.objective - point.objective) / (slope * length);
            let ratio = (0.5 / (1.0 - achieved).max(0.125)).min(4.0);
            if (ratio - 1.0).abs() < 0.15 {
                return Some(point);
            }
            let refined = at(length * ratio).filter(|other| other.objective < point.objective);
            return Some(refined.unwrap_or(point));
        }
        length /= 2.0;
    }
    None
}
