//! Ridge regressions of the errors at several horizons, which learn which groups of regressors matter.
//!
//! A series' coefficients are those of the panel plus its own departure from them. At either level
//! a group has a normal prior or is absent, and counts by the posterior probability of the former.
//! Errors overlap and move together, so the data's weight is cut by the variance of the scores over
//! blocks of rows.

use super::ANCHORS;
use crate::numerics::ldl::Ldl;
use crate::numerics::simd::{add_scaled, dot, with_lanes};
use rayon::prelude::*;
use serde::{Deserialize, Serialize};
use std::ops::Range;

/// Coefficients are refreshed after each block of this many rows.
pub const BLOCK: usize = 40;
/// The evidence for a group comes from this many of the shortest horizons.
const TELLING_HORIZONS: usize = 6;

/// That a group matters.
const PRIOR_ODDS: f64 = 0.2;
/// The prior size of a series' departure from the panel, relative to that of the panel's effect.
const DEPARTURE: f64 = 0.6;

/// Regressors that stand or fall together.
#[derive(Debug, Clone, Serialize, Deserialize)]
pub struct Group {
    pub columns: Range<usize>,
    /// The prior standard deviation of each coefficient, in one-step standard deviations.
    pub size: f64,
}

/// What has been seen of one series, or of the panel.
#[derive(Clone, Serialize, Deserialize)]
pub struct Sums {
    width: usize,
    rows: f64,
    /// The upper triangle is kept.
    products: Vec<f64>,
    /// By horizon: the number of errors, and their sum of squares after the fit of the time.
    counts: Vec<f64>,
    squares: Vec<f64>,
    /// By horizon, then regressor: its products with the errors.
    scores: Vec<f64>,
    /// The same for the errors after the fit of the time, over the current block.
    block: Vec<f64>,
    /// The squares of `block`, summed over the finished blocks.
    spread: Vec<f64>,
}

impl Sums {
    pub fn new(width: usize, horizons: usize) -> Self {
        let zeros = |len: usize| vec![0.0; len];
        let cells = || zeros(width * horizons);
        let (counts, squares) = (zeros(horizons), zeros(horizons));
        Self {
            width,
            rows: 0.0,
            products: zeros(width * width),
            counts,
            squares,
            scores: cells(),
            block: cells(),
            spread: cells(),
        }
    }

    /// All horizons share the regressors' products.
    pub fn add_row(&mut self, regressors: &[f64]) {
        self.rows += 1.0;
        with_lanes!(_lanes => for (k, row) in self.products.chunks_exact_mut(self.width.max(1)).enumerate() {
            // Whole vectors cost less than the exact triangle.
            add_scaled(&mut row[k / 8 * 8..], regressors[k], &regressors[k / 8 * 8..]);
        });
    }

    pub fn add_error(&mut self, horizon: usize, regressors: &[f64], error: f64, residual: f64) {
        self.counts[horizon] += 1.0;
        self.squares[horizon] += residual * residual;
        with_lanes!(_lanes => {
            add_scaled(&mut self.scores[horizon * self.width..], error, regressors);
            add_scaled(&mut self.block[horizon * self.width..], residual, regressors);
        });
    }

    fn end_block(&mut self) {
        self.spread
            .iter_mut()
            .zip(&mut self.block)
            .for_each(|(sum, score)| *sum += std::mem::take(score).powi(2));
    }

