//! The code that declares a statement and makes each of its elements.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote, quote_spanned};

use super::argument::with_real_arithmetic;
use super::clause::Loops;
use super::scalar::Target;
use super::scope::Scope;
use super::{Lowerer, rust};
use crate::check::tree::{Degree, Id};
use crate::check::{Element, Layout, Set, Statement};
use crate::diagnostic::text_of;
use crate::name::spelling;
use crate::parse::syntax;
use crate::scan::{self, bare};

/// The library's `Statement` for each family of a statement, with a comma after each.
pub fn described(statement: &Statement) -> TokenStream {
    let role = match statement.element {
        Element::Parameter(_) => quote!(Parameter),
        Element::Variable { .. } => quote!(Variable),
        Element::Time(_) | Element::Let(_) | Element::Vector(_) | Element::Outputs(_) => {
            quote!(Let)
        }
        Element::Objective { .. } => quote!(Objective),
        Element::Row { .. } => quote!(Constraint),
        Element::Part(..) => quote!(Part),
    };
    let loops = (statement.clauses.iter()).filter_map(|clause| match clause {
        syntax::Clause::For { pattern, .. } if statement.trailing => Some(text_of(pattern)),
        _ => None,
    });
    let loops: Vec<String> = loops.collect();
    let place = quote_spanned!(statement.span=> file: ::core::file!(), line: ::core::line!());
    let family = |at: usize| {
        let name = statement.names.get(at).map(spelling).unwrap_or_default();
        let written = (statement.written.iter()).map(|text| if at == 0 { text } else { "" });
        quote! {
            __vincolo::Statement {
                role: __vincolo::Role::#role, name: #name, written: [#(#written),*], loops: &[#(#loops),*], #place
            },
        }
    };
    (0..statement.names.len().max(1)).map(family).collect()
}

