//! Exact simulation: circulant embedding where it is valid, step by step elsewhere.

use crate::model::Model;
use crate::numerics::circulant::Circulant;
use crate::numerics::exponentials::{ExponentialBasis, Mixture};
use crate::numerics::kalman::{Dynamics, Kalman};
use crate::numerics::schur::Schur;
use crate::numerics::Covariance;
use crate::runtime::{ensure_memory, ensure_memory_per_thread, random_stream, Watch};
use crate::Result;
use rand::Rng;
use rand_distr::StandardNormal;
use rayon::prelude::*;
use std::ops::Range;

/// Paths that share a workspace, or one run of the recursion.
const BATCH: usize = 32;

enum Sampler {
    Embedding(Circulant),
    Recursion(Mixture),
    Filter(Box<Dynamics>),
}

/// A model factorised for paths of a given length.
pub struct Simulator<'a> {
    model: &'a Model,
    rows: usize,
    sampler: Sampler,
}

impl<'a> Simulator<'a> {
    /// Prepares paths of `steps + 1` rows. An mfBm starts at 0, a reverting process in its
    /// stationary law.
    pub fn new(model: &'a Model, steps: usize, watch: &Watch) -> Result<Self> {
        let (dim, rows) = (model.dim(), steps + 1);
        let draws = rows - usize::from(model.is_integrated());
        ensure_memory(Circulant::memory(dim, draws, rayon::current_num_threads()))?;
        let sampler = match Circulant::new(model, draws, watch)? {
            Some(circulant) => Sampler::Embedding(circulant),
            None => {
                let basis = ExponentialBasis::new(draws);
                ensure_memory_per_thread(Schur::memory(dim, basis.poles().len()))?;
                if model.is_stiff() {
                    ensure_memory_per_thread(Kalman::memory(dim, basis.poles().len()))?;
                    Sampler::Filter(Box::new(model.dynamics(&basis)))
                } else {
                    Sampler::Recursion(Mixture::new(model, &basis))
                }
            }
        };
        Ok(Self { model, rows, sampler })
    }

    pub fn uses_embedding(&self) -> bool {
        matches!(self.sampler, Sampler::Embedding(_))
    }

    /// The number of values in one path.
    pub fn path_len(&self) -> usize {
        self.rows * self.model.dim()
    }

    /// Fills `out` with consecutive column-major paths, in parallel.
    pub fn fill(&self, seed: u64, out: &mut [f64], watch: &Watch) -> Result<()> {
        (out.par_chunks_mut(BATCH * self.path_len()).enumerate())
            .try_for_each(|(batch, paths)| self.fill_batch(seed, batch * BATCH, paths, watch))
    }

    /// Applies `statistic` to the numbered paths, in parallel and without keeping them.
    pub fn map<T: Send>(
        &self,
        seed: u64,
        paths: Range<usize>,
        watch: &Watch,
        statistic: impl Fn(usize, &mut [f64]) -> Result<T> + Sync,
    ) -> Result<Vec<T>> {
        let batch = (1_000_000 / self.path_len()).clamp(1, BATCH);
        ensure_memory_per_thread((batch * self.path_len()) as f64)?;
        let run = |first: usize| -> Result<Vec<T>> {
            let mut values = vec![0.0; batch.min(paths.end - first) * self.path_len()];
            self.fill_batch(seed, first, &mut values, watch)?;
            let numbered = values.chunks_exact_mut(self.path_len()).zip(first..);
            numbered
                .map(|(path, index)| watch.check().and_then(|_| statistic(index, path)))
                .collect()
        };
        let batches: Result<Vec<Vec<T>>> =
            paths.clone().into_par_iter().step_by(batch).map(run).collect();
        Ok(batches?.into_iter().flatten().collect())
    }

    fn fill_batch(&self, seed: u64, first: usize, out: &mut [f64], watch: &Watch) -> Result<()> {
        let start = usize::from(self.model.is_integrated());
        match &self.sampler {
            Sampler::Embedding(circulant) => {
                let mut noise = vec![];
                for (path, index) in out.chunks_exact_mut(self.path_len()).zip(first..) {
                    watch.check()?;
                    let rng = random_stream(seed, index);
                    let components =
                        path.chunks_exact_mut(self.rows).map(|series| &mut series[start..]);
                    circulant.sample(&rng, &mut noise, components);
                }
            }
            Sampler::Recursion(mixture) => self.recurse(mixture, seed, first, out, watch)?,
            Sampler::Filter(dynamics) => {
                for (path, index) in out.chunks_exact_mut(self.path_len()).zip(first..) {
                    self.filter(dynamics, random_stream(seed, index), path, watch)?;
                }
            }
        }
        let scales = &self.model.parameters().scale;
        for (column, series) in out.chunks_exact_mut(self.rows).zip((0..scales.len()).cycle()) {
            let mut level = self.model.long_run_mean(series);
            column[..start].fill(0.0);
            for value in column {
                *value = level + *value * scales[series];
                if start == 1 {
                    level = *value;
                }
            }
        }
        Ok(())
    }

    fn filter(
        &self,
        dynamics: &Dynamics,
        mut rng: impl Rng,
        path: &mut [f64],
        watch: &Watch,
    ) -> Result<()> {
        let mut kalman = Kalman::new(dynamics);
        for row in 0..self.rows {
            watch.check()?;
            kalman.advance();
            for (series, column) in path.chunks_exact_mut(self.rows).enumerate() {
                kalman.observe(series, |mean, variance| {
                    column[row] = mean + variance.sqrt() * rng.sample::<f64, _>(StandardNormal);
                    column[row]
                })?;
            }
        }
        Ok(())
    }

    fn recurse(
        &self,
        mixture: &Mixture,
        seed: u64,
        first: usize,
        out: &mut [f64],
        watch: &Watch,
    ) -> Result<()> {
        let dim = mixture.dim;
        let mut schur = Schur::new(mixture);
        let mut paths: Vec<_> = (out.chunks_exact_mut(self.path_len()).zip(first..))
            .map(|(path, k)| (path, random_stream(seed, k), schur.empty_state(), vec![0.0; dim]))
            .collect();
        let mut innovation = vec![0.0; dim];
        for row in usize::from(self.model.is_integrated())..self.rows {
            watch.check()?;
            for (path, rng, state, prediction) in &mut paths {
                innovation.fill_with(|| rng.sample(StandardNormal));
                schur.innovation_factor().colour(&mut innovation);
                for series in 0..dim {
                    path[series * self.rows + row] = prediction[series] + innovation[series];
                }
                schur.absorb(state, &mut innovation, prediction);
            }
            schur.advance();
        }
        Ok(())
    }
}
