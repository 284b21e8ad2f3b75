//! GJR-GARCH(1,1) (Glosten, Jagannathan and Runkle 1993).

use super::{Model, Sample, Scored};
use nalgebra::{DMatrix, DVector, Matrix4, Vector4};

/// Its parameters are the constant, the persistence, the share of that which is the last square's, and
/// the share of that which is a fall's. So every constraint is a bound.
pub struct Gjr;

/// The weights of the square of a rise, of that of a fall, and of the last variance.
fn weights(theta: &[f64]) -> (f64, f64, f64) {
    let news = theta[1] * theta[2];
    (2.0 * news * (1.0 - theta[3]), 2.0 * news * theta[3], theta[1] - news)
}

/// The squares of a rise and of a fall.
fn squares(value: f64) -> (f64, f64) {
    (value.max(0.0).powi(2), value.min(0.0).powi(2))
}

impl Model for Gjr {
    const PARAMETERS: &'static [(f64, f64, f64)] =
        &[(0.04, 1e-8, 10.0), (0.96, 0.0, 0.9999), (0.07, 0.0, 1.0), (0.75, 0.0, 1.0)];

    fn score(theta: &[f64], sample: &Sample) -> Option<Scored> {
        let (of_rise, of_fall, memory) = weights(theta);
        let (mut variance, mut slopes, mut objective) = (1.0, Vector4::zeros(), 0.0);
        let (mut gradient, mut information) = (Vector4::zeros(), Matrix4::zeros());
        for rows in sample.returns.chunks(16) {
            // One logarithm serves several rows.
            let mut product = 1.0_f64;
            for &value in rows {
                let ((rise, fall), inverse) = (squares(value), 1.0 / variance);
                let (relative, misfit): (Vector4<f64>, _) =
                    (slopes * inverse, value * value * inverse);
                (product, objective) = (product * variance, objective + misfit);
                gradient += relative * (1.0 - misfit);
                information += relative * relative.transpose();
                slopes = slopes * memory
                    + Vector4::new(1.0, variance, rise - variance / 2.0, fall - variance / 2.0);
                variance = theta[0] + of_rise * rise + of_fall * fall + memory * variance;
            }
            objective += product.ln();
        }
        // So far the slopes are by the constant, the persistence and the weights of a rise and a fall.
        let (all, share, falls) = (theta[1], theta[2], theta[3]);
        let by_rise =
            2.0 * Vector4::new(0.0, share * (1.0 - falls), all * (1.0 - falls), -all * share);
        let by_fall = 2.0 * Vector4::new(0.0, share * falls, all * falls, all * share);
        let chain = Matrix4::from_columns(&[Vector4::x(), Vector4::y(), by_rise, by_fall]);
        let (gradient, information) =
            (chain * gradient / 2.0, chain * information * chain.transpose() / 2.0);
        Some((
            objective / 2.0,
            DVector::from_column_slice(gradient.as_slice()),
            DMatrix::from_column_slice(4, 4, information.as_slice()),
        ))
    }

    fn variances(theta: &[f64], sample: &Sample, ahead: usize) -> Vec<f64> {
        let (mut variances, (of_rise, of_fall, memory)) = (vec![1.0], weights(theta));
        for (row, (rise, fall)) in sample.returns.iter().map(|&value| squares(value)).enumerate() {
            variances.push(theta[0] + of_rise * rise + of_fall * fall + memory * variances[row]);
        }
        for _ in 1..ahead {
            variances.push(theta[0] + theta[1] * variances[variances.len() - 1]);
        }
        variances
    }
}
