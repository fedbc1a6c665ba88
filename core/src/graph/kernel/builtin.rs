//! The kernels that the library itself puts into a model.

#![allow(missing_docs, reason = "only the expansion reaches these")]

use std::sync::Arc;

use super::Kernel;
use super::compiled::compile;
use super::formula::{Formula, SinCosCache};
use crate::graph::functions::{self, PairJet};

/// Each is the batch of that number in every draft.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Builtin {
    /// `coefficient · slot`
    Linear,
    Abs,
    Product,
    Max,
    Min,
    LogSumExp,
    Hypot,
    /// The square root of a sum of squares.
    Root,
    Ratio,
}

impl Builtin {
    pub const COUNT: usize = 9;

    pub fn is_norm(self) -> bool {
        matches!(self, Self::Hypot | Self::Root)
    }

    pub fn kernels() -> [Arc<dyn Kernel>; Self::COUNT] {
        [
            compile::<Linear, 1, 1, 1, 0>(),
            compile::<Abs, 1, 1, 0, 1>(),
            compile::<Product, 2, 2, 0, 1>(),
            compile::<Max, 2, 2, 0, 3>(),
            compile::<Min, 2, 2, 0, 3>(),
            compile::<LogSumExp, 2, 2, 0, 3>(),
            compile::<Hypot, 2, 2, 0, 3>(),
            compile::<Root, 1, 1, 0, 1>(),
            compile::<Ratio, 2, 2, 0, 2>(),
        ]
    }
}

/// The steps of [`Builtin::Linear`].
pub const LINEAR_STEPS: &str = "* c0 v0";

struct Linear;

impl Formula<1, 1, 1, 0> for Linear {
    const PAIRS: [(u8, u8); 0] = [];
    const STEPS: &'static str = LINEAR_STEPS;

    fn value([x]: [f64; 1], [coefficient]: [f64; 1], _: SinCosCache<'_>) -> f64 {
        coefficient * x
    }

    fn first([x]: [f64; 1], [coefficient]: [f64; 1], _: SinCosCache<'_>) -> (f64, [f64; 1]) {
        (coefficient * x, [coefficient])
    }

    fn second(_: [f64; 1], _: [f64; 1], _: SinCosCache<'_>) -> [f64; 0] {
        []
    }
}

macro_rules! of_one {
    ($($formula:ident: $function:ident),*) => {$(
        struct $formula;

        impl Formula<1, 1, 0, 1> for $formula {
            const PAIRS: [(u8, u8); 1] = [(0, 0)];
            const STEPS: &'static str = concat!(stringify!($function), " v0");

            fn value([x]: [f64; 1], _: [f64; 0], _: SinCosCache<'_>) -> f64 {
                functions::$function::value(x)
            }

            fn first([x]: [f64; 1], _: [f64; 0], _: SinCosCache<'_>) -> (f64, [f64; 1]) {
                let [value, slope, _] = functions::$function::jet(x);
                (value, [slope])
            }

            fn second([x]: [f64; 1], _: [f64; 0], _: SinCosCache<'_>) -> [f64; 1] {
                [functions::$function::jet(x)[2]]
            }
        }
    )*};
}

of_one!(Abs: abs, Root: sqrt);

struct Ratio;

impl Formula<2, 2, 0, 2> for Ratio {
    const PAIRS: [(u8, u8); 2] = [(1, 0), (1, 1)];
    const STEPS: &'static str = "/ v0 v1";

    fn value([a, b]: [f64; 2], _: [f64; 0], _: SinCosCache<'_>) -> f64 {
        a / b
    }

    fn first([a, b]: [f64; 2], _: [f64; 0], _: SinCosCache<'_>) -> (f64, [f64; 2]) {
        (a / b, [1.0 / b, -a / b / b])
    }

    fn second([a, b]: [f64; 2], _: [f64; 0], _: SinCosCache<'_>) -> [f64; 2] {
        [-1.0 / b / b, 2.0 * a / b / b / b]
    }
}

struct Product;

impl Formula<2, 2, 0, 1> for Product {
    const PAIRS: [(u8, u8); 1] = [(1, 0)];
    const STEPS: &'static str = "* v0 v1";

    fn value([a, b]: [f64; 2], _: [f64; 0], _: SinCosCache<'_>) -> f64 {
        a * b
    }

    fn first([a, b]: [f64; 2], _: [f64; 0], _: SinCosCache<'_>) -> (f64, [f64; 2]) {
        (a * b, [b, a])
    }

    fn second(_: [f64; 2], _: [f64; 0], _: SinCosCache<'_>) -> [f64; 1] {
        [1.0]
    }
}

/// The kernel of `coefficient · length · value`, where the first two are never negative. So a kink
/// in the value keeps its convex position. No length has a kink.
pub fn stretch() -> Arc<dyn Kernel> {
    compile::<Stretch, 2, 2, 1, 1>()
}

struct Stretch;

impl Formula<2, 2, 1, 1> for Stretch {
    const PAIRS: [(u8, u8); 1] = [(1, 0)];
    const STEPS: &'static str = "* v0 v1;* c0 t0";
    const INCREASING: bool = true;

    fn value([a, b]: [f64; 2], [c]: [f64; 1], _: SinCosCache<'_>) -> f64 {
        c * (a * b)
    }

    fn first([a, b]: [f64; 2], [c]: [f64; 1], _: SinCosCache<'_>) -> (f64, [f64; 2]) {
        (c * (a * b), [c * b, c * a])
    }

    fn second(_: [f64; 2], [c]: [f64; 1], _: SinCosCache<'_>) -> [f64; 1] {
        [c]
    }
}

macro_rules! of_two {
    ($($formula:ident: $function:ident $increasing:literal),*) => {$(
        struct $formula;

        impl Formula<2, 2, 0, 3> for $formula {
            const PAIRS: [(u8, u8); 3] = [(0, 0), (1, 0), (1, 1)];
            const STEPS: &'static str = concat!(stringify!($function), " v0 v1");
            const INCREASING: bool = $increasing;

            fn value([a, b]: [f64; 2], _: [f64; 0], _: SinCosCache<'_>) -> f64 {
                functions::$function::value(a, b)
            }

            fn first([a, b]: [f64; 2], _: [f64; 0], _: SinCosCache<'_>) -> (f64, [f64; 2]) {
                let [value, da, db, ..]: PairJet = functions::$function::jet(a, b);
                (value, [da, db])
            }

            fn second([a, b]: [f64; 2], _: [f64; 0], _: SinCosCache<'_>) -> [f64; 3] {
                let [_, _, _, curvatures @ ..] = functions::$function::jet(a, b);
                curvatures
            }
        }
    )*};
}

of_two!(Max: max true, Min: min true, LogSumExp: logaddexp true, Hypot: hypot false);
