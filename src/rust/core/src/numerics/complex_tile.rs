//! Complex arithmetic on a tile of numbers at once.

use super::simd::{splat, Tile, WIDTH};
use rustfft::num_complex::Complex64;
use std::array::from_fn;
use std::ops::{Add, Mul, Sub};

#[derive(Debug, Clone, Copy, Default)]
pub struct ComplexTile {
    pub re: Tile,
    pub im: Tile,
}

impl ComplexTile {
    pub fn splat(value: Complex64) -> Self {
        Self { re: splat(value.re), im: splat(value.im) }
    }

    /// The last value fills up the last tile.
    pub fn pack(values: &[Complex64]) -> Vec<Self> {
        let tile = |own: &[Complex64]| {
            let at = |lane: usize| own[lane.min(own.len() - 1)];
            Self { re: from_fn(|lane| at(lane).re), im: from_fn(|lane| at(lane).im) }
        };
        values.chunks(WIDTH).map(tile).collect()
    }

    /// The element at `index` of packed values.
    #[inline(always)]
    pub fn get(tiles: &[Self], index: usize) -> Complex64 {
        let tile = &tiles[index / WIDTH];
        Complex64::new(tile.re[index % WIDTH], tile.im[index % WIDTH])
    }

    #[inline(always)]
    pub fn conj(self) -> Self {
        Self { re: self.re, im: from_fn(|lane| -self.im[lane]) }
    }

    /// The real part of `self.conj() * other`.
    #[inline(always)]
    pub fn inner(self, other: Self) -> Tile {
        from_fn(|k| self.re[k] * other.re[k] + self.im[k] * other.im[k])
    }
}

impl Add for ComplexTile {
    type Output = Self;

    #[inline(always)]
    fn add(self, other: Self) -> Self {
        Self {
            re: from_fn(|k| self.re[k] + other.re[k]),
            im: from_fn(|k| self.im[k] + other.im[k]),
        }
    }
}

impl Sub for ComplexTile {
    type Output = Self;

    #[inline(always)]
    fn sub(self, other: Self) -> Self {
        Self {
            re: from_fn(|k| self.re[k] - other.re[k]),
            im: from_fn(|k| self.im[k] - other.im[k]),
        }
    }
}

impl Mul for ComplexTile {
    type Output = Self;

    #[inline(always)]
    fn mul(self, other: Self) -> Self {
        Self {
            re: from_fn(|k| self.re[k] * other.re[k] - self.im[k] * other.im[k]),
            im: from_fn(|k| self.re[k] * other.im[k] + self.im[k] * other.re[k]),
        }
    }
}

impl Mul<Tile> for ComplexTile {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: Tile) -> Self {
        Self { re: from_fn(|k| self.re[k] * factor[k]), im: from_fn(|k| self.im[k] * factor[k]) }
    }
}
