//! The structs through which a model's results and parameters are read by name.

use proc_macro2::{Ident, TokenStream};
use quote::{ToTokens, format_ident, quote};

use crate::check::{Element, Layout, Model};

/// The type of each `part` statement, in the order in which they are built.
pub fn part_types(model: &Model) -> Vec<&syn::Path> {
    let paths = model
        .statements
        .iter()
        .filter_map(|statement| match &statement.element {
            Element::Part(part, _) => Some(&part.path),
            _ => None,
        });
    paths.collect()
}

/// The four structs of the model called `name`, and its implementation of `Schema`. If `generics`
/// are given, they stand for the types of the parts.
pub fn types(
    library: &TokenStream,
    model: &Model,
    name: &Ident,
    visibility: &TokenStream,
    generics: &[Ident],
) -> TokenStream {
    type Filter = fn(&Element) -> bool;
    let structs: [(&str, &str, Filter); 4] = [
        ("Values", "variable and each `let`", |element| {
            matches!(
                element,
                Element::Variable { .. }
                    | Element::Time(_)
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
    let private = quote!(#library::__private);
    for (role, members, wanted) in structs {
        let (own, role) = (
            format_ident!("{name}{role}", span = proc_macro2::Span::call_site()),
            format_ident!("{role}"),
        );
        let doc = format!("A field for each {members} of `{name}`, and for each part.");
        let of_schema = |schema: &dyn ToTokens| quote!(<#schema as #library::Schema>::#role);
        let parts: Vec<TokenStream> = match generics {
            [] => part_types(model)
                .iter()
                .map(|path| of_schema(path))
                .collect(),
            _ => generics.iter().map(ToTokens::to_token_stream).collect(),
        };
        let [fields, each, each_mut] = fields(library, model, wanted, parts);
        let arguments = generics.iter().map(|generic| of_schema(generic));
        definitions.extend(quote! {
            #[doc = #doc]
            #[derive(::core::clone::Clone, ::core::fmt::Debug, ::core::default::Default)]
            #[allow(missing_docs, non_snake_case, dead_code, private_interfaces, clippy::all, clippy::pedantic)]
            #[non_exhaustive]
            #visibility struct #own<#(#generics),*> { #fields }

            impl<#(#generics: #private::Fields),*> #private::Record for #own<#(#generics),*> { #each }
            impl<#(#generics: #private::Fields),*> #private::RecordMut for #own<#(#generics),*> { #each_mut }
        });
        associated.extend(quote!(type #role = #own<#(#arguments),*>;));
    }
    let class = format_ident!("{}", model.features.class());
    quote! {
        #definitions

        impl<#(#generics: #library::Schema),*> #library::Schema for #name<#(#generics),*> {
            type Class = #library::__private::class::#class;
            #associated
        }
    }
}

/// The fields for the parts and for the statements that are `wanted`, and the methods of `Record` and `RecordMut`.
fn fields(
    library: &TokenStream,
    model: &Model,
    wanted: fn(&Element) -> bool,
    parts: Vec<TokenStream>,
) -> [TokenStream; 3] {
    let (mut fields, mut shared, mut unique) = (TokenStream::new(), Vec::new(), Vec::new());
    let (private, mut parts) = (quote!(#library::__private), parts.into_iter());
    for (statement, first) in model.numbered() {
        let is_single =
            statement.layout == Layout::Scalar && !statement.element.is_vector(&model.tree);
        let (variant, kind) = match (&statement.element, is_single) {
            (Element::Part(..), true) => (quote!(Part), parts.next().into_token_stream()),
            (Element::Part(..), false) => {
                let part = parts.next();
                (quote!(Parts), quote!(#library::Parts<#part>))
            }
            (element, _) if !wanted(element) => continue,
            (_, true) if statement.is_timed => (quote!(Numbers), quote!(#library::Trajectory)),
            (_, false) if statement.is_timed => (quote!(Numbers), quote!(#library::Trajectories)),
            (_, true) => (quote!(Numbers), quote!(::core::primitive::f64)),
            (_, false) => (quote!(Numbers), quote!(#library::Values)),
        };
        let docs = &statement.docs;
        for (name, family) in statement.names.iter().zip(first..) {
            fields.extend(quote!(#docs pub #name: #kind,));
            shared.push(quote!(__visit(#family, #private::Member::#variant(&self.#name));));
            unique.push(quote!(__visit(#family, #private::MemberMut::#variant(&mut self.#name));));
        }
    }
    let number = quote!(::core::primitive::usize);
    if fields.is_empty() {
        return Default::default();
    }
    [
        fields,
        quote!(fn each(&self, __visit: &mut dyn ::core::ops::FnMut(#number, #private::Member<'_>)) { #(#shared)* }),
        quote!(fn each_mut(&mut self, __visit: &mut dyn ::core::ops::FnMut(#number, #private::MemberMut<'_>)) { #(#unique)* }),
    ]
}
