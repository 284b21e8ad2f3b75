//! The covariance of one series with another at a later time.

use crate::numerics::series::{box_cox, SecondDifference};
use statrs::function::gamma::gamma;
use std::f64::consts::{FRAC_PI_2, PI};

/// The dependence between two unit-scale components of an mfBm.
#[derive(Debug, Clone, Copy)]
pub struct Shape {
    /// The sum of the two Hurst exponents.
    pub exponent: f64,
    pub rho: f64,
    /// `eta * (1 - exponent)`, in which the covariance is smooth through exponent 1.
    pub skew: f64,
}

/// `cos(pi a / 2) / (1 - a)`, continued through a = 1.
pub fn reduced_cosine(exponent: f64) -> f64 {
    let gap = 1.0 - exponent;
    if gap == 0.0 {
        return FRAC_PI_2;
    }
    (FRAC_PI_2 * gap).sin() / gap
}

impl Shape {
    /// The same pair with the roles of past and future exchanged.
    pub fn reversed(self) -> Self {
        Self { skew: -self.skew, ..self }
    }

    /// The factor on the power-law tail at positive lags.
    pub fn amplitude(self) -> f64 {
        self.rho * (self.exponent - 1.0) + self.skew
    }

    /// The paper's w(t), up to a term linear in t that no increment sees.
    pub fn structure(self, t: f64) -> f64 {
        if t == 0.0 {
            return 0.0;
        }
        let reduced = box_cox(t.abs().ln(), self.exponent - 1.0);
        self.rho * t.abs().powf(self.exponent) + self.skew * t * reduced
    }
}

pub enum PairCovariance {
    /// Of the increments of an mfBm.
    Increments { shape: Shape, kernel: Box<SecondDifference> },
    /// Of the levels of the stationary Ornstein-Uhlenbeck process that it drives.
    Levels(RevertingPair),
}

impl PairCovariance {
    /// `rates` are the reversion rates of the earlier and the later series.
    pub fn new(shape: Shape, rates: Option<(f64, f64)>) -> Self {
        match rates {
            None => {
                Self::Increments { shape, kernel: Box::new(SecondDifference::new(shape.exponent)) }
            }
            Some((past, future)) => Self::Levels(RevertingPair::new(shape, past, future)),
        }
    }

    pub fn at(&self, lag: usize) -> f64 {
        match self {
            Self::Increments { shape, .. } if lag == 0 => shape.rho,
            Self::Increments { shape, kernel } => shape.amplitude() * kernel.at(lag),
            Self::Levels(pair) => pair.at(lag),
        }
    }
}

/// The Ornstein-Uhlenbeck covariance at lag t > 0 is a multiple of `exp(-future t)` plus the
/// principal value of the integral of `x^(1 - a) exp(-x t) / ((past + x) (future - x))`.
/// The trapezoid rule in log x converges geometrically, and gives the principal value when
/// the pole lies midway between two nodes.
pub struct RevertingPair {
    variance: f64,
    /// Rates and weights, fastest first.
    nodes: Vec<(f64, f64)>,
    /// From each node on, the sums of `weight * rate^p / p!`: slow nodes need no exponential.
    moments: Vec<[f64; 4]>,
    pole: (f64, f64),
    /// The factor that all weights share.
    density: f64,
}

impl RevertingPair {
    const STEP: f64 = 0.27;
    const FASTEST: f64 = 40.0;
    const SLOWEST: f64 = 1e-20;
    /// Below this `rate * lag`, a cubic gives the exponential to rounding error.
    const CUBIC_RANGE: f64 = 2e-4;

