//! Splits an expression into a constant, a linear part and terms, and adds them to the open sum.

use quote::quote;

use super::Lowerer;
use super::scalar::{Scalar, Scaled, Target};
use super::term::Footprint;
use crate::check::Role;
use crate::check::tree::{Degree, Fold, Id, Named, Node};

/// The summands of one scope that are not yet emitted.
#[derive(Default)]
struct Summands {
    linear: Vec<Scaled>,
    terms: Vec<Scaled>,
}

struct Group {
    members: Vec<Scaled>,
    footprint: Footprint,
    curved: bool,
}

impl Lowerer<'_> {
    /// Adds an expression to the sum that was opened for it.
    pub(super) fn add_whole(&mut self, id: Id, target: Target) {
        let outer = std::mem::replace(&mut self.target, target);
        self.add_scaled(id, &Scalar::ONE);
        self.target = outer;
    }

    fn add_scaled(&mut self, id: Id, scale: &Scalar) {
        let mut summands = Summands::default();
        self.split(id, scale, &mut summands);
        self.flush(summands);
    }

    fn split(&mut self, id: Id, scale: &Scalar, summands: &mut Summands) {
        let tree = self.tree;
        match &tree[id] {
            _ if tree.degree(id) == Degree::Data => {
                let value = self.scalar(id);
                let constant = self.multiply(scale, &value);
                self.emit(quote!(__builder.add_constant(#constant);));
                if self.target == Target::Objective && self.is_multiple_of_square(id) {
                    self.emit(quote!(__builder.note_constant_square(#constant, #scale);));
                }
            }
            Node::Sum(terms) => {
                let negated = terms
                    .iter()
                    .any(|term| term.0)
                    .then(|| self.multiply(scale, &Scalar::Literal(-1.0)));
                for &(negative, term) in terms {
                    self.split(
                        term,
                        negated.as_ref().filter(|_| negative).unwrap_or(scale),
                        summands,
                    );
                }
            }
            &Node::Product(data, rest) if tree.degree(data) == Degree::Data => {
                let factor = self.scalar(data);
                let scale = self.multiply(scale, &factor);
                self.split(rest, &scale, summands);
            }
            // A sum that a loop would repeat unchanged is better made once, as a node.
            Node::Reduce(Fold::Sum, body, clauses) if self.home_of(tree.reads(id)).is_none() => {
                self.each_term(clauses, |lowerer| lowerer.add_scaled(*body, scale));
            }
            &Node::Scalar(vector) if self.home_of(tree.reads(id)).is_none() => {
                self.note_bend(id, scale);
                let vector = self.vector(vector);
                self.emit(quote!(__builder.add_scalar(&#vector, #scale);));
            }
            Node::Choice(choice) => {
                let code = self.branches(choice, |lowerer, branch| {
                    lowerer.add_scaled(branch, scale);
                    quote!()
                });
                self.emit(code);
            }
            _ => {
                self.expose_kinks(id);
                self.note_bend(id, scale);
                let list = if self.is_opaque(id) {
                    &mut summands.linear
                } else {
                    &mut summands.terms
                };
                list.push((id, scale.clone()));
            }
        }
    }

    /// The part whose objective it is.
    fn owner_of_objective(&self, id: Id) -> Option<Id> {
        let Node::Element(Named(number, part), _) = self.tree[id] else {
            return None;
        };
        part.filter(|_| self.declarations[number].role == Role::Objective)
    }

    fn is_multiple_of_square(&self, id: Id) -> bool {
        match self.tree[id] {
            Node::Apply("powf", ref operands) => self.tree.literal(operands[1]) == Some(2.0),
            Node::Product(a, b) => self.is_multiple_of_square(a) || self.is_multiple_of_square(b),
            Node::Quotient(a, _) => self.is_multiple_of_square(a),
            _ => false,
        }
    }

    /// Tells the builder which way a summand of the objective bends, since only the builder knows
    /// the sign of its scale.
    fn note_bend(&mut self, id: Id, scale: &Scalar) {
        if self.target != Target::Objective || self.tree.degree(id) <= Degree::Linear {
            return;
        }
        if let Some(part) = self.owner_of_objective(id) {
            let part = self.slot(part);
            return self.emit(quote!(__builder.note_objective(#part, #scale);));
        }
        let bend = self.multiply(
            scale,
            &Scalar::Literal(self.tree.bend(id).unwrap_or(f64::NAN)),
        );
        self.emit(quote!(__builder.note_bend(#bend);));
    }

    fn flush(&mut self, summands: Summands) {
        let mut groups = self.group(summands.terms);
        for (id, scale) in summands.linear {
            // A kernel that reads the slot anyway adds its multiple for next to nothing.
            let reader = groups
                .iter_mut()
                .find(|group| self.merges_terms() && group.footprint.reads(id));
            if let Some(group) = reader {
                group.members.push((id, scale));
            } else {
                let slot = self.slot(id);
                self.emit(quote!(__builder.add_linear(#slot, #scale);));
            }
        }
        for group in groups {
            self.add_term(&group.members);
        }
    }

    /// Terms that may be repeated share a kernel as far as they fit, and so their loads and their
    /// functions. Those written out by hand stay apart, so that those of one pattern share their code.
    fn merges_terms(&self) -> bool {
        self.in_loop() || self.may_repeat
    }

    fn group(&mut self, terms: Vec<Scaled>) -> Vec<Group> {
        let mut groups: Vec<Group> = Vec::new();
        for (id, scale) in terms {
            let (footprint, curved) = (self.footprint(id), self.tree.degree(id) > Degree::Linear);
            let fits = |group: &&mut Group| {
                group.curved == curved && self.fits(&group.footprint.with(&footprint))
            };
            match groups
                .iter_mut()
                .take_while(|_| self.merges_terms())
                .find(fits)
            {
                Some(group) => {
                    group.footprint = group.footprint.with(&footprint);
                    group.members.push((id, scale));
                }
                None => groups.push(Group {
                    members: vec![(id, scale)],
                    footprint,
                    curved,
                }),
            }
        }
        groups
    }
}
