//! Conjugate gradients for a block Toeplitz system with three or more symmetric components, with
//! T. Chan's block circulant preconditioner.
//!
//! A solve costs a multiple of d^2 where the Schur recursion costs one of d^3, so this wins when
//! a wide panel has few right-hand sides. The iteration multiplies in single precision, and its
//! result is accepted on a residual computed in double precision.

use super::block_circulant::BlockCirculant;
use super::simd::{add_scaled, dot};
use super::transform::smooth_length;
use crate::runtime::Watch;
use crate::Result;

/// The factor by which the squared error must fall. Callers form estimates quadratic in the error.
const TOLERANCE: f64 = 1e-9;
const MAX_ITERATIONS: usize = 40;

pub struct Solution {
    pub values: Vec<f64>,
    pub residual: Vec<f64>,
}

/// An upper bound on the doubles that a solve needs.
pub fn memory(dim: usize, len: usize, right_sides: usize) -> f64 {
    (dim * len) as f64 * (4 * dim + 12 * right_sides + 16) as f64
}

/// `covariances[i * dim + j]`, for i <= j, holds a pair's covariance at lags from 0 to at least
/// [`smooth_length`] of the sample's length. `None` if the iteration does not converge.
pub fn solve(
    covariances: &[Vec<f64>],
    right_sides: &[Vec<f64>],
    watch: &Watch,
) -> Result<Option<Vec<Solution>>> {
    let len = right_sides[0].len() / covariances.len().isqrt();
    let half = smooth_length(len);
    let blended =
        |own: &[f64], t: usize| own[t] + t as f64 / half as f64 * (own[half - t] - own[t]);
    let mut preconditioner =
        BlockCirculant::new(covariances, half, blended).inverted().in_single_precision();
    let mut exact = BlockCirculant::new(covariances, 2 * half, |own, t| own[t]);
    let mut rounded = exact.in_single_precision();

    // Equal norms keep one vector's rounding errors out of its partner in a product.
    let norms: Vec<f64> = right_sides.iter().map(|side| dot(side, side).sqrt()).collect();
    let ratio = |a: f64, b: f64| if b > 0.0 { a / b } else { 0.0 };
    let scaled =
        |values: &[f64], factor: f64| values.iter().map(|v| v * factor).collect::<Vec<f64>>();
    let targets: Vec<_> =
        right_sides.iter().zip(&norms).map(|(b, &n)| scaled(b, ratio(1.0, n))).collect();
    let zeros = vec![vec![0.0; targets[0].len()]; targets.len()];
    let (mut solutions, mut directions, mut images) = (zeros.clone(), zeros.clone(), zeros);
    let mut residuals = targets.clone();
    let (mut sizes, mut initial) = (vec![f64::INFINITY; targets.len()], vec![]);
    let mut is_exact = true;
    for _ in 0..MAX_ITERATIONS {
        watch.check()?;
        preconditioner.multiply(&residuals, &mut images);
        for (k, image) in images.iter().enumerate() {
            let size = dot(&residuals[k], image);
            let carried = ratio(size, std::mem::replace(&mut sizes[k], size));
            directions[k].iter_mut().zip(image).for_each(|(p, z)| *p = z + carried * *p);
        }
        if initial.is_empty() {
            initial.clone_from(&sizes);
        }
        let is_small =
            (0..sizes.len()).all(|k| norms[k] == 0.0 || sizes[k].abs() <= TOLERANCE * initial[k]);
        if is_small && is_exact {
            let unscaled = |k: usize| Solution {
                values: scaled(&solutions[k], norms[k]),
                residual: scaled(&residuals[k], norms[k]),
            };
            return Ok(Some((0..norms.len()).map(unscaled).collect()));
        }
        if is_small {
            // Restart from the true residual, which almost always passes at once.
            exact.multiply(&solutions, &mut images);
            residuals.clone_from(&targets);
            residuals.iter_mut().zip(&images).for_each(|(r, image)| add_scaled(r, -1.0, image));
            sizes.fill(f64::INFINITY);
        } else {
            rounded.multiply(&directions, &mut images);
            for (k, image) in images.iter().enumerate().filter(|(k, _)| norms[*k] > 0.0) {
                let step = ratio(sizes[k], dot(&directions[k], image));
                add_scaled(&mut solutions[k], step, &directions[k]);
                add_scaled(&mut residuals[k], -step, image);
            }
        }
        is_exact = is_small;
    }
    Ok(None)
}
