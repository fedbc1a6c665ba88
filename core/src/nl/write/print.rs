//! Writes expressions in prefix order, without recursion.

use std::io::{self, Write};

use crate::graph::tape::op::Unary;
use crate::nl::codes::{self, DIVIDE, NEGATE, PLUS, SUM, TIMES};
use crate::nl::tree::{Exact, Id, Node, Operator, Tree};

/// A line that is still to be written, or an expression's worth of them.
#[derive(Clone, Copy)]
enum Item {
    Code(usize),
    Count(usize),
    Number(f64),
    Expression(Id),
}

fn code(operator: Operator) -> Item {
    let entry = codes::SHARED.iter().find(|entry| entry.1 == operator);
    Item::Code(entry.expect("a recovered model has no other operators").0)
}

/// What stands before `count` summands. The format's long sum needs three.
fn sum_of(count: usize, items: &mut Vec<Item>) {
    match count {
        0 => items.push(Item::Number(0.0)),
        1 => {}
        2 => items.push(Item::Code(PLUS)),
        _ => items.extend([Item::Code(SUM), Item::Count(count)]),
    }
}

fn multiple(factor: f64, id: Id, items: &mut Vec<Item>) {
    match factor {
        1.0 => {}
        -1.0 => items.push(Item::Code(NEGATE)),
        _ => items.extend([Item::Code(TIMES), Item::Number(factor)]),
    }
    items.push(Item::Expression(id));
}

/// The lines of one node. The stable functions go out as the formulas that they stand for.
fn lines(operator: Operator, operands: &[Id], items: &mut Vec<Item>) {
    use Item::{Code, Expression, Number};
    let [ln, exp] = [Unary::Ln, Unary::Exp].map(|function| code(Operator::Function(function)));
    let x = Expression(operands[0]);
    match operator {
        Operator::Function(Unary::Xlogx) => items.extend([Code(TIMES), x, ln, x]),
        Operator::Function(Unary::Softplus) => items.extend([ln, Code(PLUS), exp, x, Number(1.0)]),
        Operator::Function(Unary::Sigmoid) => {
            items.extend([
                Code(DIVIDE),
                Number(1.0),
                Code(PLUS),
                exp,
                Code(NEGATE),
                x,
                Number(1.0),
            ]);
        }
        Operator::LogSumExp => {
            items.push(ln);
            sum_of(operands.len(), items);
            items.extend(operands.iter().flat_map(|&id| [exp, Expression(id)]));
        }
        Operator::Sum => {
            sum_of(operands.len(), items);
            items.extend(operands.iter().copied().map(Expression));
        }
        _ => {
            items.push(code(operator));
            if codes::arity(operator).is_none() {
                items.push(Item::Count(operands.len()));
            }
            items.extend(operands.iter().copied().map(Expression));
        }
    }
}

/// Writes a sum of multiples. `references` has the number of each defined variable, of which
/// `definiendum` is to be written out all the same.
pub fn write_sum(
    out: &mut dyn Write,
    tree: &Tree,
    references: &[Option<usize>],
    definiendum: Option<Id>,
    parts: &[(Id, f64)],
) -> io::Result<()> {
    let mut items = Vec::new();
    sum_of(parts.len(), &mut items);
    for &(id, factor) in parts {
        multiple(factor, id, &mut items);
    }
    items.reverse();
    while let Some(item) = items.pop() {
        let id = match item {
            Item::Expression(id) => id,
            Item::Code(code) => {
                writeln!(out, "o{code}")?;
                continue;
            }
            Item::Count(count) => {
                writeln!(out, "{count}")?;
                continue;
            }
            Item::Number(value) => {
                writeln!(out, "n{value:?}")?;
                continue;
            }
        };
        let start = items.len();
        match (&tree[id], references[id as usize]) {
            (_, Some(number)) if definiendum != Some(id) => writeln!(out, "v{number}")?,
            (Node::Variable(number), _) => writeln!(out, "v{number}")?,
            (&Node::Number(Exact(value)), _) => items.push(Item::Number(value)),
            (&Node::Defined(inner), _) => items.push(Item::Expression(inner)),
            (&Node::Scaled(Exact(factor), inner), _) => multiple(factor, inner, &mut items),
            (Node::Apply(operator, operands), _) => lines(*operator, operands, &mut items),
        }
        items[start..].reverse();
    }
    Ok(())
}
