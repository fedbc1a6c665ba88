//! The active set: the iterate in coordinates that say how it is made of vertices.

pub mod atoms;
pub mod low_rank;
pub mod mixture;
pub mod part;

use self::mixture::{Extremes, Mixture};
use self::part::{Chart, Part};
use crate::linalg::vector::dot;
use crate::line_search::evaluated::Evaluated;
use crate::nlp::problem::Problem;
use crate::nlp::region::{Body, Region};

/// The fewest vertices that a widening may add. Beyond that it at most doubles the list.
const WIDENING: usize = 128;
/// A working set copies data, which pays if there are this many variables for each one in use.
const WORKING_SET_RATIO: usize = 2;

/// A direction, by what it does to the weights.
#[derive(Clone, Copy, Debug)]
pub enum Move {
    /// Every part goes towards a vertex of the region.
    Towards,
    /// One mixture goes towards a vertex that it has.
    Recall { part: usize, atom: usize },
    /// One mixture goes away from a vertex.
    Away { part: usize, atom: usize },
    /// Weight passes between two vertices of one mixture.
    Pair { part: usize, from: usize, to: usize },
}

/// One part for each factor of the region, or a single mixture for all of it.
#[derive(Clone, Debug)]
pub struct ActiveSet {
    pub parts: Vec<Part>,
}

impl ActiveSet {
    /// Writes the point that the coordinates stand for.
    pub fn compose(&self, region: &Region, x: &mut [f64]) {
        for part in &self.parts {
            part.compose(part.coordinates(), &mut x[part.variables.clone()]);
        }
        region.clamp(x);
    }

    /// The mixture in which a pairwise step is steepest, and its two vertices.
    pub fn extremes(&self, gradient: &[f64]) -> Option<(usize, Extremes)> {
        let each = self.parts.iter().enumerate().filter_map(|(index, part)| {
            let Chart::Mixture(mixture) = &part.chart else {
                return None;
            };
            Some((index, mixture.extremes(&gradient[part.variables.clone()])))
        });
        each.max_by(|(_, a), (_, b)| (a.towards + a.away).total_cmp(&(b.towards + b.away)))
    }

    pub fn mixture(&mut self, part: usize) -> &mut Mixture {
        match &mut self.parts[part].chart {
            Chart::Mixture(mixture) => mixture,
            _ => unreachable!("a move names only parts that are mixtures"),
        }
    }

    /// Writes the direction of a move from `x`, and returns its longest feasible step.
    pub fn direction(&mut self, step: Move, x: &[f64], vertex: &[f64], out: &mut [f64]) -> f64 {
        let (Move::Recall { part, .. } | Move::Away { part, .. } | Move::Pair { part, .. }) = step
        else {
            for ((out, vertex), x) in out.iter_mut().zip(vertex).zip(x) {
                *out = vertex - x;
            }
            return 1.0;
        };
        out.fill(0.0);
        let span = self.parts[part].variables.clone();
        let (x, out) = (&x[span.clone()], &mut out[span]);
        let Mixture { atoms, weights } = self.mixture(part);
        let mut radial = |atom: usize, sign: f64| {
            out.iter_mut().zip(x).for_each(|(out, x)| *out = -sign * x);
            atoms.add_to(atom, sign, out);
        };
        match step {
            Move::Recall { atom, .. } => radial(atom, 1.0),
            Move::Away { atom, .. } => {
                radial(atom, -1.0);
                return weights[atom] / (1.0 - weights[atom]).max(f64::EPSILON);
            }
            Move::Pair { from, to, .. } => {
                atoms.add_to(to, 1.0, out);
                atoms.add_to(from, -1.0, out);
                return weights[from];
            }
            Move::Towards => {}
        }
        1.0
    }

    /// Follows a move for `length`. `longest` says that it went as far as it could.
    pub fn follow(&mut self, step: Move, length: f64, longest: bool, vertex: &[f64]) {
        match step {
            Move::Towards => {
                for part in &mut self.parts {
                    part.move_towards(&vertex[part.variables.clone()], length);
                }
            }
            Move::Recall { part, atom } => self.mixture(part).shift(atom, length),
            Move::Away { part, atom } => {
                let mixture = self.mixture(part);
                mixture.shift(atom, -length);
                if longest {
                    mixture.weights[atom] = 0.0;
                }
            }
            Move::Pair { part, from, to } => {
                let weights = &mut self.mixture(part).weights;
                weights[from] -= length;
                weights[to] += length;
            }
        }
    }

    /// Lists the oracle's vertex in every mixture, and the next best where they are known: a
    /// few if `sparing`, else all that lead down. There must be a part for each factor.
    pub fn widen(&mut self, region: &Region, point: &Evaluated, vertex: &[f64], sparing: bool) {
        for (part, factor) in self.parts.iter_mut().zip(&region.factors) {
            let span = part.variables.clone();
            let Chart::Mixture(mixture) = &mut part.chart else {
                continue;
            };
            mixture.include(&vertex[span.clone()]);
            if let Body::Set(set) = &factor.body {
                let (x, gradient) = (&point.x[span.clone()], &point.gradient[span]);
                let few = WIDENING.max(mixture.weights.len());
                let limit = if sparing { few } else { usize::MAX };
                mixture.widen(set, gradient, dot(gradient, x), limit);
            }
        }
    }

    /// Confines a problem that gains from it to the variables that the coordinates can change.
    pub fn working_set(&self, problem: &mut dyn Problem) {
        if !problem.gains_from_working_set() {
            return;
        }
        let count = problem.variable_count();
        let mut used = vec![false; count];
        for part in &self.parts {
            let used = &mut used[part.variables.clone()];
            match &part.chart {
                Chart::Mixture(Mixture { atoms, .. }) => (0..atoms.len())
                    .flat_map(|atom| atoms.entries(atom))
                    .for_each(|(j, _)| used[j] = true),
                _ => used.fill(true),
            }
        }
        let support: Vec<u32> = (0..count as u32).filter(|&j| used[j as usize]).collect();
        problem.working_set((support.len() <= count / WORKING_SET_RATIO).then_some(&support));
    }

    pub fn tidy(&mut self) {
        self.parts.iter_mut().for_each(Part::tidy);
    }
}
