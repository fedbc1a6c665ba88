//! Radau IIA collocation on `[0, 1]` (Hairer and Wanner, 1996, section IV.5).
//!
//! An interval of degree `p` has the nodes `0 = τ₀ < τ₁ < … < τₚ = 1`. A state is the polynomial through
//! all of them, and anything else the polynomial through the collocation points `τ₁ … τₚ`.

use std::sync::OnceLock;

use nalgebra::DMatrix;

use crate::linalg::vector::dot;

pub const MAX_DEGREE: usize = 12;

/// A number for each node, and zeros after those.
pub type Nodal = [f64; MAX_DEGREE + 1];

/// Lagrange's polynomials on the nodes from `first` on.
#[derive(Debug)]
pub struct Basis {
    first: usize,
    nodes: Vec<f64>,
    /// The barycentric weights, scaled to a largest of 1. They also give the leading coefficient.
    pub leading: Vec<f64>,
}

impl Basis {
    fn new(nodes: &[f64], first: usize) -> Self {
        let weight = |i: usize| {
            let others = (first..nodes.len()).filter(|&j| j != i);
            f64::from(i >= first) / others.map(|j| nodes[i] - nodes[j]).product::<f64>()
        };
        let weights: Vec<f64> = (0..nodes.len()).map(weight).collect();
        let largest = weights.iter().fold(0.0, |most: f64, w| most.max(w.abs()));
        Self {
            first,
            nodes: nodes.to_vec(),
            leading: weights.iter().map(|w| w / largest).collect(),
        }
    }

    /// The value of each polynomial at `tau`, by the barycentric formula (Berrut and Trefethen, 2004).
    pub fn at(&self, tau: f64) -> Nodal {
        let (mut values, mut total) = (Nodal::default(), 0.0);
        for (i, node) in self.nodes.iter().enumerate().skip(self.first) {
            if (tau - node).abs() < f64::MIN_POSITIVE.sqrt() {
                return std::array::from_fn(|j| f64::from(j == i));
            }
            values[i] = self.leading[i] / (tau - node);
            total += values[i];
        }
        values.map(|value| value / total)
    }
}

/// `Σ weightᵢ·valueᵢ` for weights that add up to `total`. Differences from the last value keep a
/// constant exact, and a node without weight may be NaN.
pub fn combine(weights: &[f64], values: &[f64], total: f64) -> f64 {
    let last = values[values.len() - 1];
    let terms = weights.iter().zip(values).filter(|term| *term.0 != 0.0);
    total * last + terms.map(|(w, value)| w * (value - last)).sum::<f64>()
}

#[derive(Debug)]
pub struct Radau {
    pub nodes: Vec<f64>,
    /// Of the quadrature, which is exact to degree `2p − 2`. The first is 0.
    pub weights: Vec<f64>,
    pub state: Basis,
    pub control: Basis,
    /// Row `i` gives a state's slope at `τᵢ`.
    pub derivative: Vec<Vec<f64>>,
    /// Row `k` gives a state's coefficient of Legendre's `Pₖ`.
    legendre: Vec<Vec<f64>>,
}

/// `Pₙ(x)` and `Pₙ₋₁(x)`
fn legendre(n: usize, x: f64) -> (f64, f64) {
    (0..n).fold((1.0, 0.0), |(now, before), k| {
        let k = k as f64;
        (((2.0 * k + 1.0) * x * now - k * before) / (k + 1.0), now)
    })
}

