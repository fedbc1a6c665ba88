//! The first path and the first mesh of each clock.

mod conditions;
mod controls;
mod simulation;

use self::conditions::{Condition, conditions, ends};
use super::context::Context;
use super::instant::Level;
use super::path::{Iterate, Path};
use super::{features, holds, knots, refine, switches};
use crate::deadline::Deadline;
use crate::linalg::vector::perturbation;
use crate::model::mesh::{Grid, Interval, Mesh, Pin};
use crate::model::trajectory::Trajectory;

/// The intervals and the degree of a first mesh.
const FIRST: (usize, usize) = (4, 5);
/// A mesh that samples cut into more intervals than this starts at degree 3.
const MANY: usize = 40;
/// The times at which the ranges of functions of the time alone are read.
const SIGNAL_SAMPLES: usize = 16;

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
    /// A fixed mesh gets its number of intervals over this.
    pub coarsening: usize,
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
            (Some((count, degree)), _) => Mesh::even(count / self.options.coarsening, degree),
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
        let mut kinks = self.context.template.graph.kinks.iter();
        let has_kinks = kinks
            .any(|kink| self.context.dynamics.slots[kink.node as usize].clock() == Some(clock));
        controls::classify(system, typical, time, has_kinks);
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
