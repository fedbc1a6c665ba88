//! Which entry of a transcription stands for each slot and row of the template, at each point.

use super::sums::{Quantity, Sums};
use crate::collocation::context::{Context, System};
use crate::collocation::path::Iterate;
use crate::collocation::structure::Column;
use crate::graph::draft::Kind;
use crate::model::dynamics::{Moment, Operator};
use crate::model::limits::Limit;
use crate::model::mesh::Pin;

/// The entry at point `i` is `first + i·stride`.
#[derive(Clone, Copy, Default)]
pub struct Place {
    pub first: u32,
    pub stride: u32,
}

pub struct Layout {
    pub places: Vec<Place>,
    /// The first variable and the first row for each of the template's, and one past the last.
    pub variables: Vec<usize>,
    pub rows: Vec<usize>,
    /// What each variable of the template is measured from. Where that is not 0, its slot is a node.
    pub origins: Vec<f64>,
    pub objective: u32,
    pub first_row: u32,
    /// For each clock, the point of each moment, and whether its algebraic equations hold at the start.
    pub moments: Vec<Vec<usize>>,
    pub solves_start: Vec<bool>,
}

/// Whether a row holds at the start too, which is no collocation point. There a derivative or a
/// control has no value of its own, and an equation may well be singular, so few rows do.
fn holds_at_start(system: &System<'_>, row: usize, solves_start: bool) -> bool {
    let structure = &system.structure;
    let is_given = |&j: &u32| {
        (j as usize) < system.is_state.len()
            && matches!(structure.columns[j as usize], Column::State | Column::Known)
    };
    match structure.matching.binary_search_by_key(&row, |pair| pair.0) {
        Ok(at) => solves_start && structure.is_algebraic[structure.matching[at].1],
        Err(_) => system.instant.pattern.row(row).iter().all(is_given),
    }
}

fn running_totals(counts: impl Iterator<Item = usize>) -> Vec<usize> {
    let mut totals = vec![0];
    counts.for_each(|count| totals.push(totals[totals.len() - 1] + count));
    totals
}

impl Layout {
    pub fn new(context: &Context<'_>, iterate: &Iterate, sums: &mut Sums) -> Self {
        let (graph, dynamics) = (&context.template.graph, context.dynamics);
        let points = |clock: usize| iterate.paths[clock].mesh().points();
        let moments = Vec::from_iter(
            (0..dynamics.clocks.len()).map(|x| points_of_moments(context, iterate, x)),
        );
        let mut solves_start = vec![false; moments.len()];
        for (node, operator) in &dynamics.operators {
            if let Operator::Sample { source, .. } = operator
                && let Some(clock) = dynamics.slots[*source as usize].clock()
            {
                let own = dynamics.clocks[clock].variables.binary_search(source);
                let is_state = own.is_ok_and(|j| context.systems[clock].is_state[j]);
                solves_start[clock] |= moments[clock][dynamics.moments[node]] == 0 && !is_state;
            }
        }
        let mut row_counts = vec![1; graph.rows.len()];
        for (clock, system) in context.systems.iter().enumerate() {
            for (at, &row) in system.clock.rows.iter().enumerate() {
                row_counts[row as usize] =
                    points(clock) - usize::from(!holds_at_start(system, at, solves_start[clock]));
            }
        }
        let rows = running_totals(row_counts.into_iter());
        let counts = dynamics.slots[..graph.variables]
            .iter()
            .map(|x| x.clock().map_or(1, points));
        let variables = running_totals(counts);

        let (origins, draft) = (iterate.origins(context), &mut sums.draft);
        draft.add_many(Kind::Variable, variables[graph.variables]);
        let (mut places, mut widths) = (vec![Place::default(); graph.size], vec![0; moments.len()]);
        for (slot, place) in places.iter_mut().enumerate() {
            (place.first, place.stride) = match dynamics.slots[slot].clock() {
                clock if slot < graph.variables && origins[slot] == 0.0 => {
                    (variables[slot] as u32, clock.is_some().into())
                }
                None if slot < graph.variables + graph.parameters => {
                    (draft.add(Kind::Parameter), 0)
                }
                None => (draft.add(Kind::Node), 0),
                Some(clock) => {
                    widths[clock] += 1;
                    (widths[clock] - 1, 0)
                }
            };
        }
        // The nodes of one point lie together, so that the outputs of a call stay neighbours.
        let block = |(clock, &width): (usize, &u32)| {
            draft.add_many(Kind::Node, width as usize * points(clock))
        };
        let blocks = Vec::from_iter(widths.iter().enumerate().map(block));
        for (slot, place) in places.iter_mut().enumerate() {
            if let Some(clock) = dynamics.slots[slot]
                .clock()
                .filter(|_| origins.get(slot) != Some(&0.0))
            {
                (place.first, place.stride) = (blocks[clock] + place.first, widths[clock]);
            }
        }
        Self {
            objective: draft.add(Kind::Objective),
            first_row: draft.add_many(Kind::Row, rows[graph.rows.len()]),
            places,
            origins,
            variables,
            rows,
            moments,
            solves_start,
        }
    }

    pub fn entry(&self, slot: u32, point: usize) -> u32 {
        let place = self.places[slot as usize];
        place.first + place.stride * point as u32
    }

    /// The entry of the variable itself.
    pub fn variable(&self, variable: u32, point: usize) -> u32 {
        (self.variables[variable as usize] + point) as u32
    }

    /// A static limit of the template.
    pub fn quantity(&self, context: &Context<'_>, limit: Limit) -> Quantity {
        match limit {
            Limit::Constant(value) => Quantity::Constant(value),
            Limit::Slot(slot) if context.template.graph.is_active(slot.0) => {
                Quantity::Active(self.entry(slot.0, 0))
            }
            Limit::Slot(slot) => Quantity::Passive(self.entry(slot.0, 0)),
        }
    }
}

fn points_of_moments(context: &Context<'_>, iterate: &Iterate, clock: usize) -> Vec<usize> {
    let (grid, mesh) = (&iterate.paths[clock].grid, iterate.paths[clock].mesh());
    let nearest = |moment: &Moment| {
        mesh.point_at(mesh.nearest_knot(match moment {
            Moment::Fraction(fraction) => *fraction,
            Moment::Moving(time) => (time.among(&iterate.slots) - grid.start) / grid.span,
        }))
    };
    let mut points = Vec::from_iter(context.dynamics.clocks[clock].moments.iter().map(nearest));
    for (k, interval) in mesh.intervals.iter().enumerate() {
        if let Pin::Moment(number) = interval.pin {
            points[number] = mesh.point_at(k + 1);
        }
    }
    points
}
