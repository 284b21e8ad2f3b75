//! Linear filters of the levels, and sample moments of the filtered series.

use crate::numerics::simd::{add_scaled, dot, splat, total, with_lanes, Lanes, WIDTH};
use crate::panel::Panel;
use crate::{Error, Result};

/// Coefficients at offsets from the current row. They sum to zero.
#[derive(Debug, Clone, PartialEq)]
pub struct Filter {
    pub taps: Vec<(usize, f64)>,
}

impl Filter {
    pub fn dilated(coefficients: &[f64], dilation: usize) -> Self {
        Self { taps: coefficients.iter().enumerate().map(|(k, &c)| (k * dilation, c)).collect() }
    }

    pub fn increment(lag: usize) -> Self {
        Self::dilated(&[-1.0, 1.0], lag)
    }

    pub fn second_difference() -> Self {
        Self::dilated(&[1.0, -2.0, 1.0], 1)
    }

    pub fn shifted(&self, shift: usize) -> Self {
        Self { taps: self.taps.iter().map(|&(offset, c)| (offset + shift, c)).collect() }
    }

    /// The last offset.
    pub fn span(&self) -> usize {
        self.taps.last().map_or(0, |tap| tap.0)
    }

    /// The number of leading moments that vanish: 1 for increments, 2 for second differences.
    pub fn order(&self) -> usize {
        let vanishes = |power: &usize| {
            let terms = self.taps.iter().map(|&(at, c)| c * (at as f64).powi(*power as i32));
            terms.clone().sum::<f64>().abs() <= 1e-9 * terms.map(f64::abs).sum::<f64>()
        };
        (0..self.taps.len()).take_while(vanishes).count()
    }

    /// Offsets and coefficients with which w(t) enters the covariance of this filter's output
    /// with that of `other`.
    pub fn stencil<'a>(&'a self, other: &'a Self) -> impl Iterator<Item = (isize, f64)> + 'a {
        self.taps.iter().flat_map(move |&(mine, a)| {
            other
                .taps
                .iter()
                .map(move |&(theirs, b)| (theirs as isize - mine as isize, -a * b / 2.0))
        })
    }

    /// The variance of the output for a unit fBm with `exponent` = 2H, and its derivative in 2H.
    pub fn gain(&self, exponent: f64) -> (f64, f64) {
        self.stencil(self).filter(|tap| tap.0 != 0).fold((0.0, 0.0), |sum, (offset, c)| {
            let distance = offset.abs() as f64;
            let term = c * distance.powf(exponent);
            (sum.0 + term, sum.1 + term * distance.ln())
        })
    }

    /// The filtered series, with NaN where a missing cell was involved.
    pub fn with_gaps(&self, levels: &[f64]) -> Vec<f64> {
        let from = |offset: usize| levels.get(offset..).unwrap_or(&[]);
        let [(first, a), (second, b), ref rest @ ..] = self.taps[..] else { return vec![] };
        let pairs = from(first).iter().zip(from(second)).take(from(self.span()).len());
        let mut values: Vec<f64> = pairs.map(|(x, y)| a * x + b * y).collect();
        rest.iter().for_each(|&(offset, c)| add_scaled(&mut values, c, from(offset)));
        values
    }

    pub fn apply(&self, levels: &[f64]) -> Filtered {
        let mut values = self.with_gaps(levels);
        let mut squares = dot(&values, &values);
        let observed = squares.is_nan().then(|| {
            let observed = values.iter().map(|value| f64::from(!value.is_nan())).collect();
            values.iter_mut().filter(|value| value.is_nan()).for_each(|value| *value = 0.0);
            squares = dot(&values, &values);
            observed
        });
        Filtered { values, observed, squares }
    }

    /// The filtered series of a panel.
    ///
    /// # Errors
    /// Where a series has fewer than two filtered values, or they are all zero.
    pub fn apply_all(&self, panel: &Panel) -> Result<Vec<Filtered>> {
        let check = |(series, levels): (usize, &[f64])| {
            let filtered = self.apply(levels);
            if filtered.count_with(&filtered, 0) < 2.0 {
                return Err(Error::data(series, "has too few consecutive observations"));
            }
            match filtered.squares {
                0.0 => Err(Error::data(series, "is constant or repeats a fixed pattern")),
                size if size.is_normal() => Ok(filtered),
                _ => Err(Error::data(series, "is too large or too small to be squared")),
            }
        };
        panel.columns().enumerate().map(check).collect()
    }
}

/// The sum of the squared changes over `lag` rows; NaN if a cell is missing.
pub fn squared_changes(levels: &[f64], lag: usize) -> f64 {
    let later = levels.get(lag..).unwrap_or(&[]);
    let (later, later_rest) = pulp::as_arrays::<WIDTH, f64>(later);
    let (earlier, earlier_rest) =
        pulp::as_arrays::<WIDTH, f64>(&levels[..levels.len().saturating_sub(lag)]);
    let mut sums = splat(0.0);
    with_lanes!(lanes => for (a, b) in later.iter().zip(earlier) {
        let change = std::array::from_fn(|lane| a[lane] - b[lane]);
        sums = lanes.mul_add(change, change, sums);
    });
    total(sums) + later_rest.iter().zip(earlier_rest).map(|(a, b)| (a - b) * (a - b)).sum::<f64>()
}

/// A filtered series, with zeros where a missing cell was involved.
#[derive(Debug, Clone)]
pub struct Filtered {
    pub values: Vec<f64>,
    /// Ones and zeros; `None` if nothing is missing.
    pub observed: Option<Vec<f64>>,
    /// The sum of the squared values, as they were filtered.
    squares: f64,
}

impl Filtered {
    pub fn mean_square(&self) -> f64 {
        self.squares / self.count_with(self, 0)
    }

    /// The sum of squares, scaled up to what a complete sample would give.
    pub fn sum_of_squares(&self) -> f64 {
        self.mean_square() * self.values.len() as f64
    }

    /// How many products of this series with `later`, `shift` rows on, are available.
    pub fn count_with(&self, later: &Self, shift: usize) -> f64 {
        let len = self.values.len().saturating_sub(shift);
        match (&self.observed, &later.observed) {
            _ if len == 0 => 0.0,
            (None, None) => len as f64,
            (Some(mine), None) => mine[..len].iter().sum(),
            (None, Some(theirs)) => theirs[shift..].iter().sum(),
            (Some(mine), Some(theirs)) => dot(mine, &theirs[shift..]),
        }
    }

    /// The mean of those products; NaN if there is none.
    pub fn mean_with(&self, later: &Self, shift: usize) -> f64 {
        dot(&self.values, later.values.get(shift..).unwrap_or(&[])) / self.count_with(later, shift)
    }

    /// Their sum, scaled up to what a complete sample would give.
    pub fn sum_with(&self, later: &Self, shift: usize) -> f64 {
        self.mean_with(later, shift) * self.values.len().saturating_sub(shift) as f64
    }

    /// The uncentred correlation over the rows that both series have.
    pub fn correlation(&self, other: &Self) -> f64 {
        let size = |own: &Self, other: &Self| match &other.observed {
            None => dot(&own.values, &own.values),
            Some(observed) => own.values.iter().zip(observed).map(|(v, o)| v * v * o).sum(),
        };
        dot(&self.values, &other.values) / (size(self, other).sqrt() * size(other, self).sqrt())
    }
}
