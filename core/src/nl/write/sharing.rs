//! Chooses the expressions that a file states once, as defined variables.

use crate::graph::tape::op::Unary;
use crate::nl::tree::{Id, Node, Operator, Tree};

/// An expression of up to this many nodes is written out wherever it is used.
const SMALL: u32 = 8;
/// Other readers recurse, so an expression that is deeper than this is cut into definitions.
const DEEPEST: u32 = 200;

/// How often the text of a node has each of its operands.
fn repeats(node: &Node) -> u32 {
    match node {
        Node::Apply(Operator::Function(Unary::Xlogx), _) => 2,
        _ => 1,
    }
}

/// How often the roots and what they are made from refer to each expression.
fn uses(tree: &Tree, roots: impl Iterator<Item = Id>) -> Vec<u32> {
    let mut uses = vec![0_u32; tree.len()];
    roots.for_each(|root| uses[root as usize] += 1);
    for id in (0..tree.len() as Id).rev() {
        if uses[id as usize] > 0 {
            for &operand in tree[id].operands() {
                uses[operand as usize] += repeats(&tree[id]);
            }
        }
    }
    uses
}

/// The expressions to define, each after those that it needs.
pub fn definitions(tree: &Tree, roots: impl Iterator<Item = Id>) -> Vec<Id> {
    let uses = uses(tree, roots);
    let (mut sizes, mut depths) = (vec![1_u32; tree.len()], vec![0; tree.len()]);
    let mut defined = Vec::new();
    for id in (0..tree.len()).filter(|&id| uses[id] > 0) {
        let node = &tree[id as Id];
        let (mut size, mut depth) = (1_u32, 0);
        for &operand in node.operands() {
            size = size.saturating_add(sizes[operand as usize].saturating_mul(repeats(node)));
            depth = depth.max(depths[operand as usize] + 1);
        }
        if (uses[id] > 1 && size > SMALL) || depth >= DEEPEST {
            defined.push(id as Id);
        } else {
            (sizes[id], depths[id]) = (size, depth);
        }
    }
    defined
}
