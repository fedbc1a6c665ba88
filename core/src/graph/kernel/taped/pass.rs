//! A tape's program for each thing that is asked of a kernel, and how it is run on terms.

use std::ops::Range;
use std::sync::OnceLock;

use crate::graph::kernel::{Terms, deposit, multiplicity};
use crate::graph::tape::Tape;
use crate::graph::tape::differentiate::Gradient;
use crate::graph::tape::machine::{Machine, Register};
use crate::graph::tape::op::{Node, Op};
use crate::graph::tape::program::Program;
use crate::graph::tape::sparsity::Sparsity;
use crate::graph::tape::writer::Writer;
use crate::linalg::sort;

/// The methods of a `Kernel`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Order {
    Values,
    Slopes,
    Partials,
    Curvatures,
}

/// The arguments of one of those methods.
#[derive(Clone, Copy)]
pub struct Request<'a> {
    pub order: Order,
    pub sparsity: &'a Sparsity,
    pub outputs: usize,
    pub terms: Terms<'a>,
    pub z: &'a [f64],
    pub weights: &'a [f64],
    /// [`Request::width`] for each term.
    pub positions: &'a [u32],
    pub repeats: bool,
}

impl Request<'_> {
    pub fn count(&self) -> usize {
        self.terms.targets.len() / self.outputs
    }

    /// How many numbers, or *columns*, a term gives.
    pub fn width(&self) -> usize {
        match self.order {
            Order::Values => self.outputs,
            Order::Slopes => self.sparsity.slots,
            Order::Partials => self.outputs * self.sparsity.slots,
            Order::Curvatures => self.sparsity.pairs.len(),
        }
    }

    #[inline(always)]
    pub fn slots(&self, term: usize) -> &[u32] {
        &self.terms.slots[term * self.sparsity.slots..][..self.sparsity.slots]
    }

    #[inline(always)]
    pub fn weight(&self, term: usize, output: usize) -> f64 {
        self.weights[self.terms.targets[term * self.outputs + output] as usize]
    }

    #[inline(always)]
    pub fn is_weightless(&self, term: usize) -> bool {
        (0..self.outputs).all(|output| self.weight(term, output) == 0.0)
    }

    /// Adds a term's columns at their positions. Second derivatives without weight are left out.
    #[inline(always)]
    pub fn deposit(
        &self,
        term: usize,
        columns: impl Iterator<Item = (usize, f64)>,
        out: &mut [f64],
    ) {
        let positions = &self.positions[term * self.width()..];
        if self.order == Order::Curvatures {
            if self.is_weightless(term) {
                return;
            }
            if self.repeats {
                for (column, amount) in columns {
                    let times = multiplicity(self.slots(term), self.sparsity.pairs[column]);
                    deposit(out, positions[column], amount * times);
                }
                return;
            }
        }
        for (column, amount) in columns {
            deposit(out, positions[column], amount);
        }
    }
}

/// A tape with its passes, each made when it is first asked for.
#[derive(Debug)]
pub struct Passes {
    pub tape: Tape,
    made: [OnceLock<Pass>; 4],
}

impl Passes {
    pub fn new(tape: Tape) -> Self {
        Self {
            tape,
            made: Default::default(),
        }
    }

    /// Every request must have the same sparsity.
    pub fn get(&self, request: &Request<'_>) -> &Pass {
        self.made[request.order as usize]
            .get_or_init(|| Pass::new(&self.tape, request.order, request.sparsity))
    }
}

#[derive(Debug)]
pub struct Pass {
    program: Program,
    /// The columns that may not vanish, each with its register.
    columns: Vec<(u32, Register)>,
    /// The outputs, in a pass for slopes.
    pub values: Vec<Register>,
    guard: Option<Register>,
}

impl Pass {
    fn new(tape: &Tape, order: Order, sparsity: &Sparsity) -> Self {
        let mut writer = Writer::after(tape);
        let columns = match order {
            Order::Values => (0..).zip(tape.outputs.iter().copied()).collect(),
            Order::Slopes => weighted_slopes(&mut writer, tape, sparsity),
            Order::Partials => partials(&mut writer, tape, sparsity),
            Order::Curvatures => curvatures(&mut writer, tape, sparsity),
        };
        let mut results: Vec<Node> = columns.iter().map(|column| column.1).collect();
        if order == Order::Slopes {
            results.extend(&tape.outputs);
        }
        results.extend(tape.guard);
        let program = Program::new(writer.ops(), &results);
        let mut registers = program.results.iter().copied();
        Self {
            guard: tape.guard.and_then(|_| registers.next_back()),
            columns: (columns.iter().map(|column| column.0).zip(&mut registers)).collect(),
            values: registers.collect(),
            program,
        }
    }

