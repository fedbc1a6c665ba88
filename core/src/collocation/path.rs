//! A guess or an answer in the template's terms, which can be moved from mesh to mesh.

use super::context::{Context, System};
use super::structure::Column;
use crate::linalg::vector::extremes;
use crate::model::dynamics::{Dependence, Transcript};
use crate::model::mesh::{Grid, Mesh, Pin};
use crate::model::radau::{Nodal, combine};

/// The least width that an interval is given, when a solve has shrunk it to nothing.
const COLLAPSED: f64 = 1e-13;

/// A variable is far from 0 beyond this many times its range.
const FAR: f64 = 10.0;

/// The bounds of a variable or the limits of a row, by the clock's own numbers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Limit {
    Bound(usize),
    Row(usize),
}

/// A limit that is made an equation: the lower one if `side` is 0, and the upper if it is 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Hold {
    pub limit: Limit,
    pub side: usize,
}

impl Hold {
    /// The sign of a shadow price that presses on this side.
    pub fn sign(self, sense: f64) -> f64 {
        sense * [1.0, -1.0][self.side]
    }
}

/// The functions of one clock, each with a value at every point.
#[derive(Clone, Debug, Default)]
pub struct Path {
    pub grid: Grid,
    pub values: Vec<Vec<f64>>,
    /// Per unit of time. Empty if they are not known.
    pub bound_duals: Vec<Vec<f64>>,
    pub duals: Vec<Vec<f64>>,
    /// Only of an answer: the integrands, and the solver's scale factor for each variable.
    pub integrands: Vec<Vec<f64>>,
    pub sizes: Vec<f64>,
    /// The Lagrangian's derivative in each integral, if the answer has adjoints.
    pub prices: Vec<f64>,
    /// How far each variable's lower and upper bound is relaxed.
    pub margins: Vec<[f64; 2]>,
    /// The variables whose bounds have been relaxed once and found to be needed.
    pub pressed: Vec<usize>,
    /// By interval: the limits that are held, and the controls that are of one degree less.
    pub holds: Vec<(usize, Hold)>,
    pub reduced: Vec<(usize, usize)>,
}

#[derive(Clone, Debug, Default)]
pub struct Iterate {
    /// The template's slots, of which the static and the sampled ones count.
    pub slots: Vec<f64>,
    /// Of the template's variables and rows. Empty if they are not known.
    pub bound_duals: Vec<f64>,
    pub duals: Vec<f64>,
    pub paths: Vec<Path>,
}

/// A point of a transcription.
pub struct Answer<'a> {
    pub slots: &'a [f64],
    /// The Lagrangian's derivative in each slot. Empty if no control needs it.
    pub adjoints: &'a [f64],
    pub bound_duals: &'a [f64],
    pub duals: &'a [f64],
    pub sizes: &'a [f64],
}

