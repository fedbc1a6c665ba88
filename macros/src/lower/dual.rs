//! Dual numbers at expansion time: each step carries only the parts that can be non-zero, and what
//! is left at run time is straight-line code for those.

use std::collections::BTreeMap;

use proc_macro2::{Ident, TokenStream};
use quote::quote;

use super::formula::{Formula, Operand, Step};
use super::straight::{Straight, Value};

/// Whole exponents up to this size are multiplied out.
const LARGEST_UNROLLED_POWER: f64 = 64.0;

/// The most angles of a term whose sines and cosines are computed ahead, for a block of terms.
const MOST_ANGLES: usize = 16;

/// The steps of `c·a·b`. Nearly every part has such a term, and the library has its kernel compiled.
const BILINEAR: &str = "* v0 v1;* c0 t0";

const ZERO: Value = Value::constant(0.0);
const ONE: Value = Value::constant(1.0);

#[derive(Clone)]
struct Dual {
    value: Value,
    slopes: BTreeMap<usize, Value>,
    /// The lower triangle.
    curvatures: BTreeMap<(usize, usize), Value>,
}

impl Dual {
    fn constant(value: Value) -> Self {
        Self {
            value,
            slopes: BTreeMap::new(),
            curvatures: BTreeMap::new(),
        }
    }
}

/// The derivatives of one step in its own operands. A second derivative that is absent is zero.
struct Local {
    value: Value,
    slopes: Vec<Value>,
    curvatures: Vec<((usize, usize), Value)>,
}

/// The arguments of sines and cosines that are computed ahead, and which of them each step reads.
#[derive(Default)]
struct Angles {
    values: Vec<Value>,
    of_step: BTreeMap<usize, usize>,
}

impl Angles {
    fn offer(&mut self, code: &Straight, step: usize, angle: Value) {
        let known = self.values.iter().position(|&other| other == angle);
        let number = known.unwrap_or(self.values.len());
        if number < MOST_ANGLES && code.is_arithmetic(angle) {
            self.values.extend(known.is_none().then_some(angle));
            self.of_step.insert(step, number);
        }
    }
}

fn add_to<K: Ord>(code: &mut Straight, parts: &mut BTreeMap<K, Value>, key: K, amount: Value) {
    let total = parts
        .get(&key)
        .map_or(amount, |&earlier| code.add(earlier, amount));
    parts.insert(key, total);
}

/// The chain rule: ∇f = Σ fₐ∇a, and ∇²f = Σ fₐ∇²a + Σ fₐᵦ∇a∇bᵀ over ordered pairs of operands.
fn chain(code: &mut Straight, local: &Local, operands: &[Dual]) -> Dual {
    let mut result = Dual::constant(local.value);
    for (operand, &slope) in operands.iter().zip(&local.slopes) {
        for (&slot, &part) in &operand.slopes {
            let amount = code.mul(slope, part);
            add_to(code, &mut result.slopes, slot, amount);
        }
        for (&pair, &part) in &operand.curvatures {
            let amount = code.mul(slope, part);
            add_to(code, &mut result.curvatures, pair, amount);
        }
    }
    for &((a, b), curvature) in &local.curvatures {
        for (left, right) in [(a, b), (b, a)]
            .into_iter()
            .take(if a == b { 1 } else { 2 })
        {
            for (&row, &down) in &operands[left].slopes {
                let scaled = code.mul(curvature, down);
                for (&column, &across) in operands[right].slopes.range(..=row) {
                    let amount = code.mul(scaled, across);
                    add_to(code, &mut result.curvatures, (row, column), amount);
                }
            }
        }
    }
    result
}

fn whole_power(code: &mut Straight, x: Value, exponent: f64) -> Local {
    if exponent == 0.0 {
        return Local {
            value: ONE,
            slopes: Vec::new(),
            curvatures: Vec::new(),
        };
    }
    let base = if exponent < 0.0 { code.div(ONE, x) } else { x };
    let mut power = |lower_by: f64| code.power(base, (exponent - lower_by).abs() as u32);
    let (value, slope) = (power(0.0), power(1.0).scaled(exponent));
    Local {
        value,
        slopes: vec![slope],
        curvatures: vec![((0, 0), power(2.0).scaled(exponent * (exponent - 1.0)))],
    }
}

