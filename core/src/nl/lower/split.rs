//! Splits an expression into a constant, a linear part and terms, as the macro does.

use super::footprint::Cuts;
use super::term::{Shapes, Terms};
use crate::graph::kernel::builtin::Builtin;
use crate::graph::tape::op::Unary;
use crate::nl::tree::{Id, Node, Operator, Tree};

#[derive(Default)]
pub struct Parts {
    pub constant: f64,
    pub linear: Vec<(Id, f64)>,
    pub terms: Terms,
}

/// How the graph is to compute an expression.
pub enum Plan {
    Sum(Parts),
    /// By the library's own kernels, which lets a solver replace a kink by constraints.
    Fold(Builtin, Vec<Id>),
}

impl Plan {
    /// The expressions that must have their slots first, one at a time.
    pub fn input(&self, number: usize) -> Option<Id> {
        match self {
            Self::Fold(_, operands) => operands.get(number).copied(),
            Self::Sum(Parts { linear, terms, .. }) => match linear.get(number) {
                Some(part) => Some(part.0),
                None => terms.slots.get(number - linear.len()).copied(),
            },
        }
    }
}

pub struct Splitter {
    pub tree: Tree,
    pub shapes: Shapes,
    cuts: Cuts,
}

impl Splitter {
    pub fn new(tree: Tree) -> Self {
        Self {
            tree,
            shapes: Shapes::default(),
            cuts: Cuts::default(),
        }
    }

    /// For an expression that gets a node of its own.
    pub fn plan(&mut self, id: Id) -> Plan {
        self.cuts.update(&self.tree);
        match self.tree[id] {
            Node::Defined(inner) => Plan::Sum(self.split(inner)),
            _ => self.fold(id).unwrap_or_else(|| Plan::Sum(self.split(id))),
        }
    }

    fn fold(&mut self, id: Id) -> Option<Plan> {
        let function = match self.tree[id] {
            Node::Apply(Operator::Function(Unary::Abs), _) => Builtin::Abs,
            Node::Apply(Operator::Max, _) => Builtin::Max,
            Node::Apply(Operator::Min, _) => Builtin::Min,
            Node::Apply(Operator::LogSumExp, _) if self.cuts.is_long(&self.tree, id) => {
                Builtin::LogSumExp
            }
            _ => return Some(Plan::Fold(Builtin::Root, self.tree.components_of_norm(id)?)),
        };
        Some(Plan::Fold(function, self.tree[id].operands().to_vec()))
    }

    pub fn split(&mut self, id: Id) -> Parts {
        let mut parts = Parts::default();
        let mut pending: Vec<(f64, Id)> = self.tree.summands(id).collect();
        pending.reverse();
        while let Some((scale, id)) = pending.pop() {
            self.cuts.update(&self.tree);
            if let Some(value) = self.tree.value(id) {
                parts.constant += scale * value;
            } else if matches!(self.tree[id], Node::Variable(_) | Node::Defined(_))
                || self.fold(id).is_some()
            {
                parts.linear.push((id, scale));
            } else if let Some(products) = self.multiplied_out(id) {
                pending.extend(
                    products
                        .into_iter()
                        .rev()
                        .map(|(factor, id)| (scale * factor, id)),
                );
            } else {
                self.shapes
                    .add_term(&self.tree, &self.cuts, scale, id, &mut parts.terms);
            }
        }
        parts
    }

    /// A variable times a long affine sum is a row of a quadratic form. Multiplied out it is no
    /// longer, and stays quadratic where the sum as a node might become a variable.
    fn multiplied_out(&mut self, id: Id) -> Option<Vec<(f64, Id)>> {
        let &[a, b] = self.tree.operands_of(Operator::Product, id)? else {
            return None;
        };
        let (variable, sum) = [(a, b), (b, a)].into_iter().find(|&(variable, sum)| {
            matches!(self.tree[variable], Node::Variable(_))
                && self.tree.degree(sum) == 1
                && self.cuts.is_long(&self.tree, sum)
        })?;
        let mut products: Vec<(f64, Id)> = self.tree.summands(sum).collect();
        for (scale, part) in &mut products {
            *part = match self.tree.value(*part) {
                Some(value) => {
                    *scale *= value;
                    variable
                }
                None => self.tree.apply(Operator::Product, &[variable, *part]),
            };
        }
        Some(products)
    }
}
