//! Users' own functions, run on num-dual's vector duals.

use num_dual::{Dual2SVec64, DualNum, DualSVec64};

use super::{Kernel, Signature, Source, Terms, deposit, multiplicity};

/// The numbers that a function must accept to be used in a model: `f64` and num-dual's duals.
///
/// ```
/// use vincolo::{Real, model};
///
/// fn drag<T: Real>(speed: T, area: f64) -> T {
///     speed.powi(2) * (0.6 * area)
/// }
///
/// let best = model! { var v; max 12 * v - drag(v, 2.0); }?.solve()?;
/// assert!((best.v - 5.0).abs() < 1e-6);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
///
/// An `f64` stands on the right of an operator (`speed * 2.0`), or is converted (`T::from(2.0)`).
pub trait Real: DualNum<Primitive = f64> + Copy {}

impl<T: DualNum<Primitive = f64> + Copy> Real for T {}

/// A user's function of `V` differentiated arguments, the parameters among its arguments, and
/// the rest of them, `D`.
pub type Function<T, D, const V: usize, const M: usize> = fn([T; V], &[f64], &D) -> [T; M];

/// Holds when `T`, the type that a user's function was found to take, can be a dual number.
///
/// The other two instances of the function are typed through this trait, so that a function that
/// is not generic gives this one error and no more.
#[diagnostic::on_unimplemented(
    message = "this function takes `{T}`, so the model cannot differentiate it",
    label = "called here with a variable",
    note = "make it generic: `fn name<T: vincolo::Real>(x: T, …) -> T`",
    note = "if it is generic, one of its `T` arguments was given plain data; make that a `param` or a `let`"
)]
pub trait Differentiates<T, const V: usize> {
    type Value;
    type First;

    fn instances<D, const M: usize>(
        value: Function<Self::Value, D, V, M>,
        first: Function<Self::First, D, V, M>,
        second: Function<T, D, V, M>,
    ) -> Instances<D, V, M>;
}

/// The one implementor of [`Differentiates`].
#[derive(Debug)]
pub struct Caller;

#[diagnostic::do_not_recommend]
impl<const V: usize> Differentiates<Dual2SVec64<V>, V> for Caller {
    type Value = f64;
    type First = DualSVec64<V>;

    fn instances<D, const M: usize>(
        value: Function<f64, D, V, M>,
        first: Function<DualSVec64<V>, D, V, M>,
        second: Function<Dual2SVec64<V>, D, V, M>,
    ) -> Instances<D, V, M> {
        Instances {
            value,
            first,
            second,
        }
    }
}

/// A user's function at the second order, whose number type `T` the call in it is left to decide.
pub struct Second<T, D, const V: usize, const M: usize>(Function<T, D, V, M>);

impl<T, D, const V: usize, const M: usize> Second<T, D, V, M> {
    /// Gives the closure the type of its data.
    pub fn new(_: &D, function: Function<T, D, V, M>) -> Self {
        Self(function)
    }

    /// Adds the same function at the two lower orders.
    pub fn with_lower_orders(
        self,
        first: Function<<Caller as Differentiates<T, V>>::First, D, V, M>,
        value: Function<<Caller as Differentiates<T, V>>::Value, D, V, M>,
    ) -> Instances<D, V, M>
    where
        Caller: Differentiates<T, V>,
    {
        Caller::instances(value, first, self.0)
    }
}

/// A user's function at each order.
pub struct Instances<D, const V: usize, const M: usize> {
    value: Function<f64, D, V, M>,
    first: Function<DualSVec64<V>, D, V, M>,
    second: Function<Dual2SVec64<V>, D, V, M>,
}

/// The most arguments with parameters that one call may have. The macro enforces it.
const MAX_PARAMETERS: usize = 64;

/// One place where a model calls a function. A term's one coefficient numbers its entry of `data`.
pub struct Call<D, const V: usize, const M: usize> {
    name: &'static str,
    instances: Instances<D, V, M>,
    slots: usize,
    pairs: Vec<(u8, u8)>,
    pub data: Vec<D>,
}

impl<D, const V: usize, const M: usize> Call<D, V, M> {
    pub fn new(name: &'static str, slots: usize, instances: Instances<D, V, M>) -> Self {
        let pairs = (0..V as u8)
            .flat_map(|a| (0..=a).map(move |b| (a, b)))
            .collect();
        Self {
            name,
            instances,
            slots,
            pairs,
            data: Vec::new(),
        }
    }

