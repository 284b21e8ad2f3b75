//! The sampling covariance of the Whittle estimates.

use super::likelihood::{solved, Derivative, Likelihood, Point};
use super::spectrum::Spectrum;
use super::{Rate, Whittle};
use crate::estimate::filter::{Filter, Filtered};
use crate::estimate::long_run::Cosines;
use crate::estimate::pack;
use crate::model::{Model, Parameters};
use crate::numerics::complex_tile::ComplexTile;
use crate::numerics::scoring::Bounds;
use crate::numerics::scoring::{factor_free, Objective};
use crate::numerics::simd::add_scaled;
use crate::panel::Panel;
use crate::runtime::Watch;
use crate::simulate::Simulator;
use crate::Result;
use nalgebra::{DMatrix, DVector};

/// Gaps correlate the periodogram across frequencies, so the score's variance is simulated.
/// The seed is fixed to make standard errors a function of the data alone.
const SCORE_DRAWS: usize = 1000;
const SCORE_SEED: u64 = 0;

impl Whittle {
    /// The packed vector, then noise variances and log rates where they are estimated.
    pub fn pack(&self, parameters: &Parameters, log_delta: f64) -> Vec<f64> {
        let mut packed = pack(parameters, log_delta);
        if self.settings.noise {
            packed.extend(&parameters.noise);
        }
        if let (Rate::Estimated, Some(reversion)) = (&self.settings.rate, &parameters.reversion) {
            packed.extend(reversion.rate.iter().map(|rate| rate.ln() - log_delta));
        }
        packed
    }

    /// The covariance of [`Self::pack`] of the estimates: for Gaussian data, or a sandwich with
    /// `degrees` cosines. An estimate on a bound has NaN, but it is no less uncertain for that,
    /// so the others' errors allow for it wherever the data identify it.
    pub fn covariance(
        &self,
        panel: &Panel,
        estimates: &Parameters,
        log_delta: f64,
        degrees: Option<usize>,
        watch: &Watch,
    ) -> Result<DMatrix<f64>> {
        let (increments, layout) = &self.prepare(panel)?;
        let likelihood = Likelihood::new(self, layout, increments);
        let theta = layout.theta(estimates);
        let count = theta.len();
        let undefined = DMatrix::repeat(count, count, f64::NAN);
        let Some(point) = likelihood.evaluate(theta.clone()) else { return Ok(undefined) };
        let derivatives = likelihood.derivatives(&point, watch)?;
        let held = |p: usize| layout.is_held(&theta, p, 0.0);
        let information = likelihood.information(&point, &derivatives, watch)?;
        let factor = factor_free(information.clone(), |_| false);
        let is_identified = factor.is_some();
        let Some(factor) = factor.or_else(|| factor_free(information, held)) else {
            return Ok(undefined);
        };
        let mut covariance = factor.inverse();
        if let Some(degrees) = degrees {
            let errors = covariance
                * score_sums(&likelihood, increments, &point, &derivatives, degrees, watch)?;
            covariance = &errors * errors.transpose();
        } else if panel.is_complete() {
            covariance *= self.taper.variance_inflation();
        } else {
            let model = Model::new(estimates.clone())?;
            let simulator = Simulator::new(&model, panel.rows() - 1, watch)?;
            let scores = simulator.map(SCORE_SEED, 0..SCORE_DRAWS, watch, |_, path| {
                panel.copy_gaps_to(path);
                let increments = Filter::increment(1).apply_all(&Panel::new(path, panel.rows()))?;
                Ok(likelihood.score(&point, &derivatives, &self.transforms(&increments, layout)))
            })?;
            let errors = covariance * DMatrix::from_columns(&scores);
            covariance = &errors * errors.transpose() / SCORE_DRAWS as f64;
        }

        const STEP: f64 = 1e-6;
        let packed_at = |p: usize, shift: f64| {
            let mut moved = theta.clone();
            moved[p] += shift;
            DVector::from_vec(self.pack(&layout.parameters(&moved), log_delta))
        };
        let column = |p: usize| match held(p) && !is_identified {
            true => DVector::zeros(count),
            false => (packed_at(p, STEP) - packed_at(p, -STEP)) / (2.0 * STEP),
        };
        let jacobian = DMatrix::from_columns(&(0..count).map(column).collect::<Vec<_>>());
        let mut covariance = &jacobian * covariance * jacobian.transpose();
        let is_pinned = |p: &usize| (0..count).all(|q| held(q) || jacobian[(*p, q)] == 0.0);
        for p in (0..count).filter(is_pinned) {
            covariance.row_mut(p).fill(f64::NAN);
            covariance.column_mut(p).fill(f64::NAN);
        }
        Ok(covariance)
    }
}

/// The cosine sums, a row for each parameter, of every row's contribution to the score.
///
/// By Parseval's theorem the score is a sum over time of products of two filtered series.
/// Both are scaled to a flat spectrum, so that their product has a short memory.
fn score_sums(
    Likelihood { whittle, transforms, .. }: &Likelihood,
    increments: &[Filtered],
    point: &Point,
    derivatives: &[Derivative],
    degrees: usize,
    watch: &Watch,
) -> Result<DMatrix<f64>> {
    let (dim, steps) = (transforms.len(), whittle.transform.len());
    let (cosines, mut sums) = (Cosines::new(steps, degrees), vec![]);
    let inverses = || point.work.inverses.chunks_exact(dim * dim).enumerate();
    let of_row = |row: usize| {
        inverses().map(|(tile, inverse)| solved(inverse, transforms, row, tile)).collect()
    };
    let weighted: Vec<Spectrum> = (0..dim).map(of_row).collect();
    let seen =
        |series: usize, t: usize| increments[series].observed.as_ref().map_or(1.0, |own| own[t]);
    for Derivative { series, entries } in derivatives {
        watch.check()?;
        let flatten = |(tile, expected): (usize, &ComplexTile)| {
            let terms =
                entries.iter().map(|(row, values)| values[tile].conj() * weighted[*row][tile]);
            let other = terms.fold(ComplexTile::default(), |sum, term| sum + term);
            let size = expected.re.map(f64::sqrt);
            (weighted[*series][tile] * size, other * size.map(f64::recip))
        };
        let (own, other) =
            point.work.expected[series * (dim + 1)].iter().enumerate().map(flatten).unzip();
        let mut products = whittle.in_time(&own);
        products.iter_mut().zip(whittle.in_time(&other)).for_each(|(a, b)| *a *= b);
        // Their mean follows the taper and the gaps.
        let partner = if entries.len() == 1 { entries[0].0 } else { *series };
        let presence =
            |t: usize| whittle.taper.weights[t].powi(2) * seen(*series, t) * seen(partner, t);
        let presence: Vec<f64> = (0..steps).map(presence).collect();
        let mean = products.iter().sum::<f64>() / presence.iter().sum::<f64>();
        add_scaled(&mut products, -mean, &presence);
        sums.extend(cosines.project(&products));
    }
    Ok(DMatrix::from_row_slice(derivatives.len(), degrees, &sums))
}
