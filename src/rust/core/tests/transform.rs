//! The split transform against direct sums, on both sides of the length at which it splits.

use mfbm_core::model::{Model, Parameters};
use mfbm_core::numerics::transform::Transform;
use mfbm_core::numerics::Covariance;
use mfbm_core::runtime::Watch;
use mfbm_core::simulate::Simulator;

#[test]
fn a_product_of_spectra_is_a_circular_convolution() {
    for half in [1, 7, 500, 33_000, 100_001] {
        let transform = Transform::at_least_twice(half);
        let period = transform.period();
        assert!(period >= 2 * half);
        let first = |t: usize| (t as f64 * 0.37).sin();
        let second = |t: usize| 1.0 / (1.0 + t as f64);
        let mut spectrum = transform.forward(first);
        spectrum.iter_mut().zip(transform.forward(second)).for_each(|(a, b)| *a *= b);
        let mut out = vec![f64::NAN; half];
        transform.inverse(&mut spectrum, &mut out);
        for t in [0, half / 3, half - 1] {
            let direct: f64 =
                (0..period).map(|s| first(s) * second((period + t - s) % period)).sum();
            assert!((out[t] / period as f64 - direct).abs() < 1e-11, "{t} of {half}");
        }
    }
}

#[test]
fn long_paths_have_the_model_covariance_at_high_and_low_frequencies() {
    let mut parameters = Parameters::independent(vec![0.2, 0.45], vec![1.0; 2]);
    parameters.set_pair(0, 1, 0.4, 0.3);
    let (model, steps, watch) = (Model::new(parameters).unwrap(), 40_000, Watch::default());
    let simulator = Simulator::new(&model, steps, &watch).unwrap();
    assert!(simulator.uses_embedding());
    let moments = |_: usize, path: &mut [f64]| {
        let step = |series: usize, t: usize| {
            path[series * (steps + 1) + t + 1] - path[series * (steps + 1) + t]
        };
        let mean = |i: usize, j: usize| {
            (1..steps).map(|t| step(i, t - 1) * step(j, t)).sum::<f64>() / (steps - 1) as f64
        };
        Ok([mean(0, 1), mean(1, 0), path[steps].powi(2) / (steps as f64).powf(0.4)])
    };
    let count = 600;
    let draws = simulator.map(5, 0..count, &watch, moments).unwrap();
    for (k, exact) in [model.pair(0, 1)(1), model.pair(1, 0)(1), 1.0].into_iter().enumerate() {
        let bias = draws.iter().map(|draw| draw[k] - exact).sum::<f64>() / count as f64;
        let spread = draws.iter().map(|draw| (draw[k] - exact).powi(2)).sum::<f64>().sqrt();
        assert!(bias.abs() < 4.0 * spread / count as f64, "moment {k}: {bias}");
    }
}
