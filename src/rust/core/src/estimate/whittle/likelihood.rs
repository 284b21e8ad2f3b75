//! The Whittle objective, the sum over frequencies of `log det F + z* F^-1 z`, and its derivatives.

use super::layout::Layout;
use super::spectrum::Spectrum;
use super::Whittle;
use crate::estimate::filter::{Filter, Filtered};
use crate::estimate::long_run::Cosines;
use crate::numerics::simd::add_scaled;
use crate::panel::{observed_mean, pairs, Panel};
use crate::runtime::Watch;
use crate::Result;
use nalgebra::{DMatrix, DVector};
use rustfft::num_complex::Complex64;

/// The weight of `-log det(coherence)`: a tenth of one frequency's.
const BARRIER: f64 = 0.1;
/// Smaller steps let rounding errors in a reverting covariance into the gradient.
const DIFFERENCE_STEP: f64 = 1e-5;

pub struct Likelihood<'a> {
    whittle: &'a Whittle,
    pub layout: Layout<'a>,
    transforms: Vec<Spectrum>,
    /// Indexed by earlier series, then later series.
    overlaps: Vec<Vec<f64>>,
    increments: Vec<Filtered>,
}

/// A parameter vector with what was computed for its objective.
pub struct Point {
    pub theta: Vec<f64>,
    pub objective: f64,
    /// The expected periodogram, row-major.
    expected: Vec<Spectrum>,
    /// Its inverse at each frequency in turn, and after them the inverse coherence matrix.
    inverses: Vec<Complex64>,
}

/// A parameter changes one row and column of F: by `e v* + v e*`, with e the unit vector of
/// `series`. The non-zero entries of v are given by frequency.
pub struct Derivative {
    series: usize,
    entries: Vec<(usize, Spectrum)>,
}

/// Inverts a Hermitian matrix in place. Returns its determinant, or `None` unless it is positive.
fn invert(matrix: &mut [Complex64], dim: usize) -> Option<f64> {
    let mut determinant = 1.0;
    for k in 0..dim {
        let pivot = Some(matrix[k * dim + k].re).filter(|pivot| *pivot > 0.0)?;
        determinant *= pivot;
        matrix[k * dim + k] = Complex64::ONE;
        matrix[k * dim..][..dim].iter_mut().for_each(|entry| *entry *= pivot.recip());
        for i in (0..dim).filter(|&i| i != k) {
            let factor = std::mem::take(&mut matrix[i * dim + k]);
            for j in 0..dim {
                let above = matrix[k * dim + j];
                matrix[i * dim + j] -= factor * above;
            }
        }
    }
    Some(determinant).filter(|value| value.is_normal())
}

impl<'a> Likelihood<'a> {
    pub fn new(whittle: &'a Whittle, panel: &Panel) -> Result<Self> {
        let increments = Filter::increment(1).apply_all(panel)?;
        let units: Vec<f64> = increments.iter().map(|x| x.mean_with(x, 0).sqrt()).collect();
        let means = panel.columns().map(|column| observed_mean(column.iter().copied())).collect();
        Ok(Self {
            whittle,
            transforms: increments
                .iter()
                .zip(&units)
                .map(|(x, &u)| whittle.fourier(x, u))
                .collect(),
            overlaps: increments
                .iter()
                .flat_map(|a| increments.iter().map(|b| whittle.taper.overlap(a, b)))
                .collect(),
            layout: Layout { settings: &whittle.settings, units, means },
            increments,
        })
    }

    fn frequencies(&self) -> usize {
        self.transforms[0].len()
    }

    /// The Nyquist frequency has a real transform, so it counts half.
    fn weight(&self, frequency: usize) -> f64 {
        if 2 * (frequency + 1) == self.whittle.transform.len() {
            0.5
        } else {
            1.0
        }
    }

    fn entry_at(&self, theta: &[f64], i: usize, j: usize, coherence: Complex64) -> Spectrum {
        let (layout, dim) = (&self.layout, self.layout.dim());
        self.whittle.expected(
            (layout.shape(theta, i, j, coherence), layout.scale(theta, i) * layout.scale(theta, j)),
            layout.rate(theta, i).zip(layout.rate(theta, j)),
            if i == j { layout.noise(theta, i) } else { 0.0 },
            [&self.overlaps[i * dim + j], &self.overlaps[j * dim + i]],
        )
    }

    fn entry(&self, theta: &[f64], i: usize, j: usize) -> Spectrum {
        self.entry_at(theta, i, j, self.layout.coherence(theta, i, j))
    }

