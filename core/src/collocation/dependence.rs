//! Finds which slots and rows of a template are functions of time, and of which.

use std::collections::HashMap;

use super::terms::{each_input, node_stages};
use super::{instant, moments};
use crate::graph::{NEITHER, Stage};
use crate::model::definition::Definition;
use crate::model::dynamics::{Clock, Dependence, Dynamics, Operator};
use crate::model::error::{ModelError, ModelErrorKind};
use crate::model::family::Role;
use crate::model::limits::{Limit, Slot};

pub struct DeclaredClock {
    pub family: usize,
    pub ends: [Limit; 2],
    pub moves: bool,
}

/// What the builder has been told of time. It counts by the draft's entries.
#[derive(Default)]
pub struct Declared {
    pub clocks: Vec<DeclaredClock>,
    /// The number of each variable that is a function of time, and its clock.
    pub variables: Vec<(usize, usize)>,
    pub operators: Vec<(u32, Operator)>,
    /// The node for the derivative of each variable that has one.
    pub derivatives: HashMap<u32, u32>,
}

/// What a sum reads, as a set of bits.
type Marks = u8;
const TIME: Marks = 1;
const DERIVATIVE: Marks = 2;
const KINK: Marks = 4;

const MIXED: &str = "joins functions of two times that do not have the same fixed ends; take each at one time, as in `a.x(1) == b.x(1)`";

#[derive(Clone, Copy)]
struct Reading(Dependence, Marks);

struct Survey<'a> {
    definition: &'a Definition,
    clocks: Vec<DeclaredClock>,
    /// For each clock, another that it has turned out to be one with, or itself.
    leaders: Vec<usize>,
    slots: Vec<Reading>,
}

impl Survey<'_> {
    fn leader(&self, mut clock: usize) -> usize {
        while self.leaders[clock] != clock {
            clock = self.leaders[clock];
        }
        clock
    }

    /// `None` if they are functions of two different times.
    fn join(&mut self, a: Reading, b: Reading) -> Option<Reading> {
        if let (Dependence::Timed(a), Dependence::Timed(b)) = (a.0, b.0) {
            let (a, b) = (self.leader(a), self.leader(b));
            let ends = |clock: usize| self.clocks[clock].ends.map(Limit::constant);
            if a != b && (ends(a) != ends(b) || ends(a).contains(&None)) {
                return None;
            }
            self.leaders[a.max(b)] = a.min(b);
        }
        Some(Reading(a.0.max(b.0), a.1 | b.1))
    }

    /// The error is the first sum that mixes times.
    fn read(&mut self, stage: &Stage) -> Result<Vec<Reading>, usize> {
        let (mut sums, mut mixed) = (vec![Reading(Dependence::Static, 0); stage.len()], None);
        each_input(stage, |sum, slot, _| {
            match self.join(sums[sum], self.slots[slot as usize]) {
                Some(reading) => sums[sum] = reading,
                None => mixed = mixed.or(Some(sum)),
            }
        });
        mixed.map_or(Ok(sums), Err)
    }

    fn read_nodes(&mut self, operators: &HashMap<u32, Operator>) -> Result<(), ModelError> {
        let (definition, graph) = (self.definition, &self.definition.graph);
        (graph.kinks.iter()).for_each(|kink| self.slots[kink.node as usize].1 = KINK);
        for stage in node_stages(graph) {
            let blame =
                |slot: usize| definition.error_at(slot as u32, ModelErrorKind::Shape, MIXED);
            let sums = self.read(stage).map_err(|sum| blame(stage.first + sum))?;
            for (slot, sum) in stage.slots().zip(sums) {
                let sampled = Reading(Dependence::Sampled, 0);
                self.slots[slot] = match operators.get(&(slot as u32)) {
                    None => Reading(sum.0, sum.1 | self.slots[slot].1),
                    Some(&Operator::Time { clock }) => Reading(Dependence::Timed(clock), TIME),
                    Some(Operator::Derivative { .. }) => Reading(sum.0, DERIVATIVE),
                    Some(Operator::Sample { .. }) => sampled,
                    Some(&Operator::Integral { clock, .. }) => {
                        let own = Reading(Dependence::Timed(clock), 0);
                        self.join(sum, own)
                            .map(|_| sampled)
                            .ok_or_else(|| blame(slot))?
                    }
                };
            }
        }
        Ok(())
    }

    fn reading(&self, limit: Limit) -> Reading {
        match limit {
            Limit::Constant(_) => Reading(Dependence::Static, 0),
            Limit::Slot(slot) => self.slots[slot.0 as usize],
        }
    }

    fn read_rows(&mut self) -> Result<Vec<Reading>, ModelError> {
        let definition = self.definition;
        let blame =
            |row: usize| definition.error(Role::Constraint, row, ModelErrorKind::Shape, MIXED);
        let mut rows = self.read(&definition.graph.rows).map_err(blame)?;
        for (row, reading) in rows.iter_mut().enumerate() {
            for limits in [&definition.row_lower, &definition.row_upper] {
                let limit = self.reading(limits.get(row));
                *reading = self.join(*reading, limit).ok_or_else(|| blame(row))?;
            }
        }
        Ok(rows)
    }

    /// Refuses a time that the mesh cannot be built on. `node` is the one that has it.
    fn check_time(&self, time: Limit, node: u32) -> Result<(), ModelError> {
        let flaw = match self.reading(time) {
            Reading(Dependence::Static, marks) if marks & KINK == 0 => return Ok(()),
            Reading(Dependence::Static, _) => "an `abs`, a `max`, a `min` or a norm",
            _ => "a function of time",
        };
        let flaw =
            format!("has a time that depends on {flaw}; give that time a variable and an equation");
        Err(self.definition.error_at(node, ModelErrorKind::Shape, &flaw))
    }
}

