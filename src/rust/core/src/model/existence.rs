//! Which parameters describe an mfBm (Amblard, Coeurjolly, Lavancier and Philippe 2013).
//!
//! A process exists exactly when its coherence matrix, the Hermitian matrix of that paper scaled
//! to a unit diagonal, is positive semi-definite.

use super::pair::{reduced_cosine, Shape};
use super::{Model, Parameters};
use crate::panel::pairs;
use crate::Result;
use nalgebra::DMatrix;
use rustfft::num_complex::Complex64;
use statrs::function::gamma::gamma;
use std::f64::consts::{FRAC_PI_2, PI};

/// Rounding may put a model on the boundary this far outside it.
pub const TOLERANCE: f64 = 1e-12;
/// A repair puts a Hurst exponent or the smallest eigenvalue this far inside its range.
pub const REPAIR_MARGIN: f64 = 0.01;

pub fn is_hurst(hurst: f64) -> bool {
    hurst > 0.0 && hurst < 1.0
}

/// The coherence of a pair per unit of rho (real part) and per unit of skew (imaginary part).
pub fn coherence_per_unit(first: f64, second: f64) -> Complex64 {
    let own = |hurst: f64| gamma(2.0 * hurst + 1.0) * (PI * hurst).sin();
    let a = first + second;
    let size = gamma(a + 1.0) / (own(first) * own(second)).sqrt();
    if first == second {
        // Exactly 1, so that perfect correlation is on the boundary and not beside it.
        return Complex64::new(1.0, size * reduced_cosine(a));
    }
    Complex64::new((FRAC_PI_2 * a).sin(), reduced_cosine(a)) * size
}

/// The largest correlation of a time-reversible pair.
pub fn rho_max(first: f64, second: f64) -> f64 {
    coherence_per_unit(first, second).re.recip()
}

pub fn coherence(parameters: &Parameters) -> DMatrix<Complex64> {
    let mut matrix = DMatrix::identity(parameters.dim(), parameters.dim());
    for (i, j) in pairs(parameters.dim()) {
        let Shape { rho, skew, .. } = parameters.shape(i, j);
        let unit = coherence_per_unit(parameters.hurst[i], parameters.hurst[j]);
        matrix[(i, j)] = Complex64::new(rho * unit.re, skew * unit.im);
        matrix[(j, i)] = matrix[(i, j)].conj();
    }
    matrix
}

/// Of the coherence matrix; NaN-free input is required.
pub fn smallest_eigenvalue(parameters: &Parameters) -> f64 {
    if parameters.dim() == 1 {
        return 1.0;
    }
    let matrix = coherence(parameters);
    if !matrix.iter().all(|entry| entry.is_finite()) {
        return f64::NEG_INFINITY;
    }
    if matrix.iter().all(|entry| entry.im == 0.0) {
        return matrix.map(|entry| entry.re).symmetric_eigenvalues().min();
    }
    matrix.symmetric_eigenvalues().min()
}

/// An admissible model near some estimates, and how it differs from them.
#[derive(Debug, Clone)]
pub struct Repair {
    pub model: Model,
    pub moved_hurst: bool,
    /// The factor applied to every rho and eta.
    pub shrinkage: f64,
}

impl Repair {
    /// Moves exponents outside (0, 1) to the margin, keeping the variance of one increment. If
    /// no process exists then, shrinks all rho and eta by one factor until the smallest
    /// eigenvalue is at the margin. Admissible estimates are left as they are.
    pub fn new(mut estimates: Parameters) -> Result<Self> {
        let mut moved_hurst = false;
        for hurst in estimates.hurst.iter_mut().filter(|hurst| !is_hurst(**hurst)) {
            *hurst = hurst.clamp(REPAIR_MARGIN, 1.0 - REPAIR_MARGIN);
            moved_hurst = true;
        }
        if let Ok(model) = Model::new(estimates.clone()) {
            return Ok(Self { model, moved_hurst, shrinkage: 1.0 });
        }
        let shrinkage = (1.0 - REPAIR_MARGIN) / (1.0 - smallest_eigenvalue(&estimates));
        estimates.rho *= shrinkage;
        estimates.rho.fill_diagonal(1.0);
        estimates.eta *= shrinkage;
        Ok(Self { model: Model::new(estimates)?, moved_hurst, shrinkage })
    }

    pub fn changed_anything(&self) -> bool {
        self.moved_hurst || self.shrinkage != 1.0
    }
}
