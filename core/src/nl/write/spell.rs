//! Spells a kernel's operations with the format's operators.

use std::f64::consts::LOG2_E;

use crate::graph::tape::op::{Binary, Comparison, Op, Unary};
use crate::nl::tree::{Id, Operator, Tree};

/// The name of an operation that the format cannot spell.
pub struct Unspellable(pub String);

pub fn sum_of_squares(tree: &mut Tree, components: &[Id]) -> Id {
    let square = |&component: &Id| tree.apply(Operator::Product, &[component, component]);
    let squares: Vec<Id> = components.iter().map(square).collect();
    tree.sum(&squares)
}

pub fn norm(tree: &mut Tree, components: &[Id]) -> Id {
    let squares = sum_of_squares(tree, components);
    tree.function(Unary::Sqrt, squares)
}

fn plus(tree: &mut Tree, id: Id, constant: f64) -> Id {
    let constant = tree.number(constant);
    tree.sum(&[id, constant])
}

fn by_sign(tree: &mut Tree, x: Id, negative: Id, otherwise: Id) -> Id {
    let zero = tree.number(0.0);
    let condition = tree.apply(Operator::Less, &[x, zero]);
    tree.apply(Operator::If, &[condition, negative, otherwise])
}

fn unary(tree: &mut Tree, function: Unary, x: Id) -> Result<Id, Unspellable> {
    if tree.value(x).is_some() {
        return Ok(tree.function(function, x));
    }
    Ok(match function {
        Unary::Erf => return Err(Unspellable(function.name().to_owned())),
        Unary::ExpM1 => {
            let power = tree.function(Unary::Exp, x);
            plus(tree, power, -1.0)
        }
        Unary::Ln1p => {
            let argument = plus(tree, x, 1.0);
            tree.function(Unary::Ln, argument)
        }
        Unary::Log2 => {
            let logarithm = tree.function(Unary::Ln, x);
            tree.scaled(LOG2_E, logarithm)
        }
        // A power of a negative number is not defined, so each sign has its own.
        Unary::Cbrt => {
            let (third, negated) = (tree.number(3.0_f64.recip()), tree.scaled(-1.0, x));
            let [mirrored, root] =
                [negated, x].map(|base| tree.apply(Operator::Power, &[base, third]));
            let negative = tree.scaled(-1.0, mirrored);
            by_sign(tree, x, negative, root)
        }
        Unary::Signum => {
            let [negative, positive] = [-1.0, 1.0].map(|sign| tree.number(sign));
            by_sign(tree, x, negative, positive)
        }
        _ => tree.function(function, x),
    })
}

fn binary(tree: &mut Tree, function: Binary, x: &[Id]) -> Id {
    match function {
        Binary::Atan2 => tree.apply(Operator::Atan2, x),
        Binary::Hypot => norm(tree, x),
        Binary::Max => tree.apply(Operator::Max, x),
        Binary::Min => tree.apply(Operator::Min, x),
        Binary::Pow | Binary::Powf => tree.apply(Operator::Power, x),
        // The graph has a long `logsumexp` as a tree of these.
        Binary::LogAddExp => {
            let mut exponents = Vec::new();
            for &id in x {
                exponents.extend(tree.operands_of(Operator::LogSumExp, id).unwrap_or(&[id]));
            }
            tree.apply(Operator::LogSumExp, &exponents)
        }
    }
}

/// An operation of a tape on the operands `x`.
pub fn operation(tree: &mut Tree, op: Op, x: &[Id]) -> Result<Id, Unspellable> {
    let operator = match op {
        Op::Constant(bits) => return Ok(tree.number(f64::from_bits(bits))),
        Op::Neg(_) => return Ok(tree.scaled(-1.0, x[0])),
        Op::Sub(..) => return Ok(tree.difference(x[0], x[1])),
        Op::Unary(function, _) => return unary(tree, function, x[0]),
        Op::Binary(function, ..) => return Ok(binary(tree, function, x)),
        Op::Add(..) => Operator::Sum,
        Op::Mul(..) => Operator::Product,
        Op::Div(..) => Operator::Quotient,
        Op::Compare(Comparison::Less, ..) => Operator::Less,
        Op::Compare(Comparison::LessOrEqual, ..) => Operator::AtMost,
        Op::Compare(Comparison::Equal, ..) => Operator::Equal,
        Op::Select(..) => Operator::If,
        _ => return Err(Unspellable(format!("{op:?}"))),
    };
    Ok(tree.apply(operator, x))
}

/// A step of a compiled kernel on the operands `x`.
pub fn step(tree: &mut Tree, name: &str, x: &[Id]) -> Result<Id, Unspellable> {
    let mut choice = |comparison: Operator| {
        let condition = tree.apply(comparison, &x[..2]);
        tree.apply(Operator::If, &[condition, x[2], x[3]])
    };
    Ok(match (name, Unary::named(name), Binary::named(name)) {
        ("if_le", ..) => choice(Operator::AtMost),
        ("if_lt", ..) => choice(Operator::Less),
        ("+", ..) => tree.sum(x),
        ("-", ..) => tree.difference(x[0], x[1]),
        ("*", ..) => tree.apply(Operator::Product, x),
        ("/", ..) => tree.apply(Operator::Quotient, x),
        (_, Some(function), _) => unary(tree, function, x[0])?,
        (_, _, Some(function)) => binary(tree, function, x),
        _ => return Err(Unspellable(name.to_owned())),
    })
}
