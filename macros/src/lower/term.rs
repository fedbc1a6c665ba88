//! Cuts a nonlinear expression down to a few slots, and finds or makes its kernel.

use std::collections::{BTreeSet, HashMap};

use proc_macro2::Ident;
use quote::{format_ident, quote};

use super::formula::{Formula, Operand};
use super::scalar::{Scalar, Scaled, Target};
use super::value::folding_kernel;
use super::{Lowerer, dual};
use crate::check::tree::{Degree, Id, Node};

/// The most slots and operations of a kernel in a loop. Its code grows with the operations times
/// the square of the slots.
const LOOPED_LIMITS: (usize, usize) = (12, 200);
/// The same for a term that is written once, where compile time counts for more than run time.
const SINGLE_LIMITS: (usize, usize) = (6, 48);

/// What a kernel for an expression would need.
#[derive(Clone, Default)]
pub struct Footprint {
    slots: BTreeSet<Id>,
    operations: usize,
}

impl Footprint {
    pub fn reads(&self, id: Id) -> bool {
        self.slots.contains(&id)
    }

    pub fn with(&self, other: &Self) -> Self {
        Self {
            slots: &self.slots | &other.slots,
            operations: self.operations + other.operations,
        }
    }
}

/// A formula under construction, with the arguments of this use of it.
#[derive(Default)]
struct Instance {
    formula: Formula,
    slots: Vec<Id>,
    coefficients: Vec<Scalar>,
    known: HashMap<Id, Operand>,
    /// The expression behind each step that has a kink.
    kinks: Vec<Id>,
}

