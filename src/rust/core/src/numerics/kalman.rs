//! Exact conditioning on a sample with missing cells.
//!
//! Missing cells break the Toeplitz structure, so the full covariance of the state is carried.
//! The state is each component's level followed by its weights on the poles of the [`Mixture`].
//! Only the part of the weights' covariance that the data explain ever enters a prediction, so
//! their block starts at zero and turns negative.

use super::exponentials::Mixture;
use super::ldl::ZERO_VARIANCE;
use super::simd::{add_scaled, with_lanes};
use nalgebra::DMatrix;

pub struct Kalman<'a> {
    mixture: &'a Mixture,
    /// 1 where the mixture describes increments, 0 where it describes levels.
    persistence: f64,
    decay: Vec<f64>,
    mean: Vec<f64>,
    covariance: DMatrix<f64>,
    /// Standardised covariances of this step's observations with the state, not yet subtracted.
    pending: DMatrix<f64>,
    pending_count: usize,
}

impl<'a> Kalman<'a> {
    pub fn memory(dim: usize, poles: usize) -> f64 {
        1.2 * (dim as f64 * (poles + 1) as f64).powi(2)
    }

    pub fn new(mixture: &'a Mixture, integrated: bool) -> Self {
        let dim = mixture.dim;
        let persistence = if integrated { 1.0 } else { 0.0 };
        let mut decay = vec![persistence; dim];
        decay.extend(mixture.poles.repeat(dim));
        let size = decay.len();
        Self {
            mixture,
            persistence,
            decay,
            mean: vec![0.0; size],
            covariance: DMatrix::zeros(size, size),
            pending: DMatrix::zeros(size, dim),
            pending_count: 0,
        }
    }

    /// Mean and variance of a component's level, given what was observed before this step.
    pub fn level(&self, component: usize) -> (f64, f64) {
        (self.mean[component], self.covariance[(component, component)])
    }

    fn subtract_pending(&mut self) {
        // nalgebra uses its vectorised product only when every dimension is at least this.
        const FAST_PRODUCT_RANK: usize = 6;
        let (size, count) = (self.decay.len(), std::mem::take(&mut self.pending_count));
        if count >= FAST_PRODUCT_RANK {
            let explained = self.pending.columns(0, count);
            return self.covariance.gemm(-1.0, &explained, &explained.transpose(), 1.0);
        }
        let explained = &self.pending.as_slice()[..count * size];
        with_lanes!(_lanes => {
            for (k, column) in self.covariance.as_mut_slice().chunks_exact_mut(size).enumerate() {
                for other in explained.chunks_exact(size) {
                    add_scaled(column, -other[k], other);
                }
            }
        });
    }

    /// Moves one step on.
    pub fn advance(&mut self) {
        let (dim, poles, size) = (self.mixture.dim, self.mixture.poles.len(), self.decay.len());
        self.subtract_pending();
        let (levels, weights) = self.covariance.as_mut_slice().split_at_mut(dim * size);
        for (level, own) in levels.chunks_exact_mut(size).zip(weights.chunks_exact(poles * size)) {
            level.iter_mut().for_each(|value| *value *= self.persistence);
            own.chunks_exact(size).for_each(|column| add_scaled(level, 1.0, column));
            transition(level, dim, &self.decay);
        }
        for (column, pole) in weights.chunks_exact_mut(size).zip(&self.decay[dim..]) {
            column.iter_mut().zip(&self.decay).for_each(|(value, decay)| *value *= pole * decay);
        }
        transition(&mut self.mean, dim, &self.decay);
        for past in 0..dim {
            for future in 0..dim {
                self.covariance[(future, past)] += self.mixture.variance[past * dim + future];
                for (pole, weight) in self.mixture.weights(past, future).iter().enumerate() {
                    let row = dim + future * poles + pole;
                    self.covariance[(row, past)] += weight;
                    self.covariance[(past, row)] = self.covariance[(row, past)];
                }
            }
        }
    }

    /// Conditions on a component's level. Returns its error and that error's variance, given
    /// everything observed so far, or `None` where the level was already determined.
    pub fn observe(&mut self, component: usize, value: f64) -> Option<(f64, f64)> {
        let size = self.decay.len();
        let (earlier, rest) = self.pending.as_mut_slice().split_at_mut(self.pending_count * size);
        let column = &mut rest[..size];
        column.copy_from_slice(self.covariance.column(component).as_slice());
        earlier.chunks_exact(size).for_each(|other| add_scaled(column, -other[component], other));
        let (error, variance) = (value - self.mean[component], column[component]);
        if variance <= ZERO_VARIANCE {
            return None;
        }
        add_scaled(&mut self.mean, error / variance, column);
        let scale = variance.sqrt().recip();
        column.iter_mut().for_each(|entry| *entry *= scale);
        self.pending_count += 1;
        Some((error, variance))
    }

    /// Starts an integrated component at `value`, which says nothing about its increments.
    /// Call it before this step's observations.
    pub fn anchor(&mut self, component: usize, value: f64) {
        self.mean[component] = value;
        self.covariance.row_mut(component).fill(0.0);
        self.covariance.column_mut(component).fill(0.0);
    }
}

fn transition(state: &mut [f64], dim: usize, decay: &[f64]) {
    let (levels, weights) = state.split_at_mut(dim);
    let poles = weights.len() / dim;
    for (level, own) in levels.iter_mut().zip(weights.chunks_exact(poles)) {
        *level = *level * decay[0] + own.iter().sum::<f64>();
    }
    weights.iter_mut().zip(&decay[dim..]).for_each(|(weight, pole)| *weight *= pole);
}
