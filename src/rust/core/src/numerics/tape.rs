//! A record of the Schur recursion, which applies the transpose of its filter.

use super::exponentials::Mixture;
use super::ldl::Ldl;
use super::schur::Schur;
use super::simd::{add, multiply, splat, tiles, total, with_lanes, Lanes, Tile};

pub struct Tape {
    dim: usize,
    poles: Vec<Tile>,
    generators: Vec<Tile>,
    factors: Vec<Ldl>,
}

/// A linear function of the innovations and of the filter's last state.
pub struct Functional {
    /// The weights on the innovations, row-major. They become those on the data.
    pub weights: Vec<f64>,
    /// The weights on each component's poles.
    pub state: Vec<Tile>,
}

impl Tape {
    pub fn memory(dim: usize, poles: usize, steps: usize) -> f64 {
        steps as f64 * (dim * dim * (poles + 2) + 16) as f64
    }

    pub fn new(mixture: &Mixture, steps: usize) -> Self {
        let (dim, poles) = (mixture.dim, tiles(&mixture.poles));
        let generators = Vec::with_capacity(steps * dim * dim * poles.len());
        Self { dim, poles, generators, factors: Vec::with_capacity(steps) }
    }

    pub fn record(&mut self, schur: &Schur) {
        self.generators.extend_from_slice(schur.generator());
        self.factors.push(schur.innovation_factor().clone());
    }

    pub fn zero_functional(&self) -> Functional {
        let state = vec![splat(0.0); self.dim * self.poles.len()];
        Functional { weights: vec![0.0; self.factors.len() * self.dim], state }
    }

    /// Rewrites each function in terms of the data.
    pub fn unwind(&self, functionals: &mut [Functional]) {
        let (width, mut rights) = (functionals.len(), vec![0.0; self.dim * functionals.len()]);
        let generators = self.generators.chunks_exact(self.dim * self.dim * self.poles.len());
        let dim = self.dim;
        with_lanes!(lanes => for (step, (generator, factor)) in generators.clone().zip(&self.factors).enumerate().rev() {
            for (k, Functional { state, .. }) in functionals.iter().enumerate() {
                for first in (0..dim).step_by(5) {
                    let mut sums = [splat(0.0); 5];
                    for (entries, weight) in generator.chunks_exact(dim).zip(state) {
                        for past in first..dim.min(first + 5) {
                            sums[past - first] = lanes.mul_add(entries[past], *weight, sums[past - first]);
                        }
                    }
                    for past in first..dim.min(first + 5) {
                        rights[past * width + k] = total(sums[past - first]);
                    }
                }
            }
            factor.solve(dim, width, &mut rights);
            for (k, Functional { weights, state }) in functionals.iter_mut().enumerate() {
                for (component, own) in state.chunks_exact_mut(self.poles.len()).enumerate() {
                    weights[step * dim + component] += rights[component * width + k];
                    let weight = splat(-weights[step * dim + component]);
                    for (sensitivity, pole) in own.iter_mut().zip(&self.poles) {
                        *sensitivity = add(multiply(*sensitivity, *pole), weight);
                    }
                }
            }
        })
    }
}
