//! Code that takes only `f64`, as a function of a model.

use std::cell::Cell;
use std::fmt;
use std::sync::Arc;

use super::differences::Stencil;
use crate::graph::kernel::call::Real;
use crate::graph::tape::recording::order_wanted;

type Value = Arc<dyn Fn(&[f64]) -> f64 + Send + Sync>;
type Derivative = Arc<dyn Fn(&[f64], &mut [f64]) + Send + Sync>;

thread_local! {
    /// Whether this thread has met a function that needs finite differences. The builder resets it
    /// and reads it, and so learns of one that is hidden inside a user's function.
    pub static HAS_MET_DIFFERENCES: Cell<bool> = const { Cell::new(false) };
}

/// A function that cannot be made generic over [`Real`]: a simulator, a C library, a black box.
///
/// Finite differences stand in for each derivative that is not given, and
/// [`Solution::uses_finite_differences`](crate::Solution::uses_finite_differences) then says so.
/// They need a smooth function that is computed to nearly all its digits, and call it up to a
/// thousandth beyond the variables' bounds, where it may return NaN.
///
/// ```
/// use vincolo::{External, model};
///
/// let cost = External::new(|x: &[f64]| (x[0] - 1.0).powi(2) + (x[0] * x[1] - 3.0).powi(2));
/// let best = model! { var a start 2, b; min cost.call([a, b]); }?.solve()?;
/// assert!((best.b - 3.0).abs() < 1e-6 && best.uses_finite_differences());
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone)]
pub struct External {
    value: Value,
    gradient: Option<Derivative>,
    hessian: Option<Derivative>,
}

impl External {
    /// A function of any number of arguments. It must be pure.
    pub fn new(function: impl Fn(&[f64]) -> f64 + Send + Sync + 'static) -> Self {
        Self {
            value: Arc::new(function),
            gradient: None,
            hessian: None,
        }
    }

    /// Gives its first derivatives: `gradient(x, g)` writes them to `g`, which holds zeros.
    #[must_use]
    pub fn gradient(self, gradient: impl Fn(&[f64], &mut [f64]) + Send + Sync + 'static) -> Self {
        Self {
            gradient: Some(Arc::new(gradient)),
            ..self
        }
    }

    /// Gives its second derivatives: `hessian(x, h)` writes the one in `x[i]` and `x[j]` to
    /// `h[i * n + j]`, which holds zeros. Only those with `j ≤ i` are read.
    #[must_use]
    pub fn hessian(self, hessian: impl Fn(&[f64], &mut [f64]) + Send + Sync + 'static) -> Self {
        Self {
            hessian: Some(Arc::new(hessian)),
            ..self
        }
    }

    /// The function's value at `arguments`.
    pub fn call<T: Real>(&self, arguments: impl AsRef<[T]>) -> T {
        self.announce();
        let (arguments, order) = (arguments.as_ref(), order_wanted::<T>());
        let x: Vec<f64> = arguments.iter().map(T::re).collect();
        let value = (self.value)(&x);
        if order == 0 {
            return T::from(value);
        }
        let (gradient, hessian) = self.derivatives(&x, value, order > 1);
        // The Taylor polynomial has the function's own derivatives at the point.
        let step = |at: usize| arguments[at] - x[at];
        (0..x.len()).fold(T::from(value), |total, i| {
            let row = hessian.iter().skip(i * x.len()).take(i + 1).enumerate();
            let half = |j: usize| if j == i { 0.5 } else { 1.0 };
            let slope = row.fold(T::from(gradient[i]), |sum, (j, h)| {
                sum + step(j) * (h * half(j))
            });
            total + step(i) * slope
        })
    }

    /// Tells a builder on this thread if the function needs finite differences.
    pub(crate) fn announce(&self) {
        if self.gradient.is_none() || self.hessian.is_none() {
            HAS_MET_DIFFERENCES.set(true);
        }
    }

    /// The gradient, and the Hessian's lower triangle if `second`.
    fn derivatives(&self, x: &[f64], value: f64, second: bool) -> (Vec<f64>, Vec<f64>) {
        let n = x.len();
        let (mut gradient, mut hessian) = (vec![0.0; n], vec![0.0; if second { n * n } else { 0 }]);
        let needs_hessian = second && self.hessian.is_none();
        if let Some(given) = self.hessian.as_ref().filter(|_| second) {
            given(x, &mut hessian);
        }
        let mut stencil = Stencil::new(&*self.value, x, value);
        let needed = if self.gradient.is_none() || needs_hessian {
            n
        } else {
            0
        };
        let lines: Vec<_> = (0..needed).map(|axis| stencil.line(axis)).collect();
        match &self.gradient {
            Some(given) => given(x, &mut gradient),
            None => (gradient.iter_mut().zip(&lines)).for_each(|(g, line)| *g = line.slope),
        }
        for (i, line) in lines.iter().enumerate().filter(|_| needs_hessian) {
            let row = &mut hessian[i * n..][..=i];
            if let Some(given) = &self.gradient {
                difference_gradients(given, x, (i, line.step), &gradient, row);
                continue;
            }
            for (j, entry) in row[..i].iter_mut().enumerate() {
                *entry = stencil.mixed([(i, line.step), (j, lines[j].step)]);
            }
            row[i] = line.curvature;
        }
        (gradient, hessian)
    }
}

/// Writes the start of a row of the Hessian, from the gradient at a step to either side.
fn difference_gradients(
    given: &Derivative,
    x: &[f64],
    (axis, step): (usize, f64),
    here: &[f64],
    row: &mut [f64],
) {
    let [ahead, back] = [step, -step].map(|by| {
        let (mut moved, mut gradient) = (x.to_vec(), vec![0.0; x.len()]);
        moved[axis] += by;
        given(&moved, &mut gradient);
        gradient
    });
    for (j, entry) in row.iter_mut().enumerate() {
        *entry = match back[j].is_finite() {
            true => (ahead[j] - back[j]) / (2.0 * step),
            false => (ahead[j] - here[j]) / step,
        };
    }
}

impl fmt::Debug for External {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("External")
            .field("gradient", &self.gradient.is_some())
            .field("hessian", &self.hessian.is_some())
            .finish_non_exhaustive()
    }
}