    /// Becomes the sum of `members`, and keeps its own record of the blocks.
    fn pool<'a>(&mut self, members: impl Iterator<Item = &'a Self>) {
        *self = Self {
            spread: std::mem::take(&mut self.spread),
            ..Self::new(self.width, self.counts.len())
        };
        for own in members {
            self.rows += own.rows;
            let mine = [
                &mut self.products,
                &mut self.counts,
                &mut self.squares,
                &mut self.scores,
                &mut self.block,
            ];
            let theirs = [&own.products, &own.counts, &own.squares, &own.scores, &own.block];
            mine.into_iter().zip(theirs).for_each(|(sum, part)| add_scaled(sum, 1.0, part));
        }
    }

    fn product(&self, i: usize, j: usize) -> f64 {
        self.products[i.min(j) * self.width + i.max(j)]
    }

    /// The variance of a score per unit of a regressor's sum of squares. Until there are blocks to
    /// tell, it is that of errors that overlap and are half shared among the `series`.
    fn noise(&self, horizon: usize, columns: &Range<usize>, series: f64) -> f64 {
        const PRIOR_BLOCKS: f64 = 4.0;
        let (count, span) = (self.counts[horizon], ANCHORS[horizon] as f64);
        let variance = self.squares[horizon] / count;
        let size: f64 =
            columns.clone().map(|k| self.product(k, k)).sum::<f64>() * count / self.rows;
        let spread: f64 = self.spread[horizon * self.width..][columns.clone()].iter().sum();
        // Overlap that reaches across blocks is not in their scores.
        let seen =
            (spread / size.max(f64::MIN_POSITIVE) * (1.0 + span / BLOCK as f64)).max(variance);
        let (expected, blocks) =
            (variance * (1.0 + span) * (1.0 + series) / 4.0, count / (series * BLOCK as f64));
        (seen * blocks + expected * PRIOR_BLOCKS) / (blocks + PRIOR_BLOCKS)
    }

    /// Moves `coefficients`, by horizon, to their posterior mean. Group sizes are times `scale`.
    fn improve(&self, coefficients: &mut [f64], groups: &[Group], scale: f64, series: f64) {
        let (width, horizons) = (self.width, 0..self.counts.len());
        let horizons: Vec<usize> = horizons.filter(|&h| self.squares[h] > 0.0).collect();
        let share = |horizon: usize| self.counts[horizon] / self.rows;
        let full: Vec<f64> =
            (0..width * width).map(|k| self.product(k / width, k % width)).collect();
        let mut scores = self.scores.clone();
        for &h in &horizons {
            let fitted =
                full.chunks_exact(width).map(|row| share(h) * dot(row, &coefficients[h * width..]));
            scores[h * width..].iter_mut().zip(fitted).for_each(|(score, fitted)| *score -= fitted);
        }
        // The factored products of `columns` plus their penalties, and their scores.
        let system = |h: usize, columns: &[usize], penalties: &[f64]| {
            let size = columns.len();
            let mut matrix = Vec::with_capacity(size * size);
            for (k, &i) in columns.iter().enumerate() {
                matrix.extend(columns.iter().map(|&j| share(h) * full[i * width + j]));
                matrix[k * (size + 1)] += penalties[k];
            }
            let mut factor = Ldl::zeros(size);
            with_lanes!(_lanes => factor.factor(size, &matrix));
            (factor, columns.iter().map(|&k| scores[h * width + k]).collect::<Vec<f64>>())
        };
        let penalty = |h: usize, group: &Group| {
            self.noise(h, &group.columns, series) / (scale * group.size).powi(2)
        };
        let probability = |group: &Group| {
            let columns: Vec<usize> = group.columns.clone().collect();
            let bayes_factor = |&h: &usize| {
                let (penalty, noise) = (penalty(h, group), self.noise(h, &group.columns, series));
                let (factor, mut scores) = system(h, &columns, &vec![penalty; columns.len()]);
                factor.forward(columns.len(), 1, &mut scores);
                let terms = scores.iter().zip(factor.inverse_pivots());
                (terms
                    .map(|(score, inverse)| {
                        score * score * inverse / noise + (penalty * inverse).ln()
                    })
                    .sum::<f64>()
                    / 2.0)
                    .exp()
            };
            let telling = &horizons[..horizons.len().min(TELLING_HORIZONS)];
            let odds = PRIOR_ODDS * telling.iter().map(bayes_factor).sum::<f64>()
                / telling.len().max(1) as f64;
            1.0 - 1.0 / (1.0 + odds)
        };
        let likely: Vec<(&Group, f64)> =
            groups.iter().map(|group| (group, probability(group))).filter(|x| x.1 > 0.0).collect();
        let columns: Vec<usize> = likely.iter().flat_map(|x| x.0.columns.clone()).collect();
        for &h in horizons.iter().filter(|_| !columns.is_empty()) {
            // This penalty multiplies an uncorrelated regressor's coefficient by the probability.
            let of_group = |&(group, chance): &(&Group, f64)| {
                let (penalty, full) = (penalty(h, group), &full);
                group.columns.clone().map(move |k| {
                    (penalty + share(h) * full[k * (width + 1)] * (1.0 - chance)) / chance
                })
            };
            let (factor, mut step) =
                system(h, &columns, &likely.iter().flat_map(of_group).collect::<Vec<_>>());
            factor.solve(columns.len(), 1, &mut step);
            columns.iter().zip(step).for_each(|(&k, step)| coefficients[h * width + k] += step);
        }
    }
}

/// One set of regressions for every series of a panel.
#[derive(Serialize, Deserialize)]
pub struct Ridge {
    groups: Vec<Group>,
    /// The groups that are left out for now.
    absent: Vec<usize>,
    pooled: Sums,
    pub members: Vec<Member>,
}

/// One series' regressions.
#[derive(Clone, Serialize, Deserialize)]
pub struct Member {
    pub sums: Sums,
    /// By horizon, then regressor.
    pub coefficients: Vec<f64>,
}

impl Ridge {
    pub fn new(groups: Vec<Group>, horizons: usize, dim: usize) -> Self {
        let width = groups.last().map_or(0, |group| group.columns.end);
        let pooled = Sums::new(width, horizons);
        let member = Member { sums: pooled.clone(), coefficients: vec![0.0; width * horizons] };
        Self { groups, absent: vec![], pooled, members: vec![member; dim] }
    }

    pub fn width(&self) -> usize {
        self.pooled.width
    }

    /// Ends a block. The `related` series share what they have seen, and the others learn alone.
    pub fn refresh(&mut self, related: &[bool]) {
        self.pooled.pool(self.members.iter().zip(related).filter(|x| *x.1).map(|x| &x.0.sums));
        self.members
            .iter_mut()
            .map(|own| &mut own.sums)
            .chain([&mut self.pooled])
            .for_each(Sums::end_block);
        self.solve(related);
    }

    /// From now on the other groups do the work of the `absent` ones, as if those had never been.
    pub fn leave_out(&mut self, absent: Vec<usize>, related: &[bool]) {
        if absent != self.absent {
            self.absent = absent;
            self.solve(related);
        }
    }

    fn solve(&mut self, related: &[bool]) {
        if self.width() == 0 {
            return;
        }
        let present = self.groups.iter().enumerate().filter(|x| !self.absent.contains(&x.0));
        let groups: Vec<Group> = present.map(|x| x.1.clone()).collect();
        let mut shared = vec![0.0; self.pooled.scores.len()];
        self.pooled.improve(
            &mut shared,
            &groups,
            1.0,
            related.iter().filter(|&&x| x).count() as f64,
        );
        let each = self.members.par_iter_mut().zip(related);
        each.for_each(|(Member { sums, coefficients }, &is_related)| {
            coefficients
                .iter_mut()
                .zip(&shared)
                .for_each(|(own, shared)| *own = f64::from(is_related) * shared);
            sums.improve(coefficients, &groups, if is_related { DEPARTURE } else { 1.0 }, 1.0);
        });
    }
}
