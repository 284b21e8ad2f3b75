//! The law of standardised returns: their fading histogram, with a generalised Pareto law in each tail.

use crate::numerics::histogram::Histogram;
use statrs::distribution::{ContinuousCDF, StudentsT};
use std::sync::LazyLock;

/// Beyond this share, too few returns speak for themselves.
const THRESHOLD: f64 = 0.1;
/// The law starts as Student's t with five degrees of freedom, which counts as this many returns.
const PRIOR_RETURNS: f64 = 200.0;
const MEMORY: f64 = 750.0;

static STUDENT: LazyLock<Vec<f64>> = LazyLock::new(|| {
    let law = StudentsT::new(0.0, 0.6_f64.sqrt(), 5.0).expect("the parameters are positive");
    Histogram::shares(|x| law.cdf(x))
});

/// A quantile, and the mean beyond it.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Tail {
    pub quantile: f64,
    pub mean: f64,
}

#[derive(Clone)]
pub struct Tails(pub Histogram);

impl Tails {
    /// Sums over a horizon overlap, so each counts for less.
    pub fn new(horizon: usize) -> Self {
        Self(Histogram::new(&STUDENT, PRIOR_RETURNS * horizon as f64, MEMORY))
    }

    /// The lower tail up to one half, and the upper one above.
    pub fn at(&self, prob: f64) -> Tail {
        if prob <= 0.5 {
            return lower_tail(self.0.bins(), prob);
        }
        let mirrored =
            lower_tail(self.0.bins().rev().map(|(middle, share)| (-middle, share)), 1.0 - prob);
        Tail { quantile: -mirrored.quantile, mean: -mirrored.mean }
    }
}

/// `bins` are middles and shares, in increasing order.
fn lower_tail(bins: impl Iterator<Item = (f64, f64)>, prob: f64) -> Tail {
    let reach = prob.max(THRESHOLD);
    // The share so far, its sum of values, and that sum weighted by the share below.
    let (mut below, mut sum, mut ranked, mut quantile) = (0.0, 0.0, 0.0, f64::NAN);
    for (middle, share) in bins.filter(|bin| bin.1 > 0.0) {
        let taken = share.min(reach - below);
        let (start, width) = (middle - Histogram::WIDTH / 2.0, Histogram::WIDTH * taken / share);
        sum += taken * (start + width / 2.0);
        ranked += taken * (start + width / 2.0) * (below + taken / 2.0);
        (below, quantile) = (below + taken, start + width);
        if taken < share {
            break;
        }
    }
    // Probability-weighted moments of the excesses (Hosking and Wallis 1987).
    let (excess, weighted) = (quantile - sum / reach, quantile / 2.0 - ranked / (reach * reach));
    let shape = (2.0 - excess / (excess - 2.0 * weighted)).clamp(1e-6, 0.5);
    let scale = excess * (1.0 - shape);
    let beyond = scale * (shape * (reach / prob).ln()).exp_m1() / shape;
    Tail { quantile: quantile - beyond, mean: quantile - (beyond + scale) / (1.0 - shape) }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_tails_are_those_of_a_skewed_law_far_beyond_the_threshold() {
        // Exponential losses, and gains of half their size.
        let mut tails = Tails::new(1);
        for size in (1..400_000).map(|k| -(f64::from(k) / 4e5).ln()) {
            tails.0.push(-size);
            tails.0.push(size / 2.0);
        }
        for prob in [0.001_f64, 0.01, 0.2] {
            let (size, lower, upper) = (-(2.0 * prob).ln(), tails.at(prob), tails.at(1.0 - prob));
            assert!((lower.quantile + size).abs() < 0.01 && (lower.mean + size + 1.0).abs() < 0.01);
            assert!(
                (upper.quantile - size / 2.0).abs() < 0.01
                    && (upper.mean - (size + 1.0) / 2.0).abs() < 0.02
            );
        }
    }
}
