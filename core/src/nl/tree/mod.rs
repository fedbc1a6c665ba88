//! Expressions, as they stand between a file and the graph. Equal expressions are one node, and an
//! operand always has a smaller number than what is made from it, so a loop can do the work of a
//! recursion.

mod algebra;
mod stable;

use std::hash::{Hash, Hasher};
use std::num::NonZero;
use std::ops::Index;

use rustc_hash::FxHashMap;
use smallvec::SmallVec;

use crate::graph::tape::op::Unary;
use crate::linalg::sort;

pub type Id = u32;
pub type Operands = SmallVec<[Id; 4]>;

/// A number that is compared by its bits.
#[derive(Clone, Copy, Debug)]
pub struct Exact(pub f64);

impl PartialEq for Exact {
    fn eq(&self, other: &Self) -> bool {
        self.0.to_bits() == other.0.to_bits()
    }
}

impl Eq for Exact {}

impl Hash for Exact {
    fn hash<H: Hasher>(&self, state: &mut H) {
        // Round numbers differ in their high bits alone.
        let bits = self.0.to_bits();
        (bits ^ (bits >> 32)).hash(state);
    }
}

/// A comparison is 1 where it holds and 0 elsewhere.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operator {
    /// Of two operands or more, like the next three.
    Sum,
    Max,
    Min,
    LogSumExp,
    Product,
    Quotient,
    Power,
    Atan2,
    Less,
    AtMost,
    Equal,
    /// The second operand where the first is not zero, and the third elsewhere.
    If,
    Function(Unary),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Node {
    Number(Exact),
    Variable(u32),
    /// An expression that many may use, so that nothing is to look inside it.
    Defined(Id),
    Scaled(Exact, Id),
    Apply(Operator, Operands),
}

impl Node {
    pub fn operands(&self) -> &[Id] {
        match self {
            Self::Number(_) | Self::Variable(_) => &[],
            Self::Defined(inner) | Self::Scaled(_, inner) => std::slice::from_ref(inner),
            Self::Apply(_, operands) => operands,
        }
    }
}

/// The degree of all that is no polynomial, or one of a higher degree than this.
const BEYOND_QUADRATIC: u8 = 3;

#[derive(Debug, Default)]
pub struct Tree {
    nodes: Vec<Node>,
    degrees: Vec<u8>,
    /// For each node, the first to have it as its newest operand. Most nodes are found there, next
    /// to what was just made, which is much faster than a table of them all.
    first_parents: Vec<Option<NonZero<Id>>>,
    /// The node of each variable, or `Id::MAX` until it has one.
    variables: Vec<Id>,
    /// The other nodes.
    others: FxHashMap<Node, Id>,
}

impl Index<Id> for Tree {
    type Output = Node;

    fn index(&self, id: Id) -> &Node {
        &self.nodes[id as usize]
    }
}

impl Tree {
    pub fn len(&self) -> usize {
        self.nodes.len()
    }

    #[inline]
    fn add(&mut self, node: Node) -> Id {
        let new = self.len() as Id;
        let newest = node.operands().iter().max();
        let id = match newest.map(|&operand| &mut self.first_parents[operand as usize]) {
            Some(first @ None) => {
                *first = NonZero::new(new);
                new
            }
            Some(Some(first)) if self.nodes[first.get() as usize] == node => first.get(),
            _ => match node {
                Node::Variable(number) => {
                    let len = self.variables.len().max(number as usize + 1);
                    self.variables.resize(len, Id::MAX);
                    let own = &mut self.variables[number as usize];
                    *own = new.min(*own);
                    *own
                }
                _ => *self.others.entry(node.clone()).or_insert(new),
            },
        };
        if id == new {
            self.degrees.push(self.degree_of(&node));
            self.first_parents.push(None);
            self.nodes.push(node);
        }
        id
    }

    fn degree_of(&self, node: &Node) -> u8 {
        let degrees = node.operands().iter().map(|&operand| self.degree(operand));
        let degree = match node {
            Node::Number(_) => 0,
            Node::Variable(_) => 1,
            Node::Defined(_) | Node::Scaled(..) | Node::Apply(Operator::Sum, _) => {
                degrees.fold(0, u8::max)
            }
            Node::Apply(Operator::Product, _) => degrees.sum(),
            Node::Apply(Operator::Power, operands) if self.value(operands[1]) == Some(2.0) => {
                2 * self.degree(operands[0])
            }
            Node::Apply(..) => BEYOND_QUADRATIC,
        };
        degree.min(BEYOND_QUADRATIC)
    }

    /// 0 for a number, 1 for what is affine, 2 for what is quadratic, and more for the rest.
    pub fn degree(&self, id: Id) -> u8 {
        self.degrees[id as usize]
    }

    /// Every expression without a variable is a number.
    pub fn value(&self, id: Id) -> Option<f64> {
        match self[id] {
            Node::Number(Exact(value)) => Some(value),
            _ => None,
        }
    }

    pub fn operands_of(&self, operator: Operator, id: Id) -> Option<&[Id]> {
        match &self[id] {
            Node::Apply(own, operands) if *own == operator => Some(operands),
            _ => None,
        }
    }

    pub fn has(&self, operator: Operator) -> bool {
        (0..self.len() as Id).any(|id| self.operands_of(operator, id).is_some())
    }

    /// The `u` of `u²`.
    pub fn base_of_square(&self, id: Id) -> Option<Id> {
        let operands = self.operands_of(Operator::Power, id)?;
        (self.value(operands[1]) == Some(2.0)).then_some(operands[0])
    }

    /// What `id` adds up, each with its factor, through all nested sums and multiples.
    pub fn summands(&self, id: Id) -> impl Iterator<Item = (f64, Id)> {
        self.summands_within(id, |_| true)
    }

    /// The same, leaving whole what `may_open` refuses.
    pub fn summands_within(
        &self,
        id: Id,
        may_open: impl Fn(Id) -> bool,
    ) -> impl Iterator<Item = (f64, Id)> {
        let (mut first, mut pending) = (Some((1.0, id)), SmallVec::<[_; 4]>::new());
        std::iter::from_fn(move || {
            loop {
                let (scale, id) = first.take().or_else(|| pending.pop())?;
                match &self[id] {
                    &Node::Scaled(Exact(factor), inner) if may_open(id) => {
                        first = Some((scale * factor, inner));
                    }
                    Node::Apply(Operator::Sum, parts) if may_open(id) => {
                        pending.extend(parts.iter().rev().map(|&part| (scale, part)));
                    }
                    _ => return Some((scale, id)),
                }
            }
        })
    }
}

/// Sorts numbered things with their factors, and adds up the factors of each.
pub fn merge_multiples(multiples: &mut Vec<(u32, f64)>) {
    sort::by(multiples, |a, b| a.0.cmp(&b.0));
    multiples.dedup_by(|later, first| {
        let same = later.0 == first.0;
        if same {
            first.1 += later.1;
        }
        same
    });
}
