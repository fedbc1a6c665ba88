//! Plain data as an argument of a user's function, which may want it in its own type of number.

use nalgebra::SVector;
use num_dual::{Dual2SVec64, DualSVec64};

use super::data::Number;
use super::index::Integer;
use crate::graph::tape::recording::Traced;

/// The numbers other than `f64` that a function is called with.
pub trait Lifted: From<f64> + nalgebra::Scalar {}

impl Lifted for Traced {}
impl<const W: usize> Lifted for DualSVec64<W> {}
impl<const W: usize> Lifted for Dual2SVec64<W> {}

/// `Tag` is an integer literal in the expansion, so that data stays as it is where the function
/// leaves its type open.
#[diagnostic::on_unimplemented(
    message = "this function takes `{Wanted}`, but is given `{Self}`",
    label = "not of the type that the function takes",
    note = "numbers, arrays and `SVector`s of data become `T`s; let the function take any other data as it is, such as a `State<f64>`"
)]
pub trait Pass<Wanted, Tag> {
    fn pass(self, _: Tag) -> Wanted;
}

macro_rules! passes {
    ($data:ident; $([$($generic:tt)*] $given:ty, $wanted:ty, $tag:ty => $value:expr;)*) => {$(
        #[diagnostic::do_not_recommend]
        impl<$($generic)*> Pass<$wanted, $tag> for $given {
            #[inline(always)]
            fn pass(self, _: $tag) -> $wanted {
                let $data = self;
                $value
            }
        }
    )*};
}

passes! { data;
    [X] X, X, i32 => data;
    [N: Number, T: Lifted] N, T, u8 => data.to_f64().into();
    [N: Integer + Number] N, f64, u16 => data.to_f64();
    [] &f64, f64, u32 => *data;
    [N: Number, T: Lifted, const K: usize] [N; K], [T; K], u8 => data.map(|x| x.to_f64().into());
    [N: Integer + Number, const K: usize] [N; K], [f64; K], u16 => data.map(|x| x.to_f64());
    [T: Lifted, const K: usize] SVector<f64, K>, SVector<T, K>, u8 => data.map(T::from);
}
