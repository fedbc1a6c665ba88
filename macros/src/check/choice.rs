//! `if`: on data, which the build decides, and on the model's values, which each point decides.

use proc_macro2::Ident;

use super::Checker;
use super::scope::Place;
use super::tree::{Choice, Degree, Id, Node, Vector};
use crate::diagnostic::{mistake, text_of};
use crate::parse::condition::{Comparison, Condition, condition};
use crate::parse::cursor::Tokens;
use crate::parse::rust;
use crate::parse::syntax::Expr;
use crate::scan::Scan;

/// The most comparisons in one condition on the model's values. Each may copy both branches.
const MOST_COMPARISONS: usize = 12;

impl Checker<'_> {
    /// A choice that data decides, between branches that `check` checks.
    fn choice_of_data(
        &mut self,
        condition: &Tokens,
        branches: [&Expr; 2],
        check: fn(&mut Self, &Expr) -> Id,
    ) -> Option<(Choice, (Degree, super::tree::Reads))> {
        let condition = rust(condition).map_err(|error| self.fail(error)).ok()?;
        let (depth, reads) = (self.binders.len(), self.rust(&condition, Place::Condition));
        let mut branch = |names: &[Ident], expr: &Expr| -> Id {
            let id = match self.enter(names, &condition) {
                true => check(self, expr),
                false => self.taint(),
            };
            self.binders.truncate(depth);
            id
        };
        let branches = [
            branch(&Scan::of(&condition).bound, branches[0]),
            branch(&[], branches[1]),
        ];
        let (degree, inner) = self.tree.joint(&branches);
        let choice = Choice {
            condition: Box::new(condition),
            branches,
            is_clause: true,
        };
        Some((choice, (degree, reads.and(inner).outside(depth))))
    }

    pub(super) fn choice(&mut self, condition: &Tokens, branches: [&Expr; 2]) -> Id {
        if self.mentions_model(condition) {
            let branches = branches.map(|branch| self.expression(branch));
            let (text, mut budget) = (format!("if {}", text_of(condition)), MOST_COMPARISONS);
            return self.branch(condition, branches, &text, &mut budget);
        }
        match self.choice_of_data(condition, branches, Self::expression) {
            Some((choice, (degree, reads))) => {
                self.tree.add(Node::Choice(choice), degree, reads, None)
            }
            None => self.taint(),
        }
    }

    pub(super) fn vector_choice(
        &mut self,
        condition: &Tokens,
        branches: [&Expr; 2],
        text: String,
    ) -> Id {
        if !self.mentions_model(condition) {
            return match self.choice_of_data(condition, branches, Self::vector) {
                Some((choice, joint)) => {
                    let [a, b] = choice.branches.map(|branch| self.tree.length(branch));
                    let id = self.tree.vector(Vector::Choice(choice), text, joint, None);
                    self.tree.measure(id, a.filter(|_| a == b))
                }
                None => self.taint(),
            };
        }
        if branches.iter().any(|branch| self.rank(branch).has_axes()) {
            return self.fail(mistake(
                condition,
                "an `if` on the model's values chooses between numbers, not vectors",
                "write the elements, as in `[if … { v[i] } else { w[i] } for i in 0..n]`",
            ));
        }
        let scalar = self.choice(condition, branches);
        self.tree.one(scalar, text)
    }

    /// The first branch where the condition holds, and the second elsewhere.
    fn branch(&mut self, tokens: &Tokens, branches: [Id; 2], text: &str, budget: &mut usize) -> Id {
        let [then, otherwise] = branches;
        let parsed = match self.mentions_model(tokens) {
            true => condition(tokens),
            false => Condition::Other,
        };
        *budget = budget.saturating_sub(match &parsed {
            Condition::Chain(_, signs) => signs.len() - 1,
            Condition::Any(parts) | Condition::All(parts) => parts.len() - 1,
            _ => 0,
        });
        match parsed {
            _ if *budget == 0 && self.tainted => self.taint(),
            _ if *budget == 0 => self.fail(mistake(
                tokens,
                format!("this condition has more than {MOST_COMPARISONS} comparisons"),
                "put it in a function that is generic over `vincolo::Real`",
            )),
            Condition::Any(parts) => (parts.iter().rev()).fold(otherwise, |rest, part| {
                self.branch(part, [then, rest], text, budget)
            }),
            Condition::All(parts) => (parts.iter().rev()).fold(then, |rest, part| {
                self.branch(part, [rest, otherwise], text, budget)
            }),
            Condition::Not(inner) => self.branch(&inner, [otherwise, then], text, budget),
            Condition::Chain(sides, signs) => {
                let sides = self.expressions(&sides);
                (sides.windows(2).zip(&signs).rev()).fold(then, |rest, (pair, sign)| {
                    self.compare([pair[0], pair[1]], sign, [rest, otherwise], text)
                })
            }
            Condition::Other => match rust(tokens) {
                Ok(condition) if !Scan::of(&condition).binds_for_branch => {
                    let reads = self.rust(&condition, Place::Comparison);
                    let (degree, inner) = self.tree.joint(&branches);
                    let choice = Choice {
                        condition: Box::new(condition),
                        branches,
                        is_clause: false,
                    };
                    (self.tree).add(Node::Choice(choice), degree, reads.and(inner), None)
                }
                Ok(_) => self.fail(mistake(
                    tokens,
                    "`if let` takes only data",
                    "compare the model's values in an `if` of their own",
                )),
                Err(error) => self.fail(error),
            },
        }
    }

    fn compare(
        &mut self,
        [a, b]: [Id; 2],
        (sign, tokens): &(Comparison, Tokens),
        [then, otherwise]: [Id; 2],
        text: &str,
    ) -> Id {
        let varies = self.tree.joint(&[a, b]).0.has_variables();
        let mut select = |name: &'static str, operands: [Id; 4]| {
            let id = self.tree.select(name, operands);
            self.tree.describe(id, text)
        };
        match sign {
            Comparison::Below => select("if_lt", [a, b, then, otherwise]),
            Comparison::AtMost => select("if_le", [a, b, then, otherwise]),
            Comparison::Above => select("if_lt", [b, a, then, otherwise]),
            Comparison::AtLeast => select("if_le", [b, a, then, otherwise]),
            _ if varies => self.fail(mistake(
                tokens,
                "no solver can find the single points where two values are equal",
                "compare with `<` or `<=`, as in `abs(a - b) <= 1e-6`",
            )),
            Comparison::Equal | Comparison::Unequal => {
                let [equal, unequal] = match sign {
                    Comparison::Equal => [then, otherwise],
                    _ => [otherwise, then],
                };
                let at_least = select("if_le", [a, b, equal, unequal]);
                select("if_lt", [a, b, unequal, at_least])
            }
        }
    }
}
