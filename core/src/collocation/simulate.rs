//! Marches the equations forward from a known state, for a first path and a first mesh.
//!
//! Each step solves the collocation equations of one interval by Newton's method, which makes it the
//! Radau IIA integrator. So stiff equations need no care.

use super::context::System;
use super::path::Path;
use super::structure::Column;
use crate::deadline::Deadline;
use crate::linalg::lu::{Lu, NONE};
use crate::linalg::pattern::Pattern;
use crate::linalg::vector::{all_finite, extremes, greater};
use crate::model::mesh::{Grid, Interval, Mesh, Pin};
use crate::model::radau::{Nodal, Radau, combine};

const MOST_NEWTON_STEPS: usize = 20;
/// A step grows or shrinks by at most this factor.
const GROWTH: f64 = 5.0;
/// The shortest step, as a fraction of the way so far, and of the span.
const SHORTEST: [f64; 2] = [1e-12, 1e-18];
/// Differences of this fraction of a value are rounding.
const ROUNDING: f64 = 1e-13;

#[derive(Clone, Copy)]
pub struct Accuracy {
    pub degree: usize,
    /// The error of a step, as a fraction of a variable's range.
    pub tolerance: f64,
    pub most_steps: usize,
    pub deadline: Deadline,
}

pub struct Simulation {
    /// After a breakdown each variable stays as it is.
    pub path: Path,
    /// The fraction of the span that was reached and the variable to blame, if it is not the whole.
    pub breakdown: Option<(f64, usize)>,
}

struct Stepper<'s, 'a> {
    system: &'s mut System<'a>,
    guess: &'s Path,
    rule: &'static Radau,
    accuracy: Accuracy,
    /// For each variable that is solved for, its place among those.
    unknowns: Vec<Option<usize>>,
    /// The columns of Newton's matrix, and where each of its terms goes, in the order that they are made.
    columns: Pattern,
    positions: Vec<usize>,
    lu: Lu,
    matrix: Vec<f64>,
    residuals: Vec<f64>,
    /// Each variable on the present interval.
    stages: Vec<Nodal>,
    /// The variable whose equation had the largest residual.
    unsolved: usize,
}

impl<'s, 'a> Stepper<'s, 'a> {
    fn new(system: &'s mut System<'a>, guess: &'s Path, accuracy: Accuracy) -> Self {
        let mut unknowns = vec![None; guess.values.len()];
        for (at, &(_, column)) in system.structure.matching.iter().enumerate() {
            unknowns[system.variable_of(column)] = Some(at);
        }
        let (order, rule) = (
            system.structure.matching.len() * accuracy.degree,
            Radau::of(accuracy.degree),
        );
        let mut entries = Vec::new();
        for node in 1..=accuracy.degree {
            for equation in 0..system.structure.matching.len() {
                let add = |row: usize, column: usize, _: f64| entries.push((column, row));
                each_term((system, &unknowns, rule), (node, equation), 1.0, add);
            }
        }
        let columns = Pattern::gather(order, order, |add| {
            entries
                .iter()
                .for_each(|&(column, row)| add(column as u32, row as u32));
        });
        Self {
            positions: Vec::from_iter(entries.iter().filter_map(|&(j, i)| columns.position(j, i))),
            matrix: vec![0.0; columns.len()],
            residuals: vec![0.0; order],
            stages: vec![Nodal::default(); unknowns.len()],
            unsolved: 0,
            lu: Lu::default(),
            system,
            guess,
            rule,
            accuracy,
            unknowns,
            columns,
        }
    }

