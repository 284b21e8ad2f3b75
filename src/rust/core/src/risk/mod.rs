//! From any volatility forecast to the law of the return over the next rows.
//!
//! One rule serves live forecasts and backtests. It learns each series' `scale` from its earlier
//! returns, and the `tails` from the standardised returns of all series that move together.

pub mod correlation;
mod scale;
mod tails;

pub use scale::LEAST_RETURNS;
pub use tails::Tail;

use crate::forecasters::events::Habits;
use crate::forecasters::history::{Data, Input};
use crate::numerics::running::Line;
use crate::panel::Panel;
use crate::runtime::{ensure_memory, Watch};
use crate::Result;
use scale::{Jumps, Scale};
use tails::Tails;

/// Of the sum of the next returns, in their units. NaN stands for no forecast.
#[derive(Debug, Default)]
pub struct Risk {
    /// By origin, then series.
    pub deviations: Vec<f64>,
    /// By origin from the first that was asked for, then series and probability.
    pub tails: Vec<Tail>,
}

/// Whether a series' returns go with those of the others, so that it can share their tails.
fn is_related(link: &Line) -> bool {
    const TRIAL_ROWS: f64 = 100.0;
    /// That of a correlation of 0.15.
    const MOST_UNEXPLAINED: f64 = 0.9775;
    let (slope, unexplained) = link.fit();
    link.count() < TRIAL_ROWS || slope > 0.0 && unexplained < MOST_UNEXPLAINED
}

/// `data` holds log volatilities, returns and events. Row t of `forecasts` is proportional to the
/// mean volatility of the `horizon` rows after t.
pub fn forecast(
    data: &Data,
    forecasts: &Panel,
    horizon: usize,
    probs: &[f64],
    first: usize,
    watch: &Watch,
) -> Result<Risk> {
    let (dim, rows, schedule) = (forecasts.dim(), forecasts.rows(), &data.schedule);
    ensure_memory((dim * (2 * rows + 4 * rows.saturating_sub(first) * probs.len() + 1100)) as f64)?;
    let (mut habits, mut jumps) =
        (Habits::new(dim, schedule.kinds()), Jumps::new(schedule.kinds()));
    let (mut scales, mut links) =
        (vec![Scale::new(horizon, schedule.kinds()); dim], vec![Line::default(); dim]);
    let (mut pooled, mut own_tails, mut risk) =
        (Tails::new(horizon), vec![Tails::new(horizon); dim], Risk::default());
    for row in 0..rows {
        watch.check()?;
        let history = data.until(row);
        let mut scores = vec![f64::NAN; dim];
        for (k, scale) in scales.iter_mut().enumerate() {
            let Some(origin) = row.checked_sub(horizon) else { continue };
            let returns = &history.input(Input::Returns, k)[origin + 1..];
            scores[k] = sum_of(returns) / risk.deviations[origin * dim + k];
            scale.learn(
                returns,
                forecasts.column(k)[origin],
                &scale::reactions(&habits, schedule, k, row..row + 1),
                &mut jumps,
            );
            own_tails[k].0.push(scores[k]);
            if is_related(&links[k]) {
                pooled.0.push(scores[k]);
            }
        }
        Line::push_against_others(&mut links, &scores);
        habits.observe(&history);
        own_tails.iter_mut().chain([&mut pooled]).for_each(|tails| tails.0.next_row());
        let shared: Vec<Tail> =
            probs.iter().filter(|_| row >= first).map(|&prob| pooled.at(prob)).collect();
        for (k, scale) in scales.iter_mut().enumerate() {
            let coming = scale::reactions(&habits, schedule, k, row + 1..row + 1 + horizon);
            let deviation = scale.open(forecasts.column(k)[row], &coming, &jumps);
            risk.deviations.push(deviation);
            for (&prob, &shared) in probs.iter().zip(&shared) {
                let tail = if is_related(&links[k]) { shared } else { own_tails[k].at(prob) };
                risk.tails.push(Tail {
                    quantile: deviation * tail.quantile,
                    mean: deviation * tail.mean,
                });
            }
        }
        watch.advance(1);
    }
    Ok(risk)
}

/// A holiday adds nothing. NaN unless more than half of the returns are there.
fn sum_of(returns: &[f64]) -> f64 {
    crate::forecasters::average_of(returns)
        * returns.iter().filter(|value| !value.is_nan()).count() as f64
}
