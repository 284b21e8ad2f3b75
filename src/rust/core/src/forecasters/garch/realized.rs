//! The log-linear Realized GARCH(1,1) of Hansen, Huang and Shek (2012).
//!
//! With x the log realized variance, g the log variance of the return and z that return standardised,
//! g' = omega + beta g + gamma x, and x = xi + phi g + tau1 z + tau2 (z^2 - 1) + u. The variance of u
//! is concentrated out of the joint likelihood.

use super::{Model, Sample, Scored};
use nalgebra::{DMatrix, DVector, Matrix3, SMatrix, SVector, Vector3};

pub struct RealizedGarch;

/// The log variance of each row and of the next.
fn logs<'a>(theta: &'a [f64], sample: &'a Sample) -> impl Iterator<Item = f64> + 'a {
    let next = |log: &mut f64, x: &f64| {
        *log = theta[0] + theta[1] * *log + theta[2] * x;
        Some(*log)
    };
    std::iter::once(0.0).chain(sample.logs.iter().scan(0.0, next))
}

/// A row's z and u.
fn errors(theta: &[f64], log: f64, value: f64, x: f64) -> (f64, f64) {
    let z = value * (-log / 2.0).exp();
    (z, x - theta[3] - theta[4] * log - theta[5] * z - theta[6] * (z * z - 1.0))
}

impl Model for RealizedGarch {
    const READS_MEASURES: bool = true;
    /// Omega, beta, gamma, xi, phi, tau1 and tau2.
    const PARAMETERS: &'static [(f64, f64, f64)] = &[
        (-0.1, -5.0, 5.0),
        (0.55, 0.0, 0.999),
        (0.4, 0.001, 2.0),
        (0.2, -50.0, 50.0),
        (1.0, 0.05, 5.0),
        (0.0, -2.0, 2.0),
        (0.05, -0.2, 0.4),
    ];

    fn score(theta: &[f64], sample: &Sample) -> Option<Scored> {
        let (mut slopes, mut objective, mut squares) = (Vector3::<f64>::zeros(), 0.0, 0.0);
        let (mut of_returns, mut return_information) = (Vector3::zeros(), Matrix3::zeros());
        let (mut gradient, mut information) =
            (SVector::<f64, 7>::zeros(), SMatrix::<f64, 7, 7>::zeros());
        for ((log, &value), &x) in logs(theta, sample).zip(&sample.returns).zip(&sample.logs) {
            let (z, u) = errors(theta, log, value, x);
            let through = slopes * (theta[5] * z / 2.0 + theta[6] * z * z - theta[4]);
            let of_u =
                SVector::from([through[0], through[1], through[2], -1.0, -log, -z, 1.0 - z * z]);
            (objective, squares) = (objective + log + z * z, squares + u * u);
            of_returns += slopes * (1.0 - z * z);
            return_information += slopes * slopes.transpose();
            gradient += of_u * u;
            information += of_u * of_u.transpose();
            slopes = slopes * theta[1] + Vector3::new(1.0, log, x);
        }
        let count = sample.returns.len() as f64;
        let (mut gradient, mut information) =
            (gradient * count / squares, information * count / squares);
        let mut corner = information.fixed_view_mut::<3, 3>(0, 0);
        corner += return_information / 2.0;
        (0..3).for_each(|k| gradient[k] += of_returns[k] / 2.0);
        let objective = (objective + count * (squares / count).ln()) / 2.0;
        Some((
            objective,
            DVector::from_column_slice(gradient.as_slice()),
            DMatrix::from_column_slice(7, 7, information.as_slice()),
        ))
    }

    /// Later rows take z and u as normal, and the persistence as below 1.
    fn variances(theta: &[f64], sample: &Sample, ahead: usize) -> Vec<f64> {
        let logs: Vec<f64> = logs(theta, sample).collect();
        let mut variances: Vec<f64> = logs.iter().map(|log| log.exp()).collect();
        if ahead == 1 {
            return variances;
        }
        let rows = logs.iter().zip(&sample.returns).zip(&sample.logs);
        let noise =
            rows.map(|((&log, &value), &x)| errors(theta, log, value, x).1.powi(2)).sum::<f64>()
                / sample.logs.len() as f64;
        let persistence = (theta[1] + theta[2] * theta[4]).min(0.9999);
        let (mut mean, mut weight, mut convexity) = (logs[logs.len() - 1], theta[2], 0.0);
        for _ in 1..ahead {
            let room = (1.0 - 2.0 * weight * theta[6]).max(0.1);
            convexity += weight * weight * (noise + theta[5] * theta[5] / room) / 2.0
                - weight * theta[6]
                - room.ln() / 2.0;
            (mean, weight) =
                (theta[0] + theta[2] * theta[3] + persistence * mean, weight * persistence);
            variances.push((mean + convexity).exp());
        }
        variances
    }
}
