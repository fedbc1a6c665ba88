//! Straight-line arithmetic that shares what repeats, folds constants and drops what is unused.

use std::collections::HashMap;

use proc_macro2::{Ident, Literal, Span, TokenStream};
use quote::{format_ident, quote};

/// `factor · line`, or `factor` alone. Carrying the factor apart lets the twos and minus signs of
/// the chain rule meet and fold, which the compiler may not do with floats.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Value {
    factor: f64,
    line: Option<usize>,
}

impl Value {
    pub const fn constant(factor: f64) -> Self {
        Self { factor, line: None }
    }

    pub fn scaled(self, factor: f64) -> Self {
        Self {
            factor: self.factor * factor,
            ..self
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
enum Atom {
    Line(usize),
    Bits(u64),
}

#[derive(Clone, Debug, PartialEq, Eq, Hash)]
enum Line {
    Input(&'static str, usize),
    Operator(char, Vec<Atom>),
    /// A function of the table, and whether its `value` or its `jet`.
    Function(&'static str, &'static str, Vec<Atom>),
    Part(Vec<Atom>, usize),
}

impl Line {
    fn atoms(&self) -> &[Atom] {
        match self {
            Self::Input(..) => &[],
            Self::Operator(_, atoms) | Self::Function(_, _, atoms) | Self::Part(atoms, _) => atoms,
        }
    }
}

#[derive(Default)]
pub struct Straight {
    lines: Vec<Line>,
    shared: HashMap<Line, usize>,
}

pub fn literal(value: f64) -> TokenStream {
    match value {
        _ if value.is_nan() => quote!(::core::f64::NAN),
        f64::INFINITY => quote!(::core::f64::INFINITY),
        f64::NEG_INFINITY => quote!(::core::f64::NEG_INFINITY),
        _ => {
            let magnitude = Literal::f64_suffixed(value.abs());
            if value < 0.0 {
                quote!(-#magnitude)
            } else {
                quote!(#magnitude)
            }
        }
    }
}

impl Straight {
    fn line(&mut self, line: Line) -> Value {
        let next = self.lines.len();
        let number = *self.shared.entry(line.clone()).or_insert(next);
        if number == next {
            self.lines.push(line);
        }
        Value {
            factor: 1.0,
            line: Some(number),
        }
    }

    fn atom(&mut self, value: Value) -> Atom {
        let factor = Atom::Bits(value.factor.to_bits());
        match value.line {
            None => factor,
            Some(line) if value.factor == 1.0 => Atom::Line(line),
            Some(line) => {
                let product = self.line(Line::Operator('*', vec![Atom::Line(line), factor]));
                self.atom(product)
            }
        }
    }

    fn operator(&mut self, operator: char, a: Value, b: Value) -> Value {
        let mut atoms = vec![self.atom(a), self.atom(b)];
        if matches!(operator, '+' | '*') {
            atoms.sort();
        }
        self.line(Line::Operator(operator, atoms))
    }

    /// An element of one of the kernel's arrays.
    pub fn input(&mut self, array: &'static str, index: usize) -> Value {
        self.line(Line::Input(array, index))
    }

    pub fn add(&mut self, a: Value, b: Value) -> Value {
        let unit = |value: Value| Value {
            factor: 1.0,
            ..value
        };
        match (a.line, b.line) {
            _ if a.line == b.line => Value {
                factor: a.factor + b.factor,
                ..a
            },
            (None, _) if a.factor == 0.0 => b,
            (_, None) if b.factor == 0.0 => a,
            (Some(_), Some(_)) if a.factor == b.factor => {
                self.operator('+', unit(a), unit(b)).scaled(a.factor)
            }
            (Some(first), Some(second)) if a.factor == -b.factor => {
                let (a, b) = if first < second { (a, b) } else { (b, a) };
                self.operator('-', unit(a), unit(b)).scaled(a.factor)
            }
            _ if b.factor < 0.0 => self.operator('-', a, b.scaled(-1.0)),
            _ if a.factor < 0.0 => self.operator('-', b, a.scaled(-1.0)),
            _ => self.operator('+', a, b),
        }
    }

    pub fn mul(&mut self, a: Value, b: Value) -> Value {
        match (a.line, b.line) {
            (None, _) => b.scaled(a.factor),
            (_, None) => a.scaled(b.factor),
            _ if !(a.factor * b.factor).is_normal() => self.operator('*', a, b),
            _ => self
                .operator('*', Value { factor: 1.0, ..a }, Value { factor: 1.0, ..b })
                .scaled(a.factor * b.factor),
        }
    }

    pub fn div(&mut self, a: Value, b: Value) -> Value {
        self.operator('/', Value { factor: 1.0, ..a }, b)
            .scaled(a.factor)
    }

    /// `baseᵉ` by squaring.
    pub fn power(&mut self, base: Value, exponent: u32) -> Value {
        if exponent < 2 {
            return if exponent == 0 {
                Value::constant(1.0)
            } else {
                base
            };
        }
        let half = self.power(base, exponent / 2);
        let square = self.mul(half, half);
        if exponent.is_multiple_of(2) {
            square
        } else {
            self.mul(square, base)
        }
    }

    pub fn function(
        &mut self,
        name: &'static str,
        entry: &'static str,
        arguments: &[Value],
    ) -> Value {
        let atoms = arguments
            .iter()
            .map(|&argument| self.atom(argument))
            .collect();
        self.line(Line::Function(name, entry, atoms))
    }

    /// Whether it calls a function of the table.
    pub fn has_calls(&self) -> bool {
        self.lines
            .iter()
            .any(|line| matches!(line, Line::Function(..)))
    }

    /// Whether `value` is arithmetic on slots and coefficients alone.
    pub fn is_arithmetic(&self, value: Value) -> bool {
        let needed = self.needed(value.line.map(Atom::Line).into_iter().collect());
        let mut lines = self.lines.iter().zip(needed);
        !lines.any(|(line, needed)| needed && matches!(line, Line::Function(..) | Line::Part(..)))
    }

    /// An entry of a jet.
    pub fn part(&mut self, jet: Value, index: usize) -> Value {
        let atoms = vec![self.atom(jet)];
        self.line(Line::Part(atoms, index))
    }

    /// Which lines these atoms need.
    fn needed(&self, mut pending: Vec<Atom>) -> Vec<bool> {
        let mut needed = vec![false; self.lines.len()];
        while let Some(atom) = pending.pop() {
            if let Atom::Line(line) = atom
                && !std::mem::replace(&mut needed[line], true)
            {
                pending.extend(self.lines[line].atoms());
            }
        }
        needed
    }

    /// The statements that `outputs` need, and an expression for each.
    pub fn emit(&mut self, outputs: &[Value]) -> (TokenStream, Vec<TokenStream>) {
        let outputs: Vec<Atom> = outputs.iter().map(|&output| self.atom(output)).collect();
        let needed = self.needed(outputs.clone());
        let statements = self
            .lines
            .iter()
            .enumerate()
            .filter(|&(number, _)| needed[number])
            .map(|(number, line)| {
                let (name, value) = (atom_tokens(Atom::Line(number)), line_tokens(line));
                quote!(let #name = #value;)
            });
        (
            statements.collect(),
            outputs.into_iter().map(atom_tokens).collect(),
        )
    }
}

fn atom_tokens(atom: Atom) -> TokenStream {
    match atom {
        Atom::Bits(bits) => literal(f64::from_bits(bits)),
        Atom::Line(number) => {
            let name = format_ident!("t{number}");
            quote!(#name)
        }
    }
}

fn line_tokens(line: &Line) -> TokenStream {
    let atoms: Vec<TokenStream> = line.atoms().iter().copied().map(atom_tokens).collect();
    let ident = |name: &str| Ident::new(name, Span::call_site());
    match *line {
        Line::Input(array, index) => {
            let array = ident(array);
            quote!(#array[#index])
        }
        Line::Operator(operator, _) => {
            let (a, operator, b) = (
                &atoms[0],
                proc_macro2::Punct::new(operator, proc_macro2::Spacing::Alone),
                &atoms[1],
            );
            quote!(#a #operator #b)
        }
        Line::Function(name, entry, _) => {
            let (name, entry) = (ident(name), ident(entry));
            quote!(__vincolo::functions::#name::#entry(#(#atoms),*))
        }
        Line::Part(_, index) => quote!(#(#atoms)*[#index]),
    }
}
