//! Uses of the model's own names, with their indices.

use proc_macro2::{Group, Ident};
use quote::ToTokens;

use super::rank::count_indices;
use super::scope::Place;
use super::tree::{Degree, Id, Node, Reads, Subscript};
use super::{Checker, Layout, Role};
use crate::diagnostic::{mistake, sample_indices, text_of};
use crate::name::Name;
use crate::parse::cursor::Tokens;
use crate::parse::rust;
use crate::parse::syntax::Expr;
use crate::scan::{Scan, bare, integer};

/// What tells one piece of Rust from another that only looks the same.
pub fn identity(expr: &syn::Expr) -> String {
    let names: Vec<Name> = Scan::of(expr).free.iter().map(Name::of).collect();
    format!("{}{names:?}", expr.to_token_stream())
}

/// The error for a slice that is written with a colon.
pub fn colon(inside: &Tokens) -> Option<syn::Error> {
    inside.clone().split_commas().into_iter().find_map(|part| {
        let is_colon = |at: &usize| part.is_punct(*at, ":");
        (0..part.len())
            .find(is_colon)
            .filter(|_| rust(&part).is_err())?;
        let help = match part.len() {
            1 => "write `..` for a whole axis",
            _ => "write `a..b`, which leaves out `b`, or `a..=b`",
        };
        Some(mistake(
            part,
            "a slice is written with a range, not with `:`",
            help,
        ))
    })
}

/// What stands between the commas in brackets.
pub fn indices(brackets: &Group) -> syn::Result<Vec<syn::Expr>> {
    let inside = Tokens::inside(brackets);
    match colon(&inside) {
        Some(error) => Err(error),
        None if inside.is_empty() => Err(mistake(
            brackets,
            "expected an index",
            "write `[i]`, or `[..]` for all",
        )),
        None => inside.split_commas().iter().map(rust).collect(),
    }
}

