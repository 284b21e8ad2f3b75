//! Means that are brought up to date one value at a time.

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
