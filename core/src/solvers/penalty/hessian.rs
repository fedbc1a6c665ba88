//! Where the parts of a penalty function's Hessian go.

use std::sync::Arc;

use super::terms::Term;
use crate::linalg::pattern::Pattern;

pub struct Assembly {
    pattern: Arc<Pattern>,
    /// The place of each entry of the Lagrangian's Hessian, then of each term's outer product.
    places: Vec<u32>,
    /// Where each term's places begin.
    starts: Vec<usize>,
    lagrangian: Vec<f64>,
    slopes: Vec<f64>,
}

/// Visits the lower triangle of the outer product of a term's gradient, row by row.
fn outer_product(jacobian: &Pattern, term: &Term, visit: &mut dyn FnMut(u32, u32)) {
    let slack = term.slack.map(|slack| slack.variable as u32);
    let variables = || jacobian.row(term.row).iter().copied().chain(slack);
    for (count, i) in (1..).zip(variables()) {
        variables().take(count).for_each(|j| visit(i, j));
    }
}

impl Assembly {
    pub fn new(lagrangian: &Pattern, jacobian: &Pattern, terms: &[Term]) -> Self {
        let size = jacobian.width() + terms.iter().filter(|term| term.slack.is_some()).count();
        let own_entries = || lagrangian.entries().map(|(i, j)| (i as u32, j as u32));
        let pattern = Pattern::gather(size, size, |add| {
            (0..size as u32).for_each(|i| add(i, i));
            own_entries().for_each(|(i, j)| add(i, j));
            (terms.iter()).for_each(|term| outer_product(jacobian, term, add));
        });
        let place = |i: u32, j: u32| pattern.position(i as usize, j as usize).map(|at| at as u32);
        let mut places: Vec<u32> = own_entries().filter_map(|(i, j)| place(i, j)).collect();
        let mut starts = Vec::with_capacity(terms.len());
        for term in terms {
            starts.push(places.len());
            outer_product(jacobian, term, &mut |i, j| places.extend(place(i, j)));
        }
        Self {
            pattern: Arc::new(pattern),
            places,
            starts,
            lagrangian: vec![0.0; lagrangian.len()],
            slopes: Vec::new(),
        }
    }

    pub fn pattern(&self) -> Arc<Pattern> {
        Arc::clone(&self.pattern)
    }

    /// Sets `values` to the Lagrangian's Hessian, which `evaluate` writes in its own pattern.
    pub fn begin(&mut self, values: &mut [f64], evaluate: impl FnOnce(&mut [f64])) {
        evaluate(&mut self.lagrangian);
        values.fill(0.0);
        for (&place, &value) in self.places.iter().zip(&self.lagrangian) {
            values[place as usize] = value;
        }
    }

    /// Adds the curvature of term `k`, whose body has the gradient `normal`.
    pub fn add(
        &mut self,
        (k, term): (usize, &Term),
        epsilon: f64,
        normal: impl Iterator<Item = (usize, f64)>,
        values: &mut [f64],
    ) {
        self.slopes.clear();
        self.slopes.extend(normal.map(|(_, slope)| slope));
        let mut places = self.places[self.starts[k]..].iter();
        for (i, slope) in self.slopes.iter().enumerate() {
            let pull = term.stiffness(epsilon) * slope;
            for (other, &place) in self.slopes[..=i].iter().zip(&mut places) {
                values[place as usize] += pull * other;
            }
        }
        if let Some(slack) = term.slack {
            values[self.pattern.span(slack.variable).end - 1] += 2.0 * slack.sign * term.estimate;
        }
    }
}
