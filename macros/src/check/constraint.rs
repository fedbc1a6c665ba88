//! The checks on a constraint, and its form as a body between limits.

use proc_macro2::Ident;

use super::tree::{Id, Operation};
use super::{Checker, Element, Role};
use crate::diagnostic::{mistake, nearest, text_of};
use crate::parse::syntax::{Constraint, Expr, Relation};

impl Checker<'_> {
    /// The sides of a constraint: all scalars, or all vectors.
    fn sides(&mut self, constraint: &Constraint, is_vector: bool) -> Vec<Id> {
        let check: fn(&mut Self, &Expr) -> Id = match constraint.relation {
            _ if !is_vector => Self::expression,
            Relation::Equal => Self::vector,
            _ => Self::operand,
        };
        let side = |(at, expr): (usize, &Expr)| match (constraint.sides.len(), at) {
            (3, 0 | 2) => self.limited(
                |checker| check(checker, expr),
                "the ends of a chain are its limits and have no variable",
                "write two constraints",
            ),
            _ => check(self, expr),
        };
        let sides: Vec<Id> = constraint.sides.iter().enumerate().map(side).collect();
        let written: Vec<(Id, &Expr)> = sides.iter().copied().zip(&constraint.sides).collect();
        self.common_length(&written);
        sides
    }

    /// `left - right` and zero.
    fn difference(&mut self, [left, right]: [Id; 2], constraint: &Constraint) -> (Id, Id) {
        let zero = self.tree.number(0.0);
        if !self.tree.is_vector(left) {
            return (self.tree.sum(vec![(false, left), (true, right)]), zero);
        }
        let (minus, text) = (
            Operation::Sum(vec![false, true]),
            text_of(&constraint.tokens),
        );
        let body = self.tree.operation(minus, vec![left, right], text);
        (body, self.tree.one(zero, "0".to_owned()))
    }

    /// `is_number` says that its dual is one number, unless a side is plainly a vector.
    pub(super) fn constraint(&mut self, constraint: &Constraint, is_number: bool) -> Element {
        let foreign = self.tree.foreign.len();
        let is_vector = (constraint.sides.iter())
            .any(|side| self.rank(side).has_axes() || (!is_number && self.is_open(side)));
        let mut sides = self.sides(constraint, is_vector);
        if !self.tree.joint(&sides).0.has_variables() && !self.tainted {
            self.refuse_constant(constraint, foreign);
        }
        let mut relation = constraint.relation;
        let varies = |id: Id| self.tree.degree(id).has_variables() || self.tree.reads(id).time;
        // A differential equation has a limit of 0, so that a transcription may scale it.
        let is_path_equation = relation == Relation::Equal && self.tree.joint(&sides).1.time;
        if (sides.len() == 3 && relation == Relation::AtLeast)
            || (sides.len() == 2 && !varies(sides[0]))
        {
            sides.reverse();
            relation = match relation {
                Relation::AtMost => Relation::AtLeast,
                Relation::AtLeast => Relation::AtMost,
                Relation::Equal => Relation::Equal,
            };
        }
        let (body, limit) = match sides[..] {
            [lower, body, upper] => {
                self.check_order(Some(lower), Some(upper), &constraint.tokens);
                return Element::Row {
                    body,
                    lower: Some(lower),
                    upper: Some(upper),
                };
            }
            [left, right] if varies(right) || is_path_equation => {
                self.difference([left, right], constraint)
            }
            _ => (sides[0], sides[1]),
        };
        Element::Row {
            body,
            lower: (relation != Relation::AtMost).then_some(limit),
            upper: (relation != Relation::AtLeast).then_some(limit),
        }
    }

    /// A constraint with no variable is most often one with a misspelt variable.
    fn refuse_constant(&mut self, constraint: &Constraint, foreign: usize) {
        let known = self
            .declarations
            .iter()
            .filter(|declaration| {
                matches!(declaration.role, Role::Variable | Role::Let | Role::Part)
            })
            .filter(|declaration| declaration.owner.is_none());
        let names: Vec<String> = known
            .map(|declaration| declaration.ident.to_string())
            .collect();
        let similar = |ident: &Ident| {
            Some((
                ident.clone(),
                nearest(&ident.to_string(), names.iter().map(String::as_str))?,
            ))
        };
        let error = match self.tree.foreign[foreign..].iter().find_map(similar) {
            Some((ident, similar)) => mistake(
                &ident,
                format!("this constraint has no variable: `{ident}` is not one"),
                format!("write `{similar}`"),
            ),
            None => mistake(
                &constraint.tokens,
                "this constraint has no variable",
                "declare one with `var`, or check the data in Rust before the model",
            ),
        };
        self.fail(error);
    }
}
