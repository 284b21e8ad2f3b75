//! Exact conditioning on a sample with missing cells.
//!
//! Missing cells break the Toeplitz structure, so the full covariance of the state is carried.
//! The state is each component's level followed by its weights on the poles of the [`Mixture`].
//! Only the part of the weights' covariance that the data explain ever enters a prediction, so
//! their block starts at zero and turns negative.

use super::exponentials::Mixture;
use super::ldl::ZERO_VARIANCE;
use super::simd::{add_scaled, dot, with_lanes};
use crate::{Error, Result};
use nalgebra::DMatrix;

/// A variance this far below zero is no rounding error of a singular model.
const BREAKDOWN: f64 = -1e-7;

/// Each level is `persistence` times the one before, plus a stationary step.
pub struct Dynamics {
    pub persistence: Vec<f64>,
    pub steps: Mixture,
    /// The covariance of the first levels with each other, at lag 0, and with later steps.
    /// `None` for an integrated process, whose components must be anchored.
    pub start: Option<Mixture>,
}

pub struct Kalman<'a> {
    dynamics: &'a Dynamics,
    has_started: bool,
    decay: Vec<f64>,
    mean: Vec<f64>,
    covariance: DMatrix<f64>,
    /// Standardised covariances of this step's observations with the state, not yet subtracted.
    pending: DMatrix<f64>,
    pending_components: Vec<usize>,
}

impl<'a> Kalman<'a> {
    pub fn memory(dim: usize, poles: usize) -> f64 {
        1.2 * (dim as f64 * (poles + 1) as f64).powi(2)
    }

    pub fn new(dynamics: &'a Dynamics) -> Self {
        let dim = dynamics.steps.dim;
        let decay = [dynamics.persistence.clone(), dynamics.steps.poles.repeat(dim)].concat();
        let size = decay.len();
        Self {
            dynamics,
            has_started: false,
            decay,
            mean: vec![0.0; size],
            covariance: DMatrix::zeros(size, size),
            pending: DMatrix::zeros(size, dim),
            pending_components: vec![],
        }
    }

    /// Mean and variance of a component's level, given what was observed before this step.
    pub fn level(&self, component: usize) -> (f64, f64) {
        (self.mean[component], self.covariance[(component, component)])
    }

    /// The covariance of a component's level with the state, for [`Self::propagate`].
    pub fn link(&self, component: usize) -> Vec<f64> {
        self.covariance.column(component).as_slice().to_vec()
    }

    /// Moves a vector of the state's shape one step on. It starts with the levels.
    pub fn propagate(&self, state: &mut [f64]) {
        transition(state, self.dynamics.steps.dim, &self.decay);
    }

    /// The transpose of [`Self::propagate`].
    pub fn propagate_back(&self, adjoint: &mut [f64]) {
        let (dim, poles) = (self.dynamics.steps.dim, &self.dynamics.steps.poles);
        let (levels, weights) = adjoint.split_at_mut(dim);
        for (k, own) in weights.chunks_exact_mut(poles.len()).enumerate() {
            own.iter_mut().zip(poles).for_each(|(w, pole)| *w = *w * pole + levels[k]);
            levels[k] *= self.decay[k];
        }
    }

    fn subtract_pending(&mut self) {
        // nalgebra uses its vectorised product only when every dimension is at least this.
        const FAST_PRODUCT_RANK: usize = 6;
        let (size, count) = (self.decay.len(), self.pending_components.len());
        if count >= FAST_PRODUCT_RANK {
            let explained = self.pending.columns(0, count);
            self.covariance.gemm(-1.0, &explained, &explained.transpose(), 1.0);
        } else {
            let explained = &self.pending.as_slice()[..count * size];
            with_lanes!(_lanes => {
                let columns = self.covariance.as_mut_slice().chunks_exact_mut(size);
                for (k, column) in columns.enumerate() {
                    for other in explained.chunks_exact(size) {
                        add_scaled(column, -other[k], other);
                    }
                }
            });
        }
        // An observed level is known exactly, however large its variance was.
        while let Some(component) = self.pending_components.pop() {
            self.anchor(component, self.mean[component]);
        }
    }

