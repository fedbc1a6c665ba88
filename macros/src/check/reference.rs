//! Uses of the model's own names, with their indices.

use proc_macro2::{Group, Ident};
use quote::ToTokens;

use super::scan::{Scan, bare, integer};
use super::scope::Place;
use super::tree::{Degree, Id, Node, Reads, Subscript};
use super::{Checker, Layout, Role};
use crate::diagnostic::{mistake, text_of};
use crate::name::Name;
use crate::parse::cursor::Tokens;
use crate::parse::rust;

/// What tells one piece of Rust from another that only looks the same.
pub fn identity(expr: &syn::Expr) -> String {
    let names: Vec<Name> = Scan::of(expr).free.iter().map(Name::of).collect();
    format!("{}{names:?}", expr.to_token_stream())
}

impl Checker<'_> {
    /// Notes a use of a declaration and gives its degree, unless it cannot be used here.
    pub(super) fn use_declared(&mut self, ident: &Ident, number: usize) -> Option<Degree> {
        let declaration = &mut self.declarations[number];
        declaration.used = true;
        let degree = declaration.degree;
        if declaration.role == Role::Broken {
            self.taint();
            return None;
        }
        match degree {
            None => drop(self.fail(mistake(
                ident,
                format!("`{ident}` is used before its `let`"),
                "move that `let` above this one",
            ))),
            Some(degree) => self.mentions.push((ident.clone(), degree)),
        }
        degree
    }

    pub(super) fn element(&mut self, ident: &Ident, number: usize, brackets: Option<&Group>) -> Id {
        let Some(degree) = self.use_declared(ident, number) else {
            return self.taint();
        };
        let (subscript, reads, key) = match self.subscript(ident, number, brackets) {
            Ok(found) => found,
            Err(error) => return self.fail(error),
        };
        self.tree.add(
            Node::Element(number, subscript),
            degree,
            reads,
            Some(format!("element {number} {key}")),
        )
    }

    fn subscript(
        &mut self,
        ident: &Ident,
        number: usize,
        brackets: Option<&Group>,
    ) -> syn::Result<(Subscript, Reads, String)> {
        let (layout, arity) = (
            self.declarations[number].layout.clone(),
            self.declarations[number].arity,
        );
        let usage = || {
            format!(
                "write `{ident}[{}]`",
                ["i", "j", "k", "…"][..arity.min(4)].join(", ")
            )
        };
        let brackets = match brackets {
            None if arity == 0 => {
                return Ok((Subscript::Position(0), Reads::default(), String::new()));
            }
            None => {
                return Err(mistake(
                    ident,
                    format!("`{ident}` is indexed, but has no index here"),
                    format!("{}, or add it up with `sum`", usage()),
                ));
            }
            Some(brackets) if arity == 0 => {
                return Err(mistake(
                    brackets,
                    format!("`{ident}` is a scalar"),
                    format!("write `{ident}`, or declare it as `{ident}[0..n]`"),
                ));
            }
            Some(brackets) => brackets,
        };
        let mut indices = Tokens::inside(brackets)
            .split_commas()
            .iter()
            .map(rust)
            .collect::<syn::Result<Vec<_>>>()?;
        if let [only] = &indices[..]
            && let syn::Expr::Tuple(tuple) = bare(only)
            && (arity > 1 || layout != Layout::Keyed)
        {
            indices = tuple.elems.iter().cloned().collect();
        }
        // One key may itself be a tuple.
        if indices.len() != arity && !(layout == Layout::Keyed && arity == 1 && indices.len() > 1) {
            let plural = if arity == 1 { "index" } else { "indices" };
            return Err(mistake(
                brackets,
                format!(
                    "`{ident}` takes {arity} {plural}, but has {} here",
                    indices.len()
                ),
                usage(),
            ));
        }
        let reads = indices.iter().fold(Reads::default(), |reads, index| {
            reads.and(self.rust(index, Place::Index))
        });
        let key = indices.iter().map(identity).collect::<Vec<_>>().join(",");
        let subscript = match layout {
            Layout::Keyed => Subscript::Key(indices),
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

/// Checks literal indices against literal ranges, and gives the position if all are literal.
fn literal_position(
    ident: &Ident,
    ranges: &[Option<(i128, i128)>],
    indices: &[syn::Expr],
) -> syn::Result<Option<usize>> {
    let mut position = Some(0i128);
    for (range, index) in ranges.iter().zip(indices) {
        if let syn::Expr::Range(_) = bare(index) {
            return Err(mistake(
                index,
                format!("`{ident}` cannot be sliced"),
                format!("write `sum({ident}[i] for i in {})`", text_of(index)),
            ));
        }
        let (Some((first, last)), Some(value)) = (*range, integer(index)) else {
            position = None;
            continue;
        };
        if value < first || value > last {
            let help = if first <= last {
                format!("write an index from {first} to {last}")
            } else {
                "widen the declared range".to_owned()
            };
            return Err(mistake(
                index,
                format!("`{ident}` has no index {value}"),
                help,
            ));
        }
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
