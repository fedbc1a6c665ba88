//! The first path and the first mesh of each clock.

use super::context::{Context, System};
use super::instant::Level;
use super::path::{Iterate, Path};
use super::simulate::{Accuracy, simulate};
use super::terms::each_input;
use super::{angles, features, holds, knots, refine, switches};
use crate::deadline::Deadline;
use crate::linalg::vector::{all_finite, extremes, perturbation};
use crate::model::dynamics::{Dependence, Moment, Operator};
use crate::model::mesh::{Grid, Interval, Mesh, Pin};
use crate::model::trajectory::Trajectory;

/// The intervals and the degree of a first mesh.
const FIRST: (usize, usize) = (4, 5);
/// A mesh that samples cut into more intervals than this starts at degree 3.
const MANY: usize = 40;
/// The tolerance and the most steps of a simulation that is only a guess, and the most of one that is not.
const ROUGH: (f64, usize) = (1e-3, 2_000);
const MOST_STEPS: usize = 200_000;
/// The times at which the ranges of functions of the time alone are read.
const SIGNAL_SAMPLES: usize = 16;
/// A simulation has run away if a state's range is this multiple of that in the first half.
const EXPLOSIVE: f64 = 1e3;

/// Values from outside, for the variables or the rows of the template.
#[derive(Default)]
pub struct Given<'a> {
    /// Empty if there are none. A variable that is NaN has its own start.
    pub numbers: Vec<f64>,
    pub paths: Vec<Option<&'a Trajectory>>,
}

#[derive(Default)]
pub struct Seed<'a> {
    pub variables: Given<'a>,
    pub bound_duals: Given<'a>,
    pub duals: Given<'a>,
}

#[derive(Clone, Copy)]
pub struct Options {
    pub simulates: bool,
    pub tolerance: f64,
    pub deadline: Deadline,
}

/// Times that today's parameters make impossible.
pub enum Misfit {
    Backwards {
        clock: usize,
        ends: [f64; 2],
    },
    Outside {
        clock: usize,
        moment: usize,
        time: f64,
    },
}

pub struct Guess {
    pub iterate: Iterate,
    pub is_simulated: bool,
    /// The clock, the fraction of its span and the variable at which a simulation that has no
    /// freedom broke down.
    pub breakdown: Option<(usize, f64, usize)>,
    /// The clocks that have no freedom, and whose first states are known.
    pub determined: Vec<usize>,
}

/// An equation `residual + Σ coefficient·(sample − its value in the template) = 0`.
struct Condition {
    residual: f64,
    /// The clock, the variable and the moment of each sample, and its coefficient.
    terms: Vec<(usize, u32, usize, f64)>,
}

/// The conditions that are linear in variables at single times, under the last clock that each has.
fn conditions(context: &mut Context<'_>, x: &[f64]) -> Vec<Vec<Condition>> {
    let (graph, dynamics, domain) = (&context.template.graph, context.dynamics, &context.domain);
    let mut values = vec![0.0; graph.rows.len()];
    context.evaluator.constraints(x, &mut values);
    let begin = |(row, value): (usize, &f64)| {
        let is_equation = domain.row_lower[row] == domain.row_upper[row];
        let residual = value - domain.row_lower[row];
        (is_equation && dynamics.rows[row] == Dependence::Sampled).then(|| Condition {
            residual,
            terms: Vec::new(),
        })
    };
    let mut rows = Vec::from_iter(values.iter().enumerate().map(begin));
    each_input(&graph.rows, |row, slot, coefficient| {
        let term = match dynamics.operators.get(&slot).zip(coefficient) {
            _ if dynamics.slots[slot as usize] == Dependence::Static => return,
            Some((&Operator::Sample { source, .. }, coefficient)) if graph.is_variable(source) => {
                let clock = dynamics.slots[source as usize].clock();
                clock.map(|clock| (clock, source, dynamics.moments[&slot], coefficient))
            }
            _ => None,
        };
        match (&mut rows[row], term) {
            (Some(condition), Some(term)) => condition.terms.push(term),
            (condition, _) => *condition = None,
        }
    });
    let mut by_clock = Vec::from_iter(dynamics.clocks.iter().map(|_| Vec::new()));
    for condition in rows.into_iter().flatten() {
        if let Some(last) = condition.terms.iter().map(|term| term.0).max() {
            by_clock[last].push(condition);
        }
    }
    by_clock
}

