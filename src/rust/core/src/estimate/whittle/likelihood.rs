//! The Whittle objective, the sum over frequencies of `log det F + z* F^-1 z`, and its derivatives.

use super::layout::Layout;
use super::spectrum::Spectrum;
use super::{Rate, Whittle};
use crate::estimate::filter::Filtered;
use crate::numerics::complex_tile::ComplexTile;
use crate::numerics::scoring::{self, Objective, DIFFERENCE_STEP};
use crate::numerics::simd::{add, multiply, splat, total, with_lanes, LogSum, Tile, WIDTH};
use crate::panel::pairs;
use crate::runtime::Watch;
use crate::Result;
use nalgebra::{DMatrix, DVector};
use rustfft::num_complex::Complex64;

/// The spectrum hardly depends on a slow rate's log, so a short difference would be mostly rounding
/// error. This longer one has the same middle.
const RATE_STEP: f64 = 5e-4;

/// The weight of `-log det(coherence)`: a tenth of one frequency's.
const BARRIER: f64 = 0.1;

pub struct Likelihood<'a> {
    pub whittle: &'a Whittle,
    pub layout: &'a Layout<'a>,
    pub transforms: Vec<Spectrum>,
    /// Indexed by earlier series, then later series; empty where the spectrum is tabulated.
    overlaps: Vec<Vec<f64>>,
}

pub struct Work {
    /// The upper triangle of the expected periodogram, row-major.
    pub expected: Vec<Spectrum>,
    /// Its inverse for each tile of frequencies in turn.
    pub inverses: Vec<ComplexTile>,
    inverse_coherence: Vec<ComplexTile>,
}

pub type Point = scoring::Point<Work>;

/// A parameter changes one row and column of F: by `e v* + v e*`, with e the unit vector of
/// `series`. The non-zero entries of v are given by frequency.
pub struct Derivative {
    pub series: usize,
    pub entries: Vec<(usize, Spectrum)>,
}

/// Inverts Hermitian matrices in place, by sweeping their upper triangles. Returns their
/// determinants, or `None` unless all are positive definite.
#[inline(always)]
fn invert(matrix: &mut [ComplexTile], dim: usize) -> Option<Tile> {
    let (mut determinant, mut is_positive) = (splat(1.0), true);
    let place = |i: usize, j: usize| i.min(j) * dim + i.max(j);
    let entry = |matrix: &[ComplexTile], i: usize, j: usize| match i <= j {
        true => matrix[place(i, j)],
        false => matrix[place(i, j)].conj(),
    };
    for k in 0..dim {
        let pivot = matrix[place(k, k)].re;
        is_positive &= pivot.iter().fold(true, |all, &value| all & (value > 0.0));
        determinant = multiply(determinant, pivot);
        let inverse: Tile = std::array::from_fn(|lane| 1.0 / pivot[lane]);
        for i in (0..dim).filter(|&i| i != k) {
            let factor = entry(matrix, i, k) * inverse;
            for j in (i..dim).filter(|&j| j != k) {
                matrix[i * dim + j] = matrix[i * dim + j] - factor * entry(matrix, k, j);
            }
        }
        (0..dim).for_each(|i| matrix[place(i, k)] = matrix[place(i, k)] * inverse);
        matrix[place(k, k)] = ComplexTile { re: multiply(inverse, splat(-1.0)), im: splat(0.0) };
    }
    for i in 0..dim {
        for j in i..dim {
            matrix[i * dim + j] = matrix[i * dim + j] * splat(-1.0);
            matrix[j * dim + i] = matrix[i * dim + j].conj();
        }
    }
    Some(determinant).filter(|all| is_positive && all.iter().all(|value| value.is_normal()))
}

/// Row `row` of `F^-1 z` for one tile of frequencies.
#[inline(always)]
pub fn solved(
    inverse: &[ComplexTile],
    transforms: &[Spectrum],
    row: usize,
    tile: usize,
) -> ComplexTile {
    let mut sum = ComplexTile::default();
    for (entry, transform) in inverse[row * transforms.len()..].iter().zip(transforms) {
        sum = sum + *entry * transform[tile];
    }
    sum
}

impl<'a> Likelihood<'a> {
    pub fn new(whittle: &'a Whittle, layout: &'a Layout<'a>, increments: &[Filtered]) -> Self {
        let overlaps = increments.iter().filter(|_| !whittle.is_tabulated_for(increments));
        let overlaps =
            overlaps.flat_map(|a| increments.iter().map(|b| whittle.taper.overlap(a, b)));
        let transforms = whittle.transforms(increments, layout);
        Self { whittle, layout, transforms, overlaps: overlaps.collect() }
    }

