//! Symmetric block Toeplitz systems, reduced to a few dozen unknowns for each component.
//!
//! The weights of a fractional forecast are smooth but for the sample's two ends, so they lie, to
//! about 1e-10, in the span of geometric sequences that decay from either end. Projecting on that
//! span (Galerkin's method) leaves a small dense system. Time reversibility splits it into an even
//! and an odd one, and a [`Mixture`]'s matrices are combinations of one table for each pole.

use super::cholesky::Cholesky;
use super::exponentials::Mixture;
use super::simd::{add_scaled, dot, dot_on, subtract_combination, with_lanes};
use crate::runtime::Watch;
use crate::Result;
use nalgebra::DMatrix;

/// Functions are added until no geometric sequence of unit length is further from their span.
const RANK_TOLERANCE: f64 = 1e-9;
/// Powers stop falling here, because subnormal numbers are slow.
const FLOOR: f64 = 1e-30;

/// The even or the odd functions of a sample, and what a [`Mixture`] looks like on them.
pub struct Projection {
    len: usize,
    sign: f64,
    /// The first halves, in turn. A function is its half plus `sign` times that half's mirror image.
    functions: Vec<f64>,
    /// Upper triangles by column: of each pole's matrix, then of the identity.
    matrices: DMatrix<f64>,
    /// For each function, its inner products with the poles' powers.
    powers: Vec<Vec<f64>>,
}

fn powers(pole: f64, len: usize) -> Vec<f64> {
    std::iter::successors(Some(1.0), |power| Some((power * pole).max(FLOOR))).take(len).collect()
}

/// What a half is multiplied with, for its function's inner product with `values`.
fn fold(values: &[f64], sign: f64) -> Vec<f64> {
    let pairs = values.iter().zip(values.iter().rev()).take(values.len().div_ceil(2));
    pairs.map(|(value, mirrored)| value + sign * mirrored).collect()
}

/// An orthonormal basis by Gram-Schmidt, which always takes the candidate that is furthest out.
fn orthonormal(mut candidates: Vec<Vec<f64>>, watch: &Watch) -> Result<Vec<Vec<f64>>> {
    let remove = |own: &mut Vec<f64>, unit: &[f64]| {
        let share = dot(own, unit);
        with_lanes!(_lanes => add_scaled(own, -share, unit));
    };
    let mut basis: Vec<Vec<f64>> = vec![];
    while let Some((next, _)) = (candidates.iter().map(|own| dot(own, own).sqrt()).enumerate())
        .filter(|(_, norm)| *norm > RANK_TOLERANCE)
        .max_by(|a, b| a.1.total_cmp(&b.1))
    {
        watch.check()?;
        let mut unit = candidates.swap_remove(next);
        basis.iter().for_each(|earlier| remove(&mut unit, earlier));
        let norm = dot(&unit, &unit).sqrt();
        unit.iter_mut().for_each(|value| *value /= norm);
        candidates.iter_mut().for_each(|own| remove(own, &unit));
        basis.push(unit);
    }
    Ok(basis)
}

/// The upper triangles for [`Projection::matrices`]. A pole's Toeplitz matrix has zeros on its
/// diagonal and pole^(lag - 1) elsewhere, so a product with it is a recursion.
fn tabulate(
    functions: &[Vec<f64>],
    poles: &[f64],
    len: usize,
    sign: f64,
    watch: &Watch,
) -> Result<DMatrix<f64>> {
    const CHUNK: usize = 32;
    let (rank, half) = (functions.len(), len / 2);
    let at = |t: usize| functions.iter().map(|own| own[t]).collect::<Vec<f64>>();
    // By pole, then function: the discounted sum of earlier values, and its products with later ones.
    let mut sums = vec![0.0; poles.len() * rank];
    let mut products = DMatrix::zeros(sums.len(), rank);
    let mut history = DMatrix::zeros(sums.len(), CHUNK);
    for first in (0..half).step_by(CHUNK) {
        watch.check()?;
        let count = CHUNK.min(half - first);
        for (t, column) in (first..half).zip(history.as_mut_slice().chunks_exact_mut(sums.len())) {
            column.copy_from_slice(&sums);
            let values = at(t);
            for (own, pole) in sums.chunks_exact_mut(rank).zip(poles) {
                own.iter_mut().zip(&values).for_each(|(sum, value)| *sum = pole * *sum + value);
            }
        }
        let values = DMatrix::from_fn(count, rank, |t, k| functions[k][first + t]);
        products.gemm(1.0, &history.columns(0, count), &values, 1.0);
    }
    let middle = if len % 2 == 1 { at(half) } else { vec![0.0; rank] };
    let cells: Vec<_> = (0..rank).flat_map(|l| (0..=l).map(move |k| (k, l))).collect();
    Ok(DMatrix::from_fn(cells.len(), poles.len() + 1, |cell, pole| {
        let ((k, l), own) = (cells[cell], pole * rank);
        if pole == poles.len() {
            return 2.0 * (dot(&functions[k], &functions[l]) + sign * middle[k] * middle[l]);
        }
        let within = products[(own + k, l)] + products[(own + l, k)];
        let across = sums[own + k] * sums[own + l] * poles[pole].powi((len % 2) as i32);
        let with_middle = sums[own + k] * middle[l] + sums[own + l] * middle[k];
        2.0 * (within + sign * across + (1.0 + sign) * with_middle)
    }))
}