fn local(code: &mut Straight, step: &Step, operands: &[Dual], angle: Option<usize>) -> Local {
    let values: Vec<Value> = operands.iter().map(|operand| operand.value).collect();
    let linear = |value: Value, slopes: [Value; 2]| Local {
        value,
        slopes: slopes.into(),
        curvatures: Vec::new(),
    };
    match (step.operation, &values[..], step.operands.last()) {
        ("+", &[a, b], _) => linear(code.add(a, b), [ONE, ONE]),
        ("-", &[a, b], _) => linear(code.add(a, b.scaled(-1.0)), [ONE, ONE.scaled(-1.0)]),
        ("*", &[a, b], _) => Local {
            curvatures: vec![((1, 0), ONE)],
            ..linear(code.mul(a, b), [b, a])
        },
        ("/", &[a, b], _) => {
            let (quotient, inverse) = (code.div(a, b), code.div(ONE, b));
            let slope = code.mul(quotient, inverse).scaled(-1.0);
            let curvatures = vec![
                ((1, 0), code.mul(inverse, inverse).scaled(-1.0)),
                ((1, 1), code.mul(slope, inverse).scaled(-2.0)),
            ];
            Local {
                curvatures,
                ..linear(quotient, [inverse, slope])
            }
        }
        ("powf", &[x, _], Some(&Operand::Number(p)))
            if p.fract() == 0.0 && p.abs() <= LARGEST_UNROLLED_POWER =>
        {
            whole_power(code, x, p)
        }
        (name @ ("sin" | "cos"), ..) => {
            let both = match angle {
                Some(number) => code.input("turns", number),
                None => code.function("sin_cos", "value", &values),
            };
            let (sin, cos) = (code.part(both, 0), code.part(both, 1));
            let (value, slope) = if name == "sin" {
                (sin, cos)
            } else {
                (cos, sin.scaled(-1.0))
            };
            Local {
                value,
                slopes: vec![slope],
                curvatures: vec![((0, 0), value.scaled(-1.0))],
            }
        }
        (name, ..) if operands.iter().all(|operand| operand.slopes.is_empty()) => Local {
            value: code.function(name, "value", &values),
            slopes: Vec::new(),
            curvatures: Vec::new(),
        },
        (name, ..) => {
            let jet = code.function(name, "jet", &values);
            let pairs = (0..values.len()).flat_map(|a| (0..=a).map(move |b| (a, b)));
            Local {
                value: code.part(jet, 0),
                slopes: (1..=values.len()).map(|k| code.part(jet, k)).collect(),
                curvatures: pairs
                    .zip(values.len() + 1..)
                    .map(|(pair, k)| (pair, code.part(jet, k)))
                    .collect(),
            }
        }
    }
}

/// An `if` on two sides. Each part is chosen by itself, so that a NaN in the other branch stays there.
fn select(code: &mut Straight, function: &'static str, operands: &[Dual]) -> Dual {
    let (a, b, then, otherwise) = (&operands[0], &operands[1], &operands[2], &operands[3]);
    let mut choose = |then: Option<&Value>, otherwise: Option<&Value>| {
        let [then, otherwise] = [then, otherwise].map(|part| part.copied().unwrap_or(ZERO));
        code.function(function, "value", &[a.value, b.value, then, otherwise])
    };
    let mut result = Dual::constant(choose(Some(&then.value), Some(&otherwise.value)));
    for slot in then.slopes.keys().chain(otherwise.slopes.keys()) {
        let slope = choose(then.slopes.get(slot), otherwise.slopes.get(slot));
        result.slopes.insert(*slot, slope);
    }
    for pair in then.curvatures.keys().chain(otherwise.curvatures.keys()) {
        let curvature = choose(then.curvatures.get(pair), otherwise.curvatures.get(pair));
        result.curvatures.insert(*pair, curvature);
    }
    // A slot that is in no pair would be taken to have a constant slope.
    if !a.slopes.is_empty() || !b.slopes.is_empty() {
        for &slot in operands.iter().flat_map(|operand| operand.slopes.keys()) {
            result.slopes.entry(slot).or_insert(ZERO);
            result.curvatures.entry((slot, slot)).or_insert(ZERO);
        }
    }
    result
}

