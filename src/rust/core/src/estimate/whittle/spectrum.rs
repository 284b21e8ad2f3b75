//! The periodogram of the increments and its exact expectation, gaps included.

use super::layout::Layout;
use super::{Rate, Whittle};
use crate::estimate::filter::Filtered;
use crate::model::pair::{PairCovariance, Shape};
use crate::numerics::complex_tile::ComplexTile;
use crate::numerics::interpolant::{combine, Piece, Shares};
use crate::numerics::simd::with_lanes;
use rustfft::num_complex::Complex64;
use std::cell::RefCell;

/// Values at the Fourier frequencies 1, ..., n / 2.
pub type Spectrum = Vec<ComplexTile>;

impl Whittle {
    fn positive_frequencies(&self, mut values: Vec<Complex64>) -> Spectrum {
        thread_local! {
            // An awkward length needs several times its size, which is not worth clearing each time.
            static SCRATCH: RefCell<Vec<Complex64>> = const { RefCell::new(vec![]) };
        }
        SCRATCH.with_borrow_mut(|scratch| {
            scratch.resize(self.transform.get_inplace_scratch_len(), Complex64::ZERO);
            self.transform.process_with_scratch(&mut values, scratch);
        });
        ComplexTile::pack(&values[1..=values.len() / 2])
    }

    pub(super) fn transforms(&self, increments: &[Filtered], layout: &Layout) -> Vec<Spectrum> {
        increments.iter().zip(&layout.units).map(|(x, &unit)| self.fourier(x, unit)).collect()
    }

    fn fourier(&self, increments: &Filtered, unit: f64) -> Spectrum {
        let scale = (increments.values.len() as f64).sqrt().recip() / unit;
        let tapered = increments.values.iter().zip(&self.taper.weights);
        let values = tapered.map(|(x, weight)| x * weight * scale);
        match &self.half {
            Some(half) => half.with(values, ComplexTile::pack),
            None => self.positive_frequencies(values.map(Complex64::from).collect()),
        }
    }

    /// The real series with these coefficients at the positive frequencies, and mean zero.
    pub(super) fn in_time(&self, spectrum: &Spectrum) -> Vec<f64> {
        let steps = self.transform.len();
        let mut values = vec![Complex64::ZERO; steps];
        for k in 1..=steps / 2 {
            values[steps - k] = ComplexTile::get(spectrum, k - 1);
            values[k] = values[steps - k].conj();
        }
        self.transform.process(&mut values);
        values.iter().map(|value| value.re / (steps as f64).sqrt()).collect()
    }

    pub(super) fn is_tabulated_for(&self, increments: &[Filtered]) -> bool {
        !self.tables.is_empty() && increments.iter().all(|series| series.observed.is_none())
    }

    /// Part 0 is the real expectation per unit of rho, part 1 the imaginary one per unit of skew.
    pub(super) fn tabulated_part(&self, part: usize, hurst: f64) -> Option<(&Piece, Shares)> {
        let exact = |hurst: f64| {
            let shape = Shape { exponent: 2.0 * hurst, rho: (1 - part) as f64, skew: part as f64 };
            let rates = match &self.settings.rate {
                Rate::Fixed(rates) => Some((rates[0], rates[0])),
                _ => None,
            };
            let spectrum =
                self.expected((shape, 1.0), rates, 0.0, [&self.taper.complete_overlap; 2]);
            Ok(spectrum.iter().flat_map(|tile| [tile.re, tile.im][part]).collect())
        };
        self.tables[part].locate(hurst, exact).ok()
    }

    /// [`Self::expected`] of a complete sample, from the tables.
    pub(super) fn interpolated(&self, shape: Shape, scale: f64) -> Spectrum {
        let mut spectrum = vec![ComplexTile::default(); self.grid.weights.len()];
        for (part, size) in
            [shape.rho, shape.skew].into_iter().enumerate().filter(|part| part.1 != 0.0)
        {
            let Some((piece, shares)) = self.tabulated_part(part, shape.exponent / 2.0) else {
                continue;
            };
            let shares = shares.map(|share| share * size * scale);
            with_lanes!(lanes => for (tile, nodes) in spectrum.iter_mut().zip(&piece.values) {
                *if part == 0 { &mut tile.re } else { &mut tile.im } = combine(lanes, nodes, &shares);
            });
        }
        spectrum
    }

    /// The covariance of an increment with one of the other series `0..n` rows later.
    fn increment_covariances(&self, shape: Shape, rates: Option<(f64, f64)>) -> Vec<f64> {
        let covariance = PairCovariance::new(shape, rates);
        let steps = self.transform.len();
        let Some((past, future)) = rates else {
            return self.basis.tabulate(|lag| covariance.at(lag), steps);
        };
        let levels = self.basis.tabulate(|lag| covariance.at(lag), steps + 1);
        let behind = match shape.skew == 0.0 && past == future {
            true => levels[1],
            false => PairCovariance::new(shape.reversed(), Some((future, past))).at(1),
        };
        let later = levels.windows(3).map(|x| 2.0 * x[1] - x[0] - x[2]);
        std::iter::once(2.0 * levels[0] - levels[1] - behind).chain(later).collect()
    }

    /// The expectation of the first series' transform times the conjugate of the second's.
    /// `overlap` holds, by lag, the mean product of the two series' weights: with the second
    /// series later, and with the first later. `noise` is that of a series paired with itself.
    pub(super) fn expected(
        &self,
        (shape, scale): (Shape, f64),
        rates: Option<(f64, f64)>,
        noise: f64,
        overlap: [&[f64]; 2],
    ) -> Spectrum {
        let second_later = self.increment_covariances(shape, rates);
        let symmetric = shape.skew == 0.0 && rates.map_or(true, |(past, future)| past == future);
        let mirrored = (!symmetric).then(|| {
            self.increment_covariances(shape.reversed(), rates.map(|(past, future)| (future, past)))
        });
        let first_later = mirrored.as_ref().unwrap_or(&second_later);
        let steps = first_later.len();
        let mut folded: Vec<Complex64> = first_later
            .iter()
            .zip(overlap[1])
            .map(|(c, share)| (scale * c * share).into())
            .collect();
        for lag in 1..steps {
            folded[steps - lag].re += scale * second_later[lag] * overlap[0][lag];
        }
        folded[0].re += 2.0 * noise * overlap[0][0];
        folded[1].re -= noise * overlap[1][1];
        folded[steps - 1].re -= noise * overlap[0][1];
        self.positive_frequencies(folded)
    }
}
