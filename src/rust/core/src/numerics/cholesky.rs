//! The Cholesky factorisation U'U of a large matrix, carried through its right-hand sides.
//!
//! nalgebra's is neither blocked nor vectorised, and here it would be nearly all of a forecast.

use super::simd::{multiply, splat, with_lanes, AlignedTiles, Lanes, WIDTH};
use crate::runtime::Watch;
use crate::Result;

/// Rows that are eliminated together: their sums fill half of the vector registers.
const ROWS: usize = 4;

/// ```
/// use mfbm_core::{numerics::cholesky::Cholesky, runtime::Watch};
/// let matrix = |row: usize, column: usize| [[4.0, 2.0], [2.0, 2.0]][row][column];
/// let factor = Cholesky::new(matrix, &[vec![2.0, 4.0]], &Watch::default())?.unwrap();
/// assert_eq!(factor.sides(), [[1.0, 3.0]]);
/// assert_eq!(factor.solutions(), [[-1.0, 3.0]]);
/// # Ok::<(), mfbm_core::Error>(())
/// ```
pub struct Cholesky {
    size: usize,
    sides: usize,
    /// Panels of a tile's width: those of U down to the diagonal, then those of the sides.
    tiles: AlignedTiles,
    starts: Vec<usize>,
    inverse_pivots: Vec<f64>,
}

impl Cholesky {
    /// An upper bound on the doubles held, with the sides that go in and come out.
    pub fn memory(size: usize, sides: usize) -> f64 {
        (size + WIDTH) as f64 * (size / 2 + 4 * sides + 2 * WIDTH) as f64
    }

    /// Reads the upper triangle of `matrix`. `None` if it is not positive definite.
    pub fn new(
        matrix: impl Fn(usize, usize) -> f64,
        sides: &[Vec<f64>],
        watch: &Watch,
    ) -> Result<Option<Self>> {
        let size = sides[0].len();
        let (own, mut starts) = (size.div_ceil(WIDTH), vec![0]);
        for panel in 0..own + sides.len().div_ceil(WIDTH) {
            starts.push(starts[panel] + WIDTH * own.min(panel + 1));
        }
        let mut tiles = AlignedTiles::zeros(starts[starts.len() - 1]);
        for column in 0..own * WIDTH {
            let rows = &mut tiles[starts[column / WIDTH]..][..=column];
            // Padding is an identity matrix.
            rows[column][column % WIDTH] = 1.0;
            if column < size {
                let cells = rows.iter_mut().enumerate();
                cells.for_each(|(row, tile)| tile[column % WIDTH] = matrix(row, column));
            }
        }
        for (k, side) in sides.iter().enumerate() {
            let cells = tiles[starts[own + k / WIDTH]..].iter_mut().zip(side);
            cells.for_each(|(tile, value)| tile[k % WIDTH] = *value);
        }
        let inverse_pivots = vec![0.0; own * WIDTH];
        let mut factor = Self { size, sides: sides.len(), tiles, starts, inverse_pivots };
        for panel in 0..factor.starts.len() - 1 {
            watch.check()?;
            with_lanes!(lanes => for block in 0..own.min(panel + 1) {
                factor.eliminate::<0>(lanes, panel, block);
                factor.eliminate::<ROWS>(lanes, panel, block);
            });
        }
        Ok(factor.inverse_pivots.iter().all(|inverse| inverse.is_finite()).then_some(factor))
    }

    /// Finishes the rows of `panel` that belong to the columns of panel `block` from `LANE` on.
    #[inline(always)]
    fn eliminate<const LANE: usize>(&mut self, lanes: impl Lanes, panel: usize, block: usize) {
        let (own, other, first) = (self.starts[panel], self.starts[block], block * WIDTH + LANE);
        let (tiles, mut sums) = (&mut *self.tiles, [splat(0.0); ROWS]);
        for (tile, factors) in tiles[own..][..first].iter().zip(&tiles[other..]) {
            for k in 0..ROWS {
                sums[k] = lanes.mul_add(*tile, splat(factors[LANE + k]), sums[k]);
            }
        }
        for (k, sum) in sums.into_iter().enumerate() {
            let mut row = lanes.mul_add(sum, splat(-1.0), tiles[own + first + k]);
            for above in first..first + k {
                let factor = splat(-tiles[other + above][LANE + k]);
                row = lanes.mul_add(tiles[own + above], factor, row);
            }
            if panel == block {
                self.inverse_pivots[first + k] = row[LANE + k].sqrt().recip();
            }
            tiles[own + first + k] = multiply(row, splat(self.inverse_pivots[first + k]));
        }
    }

    /// Each side times the inverse of U'.
    pub fn sides(&self) -> Vec<Vec<f64>> {
        let first = self.size.div_ceil(WIDTH);
        let side = |k: usize| {
            let rows = &self.tiles[self.starts[first + k / WIDTH]..][..self.size];
            rows.iter().map(|tile| tile[k % WIDTH]).collect()
        };
        (0..self.sides).map(side).collect()
    }

    /// Each side times the inverse of the matrix.
    pub fn solutions(mut self) -> Vec<Vec<f64>> {
        let own = self.size.div_ceil(WIDTH);
        let (factor, sides) = self.tiles.split_at_mut(self.starts[own]);
        with_lanes!(lanes => for side in sides.chunks_exact_mut(own * WIDTH) {
            for column in (0..self.size).rev() {
                let solved = multiply(side[column], splat(self.inverse_pivots[column]));
                side[column] = solved;
                for (row, factors) in side[..column].iter_mut().zip(&factor[self.starts[column / WIDTH]..]) {
                    *row = lanes.mul_add(solved, splat(-factors[column % WIDTH]), *row);
                }
            }
        });
        self.sides()
    }
}
