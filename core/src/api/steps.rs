//! Runs a kernel's steps from their text, to see what happens inside a term.

use crate::graph::functions::{binary_named, if_le, if_lt, unary_named};

/// One step, as it came out.
pub struct Step<'a> {
    pub name: &'a str,
    pub arguments: Vec<f64>,
    /// Its value, then any derivatives that could be singular.
    pub jet: Vec<f64>,
    /// Whether it depends on a slot.
    pub varies: bool,
    /// False in a branch that was not taken.
    pub is_needed: bool,
    /// The steps that it read. An `if` reads only the branch that it takes.
    inputs: Vec<usize>,
}

pub fn replay<'a>(steps: &'a str, slots: &[f64], coefficients: &[f64]) -> Option<Vec<Step<'a>>> {
    let mut done: Vec<Step<'_>> = Vec::new();
    for step in steps.split(';') {
        let (name, operands) = step.split_once(' ')?;
        let (mut arguments, mut sources, mut varies) = (Vec::new(), Vec::new(), false);
        for word in operands.split(' ') {
            let number = || word[1..].parse::<usize>().ok();
            let (value, source, from_slot) = match word.as_bytes().first()? {
                b'v' => (*slots.get(number()?)?, None, true),
                b'c' => (*coefficients.get(number()?)?, None, false),
                b't' => done
                    .get(number()?)
                    .map(|x| (x.jet[0], number(), x.varies))?,
                _ => (word.parse().ok()?, None, false),
            };
            arguments.push(value);
            sources.push(source);
            varies |= from_slot;
        }
        if let [a, b, _, _] = arguments[..] {
            let untaken = jet(name, &[a, b, 3.0, 2.0])?[0];
            sources[(untaken as usize).max(2)] = None;
        }
        done.push(Step {
            name,
            jet: jet(name, &arguments)?,
            arguments,
            varies,
            is_needed: false,
            inputs: sources.into_iter().flatten().collect(),
        });
    }
    let mut pending = vec![done.len() - 1];
    while let Some(step) = pending.pop() {
        if !std::mem::replace(&mut done[step].is_needed, true) {
            pending.extend(&done[step].inputs);
        }
    }
    Some(done)
}

fn jet(name: &str, arguments: &[f64]) -> Option<Vec<f64>> {
    Some(match (name, arguments) {
        ("+", &[a, b]) => vec![a + b],
        ("-", &[a, b]) => vec![a - b],
        ("*", &[a, b]) => vec![a * b],
        ("/", &[a, b]) => vec![a / b, a / b / b / b],
        ("if_le", &[a, b, then, otherwise]) => vec![if_le::value(a, b, then, otherwise)],
        ("if_lt", &[a, b, then, otherwise]) => vec![if_lt::value(a, b, then, otherwise)],
        (_, &[x]) => unary_named(name)?(x).to_vec(),
        (_, &[a, b]) => binary_named(name)?(a, b).to_vec(),
        _ => return None,
    })
}