impl Lowerer<'_> {
    pub(super) fn fits(&self, footprint: &Footprint) -> bool {
        let (slots, operations) = if self.in_loop() {
            LOOPED_LIMITS
        } else {
            SINGLE_LIMITS
        };
        footprint.slots.len() <= slots && footprint.operations <= operations
    }

    /// Whether the library's own kernels compute it, as a tree over its operands.
    pub(super) fn is_folded(&self, id: Id) -> bool {
        let folds = |name: &str, operands: &[Id]| {
            folding_kernel(name).is_some() && (operands.len() > 2 || self.kinks.contains(&id))
        };
        self.tree.degree(id) != Degree::Data
            && matches!(&self.tree[id], Node::Apply(name, operands) if folds(name, operands))
    }

    /// Whether no kernel can look inside it.
    pub(super) fn is_opaque(&self, id: Id) -> bool {
        matches!(
            self.tree[id],
            Node::Element(..)
                | Node::Reduce(..)
                | Node::Choice(..)
                | Node::Call(_)
                | Node::Scalar(_)
        ) || self.is_folded(id)
    }

    /// Gives a node of its own to each `abs`, `max`, `min` and norm that the expression is linear in, so
    /// that a solver can replace it by constraints.
    pub(super) fn expose_kinks(&mut self, id: Id) {
        let varies = |id: Id| self.tree.degree(id).has_variables();
        match &self.tree[id] {
            _ if !varies(id) => {}
            Node::Sum(terms) => terms.iter().for_each(|term| self.expose_kinks(term.1)),
            &Node::Product(a, b) if !varies(a) || !varies(b) => [a, b]
                .into_iter()
                .for_each(|factor| self.expose_kinks(factor)),
            &Node::Quotient(a, b) if !varies(b) => self.expose_kinks(a),
            Node::Apply("sqrt", operands) if !self.tree.is_sum_of_squares(operands[0]) => {}
            Node::Apply(name, _) if folding_kernel(name).is_some() && !self.kinks.contains(&id) => {
                self.kinks.insert(id);
                self.footprints.clear();
            }
            _ => {}
        }
    }

    /// The footprint of an operand, which is one slot if it has been cut off.
    fn operand_footprint(&mut self, id: Id) -> Footprint {
        if self.tree.degree(id) == Degree::Data {
            return Footprint::default();
        }
        if !self.is_opaque(id) && !self.cut.contains(&id) {
            let footprint = self.footprint(id);
            if self.fits(&footprint) {
                return footprint;
            }
            self.cut.insert(id);
        }
        Footprint {
            slots: [id].into(),
            operations: 0,
        }
    }

    /// Cuts off the largest operands until the rest fits. A sum is left too large, since it is
    /// better cut off whole: as a node it falls into terms again.
    pub(super) fn footprint(&mut self, id: Id) -> Footprint {
        let key = (id, self.in_loop());
        if let Some(known) = self.footprints.get(&key) {
            return known.clone();
        }
        let mut operands = self.tree[id].operands();
        let own = Footprint {
            slots: BTreeSet::new(),
            operations: operands.len(),
        };
        operands.dedup();
        let footprint = loop {
            let parts: Vec<Footprint> = operands
                .iter()
                .map(|&operand| self.operand_footprint(operand))
                .collect();
            let mut total = own.clone();
            for part in &parts {
                total.slots.extend(&part.slots);
                total.operations += part.operations;
            }
            let largest = operands
                .iter()
                .zip(&parts)
                .max_by_key(|(_, part)| (part.slots.len(), part.operations));
            match largest {
                Some((&operand, _))
                    if !self.fits(&total)
                        && !matches!(self.tree[id], Node::Sum(_))
                        && self.cut.insert(operand) => {}
                _ => break total,
            }
        };
        self.footprints.insert(key, footprint.clone());
        footprint
    }

    /// Adds one term, the sum of `members`, to the open sum.
    pub(super) fn add_term(&mut self, members: &[Scaled]) {
        let mut instance = Instance::default();
        let mut total = None;
        for (id, scale) in members {
            let value = if self.is_opaque(*id) {
                self.read(&mut instance, *id)
            } else {
                self.steps(&mut instance, *id)
            };
            let scale = self.coefficient(&mut instance, scale.clone());
            let term = instance.formula.push("*", vec![scale, value]);
            total = Some(total.map_or(term, |total| instance.formula.push("+", vec![total, term])));
        }
        if let (Some(total), Target::Form) = (total, self.target) {
            let scale = Operand::Coefficient(instance.coefficients.len());
            instance.coefficients.push(Scalar::ONE);
            instance.formula.push("*", vec![scale, total]);
        }
        let Instance {
            mut formula,
            slots,
            coefficients,
            kinks,
            ..
        } = instance;

        let mut order: Vec<usize> = (0..slots.len()).collect();
        order.sort_by_key(|&k| !self.tree.degree(slots[k]).has_variables());
        for operand in formula.steps.iter_mut().flat_map(|step| &mut step.operands) {
            if let Operand::Slot(k) = operand {
                *k = order.iter().position(|old| old == k).unwrap_or(*k);
            }
        }
        formula.active = slots
            .iter()
            .filter(|&&slot| self.tree.degree(slot).has_variables())
            .count();
        (formula.slots, formula.coefficients) = (slots.len(), coefficients.len());
        let slots: Vec<Ident> = order.iter().map(|&k| self.slot(slots[k])).collect();
        formula.may_slide = self.scope().index.is_some();
        formula.repeats = self.in_loop();
        let kernel = self.kernel_for(&formula);
        let term = quote!(#kernel, &[#(#slots),*], &[#(#coefficients),*]);
        if !self.tree.joint(&kinks).0.has_variables() {
            return self.emit(quote!(__builder.add_term(#term);));
        }
        let (texts, indices) = (kinks.iter().map(|&id| self.tree.text(id)), self.indices());
        let code = quote!(__builder.add_creased_term(#term, &[#(#texts),*], &[#(#indices),*]););
        self.emit(code);
    }

    fn kernel_for(&mut self, formula: &Formula) -> usize {
        let next = self.kernels.len();
        let number = *self
            .patterns
            .entry((formula.to_string(), formula.active))
            .or_insert(next);
        if number == next {
            self.kernels
                .push(dual::kernel(formula, &format_ident!("Kernel{number}")));
        }
        number
    }

    /// A literal is compiled into a kernel that a loop runs. Elsewhere it goes in the table, so
    /// that terms which differ only in their numbers share a kernel.
    fn coefficient(&self, instance: &mut Instance, scalar: Scalar) -> Operand {
        let earlier = match scalar {
            Scalar::Literal(value) if self.in_loop() && value.is_finite() => {
                return Operand::Number(value);
            }
            Scalar::Literal(_) => None,
            Scalar::Local(_) => instance
                .coefficients
                .iter()
                .position(|other| *other == scalar),
        };
        Operand::Coefficient(earlier.unwrap_or_else(|| {
            instance.coefficients.push(scalar);
            instance.coefficients.len() - 1
        }))
    }

    /// The operand that stands for an expression inside a term.
    fn read(&mut self, instance: &mut Instance, id: Id) -> Operand {
        if self.tree.degree(id) == Degree::Data {
            let scalar = self.scalar(id);
            return self.coefficient(instance, scalar);
        }
        if let Some(&known) = instance.known.get(&id) {
            return known;
        }
        let operand = if self.is_opaque(id) || self.cut.contains(&id) {
            instance.slots.push(id);
            Operand::Slot(instance.slots.len() - 1)
        } else {
            self.steps(instance, id)
        };
        instance.known.insert(id, operand);
        operand
    }

    /// The steps of an arithmetic node.
    fn steps(&mut self, instance: &mut Instance, id: Id) -> Operand {
        let node = &self.tree[id];
        if let Node::Apply("powf", operands) = node
            && let Some(exponent) = self
                .tree
                .literal(operands[1])
                .filter(|exponent| exponent.is_finite())
        {
            let base = self.read(instance, operands[0]);
            return instance
                .formula
                .push("powf", vec![base, Operand::Number(exponent)]);
        }
        let operands: Vec<Operand> = node
            .operands()
            .into_iter()
            .map(|operand| self.read(instance, operand))
            .collect();
        let formula = &mut instance.formula;
        match node {
            Node::Sum(terms) => {
                let first = if terms[0].0 {
                    formula.push("*", vec![Operand::Number(-1.0), operands[0]])
                } else {
                    operands[0]
                };
                let rest = terms.iter().zip(operands).skip(1);
                rest.fold(first, |total, (term, operand)| {
                    formula.push(if term.0 { "-" } else { "+" }, vec![total, operand])
                })
            }
            Node::Apply(name, _) => {
                let has_kink = matches!(*name, "abs" | "max" | "min" | "if_le" | "if_lt");
                instance.kinks.extend(has_kink.then_some(id));
                formula.push(name, operands)
            }
            Node::Quotient(..) => formula.push("/", operands),
            _ => formula.push("*", operands),
        }
    }
}
