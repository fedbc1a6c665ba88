//! Parts, and the paths that lead into them.

use proc_macro2::Ident;
use syn::Error;

use super::rank::count_indices;
use super::scope::Place;
use super::signature::Signature;
use super::tree::{Degree, Id, Named, Node, Reads, Subscript};
use super::{Checker, Element, Role};
use crate::diagnostic::{mistake, nearest, sample_indices, text_of};
use crate::name::spelling;
use crate::parse::syntax::{Expr, Kind, Part, is_same_path};

/// The most names that a message lists.
const MOST_LISTED: usize = 8;

impl<'a> Checker<'a> {
    /// `None` if that model has a mistake, which has been reported there.
    fn signature_of(&self, part: &Part) -> Option<&'a Signature> {
        let mut known = self.signatures.iter();
        known
            .find(|known| is_same_path(known.0, &part.path))?
            .1
            .as_ref()
    }

    pub(super) fn declare_members(&mut self, number: usize, part: &Part) {
        let declared = (self.signature_of(part))
            .and_then(|x| x.declare_members(number, &mut self.declarations));
        if declared.is_none() {
            self.declarations[number].role = Role::Broken;
        }
    }

    pub(super) fn part(&mut self, part: &Part) -> Option<Element> {
        let signature = self.signature_of(part)?;
        for argument in &part.arguments {
            self.rust(argument, Place::Argument);
        }
        let (wanted, given) = (signature.arguments.len(), part.arguments.len());
        if wanted != given {
            let (name, plural) = (text_of(&part.path), if wanted == 1 { "" } else { "s" });
            self.fail(mistake(
                &part.parentheses,
                format!("`{name}` takes {wanted} argument{plural}, but has {given} here"),
                format!(
                    "it is declared as `{name}({})`",
                    signature.arguments.join(", ")
                ),
            ));
        }
        Some(Element::Part(part.clone(), signature.features))
    }

    /// The declaration of the part that an expression names, with or without indices.
    pub(super) fn part_of(&self, expr: &Expr) -> Option<usize> {
        let (_, number) = match &expr.kind {
            Kind::Index(name, _) => self.whole_name(name)?,
            _ => self.whole_name(expr)?,
        };
        (self.declarations[number].role == Role::Part).then_some(number)
    }

    fn members(&self, part: usize) -> impl Iterator<Item = usize> + '_ {
        let is_own = move |&at: &usize| self.declarations[at].owner.is_some_and(|x| x.0 == part);
        (0..self.declarations.len()).filter(is_own)
    }

    /// The members that an expression can name.
    fn values(&self, part: usize) -> impl Iterator<Item = usize> + '_ {
        let is_value = |&at: &usize| {
            !matches!(
                self.declarations[at].role,
                Role::Objective | Role::Constraint
            )
        };
        self.members(part).filter(is_value)
    }

    pub(super) fn member(&self, part: usize, ident: &Ident) -> Option<usize> {
        let name = spelling(ident);
        (self.values(part)).find(|&at| spelling(&self.declarations[at].ident) == name)
    }

    fn find_role(&self, part: usize, role: Role, ident: &Ident) -> Option<usize> {
        self.members(part).find(|&at| {
            let member = &self.declarations[at];
            member.role == role && spelling(&member.ident) == spelling(ident)
        })
    }

    fn value_names(&self, part: usize) -> Vec<String> {
        (self
            .values(part)
            .map(|at| self.declarations[at].ident.to_string()))
        .collect()
    }

    /// Whether a path starts at a declaration that has a mistake.
    pub(super) fn starts_broken(&self, expr: &Expr) -> bool {
        match &expr.kind {
            Kind::Index(inner, _) | Kind::Field(inner, _) => self.starts_broken(inner),
            _ => {
                (self.whole_name(expr)).is_some_and(|x| self.declarations[x.1].role == Role::Broken)
            }
        }
    }

    /// The error for a part that stands where a value should.
    pub(super) fn bare_part(&self, ident: &Ident, number: usize) -> Error {
        let indices = sample_indices(self.declarations[number].arity);
        let brackets = if indices.is_empty() {
            indices
        } else {
            format!("[{indices}]")
        };
        let example = self
            .value_names(number)
            .into_iter()
            .next()
            .unwrap_or_default();
        let help = format!("name one of its values, as in `{ident}{brackets}.{example}`");
        mistake(
            ident,
            format!("`{ident}` is a part, and not a number"),
            help,
        )
    }

    /// The error for a field or a method that a part does not have, anywhere along a path.
    pub(super) fn wrong_member(&self, expr: &Expr) -> Option<Error> {
        let (receiver, ident, arguments) = match &expr.kind {
            Kind::Index(inner, _) | Kind::Reference(inner) => return self.wrong_member(inner),
            Kind::Field(receiver, ident) => (receiver, ident, None),
            Kind::Method(receiver, ident, arguments) => (receiver, ident, Some(arguments.len())),
            _ => return None,
        };
        let Some(part) = self.part_of(receiver) else {
            return self.wrong_member(receiver);
        };
        let path = text_of(&receiver.tokens);
        let is_value = self.member(part, ident).is_some();
        let (message, help) = match (arguments, self.find_role(part, Role::Objective, ident)) {
            (None, _) if is_value => return None,
            (Some(_), _)
                if self
                    .member(part, ident)
                    .is_some_and(|x| self.declarations[x].is_timed) =>
            {
                return None;
            }
            (Some(0), Some(_)) => return None,
            (_, Some(_)) => (
                "a part's objective is a method with no arguments".to_owned(),
                format!("write `{path}.objective()`"),
            ),
            _ if is_value => (
                format!("`{ident}` is a field of `{path}`, and not a method"),
                format!("write `{path}.{ident}`, with any indices in square brackets"),
            ),
            _ if ident == "objective" => (
                format!("`{path}` has no objective"),
                "give its model a `min` or a `max`, or use one of its `let`s".to_owned(),
            ),
            _ if self.find_role(part, Role::Constraint, ident).is_some() => (
                format!("`{ident}` is a constraint of `{path}`, and has no value in an expression"),
                "give its expression a `let` in the part".to_owned(),
            ),
            _ => (
                format!("`{path}` has no variable, `let`, parameter or part `{ident}`"),
                self.advice(part, ident),
            ),
        };
        Some(mistake(ident, message, help))
    }

    fn advice(&self, part: usize, ident: &Ident) -> String {
        let names = self.value_names(part);
        let candidates = names.iter().map(String::as_str);
        if let Some(similar) = nearest(&ident.to_string(), candidates.clone()) {
            return format!("write `{similar}`");
        }
        let more = if names.len() > MOST_LISTED {
            "`, `…"
        } else {
            ""
        };
        format!(
            "it has `{}{more}`",
            Vec::from_iter(candidates.take(MOST_LISTED)).join("`, `")
        )
    }

    /// The declaration `number` as `expr` reaches it, and what the path to it reads.
    pub(super) fn named(&mut self, expr: &Expr, number: usize) -> (Named, Reads) {
        let own = Reads {
            time: self.declarations[number].is_timed,
            ..Reads::default()
        };
        match &expr.kind {
            Kind::Index(inner, _) | Kind::Reference(inner) => self.named(inner, number),
            Kind::Field(part, _) => {
                let owner = self.one_part(part);
                (Named(number, Some(owner)), self.tree.reads(owner).and(own))
            }
            _ => (Named(number, None), own),
        }
    }

    /// Looks up the part that an expression names.
    fn one_part(&mut self, expr: &Expr) -> Id {
        let (name, brackets) = match &expr.kind {
            Kind::Index(name, brackets) => (&**name, Some(brackets)),
            _ => (expr, None),
        };
        let Some((ident, number)) = self.whole_name(name) else {
            return self.taint();
        };
        let is_many = match brackets {
            Some(brackets) => count_indices(brackets).1 > 0 && !self.is_range_key(number, brackets),
            None => self.declarations[number].arity > 0,
        };
        if is_many {
            let (path, name) = (text_of(&expr.tokens), text_of(&name.tokens));
            let help = format!(
                "write `{name}[k].x` for one, or `[{name}[k].x for k in 0..n]` for a vector"
            );
            return self.fail(mistake(
                &expr.tokens,
                format!("`{path}` is several parts, but a field belongs to one"),
                help,
            ));
        }
        self.uses_parts = true;
        self.element_of(expr, (ident, number), brackets, Degree::Data)
    }

    /// `part.objective()`, which [`Checker::wrong_member`] has let pass.
    pub(super) fn objective_of(&mut self, part: &Expr, method: &Ident) -> Id {
        let found =
            (self.part_of(part)).and_then(|part| self.find_role(part, Role::Objective, method));
        let Some((number, degree)) =
            found.and_then(|x| Some((x, self.use_declared(method, x, false)?)))
        else {
            return self.taint();
        };
        let owner = self.one_part(part);
        let (named, reads) = (Named(number, Some(owner)), self.tree.reads(owner));
        let key = Some(format!("objective {named:?}"));
        (self.tree).add(
            Node::Element(named, Subscript::Position(0)),
            degree,
            reads,
            key,
        )
    }
}
