//! Tests that breaches of a quantile come independently and at their nominal rate.
//!
//! Breaches are too few for the chi-squared laws, so p-values come from simulated breaches (Dufour
//! 2006). The simulation stops once a p-value is clearly large (Besag and Clifford 1991).

use crate::numerics::ldl::Ldl;
use crate::runtime::{random_stream, Watch};
use crate::Result;
use rand::Rng;

const LAGS: usize = 4;
/// A constant, the quantile, the lagged breaches, and last the breach.
const WIDTH: usize = LAGS + 3;
const ENOUGH: usize = 40;

/// Kupiec's, Christoffersen's conditional coverage, and Engle and Manganelli's dynamic quantile test.
pub type Tests = [f64; 3];

struct Sequence {
    /// Standardised over the rows that have all lags.
    quantiles: Vec<f64>,
    squares: f64,
    rate: f64,
}

/// The greatest log-likelihood of `hits` in `trials`, or that at a given rate.
fn binomial(hits: f64, trials: f64, rate: Option<f64>) -> f64 {
    let term = |count: f64, share: f64| if count > 0.0 { count * share.ln() } else { 0.0 };
    let rate = rate.unwrap_or(hits / trials);
    term(hits, rate) + term(trials - hits, 1.0 - rate)
}

impl Sequence {
    fn new(quantiles: &[f64], rate: f64) -> Self {
        let used = &quantiles[LAGS..];
        let mean = used.iter().sum::<f64>() / used.len() as f64;
        let squares: f64 = used.iter().map(|x| (x - mean).powi(2)).sum();
        let unit = if squares > 1e-20 * mean * mean { squares.sqrt().recip() } else { 0.0 };
        Self {
            quantiles: quantiles.iter().map(|x| (x - mean) * unit).collect(),
            squares: f64::from(unit > 0.0),
            rate,
        }
    }

    /// `breaches` are increasing rows.
    fn statistics(&self, breaches: &[usize]) -> Tests {
        let (rows, count) = (self.quantiles.len(), breaches.len() as f64);
        let kupiec = 2.0
            * (binomial(count, rows as f64, None) - binomial(count, rows as f64, Some(self.rate)));
        let repeats = breaches.windows(2).filter(|x| x[1] == x[0] + 1).count() as f64;
        let (later, earlier) = (
            count - f64::from(breaches.first() == Some(&0)),
            count - f64::from(breaches.last() == Some(&(rows - 1))),
        );
        let steps = (rows - 1) as f64;
        let chain =
            binomial(repeats, earlier, None) + binomial(later - repeats, steps - earlier, None);
        [
            kupiec,
            kupiec + 2.0 * (chain - binomial(later, steps, None)),
            self.dynamic_quantile(breaches),
        ]
    }

    fn dynamic_quantile(&self, breaches: &[usize]) -> f64 {
        let (rows, mut products) = (self.quantiles.len(), [0.0; WIDTH * WIDTH]);
        (products[0], products[WIDTH + 1]) = ((rows - LAGS) as f64, self.squares);
        for (k, &breach) in breaches.iter().enumerate() {
            for row in breach.max(LAGS)..rows.min(breach + LAGS + 1) {
                let column = |other: usize| WIDTH - 1 - (row - other);
                products[column(breach)] += 1.0;
                products[WIDTH + column(breach)] += self.quantiles[row];
                for &other in breaches[k..].iter().take_while(|&&other| other <= row) {
                    products[column(breach) * WIDTH + column(other)] += 1.0;
                }
            }
        }
        let mut links: [f64; WIDTH] =
            std::array::from_fn(|k| products[k * WIDTH + WIDTH - 1] - self.rate * products[k]);
        let mut factor = Ldl::zeros(WIDTH);
        factor.factor_above(WIDTH, &products, 1e-9);
        factor.forward(WIDTH, 1, &mut links);
        let explained: f64 = links
            .iter()
            .zip(factor.inverse_pivots())
            .take(WIDTH - 1)
            .map(|(x, inverse)| x * x * inverse)
            .sum();
        explained / (self.rate * (1.0 - self.rate))
    }
}

/// The statistics and their p-values, from at most `draws` draws; NaN for under 20 rows.
pub fn test(
    is_breach: &[f64],
    quantiles: &[f64],
    rate: f64,
    draws: usize,
    watch: &Watch,
) -> Result<(Tests, Tests)> {
    if quantiles.len() < 20 {
        return Ok(([f64::NAN; 3], [f64::NAN; 3]));
    }
    let (sequence, mut stream) =
        (Sequence::new(quantiles, rate), random_stream(1, quantiles.len()));
    let mut breaches: Vec<usize> =
        (0..quantiles.len()).filter(|&row| is_breach[row] == 1.0).collect();
    let (observed, mut beyond, mut made) = (sequence.statistics(&breaches), [0; 3], [0; 3]);
    while (0..3).any(|k| beyond[k] < ENOUGH && made[k] < draws) {
        watch.check()?;
        let mut wait = || ((1.0 - stream.random::<f64>()).ln() / (-rate).ln_1p()) as usize;
        let mut row = wait();
        breaches.clear();
        while row < quantiles.len() {
            breaches.push(row);
            row = row.saturating_add(wait()).saturating_add(1);
        }
        for (k, drawn) in sequence.statistics(&breaches).into_iter().enumerate() {
            made[k] += usize::from(beyond[k] < ENOUGH);
            beyond[k] += usize::from(beyond[k] < ENOUGH && drawn >= observed[k] - 1e-9);
        }
    }
    let p_value = |k: usize| {
        if beyond[k] == ENOUGH {
            ENOUGH as f64 / made[k] as f64
        } else {
            (beyond[k] + 1) as f64 / (made[k] + 1) as f64
        }
    };
    Ok((observed, std::array::from_fn(p_value)))
}