impl Projection {
    /// An upper bound on the doubles that it takes to build the even and the odd one.
    pub fn memory(len: usize, poles: usize) -> f64 {
        poles as f64 * (2 * len + 3 * poles * poles) as f64
    }

    /// `sign` is 1 for the even functions and -1 for the odd ones.
    pub fn new(poles: &[f64], len: usize, sign: f64, watch: &Watch) -> Result<Self> {
        let folded = |&pole: &f64| fold(&powers(pole, len), sign);
        let candidate = |&pole: &f64| {
            let mut values = powers(pole, len);
            let norm = dot(&values, &values).sqrt();
            values.iter_mut().for_each(|value| *value /= norm);
            // The middle of an odd length is in the half and in its mirror image.
            let mut half = fold(&values, sign);
            half[len / 2..].iter_mut().for_each(|middle| *middle /= 2.0);
            half
        };
        let functions = orthonormal(poles.iter().map(candidate).collect(), watch)?;
        let matrices = tabulate(&functions, poles, len, sign, watch)?;
        let mut powers = vec![vec![]; functions.len()];
        for sequence in poles.iter().map(folded) {
            powers.iter_mut().zip(&functions).for_each(|(all, own)| all.push(dot(own, &sequence)));
        }
        Ok(Self { len, sign, functions: functions.concat(), matrices, powers })
    }

    /// The functions that `dim` components use. Many give up a digit, which saves a fifth of the work.
    pub fn rank(&self, dim: usize) -> usize {
        self.powers.len() - if dim > 12 { 2 } else { 0 }
    }

    /// A right-hand side from each component's values. It runs by function, then component.
    pub fn of_values(&self, components: &[Vec<f64>]) -> Vec<f64> {
        let folded: Vec<_> = components.iter().map(|values| fold(values, self.sign)).collect();
        let functions = self.functions.chunks_exact(self.len.div_ceil(2));
        inner_products(functions.take(self.rank(folded.len())), &folded)
    }

    /// The same for components that are `sum(weight * pole^t)`.
    pub fn of_weights(&self, components: &[Vec<f64>]) -> Vec<f64> {
        inner_products(
            self.powers[..self.rank(components.len())].iter().map(Vec::as_slice),
            components,
        )
    }

    /// Factors the matrix of a time-reversible `mixture` with this projection's poles.
    pub fn factor(
        &self,
        mixture: &Mixture,
        sides: &[Vec<f64>],
        watch: &Watch,
    ) -> Result<Option<Cholesky>> {
        let (dim, triangle) = (mixture.dim, |low: usize, high: usize| high * (high + 1) / 2 + low);
        let mut weights = vec![];
        for (i, j) in (0..dim).flat_map(|j| (0..=j).map(move |i| (i, j))) {
            weights.extend_from_slice(mixture.weights(i, j));
            weights.push(mixture.variance[i * dim + j]);
        }
        let blocks = self.matrices.rows(0, triangle(0, self.rank(dim)))
            * DMatrix::from_vec(self.matrices.ncols(), triangle(0, dim), weights);
        let unknowns: Vec<_> = (0..self.rank(dim) * dim).map(|at| (at / dim, at % dim)).collect();
        let entry = |row: usize, column: usize| {
            let ((k, i), (l, j)) = (unknowns[row], unknowns[column]);
            blocks[(triangle(k, l), triangle(i.min(j), i.max(j)))]
        };
        Cholesky::new(entry, sides, watch)
    }

    /// Adds to each component's values the function that `solution` stands for.
    pub fn expand(&self, solution: &[f64], components: &mut [Vec<f64>]) {
        let (dim, mut half) = (components.len(), vec![0.0; self.len.div_ceil(2)]);
        let functions = &self.functions[..self.rank(dim) * half.len()];
        with_lanes!(_lanes => for (component, values) in components.iter_mut().enumerate() {
            half.fill(0.0);
            subtract_combination(&mut half, functions, |k| -solution[k * dim + component]);
            add_scaled(values, 1.0, &half);
            values.iter_mut().rev().zip(&half).for_each(|(value, own)| *value += self.sign * own);
        });
    }
}

fn inner_products<'a>(
    functions: impl ExactSizeIterator<Item = &'a [f64]> + Clone,
    components: &[Vec<f64>],
) -> Vec<f64> {
    let mut products = Vec::with_capacity(functions.len() * components.len());
    with_lanes!(lanes => for function in functions.clone() {
        for values in components {
            products.push(dot_on(lanes, function, values));
        }
    });
    products
}