    fn entry_at(&self, theta: &[f64], i: usize, j: usize, coherence: Complex64) -> Spectrum {
        let (layout, dim) = (self.layout, self.layout.dim());
        let (shape, scale) =
            (layout.shape(theta, i, j, coherence), layout.scale(theta, i) * layout.scale(theta, j));
        if self.overlaps.is_empty() {
            return self.whittle.interpolated(shape, scale);
        }
        self.whittle.expected(
            (shape, scale),
            layout.rate(theta, i).zip(layout.rate(theta, j)),
            if i == j { layout.noise(theta, i) } else { 0.0 },
            [&self.overlaps[i * dim + j], &self.overlaps[j * dim + i]],
        )
    }

    fn entry(&self, theta: &[f64], i: usize, j: usize) -> Spectrum {
        self.entry_at(theta, i, j, self.layout.coherence(theta, i, j))
    }

    pub fn derivatives(&self, point: &Point, watch: &Watch) -> Result<Vec<Derivative>> {
        let (dim, per_series) = (self.layout.dim(), self.layout.per_series());
        let mut all = Vec::with_capacity(point.theta.len());
        for index in 0..dim * per_series {
            watch.check()?;
            let (series, slot) = (index / per_series, index % per_series);
            let is_rate = slot + 1 == per_series && self.layout.settings.rate == Rate::Estimated;
            let shifted = |step: f64| {
                let mut theta = point.theta.clone();
                theta[index] += step;
                theta
            };
            let step = if is_rate { RATE_STEP } else { DIFFERENCE_STEP };
            let before = is_rate.then(|| shifted((DIFFERENCE_STEP - step) / 2.0));
            let theta = shifted((DIFFERENCE_STEP + step) / 2.0);
            let is_noise = slot == 2 && self.layout.settings.noise;
            let here = |row: usize| {
                let mut values =
                    point.work.expected[row.min(series) * dim + row.max(series)].clone();
                values.iter_mut().filter(|_| row > series).for_each(|value| *value = value.conj());
                values
            };
            let of_row = |row: usize| {
                let mut values =
                    before.as_ref().map_or_else(|| here(row), |own| self.entry(own, row, series));
                if slot != 1 || (row == series && self.layout.settings.noise) {
                    let factor = splat(if row == series { 0.5 } else { 1.0 } / step);
                    let moved = values.iter_mut().zip(self.entry(&theta, row, series));
                    moved.for_each(|(value, moved)| *value = (moved - *value) * factor);
                }
                (row, values)
            };
            let entries = (0..dim).filter(|&row| !is_noise || row == series).map(of_row).collect();
            all.push(Derivative { series, entries });
        }
        for (i, j) in pairs(dim) {
            watch.check()?;
            for unit in [Complex64::ONE, Complex64::I] {
                let entries = vec![(i, self.entry_at(&point.theta, i, j, unit))];
                all.push(Derivative { series: j, entries });
            }
        }
        Ok(all)
    }

    /// The gradient, without the barrier, for data with the given Fourier transforms.
    pub fn score(
        &self,
        point: &Point,
        derivatives: &[Derivative],
        transforms: &[Spectrum],
    ) -> DVector<f64> {
        let dim = self.layout.dim();
        let mut sums = vec![splat(0.0); derivatives.len()];
        let (mut weighted, mut misfit) =
            (vec![ComplexTile::default(); dim], vec![ComplexTile::default(); dim * dim]);
        let inverses = point.work.inverses.chunks_exact(dim * dim);
        with_lanes!(_lanes => for (tile, (inverse, weights)) in inverses.clone().zip(&self.whittle.grid.weights).enumerate() {
            for row in 0..dim {
                weighted[row] = solved(inverse, transforms, row, tile);
            }
            for row in 0..dim {
                for column in 0..dim {
                    misfit[row * dim + column] = (inverse[row * dim + column] - weighted[row] * weighted[column].conj()) * *weights;
                }
            }
            for (sum, Derivative { series, entries }) in sums.iter_mut().zip(derivatives) {
                for (row, values) in entries {
                    *sum = add(*sum, values[tile].inner(misfit[row * dim + series]));
                }
            }
        });
        DVector::from_iterator(sums.len(), sums.into_iter().map(|sum| 2.0 * total(sum)))
    }

    /// The expected Hessian.
    pub fn information(
        &self,
        point: &Point,
        derivatives: &[Derivative],
        watch: &Watch,
    ) -> Result<DMatrix<f64>> {
        let size = self.layout.dim().pow(2);
        let mut information = DMatrix::zeros(derivatives.len(), derivatives.len());
        for (middles, weights) in &self.whittle.grid.bands {
            watch.check()?;
            let gather = |tiles: &[ComplexTile], stride: usize| ComplexTile {
                re: middles.map(|k| tiles[k / WIDTH * stride].re[k % WIDTH]),
                im: middles.map(|k| tiles[k / WIDTH * stride].im[k % WIDTH]),
            };
            let inverse: Vec<_> =
                (0..size).map(|k| gather(&point.work.inverses[k..], size)).collect();
            let values =
                derivatives.iter().flat_map(|own| &own.entries).map(|entry| gather(&entry.1, 1));
            add_curvature(
                &mut information,
                &inverse,
                derivatives,
                &values.collect::<Vec<_>>(),
                *weights,
            );
        }
        information.fill_lower_triangle_with_upper_triangle();
        Ok(information)
    }
}