    /// `None` outside the admissible set.
    pub fn evaluate(&self, theta: Vec<f64>) -> Option<Point> {
        let dim = self.layout.dim();
        let mut coherence: Vec<Complex64> =
            (0..dim * dim).map(|k| self.layout.coherence(&theta, k / dim, k % dim)).collect();
        let mut objective = -BARRIER * invert(&mut coherence, dim)?.ln();
        let mut expected: Vec<Spectrum> = Vec::with_capacity(dim * dim);
        for (i, j) in (0..dim * dim).map(|k| (k / dim, k % dim)) {
            expected.push(match j < i {
                true => expected[j * dim + i].iter().map(Complex64::conj).collect(),
                false => self.entry(&theta, i, j),
            });
        }
        let mut inverses = vec![Complex64::ZERO; self.frequencies() * dim * dim];
        for (frequency, matrix) in inverses.chunks_exact_mut(dim * dim).enumerate() {
            matrix.iter_mut().zip(&expected).for_each(|(entry, all)| *entry = all[frequency]);
            let mut term = invert(matrix, dim)?.ln();
            for (row, own) in matrix.chunks_exact(dim).zip(&self.transforms) {
                term += (own[frequency].conj() * row_times(row, &self.transforms, frequency)).re;
            }
            objective += self.weight(frequency) * term;
        }
        inverses.extend(coherence);
        Some(Point { theta, objective, expected, inverses })
    }