    /// Moves one step on.
    pub fn advance(&mut self) {
        let Dynamics { persistence, steps, start } = self.dynamics;
        let (dim, poles, size) = (steps.dim, steps.poles.len(), self.decay.len());
        self.subtract_pending();
        let (levels, weights) = self.covariance.as_mut_slice().split_at_mut(dim * size);
        with_lanes!(_lanes => {
            let blocks = levels.chunks_exact_mut(size).zip(weights.chunks_exact(poles * size));
            for ((level, own), kept) in blocks.zip(persistence) {
                level.iter_mut().for_each(|value| *value *= kept);
                own.chunks_exact(size).for_each(|column| add_scaled(level, 1.0, column));
                transition(level, dim, &self.decay);
            }
            for (column, pole) in weights.chunks_exact_mut(size).zip(&self.decay[dim..]) {
                let cells = column.iter_mut().zip(&self.decay);
                cells.for_each(|(value, decay)| *value *= pole * decay);
            }
        });
        transition(&mut self.mean, dim, &self.decay);
        let is_first = !std::mem::replace(&mut self.has_started, true);
        let added = start.as_ref().filter(|_| is_first).unwrap_or(steps);
        for past in 0..dim {
            for future in 0..dim {
                self.covariance[(future, past)] += added.variance[past * dim + future];
                for (pole, weight) in added.weights(past, future).iter().enumerate() {
                    self.covariance[(dim + future * poles + pole, past)] += weight;
                }
            }
            // Rounding errors that broke the symmetry would grow.
            (0..past).for_each(|row| self.covariance[(row, past)] = self.covariance[(past, row)]);
            (dim..size).for_each(|row| self.covariance[(past, row)] = self.covariance[(row, past)]);
        }
    }

    /// Conditions on a component's level, which `value` gives from its conditional mean and
    /// variance. Returns the error and that variance, or `None` where the level was determined.
    ///
    /// # Errors
    /// Where rounding has made the variance clearly negative.
    pub fn observe(
        &mut self,
        component: usize,
        value: impl FnOnce(f64, f64) -> f64,
    ) -> Result<Option<(f64, f64)>> {
        let (size, count) = (self.decay.len(), self.pending_components.len());
        let (earlier, rest) = self.pending.as_mut_slice().split_at_mut(count * size);
        let column = &mut rest[..size];
        column.copy_from_slice(self.covariance.column(component).as_slice());
        earlier.chunks_exact(size).for_each(|other| add_scaled(column, -other[component], other));
        let (variance, prior) =
            (column[component], self.covariance[(component, component)].max(1.0));
        if variance.is_nan() || variance < BREAKDOWN * prior {
            return Err(Error::data(component, "is too nearly determined for a stable filter"));
        }
        let is_free = variance > ZERO_VARIANCE * prior;
        let mean = self.mean[component];
        let error = value(mean, if is_free { variance } else { 0.0 }) - mean;
        if !is_free {
            return Ok(None);
        }
        add_scaled(&mut self.mean, error / variance, column);
        let scale = variance.sqrt().recip();
        column.iter_mut().for_each(|entry| *entry *= scale);
        self.pending_components.push(component);
        Ok(Some((error, variance)))
    }

    /// This step's observations, each with the change of the state per unit of its error.
    pub fn gains(&self) -> Vec<Gain> {
        let gain = |(k, &component): (usize, &usize)| {
            let column = self.pending.column(k);
            Gain { component, state: (column / column[component]).data.into() }
        };
        self.pending_components.iter().enumerate().map(gain).collect()
    }

    /// Starts an integrated component at `value`, which says nothing about its increments.
    /// Call it before this step's observations.
    pub fn anchor(&mut self, component: usize, value: f64) {
        self.mean[component] = value;
        self.covariance.row_mut(component).fill(0.0);
        self.covariance.column_mut(component).fill(0.0);
    }
}

pub struct Gain {
    pub component: usize,
    state: Vec<f64>,
}

impl Gain {
    /// Undoes the observation in `adjoint`, and returns the observation's weight.
    pub fn undo(&self, adjoint: &mut [f64]) -> f64 {
        let weight = dot(adjoint, &self.state);
        adjoint[self.component] -= weight;
        weight
    }
}

#[inline(always)]
fn transition(state: &mut [f64], dim: usize, decay: &[f64]) {
    let (levels, weights) = state.split_at_mut(dim);
    let poles = weights.len() / dim;
    for ((level, own), kept) in levels.iter_mut().zip(weights.chunks_exact(poles)).zip(decay) {
        *level = *level * kept + own.iter().sum::<f64>();
    }
    weights.iter_mut().zip(&decay[dim..]).for_each(|(weight, pole)| *weight *= pole);
}
