//! Resolves a model's names, reports its mistakes and classifies it.

mod algebra;
mod class;
mod expression;
mod function;
mod reduction;
mod reference;
pub mod scan;
mod scope;
mod statement;
pub mod tree;

use std::collections::{HashMap, HashSet};
use std::ops::Range;

use proc_macro2::{Ident, Span, TokenStream};
use syn::Error;

use crate::diagnostic::mistake;
use crate::name::{Name, spelling};
use crate::parse::syntax::{self, Body, Clause, Domain};
use scan::Scan;
use tree::{Call, Degree, Id, Tree};

pub struct Model {
    pub tree: Tree,
    pub declarations: Vec<Declaration>,
    /// In an order in which each can be built from those before it.
    pub statements: Vec<Statement>,
    pub class: &'static str,
    /// The names of the functions that it calls.
    pub callees: HashSet<String>,
    /// Whether every name is declared without a mistake, so that the statements can be expanded.
    pub declarations_are_sound: bool,
}

impl Model {
    /// Each statement, with the builder's number for its first family.
    pub fn numbered(&self) -> impl Iterator<Item = (&Statement, usize)> {
        self.statements.iter().scan(0, |next, statement| {
            let first = *next;
            *next += statement.names.len().max(1);
            Some((statement, first))
        })
    }
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Role {
    Variable,
    Parameter,
    Let,
    Broken,
}

/// How the elements of a statement are indexed.
#[derive(Clone, PartialEq, Eq)]
pub enum Layout {
    Scalar,
    /// Independent ranges, each with its first and last index if those are literals.
    Grid(Vec<Option<(i128, i128)>>),
    /// Ranges that are filtered or depend on each other.
    Listed,
    Keyed,
    /// Whatever a trailing `for` gives, numbered from zero.
    Counted,
}

pub struct Declaration {
    pub ident: Ident,
    pub role: Role,
    pub layout: Layout,
    pub arity: usize,
    /// `None` for a `let` that has not been checked yet.
    pub degree: Option<Degree>,
    pub used: bool,
}

pub struct Set {
    pub name: Ident,
    pub size: Option<Id>,
    pub oracle: Option<syn::Expr>,
}

/// What a statement makes for each of its elements.
pub enum Element {
    Parameter(Id),
    Variable {
        lower: Option<Id>,
        upper: Option<Id>,
        start: Option<Id>,
    },
    Let(Id),
    /// `let [a, b] = f(…)`
    Outputs(Call),
    Objective {
        maximises: bool,
        value: Id,
    },
    Row {
        body: Id,
        lower: Option<Id>,
        upper: Option<Id>,
    },
}

pub struct Statement {
    pub docs: TokenStream,
    pub span: Span,
    pub names: Vec<Ident>,
    /// The declarations that `names` made; none for a constraint.
    pub declares: Range<usize>,
    pub clauses: Vec<Clause>,
    pub layout: Layout,
    /// Whether the clauses trail a constraint, whose results are then numbered from zero.
    pub trailing: bool,
    pub element: Element,
    pub set: Option<Set>,
    /// As mathematics, in plain text and in LaTeX.
    pub written: [String; 2],
}

struct Checker<'a> {
    errors: &'a mut Vec<Error>,
    tree: Tree,
    declarations: Vec<Declaration>,
    names: HashMap<Name, usize>,
    /// The names that each enclosing clause binds.
    binders: Vec<Vec<Name>>,
    /// Declarations whose names are still Rust's, as on the right of `param p = p`.
    hidden: Range<usize>,
    /// The indexed `let` that is being checked, which may use its own earlier elements.
    recursive: Range<usize>,
    /// Each use of a declaration so far.
    mentions: Vec<(Ident, Degree)>,
    /// Whether the current statement has a mistake, after which little else can be said of it.
    tainted: bool,
}

pub fn model(syntax: &syntax::Model, errors: &mut Vec<Error>) -> Model {
    let mut checker = Checker {
        errors,
        tree: Tree::default(),
        declarations: Vec::new(),
        names: HashMap::new(),
        binders: Vec::new(),
        hidden: 0..0,
        recursive: 0..0,
        mentions: Vec::new(),
        tainted: false,
    };
    let before = checker.errors.len();
    let mut pending: Vec<_> = syntax
        .statements
        .iter()
        .map(|statement| (statement, checker.declare(statement)))
        .collect();
    let mut sound = !syntax.incomplete && checker.errors.len() == before;
    checker.check_uniqueness(syntax);

    // A `let` may be used anywhere but in an earlier `let`, so its degree is needed first.
    pending.sort_by_key(|(statement, _)| !matches!(statement.body, Body::Let { .. }));
    let mut statements = Vec::new();
    for (statement, declares) in pending {
        checker.tainted = syntax.incomplete;
        let checked = checker
            .statement(statement, declares.clone())
            .filter(|_| !checker.tainted);
        sound &= checked.is_some() || declares.is_empty();
        statements.extend(checked);
    }
    let Checker {
        tree,
        declarations,
        errors,
        ..
    } = checker;
    if errors.is_empty()
        && !declarations
            .iter()
            .any(|declaration| declaration.role == Role::Variable)
    {
        errors.push(Error::new(
            Span::call_site(),
            "this model has no variable\nhelp: declare one with `var x;`",
        ));
    }
    let class = class::classify(&statements, &tree, errors);
    statements.sort_by_key(|statement| match statement.element {
        Element::Parameter(_) => 0,
        Element::Variable { .. } => 2,
        Element::Let(_) | Element::Outputs(_)
            if declarations[statement.declares.start]
                .degree
                .is_some_and(Degree::has_variables) =>
        {
            3
        }
        Element::Let(_) | Element::Outputs(_) => 1,
        Element::Objective { .. } | Element::Row { .. } => 4,
    });
    Model {
        tree,
        declarations,
        statements,
        class,
        callees: syntax.callees.clone(),
        declarations_are_sound: sound,
    }
}