/// The value that the conditions give each variable of a clock at its start and at its end, or NaN.
fn ends(
    context: &Context<'_>,
    (iterate, grid): (&Iterate, &Grid),
    conditions: &[Condition],
) -> Vec<[f64; 2]> {
    let (clocks, z, own) = (
        &context.dynamics.clocks,
        &iterate.slots,
        iterate.paths.len(),
    );
    let locate = |&(clock, variable, moment, _): &(usize, u32, usize, f64)| {
        let grid = iterate.paths.get(clock).map_or(grid, |path| &path.grid);
        let fraction = match clocks[clock].moments[moment] {
            Moment::Fraction(fraction) => fraction,
            Moment::Moving(time) => grid.fraction_at(time.among(z)).unwrap_or(0.5),
        };
        (
            clocks[clock].variables.partition_point(|&x| x < variable),
            fraction,
        )
    };
    let mut ends = vec![[f64::NAN; 2]; clocks[own].variables.len()];
    for Condition { residual, terms } in conditions {
        let (open, known): (Vec<_>, Vec<_>) = terms.iter().partition(|term| term.0 == own);
        let change = |term: &(usize, u32, usize, f64)| {
            let (path, (j, fraction)) = (&iterate.paths[term.0], locate(term));
            term.3 * (path.mesh().interpolate(&path.values[j], true, fraction) - z[term.1 as usize])
        };
        if let [term] = open[..]
            && let (j, fraction @ (0.0 | 1.0)) = locate(term)
        {
            let residual = residual + known.into_iter().map(change).sum::<f64>();
            ends[j][fraction as usize] = z[term.1 as usize] - residual / term.3;
        }
    }
    ends
}

/// Sets the instant to a point at which no term vanishes by chance, near these values.
fn probe(system: &mut System<'_>, values: impl Fn(usize) -> f64, time: f64) {
    for column in 0..system.instant.columns.len() {
        let j = system.variable_of(column);
        let ((lower, upper), value) = (system.constant_bounds(j), values(j));
        let size = if value == 0.0 { 1.0 } else { value.abs() };
        let step = (0.02 + 0.01 * perturbation(column, 0)) * size.min(upper - lower);
        system.instant.columns[column] = if value + step < upper {
            value + step
        } else {
            value - step
        };
    }
    system.instant.evaluate(time);
}

struct Guesser<'c, 'a> {
    context: &'c mut Context<'a>,
    seed: &'c Seed<'c>,
    options: Options,
    guess: Guess,
}

