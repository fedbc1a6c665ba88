//! The structs through which a model's results and parameters are read by name.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

use crate::check::{Element, Layout, Model};

/// The four structs of the model called `name`, and its implementation of `Schema`.
pub fn types(
    library: &TokenStream,
    model: &Model,
    name: &Ident,
    visibility: &TokenStream,
) -> TokenStream {
    type Filter = fn(&Element) -> bool;
    let structs: [(&str, &str, Filter); 4] = [
        ("Values", "variable and each `let`", |element| {
            matches!(
                element,
                Element::Variable { .. }
                    | Element::Let(_)
                    | Element::Vector(_)
                    | Element::Outputs(_)
            )
        }),
        ("Variables", "variable", |element| {
            matches!(element, Element::Variable { .. })
        }),
        ("Constraints", "named constraint", |element| {
            matches!(element, Element::Row { .. })
        }),
        ("Parameters", "parameter", |element| {
            matches!(element, Element::Parameter(_))
        }),
    ];
    let (mut definitions, mut associated) = (TokenStream::new(), TokenStream::new());
    for (role, members, wanted) in structs {
        let (own, role) = (
            format_ident!("{name}{role}", span = proc_macro2::Span::call_site()),
            format_ident!("{role}"),
        );
        let doc = format!("A field for each {members} of `{name}`.");
        let (fields, methods) = fields(library, model, wanted);
        definitions.extend(quote! {
            #[doc = #doc]
            #[derive(::core::clone::Clone, ::core::fmt::Debug, ::core::default::Default)]
            #[allow(missing_docs, non_snake_case, dead_code, clippy::all, clippy::pedantic)]
            #[non_exhaustive]
            #visibility struct #own { #fields }

            impl #library::__private::Fields for #own { #methods }
        });
        associated.extend(quote!(type #role = #own;));
    }
    let class = format_ident!("{}", model.class);
    quote! {
        #definitions

        impl #library::Schema for #name {
            type Class = #library::__private::class::#class;
            #associated
        }
    }
}

/// The fields for the statements that are `wanted`, and the methods of `Fields`.
fn fields(
    library: &TokenStream,
    model: &Model,
    wanted: fn(&Element) -> bool,
) -> (TokenStream, TokenStream) {
    let (mut fields, mut names, mut families) = (TokenStream::new(), Vec::new(), Vec::new());
    for (statement, first) in model
        .numbered()
        .filter(|(statement, _)| wanted(&statement.element))
    {
        let docs = &statement.docs;
        let kind =
            if statement.layout == Layout::Scalar && !statement.element.is_vector(&model.tree) {
                quote!(::core::primitive::f64)
            } else {
                quote!(#library::Values)
            };
        for (name, family) in statement.names.iter().zip(first..) {
            fields.extend(quote!(#docs pub #name: #kind,));
            names.push(name);
            families.push(family);
        }
    }
    let (number, field) = (
        quote!(::core::primitive::usize),
        quote!(#library::__private::Field),
    );
    let methods = quote! {
        fn each(&self, __visit: &mut dyn ::core::ops::FnMut(#number, &dyn #field)) {
            #(__visit(#families, &self.#names);)*
        }

        fn each_mut(&mut self, __visit: &mut dyn ::core::ops::FnMut(#number, &mut dyn #field)) {
            #(__visit(#families, &mut self.#names);)*
        }
    };
    (
        fields,
        if names.is_empty() {
            TokenStream::new()
        } else {
            methods
        },
    )
}
