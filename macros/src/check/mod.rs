//! Resolves a model's names, reports its mistakes and classifies it.

mod algebra;
mod binding;
mod call;
mod checked;
mod choice;
mod class;
mod constraint;
mod declaration;
mod expression;
mod function;
mod part;
mod rank;
mod reduction;
mod reference;
mod scope;
pub mod signature;
mod slice;
mod statement;
mod time;
pub mod tree;
mod vector;

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use proc_macro2::{Ident, Span};
use syn::Error;

use crate::diagnostic::mistake;
use crate::name::{Name, spelling};
use crate::parse::syntax::{self, Body, Clause, Domain};
use crate::scan;
use checked::sort_for_building;
pub use checked::{Element, Model, Set, Statement};
pub use declaration::{Declaration, Layout, Role};
use declaration::{Tail, layout};
use signature::Signature;
use tree::{Degree, Tree};

/// Each type of part, with its signature unless it has a mistake.
pub type Signatures<'a> = &'a [(&'a syn::Path, Option<Signature>)];

struct Checker<'a> {
    errors: &'a mut Vec<Error>,
    signatures: Signatures<'a>,
    tree: Tree,
    declarations: Vec<Declaration>,
    names: HashMap<Name, usize>,
    /// The names that each enclosing clause binds.
    binders: Vec<Vec<Name>>,
    /// Declarations whose names are still Rust's, as on the right of `param p = p`.
    hidden: Range<usize>,
    /// The indexed `let` that is being checked, which may use its own earlier elements.
    recursive: Range<usize>,
    /// The `let`s from this declaration on stand below the current statement.
    checked_lets: usize,
    /// Each use of a declaration so far.
    mentions: Vec<(Ident, Degree)>,
    /// Whether the current statement has a mistake, after which little else can be said of it.
    tainted: bool,
    /// Whether the current statement reads a part.
    uses_parts: bool,
    /// The declaration of the model's own time.
    time: Option<usize>,
    /// Whether something that was assumed of a `let` has turned out otherwise.
    revised: bool,
}

impl<'a> Checker<'a> {
    fn new(signatures: Signatures<'a>, errors: &'a mut Vec<Error>) -> Self {
        Self {
            errors,
            signatures,
            tree: Tree::default(),
            declarations: Vec::new(),
            names: HashMap::new(),
            binders: Vec::new(),
            hidden: 0..0,
            recursive: 0..0,
            checked_lets: 0,
            mentions: Vec::new(),
            tainted: false,
            uses_parts: false,
            time: None,
            revised: false,
        }
    }

    /// The statements that have no mistake, and whether all declarations are among them.
    ///
    /// A `let` may use itself and those below it, and only a use may show that it holds vectors. So
    /// the checks start from the least that can be assumed, and repeat until nothing is revised.
    fn statements(&mut self, syntax: &syntax::Model) -> (Vec<Statement>, bool) {
        let before = self.errors.len();
        let mut pending: Vec<_> = (syntax.statements.iter())
            .map(|statement| (statement, self.declare(statement)))
            .collect();
        let is_declared = !syntax.incomplete && self.errors.len() == before;
        self.check_uniqueness(syntax);
        for (statement, declares) in &pending {
            if let Body::Part(part) = &statement.body {
                self.declare_members(declares.start, part);
            }
        }
        pending.sort_by_key(|(statement, _)| !statement.is_definition());
        let roles: Vec<Role> = self.declarations.iter().map(|x| x.role).collect();
        let before = self.errors.len();
        loop {
            let (mut statements, mut sound) = (Vec::new(), is_declared);
            for (statement, declares) in &pending {
                (self.tainted, self.uses_parts) = (syntax.incomplete, false);
                let checked = self.statement(statement, declares.clone());
                let checked = checked.filter(|_| !self.tainted);
                sound &= checked.is_some() || declares.is_empty();
                statements.extend(checked);
            }
            if !std::mem::take(&mut self.revised) {
                return (statements, sound);
            }
            self.errors.truncate(before);
            self.tree = Tree::default();
            for (declaration, &role) in self.declarations.iter_mut().zip(&roles) {
                (declaration.role, declaration.used) = (role, false);
            }
        }
    }
}

pub fn model(syntax: &syntax::Model, signatures: Signatures<'_>, errors: &mut Vec<Error>) -> Model {
    let mut checker = Checker::new(signatures, errors);
    let (mut statements, sound) = checker.statements(syntax);
    let Checker {
        tree,
        declarations,
        errors,
        ..
    } = checker;
    if errors.is_empty()
        && signatures.is_empty()
        && !declarations
            .iter()
            .any(|declaration| declaration.role == Role::Variable)
    {
        errors.push(Error::new(
            Span::call_site(),
            "this model has no variable\nhelp: declare one with `var x;`",
        ));
    }
    let features = class::features(&statements, &tree, errors);
    sort_for_building(&mut statements, &declarations);
    Model {
        tree,
        declarations,
        statements,
        features,
        callees: syntax.callees.clone(),
        declarations_are_sound: sound,
    }
}

impl Checker<'_> {
    fn declare(&mut self, statement: &syntax::Statement) -> Range<usize> {
        let first = self.declarations.len();
        let (role, degree) = match statement.body {
            Body::Variable { .. } => (Role::Variable, Degree::Linear),
            Body::Parameter(_) => (Role::Parameter, Degree::Parameter),
            Body::Let { .. } => (Role::Let, Degree::Data),
            Body::Time(_) => (Role::Let, Degree::Parameter),
            Body::Part(_) => (Role::Part, Degree::Data),
            Body::Broken => (Role::Broken, Degree::Data),
            Body::Objective { .. } | Body::Constraint(_) => return first..first,
        };
        for ident in &statement.names {
            if let Some(earlier) = self
                .declarations
                .iter_mut()
                .find(|earlier| spelling(&earlier.ident) == spelling(ident))
            {
                // Nobody can tell which of the two a use means.
                earlier.role = Role::Broken;
                self.errors.push(mistake(
                    ident,
                    format!("`{ident}` is declared twice"),
                    "give one of them another name",
                ));
            }
            self.names
                .entry(Name::of(ident))
                .or_insert(self.declarations.len());
            (self.declarations).push(Declaration::new(ident, role, &statement.axes, degree));
        }
        self.declare_time(statement, first);
        first..self.declarations.len()
    }

    /// At most one objective, and no name twice among the fields of the duals.
    fn check_uniqueness(&mut self, syntax: &syntax::Model) {
        let objectives = syntax
            .statements
            .iter()
            .filter(|statement| matches!(statement.body, Body::Objective { .. }));
        for extra in objectives.skip(1) {
            let message = "a model has one objective at most\nhelp: add the two with weights, or make one a constraint";
            self.errors.push(Error::new(extra.span, message));
        }
        let constraints = syntax
            .statements
            .iter()
            .filter(|statement| matches!(statement.body, Body::Constraint(_)));
        let parts = (syntax.statements.iter()).filter(|x| matches!(x.body, Body::Part(_)));
        let parts: HashSet<String> = parts.flat_map(|x| &x.names).map(spelling).collect();
        let mut seen = parts.clone();
        for ident in constraints
            .flat_map(|statement| &statement.names)
            .filter(|ident| !seen.insert(spelling(ident)))
        {
            let both = match parts.contains(&spelling(ident)) {
                true => "a part and a constraint",
                false => "two constraints",
            };
            let message = format!("{both} are named `{ident}`");
            (self.errors).push(mistake(ident, message, "give one of them another name"));
        }
    }

    fn statement(
        &mut self,
        statement: &syntax::Statement,
        declares: Range<usize>,
    ) -> Option<Statement> {
        let (clauses, trailing) = match &statement.body {
            Body::Constraint(constraint) if !constraint.trailing.is_empty() => {
                (&constraint.trailing, true)
            }
            _ => (&statement.axes, false),
        };
        let is_recursive = matches!(statement.body, Body::Let { .. }) && !clauses.is_empty();
        let is_hidden = matches!(
            statement.body,
            Body::Let { .. } | Body::Time(_) | Body::Parameter(_) | Body::Part(_)
        ) && !is_recursive;
        self.hidden = if is_hidden { declares.clone() } else { 0..0 };
        self.recursive = if is_recursive { declares.clone() } else { 0..0 };
        self.binders.clear();
        self.checked_lets = match statement.is_definition() {
            true => declares.end,
            false => usize::MAX,
        };
        let set = match &statement.body {
            Body::Variable {
                domain: Domain::Set { name, arguments },
                ..
            } => self.set(declares.start, name, arguments),
            _ => None,
        };
        self.check_axes(&statement.axes);
        self.enter_clauses(clauses);
        let element = match &statement.body {
            Body::Variable {
                domain,
                start,
                time,
            } => {
                if let Some(time) = time {
                    self.check_function_of_time(declares.start, time, domain);
                }
                self.variable(declares.start, &statement.axes, domain, start.as_deref())
            }
            Body::Time(ends) => self.time(declares.start, ends),
            Body::Parameter(value) => self.parameter(declares.start, &statement.axes, value),
            Body::Let {
                value,
                destructures,
            } => self.binding(declares.clone(), value, *destructures),
            Body::Objective { maximises, value } => Element::Objective {
                maximises: *maximises,
                value: self.objective(value),
            },
            Body::Constraint(constraint) => {
                let is_number = !statement.names.is_empty() && clauses.is_empty();
                self.constraint(constraint, is_number)
            }
            Body::Part(part) => self.part(part)?,
            Body::Broken => return None,
        };
        let (docs, span, names) = (
            statement.docs.clone(),
            statement.span,
            statement.names.clone(),
        );
        let is_timed = match element {
            Element::Row { body, lower, upper } => [Some(body), lower, upper]
                .into_iter()
                .flatten()
                .any(|id| self.tree.reads(id).time),
            _ => (self.declarations[declares.clone()].iter()).any(|x| x.is_timed),
        };
        Some(Statement {
            is_timed,
            docs,
            span,
            names,
            declares,
            layout: layout(clauses, trailing),
            clauses: clauses.clone(),
            trailing,
            element,
            set,
            written: crate::print::statement(statement),
            uses_parts: self.uses_parts,
        })
    }

    /// `var x[n]` is how other languages give a size.
    fn check_axes(&mut self, axes: &[Clause]) {
        for axis in axes {
            if let Clause::For { items, .. } = axis
                && let Some(size) = scan::integer(items)
            {
                self.fail(mistake(
                    items,
                    "an axis is a range or a collection of keys, not a size",
                    format!("write `0..{size}`"),
                ));
            }
        }
    }
}
