//! A user's function, as the expansion hands it over: once for each type of number.

#![allow(missing_docs, reason = "only the expansion reaches these")]

use std::any::Any;
use std::borrow::Cow;
use std::cell::Cell;
use std::ops::Range;

use num_dual::{Dual2SVec64, DualSVec64};

use super::duals::{Duals, Job};
use super::frame::{Extent, Frame, Wants};
use crate::graph::kernel::taped::pass::Request;
use crate::graph::kernel::{NOWHERE, deposit};
use crate::graph::tape::recording::Traced;

/// Takes the differentiated arguments, the parameters among the arguments and the rest of them,
/// `D`, and writes the outputs.
pub type Function<T, D> = fn(&[T], &Parameters<'_>, &D, &Frame<'_>, &mut [T]);

/// The arguments of a call that depend on parameters alone.
pub struct Parameters<'a> {
    values: &'a [f64],
    /// The same as inputs of a recording, if there is one.
    traced: &'a [Traced],
    /// Whether any was taken as a plain number.
    pub(super) were_read: Cell<bool>,
}

impl<'a> Parameters<'a> {
    pub(super) fn new(values: &'a [f64], traced: &'a [Traced]) -> Self {
        Self {
            values,
            traced,
            were_read: Cell::new(false),
        }
    }

    /// A parameter in the type that the function wants. Only in the function's own number type can
    /// a recording follow its use.
    #[inline]
    pub fn get<U: From<f64> + 'static>(&self, number: usize) -> U {
        let mut traced = self.traced.get(number).copied();
        let wanted = (&mut traced as &mut dyn Any).downcast_mut::<Option<U>>();
        (wanted.and_then(Option::take)).unwrap_or_else(|| self.plain()[number].into())
    }

    #[inline]
    pub fn plain(&self) -> &'a [f64] {
        self.were_read.set(true);
        self.values
    }
}

/// A type in which a function may take a vector of parameters.
pub trait Lends: From<f64> + Clone {
    fn lend<'a>(parameters: &Parameters<'a>, span: Range<usize>) -> Cow<'a, [Self]> {
        parameters.plain()[span].iter().map(|&x| x.into()).collect()
    }
}

impl Lends for f64 {
    fn lend<'a>(parameters: &Parameters<'a>, span: Range<usize>) -> Cow<'a, [Self]> {
        parameters.plain()[span].into()
    }
}

impl Lends for Traced {
    fn lend<'a>(parameters: &Parameters<'a>, span: Range<usize>) -> Cow<'a, [Self]> {
        parameters.traced[span].into()
    }
}

impl<const W: usize> Lends for DualSVec64<W> {}
impl<const W: usize> Lends for Dual2SVec64<W> {}

/// Holds when `T`, the type that a user's function was found to take, can be a dual number.
///
/// The other instances of the function are typed through this trait, so that a function that is
/// not generic gives this one error and no more.
#[diagnostic::on_unimplemented(
    message = "this function takes `{T}` where it is given a variable, so the model cannot differentiate it",
    label = "called here with a variable",
    note = "make it generic: `fn name<T: vincolo::Real>(x: T, …) -> T`",
    note = "a struct of the model's values is written out in the call, as in `f(State {{ x, v }})`; one of data is a `State<f64>` in the signature",
    note = "if it cannot be generic, wrap it: `let f = vincolo::External::new(|x: &[f64]| …);`, and write `f.call([a, b])`"
)]
pub trait Differentiates<T, const W: usize> {
    type Value;
    type First;
    type Traced;

    fn instances<D>(
        value: Function<Self::Value, D>,
        first: Function<Self::First, D>,
        second: Function<T, D>,
        traced: Function<Self::Traced, D>,
    ) -> Instances<D, W>;
}

/// The one implementor of [`Differentiates`].
#[derive(Debug)]
pub struct Caller<T, Use = ()>(T, Use);

/// Marks an implementation that nothing uses. If a trait has only one for a type, rustc quotes it
/// in the user's error.
#[derive(Debug)]
pub enum Decoy {}

#[diagnostic::do_not_recommend]
impl<const W: usize> Differentiates<f64, W> for Caller<f64, Decoy> {
    type Value = f64;
    type First = f64;
    type Traced = f64;

    fn instances<D>(
        _: Function<f64, D>,
        _: Function<f64, D>,
        _: Function<f64, D>,
        _: Function<f64, D>,
    ) -> Instances<D, W> {
        unreachable!("nothing names the decoy")
    }
}

#[diagnostic::do_not_recommend]
impl<const W: usize> Differentiates<Dual2SVec64<W>, W> for Caller<Dual2SVec64<W>> {
    type Value = f64;
    type First = DualSVec64<W>;
    type Traced = Traced;

    fn instances<D>(
        value: Function<f64, D>,
        first: Function<DualSVec64<W>, D>,
        second: Function<Dual2SVec64<W>, D>,
        traced: Function<Traced, D>,
    ) -> Instances<D, W> {
        Instances {
            value,
            first,
            second,
            traced,
            data: Vec::new(),
            spans: Vec::new(),
        }
    }
}

