//! What each name means at a place in the model, and the checks on plain Rust.

use proc_macro2::Ident;
use quote::ToTokens;
use syn::Error;

use super::tree::{Id, Node, Reads};
use super::{Checker, Role};
use crate::diagnostic::mistake;
use crate::name::Name;
use crate::parse::syntax::Clause;
use crate::parse::{MAX_DEPTH, too_deep};
use crate::scan::Scan;

/// Where plain Rust stands, for a message about a model's name in it.
#[derive(Clone, Copy)]
pub enum Place {
    Index,
    Range,
    Condition,
    /// The condition of an `if` in an expression.
    Comparison,
    Data,
    /// An argument of a part.
    Argument,
}

impl Checker<'_> {
    /// Records a mistake, and gives a stand-in for the expression that had it.
    pub(super) fn fail(&mut self, error: Error) -> Id {
        self.errors.push(error);
        self.taint()
    }

    /// A stand-in for an expression whose mistake has been reported.
    pub(super) fn taint(&mut self) -> Id {
        self.tainted = true;
        self.tree.add(
            Node::Number(1.0),
            Default::default(),
            Reads::default(),
            None,
        )
    }

    /// The innermost clause that binds a name.
    fn binder(&self, name: &Name) -> Option<usize> {
        self.binders.iter().rposition(|names| names.contains(name))
    }

    /// The declaration that an identifier refers to, unless it is Rust's.
    pub(super) fn declared(&self, ident: &Ident) -> Option<usize> {
        let name = Name::of(ident);
        let number = *self.names.get(&name)?;
        (self.binder(&name).is_none() && !self.hidden.contains(&number)).then_some(number)
    }

    pub(super) fn mentions_model(&self, tokens: &impl ToTokens) -> bool {
        let stream = tokens.to_token_stream();
        let scan = syn::parse2(stream.clone())
            .map_or_else(|_| Scan::of_tokens(stream), |expr| Scan::of(&expr));
        scan.free.iter().any(|ident| self.declared(ident).is_some())
            || scan.called.iter().any(|ident| self.is_word_of_time(ident))
    }

    /// Checks that Rust code uses none of the model's names.
    pub(super) fn rust(&mut self, expr: &syn::Expr, place: Place) -> Reads {
        let scan = Scan::of(expr);
        let mut reads = Reads {
            effects: scan.effects,
            ..Reads::default()
        };
        let mut reported = false;
        let mut names = scan.free;
        names.extend(scan.called.into_iter().filter(|x| self.is_word_of_time(x)));
        for ident in names {
            if let Some(clause) = self.binder(&Name::of(&ident)) {
                reads.clauses |= 1 << clause;
            } else if let Some(number) = self.declared(&ident) {
                self.declarations[number].used = true;
                if !std::mem::replace(&mut reported, true) {
                    self.misplaced(&ident, number, place);
                }
            } else {
                self.tree.foreign.push(ident);
            }
        }
        reads
    }

    fn misplaced(&mut self, ident: &Ident, number: usize, place: Place) {
        let role = self.declarations[number].role;
        let what = match role {
            Role::Variable => "a variable",
            Role::Parameter => "a parameter",
            Role::Let if self.time == Some(number) => "the model's time",
            Role::Let => "a `let` of the model",
            Role::Part => "a part",
            Role::Objective | Role::Constraint | Role::Broken => {
                self.taint();
                return;
            }
        };
        let fixed = "is fixed when the model is built";
        let (place, help) = match (place, role) {
            (Place::Range, _) if self.declarations[number].arity > 0 => (
                format!("a range {fixed}"),
                "loop over its indices, as in `x[i] for i in 0..n`",
            ),
            (Place::Index, Role::Variable) => (
                format!("an index {fixed}"),
                "index with data; variables are real numbers, known only after the solve",
            ),
            (Place::Range, Role::Variable) => (
                format!("a range {fixed}"),
                "loop over data; variables are real numbers, known only after the solve",
            ),
            (Place::Condition, Role::Variable) => (
                format!("a filter {fixed}"),
                "choose within the term: `if x > 0 { a } else { 0 }`",
            ),
            (Place::Index, _) => (
                format!("an index {fixed}"),
                "compute it in Rust before the model",
            ),
            (Place::Range, _) => (
                format!("a range {fixed}"),
                "compute it in Rust before the model",
            ),
            (Place::Condition, _) => (
                format!("a filter {fixed}"),
                "choose within the term: `if p > 0 { a } else { 0 }`",
            ),
            (Place::Comparison, _) => (
                "this condition is plain Rust".to_owned(),
                "compare the model's values with `<`, `<=`, `>` or `>=`",
            ),
            (Place::Argument, Role::Parameter) => (
                "a part's arguments are data".to_owned(),
                "pass data, and change the part's own parameter through `params_mut()`; or give the part a variable, and a constraint that it equals this",
            ),
            (Place::Argument, _) => (
                "a part's arguments are data".to_owned(),
                "give the part a variable of its own, and join the two by a constraint, as in `tank.inlet == feed`",
            ),
            (Place::Data, _) => (
                "this is plain Rust, which runs while the model is built".to_owned(),
                "use the model's own operators and functions, or call a function that is generic over `vincolo::Real`",
            ),
        };
        self.fail(mistake(
            ident,
            format!("`{ident}` is {what}, but {place}"),
            help,
        ));
    }

    /// Opens a clause that binds `names`, or gives up if there are too many open.
    pub(super) fn enter(&mut self, names: &[Ident], tokens: &impl ToTokens) -> bool {
        let allowed = self.binders.len() < MAX_DEPTH;
        if allowed {
            self.binders.push(names.iter().map(Name::of).collect());
        } else if !self.tainted {
            self.fail(too_deep(syn::spanned::Spanned::span(tokens)));
        }
        allowed
    }

    /// Checks and opens clauses, and says what each reads. The caller closes them.
    pub(super) fn enter_clauses(&mut self, clauses: &[Clause]) -> Vec<Reads> {
        let enter = |clause: &Clause| -> Reads {
            let (expr, place, names) = match clause {
                Clause::For { pattern, items } => (
                    items,
                    Place::Range,
                    pattern.as_deref().map(Scan::binders).unwrap_or_default(),
                ),
                Clause::If(condition) => (condition, Place::Condition, Scan::of(condition).bound),
            };
            let reads = self.rust(expr, place);
            self.enter(&names, expr);
            reads
        };
        clauses.iter().map(enter).collect()
    }
}
