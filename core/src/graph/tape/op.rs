//! The operations of a tape.

use crate::graph::functions::{Jet, PairJet};

/// The result of the operation at this place of a tape.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Node(pub u32);

impl Node {
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Op {
    /// The value in one of the term's slots.
    Input(u32),
    /// One of the term's coefficients.
    Coefficient(u32),
    /// The bits of a number that all terms share.
    Constant(u64),
    Neg(Node),
    Add(Node, Node),
    Sub(Node, Node),
    Mul(Node, Node),
    Div(Node, Node),
    Unary(Unary, Node),
    Binary(Binary, Node, Node),
    /// 1 if it holds and 0 if not.
    Compare(Comparison, Node, Node),
    /// The second if the first is not zero, or else the third. A NaN in the other does no harm.
    Select(Node, Node, Node),
    /// The weight of an output. Only derivatives have it.
    Weight(u32),
    /// An entry of the jet of a `Unary` or a `Binary`. Only derivatives have it.
    Derivative(Node, u8),
}

impl Op {
    pub fn constant(value: f64) -> Self {
        Self::Constant(value.to_bits())
    }

    /// The same operation on other operands.
    #[inline]
    pub fn map(self, mut new: impl FnMut(Node) -> Node) -> Self {
        match self {
            Self::Input(_) | Self::Coefficient(_) | Self::Constant(_) | Self::Weight(_) => self,
            Self::Neg(a) => Self::Neg(new(a)),
            Self::Add(a, b) => Self::Add(new(a), new(b)),
            Self::Sub(a, b) => Self::Sub(new(a), new(b)),
            Self::Mul(a, b) => Self::Mul(new(a), new(b)),
            Self::Div(a, b) => Self::Div(new(a), new(b)),
            Self::Unary(function, a) => Self::Unary(function, new(a)),
            Self::Binary(function, a, b) => Self::Binary(function, new(a), new(b)),
            Self::Compare(comparison, a, b) => Self::Compare(comparison, new(a), new(b)),
            Self::Select(condition, a, b) => Self::Select(new(condition), new(a), new(b)),
            Self::Derivative(of, entry) => Self::Derivative(new(of), entry),
        }
    }

    pub fn operands(self) -> impl DoubleEndedIterator<Item = Node> + Clone {
        let (mut found, mut count) = ([Node(0); 3], 0);
        self.map(|operand| {
            found[count] = operand;
            count += 1;
            operand
        });
        found.into_iter().take(count)
    }

    /// Its value, if that follows from what is `known` of its operands.
    pub fn evaluate(self, known: impl Fn(Node) -> Option<f64>) -> Option<f64> {
        Some(match self {
            Self::Constant(bits) => f64::from_bits(bits),
            Self::Neg(a) => -known(a)?,
            Self::Add(a, b) => known(a)? + known(b)?,
            Self::Sub(a, b) => known(a)? - known(b)?,
            Self::Mul(a, b) => known(a)? * known(b)?,
            Self::Div(a, b) => known(a)? / known(b)?,
            Self::Unary(function, a) => function.value()(known(a)?),
            Self::Binary(function, a, b) => function.value()(known(a)?, known(b)?),
            Self::Compare(comparison, a, b) => comparison.holds(known(a)?, known(b)?).into(),
            Self::Select(condition, a, b) => known(if known(condition)? != 0.0 { a } else { b })?,
            Self::Input(_) | Self::Coefficient(_) | Self::Weight(_) | Self::Derivative(..) => {
                return None;
            }
        })
    }
}

/// None holds for a NaN.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Comparison {
    Less,
    LessOrEqual,
    Equal,
}

impl Comparison {
    #[inline(always)]
    pub fn holds(self, a: f64, b: f64) -> bool {
        match self {
            Self::Less => a < b,
            Self::LessOrEqual => a <= b,
            Self::Equal => a == b,
        }
    }
}

/// The elementary functions, and two steps that only a tape has.
mod table {
    pub use crate::graph::functions::*;

    macro_rules! steps {
        ($($name:ident: $value:expr;)*) => {$(
            pub mod $name {
                pub fn value(x: f64) -> f64 {
                    $value(x)
                }

                pub fn jet(x: f64) -> super::Jet {
                    [value(x), 0.0, 0.0]
                }
            }
        )*};
    }

    steps! {
        floor: f64::floor;
        signum: f64::signum;
    }
}

/// Names functions of the table.
macro_rules! functions {
    ($kind:ident, $value:ty, $jet:ty; $($variant:ident $name:ident)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum $kind {
            $($variant,)*
        }

        impl $kind {
            pub fn named(name: &str) -> Option<Self> {
                match name {
                    $(stringify!($name) => Some(Self::$variant),)*
                    _ => None,
                }
            }

            pub fn name(self) -> &'static str {
                match self {
                    $(Self::$variant => stringify!($name),)*
                }
            }

            pub fn value(self) -> $value {
                match self {
                    $(Self::$variant => table::$name::value,)*
                }
            }

            pub fn jet(self) -> $jet {
                match self {
                    $(Self::$variant => table::$name::jet,)*
                }
            }
        }
    };
}

functions! { Unary, fn(f64) -> f64, fn(f64) -> Jet;
    Sin sin Cos cos Tan tan Asin asin Acos acos Atan atan
    Sinh sinh Cosh cosh Tanh tanh Asinh asinh Acosh acosh Atanh atanh
    Exp exp ExpM1 exp_m1 Ln ln Ln1p ln_1p Log2 log2 Log10 log10 Sqrt sqrt Cbrt cbrt
    Abs abs Sigmoid sigmoid Softplus softplus Xlogx xlogx Erf erf Floor floor Signum signum
}

// The exponent of `Powf` is not differentiated, and that of `Pow` is.
functions! { Binary, fn(f64, f64) -> f64, fn(f64, f64) -> PairJet;
    Atan2 atan2 Hypot hypot Max max Min min LogAddExp logaddexp Powf powf Pow pow
}
