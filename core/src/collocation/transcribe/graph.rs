//! Repeats a template's terms at the points of its meshes.

use std::sync::Arc;

use super::layout::Layout;
use super::sums::{Quantity, Sums};
use super::timeline::Timeline;
use crate::collocation::context::Context;
use crate::collocation::path::Iterate;
use crate::collocation::structure::Column;
use crate::collocation::terms::{is_linear, node_stages};
use crate::graph::draft::Kind;
use crate::graph::kernel::Kernel;
use crate::graph::kernel::builtin::Builtin;
use crate::graph::kernel::differenced::{Differenced, all_active};
use crate::graph::{Batch, Kink, Stage};
use crate::model::dynamics::{Dependence, Operator};
use crate::model::mesh::Mesh;

/// An entry that takes the terms of a sum, with the point that they are read at.
#[derive(Clone, Copy)]
struct Target {
    entry: u32,
    point: usize,
}

pub struct Writer<'a> {
    pub context: &'a Context<'a>,
    pub iterate: &'a Iterate,
    pub sums: Sums,
    pub layout: Layout,
    pub timelines: Vec<Timeline>,
    /// The upper limit of each row that the template does not have. The lower one is 0.
    pub added_rows: Vec<f64>,
    /// Each node that holds the terms of a row, and that row.
    pub bodies: Vec<(u32, usize)>,
}

impl<'a> Writer<'a> {
    pub fn write(context: &'a Context<'a>, iterate: &'a Iterate) -> Self {
        let (graph, mut sums) = (&*context.template.graph, Sums::new());
        let mut writer = Self {
            layout: Layout::new(context, iterate, &mut sums),
            context,
            iterate,
            sums,
            timelines: Vec::new(),
            added_rows: Vec::new(),
            bodies: Vec::new(),
        };
        (0..graph.variables as u32).for_each(|variable| writer.add_origin(variable));
        node_stages(graph).for_each(|stage| writer.nodes(stage, true));
        for (clock, path) in context.dynamics.clocks.iter().zip(&iterate.paths) {
            let quantity = |limit| writer.layout.quantity(context, limit);
            (writer.timelines).push(Timeline::new(&mut writer.sums, clock, &path.grid, quantity));
        }
        node_stages(graph).for_each(|stage| writer.nodes(stage, false));
        let objective = vec![Target {
            entry: writer.layout.objective,
            point: 0,
        }];
        writer.copy(&graph.objective, &[objective], |_, _| false);
        writer.rows(&graph.rows);
        (0..iterate.paths.len()).for_each(|clock| writer.add_rows(clock));
        graph.kinks.iter().for_each(|kink| writer.kink(kink));
        writer
    }

