//! Equivalent graphs that suit a solver better than the one that was written.

use std::ops::Range;
use std::sync::{Arc, OnceLock};

use crate::graph::draft::{Draft, Kind};
use crate::graph::kernel::builtin::Builtin;
use crate::graph::{Graph, Kink};
use crate::nlp::sets::{Block, Set};

/// The changes to make. Equal recipes give equal reformulations.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub struct Recipe {
    /// Variables that become parameters, so that no derivative is taken in them.
    pub fixed: Vec<u32>,
    /// Rows without limits, which are left out so that they need not even have a value.
    pub dropped: Vec<u32>,
    /// Kinks that become variables, by their numbers.
    pub epigraphs: Vec<u32>,
    /// Whether sets become bounds and rows.
    pub algebraic: bool,
}

impl Recipe {
    /// The numbers of the rows that stay, among so many.
    pub fn kept_rows(&self, count: usize) -> impl Iterator<Item = usize> + '_ {
        let mut dropped = self.dropped.iter().peekable();
        (0..count).filter(move |&row| dropped.next_if(|&&x| x as usize == row).is_none())
    }

    /// The new number of a row, if it stays.
    pub fn new_row(&self, row: usize) -> Option<usize> {
        Some(row - self.dropped.binary_search(&(row as u32)).err()?)
    }
}

/// The limits of a row that a reformulation adds.
#[derive(Clone, Copy, Debug)]
pub enum AddedRow {
    Equals(f64),
    AtMostZero,
    /// The row that bounds the size of this block's set.
    Size(usize),
}

impl AddedRow {
    pub fn limits(self, blocks: &[Block]) -> (f64, f64) {
        match self {
            Self::Equals(value) => (value, value),
            Self::AtMostZero => (f64::NEG_INFINITY, 0.0),
            Self::Size(block) => match blocks[block].set {
                Set::Simplex { total } => (total, total),
                Set::L1Ball { radius } => (f64::NEG_INFINITY, radius),
                Set::L2Ball { radius } => (f64::NEG_INFINITY, radius * radius),
                _ => (f64::NEG_INFINITY, f64::INFINITY),
            },
        }
    }
}

/// A graph made from a parent. The parent's free variables and the rows that stay come first, in order.
#[derive(Debug)]
pub struct Reformulation {
    pub recipe: Recipe,
    pub graph: Arc<Graph>,
    /// The parent's slot whose value each variable takes.
    pub variables: Vec<u32>,
    /// The variables that take the magnitude of that value.
    pub magnitudes: Range<usize>,
    /// The variables that stand for norms, and have a lower bound of zero.
    pub norms: Vec<u32>,
    /// The parent's slot whose value each parameter takes.
    pub parameters: Vec<u32>,
    pub added_rows: Vec<AddedRow>,
    lifted: OnceLock<Option<Arc<Reformulation>>>,
}

impl Reformulation {
    pub fn new(parent: &Arc<Graph>, blocks: &[Block], recipe: &Recipe) -> Self {
        if *recipe == Recipe::default() {
            let (variables, inputs) = (
                parent.variables as u32,
                (parent.variables + parent.parameters) as u32,
            );
            return Self {
                recipe: Recipe::default(),
                graph: parent.clone(),
                variables: (0..variables).collect(),
                magnitudes: 0..0,
                norms: Vec::new(),
                parameters: (variables..inputs).collect(),
                added_rows: Vec::new(),
                lifted: OnceLock::new(),
            };
        }
        let mut rewrite = Rewrite::new(parent);
        for &variable in &recipe.fixed {
            rewrite.draft.entries[variable as usize].kind = Kind::Parameter;
        }
        rewrite.draft.mend_runs();
        rewrite.drop_rows(parent, &recipe.dropped);
        let kinks = recipe
            .epigraphs
            .iter()
            .map(|&number| &parent.kinks[number as usize]);
        rewrite.release(kinks.clone().map(|kink| kink.node), Kind::Node);
        rewrite.lift_components(parent, kinks.clone());
        kinks.for_each(|kink| rewrite.bound_kink(kink));
        for (number, block) in blocks.iter().enumerate().filter(|_| recipe.algebraic) {
            rewrite.write_set(number, block);
        }
        rewrite.finish(recipe.clone())
    }

    /// This graph with its wide intermediate values as variables, if it has any.
    pub fn lifted(&self) -> Option<&Arc<Self>> {
        let lift = || -> Option<Arc<Self>> {
            let wide = &self.graph.survey().wide;
            (!wide.is_empty()).then(|| {
                let mut rewrite = Rewrite::new(&self.graph);
                rewrite.lift(wide);
                Arc::new(rewrite.finish(Recipe::default()))
            })
        };
        self.lifted.get_or_init(lift).as_ref()
    }
}

/// A reopened graph. Entries below `size` are the parent's slots.
struct Rewrite {
    draft: Draft,
    size: usize,
    added_rows: Vec<AddedRow>,
    /// The variables whose magnitudes were given variables of their own.
    magnitudes: Vec<u32>,
    norms: Vec<u32>,
}

impl Rewrite {
    fn new(parent: &Graph) -> Self {
        Self {
            draft: Draft::reopen(parent),
            size: parent.size,
            added_rows: Vec::new(),
            magnitudes: Vec::new(),
            norms: Vec::new(),
        }
    }

    /// Turns rows into nodes that nothing needs.
    fn drop_rows(&mut self, parent: &Graph, rows: &[u32]) {
        let level = (parent.passive.len() + parent.intermediate.len()) as u32 + 1;
        for &row in rows {
            let entry = &mut self.draft.entries[self.size + 1 + row as usize];
            (entry.kind, entry.level) = (Kind::Node, level);
        }
    }

