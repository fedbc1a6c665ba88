//! A template on given meshes, as a model like any other.

mod graph;
mod layout;
mod sums;
mod timeline;

use std::sync::Arc;

use self::graph::Writer;
use super::context::Context;
use super::path::{self, Iterate};
use crate::graph::draft::Draft;
use crate::linalg::vector::{extremes, greater};
use crate::model::changes::Changes;
use crate::model::definition::{Definition, Origin};
use crate::model::dynamics::{Pins, Transcript};
use crate::model::family::{Family, Role, Statement};
use crate::model::limits::{Limit, Limits, Slot};
use crate::model::mesh::{Grid, Series, Timing};
use crate::model::shape::Shape;
use crate::solvers::prepared::{Start, WarmStart};

/// As a fraction of a variable's origin. A range below this may be the noise on a constant.
const LEAST_SIZE: f64 = 1e-5;

/// Its start is the iterate that it was made from.
pub struct Transcription {
    pub definition: Arc<Definition>,
    pub changes: Changes,
    pub variables: Vec<f64>,
    /// Empty if the iterate has none.
    pub bound_duals: Vec<f64>,
    pub duals: Vec<f64>,
}

impl Transcription {
    pub fn start(&self) -> Start<'_> {
        if self.bound_duals.is_empty() {
            return Start::Cold;
        }
        Start::Warm(WarmStart {
            variables: &self.variables,
            duals: &self.duals,
            added_duals: &[],
            bound_duals: &self.bound_duals,
        })
    }
}

pub fn transcribe(context: &Context<'_>, iterate: &Iterate) -> Transcription {
    let (template, mut writer) = (context.template, Writer::write(context, iterate));
    let (graph, slots) = std::mem::replace(&mut writer.sums.draft, Draft::new()).finish();
    let is_linear_in_time = !writer.timelines.iter().any(|x| x.stretches());
    let definition = Definition {
        graph: Arc::new(graph),
        sense: template.sense,
        quadratic: template.quadratic && is_linear_in_time,
        convex: template.convex && is_linear_in_time,
        composition: template.composition.clone(),
        constant_squares: template.constant_squares,
        has_differences: template.has_differences,
        ..Definition::default()
    };
    let mut filler = Filler {
        writer: &writer,
        slots,
        planned: iterate.paths.iter().map(|path| path.grid.clone()).collect(),
        definition,
        changes: Changes::default(),
        start: Default::default(),
        sizes: vec![0.0; writer.layout.variables[template.graph.variables]],
        origins: Vec::new(),
    };
    filler.variables();
    filler.rows();
    filler.families();
    filler.origins();
    filler.finish()
}

/// Gives a transcription's graph its bounds, its start and its names.
struct Filler<'a> {
    writer: &'a Writer<'a>,
    /// The slot of each entry.
    slots: Vec<u32>,
    planned: Arc<[Grid]>,
    definition: Definition,
    changes: Changes,
    /// The variables, their bounds' duals and the rows' duals.
    start: [Vec<f64>; 3],
    sizes: Vec<f64>,
    origins: Vec<f64>,
}

