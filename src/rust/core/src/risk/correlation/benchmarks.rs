//! The correlations of the field's benchmarks, one row ahead.

use super::{
    definite, held_to, normalised, or_zero, select, Correlations, Fading, Matrix, Observed,
};
use crate::panel::Panel;
use nalgebra::{DVector, Matrix4};
use std::collections::VecDeque;

/// Those of the RiskMetrics mean of realized covariances.
pub struct Exponential(Fading);

impl Exponential {
    pub fn new(dim: usize) -> Self {
        Self(Fading::new(dim, 1.0 / 0.06))
    }
}

impl Correlations for Exponential {
    fn push(&mut self, observed: &Observed, row: usize) {
        self.0.push(&observed.matrix(row));
    }

    fn forecast(&mut self, series: &[usize], _: usize) -> Matrix {
        definite(or_zero(normalised(&select(&self.0.mean(), series))))
    }
}

/// HAR-DRD (Oh and Patton 2016): one HAR for all pairs, each about its own mean in the window.
pub struct Har {
    /// Each row of the window, with a missing correlation at its last value.
    rows: VecDeque<Matrix>,
    /// The three means before each row, and the row, are summed by pair over the training rows.
    sums: [Matrix; 4],
    counts: Matrix,
    products: Matrix4<f64>,
}

impl Har {
    const LONGEST: usize = 22;

    pub fn new(dim: usize) -> Self {
        let zeros = Matrix::zeros(dim, dim);
        Self {
            rows: VecDeque::new(),
            sums: std::array::from_fn(|_| zeros.clone()),
            counts: zeros,
            products: Matrix4::zeros(),
        }
    }

    fn means_before(&self, row: usize) -> [Matrix; 3] {
        [1, 5, Self::LONGEST].map(|span| {
            self.rows.range(row.saturating_sub(span)..row).sum::<Matrix>() / span.min(row) as f64
        })
    }

    fn train(&mut self, row: usize, sign: f64) {
        let [day, week, month] = self.means_before(row);
        let is_seen = month.map(|x| f64::from(x.is_finite()));
        let terms = [day, week, month, self.rows[row].clone()]
            .map(|term| or_zero(term).component_mul(&is_seen));
        self.counts += is_seen * sign;
        self.products += Matrix4::from_fn(|i, j| sign * terms[i].dot(&terms[j]));
        self.sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term * sign);
    }
}

impl Correlations for Har {
    fn push(&mut self, observed: &Observed, row: usize) {
        let mut correlations = normalised(&observed.matrix(row));
        if let Some(last) = self.rows.back() {
            correlations
                .zip_apply(last, |own, last| *own = if own.is_finite() { *own } else { last });
        }
        self.rows.push_back(correlations);
        if self.rows.len() > Self::LONGEST {
            self.train(self.rows.len() - 1, 1.0);
        }
        if self.rows.len() > observed.window.max(2 * Self::LONGEST) {
            self.train(Self::LONGEST, -1.0);
            self.rows.pop_front();
        }
    }

    fn forecast(&mut self, series: &[usize], _: usize) -> Matrix {
        let means = self
            .sums
            .each_ref()
            .map(|sum| or_zero(sum.component_div(&self.counts.map(|x| x.round()))));
        let centred = self.products - Matrix4::from_fn(|i, j| means[i].dot(&self.sums[j]));
        let solved = centred
            .fixed_view::<3, 3>(0, 0)
            .cholesky()
            .map(|own| own.solve(&centred.fixed_view::<3, 1>(0, 3)));
        let mut forecast = means[3].clone();
        for (k, now) in self.means_before(self.rows.len()).into_iter().enumerate() {
            forecast += (now - &means[k]) * solved.map_or(0.0, |slopes| slopes[k]);
        }
        let mut anchor = select(&means[3], series);
        anchor.fill_diagonal(1.0);
        normalised(&held_to(select(&forecast, series), &definite(anchor)))
    }
}

/// The sample correlations of a window, shrunk towards their mean (Ledoit and Wolf 2004).
pub struct Shrunk {
    /// By pair, over the rows that have both: 1, x y, (x y)^2, x^3 y and x^2.
    sums: [Matrix; 5],
}

impl Shrunk {
    pub fn new(dim: usize) -> Self {
        Self { sums: std::array::from_fn(|_| Matrix::zeros(dim, dim)) }
    }

    fn add(&mut self, values: &[f64], sign: f64) {
        let power = |k: i32| {
            DVector::from_iterator(
                values.len(),
                values.iter().map(|x| if x.is_nan() { 0.0 } else { x.powi(k) }),
            )
        };
        for (sum, (first, second)) in
            self.sums.iter_mut().zip([(0, 0), (1, 1), (2, 2), (3, 1), (2, 0)])
        {
            sum.ger(sign, &power(first), &power(second), 1.0);
        }
    }
}

impl Correlations for Shrunk {
    fn push(&mut self, observed: &Observed, row: usize) {
        self.add(&observed.returns(row), 1.0);
        if let Some(gone) = row.checked_sub(observed.window) {
            self.add(&observed.returns(gone), -1.0);
        }
    }

