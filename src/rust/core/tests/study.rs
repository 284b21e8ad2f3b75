//! The families against least squares and exact forecasts, and the driver's promises.

use mfbm_core::estimate::moments;
use mfbm_core::forecast::{Horizons, Outcome, Path, Predictor, TabulatedPredictor};
use mfbm_core::forecasters::history::{Data, Input};
use mfbm_core::forecasters::schedule::{Event, Schedule};
use mfbm_core::forecasters::{find, Sharing, Task, FAMILIES};
use mfbm_core::model::{Model, Reversion};
use mfbm_core::panel::Panel;
use mfbm_core::runtime::Watch;
use mfbm_core::study::mcs::{p_values, Statistic};
use mfbm_core::study::rolling::{self, hurst, Table};
use mfbm_core::DMatrix;
use std::ops::Range;

mod common;
use common::{equicorrelated, path};

const ROWS: usize = 260;

fn run(family: &str, task: &Task, data: &Data, origins: Range<usize>) -> Table {
    rolling::run(find(family).unwrap(), task, data, origins, &Watch::default()).unwrap()
}

#[test]
fn har_is_least_squares_on_rolling_and_expanding_windows() {
    let values = path(&equicorrelated(2, 0.2, 0.5), ROWS - 1);
    let mean = |series: usize, end: usize, span: usize| {
        values[series * ROWS + end + 1 - span..][..span].iter().sum::<f64>() / span as f64
    };
    let regressor =
        |row: usize, k: usize| if k == 6 { 1.0 } else { mean(k / 3, row, [1, 5, 22][k % 3]) };
    for expanding in [false, true] {
        let data = Data { expanding, ..Data::new(Panel::new(&values, ROWS), 100) };
        let table =
            run("har", &Task::new(&[0], 2, Horizons::new(&[4], Outcome::Average)), &data, 99..ROWS);
        for origin in 99..ROWS {
            let first = if expanding { 21 } else { origin - 78 };
            let x = DMatrix::from_fn(origin - 3 - first, 7, |row, k| regressor(first + row, k));
            let y = DMatrix::from_fn(x.nrows(), 1, |row, _| mean(0, first + row + 4, 4));
            let beta = x.clone().svd(true, true).solve(&y, 1e-12).unwrap();
            let forecast: f64 = (0..7).map(|k| beta[k] * regressor(origin, k)).sum();
            let variance = (&y - &x * beta).norm_squared() / (x.nrows() - 7) as f64;
            assert!((table.means[origin - 99] - forecast).abs() < 1e-10);
            assert!((table.variances[origin - 99] / variance - 1.0).abs() < 1e-10);
        }
    }
}

#[test]
fn no_family_looks_ahead_or_depends_on_where_a_run_starts() {
    let mut original: Vec<f64> =
        path(&equicorrelated(9, 0.2, 0.5), ROWS - 1).iter().map(|x| 3.0 + x).collect();
    original[ROWS + 130] = f64::NAN;
    let mut changed = original.clone();
    changed.chunks_mut(ROWS).for_each(|column| column[201..].reverse());
    for family in FAMILIES {
        let forecasts = |values: &[f64], origins: Range<usize>| {
            let panel = Panel::new(values, ROWS);
            let columns = [[2, 3], [3, 4], [4, 5], [5, 6], [6, 7]];
            let observed = Input::NAMED.iter().filter(|input| input.1 != Input::XregAge);
            let inputs = observed.zip(columns).map(|(input, own)| (input.1, panel.select(&own)));
            let data = Data { inputs: inputs.collect(), ..Data::new(panel.select(&[0, 1]), 120) };
            run(family.name, &Task::new(&[0], 2, Horizons::points(&[3])), &data, origins).means
        };
        let (all, other) = (forecasts(&original, 150..210), forecasts(&changed, 150..210));
        assert!(all[..=50] == other[..=50] && all[51] != other[51], "{}", family.name);
        assert_eq!(forecasts(&original, 177..210), all[27..], "{}", family.name);
        assert_eq!(
            family.sharing == Sharing::TargetsAndOrigins,
            ["mfbmx", "pooledhar"].contains(&family.name)
        );
    }
}

#[test]
fn tabulated_forecasts_are_the_exact_ones_over_the_range_of_h() {
    let (horizons, watch) = (Horizons::new(&[6], Outcome::Average), Watch::default());
    for rate in [None, Some(0.004)] {
        let (tabulated, exact) =
            (TabulatedPredictor::new(500, &horizons), Predictor::new(500, &horizons));
        for hurst in [0.001, 0.013, 0.2, 0.5, 0.77, 0.99] {
            let mut parameters = equicorrelated(1, hurst, 0.0).parameters().clone();
            parameters.reversion = rate.map(|rate| Reversion { rate: vec![rate], mean: vec![1.0] });
            let model = Model::new(parameters).unwrap();
            let values = path(&model, 499);
            let moments = |paths: Vec<Path>| {
                [&paths[0].means[..], &paths[0].variances, &paths[0].covariances].concat()
            };
            let fast =
                moments(tabulated.predict(&model, &Panel::single(&values), &[0], &watch).unwrap());
            let slow =
                moments(exact.predict(&model, &Panel::single(&values), &[0], &watch).unwrap());
            assert!(fast.iter().zip(&slow).all(|(a, b)| (a - b).abs() < 1e-9), "{hurst} {rate:?}");
        }
    }
}

#[test]
fn mfbmx_learns_a_planted_event() {
    let mut values = path(&equicorrelated(2, 0.15, 0.5), 1499);
    let events: Vec<Event> = (10..1510)
        .step_by(17)
        .map(|row| Event { row, kind: 0, series: Some(0), is_timed: true })
        .collect();
    events.iter().filter(|event| event.row < 1500).for_each(|event| values[event.row] += 1.0);
    let plain = Data::new(Panel::new(&values, 1500), 500);
    let informed = Data { schedule: Schedule::new(&[], vec![], events, 1), ..plain.clone() };
    let task = Task::new(&[0], 2, Horizons::points(&[1, 2]));
    // Row 1489 has an event.
    let [without, with] = [plain, informed].map(|data| run("mfbmx", &task, &data, 1487..1488));
    assert!(
        (with.means[1] - with.means[0] - 1.0).abs() < 0.15
            && with.variances[0] < 0.8 * without.variances[0]
    );
}

#[test]
fn rolling_exponents_are_those_of_each_window() {
    let mut values = path(&equicorrelated(1, 0.3, 0.0), 99);
    values[60] = f64::NAN;
    let rolled = hurst(&Data::new(Panel::single(&values), 40), 39..100).unwrap();
    assert!(rolled
        .iter()
        .zip(values.windows(40))
        .all(|(own, window)| (own - moments::hurst(window)).abs() < 1e-12));
}

#[test]
fn the_confidence_set_drops_only_the_worse_model() {
    let levels = path(&equicorrelated(3, 0.5, 0.0), 1000);
    let steps = |(k, column): (usize, &[f64])| {
        Vec::from_iter(column.windows(2).map(|x| x[1] - x[0] + 0.1 * f64::from(k == 1)))
    };
    let losses: Vec<f64> = levels.chunks(1001).enumerate().flat_map(steps).collect();
    for statistic in [Statistic::Max, Statistic::Range] {
        let p =
            p_values(&Panel::new(&losses, 1000), statistic, 10, 500, 1, &Watch::default()).unwrap();
        assert!(p[1] == 0.0 && p[0].min(p[2]) > 0.05 && p[0].max(p[2]) == 1.0, "{p:?}");
    }
}
