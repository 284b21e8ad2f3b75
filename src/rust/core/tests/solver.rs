//! The solvers against dense linear algebra, on seeded random models.

use mfbm_core::forecast::{innovations::innovations, weights::weights, Predictor};
use mfbm_core::model::existence::Repair;
use mfbm_core::model::{Model, Parameters, Reversion};
use mfbm_core::numerics::exponentials::ExponentialBasis;
use mfbm_core::numerics::Covariance;
use mfbm_core::panel::{pairs, Panel};
use mfbm_core::runtime::{random_stream, Watch};
use mfbm_core::simulate::Simulator;
use mfbm_core::DMatrix;
use rand::Rng;

const SOLVER_TOLERANCE: f64 = 1e-8;

fn random_model(case: usize, dim: usize) -> Model {
    let mut rng = random_stream(1, case);
    let hurst = (0..dim).map(|_| rng.random_range(0.01..0.95)).collect();
    let scale = (0..dim).map(|_| rng.random_range(0.5..2.0)).collect();
    let mut parameters = Parameters::independent(hurst, scale);
    for (i, j) in pairs(dim) {
        parameters.set_pair(i, j, rng.random_range(-0.7..0.7), rng.random_range(-0.3..0.3));
    }
    if case % 3 == 1 {
        parameters.noise.fill(0.2);
    }
    if case % 2 == 1 {
        let rate = (0..dim).map(|_| rng.random_range(0.005..0.5)).collect();
        parameters.reversion = Some(Reversion { rate, mean: vec![0.0; dim] });
    }
    Repair::new(parameters).unwrap().model
}

fn path(model: &Model, steps: usize) -> Vec<f64> {
    let watch = Watch::default();
    let simulator = Simulator::new(model, steps, &watch).unwrap();
    let mut values = vec![0.0; simulator.path_len()];
    simulator.fill(7, &mut values, &watch).unwrap();
    values
}

/// The covariance of all levels, column-major, with an mfBm started one step before row 0.
fn dense_levels(model: &Model, rows: usize) -> DMatrix<f64> {
    let (dim, scale) = (model.dim(), &model.parameters().scale);
    let table: Vec<Vec<f64>> =
        (0..dim * dim).map(|k| (0..rows).map(model.pair(k / dim, k % dim)).collect()).collect();
    let stationary = DMatrix::from_fn(dim * rows, dim * rows, |a, b| {
        let (i, s, j, t) = (a / rows, a % rows, b / rows, b % rows);
        let unit = if t >= s { table[i * dim + j][t - s] } else { table[j * dim + i][s - t] };
        unit * scale[i] * scale[j]
    });
    if !model.is_integrated() {
        return stationary;
    }
    let sum =
        DMatrix::from_fn(dim * rows, dim * rows, |a, b| f64::from(a / rows == b / rows && b <= a));
    &sum * stationary * sum.transpose()
}

#[test]
fn exponential_sums_reproduce_covariances() {
    for (case, max_lag) in [1, 2, 9, 40, 520, 5_020, 200_000].into_iter().enumerate() {
        let basis = ExponentialBasis::new(max_lag);
        for model in [random_model(2 * case, 2), random_model(2 * case + 1, 2)] {
            let exact = model.pair(0, 1);
            let size = (model.pair(0, 0)(0) * model.pair(1, 1)(0)).sqrt();
            for (lag, value) in basis.tabulate(&exact, max_lag + 1).into_iter().enumerate() {
                assert!((value - exact(lag)).abs() < 1e-12 * size, "lag {lag} of {max_lag}");
            }
        }
    }
}

#[test]
fn forecasts_match_dense_conditioning_with_and_without_gaps() {
    let (rows, horizons, watch) = (60, [1, 7, 3], Watch::default());
    for case in 0..28 {
        let (dim, long) = (1 + case % 7, rows + 7);
        let model = random_model(case, dim);
        let mut values = path(&model, rows - 1);
        if case >= 14 {
            let mut rng = random_stream(2, case);
            values.iter_mut().filter(|_| rng.random_bool(0.2)).for_each(|v| *v = f64::NAN);
        }
        let panel = Panel::new(&values, rows);
        // Each contrast is a level, minus the series' first observed level for an mfBm.
        let first = |i: usize| panel.column(i).iter().position(|v| !v.is_nan()).unwrap();
        let anchor = f64::from(model.is_integrated());
        let mut cells: Vec<(usize, usize)> = (0..dim * rows)
            .map(|k| (k / rows, k % rows))
            .filter(|&(i, t)| !panel.column(i)[t].is_nan() && (anchor == 0.0 || t > first(i)))
            .collect();
        let known = cells.len();
        cells.extend((0..dim).flat_map(|i| horizons.map(|h| (i, rows - 1 + h))));
        let contrast = DMatrix::from_fn(cells.len(), dim * long, |k, at| {
            let (i, t) = cells[k];
            f64::from(at == i * long + t) - anchor * f64::from(at == i * long + first(i))
        });
        let joint = &contrast * dense_levels(&model, long) * contrast.transpose();
        let base = |i: usize| anchor * panel.column(i)[first(i)];
        let data = DMatrix::from_fn(known, 1, |k, _| {
            panel.column(cells[k].0)[cells[k].1] - base(cells[k].0)
        });
        let factor = joint.view((0, 0), (known, known)).cholesky().unwrap();

        let targets: Vec<usize> = (0..dim).collect();
        let fast = Predictor::new(rows, &horizons).predict(&model, &panel, &targets, &watch);
        for (k, prediction) in (known..).zip(fast.unwrap()) {
            let link = joint.view((0, k), (known, 1));
            let solved = factor.solve(&link);
            let (mean, variance) = (solved.dot(&data), joint[(k, k)] - solved.dot(&link));
            assert!((prediction.mean - base(cells[k].0) - mean).abs() < SOLVER_TOLERANCE, "{case}");
            assert!((prediction.variance / variance - 1.0).abs() < SOLVER_TOLERANCE, "{case}");
        }
        if model.is_integrated() {
            let constant = known as f64 * std::f64::consts::TAU.ln() + factor.ln_determinant();
            let dense = -(constant + factor.solve(&data).dot(&data)) / 2.0;
            let fast = innovations(&model, &panel, &watch).unwrap().log_likelihood;
            assert!((fast / dense - 1.0).abs() < SOLVER_TOLERANCE, "{case}");
        }
    }
}