    /// Forms Newton's equations, each row over the size of its terms, and gives the largest residual.
    fn linearise(&mut self, from: f64, width: f64) -> f64 {
        let (grid, p, count) = (&self.guess.grid, self.rule.degree(), self.stages.len());
        let (length, mut positions, mut worst) = (grid.span * width, self.positions.iter(), 0.0);
        self.matrix.fill(0.0);
        for node in 1..=p {
            let System { instant, clock, .. } = &mut *self.system;
            (0..count).for_each(|j| instant.columns[j] = self.stages[j][node]);
            for (rate, &(j, _)) in instant.columns[count..].iter_mut().zip(&clock.states) {
                *rate = combine(&self.rule.derivative[node], &self.stages[j][..=p], 0.0) / length;
            }
            // A step that ends on a jump in the data reads it from the left.
            instant.evaluate(grid.time(from + width * self.rule.nodes[node].min(1.0 - 1e-9)));
            instant.differentiate();
            let system = &*self.system;
            for (equation, &(row, column)) in system.structure.matching.iter().enumerate() {
                let residual =
                    system.instant.rows[row] - system.limits[row][0].value(&system.instant.rows);
                let term = |(column, slope): (usize, f64)| {
                    let value = self.stages[system.variable_of(column)][node];
                    (slope
                        * if column < count {
                            value
                        } else {
                            value / length
                        })
                    .abs()
                };
                let size = residual.abs() + system.instant.slopes(row).map(term).sum::<f64>();
                let scale = if size > 0.0 { 1.0 / size } else { 1.0 };
                self.residuals[(node - 1) * system.structure.matching.len() + equation] =
                    scale * residual;
                if (scale * residual).abs() > worst || residual.is_nan() {
                    (worst, self.unsolved) = ((scale * residual).abs(), system.variable_of(column));
                }
                each_term(
                    (system, &self.unknowns, self.rule),
                    (node, equation),
                    length,
                    |_, _, term| {
                        self.matrix[*positions.next().unwrap_or(&0)] += scale * term;
                    },
                );
            }
        }
        if all_finite(&self.residuals) && all_finite(&self.matrix) {
            worst
        } else {
            f64::NAN
        }
    }

    /// Solves for the stages of an interval, whose first is given. `false` if Newton's method fails.
    fn step(&mut self, from: f64, width: f64) -> bool {
        let (p, equations) = (self.rule.degree(), self.system.structure.matching.len());
        for (j, stages) in self.stages.iter_mut().enumerate() {
            for node in 1..=p {
                let fraction = from + width * self.rule.nodes[node];
                stages[node] = match self.unknowns[j] {
                    Some(_) => stages[0],
                    None => self
                        .guess
                        .mesh()
                        .interpolate(&self.guess.values[j], true, fraction),
                };
            }
        }
        let mut last = f64::INFINITY;
        for round in 0..MOST_NEWTON_STEPS {
            let residual = self.linearise(from, width);
            let is_near = residual <= self.accuracy.tolerance.powi(2);
            if residual <= ROUNDING
                || (round > 0 && is_near)
                || (residual < 1e-10 && residual >= last)
            {
                return true;
            }
            last = residual;
            if residual.is_nan()
                || !self.lu.refactor(&self.columns, &self.matrix, usize::MAX)
                || self.lu.pivots().contains(&NONE)
            {
                return false;
            }
            self.lu.solve(&mut self.residuals);
            for (stages, unknown) in self.stages.iter_mut().zip(&self.unknowns) {
                for (node, unknown) in (1..=p).filter_map(|node| Some((node, (*unknown)?))) {
                    stages[node] -=
                        self.residuals[self.lu.pivots()[(node - 1) * equations + unknown] as usize];
                }
            }
        }
        false
    }

    /// The largest error of a state on an interval over what is allowed, and that state.
    fn error(&self, stages: &dyn Fn(usize) -> Nodal, ranges: &[(f64, f64)]) -> (f64, usize) {
        let mut worst = (0.0, 0);
        for j in (0..ranges.len()).filter(|&j| self.system.structure.columns[j] == Column::State) {
            let own = &stages(j)[..=self.rule.degree()];
            let (least, most) = extremes(own);
            let range = most.max(ranges[j].1) - least.min(ranges[j].0);
            let allowed = self.accuracy.tolerance * range + ROUNDING * least.abs().max(most.abs());
            let error = self.rule.tail(own).0 / allowed;
            if error > worst.0 {
                worst = (error, j);
            }
        }
        worst
    }

