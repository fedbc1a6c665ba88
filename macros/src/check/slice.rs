//! Slices of the model's own names, and of other vectors.

use proc_macro2::{Group, Ident};

use super::rank::{Rank, count_indices};
use super::reference::{check_literal, identity, indices};
use super::scope::Place;
use super::tree::{Id, Pick, Reads, Vector};
use super::{Checker, Layout, Tail};
use crate::diagnostic::{mistake, text_of};
use crate::parse::syntax::Expr;
use crate::scan::{self, bare, integer};

fn pick(index: &syn::Expr, is_integer: bool) -> Pick {
    match bare(index) {
        syn::Expr::Range(range) => Pick::Span(range.clone()),
        _ if is_integer => Pick::Integer(index.clone()),
        _ => Pick::Key(index.clone()),
    }
}

/// The length of a range within an axis, if all that it needs is literal.
fn span_length(
    name: &str,
    range: &syn::ExprRange,
    axis: Option<(i128, i128)>,
) -> syn::Result<Option<usize>> {
    let is_open = matches!(range.limits, syn::RangeLimits::HalfOpen(_));
    let first = (range.start.as_deref()).map_or(axis.map(|axis| axis.0), integer);
    let last = match &range.end {
        Some(end) => integer(end).and_then(|end| end.checked_sub(is_open.into())),
        None => axis.map(|axis| axis.1),
    };
    if let Some((low, high)) = axis
        && (first.is_some_and(|first| first < low) || last.is_some_and(|last| last > high))
    {
        let message = format!("`{name}` has no indices {}", text_of(range));
        return Err(mistake(
            range,
            message,
            format!("write a range within {low}..={high}"),
        ));
    }
    let length =
        (first.zip(last)).and_then(|(first, last)| last.checked_sub(first)?.checked_add(1));
    match length.map(usize::try_from) {
        Some(Err(_)) if length < Some(0) => Err(mistake(
            range,
            "this range ends before it starts",
            "put the smaller end first",
        )),
        length => Ok(length.and_then(Result::ok)),
    }
}

/// Checks picks against literal axes, and gives the length of the one range among them.
fn measure(
    name: &str,
    picks: &[Pick],
    axes: &[Option<(i128, i128)>],
) -> syn::Result<Option<usize>> {
    let mut lengths = Vec::new();
    for (at, pick) in picks.iter().enumerate() {
        let axis = axes.get(at).copied().flatten();
        match pick {
            Pick::Span(range) => lengths.push(span_length(name, range, axis)?),
            Pick::Integer(index) | Pick::Key(index) => check_literal(name, axis, index)?,
        }
    }
    Ok(match lengths[..] {
        [only] => only,
        _ => None,
    })
}

