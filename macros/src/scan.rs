//! Looks through plain Rust for the names that it uses and binds.

use proc_macro2::{Ident, TokenStream, TokenTree};
use syn::visit::{self, Visit};
use syn::{Expr, Pat};

use crate::name::Name;

/// Methods that are taken to give the same result each time.
const PURE_METHODS: [&str; 9] = [
    "len",
    "iter",
    "enumerate",
    "nrows",
    "ncols",
    "keys",
    "values",
    "copied",
    "zip",
];

#[derive(Default)]
pub struct Scan {
    /// The variables that it reads from the scope around it.
    pub free: Vec<Ident>,
    /// The variables that its patterns bind.
    pub bound: Vec<Ident>,
    /// The plain names that it calls.
    pub called: Vec<Ident>,
    pub effects: bool,
    /// Whether it has the `let` of an `if let`.
    pub binds_for_branch: bool,
}

impl Scan {
    pub fn of(expr: &Expr) -> Self {
        let mut scan = Self::default();
        scan.visit_expr(expr);
        let bound: Vec<Name> = scan.bound.iter().map(Name::of).collect();
        scan.free
            .retain(|ident| bound.is_empty() || !bound.contains(&Name::of(ident)));
        scan
    }

    pub fn binders(pattern: &Pat) -> Vec<Ident> {
        let mut scan = Self::default();
        scan.visit_pat(pattern);
        scan.bound
    }

    /// For tokens that have no syntax: every name that is not a member, a path or a function.
    pub fn of_tokens(stream: TokenStream) -> Self {
        let mut scan = Self::default();
        scan.visit_tokens(stream);
        scan
    }

    fn visit_tokens(&mut self, stream: TokenStream) {
        let tokens: Vec<TokenTree> = stream.into_iter().collect();
        let is = |at: Option<usize>, chars: &str| matches!(at.and_then(|at| tokens.get(at)), Some(TokenTree::Punct(punct)) if chars.contains(punct.as_char()));
        for (at, token) in tokens.iter().enumerate() {
            let is_member = is(at.checked_sub(1), ".") && !is(at.checked_sub(2), ".")
                || is(at.checked_sub(1), ":") && is(at.checked_sub(2), ":");
            match token {
                TokenTree::Group(group) => self.visit_tokens(group.stream()),
                TokenTree::Ident(ident) if !is_member && !is(Some(at + 1), ":") => {
                    self.free.push(ident.clone())
                }
                _ => {}
            }
        }
    }
}

impl<'ast> Visit<'ast> for Scan {
    fn visit_expr(&mut self, expr: &'ast Expr) {
        match expr {
            Expr::Path(path) if path.qself.is_none() => {
                self.free.extend(path.path.get_ident().cloned())
            }
            Expr::Call(call) if matches!(*call.func, Expr::Path(_)) => {
                self.effects = true;
                if let Expr::Path(callee) = &*call.func {
                    self.called.extend(callee.path.get_ident().cloned());
                }
                return call
                    .args
                    .iter()
                    .for_each(|argument| self.visit_expr(argument));
            }
            Expr::MethodCall(call) => {
                self.effects |= !PURE_METHODS.iter().any(|pure| call.method == pure)
            }
            Expr::Path(_)
            | Expr::Lit(_)
            | Expr::Index(_)
            | Expr::Field(_)
            | Expr::Paren(_)
            | Expr::Group(_)
            | Expr::Tuple(_) => {}
            Expr::Binary(_) | Expr::Unary(_) | Expr::Cast(_) | Expr::Range(_) | Expr::Array(_) => {}
            Expr::Reference(reference) if reference.mutability.is_none() => {}
            Expr::Let(_) => (self.effects, self.binds_for_branch) = (true, true),
            _ => self.effects = true,
        }
        visit::visit_expr(self, expr);
    }

    fn visit_pat_ident(&mut self, pattern: &'ast syn::PatIdent) {
        self.bound.push(pattern.ident.clone());
        visit::visit_pat_ident(self, pattern);
    }

    fn visit_macro(&mut self, call: &'ast syn::Macro) {
        self.visit_tokens(call.tokens.clone());
    }
}

/// An expression without the parentheses and invisible groups around it.
pub fn bare(expr: &Expr) -> &Expr {
    match expr {
        Expr::Paren(inner) => bare(&inner.expr),
        Expr::Group(inner) => bare(&inner.expr),
        _ => expr,
    }
}

/// The value of an integer literal, with or without a sign.
pub fn integer(expr: &Expr) -> Option<i128> {
    match bare(expr) {
        Expr::Lit(syn::ExprLit {
            lit: syn::Lit::Int(literal),
            ..
        }) => literal.base10_parse().ok(),
        Expr::Unary(syn::ExprUnary {
            op: syn::UnOp::Neg(_),
            expr,
            ..
        }) => integer(expr)?.checked_neg(),
        _ => None,
    }
}

/// The expression as a range of integers with both of its ends, if it is written as one.
pub fn range(expr: &Expr) -> Option<(&Expr, &Expr, bool)> {
    let Expr::Range(range) = bare(expr) else {
        return None;
    };
    let (start, end) = (range.start.as_deref()?, range.end.as_deref()?);
    let is_letter = matches!(
        bare(start),
        Expr::Lit(syn::ExprLit {
            lit: syn::Lit::Char(_),
            ..
        })
    );
    (!is_letter).then_some((
        start,
        end,
        matches!(range.limits, syn::RangeLimits::Closed(_)),
    ))
}
