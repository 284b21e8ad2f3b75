//! Linear algebra, transforms and series that know nothing of fractional models.

pub mod chirp;
pub mod cholesky;
pub mod circulant;
pub mod complex_tile;
pub mod exponentials;
pub mod histogram;
pub mod interpolant;
pub mod kalman;
pub mod ldl;
pub mod projection;
pub mod running;
pub mod schur;
pub mod scoring;
pub mod series;
pub mod simd;
pub mod tape;
pub mod transform;

/// The covariance of a stationary vector sequence with components of roughly unit size.
pub trait Covariance: Sync {
    fn dim(&self) -> usize;

    /// The covariance of component `past` at time t with `future` at t + lag, by lag.
    fn pair(&self, past: usize, future: usize) -> impl Fn(usize) -> f64 + Send + Sync;

    /// Whether `pair(i, j)` and `pair(j, i)` always agree.
    fn is_reversible(&self) -> bool;
}