impl Guesser<'_, '_> {
    fn stored<'s>(&self, given: &Given<'s>, number: u32) -> Option<&'s Trajectory> {
        given.paths.get(number as usize).copied().flatten()
    }

    /// The mesh of an earlier answer, or an even one, with knots for the data and the samples.
    fn mesh(&mut self, clock: usize, mut grid: Grid) -> Result<Grid, Misfit> {
        let (own, z) = (
            &self.context.dynamics.clocks[clock],
            &self.guess.iterate.slots,
        );
        let fixed = self.context.changes.mesh;
        let stored = own
            .variables
            .iter()
            .find_map(|&j| self.stored(&self.seed.variables, j));
        grid.mesh = match (fixed, stored.filter(|x| !x.is_constant())) {
            (Some((count, degree)), _) => Mesh::even(count, degree),
            (_, Some(earlier)) => refine::coarsened(&earlier.grid.mesh),
            _ => Mesh::even(FIRST.0, FIRST.1),
        };
        let outside = |(moment, time): (usize, f64)| Misfit::Outside {
            clock,
            moment,
            time,
        };
        let mut pins = knots::of_moments(self.context, clock, &grid, z).map_err(outside)?;
        let reads_time = own.reads_time || !own.limits.is_empty();
        if reads_time && fixed.is_some() && !pins.iter().any(|pin| pin.1.moves()) {
            (grid.mesh.intervals.iter_mut()).for_each(|interval| interval.pin = Pin::Break);
        } else if reads_time && fixed.is_none() && !own.moves {
            let instant = &mut self.context.systems[clock].instant;
            pins.extend(features::find(instant, &grid, self.options.deadline));
        }
        grid.mesh = knots::with_pins(&grid, pins);
        if fixed.is_none() && stored.is_none() && grid.mesh.len() > MANY {
            grid.mesh = Mesh::from_iter(
                grid.mesh
                    .intervals
                    .iter()
                    .map(|x| Interval { degree: 3, ..*x }),
            );
        }
        Ok(grid)
    }

    /// Each variable as it is given, or else on the straight line between what is known of its ends.
    fn plain_path(&mut self, clock: usize, grid: Grid, ends: &[[f64; 2]]) -> Path {
        let (own, z) = (
            &self.context.dynamics.clocks[clock],
            &self.guess.iterate.slots,
        );
        let stored = Vec::from_iter(
            own.variables
                .iter()
                .map(|&j| self.stored(&self.seed.variables, j)),
        );
        let (system, mut values) = (
            &mut self.context.systems[clock],
            vec![Vec::new(); ends.len()],
        );
        for fraction in grid.mesh.fractions() {
            if !own.limits.is_empty() {
                system.instant.evaluate(grid.time(fraction));
            }
            for (j, values) in values.iter_mut().enumerate() {
                let number = own.variables[j] as usize;
                let is_sampled = self
                    .seed
                    .variables
                    .numbers
                    .get(number)
                    .is_some_and(|x| !x.is_nan());
                let value = match (
                    stored[j],
                    system.starts[j],
                    ends[j].map(|x| x.is_finite().then_some(x)),
                ) {
                    (Some(earlier), ..) => earlier.at_fraction(fraction),
                    (_, Level::Timed(row), _) if !is_sampled => system.instant.rows[row],
                    (.., [Some(first), Some(last)]) => first + fraction * (last - first),
                    (.., [first, last]) => first.or(last).unwrap_or(z[number]),
                };
                let [lower, upper] =
                    system.bounds[j].map(|bound| bound.value(&system.instant.rows));
                values.push(
                    if value.is_finite() { value } else { z[number] }
                        .max(lower)
                        .min(upper),
                );
            }
        }
        let duals = |given: &Given<'_>, numbers: &[u32]| {
            let at_points = |stored: Option<&Trajectory>| {
                Vec::from_iter(
                    grid.mesh
                        .fractions()
                        .map(|x| stored.map_or(0.0, |own| own.at_fraction(x))),
                )
            };
            let numbers = numbers.iter().filter(|_| !given.numbers.is_empty());
            Vec::from_iter(numbers.map(|&number| at_points(self.stored(given, number))))
        };
        Path {
            bound_duals: duals(&self.seed.bound_duals, &own.variables),
            duals: duals(&self.seed.duals, &own.rows),
            margins: vec![[0.0; 2]; values.len()],
            values,
            grid,
            ..Path::default()
        }
    }

    /// A simulation, unless the user's own guess is likely to be better.
    fn simulated_path(&mut self, clock: usize, plain: &Path, ends: &[[f64; 2]]) -> Option<Path> {
        let (template, own) = (self.context.template, &self.context.dynamics.clocks[clock]);
        let is_stored = |j: usize| {
            self.stored(&self.seed.variables, own.variables[j])
                .is_some()
        };
        let states = || own.states.iter().map(|state| state.0);
        let system = &self.context.systems[clock];
        let has_guess =
            states().any(|j| is_stored(j) || matches!(system.starts[j], Level::Timed(_)));
        let is_known = states().all(|j| ends[j][0].is_finite());
        let is_answer = is_known && template.objective().is_none();
        let is_promising = !has_guess && (is_known || !system.structure.has_controls());
        if !self.options.simulates || own.states.is_empty() || !(is_answer || is_promising) {
            return None;
        }
        let (tolerance, most_steps) = match is_answer && self.context.changes.mesh.is_none() {
            true => (0.3 * self.options.tolerance, MOST_STEPS),
            false => ROUGH,
        };
        let accuracy = Accuracy {
            degree: if plain.mesh().len() > MANY {
                4
            } else {
                FIRST.1
            },
            most_steps: most_steps + plain.mesh().len(),
            deadline: self.options.deadline,
            tolerance,
        };
        let mut start = plain.clone();
        (states().filter(|&j| ends[j][0].is_finite()))
            .for_each(|j| start.values[j][0] = ends[j][0]);
        let system = &mut self.context.systems[clock];
        let simulation = simulate(system, &start, accuracy);
        let (path, dynamics) = (simulation.path, self.context.dynamics);
        let is_free = |j: usize| {
            dynamics.slots[j].clock().is_none() && self.context.changes.fixed_value(j).is_none()
        };
        let is_determined = is_answer && !(0..template.graph.variables).any(is_free);
        self.guess.determined.extend(is_determined.then_some(clock));
        if let Some((fraction, j)) = simulation.breakdown {
            let is_final = is_determined && tolerance < ROUGH.0;
            self.guess.breakdown = self
                .guess
                .breakdown
                .or(is_final.then_some((clock, fraction, j)));
            return is_final.then_some(path);
        }
        let half = path.mesh().point_at(path.mesh().nearest_knot(0.5));
        let explodes = |j: usize| {
            let [early, all] = [&path.values[j][..=half], &path.values[j]].map(extremes);
            early.1 > early.0 && all.1 - all.0 > EXPLOSIVE * (early.1 - early.0)
        };
        let is_sound =
            path.values.iter().all(|x| all_finite(x)) && (is_answer || !states().any(explodes));
        is_sound.then_some(path)
    }

    fn add_path(&mut self, conditions: &[Condition]) -> Result<(), Misfit> {
        let (clock, z) = (self.guess.iterate.paths.len(), &self.guess.iterate.slots);
        let own = &self.context.dynamics.clocks[clock];
        let ends_in_time @ [start, end] = own.ends.map(|end| end.among(z));
        let span = match end - start {
            span if span > 0.0 && span.is_finite() => span,
            _ if own.moves => 1.0,
            _ => {
                return Err(Misfit::Backwards {
                    clock,
                    ends: ends_in_time,
                });
            }
        };
        let grid = Grid {
            start,
            span,
            ..Grid::default()
        };
        let ends = ends(self.context, (&self.guess.iterate, &grid), conditions);
        let system = &mut self.context.systems[clock];
        system.instant.load(own, z, grid.time(0.5));
        let times = (0..SIGNAL_SAMPLES).map(|at| grid.time(0.5 + 0.49 * perturbation(at, 1)));
        system.signals = system.instant.signal_ranges(own, times);
        let typical = |j: usize| {
            ends[j]
                .into_iter()
                .find(|x| x.is_finite())
                .unwrap_or(z[own.variables[j] as usize])
        };
        let time = grid.time(0.5 + 0.1 * perturbation(0, 0));
        probe(system, typical, time);
        if system.structure.has_controls() {
            // A control cannot be held in a kink or on a moving limit. Refinement alone then finds its jumps.
            let mut kinks = self.context.template.graph.kinks.iter();
            let has_kinks = kinks
                .any(|kink| self.context.dynamics.slots[kink.node as usize].clock() == Some(clock));
            let has_switches = !(has_kinks || system.has_timed_limit());
            let is_curved = system.instant.curved_columns();
            system.structure.linear_controls = system
                .structure
                .controls()
                .filter(|&j| has_switches && !is_curved[j])
                .collect();
            let has_unpinned_jumps =
                !has_switches && system.structure.controls().any(|j| !is_curved[j]);
            system.structure.has_unpinned_jumps = has_unpinned_jumps;
            let curved = system
                .structure
                .controls()
                .filter(|&j| is_curved[j] && j < ends.len());
            let angles =
                curved.filter_map(|j| Some((j, angles::turn(&mut system.instant, j, time)?)));
            system.structure.angles = angles.collect();
        }
        let grid = self.mesh(clock, grid)?;
        let plain = self.plain_path(clock, grid, &ends);
        let simulated = self.simulated_path(clock, &plain, &ends);
        let is_stored = own
            .variables
            .iter()
            .any(|&j| self.stored(&self.seed.variables, j).is_some());
        let system = &self.context.systems[clock];
        self.guess.is_simulated |= simulated.is_some();
        let mut path = match (simulated, self.context.changes.mesh) {
            (Some(path), Some(_)) => path.on(system, plain.grid.mesh),
            (None, Some(_)) => plain,
            (Some(mut path), None) => {
                path.relax_approached_bounds(system);
                path.on(system, path.mesh().clone())
            }
            (None, None) => plain,
        };
        if self.context.changes.mesh.is_none() && !system.structure.linear_controls.is_empty() {
            if !is_stored {
                path = path.on(system, switches::scouting_mesh(path.mesh()));
            }
            holds::hold(
                &mut self.context.systems[clock],
                &mut path,
                self.context.template.sense,
            );
        }
        self.guess.iterate.paths.push(path);
        Ok(())
    }
}

pub fn first(
    context: &mut Context<'_>,
    seed: &Seed<'_>,
    options: Options,
) -> Result<Guess, Misfit> {
    let (domain, mut x) = (&context.domain, context.domain.start.clone());
    for (j, given) in seed
        .variables
        .numbers
        .iter()
        .enumerate()
        .filter(|x| x.1.is_finite())
    {
        x[j] = given.max(domain.lower[j]).min(domain.upper[j]);
    }
    let conditions = conditions(context, &x);
    let iterate = Iterate {
        slots: context.evaluator.slots(&x).to_vec(),
        bound_duals: seed.bound_duals.numbers.clone(),
        duals: seed.duals.numbers.clone(),
        paths: Vec::new(),
    };
    let guess = Guess {
        iterate,
        is_simulated: false,
        breakdown: None,
        determined: Vec::new(),
    };
    let mut guesser = Guesser {
        context,
        seed,
        options,
        guess,
    };
    conditions
        .iter()
        .try_for_each(|own| guesser.add_path(own))?;
    Ok(guesser.guess)
}
