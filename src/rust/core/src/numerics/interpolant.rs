//! A vector that is a smooth function of a Hurst exponent, interpolated to about 1e-11.
//!
//! Pieces are equally wide in the log odds of the exponent, because fractional covariances change
//! fastest near 0 and 1. Each is computed when it is first needed, so a value depends on nothing
//! but the exponent.

use super::simd::{splat, tiles, with_lanes, Lanes, Tile, WIDTH};
use crate::Result;
use std::f64::consts::PI;
use std::sync::OnceLock;

const NODES: usize = 8;
pub const PIECES: usize = 56;
/// Keeps the log odds finite at 0 and 1.
const MARGIN: f64 = 0.001;

/// ```
/// use mfbm_core::numerics::interpolant::Interpolant;
/// let table = Interpolant::default();
/// let (piece, shares) = table.locate(0.3, |h| Ok(vec![500_f64.powf(h); 8]))?;
/// assert!((piece.combine(&shares)[0][0] / 500_f64.powf(0.3) - 1.0).abs() < 1e-11);
/// # Ok::<(), mfbm_core::Error>(())
/// ```
pub struct Interpolant {
    pieces: Vec<OnceLock<Piece>>,
    nodes: [f64; NODES],
    /// The denominators of Lagrange's polynomials, inverted.
    scales: [f64; NODES],
}

/// For each tile of the vector, its values at the nodes.
pub struct Piece {
    pub index: usize,
    pub values: Vec<[Tile; NODES]>,
}

/// The weights of a piece's nodes in a value.
pub type Shares = [f64; NODES];

impl Default for Interpolant {
    fn default() -> Self {
        let nodes: [f64; NODES] =
            std::array::from_fn(|k| 0.5 - (PI * (k as f64 + 0.5) / NODES as f64).cos() / 2.0);
        let scales = std::array::from_fn(|k| others(&nodes, k, nodes[k]).recip());
        Self { pieces: (0..PIECES).map(|_| OnceLock::new()).collect(), nodes, scales }
    }
}

fn others(nodes: &[f64; NODES], skipped: usize, x: f64) -> f64 {
    (0..NODES).map(|k| if k == skipped { 1.0 } else { x - nodes[k] }).product()
}

/// The width of a piece in the log odds.
fn piece_width() -> f64 {
    2.0 * (1.0 + MARGIN.recip()).ln() / PIECES as f64
}

fn position(hurst: f64) -> f64 {
    ((hurst + MARGIN) / (1.0 - hurst + MARGIN)).ln() / piece_width() + PIECES as f64 / 2.0
}

impl Interpolant {
    /// `exact` must always be the same function, with values of a whole number of tiles.
    pub fn locate(
        &self,
        hurst: f64,
        exact: impl Fn(f64) -> Result<Vec<f64>>,
    ) -> Result<(&Piece, Shares)> {
        let index = (position(hurst) as usize).min(PIECES - 1);
        let piece = match self.pieces[index].get() {
            Some(piece) => piece,
            None => {
                let at_node = |node: &f64| {
                    let odds = ((index as f64 + node - PIECES as f64 / 2.0) * piece_width()).exp();
                    exact((odds * (1.0 + MARGIN) - MARGIN) / (1.0 + odds))
                        .map(|values| tiles(&values))
                };
                let columns: Vec<Vec<Tile>> =
                    self.nodes.iter().map(at_node).collect::<Result<_>>()?;
                let values =
                    (0..columns[0].len()).map(|t| std::array::from_fn(|k| columns[k][t])).collect();
                self.pieces[index].get_or_init(|| Piece { index, values })
            }
        };
        Ok((piece, self.shares(piece, hurst)))
    }

    /// For an exponent in `piece`, or just outside it.
    pub fn shares(&self, piece: &Piece, hurst: f64) -> Shares {
        let x = position(hurst) - piece.index as f64;
        std::array::from_fn(|k| self.scales[k] * others(&self.nodes, k, x))
    }
}

/// One tile of an interpolated vector.
#[inline(always)]
pub fn combine(lanes: impl Lanes, nodes: &[Tile; NODES], shares: &Shares) -> Tile {
    let mut sum = [0.0; WIDTH];
    for k in 0..NODES {
        sum = lanes.mul_add(nodes[k], splat(shares[k]), sum);
    }
    sum
}

impl Piece {
    pub fn combine(&self, shares: &Shares) -> Vec<Tile> {
        let mut values = vec![splat(0.0); self.values.len()];
        with_lanes!(lanes => for (value, nodes) in values.iter_mut().zip(&self.values) {
            *value = combine(lanes, nodes, shares);
        });
        values
    }
}
