//! The solvers against dense linear algebra, on seeded random models.

use mfbm_core::forecast::{innovations::innovations, Horizons, Outcome, Path, Predictor};
use mfbm_core::model::existence::Repair;
use mfbm_core::model::pair::SteppedPair;
use mfbm_core::model::{Model, Parameters, Reversion};
use mfbm_core::numerics::exponentials::ExponentialBasis;
use mfbm_core::numerics::Covariance;
use mfbm_core::panel::{pairs, Panel};
use mfbm_core::runtime::{random_stream, Watch};
use mfbm_core::simulate::Simulator;
use mfbm_core::DMatrix;
use rand::Rng;

mod common;
use common::path;

const SOLVER_TOLERANCE: f64 = 1e-8;
const PROMISED_TOLERANCE: f64 = 1e-7;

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
        let points = Horizons::points(&horizons);
        let fast = Predictor::new(rows, &points).predict(&model, &panel, &targets, &watch).unwrap();
        let every_row = Predictor::new(rows, &Horizons::new(&[7], Outcome::Average));
        for (i, path) in
            every_row.predict(&model, &panel, &targets, &watch).unwrap().iter().enumerate()
        {
            let (third, seventh) = (known + 3 * i + 2, known + 3 * i + 1);
            let solved = factor.solve(&joint.view((0, third), (known, 1)));
            let dense = joint[(third, seventh)] - solved.dot(&joint.view((0, seventh), (known, 1)));
            assert!(
                (path.covariances[Path::pair(2, 6)] - dense).abs() < SOLVER_TOLERANCE,
                "{case}"
            );
        }
        for (k, prediction) in (known..).zip(fast.iter().flat_map(|path| points.predictions(path)))
        {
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
        let model = if case < 4 { random_model(case, 3) } else { stiff_model(case, 3, 0.9, 1e-4) };
        let values = path(&model, steps);
        let predictor = Predictor::new(steps + 1, &Horizons::points(&[4]));
        let forecast = predictor.predict(&model, &Panel::new(&values, steps + 1), &[1], &watch);
        let forecast = &forecast.unwrap()[0];
        let weights = &predictor.weights(&model, 1, &watch).unwrap()[0];
        let mean: f64 = weights.iter().zip(&values).map(|(w, x)| w * x).sum();
        assert!((mean - forecast.means[0]).abs() < SOLVER_TOLERANCE);
        assert_eq!(
            predictor.errors(&model, steps, &watch).unwrap()[1].variances,
            forecast.variances
        );
    }
}

fn stiff_model(case: usize, dim: usize, hurst: f64, rate: f64) -> Model {
    let mut parameters = random_model(case, dim).parameters().clone();
    parameters.hurst[0] = hurst;
    let rate = (0..dim).map(|i| rate / (1.0 + (i * (case % 2)) as f64)).collect();
    parameters.reversion = Some(Reversion { rate, mean: vec![0.0; dim] });
    Repair::new(parameters).unwrap().model
}

/// The covariance of each series' first level and later steps, column-major.
fn dense_steps(model: &Model, rows: usize) -> DMatrix<f64> {
    let (dim, parameters) = (model.dim(), model.parameters());
    let rate = &parameters.reversion.as_ref().unwrap().rate;
    let pair = |i: usize, j: usize| SteppedPair::new(parameters.shape(i, j), rate[i], rate[j]);
    let tabulate = |k: usize| {
        let (own, reversed) = (pair(k / dim, k % dim), pair(k % dim, k / dim));
        let first = [own.level_covariance, own.simultaneous(&reversed)];
        let later = (1..rows).map(|lag| [own.with_level(lag), own.at(lag)]);
        std::iter::once(first).chain(later).collect()
    };
    let table: Vec<Vec<[f64; 2]>> = (0..dim * dim).map(tabulate).collect();
    DMatrix::from_fn(dim * rows, dim * rows, |a, b| {
        let (a, b) = if a % rows <= b % rows { (a, b) } else { (b, a) };
        let (i, s, j, t) = (a / rows, a % rows, b / rows, b % rows);
        table[i * dim + j][t - s][s.min(1)] * parameters.scale[i] * parameters.scale[j]
    })
}