impl Objective for Likelihood<'_> {
    type Work = Work;

    fn evaluate(&self, theta: Vec<f64>) -> Option<Point> {
        let (dim, weights) = (self.layout.dim(), &self.whittle.grid.weights);
        let cells = || (0..dim * dim).map(|k| (k / dim, k % dim));
        let mut inverse_coherence: Vec<_> =
            cells().map(|(i, j)| ComplexTile::splat(self.layout.coherence(&theta, i, j))).collect();
        let barrier = -BARRIER * invert(&mut inverse_coherence, dim)?[0].ln();
        let expected: Vec<Spectrum> =
            cells().map(|(i, j)| if i <= j { self.entry(&theta, i, j) } else { vec![] }).collect();
        let mut inverses = Vec::with_capacity(weights.len() * dim * dim);
        let (mut logs, mut misfit) = (LogSum::default(), splat(0.0));
        with_lanes!(_lanes => {
            for (tile, weights) in weights.iter().enumerate() {
                inverses.extend(expected.iter().map(|own| own.get(tile).copied().unwrap_or_default()));
                let matrix = &mut inverses[tile * dim * dim..];
                logs.push(invert(matrix, dim)?, *weights);
                for (row, own) in self.transforms.iter().enumerate() {
                    let term = own[tile].inner(solved(matrix, &self.transforms, row, tile));
                    misfit = add(misfit, multiply(term, *weights));
                }
            }
            Some(())
        })?;
        let objective = barrier + logs.total() + total(misfit);
        Some(Point { theta, objective, work: Work { expected, inverses, inverse_coherence } })
    }

    /// Of the objective with its barrier.
    fn gradient_and_information(
        &self,
        point: &Point,
        watch: &Watch,
    ) -> Result<(DVector<f64>, DMatrix<f64>)> {
        let dim = self.layout.dim();
        let mut derivatives = self.derivatives(point, watch)?;
        let mut gradient = self.score(point, &derivatives, &self.transforms);
        let mut information = self.information(point, &derivatives, watch)?;

        // The barrier is one more frequency, at which only the coherences move F.
        let (inverse, first_pair) = (&point.work.inverse_coherence, dim * self.layout.per_series());
        derivatives[..first_pair].iter_mut().for_each(|own| own.entries.clear());
        let units =
            [Complex64::ONE, Complex64::I].map(ComplexTile::splat).repeat(dim * (dim - 1) / 2);
        for (p, unit) in (first_pair..).zip(&units) {
            let Derivative { series, entries } = &derivatives[p];
            gradient[p] -= 2.0 * BARRIER * unit.inner(inverse[entries[0].0 * dim + series])[0];
        }
        add_curvature(
            &mut information,
            inverse,
            &derivatives,
            &units,
            splat(BARRIER / WIDTH as f64),
        );
        information.fill_lower_triangle_with_upper_triangle();
        Ok((gradient, information))
    }
}

/// Adds the weighted `tr(W dF W dF')` for every two parameters to the upper triangle. `values`
/// holds all entries of the derivatives in turn, at the frequencies of `inverse`.
fn add_curvature(
    information: &mut DMatrix<f64>,
    inverse: &[ComplexTile],
    derivatives: &[Derivative],
    values: &[ComplexTile],
    weights: Tile,
) {
    let dim = (inverse.len() as f64).sqrt() as usize;
    let mut solved = vec![ComplexTile::default(); derivatives.len() * dim];
    with_lanes!(_lanes => {
        let mut first = 0;
        for (q, later) in derivatives.iter().enumerate().filter(|(_, own)| !own.entries.is_empty()) {
            let entries = || later.entries.iter().map(|entry| entry.0).zip(&values[first..]);
            for (row, value) in entries() {
                for i in 0..dim {
                    solved[q * dim + i] = solved[q * dim + i] + inverse[i * dim + row] * *value;
                }
            }
            // The later parameter is the sparser one, so its entries drive the inner sum.
            for (p, earlier) in derivatives[..=q].iter().enumerate().filter(|(_, own)| !own.entries.is_empty()) {
                let mut quadratic = ComplexTile::default();
                for (row, value) in entries() {
                    quadratic = quadratic + value.conj() * solved[p * dim + row];
                }
                let crossed = solved[p * dim + later.series] * solved[q * dim + earlier.series];
                let trace = crossed + quadratic * inverse[earlier.series * dim + later.series];
                information[(p, q)] += 2.0 * total(multiply(trace.re, weights));
            }
            first += later.entries.len();
        }
    });
}