impl Radau {
    pub fn of(degree: usize) -> &'static Self {
        static RULES: [OnceLock<Radau>; MAX_DEGREE] = [const { OnceLock::new() }; MAX_DEGREE];
        RULES[degree - 1].get_or_init(|| Self::new(degree))
    }

    /// On `[−1, 1]` the points are the roots of `f = Pₚ − Pₚ₋₁`, and `f′ = p·(Pₚ + Pₚ₋₁)/(1 + x)`.
    fn new(p: usize) -> Self {
        let root = |k: usize| {
            let guess = (std::f64::consts::TAU * k as f64 / (2 * p - 1) as f64).cos();
            (0..20).fold(guess, |x, _| {
                let (now, before) = legendre(p, x);
                x - (1.0 + x) * (now - before) / (p as f64 * (now + before))
            })
        };
        let roots: Vec<f64> = [-1.0].into_iter().chain((0..p).rev().map(root)).collect();
        let nodes: Vec<f64> = roots.iter().map(|x| 0.5 * (1.0 + x)).collect();
        let weight = |&x: &f64| 0.5 * (1.0 + x) / (p as f64 * legendre(p, x).1).powi(2);
        let state = Basis::new(&nodes, 0);
        let slopes = |i: usize| {
            let slope = |j: usize| state.leading[j] / state.leading[i] / (nodes[i] - nodes[j]);
            let mut row = Vec::from_iter((0..=p).map(|j| if j == i { 0.0 } else { slope(j) }));
            row[i] = -row.iter().sum::<f64>();
            row
        };
        let vandermonde = DMatrix::from_fn(p + 1, p + 1, |i, k| legendre(k, roots[i]).0);
        let inverse = vandermonde.try_inverse().expect("the nodes differ");
        Self {
            weights: roots.iter().map(weight).collect(),
            derivative: (0..=p).map(slopes).collect(),
            legendre: Vec::from_iter(inverse.row_iter().map(|x| x.iter().copied().collect())),
            control: Basis::new(&nodes, 1),
            state,
            nodes,
        }
    }

    pub fn degree(&self) -> usize {
        self.nodes.len() - 1
    }

    /// The `τ` of a node, or for a fraction that far towards the next.
    pub fn between_nodes(&self, node: f64) -> f64 {
        let before = (node as usize).min(self.degree() - 1);
        self.nodes[before] + (node - before as f64) * (self.nodes[before + 1] - self.nodes[before])
    }

    pub fn basis(&self, is_state: bool) -> &Basis {
        if is_state { &self.state } else { &self.control }
    }

    /// A state's slope in `τ` at each node.
    pub fn slopes(&self, values: &[f64]) -> Nodal {
        let row = |i: usize| self.derivative.get(i);
        std::array::from_fn(|i| row(i).map_or(0.0, |row| combine(row, values, 0.0)))
    }

    pub fn mean(&self, values: &[f64]) -> f64 {
        dot(&self.weights[1..], &values[1..])
    }

    /// The size of the first term that a state's Legendre series lacks, and the factor by which its
    /// terms fall (Liu, Hager and Rao, 2018). Terms count in pairs, since every other one may vanish.
    pub fn tail(&self, values: &[f64]) -> (f64, f64) {
        let p = self.degree();
        let term = |back: usize| match p.checked_sub(back) {
            Some(k @ 1..) => combine(&self.legendre[k], values, 0.0).abs(),
            _ => 0.0,
        };
        let [a, b, c, d] = [0, 1, 2, 3].map(term);
        let decay = if p > 2 {
            ((a + b) / (c + d)).sqrt()
        } else {
            a / b
        };
        let decay = if a + b > 0.0 { decay.min(1.0) } else { 0.0 };
        ((a * decay).max(b * decay * decay), decay)
    }
}

#[cfg(test)]
#[test]
fn each_rule_integrates_and_differentiates_its_powers() {
    for p in 1..=MAX_DEGREE {
        let rule = Radau::of(p);
        let power = |k: usize| Vec::from_iter(rule.nodes.iter().map(|x| x.powi(k as i32)));
        for k in 0..=2 * p - 2 {
            assert!((rule.mean(&power(k)) - 1.0 / (k + 1) as f64).abs() < 1e-14);
        }
        let pairs = rule.slopes(&power(p)).into_iter().zip(power(p - 1));
        pairs.for_each(|(slope, lower)| assert!((slope - p as f64 * lower).abs() < 1e-12));
        let value = combine(&rule.control.at(0.3), &power(p - 1), 1.0);
        assert!((value - 0.3_f64.powi(p as i32 - 1)).abs() < 1e-14);
    }
    // Hairer and Wanner, table IV.5.6
    assert!((Radau::of(3).nodes[1] - (4.0 - 6.0_f64.sqrt()) / 10.0).abs() < 1e-15);
}
