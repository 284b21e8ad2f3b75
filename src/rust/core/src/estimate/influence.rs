//! The delta method: each estimator's error as a linear function of sample moments.

use super::amblard_coeurjolly::Settings;
use super::filter::Filter;
use super::population::{Influence, Population};
use super::{Correlation, Estimator};
use crate::model::existence::is_hurst;
use crate::model::is_logarithmic;
use crate::panel::pairs;
use crate::{Error, Result};
use std::f64::consts::LN_2;

/// Squares of first differences obey a central limit theorem only below this exponent.
pub const FIRST_ORDER_LIMIT: f64 = 0.75;

/// A linear combination, with equal moments merged.
fn combine<'a>(parts: impl IntoIterator<Item = (f64, &'a Influence)>) -> Influence {
    let mut sum: Influence = vec![];
    for (factor, influence) in parts.into_iter().filter(|part| part.0 != 0.0) {
        for &(a, b, coefficient) in influence {
            match sum.iter_mut().find(|term| (term.0, term.1) == (a, b)) {
                Some(term) => term.2 += factor * coefficient,
                None => sum.push((a, b, factor * coefficient)),
            }
        }
    }
    sum
}

/// The mean product of series i and j under `filter`, relative to its value at rho = 1.
fn relative(population: &mut Population, filter: &Filter, i: usize, j: usize) -> Influence {
    let hurst = &population.parameters.hurst;
    let gain = filter.gain(hurst[i] + hurst[j]).0;
    let id = population.register(filter.clone());
    vec![((i, id), (j, id), gain.recip())]
}

/// The mean of i times j `shift` rows later, minus the same with the series exchanged.
fn antisymmetric(
    population: &mut Population,
    filter: &Filter,
    shift: usize,
    (i, j): (usize, usize),
) -> Influence {
    let now = population.register(filter.clone());
    let later = population.register(filter.shifted(shift));
    vec![((i, now), (j, later), 1.0), ((j, now), (i, later), -1.0)]
}

/// The sample correlation under `filter`, divided by its limit per unit of rho.
pub fn correlation(population: &mut Population, filter: &Filter, i: usize, j: usize) -> Influence {
    let half_rho = population.parameters.rho[(i, j)] / 2.0;
    let [cross, first, second] =
        [(i, j), (i, i), (j, j)].map(|(a, b)| relative(population, filter, a, b));
    combine([(1.0, &cross), (-half_rho, &first), (-half_rho, &second)])
}

/// The influences of H and of the log variance of one increment.
type Marginal = (Influence, Influence);

fn moment_marginal(population: &mut Population, i: usize) -> Marginal {
    let [short, long] = [1, 2].map(|lag| relative(population, &Filter::increment(lag), i, i));
    (combine([(0.5 / LN_2, &long), (-0.5 / LN_2, &short)]), short)
}

fn moment_rho(
    population: &mut Population,
    method: Correlation,
    weights: &[f64],
    marginals: &[Marginal],
    (i, j): (usize, usize),
) -> Influence {
    match method {
        Correlation::Lag(lag) => correlation(population, &Filter::increment(lag), i, j),
        Correlation::SecondOrder => {
            let (filter, parameters) = (Filter::second_difference(), population.parameters);
            let slope = |a: usize, b: usize| {
                let (gain, derivative) = filter.gain(parameters.hurst[a] + parameters.hurst[b]);
                parameters.rho[(i, j)] * derivative / gain
            };
            combine([
                (1.0, &correlation(population, &filter, i, j)),
                (slope(i, i) - slope(i, j), &marginals[i].0),
                (slope(j, j) - slope(i, j), &marginals[j].0),
            ])
        }
        Correlation::Gmm { .. } | Correlation::Bootstrap { .. } => {
            let by_lag: Vec<Influence> = (1..=weights.len())
                .map(|lag| correlation(population, &Filter::increment(lag), i, j))
                .collect();
            combine(weights.iter().copied().zip(&by_lag))
        }
    }
}

fn moment_eta(population: &mut Population, (i, j): (usize, usize)) -> Influence {
    let parameters = population.parameters;
    let growth = (parameters.hurst[i] + parameters.hurst[j]).exp2();
    let (norm, eta) = (growth - 2.0, parameters.eta[(i, j)]);
    let mut parts =
        vec![(-1.0 / norm, antisymmetric(population, &Filter::increment(1), 1, (i, j)))];
    for series in [i, j] {
        for (lag, weight) in [(1, 1.0), (2, -growth / 2.0)] {
            let square = relative(population, &Filter::increment(lag), series, series);
            parts.push((eta * weight / norm, square));
        }
    }
    combine(parts.iter().map(|(factor, part)| (*factor, part)))
}