    fn mesh(&self, clock: usize) -> &'a Mesh {
        self.iterate.paths[clock].mesh()
    }

    /// The number of values that a slot has.
    pub fn count(&self, slot: u32) -> usize {
        let clock = self.context.dynamics.slots[slot as usize].clock();
        clock.map_or(1, |clock| self.mesh(clock).points())
    }

    /// The parameters of a term that are functions of a time that moves, each with its range.
    fn moving(&self, batch: &Batch, slots: &[u32]) -> Vec<(usize, f64)> {
        let range = |slot: u32| {
            let clock = self.context.dynamics.slots[slot as usize].clock()?;
            let signals = &self.context.systems[clock].signals;
            signals
                .get(&slot)
                .filter(|_| self.timelines[clock].stretches())
                .copied()
        };
        let parameters = slots
            .iter()
            .enumerate()
            .skip(batch.kernel.signature().active);
        Vec::from_iter(parameters.filter_map(|(at, &slot)| Some((at, range(slot)?))))
    }

    fn add_batch(&mut self, kernel: Arc<dyn Kernel>) -> usize {
        self.sums.draft.batches.push(Batch::new(kernel));
        self.sums.draft.batches.len() - 1
    }

    /// Copies the constant and the terms of each sum to its targets, but for the linear terms that `skips`.
    fn copy(&mut self, stage: &Stage, targets: &[Vec<Target>], skips: impl Fn(usize, u32) -> bool) {
        for (targets, &constant) in targets.iter().zip(&stage.constants) {
            (targets.iter())
                .for_each(|x| self.sums.draft.entries[x.entry as usize].constant = constant);
        }
        let mut slots = Vec::new();
        for batch in &stage.batches {
            let plain = match is_linear(batch) {
                true => Builtin::Linear as usize,
                false => self.add_batch(batch.kernel.clone()),
            };
            let mut exact = None;
            for term in batch.iter() {
                let (sum, outputs) = (term.targets[0] as usize, term.targets.len() as u32);
                if targets[sum].is_empty() || is_linear(batch) && skips(sum, term.slots[0]) {
                    continue;
                }
                let moving = self.moving(batch, term.slots);
                let own =
                    (!moving.is_empty()).then(|| {
                        let taped = || Some(self.add_batch(Arc::new(all_active(&*batch.kernel)?)));
                        exact.get_or_insert_with(taped).or_else(|| {
                            Some(self.add_batch(Arc::new(Differenced::new(
                                batch.kernel.clone(),
                                moving,
                            )?)))
                        })
                    });
                let number = own.flatten().unwrap_or(plain);
                for &target in &targets[sum] {
                    slots.clear();
                    slots.extend(
                        term.slots
                            .iter()
                            .map(|&slot| self.layout.entry(slot, target.point)),
                    );
                    (self.sums.draft).add_term(
                        number,
                        target.entry,
                        outputs,
                        &slots,
                        term.coefficients,
                    );
                }
            }
        }
        for run in &stage.runs {
            for &target in &targets[run.target as usize] {
                let part = |(&coefficient, slot): (&f64, u32)| {
                    (self.layout.entry(slot, target.point), coefficient)
                };
                let parts = Vec::from_iter(run.coefficients.iter().zip(run.first..).map(part));
                self.sums.draft.add_linear(target.entry, &parts);
            }
        }
    }

    fn targets_of(&self, slot: u32) -> Vec<Target> {
        Vec::from_iter((0..self.count(slot)).map(|point| Target {
            entry: self.layout.entry(slot, point),
            point,
        }))
    }

    fn add_origin(&mut self, variable: u32) {
        let origin = self.layout.origins[variable as usize];
        for point in (0..self.count(variable)).take_while(|_| origin != 0.0) {
            let parts = [
                Quantity::Constant(origin),
                Quantity::Active(self.layout.variable(variable, point)),
            ];
            (self.sums).add(
                self.layout.entry(variable, point),
                &parts.map(|part| (part, 1.0)),
            );
        }
    }

    /// Writes the static nodes of a stage, or else the others.
    fn nodes(&mut self, stage: &Stage, is_static: bool) {
        let (dynamics, mut targets) = (self.context.dynamics, vec![Vec::new(); stage.len()]);
        for (slot, targets) in (stage.first as u32..).zip(&mut targets) {
            let dependence = dynamics.slots[slot as usize];
            if (dependence == Dependence::Static) != is_static {
                continue;
            }
            match (dynamics.operators.get(&slot), dependence.clock()) {
                (Some(&Operator::Time { clock }), _) => self.time(slot, clock),
                (Some(&Operator::Derivative { variable }), Some(clock)) => {
                    self.derivative(slot, variable, clock)
                }
                (Some(&Operator::Integral { clock, integrand }), _) => {
                    self.integral(slot, integrand, clock)
                }
                (Some(&Operator::Sample { source, .. }), _) => {
                    let clock = dynamics.slots[source as usize].clock();
                    let point =
                        clock.map_or(0, |x| self.layout.moments[x][dynamics.moments[&slot]]);
                    self.layout.places[slot as usize].first = self.layout.entry(source, point);
                }
                _ => *targets = self.targets_of(slot),
            }
        }
        self.copy(stage, &targets, |_, _| false);
    }

    fn time(&mut self, slot: u32, clock: usize) {
        for Target { entry, point } in self.targets_of(slot) {
            self.sums
                .add(entry, &[(self.timelines[clock].times[point], 1.0)]);
        }
    }

    /// Adds a multiple of a variable's slope in `τ`, at node `i` of interval `k`.
    fn add_slope(
        &mut self,
        target: u32,
        (variable, clock): (u32, usize),
        (k, i): (usize, usize),
        scale: f64,
    ) {
        let mesh = self.mesh(clock);
        for (point, weight) in mesh.nodes(k).zip(&mesh.rule(k).derivative[i]) {
            (self.sums).add_linear(
                target,
                self.layout.variable(variable, point),
                scale * weight,
            );
        }
    }

    fn derivative(&mut self, slot: u32, variable: u32, clock: usize) {
        let (mesh, is_read) = (
            self.mesh(clock),
            self.context.dynamics.is_read[slot as usize],
        );
        for (point, (k, i)) in mesh.each_point().enumerate().filter(|_| is_read) {
            let (segment, node) = (
                self.timelines[clock].segments[k],
                self.layout.entry(slot, point),
            );
            let scale = segment.width / mesh.width(k);
            if let Quantity::Constant(length) = segment.length {
                self.add_slope(node, (variable, clock), (k, i), scale / length);
                continue;
            }
            let operands = [self.sums.node(0.0), self.sums.entry(segment.length)];
            self.add_slope(operands[0], (variable, clock), (k, i), scale);
            (self.sums.draft).add_term(Builtin::Ratio as usize, node, 1, &operands, &[]);
        }
    }

    fn integral(&mut self, slot: u32, integrand: u32, clock: usize) {
        let (mesh, node) = (self.mesh(clock), self.layout.entry(slot, 0));
        for (point, (k, i)) in mesh.each_point().enumerate().skip(1) {
            let segment = self.timelines[clock].segments[k];
            let weight = mesh.rule(k).weights[i] * mesh.width(k) / segment.width;
            let entry = self.layout.entry(integrand, point);
            (self.sums).add_stretched(node, (weight, segment.length), entry);
        }
    }

    /// A differential equation `a·der(x) + g = 0` on an interval of length `h`, planned as `h₀`, becomes
    /// `a·Dx/h₀ + (h/h₀)·g = 0`. That is bilinear in `h`, and stays regular as `h` goes to 0.
    fn rows(&mut self, stage: &Stage) {
        let (dynamics, mut targets, mut pending) = (self.context.dynamics, Vec::new(), Vec::new());
        for row in 0..stage.len() {
            let (numbers, mut own) = (self.layout.rows[row]..self.layout.rows[row + 1], Vec::new());
            let Some(clock) = dynamics.rows[row].clock() else {
                let entry = self.layout.first_row + numbers.start as u32;
                targets.push(vec![Target { entry, point: 0 }]);
                continue;
            };
            let (mesh, span) = (self.mesh(clock), self.iterate.paths[clock].grid.span);
            let points = mesh
                .each_point()
                .enumerate()
                .skip(mesh.points() - numbers.len());
            for (number, (point, (k, _))) in numbers.zip(points) {
                let (entry, segment) = (
                    self.layout.first_row + number as u32,
                    self.timelines[clock].segments[k],
                );
                if matches!(segment.length, Quantity::Constant(_)) || !dynamics.is_differential[row]
                {
                    own.push(Target { entry, point });
                    continue;
                }
                let body = self.sums.node(0.0);
                own.push(Target { entry: body, point });
                self.bodies.push((body, number));
                pending.push((entry, (1.0 / (span * segment.width), segment.length), body));
            }
            targets.push(own);
        }
        let state_of = |row: usize, slot: u32| match dynamics.operators.get(&slot) {
            Some(&Operator::Derivative { variable }) if dynamics.is_differential[row] => {
                Some(variable)
            }
            _ => None,
        };
        self.copy(stage, &targets, |row, slot| state_of(row, slot).is_some());
        for (entry, length, body) in pending {
            self.sums.add_stretched(entry, length, body);
        }
        for term in stage
            .batches
            .iter()
            .filter(|x| is_linear(x))
            .flat_map(Batch::iter)
        {
            let row = term.targets[0] as usize;
            let Some((variable, clock)) =
                state_of(row, term.slots[0]).zip(dynamics.rows[row].clock())
            else {
                continue;
            };
            let (mesh, span) = (self.mesh(clock), self.iterate.paths[clock].grid.span);
            let entries = self.layout.first_row + self.layout.rows[row] as u32..;
            for (entry, (k, i)) in entries.zip(mesh.each_point().skip(1)) {
                let scale = term.coefficients[0] / (span * mesh.width(k));
                self.add_slope(entry, (variable, clock), (k, i), scale);
            }
        }
    }

    fn add_row(&mut self, parts: impl Iterator<Item = (u32, f64)>, upper: f64) {
        let row = self.sums.draft.add(Kind::Row);
        parts.for_each(|(entry, coefficient)| self.sums.add_linear(row, entry, coefficient));
        self.added_rows.push(upper);
    }

    /// Whether a variable has no value of its own at the start.
    pub fn is_extrapolated(&self, clock: usize, j: usize) -> bool {
        let structure = &self.context.systems[clock].structure;
        let is_solved = self.layout.solves_start[clock] && structure.is_algebraic[j];
        !(is_solved || matches!(structure.columns[j], Column::State | Column::Known))
    }

    /// Adds the rows that extrapolate to the start, that reduce a control's degree, and that keep
    /// the knots in order.
    fn add_rows(&mut self, clock: usize) {
        let (system, mesh) = (&self.context.systems[clock], self.mesh(clock));
        for (j, &variable) in system.clock.variables.iter().enumerate() {
            if self.is_extrapolated(clock, j) {
                let mut weights = mesh.rule(0).control.at(0.0);
                weights[0] = -1.0;
                self.add_row((self.layout.variable(variable, 0)..).zip(weights), 0.0);
            }
        }
        for &(k, column) in &self.iterate.paths[clock].reduced {
            let j = system.variable_of(column);
            let first = self
                .layout
                .variable(system.clock.variables[j], mesh.point_at(k));
            let leading = &mesh.rule(k).basis(j != column).leading;
            self.add_row((first..).zip(leading.iter().copied()), 0.0);
        }
        for length in std::mem::take(&mut self.timelines[clock].lengths) {
            self.add_row([(length, 1.0)].into_iter(), f64::INFINITY);
        }
    }

    fn kink(&mut self, kink: &Kink) {
        for point in 0..self.count(kink.node) {
            let entry = |&slot: &u32| self.layout.entry(slot, point);
            self.sums.draft.kinks.push(Kink {
                node: entry(&kink.node),
                function: kink.function,
                operands: kink.operands.iter().map(entry).collect(),
            });
        }
    }
}