    /// One pass over the span, which stops at every knot of the guess. The errors are measured against
    /// the ranges that an earlier pass has `seen`, if there was one.
    fn march(&mut self, seen: Option<&[(f64, f64)]>) -> Simulation {
        let (guess, p) = (self.guess, self.rule.degree());
        let mut values = Vec::from_iter(guess.values.iter().map(|x| vec![x[0]]));
        let mut ranges = seen.map_or_else(
            || vec![(f64::INFINITY, f64::NEG_INFINITY); values.len()],
            <[_]>::to_vec,
        );
        let (mut intervals, mut from, mut width, mut breakdown) = (Vec::new(), 0.0, 1.0, None);
        for knot in &guess.mesh().intervals {
            while from < knot.end && breakdown.is_none() {
                let rest = knot.end - from;
                let own = rest / (rest / width * (1.0 - 1e-9)).ceil();
                (self.stages.iter_mut().zip(&values))
                    .for_each(|(stages, x)| stages[0] = x[x.len() - 1]);
                let is_solved = self.step(from, own);
                let (error, culprit) = self.error(&|j| self.stages[j], &ranges);
                let factor = match (is_solved, seen) {
                    (false, _) => 1.0 / GROWTH,
                    (_, None) => 2.0,
                    _ => (0.8 * error.powf(-1.0 / (p + 1) as f64)).clamp(1.0 / GROWTH, GROWTH),
                };
                let is_good = is_solved && (seen.is_none() || error <= 1.0);
                width = if is_good && own < width {
                    greater(width, own * factor)
                } else {
                    own * factor
                };
                if is_good {
                    let pin = if own == rest { knot.pin } else { Pin::Loose };
                    from = if own == rest { knot.end } else { from + own };
                    intervals.push(Interval {
                        pin,
                        ..Interval::loose(from, p)
                    });
                    for ((values, stages), range) in
                        values.iter_mut().zip(&self.stages).zip(&mut ranges)
                    {
                        values.extend(&stages[1..=p]);
                        *range =
                            extremes(&[range.0.min(stages[0]), range.1.max(stages[0]), stages[p]]);
                    }
                }
                let is_spent = intervals.len() >= self.accuracy.most_steps
                    || self.accuracy.deadline.has_passed();
                if from < 1.0 && (is_spent || width < greater(SHORTEST[0] * from, SHORTEST[1])) {
                    breakdown = Some((from, if is_solved { culprit } else { self.unsolved }));
                }
            }
            if from < knot.end {
                intervals.push(Interval { degree: p, ..*knot });
                values
                    .iter_mut()
                    .for_each(|x| x.resize(x.len() + p, x[x.len() - 1]));
            }
        }
        let grid = Grid {
            mesh: Mesh::from_iter(intervals),
            ..guess.grid
        };
        let path = Path {
            grid,
            values,
            margins: guess.margins.clone(),
            ..Path::default()
        };
        Simulation { path, breakdown }
    }
}

/// Visits the row, the column and the value of each term that one equation at one node adds to
/// Newton's matrix, on an interval of this length.
fn each_term(
    (system, unknowns, rule): (&System<'_>, &[Option<usize>], &Radau),
    (node, equation): (usize, usize),
    length: f64,
    mut visit: impl FnMut(usize, usize, f64),
) {
    let place = |node: usize, at: usize| (node - 1) * system.structure.matching.len() + at;
    for (column, slope) in system.instant.slopes(system.structure.matching[equation].0) {
        match unknowns[system.variable_of(column)] {
            None => {}
            Some(unknown) if column < unknowns.len() => {
                visit(place(node, equation), place(node, unknown), slope)
            }
            Some(unknown) => (1..=rule.degree()).for_each(|other| {
                let term = slope * rule.derivative[node][other] / length;
                visit(place(node, equation), place(other, unknown), term);
            }),
        }
    }
}

/// Starts from the first values of `guess`, and takes the controls from it. A state's range is not known
/// beforehand, so a first pass finds it.
pub fn simulate(system: &mut System<'_>, guess: &Path, accuracy: Accuracy) -> Simulation {
    let mut stepper = Stepper::new(system, guess, accuracy);
    let rough = stepper.march(None);
    let (path, mesh) = (&rough.path, rough.path.mesh());
    let ranges = Vec::from_iter(path.values.iter().map(|values| extremes(values)));
    let is_accurate = |k: usize| {
        stepper
            .error(&|j| path.column(stepper.system, j, k), &ranges)
            .0
            <= 1.0
    };
    match rough.breakdown.is_none() && (0..mesh.len()).all(is_accurate) {
        true => rough,
        false => stepper.march(Some(&ranges)),
    }
}

/// Replaces a path by a march over its mesh. Where errors grow fast, a path far from the true one can
/// meet every equation to the solver's tolerance, and a solver that starts from it stays there.
pub fn retrace(system: &mut System<'_>, path: &mut Path, deadline: Deadline) {
    let degree = path
        .mesh()
        .intervals
        .iter()
        .map(|x| x.degree)
        .max()
        .unwrap_or(1);
    let accuracy = Accuracy {
        degree,
        tolerance: 0.0,
        most_steps: 4 * path.mesh().len(),
        deadline,
    };
    let marched = Stepper::new(system, path, accuracy).march(None).path;
    path.values = marched.on(system, path.mesh().clone()).values;
}
