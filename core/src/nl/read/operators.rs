//! What each of the format's operators means, in the tree's few.

use crate::graph::tape::op::Unary;
use crate::nl::codes::{self, MINUS, NEGATE, PLUS, SUM};
use crate::nl::tree::{Id, Operator, Tree};

/// The number of a piecewise-linear term, whose operands follow a count of its slopes.
pub const PIECEWISE: usize = 64;

type Build = fn(&mut Tree, &[Id]) -> Id;

#[derive(Clone, Copy)]
pub enum Meaning {
    Plain(Operator),
    Derived(Build),
}

impl Meaning {
    pub fn build(self, tree: &mut Tree, operands: &[Id]) -> Id {
        match self {
            Self::Plain(operator) => tree.apply(operator, operands),
            Self::Derived(build) => build(tree, operands),
        }
    }
}

/// An operator's meaning, and the number of its operands unless the file gives that.
pub fn look_up(code: usize) -> Option<(Meaning, Option<usize>)> {
    let (arity, build): (Option<usize>, Build) = match code {
        PLUS => (Some(2), Tree::sum),
        SUM => (None, Tree::sum),
        MINUS => (Some(2), |tree, x| tree.difference(x[0], x[1])),
        NEGATE => (Some(1), |tree, x| tree.scaled(-1.0, x[0])),
        PIECEWISE => (None, piecewise),
        4 => (Some(2), remainder),
        6 => (Some(2), |tree, x| excess(tree, x[0], x[1])),
        14 => (Some(1), |tree, x| ceiling(tree, x[0])),
        20 => (Some(2), any),
        21 => (Some(2), all),
        28 => (Some(2), |tree, x| {
            tree.apply(Operator::AtMost, &[x[1], x[0]])
        }),
        29 => (Some(2), |tree, x| tree.apply(Operator::Less, &[x[1], x[0]])),
        30 => (Some(2), unequal),
        34 => (Some(1), |tree, x| not(tree, x[0])),
        55 => (Some(2), whole_quotient),
        57 => (Some(2), |tree, x| to_places(tree, x, nearest)),
        58 => (Some(2), |tree, x| to_places(tree, x, truncated)),
        // `count`
        59 => (None, Tree::sum),
        70 => (None, all),
        71 => (None, any),
        // `==> … else` and `<==>`
        72 => (Some(3), |tree, x| tree.apply(Operator::If, x)),
        73 => (Some(2), |tree, x| tree.apply(Operator::Equal, x)),
        79 => (Some(1), |tree, x| tree.function(Unary::Sigmoid, x[0])),
        80 => (Some(2), signed_power),
        _ => {
            let &(_, operator) = codes::SHARED.iter().find(|entry| entry.0 == code)?;
            return Some((Meaning::Plain(operator), codes::arity(operator)));
        }
    };
    Some((Meaning::Derived(build), arity))
}

/// AMPL's word for an operator that [`look_up`] does not have.
pub fn refused(code: usize) -> Option<&'static str> {
    Some(match code {
        56 => "precision",
        60 | 61 => "numberof",
        62 | 67 => "atleast",
        63 | 68 => "atmost",
        65 => "if with strings",
        66 | 69 => "exactly",
        74 | 75 => "alldiff",
        _ => return None,
    })
}

fn not(tree: &mut Tree, truth: Id) -> Id {
    let zero = tree.number(0.0);
    tree.apply(Operator::Equal, &[truth, zero])
}

fn unequal(tree: &mut Tree, sides: &[Id]) -> Id {
    let equal = tree.apply(Operator::Equal, sides);
    not(tree, equal)
}

fn all(tree: &mut Tree, truths: &[Id]) -> Id {
    let (no, yes) = (tree.number(0.0), tree.number(1.0));
    let and = |rest: Id, &truth: &Id| tree.apply(Operator::If, &[truth, rest, no]);
    truths.iter().rfold(yes, and)
}

