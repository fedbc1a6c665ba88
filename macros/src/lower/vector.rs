//! Vectors at build time: one call of the builder for each operation.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote, quote_spanned};

use super::argument::with_real_arithmetic;
use super::scalar::Target;
use super::scope::Scope;
use super::{Lowerer, rust};
use crate::check::tree::{Degree, Id, Node, Operation, Pick, Reads, Vector};

fn picks(picks: &[Pick]) -> TokenStream {
    let picks = picks.iter().map(|pick| match pick {
        Pick::Integer(index) => {
            let index = rust::index(index);
            quote!(At(#index))
        }
        Pick::Key(key) => {
            let key = rust::key([key]);
            quote!(key(#key))
        }
        Pick::Span(range) => {
            let is_closed = matches!(range.limits, syn::RangeLimits::Closed(_));
            let past = is_closed.then(|| quote!(+ __vincolo::Whole(1)));
            let start = rust::option(range.start.as_deref().map(rust::index));
            let stop = range.end.as_deref().map(rust::index);
            let stop = rust::option(stop.map(|stop| quote!(#stop #past)));
            quote!(Span(#start, #stop))
        }
    });
    quote!(&[#(__vincolo::Pick::#picks),*])
}

impl Lowerer<'_> {
    /// A variable that holds the library's `Vector` for an expression.
    pub(super) fn vector(&mut self, id: Id) -> Ident {
        if let Some(known) = self.scope().vectors.get(&id) {
            return known.clone();
        }
        let name = match &self.tree[id] {
            Node::Vector(Vector::Call(_)) => self.vector_once(id),
            _ => self.make_vector(id),
        };
        self.scope().vectors.insert(id, name.clone());
        name
    }

    /// As [`Lowerer::vector`], but made only once if loops would repeat it unchanged.
    fn vector_once(&mut self, id: Id) -> Ident {
        self.once(self.tree.reads(id), |lowerer| lowerer.make_vector(id))
    }

    fn make_vector(&mut self, id: Id) -> Ident {
        let (tree, text) = (self.tree, self.tree.text(id));
        let Node::Vector(vector) = &tree[id] else {
            unreachable!("the checker gives a vector wherever one is lowered");
        };
        let is_data = tree.degree(id) == Degree::Data;
        let value = match vector {
            Vector::Data(tokens) => {
                let data = rust::converted("Array", "to_vector", &with_real_arithmetic(tokens));
                quote_spanned!(rust::around(tokens)=> __builder.data(#data, #text))
            }
            Vector::One(scalar) => {
                self.emit(quote!(__builder.open_form();));
                self.add_whole(*scalar, Target::Form);
                quote!(__builder.close_scalar(#text))
            }
            Vector::Slice(named, parts) => {
                let (family, parts) = (self.family_of(*named), picks(parts));
                return self.look_up_with(quote!(slice(#family, #parts, #is_data, #text)), true);
            }
            Vector::Earlier(parts) => {
                let parts = picks(parts);
                return self.look_up_with(quote!(earlier(#parts, #is_data, #text)), true);
            }
            Vector::Pick(whole, parts) => {
                let (whole, parts) = (self.vector_once(*whole), picks(parts));
                quote!(__builder.pick(&#whole, #parts, #text))
            }
            Vector::List(cells, columns) => {
                self.emit(quote!(__builder.open_list();));
                cells.iter().for_each(|&cell| self.add_cell(cell));
                let columns = rust::option(*columns);
                quote!(__builder.close_list(#columns, #text))
            }
            Vector::Each(body, clauses) => {
                self.emit(quote!(__builder.open_list();));
                self.each_term(clauses, |lowerer| lowerer.add_cell(*body));
                quote!(__builder.close_list(::core::option::Option::None, #text))
            }
            Vector::Choice(choice) => self.branches(choice, |lowerer, branch| {
                let vector = lowerer.vector(branch);
                quote!(#vector)
            }),
            Vector::Call(call) => return self.call_for_vector(call, text),
            Vector::Operation(operation, operands) => self.operation(operation, operands, text),
        };
        self.bind("vector", value)
    }

    fn add_cell(&mut self, cell: Id) {
        self.add_whole(cell, Target::Form);
        self.emit(quote!(__builder.next_cell();));
    }

    fn operation(&mut self, operation: &Operation, operands: &[Id], text: &str) -> TokenStream {
        let operands: Vec<Ident> = operands.iter().map(|&id| self.vector(id)).collect();
        let all = quote!(&[#(&#operands),*]);
        match operation {
            Operation::Sum(negated) => {
                let signs = negated
                    .iter()
                    .map(|&x| if x { quote!(-1.0) } else { quote!(1.0) });
                quote!(__builder.add_vectors(#all, &[#(#signs),*], #text))
            }
            Operation::Product => quote!(__builder.multiply(#all, #text)),
            Operation::Quotient => quote!(__builder.divide(#all, #text)),
            Operation::Dot => quote!(__builder.dot(#all, #text)),
            Operation::Quad => quote!(__builder.quad(#all, #text)),
            Operation::Derivative => quote!(__builder.derivative(#(&#operands)*, #text)),
            Operation::Integral => quote!(__builder.integral(#(&#operands)*, #text)),
            Operation::Sample => quote!(__builder.sample(#(&#operands),*, #text)),
            Operation::Reduce(kernel) => {
                let kernel = format_ident!("{kernel}");
                quote!(__builder.reduce(__vincolo::Builtin::#kernel, #(&#operands)*, #text))
            }
        }
    }

    /// Leaves a vector with the builder for `place` of a declaration, which all elements share
    /// unless it reads their indices.
    pub(super) fn hold(&mut self, id: Id, place: usize) {
        let Reads {
            clauses, effects, ..
        } = self.tree.reads(id);
        let scope = Scope {
            depth: self.scope().depth,
            cached: !effects && clauses == 0,
            ..Default::default()
        };
        let (code, vector) = self.scoped(scope, |lowerer| lowerer.vector(id));
        let hold = quote!({ #code __builder.hold(#place, #vector); });
        let condition = (clauses == 0).then(|| quote!(if __builder.lacks(#place, #effects)));
        self.emit(quote!(#condition #hold));
    }
}
