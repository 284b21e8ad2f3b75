//! The block Schur recursion for a Toeplitz covariance given as a [`Mixture`].
//!
//! It yields the block Cholesky factor one column at a time. The two generators of the classical
//! algorithm are sequences as long as the sample; here each stays a sum of M geometric sequences,
//! so a step costs 2 M d^3 operations whatever the sample size.
//!
//! At step t, let e be the error of predicting X(t) from X(0..t) and b that of predicting X(-1).
//! Then Cov(X(t + k), e) = sum(pole^(k - 1) forward) and Cov(X(t + k), b) = sum(pole^k backward).

use super::exponentials::Mixture;
use super::ldl::Ldl;
use super::simd::{add, multiply, splat, subtract_combination, tiles, total, with_lanes};
use super::simd::{AlignedTiles, Lanes, Tile};

/// Calls `$body` with `$dim` as a constant where it is small, so that loops unroll.
macro_rules! with_dim {
    ($dim:ident = $value:expr => $body:expr) => {
        with_dim!(@arms $dim, $value, $body, 1 2 3 4 5)
    };
    (@arms $dim:ident, $value:expr, $body:expr, $($small:literal)*) => {
        match $value {
            $($small => { let $dim: usize = $small; $body })*
            $dim => $body,
        }
    };
}

pub struct Schur {
    dim: usize,
    poles: Vec<Tile>,
    /// Indexed by future component, tile of poles, then component of the error.
    forward: AlignedTiles,
    backward: AlignedTiles,
    forward_variance: Vec<f64>,
    backward_variance: Vec<f64>,
    forward_factor: Ldl,
    backward_factor: Ldl,
    /// Minus Cov(e, b), and its transpose.
    link: [Vec<f64>; 2],
    reflection: [Vec<f64>; 2],
    scratch: [AlignedTiles; 2],
}

/// What a sample so far predicts of the future, as weights on the poles for each component.
#[derive(Clone)]
pub struct State(Vec<Tile>);

impl State {
    /// The weights of one component: its prediction k steps on is sum(weight * pole^(k - 1)).
    pub fn component(&self, component: usize, dim: usize) -> &[f64] {
        let per_component = self.0.len() / dim;
        self.0[component * per_component..][..per_component].as_flattened()
    }
}

impl Schur {
    /// An upper bound on the doubles held by a recursion and the mixture it starts from.
    pub fn memory(dim: usize, poles: usize) -> f64 {
        (dim as f64).powi(2) * (3.0 * poles as f64 + 16.0)
    }

    pub fn new(mixture: &Mixture) -> Self {
        let dim = mixture.dim;
        let poles = tiles(&mixture.poles);
        let generator = || AlignedTiles::zeros(dim * poles.len() * dim);
        let (mut forward, mut backward) = (generator(), generator());
        for future in 0..dim {
            for past in 0..dim {
                for (tile, weights) in tiles(mixture.weights(past, future)).into_iter().enumerate()
                {
                    forward[(future * poles.len() + tile) * dim + past] = weights;
                }
            }
        }
        backward.copy_from_slice(&forward);
        let mut forward_factor = Ldl::zeros(dim);
        forward_factor.factor(dim, &mixture.variance);
        let square = || [vec![0.0; dim * dim], vec![0.0; dim * dim]];
        Self {
            dim,
            poles,
            backward,
            forward,
            forward_variance: mixture.variance.clone(),
            backward_variance: mixture.variance.clone(),
            backward_factor: forward_factor.clone(),
            forward_factor,
            link: square(),
            reflection: square(),
            scratch: [AlignedTiles::zeros(dim), AlignedTiles::zeros(dim)],
        }
    }

    pub fn empty_state(&self) -> State {
        State(vec![splat(0.0); self.dim * self.poles.len()])
    }

    /// The covariance matrix of the current innovation, row-major.
    pub fn innovation_variance(&self) -> &[f64] {
        &self.forward_variance
    }

    pub fn innovation_factor(&self) -> &Ldl {
        &self.forward_factor
    }

    /// Covariances of the current innovation with `sum(coefficient * pole weight)` of `future`.
    pub fn response(&self, future: usize, coefficients: &[Tile], out: &mut [f64]) {
        let block = self.poles.len() * self.dim;
        let generator = &self.forward[future * block..][..block];
        for (past, value) in out.iter_mut().enumerate() {
            let terms = generator[past..].iter().step_by(self.dim).zip(coefficients);
            *value = total(terms.fold(splat(0.0), |sum, (g, c)| add(sum, multiply(*g, *c))));
        }
    }

    /// The forward generator, indexed by future component, tile of poles, then innovation.
    pub fn generator(&self) -> &[Tile] {
        &self.forward
    }