impl Declared {
    /// Counts by slots instead.
    fn renumbered(&mut self, slots: &[u32]) -> HashMap<u32, Operator> {
        let slot = |entry: u32| slots[entry as usize];
        let limit = |limit: Limit| limit.map(|Slot(entry)| Slot(slot(entry)));
        (self.clocks.iter_mut()).for_each(|clock| clock.ends = clock.ends.map(limit));
        let renumber = |operator: Operator| match operator {
            Operator::Time { .. } => operator,
            Operator::Derivative { variable } => Operator::Derivative {
                variable: slot(variable),
            },
            Operator::Integral { clock, integrand } => Operator::Integral {
                clock,
                integrand: slot(integrand),
            },
            Operator::Sample { source, time } => Operator::Sample {
                source: slot(source),
                time: limit(time),
            },
        };
        (self
            .operators
            .iter()
            .map(|&(node, operator)| (slot(node), renumber(operator))))
        .collect()
    }

    /// `slots` has the slot of each of the draft's entries.
    pub fn analyse(
        mut self,
        definition: &Definition,
        slots: &[u32],
    ) -> Result<Dynamics, ModelError> {
        let (graph, mut operators) = (&*definition.graph, self.renumbered(slots));
        let mut survey = Survey {
            definition,
            leaders: (0..self.clocks.len()).collect(),
            clocks: self.clocks,
            slots: vec![Reading(Dependence::Static, 0); graph.size],
        };
        (self.variables.iter())
            .for_each(|&(j, clock)| survey.slots[j].0 = Dependence::Timed(clock));
        survey.read_nodes(&operators)?;
        let rows = survey.read_rows()?;
        let is_zero = |limit: Limit| limit.constant() == Some(0.0);
        let is_differential = |(row, reading): (usize, &Reading)| {
            reading.1 & DERIVATIVE != 0
                && is_zero(definition.row_lower.get(row))
                && is_zero(definition.row_upper.get(row))
        };

        let (mut clocks, mut numbers) = (Vec::new(), Vec::new());
        for (number, declared) in survey.clocks.iter().enumerate() {
            numbers.push(
                numbers
                    .get(survey.leader(number))
                    .copied()
                    .unwrap_or(clocks.len()),
            );
            clocks.extend((survey.leader(number) == number).then(|| declared.to_clock()));
        }
        let merged = |reading: &Reading| match reading.0 {
            Dependence::Timed(clock) => Dependence::Timed(numbers[clock]),
            other => other,
        };
        for slot in 0..graph.size as u32 {
            match operators.get_mut(&slot) {
                Some(Operator::Time { clock }) => {
                    let ends = survey.clocks[*clock].ends;
                    ends.into_iter()
                        .try_for_each(|end| survey.check_time(end, slot))?;
                    *clock = numbers[*clock];
                }
                Some(Operator::Integral { clock, integrand }) => {
                    *clock = numbers[*clock];
                    clocks[*clock].integrals.push((slot, *integrand));
                    clocks[*clock].reads_time |= survey.slots[*integrand as usize].1 & TIME != 0;
                }
                Some(Operator::Sample { time, .. }) => survey.check_time(*time, slot)?,
                _ => {}
            }
        }
        for (row, reading) in rows.iter().enumerate() {
            if let Some(clock) = merged(reading).clock() {
                clocks[clock].rows.push(row as u32);
                clocks[clock].reads_time |= reading.1 & TIME != 0;
            }
        }
        let mut dynamics = Dynamics {
            clocks,
            operators,
            slots: survey.slots.iter().map(merged).collect(),
            is_differential: rows.iter().enumerate().map(is_differential).collect(),
            rows: rows.iter().map(merged).collect(),
            ..Dynamics::default()
        };
        list_variables(definition, &mut dynamics)?;
        dynamics.is_read = find_read(definition, &dynamics);
        moments::find(definition, &mut dynamics)?;
        instant::extract(graph, &mut dynamics);
        Ok(dynamics)
    }
}