#[test]
fn steps_have_the_covariance_of_differenced_levels_and_tend_to_increments() {
    for case in [0, 3, 6, 9] {
        let model = stiff_model(case, 2, 0.1 + 0.09 * case as f64, 0.3);
        let rate = &model.parameters().reversion.as_ref().unwrap().rate;
        let difference = DMatrix::from_fn(20, 20, |a, b| {
            f64::from(a == b) - f64::from(a == b + 1 && a != 10) * (-rate[a / 10]).exp()
        });
        let differenced = &difference * dense_levels(&model, 10) * difference.transpose();
        assert!((differenced - dense_steps(&model, 10)).amax() < 1e-11, "{case}");
    }
    for hurst in [0.01, 0.3, 0.7] {
        let fbm = Model::new(Parameters::independent(vec![hurst], vec![1.0])).unwrap();
        let pair = SteppedPair::new(fbm.parameters().shape(0, 0), 1e-12, 1e-12);
        assert!((pair.simultaneous(&pair) - 1.0).abs() < 1e-6);
        assert!((1..50).all(|lag| (pair.at(lag) - fbm.pair(0, 0)(lag)).abs() < 1e-6));
    }
}

#[test]
fn reverting_forecasts_match_dense_conditioning_over_the_whole_range() {
    let (rows, watch) = (260, Watch::default());
    let exponents = [0.001, 0.05, 0.5, 0.75, 0.9, 0.99, 0.999];
    let grid = exponents.iter().flat_map(|&h| [1e-5, 1e-4, 3e-3, 0.1, 10.0].map(|rate| (h, rate)));
    for (case, (hurst, rate)) in grid.enumerate() {
        let (dim, long) = (1 + case % 2, rows + 1);
        let model = stiff_model(3 * case, dim, hurst, rate);
        let rates = &model.parameters().reversion.as_ref().unwrap().rate;
        let covariance = dense_steps(&model, long);
        for share in [0.0, 0.1] {
            let (mut values, mut rng) = (path(&model, rows - 1), random_stream(2, case));
            values.iter_mut().filter(|_| rng.random_bool(share)).for_each(|v| *v = f64::NAN);
            // Each contrast is a level minus what is left of the last observed one.
            let (mut contrasts, mut data, mut future) = (vec![], vec![], (0, 0, 0.0));
            for (i, column) in values.chunks(rows).enumerate().rev() {
                let mut last: Option<usize> = None;
                let left = |last: Option<usize>, t: usize| {
                    last.map_or(0.0, |s| column[s] * (-rates[i] * (t - s) as f64).exp())
                };
                for t in (0..rows).filter(|&t| !column[t].is_nan()) {
                    contrasts.push((i, last.map_or(0, |s| s + 1), t));
                    data.push(column[t] - left(last.replace(t), t));
                }
                future = (i, last.unwrap() + 1, left(last, rows));
            }
            contrasts.push((0, future.1, rows));
            let terms = |&(i, from, to): &(usize, usize, usize)| {
                (from..=to).map(move |t| (i * long + t, (-rates[i] * (to - t) as f64).exp()))
            };
            let joint = DMatrix::from_fn(contrasts.len(), contrasts.len(), |a, b| {
                let with = |(s, u)| {
                    terms(&contrasts[b]).map(|(t, v)| u * v * covariance[(s, t)]).sum::<f64>()
                };
                terms(&contrasts[a]).map(with).sum::<f64>()
            });
            let known = data.len();
            let link = joint.view((0, known), (known, 1));
            let solved = joint.view((0, 0), (known, known)).cholesky().unwrap().solve(&link);
            let mean = future.2 + solved.dot(&DMatrix::from_vec(known, 1, data));
            let variance = joint[(known, known)] - solved.dot(&link);

            let predictor = Predictor::new(rows, &Horizons::points(&[1]));
            let fast = predictor.predict(&model, &Panel::new(&values, rows), &[0], &watch).unwrap();
            let errors = [fast[0].means[0] - mean, fast[0].variances[0] / variance - 1.0];
            // At H = 0.999 the past leaves 0.5% of a step's variance, which magnifies rounding.
            let tolerance = if hurst > 0.99 { PROMISED_TOLERANCE } else { SOLVER_TOLERANCE };
            assert!(
                errors.iter().all(|e| e.abs() < tolerance),
                "{hurst} {rate} {share}: {errors:?}"
            );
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
