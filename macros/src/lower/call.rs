//! Calls of the user's own generic functions.

use proc_macro2::{Group, Ident, Span, TokenStream};
use quote::{format_ident, quote, quote_spanned};

use super::argument::with_real_arithmetic;
use super::{Lowerer, rust};
use crate::check::tree::{Argument, Call, Composite, Id, Node, Reads, Vector, VectorArgument};
use crate::name::near;

/// The most directions of a function's dual numbers. Wider ones are slow to compile and to run.
const MOST_DIRECTIONS: usize = 4;

/// What a call takes from the model, in the ways that the library passes it.
#[derive(Default)]
struct Inputs {
    /// Whether any argument has a variable.
    generic: bool,
    variables: Vec<Ident>,
    parameters: Vec<Ident>,
    vectors: Vec<TokenStream>,
    data: Vec<Ident>,
    /// What converts the vectors, before the call.
    before: TokenStream,
    /// How many numbers with variables the vectors may hold.
    entries: usize,
}

/// Data in the type that the function wants.
fn passed(data: &TokenStream, span: Span) -> TokenStream {
    quote_spanned!(span=> __vincolo::Pass::pass(#data, 0))
}

impl Lowerer<'_> {
    fn pass_value(&mut self, inputs: &mut Inputs, id: Id, span: Span) -> TokenStream {
        let slot = self.slot(id);
        if self.tree.degree(id).has_variables() {
            inputs.variables.push(slot);
            let number = inputs.variables.len() - 1;
            return quote_spanned!(near(span)=> __arguments[#number]);
        }
        inputs.parameters.push(slot);
        let number = inputs.parameters.len() - 1;
        // The function may want a parameter as an `f64` or as its own number type.
        match inputs.generic {
            true => quote_spanned!(near(span)=> __parameters.get(#number)),
            false => quote_spanned!(near(span)=> __parameters.plain()[#number]),
        }
    }

    fn pass_vector(
        &mut self,
        inputs: &mut Inputs,
        argument: &VectorArgument,
        call: &Call,
    ) -> TokenStream {
        let (id, span, at) = (argument.id, near(argument.span), inputs.vectors.len());
        let (varies, length) = (self.tree.degree(id).has_variables(), self.tree.length(id));
        let vector = self.vector(id);
        inputs.vectors.push(quote!((&#vector, #varies)));
        inputs.entries +=
            usize::from(varies) * length.unwrap_or(MOST_DIRECTIONS).min(MOST_DIRECTIONS);
        let numbers = match (varies, inputs.generic) {
            (true, _) => quote!(&__frame.variables(#at, __arguments)),
            (_, true) => quote!(&__frame.parameters(#at, __parameters)),
            _ => quote!(&__frame.parameters::<::core::primitive::f64>(#at, __parameters)),
        };
        let name = format_ident!("__vector{at}", span = span);
        let is_list = matches!(self.tree[id], Node::Vector(Vector::List(..)));
        let default = match length {
            _ if argument.may_be_scalar || (call.is_reduced && !is_list) => quote!(AsNumber),
            Some(_) => quote!(AsArray),
            None => quote!(AsSlice),
        };
        let (method, value) = match argument.borrowed {
            true => (
                quote_spanned!(span=> own(#at, __numbers, 0)),
                quote_spanned!(span=> #name.lend()),
            ),
            false => (
                quote_spanned!(span=> take(#at, __numbers, (__vincolo::signature::#default, 0))),
                quote!(#name),
            ),
        };
        let demand = match length {
            _ if argument.may_be_scalar => None,
            Some(length) => Some(quote_spanned!(span=> TakesEntries::<#length>)),
            None => Some(quote_spanned!(span=> TakesVector)),
        };
        let check = demand
            .map(|demand| quote_spanned!(span=> __vincolo::signature::#demand::check(&__length);));
        inputs.before.extend(quote_spanned! {span=>
            let __numbers = #numbers;
            let (#name, __length) = __frame.#method;
            #check
        });
        value
    }

    /// Has the model keep the value of `keep`, and gives the expression that reads it in the call.
    fn keep(
        &mut self,
        inputs: &mut Inputs,
        keep: TokenStream,
        reads: Reads,
        span: Span,
    ) -> TokenStream {
        (inputs.data).push(self.once(reads, |lowerer| lowerer.bind("data", keep)));
        let field = syn::Index::from(inputs.data.len() - 1);
        quote_spanned!(span=> __data.#field.get())
    }

    /// The argument as it stands in the call.
    fn pass(&mut self, inputs: &mut Inputs, argument: &Argument, call: &Call) -> TokenStream {
        match argument {
            Argument::Closure(tokens) => tokens.clone(),
            Argument::Literal(tokens) => passed(tokens, rust::around(tokens)),
            &Argument::Value(id, span) => self.pass_value(inputs, id, span),
            Argument::Vector(vector) => self.pass_vector(inputs, vector, call),
            Argument::Composite(Composite {
                head,
                group,
                fields,
            }) => {
                let field = |(name, field): &(TokenStream, Argument)| {
                    let value = self.pass(inputs, field, call);
                    quote!(#name #value,)
                };
                let mut filled = Group::new(group.delimiter(), fields.iter().map(field).collect());
                filled.set_span(group.span());
                quote!(#head #filled)
            }
            Argument::Kept(tokens, reads) => {
                let (place, span) = (
                    rust::borrowed(&with_real_arithmetic(tokens)),
                    rust::around(tokens),
                );
                let keep = quote_spanned!(span=> (&&&__vincolo::Argument(#place)).keep());
                passed(&self.keep(inputs, keep, *reads, span), span)
            }
        }
    }

    /// The node for a call that gives one number.
    pub(super) fn call_for_number(&mut self, call: &Call) -> Ident {
        let vector = self.call(call, "", Some(quote!(GivesNumber)));
        self.bind("slot", quote!(__builder.slot_of(&#vector)))
    }

    pub(super) fn call_for_vector(&mut self, call: &Call, text: &str) -> Ident {
        let demand = call.length.map(|length| quote!(GivesEntries::<#length>));
        self.call(call, text, demand)
    }

    /// `demand` is the library's trait that the length of the result must have, besides being fixed.
    fn call(&mut self, call: &Call, text: &str, demand: Option<TokenStream>) -> Ident {
        let leaves = Argument::leaves(&call.arguments);
        let values: Vec<Id> = leaves.iter().filter_map(|x| x.value()).collect();
        let mut inputs = Inputs {
            generic: self.tree.joint(&values).0.has_variables(),
            ..Inputs::default()
        };
        let (callee, span) = (&call.callee, rust::around(&call.callee));
        let receiver = call.receiver.as_ref().map(|(tokens, reads)| {
            let (place, span) = (rust::borrowed(tokens), rust::around(tokens));
            let keep = quote_spanned!(span=> __vincolo::Keepable::share((&__vincolo::Receiver(#place)).referent()));
            let receiver = self.keep(&mut inputs, keep, *reads, span);
            quote!(#receiver.)
        });
        let arguments: Vec<TokenStream> = (call.arguments.iter())
            .map(|argument| self.pass(&mut inputs, argument, call))
            .collect();
        let Inputs {
            generic,
            variables,
            parameters,
            vectors,
            data,
            before,
            entries,
        } = inputs;

        let kind = if generic {
            quote!(__arguments)
        } else {
            quote!(&[0f64])
        };
        let checks = [Some(quote!(GivesFixed)), demand]
            .into_iter()
            .flatten()
            .map(|demand| {
                let demand = demand.into_iter().map(|mut token| {
                    token.set_span(span);
                    token
                });
                quote_spanned!(span=> __vincolo::signature::#(#demand)*::check(&__length);)
            });
        let closure = quote_spanned! {span=>
            |__arguments, __parameters, __data, __frame, __outputs| {
                #before
                let __length = __frame.give(__outputs, (#kind, 0), || #receiver #callee(#(#arguments),*));
                #(#checks)*
            }
        };
        let (site, name) = (self.sites, &call.name);
        let directions = (variables.len() + entries).clamp(1, MOST_DIRECTIONS);
        self.sites += 1;
        // The number type is left for the function to decide, which gives the best error if it is
        // not generic. But a closure among the arguments cannot be checked without it.
        let number = match leaves.iter().any(|x| matches!(x, Argument::Closure(_))) {
            true => quote!(__vincolo::Dual2SVec64<#directions>),
            false => quote!(_),
        };
        let value = quote_spanned! {span=> {
            let __kept = (#(#data,)*);
            let __second = __vincolo::Second::<#number, _, #directions>::new(&__kept, #closure);
            let __instances = __second.with_others(#closure, #closure, #closure);
            let __arguments = __vincolo::Arguments {
                site: (#site, #name),
                text: #text,
                variables: &[#(#variables),*],
                parameters: &[#(#parameters),*],
                vectors: &[#(#vectors),*],
            };
            __builder.call(&__arguments, __kept, __instances)
        }};
        self.bind("vector", value)
    }
}
