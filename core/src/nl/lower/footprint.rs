//! Decides where long expressions are cut into terms.

use crate::nl::tree::{Id, Node, Operator, Tree};

/// The most slots of a term. Its second derivatives grow with their square.
const MOST_SLOTS: usize = 8;
/// The most operations of a term, which also bounds the depth of any recursion over it.
const MOST_OPERATIONS: usize = 96;
/// An `if` of up to this many nodes is never cut: a piece that is cut off is evaluated whatever the
/// condition, and so perhaps outside its domain.
const LARGEST_WHOLE_IF: u8 = 96;

/// What an expression brings to a term that has it for an operand.
#[derive(Clone, Copy, Default)]
struct Measure {
    /// An upper bound, which counts a slot twice as long as that does no harm.
    slots: u8,
    operations: u8,
    /// Whether it is one slot, which the term does not look inside.
    opaque: bool,
    /// A bit for each of the first operands that it has cut off.
    cuts: u8,
    /// Its nodes, if nothing were cut.
    size: u8,
}

#[derive(Default)]
pub struct Cuts(Vec<Measure>);

impl Cuts {
    /// Measures the nodes that the tree has gained.
    pub fn update(&mut self, tree: &Tree) {
        for id in self.0.len() as Id..tree.len() as Id {
            let measure = self.measure(tree, id);
            self.0.push(measure);
        }
    }

    /// Whether the operand at this place of `parent` is a slot of its term.
    pub fn is_slot(&self, parent: Id, place: usize, operand: Id) -> bool {
        self.0[operand as usize].opaque || has_bit(self.0[parent as usize].cuts, place)
    }

    /// Whether its term has no slots but variables.
    pub fn stays_whole(&self, tree: &Tree, id: Id) -> bool {
        tree.operands_of(Operator::If, id).is_some() && self.0[id as usize].size <= LARGEST_WHOLE_IF
    }

    /// Whether it is a sum, or the like, of too much for one term.
    pub fn is_long(&self, tree: &Tree, id: Id) -> bool {
        self.0[id as usize].opaque && is_list(&tree[id])
    }

    /// Adds the slots under `operands` to `found`, once each.
    fn find_slots(&self, tree: &Tree, operands: &[Id], cuts: u8, found: &mut Vec<Id>) {
        for (place, &operand) in operands.iter().enumerate() {
            let measure = self.0[operand as usize];
            if !measure.opaque && !has_bit(cuts, place) {
                self.find_slots(tree, tree[operand].operands(), measure.cuts, found);
            } else if !found.contains(&operand) {
                found.push(operand);
            }
        }
    }

    /// The slots and the operations of a term over `operands`, if they fit in one.
    fn joined(&self, tree: &Tree, operands: &[Id], cuts: u8) -> Option<(u8, u8)> {
        let (mut slots, mut operations) = (0, operands.len());
        for (place, &operand) in operands.iter().enumerate() {
            let measure = self.0[operand as usize];
            if has_bit(cuts, place) {
                slots += 1;
            } else {
                slots += usize::from(measure.slots);
                operations += usize::from(measure.operations);
            }
        }
        if operations > MOST_OPERATIONS {
            return None;
        }
        if slots > MOST_SLOTS {
            let mut found = Vec::with_capacity(slots);
            self.find_slots(tree, operands, cuts, &mut found);
            slots = found.len();
        }
        (slots <= MOST_SLOTS).then_some((slots as u8, operations as u8))
    }

    fn measure(&self, tree: &Tree, id: Id) -> Measure {
        let opaque = |cuts: u8, size: u8| Measure {
            slots: 1,
            operations: 0,
            opaque: true,
            cuts,
            size,
        };
        let (node, operands) = (&tree[id], tree[id].operands());
        match node {
            Node::Number(_) => return Measure::default(),
            Node::Variable(_) | Node::Defined(_) => return opaque(0, 1),
            _ => {}
        }
        let sizes = operands
            .iter()
            .map(|&operand| self.0[operand as usize].size);
        let size = sizes.fold(1, u8::saturating_add);
        // A long sum is better cut off whole, since as a node it falls into terms again.
        let is_linear = matches!(node, Node::Scaled(..) | Node::Apply(Operator::Sum, _));
        let is_long_sum = |&operand: &Id| {
            self.is_long(tree, operand)
                && matches!(
                    tree[operand],
                    Node::Scaled(..) | Node::Apply(Operator::Sum, _)
                )
        };
        if is_linear && operands.iter().any(is_long_sum) {
            return opaque(0, size);
        }
        let mut cuts = 0;
        let (slots, operations) = loop {
            match self.joined(tree, operands, cuts) {
                Some(footprint) => break footprint,
                None if is_list(node) => return opaque(0, size),
                None => cuts |= 1 << self.largest(operands, cuts),
            }
        };
        if matches!(node, Node::Apply(Operator::If, _)) {
            return opaque(cuts, size);
        }
        Measure {
            slots,
            operations,
            opaque: false,
            cuts,
            size,
        }
    }

    /// The place of the largest operand that is not yet cut off.
    fn largest(&self, operands: &[Id], cuts: u8) -> usize {
        let bulk = |&place: &usize| {
            let measure = self.0[operands[place] as usize];
            (measure.slots, measure.operations)
        };
        let whole = (0..operands.len()).filter(|&place| !has_bit(cuts, place));
        whole.max_by_key(bulk).expect("three slots fit in a term")
    }
}

fn has_bit(bits: u8, place: usize) -> bool {
    place < u8::BITS as usize && bits >> place & 1 == 1
}

/// Whether the graph has a way to take it apart, however many operands it has.
fn is_list(node: &Node) -> bool {
    use Operator::{LogSumExp, Max, Min, Sum};
    matches!(
        node,
        Node::Scaled(..) | Node::Apply(Sum | Max | Min | LogSumExp, _)
    )
}