fn any(tree: &mut Tree, truths: &[Id]) -> Id {
    let (no, yes) = (tree.number(0.0), tree.number(1.0));
    let or = |rest: Id, &truth: &Id| tree.apply(Operator::If, &[truth, yes, rest]);
    truths.iter().rfold(no, or)
}

/// AMPL's `a less b`.
fn excess(tree: &mut Tree, a: Id, b: Id) -> Id {
    let operands = [tree.difference(a, b), tree.number(0.0)];
    tree.apply(Operator::Max, &operands)
}

/// `−f(−x)`
fn mirrored(tree: &mut Tree, x: Id, f: impl Fn(&mut Tree, Id) -> Id) -> Id {
    let negated = tree.scaled(-1.0, x);
    let image = f(tree, negated);
    tree.scaled(-1.0, image)
}

/// The odd function that is `f` from zero on.
fn odd(tree: &mut Tree, x: Id, f: impl Fn(&mut Tree, Id) -> Id + Copy) -> Id {
    let (x, zero) = (tree.defined(x), tree.number(0.0));
    let operands = [
        tree.apply(Operator::Less, &[x, zero]),
        mirrored(tree, x, f),
        f(tree, x),
    ];
    tree.apply(Operator::If, &operands)
}

/// `sign(x)·|x|^y`
fn signed_power(tree: &mut Tree, operands: &[Id]) -> Id {
    let y = tree.defined(operands[1]);
    odd(tree, operands[0], |tree, x| {
        tree.apply(Operator::Power, &[x, y])
    })
}

fn floor(tree: &mut Tree, x: Id) -> Id {
    tree.apply(Operator::Function(Unary::Floor), &[x])
}

fn ceiling(tree: &mut Tree, x: Id) -> Id {
    mirrored(tree, x, floor)
}

fn truncated(tree: &mut Tree, x: Id) -> Id {
    odd(tree, x, floor)
}

fn nearest(tree: &mut Tree, x: Id) -> Id {
    odd(tree, x, |tree, x| {
        let half = tree.number(0.5);
        let raised = tree.sum(&[x, half]);
        floor(tree, raised)
    })
}

/// Rounds the first operand to as many decimal places as the second says.
fn to_places(tree: &mut Tree, operands: &[Id], round: fn(&mut Tree, Id) -> Id) -> Id {
    let ten = tree.number(10.0);
    let shift = tree.apply(Operator::Power, &[ten, operands[1]]);
    let shifted = tree.apply(Operator::Product, &[operands[0], shift]);
    let rounded = round(tree, shifted);
    tree.apply(Operator::Quotient, &[rounded, shift])
}

fn whole_quotient(tree: &mut Tree, operands: &[Id]) -> Id {
    let quotient = tree.apply(Operator::Quotient, operands);
    truncated(tree, quotient)
}

fn remainder(tree: &mut Tree, operands: &[Id]) -> Id {
    let (a, b) = (tree.defined(operands[0]), tree.defined(operands[1]));
    let times = whole_quotient(tree, &[a, b]);
    let taken = tree.apply(Operator::Product, &[times, b]);
    tree.difference(a, taken)
}

/// The operands are slopes with breakpoints between them, all numbers, and then the argument. The
/// function is zero at zero. As a sum of `max`es it is rewritten wherever it is convex.
fn piecewise(tree: &mut Tree, operands: &[Id]) -> Id {
    let (&argument, pieces) = operands.split_last().expect("a term has its argument");
    let x = tree.defined(argument);
    let mut parts = vec![tree.apply(Operator::Product, &[pieces[0], x])];
    for corner in pieces.windows(3).step_by(2) {
        let (turn, zero) = (tree.difference(corner[2], corner[0]), tree.number(0.0));
        let (beyond, at_zero) = (excess(tree, x, corner[1]), excess(tree, zero, corner[1]));
        let hinge = tree.difference(beyond, at_zero);
        parts.push(tree.apply(Operator::Product, &[turn, hinge]));
    }
    tree.sum(&parts)
}