    fn forecast(&mut self, series: &[usize], _: usize) -> Matrix {
        let (dim, counts) = (series.len(), select(&self.sums[0], series));
        let [products, squares, cubes, sizes] =
            [1, 2, 3, 4].map(|k| select(&self.sums[k], series).component_div(&counts));
        let sample = normalised(&Matrix::from_fn(dim, dim, |i, j| {
            products[(i, j)] / (sizes[(i, j)] * sizes[(j, i)]).sqrt()
        }));
        let pairs = || {
            (0..dim)
                .flat_map(|i| (0..dim).map(move |j| (i, j)))
                .filter(|&(i, j)| i != j && sample[(i, j)].is_finite())
        };
        let mean = (pairs().map(|at| sample[at]).sum::<f64>() / pairs().count().max(1) as f64)
            .clamp(-0.99 / dim as f64, 0.99);
        let (mut noise, mut misfit) = (0.0, 0.0);
        for (i, j) in pairs() {
            let (own, other, product) = (sizes[(i, j)], sizes[(j, i)], products[(i, j)]);
            let with_variance = (cubes[(i, j)] - own * product) * (other / own).sqrt();
            noise += (squares[(i, j)] - product * product - mean * with_variance) / counts[(i, j)];
            misfit += (sample[(i, j)] - mean).powi(2) * own * other;
        }
        let shrinkage = if misfit > 0.0 { (noise / misfit).clamp(0.0, 1.0) } else { 1.0 };
        let target = Matrix::from_fn(dim, dim, |i, j| if i == j { 1.0 } else { mean });
        held_to(&target * shrinkage + sample * (1.0 - shrinkage), &target)
    }
}

/// DCC(1,1) (Engle 2002) with a shrunk target, and the likelihood of neighbouring pairs (Engle, Ledoit
/// and Wolf 2019). That is maximised over a grid, at every origin, on all earlier rows.
pub struct Dcc<'a> {
    /// Forecasts of each next return's standard deviation.
    deviations: Panel<'a>,
    target: Shrunk,
    running: Fading,
    /// For each memory, 1 / (1 - b), the mean of the products, and the misfit at each share, a / (1 - b).
    recent: Vec<(Fading, [f64; SHARES])>,
}

const SHARES: usize = 20;

impl<'a> Dcc<'a> {
    pub fn new(deviations: Panel<'a>) -> Self {
        let dim = deviations.dim();
        let recent = [8.0, 14.0, 25.0, 45.0, 80.0, 140.0, 250.0]
            .map(|memory| (Fading::new(dim, memory), [0.0; SHARES]))
            .into();
        Self {
            deviations,
            target: Shrunk::new(dim),
            running: Fading::new(dim, f64::INFINITY),
            recent,
        }
    }
}

impl Correlations for Dcc<'_> {
    fn push(&mut self, observed: &Observed, row: usize) {
        let Some(origin) = row.checked_sub(1) else { return };
        let each = observed.returns(row).into_iter().zip(self.deviations.columns());
        let scores =
            DVector::from_iterator(observed.dim(), each.map(|(value, own)| value / own[origin]));
        let entries = |of: &Fading, k: usize| {
            [(k - 1, k - 1), (k, k), (k - 1, k)].map(|at| of.sums[at] / of.weights[at])
        };
        for k in (1..scores.len()).filter(|&k| {
            self.running.weights[(k - 1, k)] >= 30.0 && (scores[k - 1] * scores[k]).is_finite()
        }) {
            let (long, x, y) = (entries(&self.running, k), scores[k - 1], scores[k]);
            for (recent, misfits) in &mut self.recent {
                let short = entries(recent, k);
                for (step, misfit) in misfits.iter_mut().enumerate() {
                    let [a, b, c] = std::array::from_fn(|e| {
                        long[e] + (short[e] - long[e]) * step as f64 / SHARES as f64
                    });
                    let rho = (c / (a * b).sqrt()).clamp(-0.999, 0.999);
                    *misfit += (1.0 - rho * rho).ln()
                        + (x * x + y * y - 2.0 * rho * x * y) / (1.0 - rho * rho);
                }
            }
        }
        let products = &scores * scores.transpose();
        self.recent
            .iter_mut()
            .map(|own| &mut own.0)
            .chain([&mut self.running])
            .for_each(|own| own.push(&products));
        self.target.add(scores.as_slice(), 1.0);
    }

    fn forecast(&mut self, series: &[usize], horizon: usize) -> Matrix {
        let grid = self.recent.iter().flat_map(|own| {
            own.1.iter().enumerate().map(move |(step, misfit)| (&own.0, step, misfit))
        });
        let (recent, step, _) =
            grid.min_by(|a, b| a.2.total_cmp(b.2)).expect("the grid is not empty");
        let (share, target) = (step as f64 / SHARES as f64, self.target.forecast(series, horizon));
        held_to(
            normalised(&(&target * (1.0 - share) + select(&recent.mean(), series) * share)),
            &target,
        )
    }
}