    fn new(shape: Shape, past: f64, future: f64) -> Self {
        let Shape { exponent: a, rho, skew } = shape;
        let front = gamma(a + 1.0) / (2.0 * (past + future));
        let (past_power, future_power) = (past.powf(1.0 - a), future.powf(1.0 - a));
        let asymmetry = skew * past_power * box_cox((future / past).ln(), 1.0 - a);
        let variance = front * (rho * (past_power + future_power) + asymmetry);
        let residue =
            rho * (1.0 - (PI * a).cos()) + 2.0 * skew * (FRAC_PI_2 * a).cos() * reduced_cosine(a);

        let density = Self::STEP * shape.amplitude() * a / (2.0 * gamma(2.0 - a));
        let top = ((Self::FASTEST / future).ln() / Self::STEP).ceil() + 0.5;
        let mut rate = future * (top * Self::STEP).exp();
        let mut power = rate.powf(2.0 - a);
        let (rate_ratio, power_ratio) = ((-Self::STEP).exp(), (-Self::STEP * (2.0 - a)).exp());
        let mut nodes = Vec::with_capacity(192);
        while rate > Self::SLOWEST {
            nodes.push((rate, density * power / ((past + rate) * (future - rate))));
            (rate, power) = (rate * rate_ratio, power * power_ratio);
        }
        let remainder = density * power / (past * future * (1.0 - power_ratio));
        let mut moments = vec![[remainder, 0.0, 0.0, 0.0]; nodes.len() + 1];
        for (k, &(x, weight)) in nodes.iter().enumerate().rev() {
            let terms = [1.0, x, x * x / 2.0, x * x * x / 6.0];
            moments[k] = std::array::from_fn(|p| moments[k + 1][p] + weight * terms[p]);
        }
        Self { variance, nodes, moments, pole: (future, front * future_power * residue), density }
    }

    fn at(&self, lag: usize) -> f64 {
        if lag == 0 {
            return self.variance;
        }
        let t = lag as f64;
        let first = self.nodes.partition_point(|node| node.0 * t > Self::FASTEST);
        let slow = self.nodes.partition_point(|node| node.0 * t > Self::CUBIC_RANGE);
        let term = |&(rate, weight): &(f64, f64)| weight * (-rate * t).exp();
        let cubic = self.moments[slow].iter().rev().fold(0.0, |sum, moment| moment - t * sum);
        self.nodes[first..slow].iter().map(term).sum::<f64>() + cubic + term(&self.pole)
    }
}

/// The covariances of a reverting pair's steps, `X(t) - exp(-rate) X(t - 1)`.
///
/// Under slow reversion the levels' covariances are huge and nearly equal, so their differences
/// would be rounding noise. Each exponential is differenced instead, which also removes the pole.
pub struct SteppedPair {
    /// Of the two levels at one time.
    pub level_covariance: f64,
    rates: (f64, f64),
    /// Rates and weights of [`Self::with_level`].
    nodes: Vec<(f64, f64)>,
}

impl SteppedPair {
    pub fn new(shape: Shape, past: f64, future: f64) -> Self {
        const ASYMPTOTIC: f64 = 1e17;
        let levels = RevertingPair::new(shape, past, future);
        // Nodes too fast to reach lag 1 are still part of the earlier level.
        let (a, ratio) = (shape.exponent, RevertingPair::STEP.exp());
        let (mut rate, mut fast) = (levels.nodes[0].0 * ratio, 0.0);
        while rate < ASYMPTOTIC {
            fast += rate.powf(2.0 - a) / ((past + rate) * (future - rate));
            rate *= ratio;
        }
        fast += rate.powf(-a) / (-a * RevertingPair::STEP).exp_m1();
        let ends =
            [(ASYMPTOTIC, levels.density * fast), (0.0, levels.moments[levels.nodes.len()][0])];
        let stepped =
            |&(x, weight): &(f64, f64)| (x, weight * (-future).exp() * (future - x).exp_m1());
        let nodes = levels.nodes.iter().chain(&ends).map(stepped).collect();
        Self { level_covariance: levels.variance, rates: (past, future), nodes }
    }

    fn sum(&self, lag: usize, factor: impl Fn(f64) -> f64) -> f64 {
        let term = |&(x, weight): &(f64, f64)| weight * factor(x) * (-x * (lag - 1) as f64).exp();
        self.nodes.iter().map(term).sum()
    }

    /// Of the earlier series' level with the later one's step, `lag >= 1` rows on.
    pub fn with_level(&self, lag: usize) -> f64 {
        self.sum(lag, |_| 1.0)
    }

    /// Of two steps `lag >= 1` rows apart.
    pub fn at(&self, lag: usize) -> f64 {
        self.sum(lag, |x| -(-x - self.rates.0).exp_m1())
    }

    /// Of two steps at one time. `reversed` is the pair with past and future exchanged.
    pub fn simultaneous(&self, reversed: &Self) -> f64 {
        let (past, future) = self.rates;
        -self.level_covariance * (-past - future).exp_m1()
            - (-past).exp() * self.with_level(1)
            - (-future).exp() * reversed.with_level(1)
    }
}