impl Checker<'_> {
    /// Notes a use of a declaration and gives its degree, unless it cannot be used here.
    pub(super) fn use_declared(
        &mut self,
        ident: &Ident,
        number: usize,
        may_wait: bool,
    ) -> Option<Degree> {
        let is_ahead = self.is_ahead(number);
        let declaration = &mut self.declarations[number];
        declaration.used = true;
        if declaration.role == Role::Broken {
            self.taint();
            return None;
        }
        if declaration.role == Role::Part {
            let error = self.bare_part(ident, number);
            self.fail(error);
            return None;
        }
        if is_ahead && (!may_wait || self.recursive.is_empty() || declaration.arity == 0) {
            let keyword = if self.time == Some(number) {
                "time"
            } else {
                "let"
            };
            let message = format!("`{ident}` is used before its `{keyword}`");
            let help = format!("move that `{keyword}` above this one");
            self.fail(mistake(ident, message, help));
            return None;
        }
        declaration.is_awaited |= is_ahead;
        self.mentions.push((ident.clone(), declaration.degree));
        Some(declaration.degree)
    }

    pub(super) fn element(
        &mut self,
        expr: &Expr,
        ident: &Ident,
        number: usize,
        brackets: Option<&Group>,
    ) -> Id {
        let declaration = &self.declarations[number];
        let given = brackets.map_or(0, |brackets| count_indices(brackets).0);
        // One key may itself be a tuple.
        if given > declaration.arity
            && (declaration.layout != Layout::Keyed || declaration.arity > 1)
        {
            self.promote(number);
        }
        let is_slice = self.recursive.contains(&number) || given <= self.declarations[number].arity;
        if self.declarations[number].holds_vectors() && is_slice && !self.is_ahead(number) {
            let slice = self.slice(expr, ident, number, brackets);
            return self.tree.scalar(slice);
        }
        let Some(degree) = self.use_declared(ident, number, true) else {
            return self.taint();
        };
        self.element_of(expr, (ident, number), brackets, degree)
    }

    /// Looks up one number, or one part.
    pub(super) fn element_of(
        &mut self,
        expr: &Expr,
        (ident, number): (&Ident, usize),
        brackets: Option<&Group>,
        degree: Degree,
    ) -> Id {
        let (named, outer) = self.named(expr, number);
        let (subscript, reads, key) = match brackets {
            None => (Subscript::Position(0), Reads::default(), String::new()),
            Some(brackets) => match self.subscript(ident, number, brackets) {
                Ok(found) => found,
                Err(error) => return self.fail(error),
            },
        };
        let key = Some(format!("element {named:?} {key}"));
        (self.tree).add(
            Node::Element(named, subscript),
            degree,
            reads.and(outer),
            key,
        )
    }

    /// Checks how many indices a name is given.
    pub(super) fn check_arity(
        &self,
        ident: &Ident,
        number: usize,
        brackets: &Group,
        given: usize,
    ) -> syn::Result<()> {
        let declaration = &self.declarations[number];
        let (arity, is_part) = (declaration.arity, declaration.role == Role::Part);
        let may_have_more = declaration.holds_vectors()
            || self.is_ahead(number)
            || (declaration.layout == Layout::Keyed && arity == 1);
        if given == arity || (given > arity && may_have_more) {
            return Ok(());
        }
        if arity == 0 && declaration.is_timed && !is_part {
            let help = format!(
                "write `{ident}({})` for its value at a time",
                text_of(brackets.stream())
            );
            return Err(mistake(brackets, format!("`{ident}` has no index"), help));
        }
        if arity == 0 {
            let help = format!("write `{ident}`, or declare it as `{ident}[0..n]`");
            let what = if is_part { "one part" } else { "a scalar" };
            return Err(mistake(brackets, format!("`{ident}` is {what}"), help));
        }
        let plural = if arity == 1 { "index" } else { "indices" };
        let element = sample_indices(arity);
        let row = match arity.checked_sub(given).filter(|_| !is_part) {
            Some(missing) => format!(
                " for an element, or `{ident}[{}{}]` for a slice",
                text_of(brackets.stream()),
                ", ..".repeat(missing)
            ),
            None => String::new(),
        };
        Err(mistake(
            brackets,
            format!("`{ident}` takes {arity} {plural}, but has {given} here"),
            format!("write `{ident}[{element}]`{row}"),
        ))
    }

    fn subscript(
        &mut self,
        ident: &Ident,
        number: usize,
        brackets: &Group,
    ) -> syn::Result<(Subscript, Reads, String)> {
        let declaration = &self.declarations[number];
        let (layout, arity) = (declaration.layout.clone(), declaration.arity);
        let is_plain = !declaration.holds_vectors() && !self.is_ahead(number);
        let mut indices = indices(brackets)?;
        if let [only] = &indices[..]
            && let syn::Expr::Tuple(tuple) = bare(only)
            && (arity > 1 || layout != Layout::Keyed)
        {
            indices = tuple.elems.iter().cloned().collect();
        }
        self.check_arity(ident, number, brackets, indices.len())?;
        let reads = indices.iter().fold(Reads::default(), |reads, index| {
            reads.and(self.rust(index, Place::Index))
        });
        let key = indices.iter().map(identity).collect::<Vec<_>>().join(",");
        let subscript = match layout {
            Layout::Keyed => Subscript::Key(indices),
            _ if !is_plain => Subscript::Key(indices),
            Layout::Grid(ranges) => match literal_position(ident, &ranges, &indices)? {
                Some(position) if !self.recursive.contains(&number) => {
                    Subscript::Position(position)
                }
                _ => Subscript::Integers(indices),
            },
            _ => Subscript::Integers(indices),
        };
        Ok((subscript, reads, key))
    }
}

/// Checks a literal index against a literal range.
pub fn check_literal(
    name: &str,
    range: Option<(i128, i128)>,
    index: &syn::Expr,
) -> syn::Result<()> {
    let help = match range.zip(integer(index)) {
        Some(((first, last), _)) if first > last => "widen the declared range".to_owned(),
        Some(((first, last), value)) if value < first || value > last => {
            format!("write an index from {first} to {last}")
        }
        _ => return Ok(()),
    };
    Err(mistake(
        index,
        format!("`{name}` has no index {}", text_of(index)),
        help,
    ))
}

/// Checks literal indices against literal ranges, and gives the position if all are literal.
fn literal_position(
    ident: &Ident,
    ranges: &[Option<(i128, i128)>],
    indices: &[syn::Expr],
) -> syn::Result<Option<usize>> {
    let mut position = Some(0i128);
    for (range, index) in ranges.iter().zip(indices) {
        check_literal(&ident.to_string(), *range, index)?;
        let (Some((first, last)), Some(value)) = (*range, integer(index)) else {
            position = None;
            continue;
        };
        position = position.and_then(|outer| {
            outer
                .checked_mul(last.checked_sub(first)?.checked_add(1)?)?
                .checked_add(value.checked_sub(first)?)
        });
    }
    Ok(position
        .and_then(|position| u32::try_from(position).ok())
        .map(|position| position as usize))
}
