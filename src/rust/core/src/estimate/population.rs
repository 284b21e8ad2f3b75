//! The covariances of sample moments under a Gaussian model.
//!
//! By Isserlis' theorem, n times the covariance of two mean products of filtered series tends to
//! a sum over all lags of products of covariances.

use super::filter::Filter;
use crate::model::Parameters;
use crate::numerics::series::{reduced_binomials, PowerSequence, TAIL_TERMS};
use std::collections::HashMap;
use std::rc::Rc;

/// A series and the number of the filter applied to it.
pub(super) type Signal = (usize, usize);

/// An estimator's error to first order: coefficients on mean products of two signals.
pub(super) type Influence = Vec<(Signal, Signal, f64)>;

/// Stored sequences are dropped beyond this many doubles.
pub(super) const CACHE_DOUBLES: usize = 16_000_000;

/// The population covariances of filtered series, each in units of its scale.
pub(super) struct Population<'a> {
    pub parameters: &'a Parameters,
    pub filters: Vec<Filter>,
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
