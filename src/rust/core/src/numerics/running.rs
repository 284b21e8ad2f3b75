//! Means and slopes that are brought up to date one value at a time.

use serde::{Deserialize, Serialize};

/// Standardised values are clipped here, so that no crisis takes over a regression.
pub const CLIP: f64 = 4.0;

/// A mean with the given memory in rows, or of all values while there are fewer.
#[derive(Debug, Clone, Copy, Default, Serialize, Deserialize)]
pub struct Mean {
    pub value: f64,
    pub count: f64,
}

impl Mean {
    pub fn push(&mut self, value: f64, memory: f64) -> f64 {
        self.count += 1.0;
        self.value += (value - self.value) / self.count.min(memory);
        self.value
    }

    /// `value` in units of the root of this mean, which then takes in its square.
    pub fn standardise(&mut self, value: f64, memory: f64) -> f64 {
        const LEAST: f64 = 5.0;
        let is_ready = self.count >= LEAST && self.value > 0.0;
        let score = if is_ready { (value / self.value.sqrt()).clamp(-CLIP, CLIP) } else { 0.0 };
        self.push(value * value, memory);
        score
    }
}

/// A regression through the origin, on fading sums.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Line {
    count: f64,
    /// The regressor's square, the product, and the response's square.
    sums: [f64; 3],
}

impl Line {
    pub fn push(&mut self, x: f64, y: f64) {
        const FADE: f64 = 1.0 - 1.0 / 1000.0;
        let terms = [x * x, x * y, y * y];
        self.sums = std::array::from_fn(|k| FADE * self.sums[k] + terms[k]);
        self.count += 1.0;
    }

    /// Regresses each value on the mean of the others. NaN marks a missing one.
    pub fn push_against_others(lines: &mut [Self], values: &[f64]) {
        let clipped = || values.iter().map(|value| value.clamp(-CLIP, CLIP));
        let (sum, count) =
            clipped().filter(|x| !x.is_nan()).fold((0.0, 0.0), |s, x| (s.0 + x, s.1 + 1.0));
        for (line, value) in
            lines.iter_mut().zip(clipped()).filter(|own| count > 1.0 && !own.1.is_nan())
        {
            line.push((sum - value) / (count - 1.0), value);
        }
    }

    pub fn count(&self) -> f64 {
        self.count
    }

    /// The slope, and the share of the response's variance that is left.
    pub fn fit(&self) -> (f64, f64) {
        const PRIOR_ROWS: f64 = 10.0;
        let [regressor, product, response] = self.sums;
        if regressor * response == 0.0 {
            return (0.0, 1.0);
        }
        let slope = product / regressor * self.count / (self.count + PRIOR_ROWS);
        (slope, 1.0 - slope * product / response)
    }
}