    /// Takes the current innovation from `values` into `state`, and leaves the next prediction.
    pub fn absorb(&self, state: &mut State, values: &mut [f64], prediction: &mut [f64]) {
        with_lanes!(lanes => with_dim!(dim = self.dim => {
            let values = &mut values[..dim];
            self.forward_factor.solve(dim, 1, values);
            let mut rows = self.forward.chunks_exact(dim).zip(&mut state.0);
            for predicted in &mut prediction[..dim] {
                let mut sum = splat(0.0);
                for (pole, (generator, weights)) in self.poles.iter().zip(&mut rows) {
                    let mut next = multiply(*pole, *weights);
                    for past in 0..dim {
                        next = lanes.mul_add(generator[past], splat(values[past]), next);
                    }
                    *weights = next;
                    sum = add(sum, next);
                }
                *predicted = total(sum);
            }
        }))
    }

    /// Moves to the next time step.
    pub fn advance(&mut self) {
        with_lanes!(lanes => with_dim!(dim = self.dim => {
            self.find_reflections(dim);
            self.reflect_generators(lanes, dim);
        }))
    }

    #[inline(always)]
    fn find_reflections(&mut self, dim: usize) {
        let [link, transposed] = &mut self.link;
        let (link, transposed) = (&mut link[..dim * dim], &mut transposed[..dim * dim]);
        let sums = &mut self.scratch[0][..dim];
        for (future, block) in self.backward.chunks_exact(self.poles.len() * dim).enumerate() {
            sums.fill(splat(0.0));
            for row in block.chunks_exact(dim) {
                for past in 0..dim {
                    sums[past] = add(sums[past], row[past]);
                }
            }
            for past in 0..dim {
                link[future * dim + past] = -total(sums[past]);
                transposed[past * dim + future] = link[future * dim + past];
            }
        }
        let [to_forward, to_backward] = &mut self.reflection;
        to_forward[..dim * dim].copy_from_slice(transposed);
        // Under time reversibility the two reflections agree in theory, but sharing one lets
        // rounding errors grow without bound.
        to_backward[..dim * dim].copy_from_slice(link);
        self.backward_factor.solve(dim, dim, to_forward);
        self.forward_factor.solve(dim, dim, to_backward);
        subtract_product(dim, &mut self.forward_variance, link, to_forward);
        subtract_product(dim, &mut self.backward_variance, transposed, to_backward);
        self.forward_factor.factor(dim, &self.forward_variance);
        self.backward_factor.factor(dim, &self.backward_variance);
    }

    #[inline(always)]
    fn reflect_generators(&mut self, lanes: impl Lanes, dim: usize) {
        let [old_forward, old_backward] = &mut self.scratch;
        let (old_forward, old_backward) = (&mut old_forward[..dim], &mut old_backward[..dim]);
        let rows = self.forward.chunks_exact_mut(dim).zip(self.backward.chunks_exact_mut(dim));
        for ((forward, backward), pole) in rows.zip(self.poles.iter().cycle()) {
            for past in 0..dim {
                old_forward[past] = forward[past];
                old_backward[past] = multiply(*pole, backward[past]);
            }
            add_product(lanes, forward, old_forward, old_backward, &self.reflection[0]);
            add_product(lanes, backward, old_backward, old_forward, &self.reflection[1]);
        }
    }
}

#[inline(always)]
fn subtract_product(dim: usize, target: &mut [f64], left: &[f64], right: &[f64]) {
    let (target, right) = (&mut target[..dim * dim], &right[..dim * dim]);
    for i in 0..dim {
        subtract_combination(&mut target[i * dim..][..dim], right, |k| left[i * dim + k]);
    }
}

/// `out = base + row * matrix`, five columns at a time: ten accumulators fill the registers.
#[inline(always)]
fn add_product(lanes: impl Lanes, out: &mut [Tile], base: &[Tile], row: &[Tile], matrix: &[f64]) {
    let dim = row.len();
    let rest = dim - dim % 5;
    for first in (0..rest).step_by(5) {
        add_columns::<5>(lanes, out, base, row, matrix, first);
    }
    match dim % 5 {
        1 => add_columns::<1>(lanes, out, base, row, matrix, rest),
        2 => add_columns::<2>(lanes, out, base, row, matrix, rest),
        3 => add_columns::<3>(lanes, out, base, row, matrix, rest),
        4 => add_columns::<4>(lanes, out, base, row, matrix, rest),
        _ => {}
    }
}

#[inline(always)]
fn add_columns<const COUNT: usize>(
    lanes: impl Lanes,
    out: &mut [Tile],
    base: &[Tile],
    row: &[Tile],
    matrix: &[f64],
    first: usize,
) {
    let dim = row.len();
    let mut sums = [splat(0.0); COUNT];
    sums.copy_from_slice(&base[first..first + COUNT]);
    for (entry, matrix_row) in row.iter().zip(matrix[..dim * dim].chunks_exact(dim)) {
        let factors = &matrix_row[first..first + COUNT];
        for column in 0..COUNT {
            sums[column] = lanes.mul_add(*entry, splat(factors[column]), sums[column]);
        }
    }
    out[first..first + COUNT].copy_from_slice(&sums);
}