impl Lowerer<'_> {
    pub(super) fn statement(&mut self, statement: &Statement, first: usize) -> TokenStream {
        let count = statement.names.len().max(1);
        let (code, ()) = self.scoped(Scope::default(), |lowerer| {
            (lowerer.scope().lookups).extend(quote!(__builder.statement(#first, #count);));
            let clauses = lowerer.shape(statement);
            let loops = if statement.layout == Layout::Keyed {
                Loops::Keys
            } else {
                Loops::Axes
            };
            lowerer.clauses(&clauses, loops, &mut Vec::new(), &mut |lowerer, items| {
                lowerer.begin_element(&statement.layout, items);
                lowerer.element(statement);
            });
            lowerer.trailing(statement);
            lowerer.end_vectors(statement);
            if let Some(set) = &statement.set {
                lowerer.set(set);
            }
            if statement.is_timed && matches!(statement.element, Element::Variable { .. }) {
                lowerer.emit(quote!(__builder.functions_of_time();));
            }
        });
        let check = self.check();
        quote!({ #code #check })
    }

    /// Tells the builder the statement's index set, and gives the clauses that run through it.
    fn shape(&mut self, statement: &Statement) -> Vec<syntax::Clause> {
        let mut clauses = statement.clauses.clone();
        self.trailing(statement);
        let arity = arity(statement);
        match statement.layout {
            Layout::Scalar => {}
            Layout::Listed => self.emit(quote!(__builder.listed(#arity);)),
            Layout::Keyed => self.emit(quote!(__builder.keyed();)),
            Layout::Counted => self.emit(quote!(__builder.counted();)),
            Layout::Grid(_) => {
                let axes: Vec<TokenStream> = clauses
                    .iter_mut()
                    .filter_map(|clause| self.axis(clause))
                    .collect();
                let check = self.check();
                self.emit(quote!(__builder.grid(&[#(#axes),*]); #check));
            }
        }
        clauses
    }

    /// Evaluates a range once, and makes its clause loop over that.
    fn axis(&mut self, clause: &mut syntax::Clause) -> Option<TokenStream> {
        let syntax::Clause::For { items, .. } = clause else {
            return None;
        };
        let (range, span) = (bare(items), rust::around(items));
        let measure = format_ident!(
            "{}",
            if scan::range(range)?.2 {
                "closed"
            } else {
                "half_open"
            },
            span = span
        );
        let mut name = self.bind("range", quote!(#range));
        name.set_span(span);
        **items = syn::parse_quote!(::core::clone::Clone::clone(&#name));
        Some(quote_spanned!(span=> __vincolo::#measure(&#name)))
    }

    fn trailing(&mut self, statement: &Statement) {
        if statement.trailing && statement.layout != Layout::Counted {
            self.emit(quote!(__builder.trailing();));
        }
    }

    fn begin_element(&mut self, layout: &Layout, items: &[Ident]) {
        let key = rust::tuple(items.iter().map(|item| quote!(&#item)).collect());
        self.scope().lookups.extend(match layout {
            Layout::Scalar | Layout::Grid(_) => quote!(),
            Layout::Listed => {
                quote!(__builder.next_indices(&[#(__vincolo::Integer::to_whole(&#items)),*]);)
            }
            Layout::Keyed => quote!(__builder.next_key(#key);),
            Layout::Counted => quote!(__builder.next_item();),
        });
    }

    fn end_vectors(&mut self, statement: &Statement) {
        let shares = match statement.element {
            Element::Parameter(value) => [Some(value), None, None],
            Element::Variable {
                lower,
                upper,
                start,
            } => [lower, upper, start],
            _ => [None; 3],
        };
        if shares
            .into_iter()
            .flatten()
            .any(|id| self.tree.is_vector(id))
        {
            self.emit(quote!(__builder.release();));
        } else if statement.element.is_vector(self.tree) {
            let arity = arity(statement);
            self.emit(quote!(__builder.join_axes(#arity);));
        }
    }

    /// The current element's bound or start, which may be its share of a vector.
    fn share(&mut self, id: Option<Id>, place: usize, default: f64) -> TokenStream {
        let Some(vector) = id.filter(|&id| self.tree.is_vector(id)) else {
            return self.limit(id, default);
        };
        self.hold(vector, place);
        let share = self.bind("share", quote!(__builder.spread(#place)));
        quote!(#share)
    }

    fn element(&mut self, statement: &Statement) {
        let code = match statement.element {
            Element::Parameter(value) if self.tree.is_vector(value) => {
                self.hold(value, 0);
                let value = self.bind("share", quote!(__builder.spread_number(0)));
                quote!(parameter(#value))
            }
            Element::Parameter(value) => {
                let value = self.scalar(value);
                quote!(parameter(#value))
            }
            Element::Variable {
                lower,
                upper,
                start,
            } => {
                let limits = [
                    self.share(lower, 0, f64::NEG_INFINITY),
                    self.share(upper, 1, f64::INFINITY),
                    self.share(start, 2, 0.0),
                ];
                quote!(variable(#(#limits),*))
            }
            Element::Time(ends) => {
                let moves = self.tree.joint(&ends).0.has_variables();
                let ends = ends.map(|end| self.limit(Some(end), 0.0));
                quote!(time([#(#ends),*], #moves))
            }
            Element::Let(value) if self.tree.degree(value) == Degree::Data => {
                let value = self.scalar(value);
                let slot = self.bind("slot", quote!(__builder.constant_node(#value)));
                quote!(define(&[#slot]))
            }
            Element::Let(value) => {
                let slot = self.slot(value);
                quote!(define(&[#slot]))
            }
            Element::Vector(value) => {
                let vector = self.vector(value);
                quote!(define_vector(&#vector))
            }
            Element::Outputs(value) => {
                let (vector, names) = (self.vector(value), statement.names.len());
                quote!(define_apart(&#vector, #names))
            }
            Element::Part(ref part, _) => {
                let arguments = (part.arguments.iter()).map(|x| with_real_arithmetic(&quote!(#x)));
                let (path, span) = (&part.path, rust::around(&part.path));
                let call =
                    quote_spanned!(span=> #path::__build(__builder.open_part(), #(#arguments),*));
                let outcome = self.bind("outcome", call);
                quote!(close_part(#outcome))
            }
            Element::Objective { value, .. } => {
                self.emit(quote!(__builder.open_objective();));
                self.add_whole(value, Target::Objective);
                quote!(close_objective())
            }
            Element::Row { body, lower, upper } if self.tree.is_vector(body) => {
                let body = self.vector(body);
                let limits = [lower, upper].map(|limit| {
                    let vector = limit.map(|limit| self.vector(limit));
                    rust::option(vector.map(|vector| quote!(&#vector)))
                });
                quote!(rows(&#body, #(#limits),*))
            }
            Element::Row { body, lower, upper } => {
                self.emit(quote!(__builder.open_row();));
                self.add_whole(body, Target::Entry);
                let limits = [(lower, f64::NEG_INFINITY), (upper, f64::INFINITY)]
                    .map(|(id, none)| self.limit(id, none));
                quote!(close_row(#(#limits),*))
            }
        };
        self.emit(quote!(__builder.#code;));
    }

    fn set(&mut self, set: &Set) {
        let kind = match &set.oracle {
            Some(expr) => {
                let oracle = users_set(expr);
                quote_spanned!(rust::around(expr)=> __vincolo::oracle_set(#oracle))
            }
            None => {
                let capitalised = |word: &str| word[..1].to_uppercase() + &word[1..];
                let variant = format_ident!(
                    "{}",
                    set.name
                        .to_string()
                        .split('_')
                        .map(capitalised)
                        .collect::<String>()
                );
                quote!(__vincolo::SetKind::#variant)
            }
        };
        let size = self.limit(set.size, 1.0);
        self.emit(quote!(__builder.set(#kind, #size);));
    }
}

fn arity(statement: &Statement) -> usize {
    let is_loop = |clause: &&syntax::Clause| matches!(clause, syntax::Clause::For { .. });
    statement.clauses.iter().filter(is_loop).count()
}

/// A set that the user has named is cloned; one that is made on the spot is moved.
fn users_set(expr: &syn::Expr) -> TokenStream {
    let is_capitalised = |path: &syn::Path| {
        path.segments
            .last()
            .is_some_and(|last| last.ident.to_string().starts_with(char::is_uppercase))
    };
    let copy = |set: &syn::Expr| rust::converted("Keepable", "copy", set);
    match bare(expr) {
        syn::Expr::Reference(reference) => copy(&reference.expr),
        syn::Expr::Path(path) if is_capitalised(&path.path) => quote!(#expr),
        _ if rust::is_place(expr) => copy(expr),
        _ => quote!(#expr),
    }
}