impl Iterate {
    /// The `answer` to the transcription of this iterate.
    pub fn after(
        &self,
        context: &Context<'_>,
        transcript: &Transcript,
        answer: &Answer<'_>,
    ) -> Self {
        let (z, mut grids) = (answer.slots, Vec::new());
        transcript.write_grids(z, &mut grids);
        let path = |(number, mut grid): (usize, Grid)| {
            separate(&mut grid.mesh);
            let (clock, planned) = (
                &context.dynamics.clocks[number],
                &transcript.planned[number],
            );
            let own =
                |&j: &u32| transcript.variables[j as usize]..transcript.variables[j as usize + 1];
            let density = |duals: &[f64], grid: &Grid| {
                let weights = grid.weights().skip(1);
                let each = duals[duals.len() + 1 - grid.mesh.points()..]
                    .iter()
                    .zip(weights);
                let each =
                    each.map(|(dual, weight)| if weight > 0.0 { dual / weight } else { 0.0 });
                Vec::from_iter([0.0].into_iter().chain(each))
            };
            let duals = |&row: &u32| {
                let (row, is_stretched) =
                    (row as usize, context.dynamics.is_differential[row as usize]);
                let duals = &answer.duals[transcript.rows[row]..transcript.rows[row + 1]];
                density(duals, if is_stretched { planned } else { &grid })
            };
            let size = |j: &u32| answer.sizes.get(own(j)).map_or(0.0, |x| extremes(x).1);
            let at_slots = |slots: &Vec<u32>| Vec::from_iter(slots.iter().map(|&x| z[x as usize]));
            let price =
                |x: &(u32, u32)| answer.adjoints.get(transcript.slots[x.0 as usize] as usize);
            let variables = || clock.variables.iter();
            Path {
                values: variables()
                    .map(|j| {
                        Vec::from_iter(
                            z[own(j)]
                                .iter()
                                .map(|x| transcript.origins.get(own(j).start).unwrap_or(&0.0) + x),
                        )
                    })
                    .collect(),
                bound_duals: Vec::from_iter(
                    variables().map(|j| density(&answer.bound_duals[own(j)], &grid)),
                ),
                duals: clock.rows.iter().map(duals).collect(),
                integrands: transcript.integrands[number].iter().map(at_slots).collect(),
                sizes: variables().map(size).collect(),
                prices: clock.integrals.iter().map_while(price).copied().collect(),
                margins: self.paths[number].margins.clone(),
                pressed: self.paths[number].pressed.clone(),
                holds: self.paths[number].holds.clone(),
                reduced: self.paths[number].reduced.clone(),
                grid,
            }
        };
        let firsts =
            |firsts: &[usize], all: &[f64]| Vec::from_iter(firsts.windows(2).map(|x| all[x[0]]));
        let slot = |(&slot, dependence): (&u32, &Dependence)| match dependence {
            Dependence::Timed(_) => 0.0,
            _ => z[slot as usize],
        };
        Self {
            slots: Vec::from_iter(
                transcript
                    .slots
                    .iter()
                    .zip(&context.dynamics.slots)
                    .map(slot),
            ),
            bound_duals: firsts(&transcript.variables, answer.bound_duals),
            duals: firsts(&transcript.rows, answer.duals),
            paths: grids.into_iter().enumerate().map(path).collect(),
        }
    }

    /// The same on the mesh that `remesh` gives for each clock.
    pub fn on(&self, context: &Context<'_>, mut remesh: impl FnMut(usize, &Path) -> Mesh) -> Self {
        let moved = |(at, path): (usize, &Path)| path.on(&context.systems[at], remesh(at, path));
        Self {
            slots: self.slots.clone(),
            bound_duals: self.bound_duals.clone(),
            duals: self.duals.clone(),
            paths: self.paths.iter().enumerate().map(moved).collect(),
        }
    }

    /// What each variable of the template is best measured from. The solver's
    /// tolerances are relative to a variable's size and ours to its range, so the two must not lie far apart.
    pub fn origins(&self, context: &Context<'_>) -> Vec<f64> {
        let (template, mut origins) = (
            context.template,
            vec![0.0; context.template.graph.variables],
        );
        for (system, path) in context
            .systems
            .iter()
            .zip(&self.paths)
            .filter(|_| context.changes.mesh.is_none())
        {
            for (own, &j) in system.clock.variables.iter().enumerate() {
                let has_constant_bounds = [&template.lower, &template.upper]
                    .iter()
                    .all(|x| x.get(j as usize).slot().is_none());
                if has_constant_bounds && system.structure.columns[own] != Column::Known {
                    origins[j as usize] = path.origin(system, own);
                }
            }
        }
        origins
    }

    pub fn forget_duals(&mut self) {
        (self.duals, self.bound_duals) = Default::default();
        (self.paths.iter_mut())
            .for_each(|path| (path.duals, path.bound_duals) = Default::default());
    }
}

fn separate(mesh: &mut Mesh) {
    let is_free = |mesh: &Mesh, k: usize| !matches!(mesh.intervals[k].pin, Pin::Fixed | Pin::Break);
    let last = mesh.len() - 1;
    for k in 0..last {
        if mesh.width(k) < COLLAPSED && is_free(mesh, k) {
            mesh.intervals[k].end = mesh.knot(k) + COLLAPSED;
        }
    }
    for k in (0..last).rev() {
        if mesh.width(k + 1) < COLLAPSED && is_free(mesh, k) {
            mesh.intervals[k].end = mesh.intervals[k + 1].end - COLLAPSED;
        }
    }
}