/// Runs a formula with the first `seeded` slots differentiated. A run with none finds the angles.
fn run(formula: &Formula, seeded: usize, angles: &mut Angles) -> (Straight, Dual) {
    let mut code = Straight::default();
    let mut results: Vec<Dual> = Vec::new();
    for (number, step) in formula.steps.iter().enumerate() {
        let read = |operand: &Operand| match *operand {
            Operand::Slot(k) => Dual {
                slopes: (k < seeded).then_some((k, ONE)).into_iter().collect(),
                ..Dual::constant(code.input("slots", k))
            },
            Operand::Coefficient(k) => Dual::constant(code.input("coefficients", k)),
            Operand::Step(k) => results[k].clone(),
            Operand::Number(value) => Dual::constant(Value::constant(value)),
        };
        let operands: Vec<Dual> = step.operands.iter().map(read).collect();
        if seeded == 0 && formula.repeats && matches!(step.operation, "sin" | "cos") {
            angles.offer(&code, number, operands[0].value);
        }
        if step.operation.starts_with("if_") {
            results.push(select(&mut code, step.operation, &operands));
            continue;
        }
        let local = local(
            &mut code,
            step,
            &operands,
            angles.of_step.get(&number).copied(),
        );
        results.push(chain(&mut code, &local, &operands));
    }
    (code, results.pop().unwrap_or(Dual::constant(ONE)))
}

/// A type `name` that implements the library's `Formula`, and an expression for its constructor.
pub fn kernel(formula: &Formula, name: &Ident) -> (TokenStream, TokenStream) {
    if formula.active == 2 && formula.to_string() == BILINEAR {
        return (TokenStream::new(), quote!(__vincolo::bilinear));
    }
    let mut angles = Angles::default();
    let (mut plain, result) = run(formula, 0, &mut angles);
    let (angle_code, ahead) = plain.emit(&angles.values);
    let (value_code, value) = plain.emit(&[result.value]);
    let (mut code, result) = run(formula, formula.active, &mut angles);
    let slope = |slot: usize| result.slopes.get(&slot).copied().unwrap_or(ZERO);
    let (first_code, first) = code.emit(
        &[result.value]
            .into_iter()
            .chain((0..formula.active).map(slope))
            .collect::<Vec<_>>(),
    );
    let (second_code, second) = code.emit(&result.curvatures.values().copied().collect::<Vec<_>>());

    let pairs = result
        .curvatures
        .keys()
        .map(|&(a, b)| (a as u8, b as u8))
        .map(|(a, b)| quote!((#a, #b)));
    let (s, v, c, h) = (
        formula.slots,
        formula.active,
        formula.coefficients,
        result.curvatures.len(),
    );
    let (steps, first_value, slopes) = (formula.to_string(), &first[0], &first[1..]);
    let vectorises = formula.may_slide && !plain.has_calls() && ahead.is_empty();
    let inputs = quote!(slots: [f64; #s], coefficients: [f64; #c]);
    let arguments = quote!(#inputs, turns: &[[f64; 2]]);
    let (count, numbers) = (ahead.len(), 0..ahead.len());
    let angles = (count > 0).then(|| {
        quote! {
            const ANGLES: usize = #count;

            #[inline(always)]
            fn angles(#inputs, out: &mut [f64]) { #angle_code #(out[#numbers] = #ahead;)* }
        }
    });
    let definition = quote! {
        pub struct #name;

        impl __vincolo::Formula<#s, #v, #c, #h> for #name {
            const PAIRS: [(u8, u8); #h] = [#(#pairs),*];
            const STEPS: &'static str = #steps;
            const VECTORISES: bool = #vectorises;
            #angles

            #[inline(always)]
            fn value(#arguments) -> f64 { #value_code #(#value)* }

            #[inline(always)]
            fn first(#arguments) -> (f64, [f64; #v]) { #first_code (#first_value, [#(#slopes),*]) }

            #[inline(always)]
            fn second(#arguments) -> [f64; #h] { #second_code [#(#second),*] }
        }
    };
    (
        definition,
        quote!(__vincolo::compile::<__kernels::#name, #s, #v, #c, #h>),
    )
}
