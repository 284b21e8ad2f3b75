//! The estimators against their definitions, and their covariances against simulation.

use mfbm_core::estimate::asymptotics::{Entries, Expansion};
use mfbm_core::estimate::breaks::find_break;
use mfbm_core::estimate::factor::Decomposition;
use mfbm_core::estimate::whittle::{self, Rate};
use mfbm_core::estimate::{amblard_coeurjolly, moments, pack, Correlation, Estimator};
use mfbm_core::model::existence::{rho_max, Repair};
use mfbm_core::model::{Model, Parameters};
use mfbm_core::panel::{observed_mean, Panel};
use mfbm_core::runtime::Watch;
use mfbm_core::study::monte_carlo::replicate;

mod common;
use common::{equicorrelated, path};

fn pair(eta: f64) -> Model {
    let mut parameters = Parameters::independent(vec![0.15, 0.35], vec![0.5, 2.0]);
    parameters.set_pair(0, 1, 0.5, eta);
    Model::new(parameters).unwrap()
}

fn whittle() -> Estimator {
    Estimator::Whittle(whittle::Settings { noise: false, rate: Rate::None })
}

#[test]
fn the_papers_example_lies_on_the_boundary() {
    assert!((rho_max(0.1, 0.4) - 0.8).abs() < 1e-12);
    let mut beyond = Parameters::independent(vec![0.1, 0.4], vec![1.0; 2]);
    beyond.set_pair(0, 1, 0.9, 0.0);
    assert!(Model::new(beyond.clone()).is_err());
    assert!(
        (Repair::new(beyond).unwrap().model.parameters().rho[(0, 1)] - 0.99 * 0.8).abs() < 1e-12
    );
}

#[test]
fn moment_estimates_match_a_calculation_by_hand() {
    // The increments are (1, 2, -1) and (2, -1, 2), and those over two rows (3, 1) and (1, 1).
    let values = [0.0, 1.0, 3.0, 2.0, 0.0, 2.0, 1.0, 3.0];
    let fit = moments::estimate(&Panel::new(&values, 4), &Watch::default()).unwrap();
    let by_hand = [
        (10_f64 / 6.0).log2() / 2.0,
        3_f64.sqrt(),
        -2.0 / 54_f64.sqrt(),
        2.0 / (20_f64.sqrt() - 2.0 * 54_f64.sqrt()),
    ];
    for (own, expected) in
        [fit.hurst[0], fit.scale[1], fit.rho[(0, 1)], fit.eta[(0, 1)]].iter().zip(by_hand)
    {
        assert!((own - expected).abs() < 1e-14, "{own} {expected}");
    }
}

#[test]
fn every_estimator_is_centred_and_knows_its_variance() {
    let filtered =
        amblard_coeurjolly::Settings { filter: vec![1.0, -2.0, 1.0], dilations: vec![1, 2, 3] };
    let moments = [Correlation::Lag(2), Correlation::SecondOrder, Correlation::Gmm { lags: 3 }]
        .map(Estimator::Moments);
    for estimator in moments.into_iter().chain([Estimator::AmblardCoeurjolly(filtered), whittle()])
    {
        // Gaussian variances assume eta = 0, where a geometric mean of magnitudes is not centred.
        let is_filtered = matches!(estimator, Estimator::AmblardCoeurjolly(_));
        for (model, degrees) in [(pair(0.0), None), (pair(0.4), Some(100))] {
            let draws =
                replicate(&model, 2000, (&estimator, degrees), -2.0, 1, 0..300, &Watch::default())
                    .unwrap();
            for (k, truth) in pack(model.parameters(), -2.0)
                .into_iter()
                .enumerate()
                .take(6 - usize::from(is_filtered))
            {
                let variance = observed_mean(draws.iter().map(|draw| draw.variances[k]));
                let scores =
                    || draws.iter().map(|draw| (draw.estimates[k] - truth) / variance.sqrt());
                let (mean, square) =
                    (observed_mean(scores()), observed_mean(scores().map(|z| z * z)));
                assert!(
                    mean.abs() < 0.25 && (square - 1.0).abs() < 0.3,
                    "{estimator:?} {degrees:?} {k}: {mean} {square}"
                );
            }
        }
    }
}

#[test]
fn the_limit_variance_of_h_is_exact_for_brownian_motion() {
    let (parameters, estimator) =
        (Parameters::independent(vec![0.5], vec![1.0]), Estimator::Moments(Correlation::Lag(1)));
    let expansion = Expansion::new(&estimator, &parameters, &[], 0.0, Entries::Diagonal).unwrap();
    let variances = expansion.gaussian(&Watch::default()).unwrap();
    assert!(
        (variances[0] - (2.0 * 2_f64.ln()).powi(-2)).abs() < 1e-12
            && (variances[1] - 2.0).abs() < 1e-12
    );
}

#[test]
fn tabulated_and_direct_whittle_fits_agree() {
    // A smooth series does not revert here, since its direct gradient would be rounding noise at 1e-6.
    let reverting = || Rate::Fixed(vec![0.01]);
    for (dim, hurst, rate) in [
        (1, 0.004, reverting()),
        (1, 0.3, reverting()),
        (1, 0.93, Rate::None),
        (3, 0.12, reverting()),
    ] {
        let values = path(&equicorrelated(dim, hurst, 0.4), 300);
        let settings = whittle::Settings { noise: false, rate };
        // A sample shorter than was prepared for does without the tables.
        let [tabulated, direct] = [301, 302].map(|rows| {
            let fit = whittle::Whittle::new(rows, settings.clone())
                .fit(&Panel::new(&values, 301), &Watch::default());
            pack(&fit.unwrap().parameters, 0.0)
        });
        assert!(
            tabulated.iter().zip(&direct).all(|(a, b)| (a - b).abs() < 1e-7),
            "{tabulated:?} {direct:?}"
        );
    }
}

#[test]
fn equal_series_get_equal_loadings_however_late_one_starts() {
    let mut values = path(&equicorrelated(6, 0.2, 0.5), 4000);
    values[..3200].fill(f64::NAN);
    let (split, is_clear) =
        Decomposition::principal(&Panel::new(&values, 4001), &Watch::default()).unwrap();
    assert!(is_clear && split.loadings.iter().all(|loading| (loading - 1.0).abs() < 0.08));
    let unrelated = path(&equicorrelated(6, 0.2, 0.0), 4000);
    assert!(!Decomposition::principal(&Panel::new(&unrelated, 4001), &Watch::default()).unwrap().1);
}

#[test]
fn a_change_of_h_is_found_near_its_row() {
    let mut levels = path(&equicorrelated(1, 0.1, 0.0), 2000);
    let last = levels[2000];
    levels.extend(path(&equicorrelated(1, 0.5, 0.0), 2000)[1..].iter().map(|value| last + value));
    let found = find_break(&levels).unwrap();
    assert!(found.row.abs_diff(2000) < 150 && found.cusum[found.row].abs() > 3.0);
}