    /// Lends `work` a machine that holds the constants.
    pub fn with_machine<R>(&self, terms: usize, work: impl FnOnce(&mut Machine<'_>) -> R) -> R {
        Machine::with(self.program.registers, terms, |mut machine| {
            for &(value, register) in &self.program.constants {
                machine.register(register).fill(value);
            }
            work(&mut machine)
        })
    }

    /// Runs a block of terms, one a lane. `coefficient` writes the one of a number for each term.
    #[inline(always)]
    pub fn run(
        &self,
        machine: &mut Machine<'_>,
        request: &Request<'_>,
        block: Range<usize>,
        coefficient: impl Fn(usize, &mut [f64]),
    ) {
        let program = &self.program;
        let (terms, slots) = (request.terms, request.sparsity.slots);
        let inputs = (&terms.slots[block.start * slots..], slots);
        gather(machine, &program.inputs, block.len(), inputs, request.z);
        let targets = (
            &terms.targets[block.start * request.outputs..],
            request.outputs,
        );
        gather(
            machine,
            &program.weights,
            block.len(),
            targets,
            request.weights,
        );
        for &(number, register) in &program.coefficients {
            let fill = |lanes: &mut [f64]| coefficient(number as usize, lanes);
            load(machine.register(register), block.len(), fill);
        }
        machine.run(&program.instructions, &program.jets, block.len());
    }

    /// Adds what a run gave at its positions. Unless it `is_finite`, the weights are looked at.
    pub fn deposit(
        &self,
        machine: &Machine<'_>,
        request: &Request<'_>,
        block: Range<usize>,
        is_finite: bool,
        out: &mut [f64],
    ) {
        let is_plain = request.order != Order::Curvatures || !request.repeats && is_finite;
        if !is_plain {
            for (lane, term) in block.enumerate() {
                request.deposit(term, self.columns(machine, lane), out);
            }
            return;
        }
        let width = request.width();
        let positions = &request.positions[block.start * width..block.end * width];
        for &(column, register) in &self.columns {
            let mut at = column as usize;
            for &amount in &machine.read(register)[..block.len()] {
                deposit(out, positions[at], amount);
                at += width;
            }
        }
    }

    /// Writes all the columns of one lane.
    pub fn copy(&self, machine: &Machine<'_>, lane: usize, row: &mut [f64]) {
        row.fill(0.0);
        for (column, amount) in self.columns(machine, lane) {
            row[column] = amount;
        }
    }

    /// Whether the tape was valid in a lane.
    pub fn holds(&self, machine: &Machine<'_>, lane: usize) -> bool {
        (self.guard).is_none_or(|guard| machine.get(guard, lane) != 0.0)
    }

    /// False if a column is not finite in some lane, even an idle one.
    pub fn is_finite(&self, machine: &Machine<'_>) -> bool {
        machine.are_finite(self.columns.iter().map(|column| column.1))
    }

    #[inline(always)]
    fn columns<'a>(
        &'a self,
        machine: &'a Machine<'_>,
        lane: usize,
    ) -> impl Iterator<Item = (usize, f64)> + 'a {
        let columns = self.columns.iter();
        columns.map(move |&(column, register)| (column as usize, machine.get(register, lane)))
    }
}

/// Fills registers from `values`, at the places in a table with a row of `width` for each lane.
#[inline(never)]
fn gather(
    machine: &mut Machine<'_>,
    leaves: &[(u32, Register)],
    live: usize,
    (places, width): (&[u32], usize),
    values: &[f64],
) {
    for &(number, register) in leaves {
        let mut at = number as usize;
        load(machine.register(register), live, |lanes| {
            for lane in lanes {
                *lane = values[places[at] as usize];
                at += width;
            }
        });
    }
}

#[inline(always)]
fn load(register: &mut [f64], live: usize, fill: impl FnOnce(&mut [f64])) {
    let (live, idle) = register.split_at_mut(live);
    fill(live);
    // What another program left there might be subnormal, and so slow.
    idle.fill(live[0]);
}

fn weighted_slopes(writer: &mut Writer, tape: &Tape, sparsity: &Sparsity) -> Gradient {
    let weighted = |(&output, number): (&Node, u32)| (output, writer.push(Op::Weight(number)));
    let seeds: Vec<(Node, Node)> = tape.outputs.iter().zip(0..).map(weighted).collect();
    writer.reverse(&seeds, sparsity.active)
}

/// By the forward mode or by a reverse sweep for each output, whichever is shorter.
fn partials(writer: &mut Writer, tape: &Tape, sparsity: &Sparsity) -> Vec<(u32, Node)> {
    let one = writer.constant(1.0);
    let sweep = |&output: &Node| writer.reverse(&[(output, one)], sparsity.active);
    let mut rows: Vec<Gradient> = tape.outputs.iter().map(sweep).collect();
    if rows.len() > 1 {
        let forward = writer.forward(&tape.outputs, sparsity.active);
        let length = |rows: &[Gradient]| {
            let slopes: Vec<Node> = rows.iter().flatten().map(|slope| slope.1).collect();
            writer.finish(&slopes).ops.len()
        };
        if length(&forward) < length(&rows) {
            rows = forward;
        }
    }
    let starts = (0..).step_by(sparsity.slots);
    (rows.into_iter().zip(starts))
        .flat_map(|(row, start)| row.into_iter().map(move |(k, slope)| (start + k, slope)))
        .collect()
}

/// The forward mode over the reverse sweep.
fn curvatures(writer: &mut Writer, tape: &Tape, sparsity: &Sparsity) -> Vec<(u32, Node)> {
    let (slots, slopes): (Vec<u32>, Vec<Node>) =
        weighted_slopes(writer, tape, sparsity).into_iter().unzip();
    let mut entries = Vec::new();
    for (a, row) in slots.iter().zip(writer.forward(&slopes, sparsity.active)) {
        for (b, curvature) in row {
            if let Some(column) = sparsity.column(*a as usize, b as usize) {
                entries.push((b, column as u32, curvature));
            }
        }
    }
    // One direction at a time, so that its tangents are soon done with.
    sort::by(&mut entries, Ord::cmp);
    let entries = entries.into_iter();
    entries.map(|(_, column, node)| (column, node)).collect()
}