impl Filler<'_> {
    fn slot(&self, slot: u32, point: usize) -> u32 {
        self.slots[self.writer.layout.entry(slot, point) as usize]
    }

    fn limit(&self, limit: Limit, point: usize) -> Limit {
        limit.map(|slot| Slot(self.slot(slot.0, point)))
    }

    /// The clock of a variable of the template, and its place there.
    fn place_of(&self, variable: usize) -> Option<(usize, usize)> {
        let dynamics = self.writer.context.dynamics;
        let clock = dynamics.slots[variable].clock()?;
        Some((
            clock,
            dynamics.clocks[clock]
                .variables
                .binary_search(&(variable as u32))
                .ok()?,
        ))
    }

    fn push_variable(&mut self, [lower, upper]: [Limit; 2], value: f64, dual: f64) {
        self.definition.lower.push(lower);
        self.definition.upper.push(upper);
        self.definition.start.push(Limit::Constant(value));
        self.start[0].push(value);
        self.start[1].push(dual);
    }

    fn variables(&mut self) {
        let Writer {
            context,
            iterate,
            layout,
            ..
        } = self.writer;
        for j in 0..context.template.graph.variables {
            if let Some(value) = context.changes.fixed_value(j) {
                (layout.variables[j]..layout.variables[j + 1])
                    .for_each(|x| self.changes.fix(x, Some(value)));
            }
            let bounds = [&context.template.lower, &context.template.upper].map(|x| x.get(j));
            let Some((clock, own)) = self.place_of(j) else {
                let dual = iterate.bound_duals.get(j).copied().unwrap_or(0.0);
                self.push_variable(bounds.map(|x| self.limit(x, 0)), iterate.slots[j], dual);
                continue;
            };
            let path = &iterate.paths[clock];
            let relaxed = |side: usize| match bounds[side] {
                Limit::Constant(bound) => Limit::Constant(
                    bound - layout.origins[j] + [-1.0, 1.0][side] * path.margins[own][side],
                ),
                other => other,
            };
            let ((least, most), origin) = (extremes(&path.values[own]), layout.origins[j]);
            let size = if least < most {
                greater(origin - least, most - origin).max(LEAST_SIZE * origin.abs())
            } else {
                0.0
            };
            self.sizes[layout.variables[j]..layout.variables[j + 1]].fill(size);
            if origin != 0.0 {
                self.origins.resize(layout.variables[j], 0.0);
                self.origins.resize(layout.variables[j + 1], origin);
            }
            let sides = path.sides(path::Limit::Bound(own));
            for (point, weight) in path.grid.weights().enumerate() {
                let bounds = match point == 0 && self.writer.is_extrapolated(clock, own) {
                    true => [f64::NEG_INFINITY, f64::INFINITY].map(Limit::Constant),
                    false => {
                        [0, 1].map(|side| self.limit(relaxed(sides[point].unwrap_or(side)), point))
                    }
                };
                let dual = path.bound_duals.get(own).map_or(0.0, |x| x[point] * weight);
                self.push_variable(bounds, path.values[own][point] - layout.origins[j], dual);
            }
        }
        for switch in self.writer.timelines.iter().flat_map(|x| &x.switches) {
            self.push_variable(
                [switch.bounds.0, switch.bounds.1].map(Limit::Constant),
                switch.start,
                0.0,
            );
        }
    }

    fn push_row(&mut self, [lower, upper]: [Limit; 2], dual: f64) {
        self.definition.row_lower.push(lower);
        self.definition.row_upper.push(upper);
        self.start[2].push(dual);
    }

    fn rows(&mut self) {
        let Writer {
            context,
            iterate,
            layout,
            ..
        } = self.writer;
        let (template, dynamics) = (context.template, context.dynamics);
        for (row, dependence) in dynamics.rows.iter().enumerate() {
            let numbers = layout.rows[row]..layout.rows[row + 1];
            if context.changes.is_disabled(row) {
                numbers
                    .clone()
                    .for_each(|number| self.changes.disable(number, true));
            }
            let limits = [&template.row_lower, &template.row_upper].map(|x: &Limits| x.get(row));
            let Some(clock) = dependence.clock() else {
                let dual = iterate.duals.get(row).copied().unwrap_or(0.0);
                self.push_row(limits.map(|x| self.limit(x, 0)), dual);
                continue;
            };
            let (path, own) = (
                &iterate.paths[clock],
                dynamics.clocks[clock]
                    .rows
                    .partition_point(|&x| x < row as u32),
            );
            let (duals, sides) = (path.duals.get(own), path.sides(path::Limit::Row(own)));
            for (point, weight) in path
                .grid
                .weights()
                .enumerate()
                .skip(path.mesh().points() - numbers.len())
            {
                self.push_row(
                    [0, 1].map(|side| self.limit(limits[sides[point].unwrap_or(side)], point)),
                    duals.map_or(0.0, |x| x[point] * weight),
                );
            }
        }
        for &upper in &self.writer.added_rows {
            self.push_row([0.0, upper].map(Limit::Constant), 0.0);
        }
    }

    /// The element of a family that has this number among all of its role in the template.
    fn series(&mut self, role: Role, number: usize, first: usize) -> Series {
        let Writer {
            context, layout, ..
        } = self.writer;
        let slot = match role {
            Role::Constraint => {
                return Series {
                    clock: context.dynamics.rows[number].clock(),
                    first,
                    len: layout.rows[number + 1] - layout.rows[number],
                    is_state: false,
                    is_stretched: context.dynamics.is_differential[number],
                    origin: 0.0,
                    bounds: None,
                };
            }
            Role::Let => context.template.lets[number],
            _ => number as u32,
        };
        let (len, place) = (self.writer.count(slot), self.place_of(slot as usize));
        for point in (0..len).filter(|_| role == Role::Let) {
            let slot = self.slot(slot, point);
            self.definition.lets.push(slot);
        }
        Series {
            clock: context.dynamics.slots[slot as usize].clock(),
            first,
            len,
            is_state: place.is_some_and(|(clock, j)| context.systems[clock].is_state[j]),
            is_stretched: false,
            origin: place.map_or(0.0, |_| layout.origins[slot as usize]),
            bounds: (place.filter(|_| context.changes.mesh.is_none()))
                .map(|(clock, j)| context.systems[clock].constant_bounds(j)),
        }
    }

    fn families(&mut self) {
        let (template, mut totals) = (self.writer.context.template, [0; Role::COUNT]);
        for family in &template.families {
            let mut own = family.clone();
            if matches!(family.role, Role::Variable | Role::Let | Role::Constraint) {
                let (mut series, mut len) = (Vec::with_capacity(family.elements.len()), 0);
                for number in family.elements.clone() {
                    series.push(self.series(family.role, number, len));
                    len += series[series.len() - 1].len;
                }
                let first = totals[family.role as usize];
                (own.elements, totals[family.role as usize]) = (first..first + len, first + len);
                let (is_timed, planned) = (
                    series.iter().any(|x| x.clock.is_some()),
                    self.planned.clone(),
                );
                own.timing = is_timed.then(|| Arc::new(Timing { series, planned }));
            }
            self.definition.families.push(own);
        }
        let graph = &self.definition.graph;
        for (statement, end) in [
            (
                &const { Statement::unwritten(Role::Variable, "switch") },
                graph.variables,
            ),
            (
                &const { Statement::unwritten(Role::Constraint, "mesh") },
                graph.rows.len(),
            ),
        ] {
            let elements = totals[statement.role as usize]..end;
            self.definition.families.push(Family {
                statement,
                path: Default::default(),
                shape: Arc::new(Shape::numbered(elements.len())),
                trailing: None,
                elements,
                timing: None,
            });
        }
        self.definition.sets.clone_from(&template.sets);
        for at in 0..template.sets.len() {
            self.definition.sets[at].size = self.limit(template.sets[at].size, 0);
        }
    }

    fn origins(&mut self) {
        let (template, mut origins) = (self.writer.context.template, Vec::new());
        for origin in &template.origins {
            let timing = self.definition.families[origin.family as usize]
                .timing
                .as_ref();
            let series = timing.and_then(|timing| timing.series.get(origin.element as usize));
            let count = self.writer.count(origin.slot);
            origins.extend((0..count).map(|point| Origin {
                slot: self.slot(origin.slot, point),
                family: origin.family,
                element: series.map_or(origin.element, |x| {
                    (x.first + (point + x.len).saturating_sub(count).min(x.len - 1)) as u32
                }),
            }));
        }
        let rows = (0..)
            .zip(&self.definition.families)
            .filter(|x| x.1.role == Role::Constraint);
        let mut rows = rows.peekable();
        for &(entry, row) in &self.writer.bodies {
            while rows.next_if(|x| x.1.elements.end <= row).is_some() {}
            origins.extend(rows.peek().map(|&(family, own)| Origin {
                slot: self.slots[entry as usize],
                family,
                element: (row - own.elements.start) as u32,
            }));
        }
        self.definition.origins = origins;
    }

    fn finish(mut self) -> Transcription {
        let Writer {
            context,
            iterate,
            layout,
            timelines,
            ..
        } = self.writer;
        let renumbered = |(start, pins): &Pins| {
            let pins = pins
                .iter()
                .map(|&(knot, entry)| (knot, self.slots[entry as usize]));
            (self.slots[*start as usize], pins.collect())
        };
        let mut integrands = Vec::new();
        for (clock, path) in context.dynamics.clocks.iter().zip(&iterate.paths) {
            let slots = |&(_, slot): &(u32, u32)| {
                Vec::from_iter((0..path.mesh().points()).map(|x| self.slot(slot, x)))
            };
            integrands.push(clock.integrals.iter().map(slots).collect());
        }
        let transcript = Transcript {
            variables: layout.variables.clone(),
            rows: layout.rows.clone(),
            slots: Vec::from_iter((0..layout.places.len() as u32).map(|slot| self.slot(slot, 0))),
            pins: timelines.iter().map(|x| renumbered(&x.pins)).collect(),
            planned: self.planned,
            integrands,
            sizes: self.sizes,
            origins: self.origins,
        };
        self.definition.transcript = Some(Box::new((context.template.clone(), transcript)));
        let [variables, mut bound_duals, mut duals] = self.start;
        if iterate.bound_duals.is_empty() {
            (bound_duals, duals) = Default::default();
        }
        Transcription {
            definition: Arc::new(self.definition),
            changes: self.changes,
            variables,
            bound_duals,
            duals,
        }
    }
}