    /// Calls `function` for each term and hands `take` the term's number, targets and outputs.
    fn each<T>(
        &self,
        terms: Terms<'_>,
        z: &[f64],
        function: Function<T, D, V, M>,
        seed: impl Fn(f64, usize) -> T,
        mut take: impl FnMut(usize, &[u32], [T; M]),
    ) {
        let mut parameters = [0.0; MAX_PARAMETERS];
        let rows = terms
            .targets
            .chunks_exact(M)
            .zip(terms.slots.chunks_exact(self.slots));
        for (term, (targets, slots)) in rows.enumerate() {
            for (parameter, &slot) in parameters.iter_mut().zip(&slots[V..]) {
                *parameter = z[slot as usize];
            }
            let arguments = std::array::from_fn(|k| seed(z[slots[k] as usize], k));
            let data = &self.data[terms.coefficients[term] as usize];
            take(term, targets, function(arguments, &parameters, data));
        }
    }

    /// Hands `take` the term's number, the output's number, its target, its value and its slopes.
    fn each_gradient(
        &self,
        terms: Terms<'_>,
        z: &[f64],
        mut take: impl FnMut(usize, usize, u32, f64, &[f64]),
    ) {
        let seed = |x: f64, k: usize| DualSVec64::from_re(x).derivative(k);
        self.each(
            terms,
            z,
            self.instances.first,
            seed,
            |term, targets, outputs| {
                for (output, (&target, result)) in targets.iter().zip(outputs).enumerate() {
                    let slopes = result
                        .eps
                        .unwrap_generic(nalgebra::Const::<V>, nalgebra::U1);
                    take(term, output, target, result.re, slopes.as_slice());
                }
            },
        );
    }
}

impl<D: Send + Sync, const V: usize, const M: usize> Kernel for Call<D, V, M> {
    fn signature(&self) -> Signature<'_> {
        Signature {
            outputs: M,
            slots: self.slots,
            active: V,
            coefficients: 1,
            pairs: &self.pairs,
            increasing: false,
            source: Source::Function(self.name),
        }
    }

    fn values(&self, terms: Terms<'_>, z: &[f64], out: &mut [f64]) {
        self.each(
            terms,
            z,
            self.instances.value,
            |x, _| x,
            |_, targets, outputs| {
                for (&target, output) in targets.iter().zip(outputs) {
                    out[target as usize] += output;
                }
            },
        );
    }

    fn slopes(
        &self,
        terms: Terms<'_>,
        z: &[f64],
        weights: &[f64],
        positions: &[u32],
        out: &mut [f64],
        mut total: f64,
    ) -> f64 {
        self.each_gradient(terms, z, |term, _, target, value, slopes| {
            let weight = weights[target as usize];
            total += weight * value;
            for (&position, slope) in positions[term * self.slots..].iter().zip(slopes) {
                deposit(out, position, weight * slope);
            }
        });
        total
    }

    fn partials(&self, terms: Terms<'_>, z: &[f64], _: &[f64], positions: &[u32], out: &mut [f64]) {
        self.each_gradient(terms, z, |term, output, _, _, slopes| {
            for (&position, &slope) in positions[(term * M + output) * self.slots..]
                .iter()
                .zip(slopes)
            {
                deposit(out, position, slope);
            }
        });
    }

    fn curvatures(
        &self,
        terms: Terms<'_>,
        _: bool,
        z: &[f64],
        weights: &[f64],
        positions: &[u32],
        out: &mut [f64],
    ) {
        let seed = |x: f64, k: usize| Dual2SVec64::from_re(x).derivative(k);
        self.each(
            terms,
            z,
            self.instances.second,
            seed,
            |term, targets, outputs| {
                let slots = &terms.slots[term * self.slots..];
                let positions = &positions[term * self.pairs.len()..];
                for (&target, result) in targets.iter().zip(outputs) {
                    let weight = weights[target as usize];
                    if weight == 0.0 {
                        continue;
                    }
                    let hessian = result
                        .v2
                        .unwrap_generic(nalgebra::Const::<V>, nalgebra::Const::<V>);
                    for (&pair, &position) in self.pairs.iter().zip(positions) {
                        let curvature = hessian[(pair.0 as usize, pair.1 as usize)];
                        deposit(
                            out,
                            position,
                            weight * curvature * multiplicity(slots, pair),
                        );
                    }
                }
            },
        );
    }
}