fn layout(clauses: &[Clause], trailing: bool) -> Layout {
    let (mut ranges, mut binders, mut independent) = (Vec::new(), Vec::new(), true);
    for clause in clauses {
        let Clause::For { pattern, items } = clause else {
            independent = false;
            continue;
        };
        let Some((start, end, inclusive)) = scan::range(items) else {
            return if trailing {
                Layout::Counted
            } else {
                Layout::Keyed
            };
        };
        independent &= !Scan::of(items)
            .free
            .iter()
            .any(|ident| binders.contains(ident));
        binders.extend(pattern.as_deref().map(Scan::binders).unwrap_or_default());
        let last = scan::integer(end).and_then(|end| end.checked_sub(i128::from(!inclusive)));
        ranges.push(scan::integer(start).zip(last));
    }
    match ranges.len() {
        _ if clauses.is_empty() => Layout::Scalar,
        0 => Layout::Counted,
        _ if independent => Layout::Grid(ranges),
        _ => Layout::Listed,
    }
}

impl Checker<'_> {
    fn declare(&mut self, statement: &syntax::Statement) -> Range<usize> {
        let first = self.declarations.len();
        let (role, degree) = match statement.body {
            Body::Variable { .. } => (Role::Variable, Some(Degree::Linear)),
            Body::Parameter(_) => (Role::Parameter, Some(Degree::Parameter)),
            Body::Let { .. } => (Role::Let, None),
            Body::Broken => (Role::Broken, None),
            Body::Objective { .. } | Body::Constraint(_) => return first..first,
        };
        let arity = statement
            .axes
            .iter()
            .filter(|axis| matches!(axis, Clause::For { .. }))
            .count();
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
            let layout = layout(&statement.axes, false);
            self.declarations.push(Declaration {
                ident: ident.clone(),
                role,
                layout,
                arity,
                degree,
                used: false,
            });
        }
        first..self.declarations.len()
    }

    /// At most one objective, and no constraint's name twice.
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
        let mut seen = HashSet::new();
        for ident in constraints
            .flat_map(|statement| &statement.names)
            .filter(|ident| !seen.insert(spelling(ident)))
        {
            self.errors.push(mistake(
                ident,
                format!("two constraints are named `{ident}`"),
                "give one of them another name",
            ));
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
        let is_hidden =
            matches!(statement.body, Body::Let { .. } | Body::Parameter(_)) && !is_recursive;
        self.hidden = if is_hidden { declares.clone() } else { 0..0 };
        self.recursive = if is_recursive { declares.clone() } else { 0..0 };
        self.binders.clear();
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
            Body::Variable { domain, start } => self.variable(domain, start.as_deref()),
            Body::Parameter(value) => self.parameter(value),
            Body::Let {
                value,
                destructures,
            } => self.settle(declares.clone(), |checker| {
                checker.binding(value, *destructures)
            }),
            Body::Objective { maximises, value } => Element::Objective {
                maximises: *maximises,
                value: self.expression(value),
            },
            Body::Constraint(constraint) => self.constraint(constraint),
            Body::Broken => return None,
        };
        let (docs, span, names) = (
            statement.docs.clone(),
            statement.span,
            statement.names.clone(),
        );
        Some(Statement {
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

    /// Checks a `let`, again and again if it uses itself, until its degree stops rising.
    fn settle(
        &mut self,
        declares: Range<usize>,
        check: impl Fn(&mut Self) -> (Element, Degree),
    ) -> Element {
        let mut assumed = Degree::Data;
        loop {
            self.declarations[declares.clone()]
                .iter_mut()
                .for_each(|declaration| declaration.degree = Some(assumed));
            let (element, degree) = check(self);
            if self.tainted {
                self.declarations[declares]
                    .iter_mut()
                    .for_each(|declaration| declaration.role = Role::Broken);
                return element;
            }
            if degree <= assumed || self.recursive.is_empty() {
                self.declarations[declares]
                    .iter_mut()
                    .for_each(|declaration| declaration.degree = Some(degree.max(assumed)));
                return element;
            }
            assumed = degree;
        }
    }
}