impl Checker<'_> {
    /// Whether the brackets hold a range that is itself one of the declaration's keys.
    pub(super) fn is_range_key(&self, number: usize, brackets: &Group) -> bool {
        let declaration = &self.declarations[number];
        declaration.layout == Layout::Keyed
            && count_indices(brackets) == (1, 1)
            && indices(brackets).is_ok_and(|indices| scan::range(&indices[0]).is_some())
    }

    /// Notes that a use of a `let` shows it to hold vectors. The model is then checked again.
    pub(super) fn promote(&mut self, number: usize) {
        let declaration = &mut self.declarations[number];
        if matches!(declaration.tail, Tail::Undecided { .. }) {
            (declaration.tail, self.revised) = (Tail::Open, true);
        }
    }

    fn read_indices(&mut self, indices: &[syn::Expr]) -> Reads {
        (indices.iter()).fold(Reads::default(), |reads, index| {
            reads.and(self.rust(index, Place::Index))
        })
    }

    /// A declared name as a vector: whole, or under indices and ranges.
    pub(super) fn slice(
        &mut self,
        expr: &Expr,
        ident: &Ident,
        number: usize,
        brackets: Option<&Group>,
    ) -> Id {
        self.try_slice(expr, ident, number, brackets)
            .unwrap_or_else(|error| self.fail(error))
    }

    fn try_slice(
        &mut self,
        expr: &Expr,
        ident: &Ident,
        number: usize,
        brackets: Option<&Group>,
    ) -> syn::Result<Id> {
        if self.is_ahead(number) && self.declarations[number].arity > 0 {
            return Err(mistake(
                &expr.tokens,
                format!("`{ident}` is declared further down, so its length is not known here"),
                format!("use its elements, as in `[{ident}[k - 1, i] for i in 0..n]`"),
            ));
        }
        let Some(degree) = self.use_declared(ident, number, false) else {
            return Ok(self.taint());
        };
        let indices = brackets.map(indices).transpose()?.unwrap_or_default();
        if indices.len() > self.declarations[number].arity || self.rank(expr) == Rank::Unknown {
            self.promote(number);
        }
        if let Some(brackets) = brackets {
            self.check_arity(ident, number, brackets, indices.len())?;
        }
        let (named, outer) = self.named(expr, number);
        let reads = self.read_indices(&indices).and(outer);
        let declaration = &self.declarations[number];
        let (arity, is_keyed) = (declaration.arity, declaration.layout == Layout::Keyed);
        let mut picks: Vec<Pick> = (indices.iter().enumerate())
            .map(|(at, index)| pick(index, at < arity && !is_keyed))
            .collect();
        let length = match (&declaration.layout, declaration.tail) {
            (layout, Tail::None) if picks.is_empty() => layout.literal_length(),
            (Layout::Scalar, _) if picks.is_empty() => declaration.length,
            _ => measure(&ident.to_string(), &picks, &declaration.literal_axes())?,
        };
        let key: Vec<String> = indices.iter().map(identity).collect();
        let (text, joint) = (text_of(&expr.tokens), (degree, reads));
        let is_span = |pick: &Pick| matches!(pick, Pick::Span(_));
        let node = if !self.recursive.contains(&number) {
            Vector::Slice(named, picks)
        } else if declaration.holds_vectors()
            && picks.len() >= arity
            && !picks[..arity].iter().any(is_span)
        {
            let inner = picks.split_off(arity);
            let earlier = (self.tree).vector(Vector::Earlier(picks), text.clone(), joint, None);
            Vector::Pick(earlier, inner)
        } else if matches!(declaration.layout, Layout::Grid(_))
            && !declaration.holds_vectors()
            && !picks.is_empty()
        {
            Vector::Slice(named, picks)
        } else {
            let message = format!("`{ident}` is not complete inside its own `let`");
            let help = format!("use its earlier elements, as in `{ident}[k - 1]`");
            return Err(mistake(&expr.tokens, message, help));
        };
        let id = (self.tree).vector(node, text, joint, Some(format!("{named:?} {key:?}")));
        Ok(self.tree.measure(id, length))
    }

    /// `f(v)[i]`, `(a * x)[0..2]`, or `rows[k, ..]` for data.
    pub(super) fn pick(&mut self, expr: &Expr, receiver: &Expr, brackets: &Group) -> Id {
        if self.rank(receiver) == Rank::Scalar {
            let error = match &receiver.kind {
                crate::parse::syntax::Kind::Index(inner, _) => mistake(
                    brackets,
                    "all indices go in one pair of brackets",
                    format!("write `{}[i, j]`", text_of(&inner.tokens)),
                ),
                _ => mistake(
                    brackets,
                    format!("`{}` is one number", text_of(&receiver.tokens)),
                    "leave out the brackets",
                ),
            };
            return self.fail(error);
        }
        let vector = self.vector(receiver);
        let checked = indices(brackets).and_then(|indices| {
            let picks: Vec<Pick> = indices.iter().map(|index| pick(index, false)).collect();
            let length = measure(&text_of(&receiver.tokens), &picks, &[])?;
            Ok((self.read_indices(&indices), picks, length))
        });
        match checked {
            Ok((reads, picks, length)) => {
                let joint = (self.tree.degree(vector), self.tree.reads(vector).and(reads));
                let text = text_of(&expr.tokens);
                let id = (self.tree).vector(Vector::Pick(vector, picks), text, joint, None);
                self.tree.measure(id, length)
            }
            Err(error) => self.fail(error),
        }
    }
}
