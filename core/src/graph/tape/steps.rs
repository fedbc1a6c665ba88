//! The tape of a compiled kernel, from the text of its steps.

use super::Tape;
use super::op::{Binary, Comparison, Node, Op, Unary};
use super::writer::Writer;

impl Tape {
    /// `None` if a step is no operation of a tape.
    pub fn from_steps(steps: &str) -> Option<Self> {
        let (mut writer, mut results) = (Writer::default(), Vec::<Node>::new());
        for step in steps.split(';') {
            let (name, words) = step.split_once(' ')?;
            let operand = |word: &str| {
                Some(match (word.as_bytes().first()?, word[1..].parse::<u32>()) {
                    (b'v', Ok(k)) => writer.push(Op::Input(k)),
                    (b'c', Ok(k)) => writer.push(Op::Coefficient(k)),
                    (b't', Ok(k)) => *results.get(k as usize)?,
                    _ => writer.constant(word.parse().ok()?),
                })
            };
            let operands: Vec<Node> = words.split(' ').map(operand).collect::<Option<_>>()?;
            let op = match (name, &operands[..]) {
                ("+", &[a, b]) => Op::Add(a, b),
                ("-", &[a, b]) => Op::Sub(a, b),
                ("*", &[a, b]) => Op::Mul(a, b),
                ("/", &[a, b]) => Op::Div(a, b),
                ("if_le" | "if_lt", &[a, b, then, otherwise]) => {
                    let test = if name == "if_le" {
                        Comparison::LessOrEqual
                    } else {
                        Comparison::Less
                    };
                    Op::Select(writer.push(Op::Compare(test, a, b)), then, otherwise)
                }
                (_, &[a]) => Op::Unary(Unary::named(name)?, a),
                (_, &[a, b]) => Op::Binary(Binary::named(name)?, a, b),
                _ => return None,
            };
            results.push(writer.push(op));
        }
        Some(writer.finish(&[*results.last()?]))
    }
}
