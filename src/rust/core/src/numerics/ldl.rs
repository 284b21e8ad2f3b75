//! LDL' factorisation of small semi-definite matrices, row-major and without allocation.
//!
//! The solvers call it at every time step, where nalgebra's allocating routines would dominate,
//! and they need its treatment of a zero pivot: that variable is determined by the earlier ones
//! and carries no information.

use super::simd::{add_scaled, subtract_combination};

/// A conditional variance below this, on the scale of unit variances, is zero.
pub const ZERO_VARIANCE: f64 = 1e-13;

#[derive(Debug, Clone)]
pub struct Ldl {
    /// The transpose of L above the diagonal, D on it.
    upper: Vec<f64>,
    inverse_pivots: Vec<f64>,
}

impl Ldl {
    pub fn zeros(dim: usize) -> Self {
        Self { upper: vec![0.0; dim * dim], inverse_pivots: vec![0.0; dim] }
    }

    /// Reads the upper triangle of `matrix`. Passing `dim` lets a constant unroll the loops.
    #[inline(always)]
    pub fn factor(&mut self, dim: usize, matrix: &[f64]) {
        self.factor_above(dim, matrix, ZERO_VARIANCE);
    }

    /// The same, with pivots up to `zero` taken as zero.
    #[inline(always)]
    pub fn factor_above(&mut self, dim: usize, matrix: &[f64], zero: f64) {
        let upper = &mut self.upper[..dim * dim];
        upper.copy_from_slice(&matrix[..dim * dim]);
        for k in 0..dim {
            let (row, below) = upper[k * dim..].split_at_mut(dim);
            let inverse = if row[k] > zero { 1.0 / row[k] } else { 0.0 };
            self.inverse_pivots[k] = inverse;
            for i in k + 1..dim {
                let multiplier = row[i] * inverse;
                add_scaled(&mut below[(i - k - 1) * dim..][i..dim], -multiplier, &row[i..]);
                row[i] = multiplier;
            }
        }
    }

    /// Replaces the `dim` x `width` matrix `rhs` by L^-1 rhs.
    #[inline(always)]
    pub fn forward(&self, dim: usize, width: usize, rhs: &mut [f64]) {
        let (upper, rhs) = (&self.upper[..dim * dim], &mut rhs[..dim * width]);
        for i in 1..dim {
            let (solved, rest) = rhs.split_at_mut(i * width);
            subtract_combination(&mut rest[..width], solved, |k| upper[k * dim + i]);
        }
    }

    /// Replaces the `dim` x `width` matrix `rhs` by matrix^-1 rhs.
    #[inline(always)]
    pub fn solve(&self, dim: usize, width: usize, rhs: &mut [f64]) {
        self.forward(dim, width, rhs);
        let (upper, rhs) = (&self.upper[..dim * dim], &mut rhs[..dim * width]);
        for i in (0..dim).rev() {
            let (row, solved) = rhs[i * width..].split_at_mut(width);
            row.iter_mut().for_each(|value| *value *= self.inverse_pivots[i]);
            subtract_combination(row, solved, |k| upper[i * (dim + 1) + 1 + k]);
        }
    }

    /// Reciprocals of the diagonal of D, with 0 for a zero pivot.
    pub fn inverse_pivots(&self) -> &[f64] {
        &self.inverse_pivots
    }

    /// Turns independent standard normal draws into a draw with the factored covariance.
    pub fn colour(&self, draws: &mut [f64]) {
        let dim = draws.len();
        for k in (0..dim).rev() {
            let pivot = if self.inverse_pivots[k] > 0.0 { self.upper[k * dim + k] } else { 0.0 };
            let shock = draws[k] * pivot.sqrt();
            draws[k] = shock;
            add_scaled(&mut draws[k + 1..], shock, &self.upper[k * dim + k + 1..(k + 1) * dim]);
        }
    }
}