impl Path {
    pub fn mesh(&self) -> &Mesh {
        &self.grid.mesh
    }

    /// The same functions on another mesh. The dual of an inequality has spikes, which a polynomial
    /// would spread, so it takes the value of the nearest point.
    pub fn on(&self, system: &System<'_>, mesh: Mesh) -> Self {
        let (old, points) = (self.mesh(), mesh.points());
        let empty =
            |list: &[Vec<f64>]| Vec::from_iter(list.iter().map(|_| Vec::with_capacity(points)));
        let [mut values, mut bound_duals, mut duals] =
            [&self.values, &self.bound_duals, &self.duals].map(|x| empty(x));
        for fraction in mesh.fractions() {
            let (k, tau) = old.locate(fraction);
            let (rule, nodes) = (old.rule(k), old.nodes(k));
            let bases = [false, true].map(|is_state| rule.basis(is_state).at(tau));
            let is_nearer = |pair: &&[f64]| pair[0] + pair[1] < 2.0 * tau;
            let nearest = nodes.start() + 1 + rule.nodes[1..].windows(2).filter(is_nearer).count();
            for (j, (new, own)) in values.iter_mut().zip(&self.values).enumerate() {
                let basis = &bases[usize::from(system.is_state[j])];
                let ((lower, upper), [below, above]) = (system.constant_bounds(j), self.margins[j]);
                new.push(
                    combine(basis, &own[nodes.clone()], 1.0)
                        .max(lower - below)
                        .min(upper + above),
                );
            }
            (bound_duals.iter_mut().zip(&self.bound_duals))
                .for_each(|(new, own)| new.push(own[nearest]));
            for ((new, own), [lower, upper]) in
                duals.iter_mut().zip(&self.duals).zip(&system.limits)
            {
                new.push(match lower == upper {
                    true => combine(&bases[0], &own[nodes.clone()], 1.0),
                    false => own[nearest],
                });
            }
        }
        Self {
            grid: Grid { mesh, ..self.grid },
            values,
            bound_duals,
            duals,
            sizes: self.sizes.clone(),
            margins: self.margins.clone(),
            pressed: self.pressed.clone(),
            ..Self::default()
        }
    }

    fn origin(&self, system: &System<'_>, j: usize) -> f64 {
        let ((least, most), (lower, upper)) =
            (extremes(&self.values[j]), system.constant_bounds(j));
        let reach = if least < most || !(upper - lower).is_finite() {
            most - least
        } else {
            upper - lower
        };
        let is_far = least.abs().min(most.abs()) > FAR * reach;
        if is_far {
            self.values[j][self.values[j].len() / 2]
        } else {
            0.0
        }
    }

    pub fn duals_of(&self, limit: Limit) -> Option<&Vec<f64>> {
        match limit {
            Limit::Bound(j) => self.bound_duals.get(j),
            Limit::Row(row) => self.duals.get(row),
        }
    }

    /// The side on which a limit is held at each point.
    pub fn sides(&self, limit: Limit) -> Vec<Option<usize>> {
        let mut sides = vec![None; self.mesh().points()];
        for (k, hold) in self.holds.iter().filter(|x| x.1.limit == limit) {
            sides[self.mesh().nodes(*k)][1..].fill(Some(hold.side));
        }
        sides
    }

    /// [`Path::column`] of each column.
    pub fn columns(&self, system: &System<'_>, k: usize) -> Vec<Nodal> {
        Vec::from_iter((0..system.instant.columns.len()).map(|j| self.column(system, j, k)))
    }

    /// The values of a column of the instant at the nodes of an interval.
    pub fn column(&self, system: &System<'_>, column: usize, k: usize) -> Nodal {
        let own = &self.values[system.variable_of(column)][self.mesh().nodes(k)];
        if column < self.values.len() {
            return std::array::from_fn(|i| own.get(i).copied().unwrap_or(0.0));
        }
        let length = self.grid.span * self.mesh().width(k);
        self.mesh().rule(k).slopes(own).map(|slope| slope / length)
    }
}
