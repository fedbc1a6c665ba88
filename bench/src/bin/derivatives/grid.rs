//! The derivatives of the power grid, written by hand. One sine and cosine serve both rows of a
//! branch's end, and the position of every entry is found beforehand.

use std::collections::HashMap;

use vincolo::Oracle;
use vincolo_bench::formats::matpower::{BranchEnd, Network};

use crate::ByHand;

/// The pairs of an end's own angle, far angle, own magnitude and far magnitude that are curved.
const PAIRS: [(usize, usize); 9] = [
    (0, 0),
    (1, 0),
    (1, 1),
    (2, 0),
    (2, 1),
    (2, 2),
    (3, 0),
    (3, 1),
    (3, 2),
];

struct End {
    data: BranchEnd,
    variables: [u32; 4],
    /// For the active and the reactive row.
    slopes: [[u32; 4]; 2],
    curvatures: [u32; 9],
}

/// A term `coefficient · x²` of a row.
struct Square {
    row: u32,
    variable: u32,
    coefficient: f64,
    slope: u32,
    curvature: u32,
}

pub struct Grid {
    ends: Vec<End>,
    squares: Vec<Square>,
    /// A generator's variable, the position of its curvature, and its two coefficients.
    costs: Vec<(usize, u32, f64, f64)>,
    /// The Jacobian of the linear parts.
    constant: Vec<f64>,
}

fn numbered(entries: impl Iterator<Item = (usize, usize)>) -> HashMap<(usize, usize), u32> {
    entries.zip(0..).collect()
}

impl Grid {
    pub fn new(network: &Network, oracle: &Oracle) -> Self {
        let (jacobian, hessian) = (
            numbered(oracle.jacobian_entries()),
            numbered(oracle.hessian_entries()),
        );
        let (buses, units, count) = (
            network.buses.len(),
            network.generators.len(),
            network.ends.len(),
        );
        let (power, flow) = (
            [2 * buses, 2 * buses + units],
            [2 * (buses + units), 2 * (buses + units) + count],
        );
        let mut constant = vec![0.0; jacobian.len()];
        let mut linear = |row: usize, column: usize, value: f64| {
            constant[jacobian[&(row, column)] as usize] += value
        };
        let mut squares = Vec::new();
        let mut square = |row: usize, variable: usize, coefficient: f64| {
            let (slope, curvature) = (jacobian[&(row, variable)], hessian[&(variable, variable)]);
            squares.push(Square {
                row: row as u32,
                variable: variable as u32,
                coefficient,
                slope,
                curvature,
            });
        };
        for side in 0..2 {
            (0..count).for_each(|e| linear(side * count + e, flow[side] + e, 1.0));
            for (b, bus) in network.buses.iter().enumerate() {
                let row = 2 * count + side * buses + b;
                bus.generators
                    .iter()
                    .for_each(|g| linear(row, power[side] + g, 1.0));
                bus.ends
                    .iter()
                    .for_each(|e| linear(row, flow[side] + e, -1.0));
                square(row, buses + b, [-bus.g_shunt, bus.b_shunt][side]);
            }
        }
        let mut rows = 2 * (count + buses)..;
        for (e, row) in (0..count)
            .filter(|&e| network.ends[e].rating.is_finite())
            .zip(&mut rows)
        {
            flow.iter().for_each(|first| square(row, first + e, 1.0));
        }
        for (end, row) in network.angle_limits().zip(rows) {
            linear(row, end.bus, 1.0);
            linear(row, end.far_bus, -1.0);
        }
        let end = |(e, &data): (usize, &BranchEnd)| {
            let at = [
                data.bus,
                data.far_bus,
                buses + data.bus,
                buses + data.far_bus,
            ];
            End {
                data,
                variables: at.map(|variable| variable as u32),
                slopes: [e, count + e].map(|row| at.map(|variable| jacobian[&(row, variable)])),
                curvatures: PAIRS.map(|(a, b)| hessian[&(at[a].max(at[b]), at[a].min(at[b]))]),
            }
        };
        let costs = network
            .generators
            .iter()
            .zip(power[0]..)
            .map(|(unit, p)| (p, hessian[&(p, p)], unit.quadratic, unit.linear));
        Self {
            ends: network.ends.iter().enumerate().map(end).collect(),
            squares,
            costs: costs.collect(),
            constant,
        }
    }
}

impl End {
    /// The two magnitudes, g·cos d + b·sin d, and g·sin d − b·cos d.
    #[inline(always)]
    fn at(&self, x: &[f64]) -> [f64; 4] {
        let read = |k: usize| x[self.variables[k] as usize];
        let (own, far, v, w) = (read(0), read(1), read(2), read(3));
        let (sin, cos) = (own - far - self.data.shift).sin_cos();
        [
            v,
            w,
            self.data.g * cos + self.data.b * sin,
            self.data.g * sin - self.data.b * cos,
        ]
    }
}

impl ByHand for Grid {
    fn gradient(&self, x: &[f64], gradient: &mut [f64]) {
        gradient.fill(0.0);
        for &(p, _, quadratic, linear) in &self.costs {
            gradient[p] = 2.0 * quadratic * x[p] + linear;
        }
    }

    fn jacobian(&self, x: &[f64], values: &mut [f64]) {
        values.copy_from_slice(&self.constant);
        for end in &self.ends {
            let [v, w, active, reactive] = end.at(x);
            let rows = [
                [
                    -v * w * reactive,
                    v * w * reactive,
                    w * active - 2.0 * end.data.own_g * v,
                    v * active,
                ],
                [
                    v * w * active,
                    -v * w * active,
                    w * reactive + 2.0 * end.data.own_b * v,
                    v * reactive,
                ],
            ];
            for (&position, &slope) in end.slopes.as_flattened().iter().zip(rows.as_flattened()) {
                values[position as usize] = slope;
            }
        }
        for square in &self.squares {
            values[square.slope as usize] = 2.0 * square.coefficient * x[square.variable as usize];
        }
    }

    fn hessian(&self, x: &[f64], sigma: f64, weights: &[f64], values: &mut [f64]) {
        values.fill(0.0);
        for (e, end) in self.ends.iter().enumerate() {
            let ([v, w, active, reactive], p, q) =
                (end.at(x), weights[e], weights[self.ends.len() + e]);
            let (level, slope) = (p * active + q * reactive, q * active - p * reactive);
            let (bend, own) = (
                v * w * level,
                2.0 * (q * end.data.own_b - p * end.data.own_g),
            );
            let curvatures = [
                -bend,
                bend,
                -bend,
                w * slope,
                -w * slope,
                own,
                v * slope,
                -v * slope,
                level,
            ];
            for (&position, curvature) in end.curvatures.iter().zip(curvatures) {
                values[position as usize] += curvature;
            }
        }
        for square in &self.squares {
            values[square.curvature as usize] +=
                2.0 * square.coefficient * weights[square.row as usize];
        }
        for &(_, position, quadratic, _) in &self.costs {
            values[position as usize] += 2.0 * sigma * quadratic;
        }
    }
}