    /// Turns nodes into variables, and moves what defined each to a new entry of this kind.
    fn release(&mut self, nodes: impl Iterator<Item = u32>, kind: Kind) -> Range<u32> {
        let first = self.draft.entries.len() as u32;
        let mut destination: Vec<u32> = (0..self.size as u32).collect();
        for node in nodes {
            destination[node as usize] = self.draft.entries.len() as u32;
            let mut entry = self.draft.entries[node as usize];
            entry.kind = kind;
            self.draft.entries.push(entry);
            self.draft.entries[node as usize].kind = Kind::Variable;
        }
        self.draft.redirect(&destination);
        first..self.draft.entries.len() as u32
    }

    /// Turns nodes into variables, each with an equation.
    fn lift(&mut self, nodes: &[u32]) {
        let rows = self.release(nodes.iter().copied(), Kind::Row);
        for (&node, row) in nodes.iter().zip(rows) {
            self.draft.add_linear(row, &[(node, -1.0)]);
            self.added_rows.push(AddedRow::Equals(0.0));
        }
    }

    /// Lifts the components of norms. At the tip, `x − 100` has lost all its digits, and with them
    /// the norm's slope. A variable of its own keeps them.
    fn lift_components<'a>(&mut self, parent: &Graph, kinks: impl Iterator<Item = &'a Kink>) {
        let norms = kinks.filter(|kink| kink.function.is_norm());
        let mut nodes: Vec<u32> = norms.flat_map(|kink| kink.operands.clone()).collect();
        nodes.retain(|&node| {
            parent.is_active(node) && self.draft.entries[node as usize].kind == Kind::Node
        });
        nodes.sort_unstable();
        nodes.dedup();
        self.lift(&nodes);
    }

    fn add_row(&mut self, limits: AddedRow, parts: &[(u32, f64)]) -> u32 {
        let row = self.draft.add(Kind::Row);
        self.draft.add_linear(row, parts);
        self.added_rows.push(limits);
        row
    }

    /// `‖u‖ ≤ t` as `‖u‖²/t ≤ t`, which is smooth for `t > 0`, where a barrier keeps it. Unlike
    /// `‖u‖² ≤ t²` it is convex, and its gradient does not vanish towards the tip.
    fn bound_norm(&mut self, kink: &Kink) {
        let squares = self.draft.add(Kind::Node);
        self.draft
            .add_squares(squares, kink.operands.iter().copied());
        let row = self.add_row(AddedRow::AtMostZero, &[(kink.node, -1.0)]);
        self.draft
            .add_term(Builtin::Ratio as usize, row, 1, &[squares, kink.node], &[]);
        self.norms.push(kink.node);
    }

    fn bound_kink(&mut self, kink: &Kink) {
        if kink.function.is_norm() {
            return self.bound_norm(kink);
        }
        for &operand in &kink.operands {
            let side = if kink.function == Builtin::Min {
                -1.0
            } else {
                1.0
            };
            self.add_row(AddedRow::AtMostZero, &[(operand, side), (kink.node, -side)]);
            if kink.function == Builtin::Abs {
                self.add_row(AddedRow::AtMostZero, &[(operand, -1.0), (kink.node, -1.0)]);
            }
        }
    }

    fn add_total(&mut self, limits: AddedRow, entries: impl Iterator<Item = u32>) {
        self.add_row(
            limits,
            &entries.map(|entry| (entry, 1.0)).collect::<Vec<_>>(),
        );
    }

    /// Adds the rows of a set. Its bounds are the view's to set.
    fn write_set(&mut self, number: usize, block: &Block) {
        let variables = block.variables.start as u32..block.variables.end as u32;
        match block.set {
            Set::Simplex { .. } => self.add_total(AddedRow::Size(number), variables),
            Set::L1Ball { .. } => {
                let first = self.draft.add_many(Kind::Variable, variables.len());
                for (variable, node) in variables.clone().zip(first..) {
                    self.bound_kink(&Kink {
                        node,
                        function: Builtin::Abs,
                        operands: vec![variable],
                    });
                }
                self.add_total(
                    AddedRow::Size(number),
                    first..first + variables.len() as u32,
                );
                self.magnitudes.extend(variables);
            }
            Set::L2Ball { .. } => {
                let row = self.add_row(AddedRow::Size(number), &[]);
                self.draft.add_squares(row, variables);
            }
            Set::Birkhoff { order } => {
                for k in 0..order {
                    self.add_total(
                        AddedRow::Equals(1.0),
                        variables.clone().skip(k * order).take(order),
                    );
                    // The last column's sum follows from the others.
                    if k + 1 < order {
                        self.add_total(
                            AddedRow::Equals(1.0),
                            variables.clone().skip(k).step_by(order),
                        );
                    }
                }
            }
            // The macro lets no solver that needs rows take a model with these.
            Set::NuclearBall { .. } | Set::Oracle(_) => {}
        }
    }

    fn finish(self, recipe: Recipe) -> Reformulation {
        let slots = || self.draft.entries[..self.size].iter().zip(0..);
        let of_kind = |kind: Kind| {
            slots()
                .filter(move |(entry, _)| entry.kind == kind)
                .map(|(_, slot)| slot)
        };
        let variables: Vec<u32> = of_kind(Kind::Variable)
            .chain(self.magnitudes.iter().copied())
            .collect();
        let parameters = of_kind(Kind::Parameter).collect();
        let (graph, slots) = self.draft.finish();
        Reformulation {
            recipe,
            magnitudes: variables.len() - self.magnitudes.len()..variables.len(),
            norms: self
                .norms
                .iter()
                .map(|&node| slots[node as usize])
                .collect(),
            variables,
            parameters,
            graph: Arc::new(graph),
            added_rows: self.added_rows,
            lifted: OnceLock::new(),
        }
    }
}
