//! Power series for differences of |t|^a, and sums of their products over all lags.

/// `(x^exponent - 1) / exponent` from `ln x`, continued to `ln x` at exponent 0.
pub fn box_cox(ln_x: f64, exponent: f64) -> f64 {
    if exponent == 0.0 {
        return ln_x;
    }
    (exponent * ln_x).exp_m1() / exponent
}

/// `binomial(a, p) / (a - 1)` for p = 2, 3, ..., which is smooth at a = 1.
pub fn reduced_binomials(a: f64) -> impl Iterator<Item = f64> {
    (2..).scan(a / 2.0, move |next, p: i32| {
        let current = *next;
        *next *= (a - f64::from(p)) / f64::from(p + 1);
        Some(current)
    })
}

/// Half the second difference of `t (t^(a - 1) - 1) / (a - 1)` at whole t >= 1.
///
/// The difference itself cancels to a part in t^2, so it is summed as a series in 1 / t^2.
#[derive(Debug, Clone)]
pub struct SecondDifference {
    exponent: f64,
    coefficients: [f64; 26],
}

impl SecondDifference {
    pub fn new(exponent: f64) -> Self {
        let mut coefficients = [0.0; 26];
        let even = reduced_binomials(exponent).step_by(2);
        coefficients.iter_mut().zip(even).for_each(|(slot, value)| *slot = value);
        Self { exponent, coefficients }
    }

    pub fn at(&self, lag: usize) -> f64 {
        if lag == 1 {
            return box_cox(std::f64::consts::LN_2, self.exponent - 1.0);
        }
        // Each term gains 2 log2(lag) bits.
        let terms = (self.coefficients.len() as u32).div_ceil(lag.ilog2()) as usize;
        let t = lag as f64;
        let step = (t * t).recip();
        let series = self.coefficients[..terms].iter().rev().fold(0.0, |sum, c| sum * step + c);
        series * step * t.powf(self.exponent)
    }
}

/// Terms kept of the expansion in 1 / lag of a [`PowerSequence`].
pub const TAIL_TERMS: usize = 14;

/// A sequence on all integers: stored for |lag| < cutoff, a power series in cutoff / |lag| beyond.
#[derive(Debug, Clone)]
pub struct PowerSequence {
    pub centre: Vec<f64>,
    /// For positive and negative lags: the sequence is `sum(tail[p] * (|lag| / cutoff)^(decay - p))`.
    pub tails: [[f64; TAIL_TERMS]; 2],
    pub decay: f64,
}

impl PowerSequence {
    /// The sum over all lags of the product with `other`; NaN where it diverges.
    pub fn inner(&self, other: &Self) -> f64 {
        let cutoff = self.centre.len().div_ceil(2) as f64;
        let power = -self.decay - other.decay;
        if power <= 1.0 {
            return f64::NAN;
        }
        let mut sum = super::simd::dot(&self.centre, &other.centre);
        for order in 0..TAIL_TERMS {
            let mut coefficient = 0.0;
            for (mine, theirs) in self.tails.iter().zip(&other.tails) {
                coefficient += (0..=order).map(|p| mine[p] * theirs[order - p]).sum::<f64>();
            }
            sum += coefficient * scaled_zeta(power + order as f64, cutoff);
        }
        sum
    }
}

/// The sum of `(r / start)^-power` over r = start, start + 1, ..., by Euler-Maclaurin.
fn scaled_zeta(power: f64, start: f64) -> f64 {
    const BERNOULLI: [f64; 4] = [1.0 / 12.0, -1.0 / 720.0, 1.0 / 30240.0, -1.0 / 1209600.0];
    let step = start.recip();
    let mut derivative = power * step;
    let mut sum = start / (power - 1.0) + 0.5;
    for (k, coefficient) in BERNOULLI.iter().enumerate() {
        sum += coefficient * derivative;
        let order = power + (2 * k) as f64;
        derivative *= (order + 1.0) * (order + 2.0) * step * step;
    }
    sum
}