    pub fn derivatives(&self, point: &Point, watch: &Watch) -> Result<Vec<Derivative>> {
        let (dim, per_series) = (self.layout.dim(), self.layout.per_series());
        let mut all = Vec::with_capacity(point.theta.len());
        for index in 0..dim * per_series {
            watch.check()?;
            let (series, slot) = (index / per_series, index % per_series);
            let mut theta = point.theta.clone();
            theta[index] += DIFFERENCE_STEP;
            let is_noise = slot == 2 && self.layout.settings.noise;
            let of_row = |row: usize| {
                let base = &point.expected[row * dim + series];
                if slot == 1 && (row != series || !self.layout.settings.noise) {
                    return (row, base.clone());
                }
                let factor = if row == series { 0.5 } else { 1.0 } / DIFFERENCE_STEP;
                let moved = self.entry(&theta, row, series);
                (row, moved.iter().zip(base).map(|(a, b)| (a - b) * factor).collect())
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
        let mut score = DVector::zeros(derivatives.len());
        let mut solved = vec![Complex64::ZERO; dim];
        let inverses = point.inverses.chunks_exact(dim * dim).take(self.frequencies());
        for (frequency, inverse) in inverses.enumerate() {
            for (value, row) in solved.iter_mut().zip(inverse.chunks_exact(dim)) {
                *value = row_times(row, transforms, frequency);
            }
            let weight = 2.0 * self.weight(frequency);
            for (sum, Derivative { series, entries }) in score.iter_mut().zip(derivatives) {
                for (row, values) in entries {
                    let misfit =
                        inverse[row * dim + series] - solved[*row] * solved[*series].conj();
                    *sum += weight * (values[frequency].conj() * misfit).re;
                }
            }
        }
        score
    }

    /// The cosine sums, a row for each parameter, of every row's contribution to the score.
    ///
    /// By Parseval's theorem the score is a sum over time of products of two filtered series.
    /// Both are scaled to a flat spectrum, so that their product has a short memory.
    pub fn score_sums(
        &self,
        point: &Point,
        derivatives: &[Derivative],
        degrees: usize,
        watch: &Watch,
    ) -> Result<DMatrix<f64>> {
        let (dim, steps) = (self.layout.dim(), self.whittle.transform.len());
        let (cosines, mut sums) = (Cosines::new(steps, degrees), vec![]);
        let solve = |row: usize, k: usize| {
            row_times(&point.inverses[(k * dim + row) * dim..][..dim], &self.transforms, k)
        };
        let solved: Vec<Spectrum> =
            (0..dim).map(|row| (0..self.frequencies()).map(|k| solve(row, k)).collect()).collect();
        for Derivative { series, entries } in derivatives {
            watch.check()?;
            let size = |k: usize| point.expected[series * (dim + 1)][k].re.sqrt();
            let own = self.whittle.in_time(|k| solved[*series][k] * size(k));
            let other = self.whittle.in_time(|k| {
                entries.iter().map(|(row, v)| v[k].conj() * solved[*row][k]).sum::<Complex64>()
                    / size(k)
            });
            let mut products: Vec<f64> = own.iter().zip(other).map(|(a, b)| a * b).collect();
            // Their mean follows the taper and the gaps.
            let seen = |series: usize, t: usize| {
                self.increments[series].observed.as_ref().map_or(1.0, |o| o[t])
            };
            let partner =
                entries.first().filter(|_| entries.len() == 1).map_or(*series, |entry| entry.0);
            let presence = |t: usize| {
                self.whittle.taper.weights[t].powi(2) * seen(*series, t) * seen(partner, t)
            };
            let presence: Vec<f64> = (0..steps).map(presence).collect();
            let mean = products.iter().sum::<f64>() / presence.iter().sum::<f64>();
            add_scaled(&mut products, -mean, &presence);
            sums.extend(cosines.project(&products));
        }
        Ok(DMatrix::from_row_slice(derivatives.len(), degrees, &sums))
    }

    /// The expected Hessian. Its terms vary slowly with the logarithm of the frequency, so one
    /// frequency stands for each narrow band.
    pub fn information(
        &self,
        point: &Point,
        derivatives: &[Derivative],
        watch: &Watch,
    ) -> Result<DMatrix<f64>> {
        let size = self.layout.dim().pow(2);
        let mut information = DMatrix::zeros(derivatives.len(), derivatives.len());
        let mut first = 0;
        while first < self.frequencies() {
            watch.check()?;
            let end = self.frequencies().min(first + 1 + 2 * (first / 12));
            let (middle, weight) = ((first + end) / 2, (first..end).map(|k| self.weight(k)).sum());
            let inverse = &point.inverses[middle * size..][..size];
            add_curvature(&mut information, inverse, derivatives, middle, weight);
            first = end;
        }
        information.fill_lower_triangle_with_upper_triangle();
        Ok(information)
    }

    /// Of the objective with its barrier.
    pub fn gradient_and_information(
        &self,
        point: &Point,
        watch: &Watch,
    ) -> Result<(DVector<f64>, DMatrix<f64>)> {
        let dim = self.layout.dim();
        let derivatives = self.derivatives(point, watch)?;
        let mut gradient = self.score(point, &derivatives, &self.transforms);
        let mut information = self.information(point, &derivatives, watch)?;

        let inverse = &point.inverses[self.frequencies() * dim * dim..];
        let first_pair = dim * self.layout.per_series();
        let mut of_coherence: Vec<Derivative> =
            (0..first_pair).map(|_| Derivative { series: 0, entries: vec![] }).collect();
        for (i, j) in pairs(dim) {
            for unit in [Complex64::ONE, Complex64::I] {
                gradient[of_coherence.len()] -=
                    2.0 * BARRIER * (unit.conj() * inverse[i * dim + j]).re;
                of_coherence.push(Derivative { series: j, entries: vec![(i, vec![unit])] });
            }
        }
        add_curvature(&mut information, inverse, &of_coherence, 0, BARRIER);
        information.fill_lower_triangle_with_upper_triangle();
        Ok((gradient, information))
    }
}

fn row_times(row: &[Complex64], transforms: &[Spectrum], frequency: usize) -> Complex64 {
    row.iter().zip(transforms).map(|(entry, transform)| entry * transform[frequency]).sum()
}

/// Adds `weight * tr(W dF W dF')` for every two parameters to the upper triangle.
fn add_curvature(
    information: &mut DMatrix<f64>,
    inverse: &[Complex64],
    derivatives: &[Derivative],
    frequency: usize,
    weight: f64,
) {
    let dim = inverse.len().isqrt();
    let mut solved = vec![Complex64::ZERO; derivatives.len() * dim];
    for (own, derivative) in solved.chunks_exact_mut(dim).zip(derivatives) {
        for (row, values) in &derivative.entries {
            for (i, sum) in own.iter_mut().enumerate() {
                *sum += inverse[i * dim + row] * values[frequency];
            }
        }
    }
    // The later parameter is the sparser one, so its entries drive the inner sum.
    for (q, later) in derivatives.iter().enumerate() {
        let later_solved = &solved[q * dim..][..dim];
        let earlier_ones = derivatives.iter().zip(solved.chunks_exact(dim)).take(q + 1);
        for (sum, (earlier, earlier_solved)) in
            information.column_mut(q).iter_mut().zip(earlier_ones)
        {
            let product =
                |(row, values): &(usize, Spectrum)| values[frequency].conj() * earlier_solved[*row];
            let quadratic: Complex64 = later.entries.iter().map(product).sum();
            let crossed = earlier_solved[later.series] * later_solved[earlier.series];
            *sum += 2.0
                * weight
                * (crossed + quadratic * inverse[earlier.series * dim + later.series]).re;
        }
    }
}
