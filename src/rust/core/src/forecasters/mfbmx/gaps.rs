//! Missing cells of the forecaster's panel: what stands in for them, and how much doubt they leave.

use super::{Place, ANCHORS};
use crate::numerics::running::Line;
use crate::numerics::simd::Tile;
use crate::panel::Panel;
use serde::{Deserialize, Serialize};
use std::collections::VecDeque;
use std::ops::Range;

/// A series that is missing for longer than this has ended, and starts anew if it returns.
const LONGEST_GAP: usize = 20;
/// A mean with this weight on the newest value is close to a rough series' one-step forecast.
const NEWEST_WEIGHT: f64 = 0.35;

/// One series' recent mean, and how its surprises go with the mean surprise of the others.
#[derive(Clone, Default, Serialize, Deserialize)]
struct Link {
    recent: f64,
    gap: usize,
    daily: Line,
    /// Series share more of their moves over weeks than over a day, so longer gaps use these
    /// fading sums of the others' surprises and of its own.
    drifts: (f64, f64),
    lasting: Line,
}

impl Link {
    fn regression(&self) -> (f64, f64) {
        if self.gap > 1 { &self.lasting } else { &self.daily }.fit()
    }

    /// Takes in a row, and returns its value or what stands in for it.
    fn push(&mut self, value: f64, others: Option<f64>) -> f64 {
        const DRIFT_FADE: f64 = 0.95;
        self.gap = if value.is_nan() { self.gap + 1 } else { 0 };
        let value = match self.gap {
            0 => value,
            1..=LONGEST_GAP => self.recent + self.regression().0 * others.unwrap_or(0.0),
            _ => f64::NAN,
        };
        let own = value - self.recent;
        if let Some(others) = others.filter(|_| !own.is_nan()) {
            self.drifts = (DRIFT_FADE * self.drifts.0 + others, DRIFT_FADE * self.drifts.1 + own);
            if self.gap == 0 {
                self.daily.push(others, own);
                self.lasting.push(self.drifts.0, self.drifts.1);
            }
        }
        self.recent = if own.is_nan() { value } else { self.recent + NEWEST_WEIGHT * own };
        value
    }
}

/// Fills each short gap with what the series' past and the other series suggest.
#[derive(Serialize, Deserialize)]
pub struct Filler {
    links: Vec<Link>,
    /// The row, series and value of the cells that were filled, as far as they are still needed.
    patches: VecDeque<(usize, usize, f64)>,
}

impl Filler {
    pub fn new(dim: usize) -> Self {
        Self {
            links: vec![Link { recent: f64::NAN, ..Link::default() }; dim],
            patches: VecDeque::new(),
        }
    }

    /// Takes in the next row. Gives each series' share of surprise that the others do not tell.
    pub fn push(&mut self, panel: &Panel, row: usize) -> Vec<f64> {
        let surprises =
            panel.columns().zip(&self.links).map(|(column, link)| column[row] - link.recent);
        let (sum, count) =
            surprises.filter(|x| !x.is_nan()).fold((0.0, 0.0), |s, x| (s.0 + x, s.1 + 1.0));
        let take = |(series, (column, link)): (usize, (&[f64], &mut Link))| {
            let own = column[row] - link.recent;
            let (sum, count) = if own.is_nan() { (sum, count) } else { (sum - own, count - 1.0) };
            let value = link.push(column[row], (count > 0.0).then(|| sum / count));
            if column[row].is_nan() && !value.is_nan() {
                self.patches.push_back((row, series, value));
            }
            if count > 0.0 {
                link.regression().1
            } else {
                1.0
            }
        };
        panel.columns().zip(&mut self.links).enumerate().map(take).collect()
    }

    pub fn forget_before(&mut self, row: usize) {
        self.patches.drain(..self.patches.partition_point(|patch| patch.0 < row));
    }

    /// The filled values, column by column, from the first row that is not forgotten.
    pub fn filled(&self, panel: &Panel, rows: Range<usize>) -> Vec<f64> {
        let mut values = panel.window(rows.clone()).columns().collect::<Vec<_>>().concat();
        for &(row, series, value) in &self.patches {
            values[series * rows.len() + row - rows.start] = value;
        }
        values
    }
}

/// The age of what is known of a series, in rows. One new value settles most of a gap.
pub fn next_age(age: f64, value: f64) -> f64 {
    if value.is_nan() {
        return (age + 1.0).min(LONGEST_GAP as f64);
    }
    ((age - 1.0) / 4.0).floor().max(0.0)
}

/// The variances at the anchors, for a series that was last seen `age` rows before the origin.
pub fn widened(variances: &Tile, age: f64, unexplained: f64) -> Tile {
    if age == 0.0 {
        return *variances;
    }
    std::array::from_fn(|k| {
        let later = Place::new(ANCHORS[k] + age as usize).of_variance(variances);
        variances[k] + unexplained * (later - variances[k]).max(0.0)
    })
}

/// How a series' forecasts from missing rows have fared. A market's holiday is no random gap: the
/// other markets are quiet, and its own news piles up.
#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Record {
    counts: Tile,
    residuals: Tile,
    /// In units of the variance that was forecast.
    squares: Tile,
}

impl Record {
    const PRIOR_ERRORS: f64 = 20.0;

    pub fn push(&mut self, anchor: usize, residual: f64, square: f64) {
        self.counts[anchor] += 1.0;
        self.residuals[anchor] += residual;
        self.squares[anchor] += square.min(16.0);
    }

    /// The errors of one gap overlap, so they count as fewer.
    fn weight(&self, anchor: usize) -> f64 {
        self.counts[anchor] + Self::PRIOR_ERRORS * ANCHORS[anchor] as f64
    }

    pub fn bias(&self, anchor: usize) -> f64 {
        self.residuals[anchor] / self.weight(anchor)
    }

    pub fn inflation(&self, anchor: usize) -> f64 {
        1.0 + ((self.squares[anchor] - self.counts[anchor]) / self.weight(anchor)).max(0.0)
    }
}