#[test]
fn weights_and_msfe_agree_with_the_forecast() {
    let (steps, watch) = (90, Watch::default());
    for case in 0..6 {
        let model = random_model(case, 3);
        let values = path(&model, steps);
        let panel = Panel::new(&values, steps + 1);
        let forecast = Predictor::new(steps + 1, &[4]).predict(&model, &panel, &[1], &watch);
        let forecast = forecast.unwrap()[0];
        let weights = weights(&model, steps, 4, 1, &watch).unwrap();
        let mean: f64 = weights.iter().zip(&values).map(|(w, x)| w * x).sum();
        assert!((mean - forecast.mean).abs() < SOLVER_TOLERANCE);
        assert_eq!(Predictor::msfe(&model, steps, &[4], &watch).unwrap()[1], forecast.variance);
    }
}

#[test]
fn wide_panels_get_the_same_forecasts_from_both_solvers() {
    let (dim, horizons, watch) = (17, [1, 4, 30], Watch::default());
    for (case, steps) in [2, 63, 64, 300].into_iter().enumerate() {
        let mut parameters = random_model(6 * case, dim).parameters().clone().without_asymmetry();
        parameters
            .hurst
            .iter_mut()
            .for_each(|hurst| *hurst = 0.5 - *hurst * 0.4 * case.min(1) as f64);
        parameters.rho *= 3.0;
        parameters.rho.fill_diagonal(1.0);
        let model = Repair::new(parameters).unwrap().model;
        assert!(model.is_well_conditioned());
        let values = path(&model, steps);
        let (panel, predictor) =
            (Panel::new(&values, steps + 1), Predictor::new(steps + 1, &horizons));
        // Few targets go to conjugate gradients, all of them to the Schur recursion.
        let few = predictor.predict(&model, &panel, &[0, 1], &watch).unwrap();
        let all = predictor.predict(&model, &panel, &Vec::from_iter(0..dim), &watch).unwrap();
        for (iterated, direct) in few.iter().zip(&all) {
            assert!(
                (iterated.mean - direct.mean).abs() < SOLVER_TOLERANCE * direct.variance.sqrt()
            );
            assert!((iterated.variance / direct.variance - 1.0).abs() < SOLVER_TOLERANCE);
        }
    }
}

#[test]
fn both_samplers_have_the_model_covariance() {
    let (steps, count, watch) = (5, 40_000, Watch::default());
    let mut samplers_seen = [false; 2];
    for case in 0..12 {
        let model = random_model(case, 3);
        let simulator = Simulator::new(&model, steps, &watch).unwrap();
        samplers_seen[usize::from(simulator.uses_embedding())] = true;
        let mut values = vec![0.0; count * simulator.path_len()];
        simulator.fill(3, &mut values, &watch).unwrap();
        let skipped = usize::from(model.is_integrated());
        let kept: Vec<usize> =
            (0..3 * (steps + 1)).filter(|k| k % (steps + 1) >= skipped).collect();
        let paths = DMatrix::from_vec(simulator.path_len(), count, values).select_rows(&kept);
        let sample = &paths * paths.transpose() / count as f64;
        let exact = dense_levels(&model, steps + 1 - skipped);
        for (a, b) in (0..kept.len()).flat_map(|a| (0..=a).map(move |b| (a, b))) {
            let variance = exact[(a, a)] * exact[(b, b)] + exact[(a, b)].powi(2);
            let error = (sample[(a, b)] - exact[(a, b)]) / (variance / count as f64).sqrt();
            assert!(error.abs() < 4.5, "case {case}: {error}");
        }
    }
    assert_eq!(samplers_seen, [true, true]);
}
