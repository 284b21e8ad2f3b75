//! The Fourier frequencies 1, ..., n / 2 of a sample, in tiles.

use crate::numerics::simd::{tiles, Tile, WIDTH};

pub struct Grid {
    /// Of each frequency in the likelihood; 0 in the lanes that fill up the last tile.
    pub weights: Vec<Tile>,
    /// The information's terms vary slowly with the logarithm of the frequency, so one frequency
    /// stands for each narrow band. These are those frequencies, and their bands' weights.
    pub bands: Vec<([usize; WIDTH], Tile)>,
}

impl Grid {
    pub fn new(steps: usize) -> Self {
        let count = steps / 2;
        // The Nyquist frequency has a real transform, so it counts half.
        let mut weights: Vec<f64> =
            (1..=count).map(|k| if 2 * k == steps { 0.5 } else { 1.0 }).collect();
        let (mut first, mut bands) = (0, vec![]);
        while first < count {
            let end = count.min(first + 1 + 2 * (first / 12));
            bands.push(((first + end) / 2, weights[first..end].iter().sum::<f64>()));
            first = end;
        }
        weights.resize(count.next_multiple_of(WIDTH), 0.0);
        bands.resize(bands.len().next_multiple_of(WIDTH), (0, 0.0));
        let tile = |own: &[(usize, f64)]| {
            (std::array::from_fn(|k| own[k].0), std::array::from_fn(|k| own[k].1))
        };
        Self { weights: tiles(&weights), bands: bands.chunks(WIDTH).map(tile).collect() }
    }
}
