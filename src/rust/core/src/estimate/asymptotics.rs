//! Asymptotic covariances of estimators that are smooth functions of sample moments.
//!
//! By Isserlis' theorem, n times the covariance of two mean products of filtered series tends to
//! a sum over all lags of products of covariances.

use super::filter::Filter;
use super::influence::influences;
use super::Estimator;
use crate::model::Parameters;
use crate::numerics::series::{reduced_binomials, PowerSequence, TAIL_TERMS};
use crate::runtime::{ensure_memory_per_thread, Watch};
use crate::Result;
use std::collections::HashMap;
use std::rc::Rc;

/// A series and the number of the filter applied to it.
pub(super) type Signal = (usize, usize);

/// An estimator's error to first order: coefficients on mean products of two signals.
pub(super) type Influence = Vec<(Signal, Signal, f64)>;

/// Stored sequences are dropped beyond this many doubles.
const CACHE_DOUBLES: usize = 16_000_000;

/// The population covariances of filtered series, each in units of its scale.
pub(super) struct Population<'a> {
    pub parameters: &'a Parameters,
    filters: Vec<Filter>,
    cutoff: usize,
    sequences: HashMap<(Signal, Signal), Rc<PowerSequence>>,
}

impl<'a> Population<'a> {
    pub fn new(parameters: &'a Parameters) -> Self {
        Self { parameters, filters: vec![], cutoff: 16, sequences: HashMap::new() }
    }

    /// The number of `filter`. All filters are registered before the first covariance.
    pub fn register(&mut self, filter: Filter) -> usize {
        self.filters.iter().position(|known| *known == filter).unwrap_or_else(|| {
            // At six spans, each further term of the tail gains a factor of six.
            self.cutoff = self.cutoff.max(6 * filter.span());
            self.filters.push(filter);
            self.filters.len() - 1
        })
    }

    /// Cov(first(t), second(t + lag)) for all lags.
    fn sequence(&mut self, first: Signal, second: Signal) -> Rc<PowerSequence> {
        if let Some(known) = self.sequences.get(&(first, second)) {
            return Rc::clone(known);
        }
        let shape = self.parameters.shape(first.0, second.0);
        let (mine, theirs) = (&self.filters[first.1], &self.filters[second.1]);
        let reach = (self.cutoff + mine.span().max(theirs.span())) as isize;
        let structure: Vec<f64> = (-reach..=reach).map(|t| shape.structure(t as f64)).collect();
        let stencil: Vec<(isize, f64)> = mine.stencil(theirs).collect();
        let at = |lag: isize| -> f64 {
            stencil.iter().map(|&(offset, c)| c * structure[(reach + lag + offset) as usize]).sum()
        };
        let centre = (1 - self.cutoff as isize..self.cutoff as isize).map(at).collect();

        // Expand w(lag + offset) in offset / lag; the filters annihilate the first terms.
        let (order, cutoff) = (mine.order() + theirs.order(), self.cutoff as f64);
        let size = cutoff.powf(shape.exponent);
        let mut tails = [[0.0; TAIL_TERMS]; 2];
        let binomials = (2..).zip(reduced_binomials(shape.exponent)).skip(order - 2);
        for (slot, (power, binomial)) in binomials.take(TAIL_TERMS).enumerate() {
            let moment: f64 =
                stencil.iter().map(|&(offset, c)| c * (offset as f64 / cutoff).powi(power)).sum();
            let term = size * binomial * moment;
            tails[0][slot] = term * shape.amplitude();
            tails[1][slot] = term * shape.reversed().amplitude() * (-1.0_f64).powi(power);
        }
        let sequence =
            Rc::new(PowerSequence { centre, tails, decay: shape.exponent - order as f64 });
        if self.sequences.len() * (2 * self.cutoff + 48) > CACHE_DOUBLES {
            self.sequences.clear();
        }
        self.sequences.insert((first, second), Rc::clone(&sequence));
        sequence
    }

    /// The limit of n times the covariance of two estimators.
    pub fn covariance(&mut self, first: &Influence, second: &Influence) -> f64 {
        let mut sum = 0.0;
        for &(a, b, left) in first {
            for &(c, d, right) in second {
                let straight = self.sequence(a, c).inner(&self.sequence(b, d));
                let crossed = match a == b || c == d {
                    true => straight,
                    false => self.sequence(a, d).inner(&self.sequence(b, c)),
                };
                sum += left * right * (straight + crossed);
            }
        }
        sum
    }
}

/// Which entries of the covariance matrix of a packed vector are wanted.
#[derive(Debug, Clone, Copy, PartialEq)]
pub enum Entries {
    Diagonal,
    All,
    /// The block of the eta estimates.
    Asymmetry,
}

/// n times the asymptotic covariance of the packed estimates, NaN where the limit theory fails.
/// GMM estimators need their `lag_weights`.
pub fn asymptotic_covariance(
    estimator: &Estimator,
    parameters: &Parameters,
    lag_weights: &[f64],
    log_delta: f64,
    entries: Entries,
    watch: &Watch,
) -> Result<Vec<f64>> {
    let dim = parameters.dim();
    ensure_memory_per_thread(
        150.0 * (dim * dim) as f64 + (dim * dim * 500).min(CACHE_DOUBLES) as f64,
    )?;
    let mut population = Population::new(parameters);
    let mut all = influences(estimator, &mut population, lag_weights, log_delta)?;
    if entries == Entries::Asymmetry {
        all.drain(..dim * (dim + 3) / 2);
    }
    let mut entry = |p: usize, q: usize| match (&all[p], &all[q]) {
        (Some(first), Some(second)) => watch.check().map(|()| population.covariance(first, second)),
        _ => Ok(f64::NAN),
    };
    let count = all.len();
    if entries == Entries::Diagonal {
        return (0..count).map(|p| entry(p, p)).collect();
    }
    ensure_memory_per_thread(4.0 * (count as f64).powi(2))?;
    let mut matrix = vec![0.0; count * count];
    for p in 0..count {
        for q in 0..=p {
            matrix[p * count + q] = entry(p, q)?;
            matrix[q * count + p] = matrix[p * count + q];
        }
    }
    Ok(matrix)
}
