//! Arithmetic on data in the arguments of a Rust function.
//!
//! It must stay Rust's wherever Rust accepts it, since `f(i + 1)` may want a `usize`. Only types tell
//! that from `f(y + 1)`, so the expansion lets the operands' types decide whether to convert them.

use proc_macro2::TokenStream;
use quote::{ToTokens, format_ident, quote, quote_spanned};
use syn::{BinOp, Expr, UnOp};

use super::rust::around;
use crate::scan::bare;

/// The library's functions of real numbers, which are generic and so cannot ask for an `f64`.
const REAL_FUNCTIONS: [&str; 7] = [
    "huber",
    "soft_l1",
    "cauchy",
    "ln_gamma",
    "normal_cdf",
    "ln_normal_cdf",
    "wrap_angle",
];

fn is_arithmetic(expr: &Expr) -> bool {
    use BinOp::{Add, Div, Mul, Rem, Sub};
    match bare(expr) {
        Expr::Binary(binary) => matches!(binary.op, Add(_) | Sub(_) | Mul(_) | Div(_) | Rem(_)),
        Expr::Unary(unary) => matches!(unary.op, UnOp::Neg(_)) && is_arithmetic(&unary.expr),
        _ => false,
    }
}

/// The arithmetic of `expr`, with what `operand` gives for each of its operands.
fn rebuild(expr: &Expr, operand: &mut dyn FnMut(&Expr) -> TokenStream) -> TokenStream {
    let mut inner = |expr: &Expr| {
        let tokens = rebuild(expr, operand);
        if is_arithmetic(expr) {
            quote!((#tokens))
        } else {
            tokens
        }
    };
    match bare(expr) {
        Expr::Binary(binary) if is_arithmetic(expr) => {
            let (left, operator, right) = (inner(&binary.left), binary.op, inner(&binary.right));
            quote!(#left #operator #right)
        }
        Expr::Unary(unary) if is_arithmetic(expr) => {
            let negated = inner(&unary.expr);
            quote!(-#negated)
        }
        other => operand(other),
    }
}

/// With `widens`, integers alone are real too, unless the function asks for an integer.
fn argument(expr: &Expr, widens: bool) -> TokenStream {
    let may_be_number = !matches!(
        bare(expr),
        Expr::Reference(_) | Expr::Closure(_) | Expr::Array(_)
    );
    if !(is_arithmetic(expr) || widens && may_be_number) {
        return in_call(expr);
    }
    let (span, mut operands) = (around(expr), Vec::new());
    let name = |number: usize| format_ident!("__operand{number}", span = span);
    let rust = rebuild(expr, &mut |operand| {
        let name = name(operands.len());
        operands.push(in_call(operand));
        quote_spanned!(span=> __kind.convert(#name))
    });
    let names: Vec<_> = (0..operands.len()).map(name).collect();
    let value = if widens {
        let mut each = names.iter();
        let real = rebuild(expr, &mut |_| {
            let name = each.next();
            quote_spanned!(span=> __kind.real(&#name))
        });
        quote_spanned!(span=> __vincolo::operand::widen(#real, || #rust, 0))
    } else {
        rust
    };
    // The `match` keeps temporaries alive, and the `let` keeps the function's wish from the operands.
    quote_spanned! {span=>
        match (#(#operands,)*) {
            (#(#names,)*) => {
                #[allow(unused_imports)]
                use __vincolo::operand::{FloatOperand as _, IntegerOperand as _, OtherOperand as _};
                let __kind = #((&&&__vincolo::operand::Operand(&#names)).kind())|*;
                let __value = #value;
                __value
            }
        }
    }
}

/// The same expression, with real arithmetic in its arguments if it is a call.
fn in_call(expr: &Expr) -> TokenStream {
    let mut call = bare(expr).clone();
    let (arguments, widens) = match &mut call {
        Expr::Call(call) => {
            let is_real = |path: &syn::ExprPath| {
                (path.path.segments.last())
                    .is_some_and(|last| REAL_FUNCTIONS.iter().any(|name| last.ident == name))
            };
            let widens = matches!(&*call.func, Expr::Path(path) if is_real(path));
            (&mut call.args, widens)
        }
        Expr::MethodCall(call) => (&mut call.args, false),
        _ => return expr.to_token_stream(),
    };
    for each in arguments {
        *each = Expr::Verbatim(argument(each, widens));
    }
    call.into_token_stream()
}

/// Data that is a call, or an argument beside variables, with integers that meet floats converted.
pub fn with_real_arithmetic(tokens: &TokenStream) -> TokenStream {
    syn::parse2(tokens.clone()).map_or_else(|_| tokens.clone(), |expr| argument(&expr, false))
}
