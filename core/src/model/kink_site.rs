//! The places where a model's derivatives jump, kept so that a failed solve can name them.

use std::fmt::{Debug, Write};

use crate::graph::kernel::builtin::Builtin;

/// How a kink is found from its slots.
#[derive(Clone, Copy, Debug)]
pub enum Rule {
    /// A kernel's steps, with the text of each `abs`, `max`, `min` and `if` among them.
    Steps(&'static str, &'static [&'static str]),
    /// A function of all the slots, with its text.
    Fold(Builtin, &'static str),
}

/// One term with a kink. Its part of each table ends where it says.
#[derive(Clone, Copy, Debug)]
struct Record {
    rule: Rule,
    place: (u32, u32),
    slots: usize,
    coefficients: usize,
    bindings: usize,
}

pub struct KinkSite<'a> {
    pub rule: Rule,
    /// The family and the element of its statement.
    pub place: (u32, u32),
    pub slots: &'a [u32],
    pub coefficients: &'a [f64],
    /// `i = 3, j = 4` for the sums around it.
    pub bindings: &'a str,
}

#[derive(Debug, Default)]
pub struct KinkSites {
    records: Vec<Record>,
    pub slots: Vec<u32>,
    coefficients: Vec<f64>,
    bindings: String,
}

impl KinkSites {
    pub fn push(
        &mut self,
        rule: Rule,
        place: (u32, u32),
        slots: impl Iterator<Item = u32>,
        coefficients: &[f64],
        indices: &[(&str, &dyn Debug)],
    ) {
        self.slots.extend(slots);
        self.coefficients.extend_from_slice(coefficients);
        for (at, (name, value)) in indices.iter().enumerate() {
            let separator = if at == 0 { "" } else { ", " };
            // Writing to a string cannot fail.
            let _ = write!(self.bindings, "{separator}{name} = {value:?}");
        }
        self.records.push(Record {
            rule,
            place,
            slots: self.slots.len(),
            coefficients: self.coefficients.len(),
            bindings: self.bindings.len(),
        });
    }

    pub fn iter(&self) -> impl Iterator<Item = KinkSite<'_>> {
        let mut from = [0; 3];
        self.records.iter().map(move |record| {
            let to = [record.slots, record.coefficients, record.bindings];
            let from = std::mem::replace(&mut from, to);
            KinkSite {
                rule: record.rule,
                place: record.place,
                slots: &self.slots[from[0]..to[0]],
                coefficients: &self.coefficients[from[1]..to[1]],
                bindings: &self.bindings[from[2]..to[2]],
            }
        })
    }
}
