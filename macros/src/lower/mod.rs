//! Lowers a checked model to kernels, and to the code that fills their tables.

mod argument;
mod call;
mod clause;
mod dual;
mod formula;
mod rust;
mod scalar;
mod scope;
mod statement;
mod straight;
mod sum;
mod term;
mod value;
mod vector;

use std::collections::{HashMap, HashSet};

use proc_macro2::TokenStream;
use quote::quote;

use crate::check::tree::{Degree, Id, Tree};
use crate::check::{Declaration, Element, Model, Role};
use crate::name::spelling;
use scalar::Target;
use scope::Scope;
use term::Footprint;

/// A named model of at most so many expressions is compiled as a part would want. In a longer one,
/// a kernel for each sum could take the compiler many seconds.
const LARGEST_UNIT: usize = 500;

struct Lowerer<'a> {
    tree: &'a Tree,
    declarations: &'a [Declaration],
    /// The builder's number for each of the model's own declarations.
    families: Vec<usize>,
    scopes: Vec<Scope>,
    /// Whether the model is likely to be built many times over, as a part.
    may_repeat: bool,
    locals: usize,
    /// The builder's number for the last family of the current statement.
    family: usize,
    /// What the innermost open sum is.
    target: Target,
    /// The number of calls of users' functions so far.
    sites: usize,
    /// The definition and the constructor of each kernel.
    kernels: Vec<(TokenStream, TokenStream)>,
    patterns: HashMap<(String, usize), usize>,
    /// The expressions that get a node because a kernel would be too large with them.
    cut: HashSet<Id>,
    /// The `abs`, `max`, `min` and norms that get a node so that a solver can see them.
    kinks: HashSet<Id>,
    /// By expression, and by whether it stands in a loop.
    footprints: HashMap<(Id, bool), Footprint>,
}

/// Statements that add the model to `__builder`. `is_open` says that more may use its names than is
/// seen here: statements that were left out, or a model that has it as a part.
pub fn model(library: &TokenStream, model: &Model, is_open: bool) -> TokenStream {
    let mut families = vec![0; model.declarations.len()];
    for (statement, first) in model.numbered() {
        statement
            .declares
            .clone()
            .zip(first..)
            .for_each(|(declaration, family)| families[declaration] = family);
    }
    let mut lowerer = Lowerer {
        tree: &model.tree,
        declarations: &model.declarations,
        families,
        scopes: Vec::new(),
        may_repeat: is_open && model.tree.size() <= LARGEST_UNIT,
        locals: 0,
        family: 0,
        target: Target::Entry,
        sites: 0,
        kernels: Vec::new(),
        patterns: HashMap::new(),
        cut: HashSet::new(),
        kinks: HashSet::new(),
        footprints: HashMap::new(),
    };
    let (mut code, mut maximising, mut quadratic) = (TokenStream::new(), false, true);
    for (statement, first) in model.numbered() {
        lowerer.family = first + statement.names.len().saturating_sub(1);
        code.extend(lowerer.statement(statement, first));
        let declared = model.declarations[statement.declares.clone()].iter();
        code.extend(
            declared
                .filter(|declaration| !model.callees.contains(&spelling(&declaration.ident)))
                .map(|declaration| stand_in(declaration, is_open)),
        );
        if let Element::Objective { maximises, value } = statement.element {
            (maximising, quadratic) = (maximises, model.tree.degree(value) <= Degree::Quadratic);
        }
    }
    let (definitions, constructors): (Vec<_>, Vec<_>) = lowerer.kernels.into_iter().unzip();
    let (statements, sites) = (
        model.statements.iter().map(statement::described),
        lowerer.sites,
    );
    quote! {
        use #library::__private as __vincolo;
        #[allow(unused_imports)]
        use __vincolo::{ByClone as _, ByReference as _, KeepNestedReference as _, KeepReference as _, KeepValue as _, InPlace as _, ThroughReference as _};

        #[allow(unused, clippy::all, clippy::pedantic, clippy::nursery)]
        mod __kernels {
            use #library::__private as __vincolo;
            #(#definitions)*
        }

        #[allow(clippy::all, clippy::pedantic, clippy::nursery)]
        static __BLUEPRINT: __vincolo::Blueprint = __vincolo::Blueprint {
            kernels: &[#(#constructors),*],
            statements: &[#(#statements)*],
            sites: #sites,
            maximises: #maximising,
            quadratic: #quadratic,
        };
        __builder.begin(&__BLUEPRINT);
        #[allow(unused_braces, unused_parens, clippy::all, clippy::pedantic, clippy::nursery)]
        let () = '__build: { #code };
    }
}

/// A Rust variable of the same name, through which rustc suggests the name for a misspelling, and
/// warns if it is a variable of the model that nothing uses.
fn stand_in(declaration: &Declaration, is_open: bool) -> TokenStream {
    let ident = &declaration.ident;
    if declaration.role == Role::Variable && !declaration.used && !is_open {
        quote!(#[allow(non_snake_case)] let #ident = ();)
    } else if spelling(ident).starts_with(char::is_uppercase) {
        // It would be taken for a pattern if the user had a constant of that name.
        TokenStream::new()
    } else {
        quote!(#[allow(non_snake_case, unused_variables)] let #ident = ();)
    }
}
