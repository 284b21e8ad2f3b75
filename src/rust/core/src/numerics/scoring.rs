//! Fisher scoring within bounds.

use crate::runtime::Watch;
use crate::Result;
use nalgebra::{Cholesky, DMatrix, DVector, Dyn};

const MAX_ITERATIONS: usize = 300;
/// The search ends when a step is under a thousandth of a standard error.
const SQUARED_STEP_TOLERANCE: f64 = 1e-6;
/// Where rounding stops progress first, a thirtieth of a standard error is accepted.
const STALLED_TOLERANCE: f64 = 1e-3;
/// Smaller steps let rounding errors in a reverting covariance into the gradient.
pub const DIFFERENCE_STEP: f64 = 1e-5;

/// A parameter vector with what was computed for its objective.
pub struct Point<Work> {
    pub theta: Vec<f64>,
    pub objective: f64,
    pub work: Work,
}

pub trait Objective {
    type Work;

    /// `None` outside the admissible set.
    fn evaluate(&self, theta: Vec<f64>) -> Option<Point<Self::Work>>;

    fn gradient_and_information(
        &self,
        point: &Point<Self::Work>,
        watch: &Watch,
    ) -> Result<(DVector<f64>, DMatrix<f64>)>;
}

pub trait Bounds {
    /// Of one parameter.
    fn bounds(&self, index: usize) -> (f64, f64);

    /// Whether to hold a parameter also where only the others' steps would push it over its bound.
    fn holds_blocked(&self) -> bool {
        false
    }

    /// Whether a parameter sits on a bound that a descent along `gradient` would cross.
    /// A zero gradient asks only whether it sits on a bound.
    fn is_held(&self, theta: &[f64], index: usize, gradient: f64) -> bool {
        const CONTACT: f64 = 1e-9;
        let (lower, upper) = self.bounds(index);
        (theta[index] <= lower + CONTACT && gradient >= 0.0)
            || (theta[index] >= upper - CONTACT && gradient <= 0.0)
    }

    fn moved(&self, theta: &[f64], step: &DVector<f64>, length: f64) -> Vec<f64> {
        let clamp = |index: usize| {
            let (lower, upper) = self.bounds(index);
            (theta[index] + length * step[index]).clamp(lower, upper)
        };
        (0..theta.len()).map(clamp).collect()
    }
}

/// The minimiser and whether the search converged; `None` if `start` is not admissible.
pub fn minimise(
    objective: &impl Objective,
    layout: &impl Bounds,
    start: Vec<f64>,
    watch: &Watch,
) -> Result<Option<(Vec<f64>, bool)>> {
    let Some(mut point) = objective.evaluate(start) else { return Ok(None) };
    let mut converged = false;
    for _ in 0..MAX_ITERATIONS {
        watch.check()?;
        let (gradient, information) = objective.gradient_and_information(&point, watch)?;
        let step_without = |held: &dyn Fn(usize) -> bool| {
            let free =
                DVector::from_fn(gradient.len(), |p, _| if held(p) { 0.0 } else { -gradient[p] });
            factor_free(information.clone(), held).map(|inverse| inverse.solve(&free))
        };
        let held = |p: usize| layout.is_held(&point.theta, p, gradient[p]);
        let Some(mut step) = step_without(&held) else { break };
        let is_blocked = |p: usize| held(p) || layout.is_held(&point.theta, p, -step[p]);
        if layout.holds_blocked() && (0..step.len()).any(|p| is_blocked(p) && !held(p)) {
            step = step_without(&is_blocked).unwrap_or(step);
        }
        let squared_step = -step.dot(&gradient);
        converged = squared_step < STALLED_TOLERANCE;
        if squared_step < SQUARED_STEP_TOLERANCE {
            break;
        }
        let at = |length: f64| objective.evaluate(layout.moved(&point.theta, &step, length));
        match line_search(at, point.objective, step.amax().recip().min(1.0), squared_step) {
            Some(better) => point = better,
            None => break,
        }
    }
    Ok(Some((point.theta, converged)))
}

/// Factors the information with the held parameters decoupled from the rest.
pub fn factor_free(
    mut information: DMatrix<f64>,
    held: impl Fn(usize) -> bool,
) -> Option<Cholesky<f64, Dyn>> {
    const RIDGE: f64 = 1e-10;
    for p in 0..information.nrows() {
        if held(p) {
            information.row_mut(p).fill(0.0);
            information.column_mut(p).fill(0.0);
            information[(p, p)] = 1.0;
        }
        information[(p, p)] *= 1.0 + RIDGE;
    }
    information.cholesky()
}

/// A point below `from` along a line, on which the objective starts to fall at the rate `slope`.
fn line_search<Work>(
    at: impl Fn(f64) -> Option<Point<Work>>,
    from: f64,
    mut length: f64,
    slope: f64,
) -> Option<Point<Work>> {
    for _ in 0..30 {
        if let Some(point) = at(length).filter(|point| point.objective < from) {
            // On real data the expected curvature is off, so a parabola refines the length.
            let achieved = (from - point.objective) / (slope * length);
            let ratio = (0.5 / (1.0 - achieved).max(0.125)).min(4.0);
            if (ratio - 1.0).abs() < 0.15 {
                return Some(point);
            }
            let refined = at(length * ratio).filter(|other| other.objective < point.objective);
            return Some(refined.unwrap_or(point));
        }
        length /= 2.0;
    }
    None
}
