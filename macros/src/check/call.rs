//! Calls of the user's own functions and methods.

use proc_macro2::{Delimiter, TokenStream};
use quote::{ToTokens, quote};

use super::Checker;
use super::function::{is_built_in, is_built_in_method};
use super::rank::Rank;
use super::scope::Place;
use super::tree::{Argument, Call, Composite, Degree, Id, Reads, VectorArgument};
use crate::diagnostic::{mistake, text_of};
use crate::parse::cursor::Tokens;
use crate::parse::syntax::{Expr, Kind};
use crate::parse::{rust, whole};
use crate::scan::bare;

impl Checker<'_> {
    /// Whether it calls a function of the user's, or a method of their data, on the model's values.
    pub(super) fn is_users_call(&self, expr: &Expr) -> bool {
        let arguments = match &expr.kind {
            _ if self.temporal(expr).is_some() => return false,
            Kind::Call(callee, arguments) if !is_built_in(callee) => arguments,
            Kind::Method(receiver, name, arguments)
                if !is_built_in_method(name, arguments)
                    && !self.mentions_model(&receiver.tokens) =>
            {
                arguments
            }
            _ => return false,
        };
        (arguments.iter()).any(|argument| self.mentions_model(&argument.tokens))
    }

    pub(super) fn users_call(&mut self, expr: &Expr) -> Option<(Call, Degree, Reads)> {
        let (callee, receiver, name, arguments) = match &expr.kind {
            Kind::Call(callee, arguments) => {
                if !rust(callee).is_ok_and(|callee| matches!(callee, syn::Expr::Path(_))) {
                    let message = "only a named function can take the model's values";
                    self.fail(mistake(callee, message, "write `*` if this is a product"));
                    return None;
                }
                (callee.to_token_stream(), None, text_of(callee), arguments)
            }
            Kind::Method(receiver, method, arguments) => {
                let data = rust(&receiver.tokens).map_err(|x| self.fail(x)).ok()?;
                let kept = (bare(&data).to_token_stream(), self.rust(&data, Place::Data));
                let name = format!("{}.{method}", text_of(&data));
                (method.to_token_stream(), Some(kept), name, arguments)
            }
            _ => return None,
        };
        let arguments: Vec<Argument> = arguments.iter().map(|x| self.argument(x)).collect();
        let mut reads = receiver.as_ref().map(|kept| kept.1).unwrap_or_default();
        let leaves = Argument::leaves(&arguments);
        for argument in &leaves {
            if let Argument::Kept(_, kept) = argument {
                reads = reads.and(*kept);
            }
        }
        let values: Vec<Id> = leaves.into_iter().filter_map(Argument::value).collect();
        let (degree, inner) = self.tree.joint(&values);
        let call = Call {
            callee,
            receiver,
            name,
            arguments,
            length: None,
            is_reduced: false,
        };
        Some((
            call,
            degree.curved().max(Degree::Parameter),
            reads.and(inner),
        ))
    }

    /// `State { x, v: 2 * y }` or `(x, y)`, or a reference to one, if it holds values of the model.
    fn composite(&mut self, tokens: &Tokens) -> Option<Composite> {
        let mut rest = tokens.clone().unwrapped();
        let head = rest.take(rest.len().checked_sub(1)?);
        let group = (rest.eat_group(Delimiter::Brace))
            .or_else(|| rest.eat_group(Delimiter::Parenthesis))?;
        let (inside, mut path) = (Tokens::inside(&group), head.clone());
        path.eat_punct("&");
        let is_struct = group.delimiter() == Delimiter::Brace;
        let is_composite = match is_struct {
            true => rust(&path).is_ok_and(|path| matches!(path, syn::Expr::Path(_))),
            false => path.is_empty() && inside.clone().split_commas().len() > 1,
        };
        if !is_composite {
            return None;
        }
        let field = |mut field: Tokens| match field.is_punct(1, ":") && !field.is_punct(1, "::") {
            true if is_struct => (field.take(2).into_token_stream(), field),
            _ if is_struct => (quote!(#field:), field),
            _ => (TokenStream::new(), field),
        };
        let fields: Vec<_> = inside.split_commas().into_iter().map(field).collect();
        if !fields.iter().any(|field| self.mentions_model(&field.1)) {
            return None;
        }
        let check = |(name, value): (TokenStream, Tokens)| match value.is_punct(0, "..") {
            true => {
                let error = mistake(
                    &value,
                    "a struct of the model's values names every field",
                    "write the others out",
                );
                (name, Argument::Value(self.fail(error), value.span()))
            }
            false => (name, self.argument(&whole(value))),
        };
        Some(Composite {
            head: head.into_token_stream(),
            fields: fields.into_iter().map(check).collect(),
            group,
        })
    }

    fn argument(&mut self, argument: &Expr) -> Argument {
        if let Some(composite) = self.composite(&argument.tokens) {
            return Argument::Composite(composite);
        }
        let (borrowed, inner) = match &argument.kind {
            Kind::Reference(inner) => (true, &**inner),
            _ => (false, argument),
        };
        let data = rust(&argument.tokens);
        let is_vector = self.rank(inner).has_axes();
        if self.mentions_model(&argument.tokens) || (is_vector && data.is_err()) {
            let is_open = self.is_open(inner) || (borrowed && self.rank(inner) == Rank::Unknown);
            return match is_vector || is_open {
                true => Argument::Vector(VectorArgument {
                    id: self.vector(inner),
                    borrowed,
                    may_be_scalar: !is_vector && !borrowed,
                    span: argument.tokens.span(),
                }),
                false => Argument::Value(self.expression(argument), argument.tokens.span()),
            };
        }
        match data {
            Ok(expr) if matches!(bare(&expr), syn::Expr::Closure(_)) => {
                Argument::Closure(expr.into_token_stream())
            }
            Ok(expr) if is_literal(&expr) => Argument::Literal(expr.into_token_stream()),
            Ok(expr) => Argument::Kept(expr.to_token_stream(), self.rust(&expr, Place::Data)),
            Err(error) => Argument::Value(self.fail(error), argument.tokens.span()),
        }
    }
}

fn is_literal(expr: &syn::Expr) -> bool {
    match bare(expr) {
        syn::Expr::Lit(_) => true,
        syn::Expr::Unary(unary) => is_literal(&unary.expr),
        syn::Expr::Reference(reference) => is_literal(&reference.expr),
        syn::Expr::Array(array) => array.elems.iter().all(is_literal),
        _ => false,
    }
}
