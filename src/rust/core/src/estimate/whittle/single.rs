//! The Whittle objective of one complete series in H and the log scale, from the tabulated spectrum.

use super::spectrum::Spectrum;
use super::Whittle;
use crate::numerics::interpolant::{combine, Piece, Shares};
use crate::numerics::scoring::{Objective, Point, DIFFERENCE_STEP};
use crate::numerics::simd::{multiply, splat, total, with_lanes, Lanes, LogSum, Tile, WIDTH};
use crate::runtime::Watch;
use crate::Result;
use nalgebra::{DMatrix, DVector};

pub struct Single<'a> {
    whittle: &'a Whittle,
    /// The periodogram times the frequencies' weights.
    power: Vec<Tile>,
    count: f64,
}

pub struct Work<'a> {
    piece: &'a Piece,
    shares: Shares,
    /// Of the expected periodogram at unit scale.
    inverses: Vec<Tile>,
    /// The weighted sum of the periodogram over its expectation.
    misfit: f64,
}

impl<'a> Single<'a> {
    pub fn new(whittle: &'a Whittle, transform: &Spectrum) -> Self {
        let weights = &whittle.grid.weights;
        let power = transform.iter().zip(weights).map(|(z, w)| multiply(z.inner(*z), *w)).collect();
        Self { whittle, power, count: (whittle.transform.len() - 1) as f64 / 2.0 }
    }
}

impl<'a> Objective for Single<'a> {
    type Work = Work<'a>;

    fn evaluate(&self, theta: Vec<f64>) -> Option<Point<Work<'a>>> {
        let (piece, shares) = self.whittle.tabulated_part(0, theta[0])?;
        let (mut inverses, mut logs, mut sums) =
            (Vec::with_capacity(self.power.len()), LogSum::default(), splat(0.0));
        with_lanes!(lanes => for ((nodes, power), weights) in piece.values.iter().zip(&self.power).zip(&self.whittle.grid.weights) {
            let expected = combine(lanes, nodes, &shares);
            let inverse: Tile = std::array::from_fn(|k| 1.0 / expected[k]);
            logs.push(expected, *weights);
            sums = lanes.mul_add(*power, inverse, sums);
            inverses.push(inverse);
        });
        let misfit = total(sums) * (-2.0 * theta[1]).exp();
        let objective = logs.total() + 2.0 * self.count * theta[1] + misfit;
        objective.is_finite().then_some(Point {
            theta,
            objective,
            work: Work { piece, shares, inverses, misfit },
        })
    }

    fn gradient_and_information(
        &self,
        point: &Point<Work>,
        _: &Watch,
    ) -> Result<(DVector<f64>, DMatrix<f64>)> {
        let (Work { piece, shares, inverses, misfit }, grid) = (&point.work, &self.whittle.grid);
        let moved = self.whittle.tables[0].shares(piece, point.theta[0] + DIFFERENCE_STEP);
        let mut slopes =
            piece.combine(&std::array::from_fn(|k| (moved[k] - shares[k]) / DIFFERENCE_STEP));
        let (mut sums, factor) = (splat(0.0), splat(-(-2.0 * point.theta[1]).exp()));
        with_lanes!(lanes => for (((slope, inverse), power), weights) in slopes.iter_mut().zip(inverses).zip(&self.power).zip(&grid.weights) {
            *slope = multiply(*slope, *inverse);
            sums = lanes.mul_add(*slope, lanes.mul_add(multiply(*power, *inverse), factor, *weights), sums);
        });
        let (slopes, mut own, mut crossed) = (slopes.as_flattened(), 0.0, 0.0);
        for (middles, weights) in &grid.bands {
            let values: Tile = std::array::from_fn::<_, WIDTH, _>(|k| slopes[middles[k]]);
            own += total(multiply(multiply(values, values), *weights));
            crossed += 2.0 * total(multiply(values, *weights));
        }
        let gradient = DVector::from_vec(vec![total(sums), 2.0 * (self.count - misfit)]);
        Ok((gradient, DMatrix::from_vec(2, 2, vec![own, crossed, crossed, 4.0 * self.count])))
    }
}