/// A user's function at the second order, whose number type `T` the call in it is left to decide.
///
/// Its duals have `W` directions, which is at least 2 unless it has no more arguments than that.
pub struct Second<T, D, const W: usize>(Function<T, D>);

impl<T, D, const W: usize> Second<T, D, W> {
    /// Gives the closure the type of its data.
    pub fn new(_: &D, function: Function<T, D>) -> Self {
        Self(function)
    }

    /// Adds the same function for the other numbers.
    pub fn with_others(
        self,
        first: Function<<Caller<T> as Differentiates<T, W>>::First, D>,
        value: Function<<Caller<T> as Differentiates<T, W>>::Value, D>,
        traced: Function<<Caller<T> as Differentiates<T, W>>::Traced, D>,
    ) -> Instances<D, W>
    where
        Caller<T>: Differentiates<T, W>,
    {
        Caller::<T>::instances(value, first, self.0, traced)
    }
}

/// A user's function for each type of number, and the data of each of its calls from one place.
pub struct Instances<D, const W: usize> {
    value: Function<f64, D>,
    first: Function<DualSVec64<W>, D>,
    second: Function<Dual2SVec64<W>, D>,
    traced: Function<Traced, D>,
    pub(crate) data: Vec<D>,
    /// Where the vectors among its arguments lie.
    pub(crate) spans: Vec<Range<usize>>,
}

impl<D, const W: usize> Instances<D, W> {
    fn frame(&self) -> Frame<'_> {
        Frame {
            spans: &self.spans,
            wants: None,
        }
    }

    /// What the function wants of so many vectors, and what it gives. It is not called.
    pub(crate) fn wants(&self, data: &D, vectors: usize) -> Wants {
        let wants = Wants {
            vectors: vec![Cell::new(Extent::Any); vectors],
            output: Cell::new(Extent::Number),
        };
        let frame = Frame {
            spans: &vec![0..0; vectors],
            wants: Some(&wants),
        };
        (self.value)(&[], &Parameters::new(&[], &[]), data, &frame, &mut []);
        wants
    }
}

/// [`Instances`] without their types, so that the rest is compiled once. `call` numbers the data.
pub trait Callee: Any + Send + Sync {
    fn calls(&self) -> usize;

    fn has_data(&self) -> bool;

    fn plain(&self, call: usize, x: &[f64], parameters: &Parameters<'_>, out: &mut [f64]);

    /// Adds the outputs of each term to their targets, through the buffers for one term.
    fn values(
        &self,
        request: &Request<'_>,
        inputs: &mut [f64],
        outputs: &mut [f64],
        out: &mut [f64],
    );

    fn traced(&self, call: usize, x: &[Traced], parameters: &Parameters<'_>, out: &mut [Traced]);

    /// Room for so many arguments and outputs, for [`Callee::dual`].
    fn duals(&self, active: usize, outputs: usize) -> Box<dyn Any + Send>;

    fn dual(&self, call: usize, duals: &mut dyn Any, job: Job<'_>);
}

impl<D: Send + Sync + 'static, const W: usize> Callee for Instances<D, W> {
    fn calls(&self) -> usize {
        self.data.len()
    }

    fn has_data(&self) -> bool {
        size_of::<D>() > 0
    }

    fn plain(&self, call: usize, x: &[f64], parameters: &Parameters<'_>, out: &mut [f64]) {
        (self.value)(x, parameters, &self.data[call], &self.frame(), out);
    }

    fn values(
        &self,
        request: &Request<'_>,
        inputs: &mut [f64],
        outputs: &mut [f64],
        out: &mut [f64],
    ) {
        let Request {
            terms, z, sparsity, ..
        } = *request;
        let (mut slots, mut targets) = (terms.slots.iter(), terms.targets.iter());
        for &call in terms.coefficients {
            for input in &mut *inputs {
                *input = slots.next().map_or(f64::NAN, |&slot| z[slot as usize]);
            }
            let (x, parameters) = inputs.split_at(sparsity.active);
            self.plain(
                call as u32 as usize,
                x,
                &Parameters::new(parameters, &[]),
                outputs,
            );
            for &output in &*outputs {
                deposit(
                    out,
                    targets.next().map_or(NOWHERE, |&target| target),
                    output,
                );
            }
        }
    }

    fn traced(&self, call: usize, x: &[Traced], parameters: &Parameters<'_>, out: &mut [Traced]) {
        (self.traced)(x, parameters, &self.data[call], &self.frame(), out);
    }

    fn duals(&self, active: usize, outputs: usize) -> Box<dyn Any + Send> {
        Box::new(Duals::<W>::new(active, outputs))
    }

    fn dual(&self, call: usize, duals: &mut dyn Any, job: Job<'_>) {
        let duals: &mut Duals<W> = duals.downcast_mut().expect("the callee made them");
        let parameters = Parameters::new(&job.inputs[job.request.sparsity.active..], &[]);
        duals.differentiate(
            job,
            &|x, out| (self.first)(x, &parameters, &self.data[call], &self.frame(), out),
            &|x, out| (self.second)(x, &parameters, &self.data[call], &self.frame(), out),
        );
    }
}