fn filtered_marginal(population: &mut Population, settings: &Settings, i: usize) -> Marginal {
    let squares: Vec<Influence> = settings
        .dilations
        .iter()
        .map(|&m| relative(population, &settings.filter(m), i, i))
        .collect();
    let hurst = combine(settings.hurst_weights().into_iter().zip(&squares));
    let (gain, derivative) = settings.filter(1).gain(2.0 * population.parameters.hurst[i]);
    let through_hurst = (-2.0 * (settings.mean_log_dilation() + derivative / gain), &hurst);
    let mean = squares.iter().map(|square| (1.0 / squares.len() as f64, square));
    let log_variance = combine(mean.chain([through_hurst]));
    (hurst, log_variance)
}

/// The influences of rho and eta. Both average a rescaled moment over the dilations.
fn filtered_pair(
    population: &mut Population,
    settings: &Settings,
    marginals: &[Marginal],
    (i, j): (usize, usize),
) -> [Influence; 2] {
    let parameters = population.parameters;
    let exponent = parameters.hurst[i] + parameters.hurst[j];
    let (rho_gain, eta_gain) =
        (settings.filter(1).gain(exponent), settings.asymmetry_gain(exponent));
    let (mut rho_moments, mut eta_moments) = (vec![], vec![]);
    for &dilation in &settings.dilations {
        let filter = settings.filter(dilation);
        rho_moments.push(relative(population, &filter, i, j));
        let difference = antisymmetric(population, &filter, filter.span(), (i, j));
        let size = eta_gain.0 * (dilation as f64).powf(exponent);
        eta_moments.push(combine([(size.recip(), &difference)]));
    }
    let estimates = [
        (parameters.rho[(i, j)], rho_gain, rho_moments),
        (parameters.eta[(i, j)], eta_gain, eta_moments),
    ];
    estimates.map(|(value, (gain, derivative), moments)| {
        let slope = -value * (settings.mean_log_dilation() + derivative / gain);
        let through_marginals =
            [i, j].map(|k| [(slope, &marginals[k].0), (-value / 2.0, &marginals[k].1)]);
        let mean = moments.iter().map(|moment| (1.0 / moments.len() as f64, moment));
        combine(mean.chain(through_marginals.into_iter().flatten()))
    })
}

/// The influences of the packed estimates; `None` where the limit theory does not hold.
pub fn influences(
    estimator: &Estimator,
    population: &mut Population,
    lag_weights: &[f64],
    log_delta: f64,
) -> Result<Vec<Option<Influence>>> {
    let hurst = &population.parameters.hurst;
    let (dim, pair_count) = (hurst.len(), pairs(hurst.len()).count());
    let (marginals, by_pair, first_order): (Vec<Marginal>, Vec<[Influence; 2]>, bool) =
        match estimator {
            Estimator::Moments(method) => {
                let marginals: Vec<_> = (0..dim).map(|i| moment_marginal(population, i)).collect();
                let lags = lag_weights.len() / pair_count.max(1);
                let of_pair = |(k, pair): (usize, (usize, usize))| {
                    let weights = &lag_weights[k * lags..][..lags];
                    [
                        moment_rho(population, *method, weights, &marginals, pair),
                        moment_eta(population, pair),
                    ]
                };
                let by_pair = pairs(dim).enumerate().map(of_pair).collect();
                (marginals, by_pair, true)
            }
            Estimator::AmblardCoeurjolly(settings) => {
                let marginals: Vec<_> =
                    (0..dim).map(|i| filtered_marginal(population, settings, i)).collect();
                let of_pair = |pair| filtered_pair(population, settings, &marginals, pair);
                let by_pair = pairs(dim).map(of_pair).collect();
                (marginals, by_pair, settings.filter(1).order() == 1)
            }
            Estimator::Whittle(_) => {
                return Err(Error::invalid("the Whittle covariance depends on the sample"));
            }
        };
    let holds = |i: usize| is_hurst(hurst[i]) && !(first_order && hurst[i] >= FIRST_ORDER_LIMIT);
    let mut all = vec![None; 2 * (dim + pair_count)];
    for (i, (own, log_variance)) in marginals.into_iter().enumerate().filter(|(i, _)| holds(*i)) {
        all[dim + i] = Some(combine([(1.0, &log_variance), (-2.0 * log_delta, &own)]));
        all[i] = Some(own);
    }
    for (k, ((i, j), [rho, eta])) in pairs(dim).zip(by_pair).enumerate() {
        if holds(i) && holds(j) {
            all[2 * dim + k] = Some(rho);
            all[2 * dim + pair_count + k] = (!is_logarithmic(hurst[i] + hurst[j])).then_some(eta);
        }
    }
    Ok(all)
}
