//! Forecasts by projection against those of the recursions, which `solver.rs` holds to dense ones.

use mfbm_core::forecast::{Horizons, Outcome, Path, Predictor, TabulatedPredictor};
use mfbm_core::model::existence::Repair;
use mfbm_core::model::{Model, Parameters};
use mfbm_core::panel::{pairs, Panel};
use mfbm_core::runtime::{random_stream, Watch};
use rand::Rng;

mod common;

/// Rough, time-reversible, and in every third case as near the boundary as a repair leaves it.
fn rough_model(case: usize, dim: usize) -> Model {
    let mut rng = random_stream(1, case);
    let range = [0.1..0.25, 0.01..0.5, 0.001..0.03, 0.4..0.5][case % 4].clone();
    let hurst = (0..dim).map(|_| rng.random_range(range.clone())).collect();
    let mut parameters = Parameters::independent(hurst, vec![0.3; dim]);
    for (i, j) in pairs(dim) {
        let rho = if case % 3 == 0 { rng.random_range(0.9..1.5) } else { 0.3 };
        parameters.set_pair(i, j, rho, 0.0);
    }
    parameters.noise.fill(if case % 5 == 4 && dim > 1 { 0.05 } else { 0.0 });
    Repair::new(parameters).unwrap().model
}

/// The largest difference, in units of the standard error and the variance.
fn distance(a: &Path, b: &Path) -> f64 {
    let means = (0..b.means.len()).map(|k| (a.means[k] - b.means[k]) / b.variances[k].sqrt());
    let second =
        a.variances.iter().zip(&b.variances).chain(a.covariances.iter().zip(&b.covariances));
    means.chain(second.map(|(a, b)| a / b - 1.0)).fold(0.0, |most, next| next.abs().max(most))
}

/// Returns how many of the cases were projected.
fn compare(
    cases: usize,
    shape: impl Fn(usize) -> (usize, usize),
    blank: impl Fn(usize, &mut [f64]),
) -> usize {
    let watch = Watch::default();
    let is_projected = |&case: &usize| {
        let ((dim, rows), outcome) = (shape(case), [Outcome::Point, Outcome::Average][case % 2]);
        let horizons = Horizons::new(&[1, 4, [300, 7][case % 2]], outcome);
        let model = rough_model(case, dim);
        let mut values = common::path(&model, rows - 1);
        values.chunks_mut(rows).enumerate().for_each(|(k, own)| blank(31 * case + k, own));
        let (panel, targets) = (Panel::new(&values, rows), [dim - 1, 0]);
        let windows = TabulatedPredictor::new(rows, &horizons);
        let fast = windows.predict(&model, &panel, &targets[..dim.min(2)], &watch).unwrap();
        assert_eq!(windows.predict(&model, &panel, &targets[..1], &watch).unwrap()[0], fast[0]);
        // An asymmetry far below rounding leaves the work to the recursions.
        let mut parameters = model.parameters().clone();
        parameters.eta[(0, 0)] = 1e-300;
        let reference = Predictor::new(rows, &horizons);
        let slow = reference.predict(&Model::new(parameters).unwrap(), &panel, &targets, &watch);
        let gap = fast.iter().zip(&slow.unwrap()).map(|(a, b)| distance(a, b)).fold(0.0, f64::max);
        assert!(gap < 2e-8, "case {case}: {gap}");
        gap > 0.0
    };
    (0..cases).filter(is_projected).count()
}

#[test]
fn complete_samples_of_odd_and_even_length() {
    let shape =
        |case: usize| ([2, 3, 5, 13, 2][case % 5], [151, 500, 253, 1001, 500, 200, 3000][case % 7]);
    assert!(compare(35, shape, |_, _| {}) >= 33);
}

#[test]
fn holidays_late_starts_and_early_ends() {
    let blank = |stream: usize, series: &mut [f64]| {
        let (mut rng, rows) = (random_stream(2, stream), series.len());
        series.iter_mut().filter(|_| rng.random_bool(0.04)).for_each(|value| *value = f64::NAN);
        let len = rng.random_range(1..80);
        let first = [0, rows - len, rows / 3, rows - len - 1][stream % 4];
        series[first..first + len].fill(f64::NAN);
    };
    let shape = |case: usize| {
        (
            if case == 18 { 13 } else { [1, 2, 3, 5, 2][case % 5] },
            [500, 301, 200, 500, 151, 252, 499][case % 7],
        )
    };
    assert!(compare(28, shape, blank) >= 26);
}