impl DeclaredClock {
    fn to_clock(&self) -> Clock {
        Clock {
            family: self.family,
            ends: self.ends,
            moves: self.moves,
            variables: Vec::new(),
            states: Vec::new(),
            rows: Vec::new(),
            integrals: Vec::new(),
            moments: Vec::new(),
            limits: Vec::new(),
            reads_time: false,
            instant: Default::default(),
            inputs: Vec::new(),
            signals: Vec::new(),
        }
    }
}

/// Lists each clock's variables, states and limits. A derivative that only a `let` reads makes no state.
fn list_variables(definition: &Definition, dynamics: &mut Dynamics) -> Result<(), ModelError> {
    let Dynamics { clocks, slots, .. } = dynamics;
    let timed = |limit: Limit| Some((limit.slot()?, slots[limit.slot()? as usize].clock()?));
    let mut places = vec![0; definition.graph.variables];
    for (j, place) in places.iter_mut().enumerate() {
        let Some(clock) = slots[j].clock() else {
            continue;
        };
        *place = clocks[clock].variables.len();
        clocks[clock].variables.push(j as u32);
        for limits in [&definition.lower, &definition.upper, &definition.start] {
            match timed(limits.get(j)) {
                Some((slot, own)) if own == clock => clocks[clock].limits.push(slot),
                Some(_) => {
                    return Err(definition.error(Role::Variable, j, ModelErrorKind::Shape, MIXED));
                }
                None => {}
            }
        }
    }
    for row in 0..dynamics.rows.len() {
        let limits = [&definition.row_lower, &definition.row_upper].map(|x| timed(x.get(row)));
        (limits.into_iter().flatten()).for_each(|(slot, clock)| clocks[clock].limits.push(slot));
    }
    let needed = node_stages(&definition.graph).filter(|stage| stage.uses != NEITHER);
    for slot in needed.flat_map(Stage::slots) {
        if let (Some(&Operator::Derivative { variable }), Some(clock)) =
            (dynamics.operators.get(&(slot as u32)), slots[slot].clock())
        {
            clocks[clock]
                .states
                .push((places[variable as usize], slot as u32));
        }
    }
    for clock in clocks {
        clock.states.sort_unstable();
        clock.limits.sort_unstable();
        clock.limits.dedup();
    }
    Ok(())
}

fn find_read(definition: &Definition, dynamics: &Dynamics) -> Vec<bool> {
    let (graph, mut is_read) = (&definition.graph, vec![false; definition.graph.size]);
    for stage in node_stages(graph).chain([&graph.objective]) {
        each_input(stage, |_, slot, _| is_read[slot as usize] = true);
    }
    each_input(&graph.rows, |row, slot, coefficient| {
        is_read[slot as usize] |= coefficient.is_none() || !dynamics.is_differential[row];
    });
    (definition.lets.iter()).for_each(|&slot| is_read[slot as usize] = true);
    is_read
}
