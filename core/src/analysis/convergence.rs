//! The order and the rate at which a sequence of errors falls.

use std::fmt;

use crate::{Progress, Trace};

/// An order from here on counts as quadratic.
const QUADRATIC_ORDER: f64 = 1.8;
/// Neither of the last two steps of a quadratic sequence shows an order below this.
const STEADY_ORDER: f64 = 1.5;
/// Nor does either cut the logarithm of the error by less than this. An iterate that swings past
/// the limit shows a high order from smaller gains.
const LEAST_GAIN: f64 = 2.0;
/// Sublinear: the last quarter gains under this fraction of the digits that the third did. A power
/// of `1/k` gains 0.71.
const SLOWING: f64 = 0.85;
/// Superlinear: the last quarter gains this many times the digits that the second did, and ends
/// at a rate below the second figure. `1/k!` gains 1.2 times even as it underflows.
const QUICKENING: (f64, f64) = (1.15, 0.5);
/// The errors of a run that are below this fraction of their scale are rounding.
const ROUNDING: f64 = 8.0 * f64::EPSILON;

/// The kinds of convergence of errors `eₖ`, slowest first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[non_exhaustive]
pub enum ConvergenceKind {
    /// `eₖ₊₁/eₖ → 1`, like `1/k`.
    Sublinear,
    /// `eₖ₊₁ ≤ βeₖ` with `β < 1`, like `3⁻ᵏ`.
    Linear,
    /// `eₖ₊₁/eₖ → 0`, like `1/k!`.
    Superlinear,
    /// `eₖ₊₁ ≤ βeₖ²`, like `3^(−2ᵏ)`.
    Quadratic,
}

/// The convergence observed at the end of a sequence. Finitely many terms prove nothing of a limit.
///
/// ```
/// use vincolo::{Convergence, ConvergenceKind};
///
/// let halving = Convergence::of((0..30).map(|k| 0.5_f64.powi(k))).ok_or("too few errors")?;
/// assert!(halving.kind() == ConvergenceKind::Linear && (halving.rate() - 0.5).abs() < 1e-9);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Convergence {
    kind: ConvergenceKind,
    order: f64,
    rate: f64,
}

impl Convergence {
    /// Classifies a sequence of errors, up to the first that is not positive and finite.
    /// `None` if there are fewer than four, or they do not fall.
    ///
    /// ```
    /// use vincolo::{Convergence, ConvergenceKind};
    ///
    /// let thirds = Convergence::of((0..30).map(|k| 3_f64.powi(-k))).unwrap();
    /// assert_eq!(thirds.kind(), ConvergenceKind::Linear);
    /// assert!((thirds.rate() - 1.0 / 3.0).abs() < 1e-12);
    /// ```
    pub fn of(errors: impl IntoIterator<Item = f64>) -> Option<Self> {
        let usable = errors.into_iter().take_while(|&e| e > 0.0 && e.is_normal());
        let logs: Vec<f64> = usable.map(f64::ln).collect();
        let gains: Vec<f64> = logs.windows(2).map(|pair| pair[0] - pair[1]).collect();
        let &[.., third_last, second_last, last] = &gains[..] else {
            return None;
        };
        // A start far from the limit may leave only two steps in the quadratic regime.
        let order = last / second_last;
        let earlier = second_last >= STEADY_ORDER * third_last;
        if second_last >= LEAST_GAIN && order >= QUADRATIC_ORDER && earlier {
            let (kind, rate) = (ConvergenceKind::Quadratic, (-last).exp());
            return Some(Self { kind, order, rate });
        }
        Self::from_quarters(&gains)
    }

    /// Compares mean gains over windows of even length, which a zigzag does not disturb.
    fn from_quarters(gains: &[f64]) -> Option<Self> {
        let width = (gains.len() / 8 * 2).max(1);
        let mean = |window: &[f64]| window.iter().sum::<f64>() / width as f64;
        let mut means = gains.rchunks_exact(width).map(mean);
        let (fourth, third, second) = (means.next()?, means.next()?, means.next()?);
        let rate = (-fourth).exp();
        let kind = if fourth > QUICKENING.0 * second && rate < QUICKENING.1 {
            ConvergenceKind::Superlinear
        } else if fourth < SLOWING * third && rate > QUICKENING.1 {
            ConvergenceKind::Sublinear
        } else {
            ConvergenceKind::Linear
        };
        let order = if third > 0.0 {
            (fourth / third).powf(1.0 / width as f64)
        } else {
            1.0
        };
        (fourth > 0.0).then_some(Self { kind, order, rate })
    }

    /// The fastest kind that the sequence fits.
    pub fn kind(&self) -> ConvergenceKind {
        self.kind
    }

    /// The exponent `p` in `eₖ₊₁ ≈ βeₖᵖ`.
    pub fn order(&self) -> f64 {
        self.order
    }

    /// The ratio `eₖ₊₁/eₖ`: its geometric mean over the last quarter of the sequence, or its last
    /// value if the convergence is quadratic.
    pub fn rate(&self) -> f64 {
        self.rate
    }
}

impl fmt::Display for Convergence {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let kind = format!("{:?}", self.kind).to_lowercase();
        write!(f, "{kind}, order {:.2}, rate {:.3e}", self.order, self.rate)
    }
}

impl Trace {
    /// How the solver's residuals fell: the larger of stationarity and violation. Near a strict
    /// minimiser they fall as the distance from it does.
    pub fn convergence(&self) -> Option<Convergence> {
        let residual = |step: &Progress| step.stationarity().max(step.violation());
        let floor = ROUNDING * self.steps().iter().map(residual).fold(0.0, f64::max);
        let residuals = self.steps().iter().map(residual);
        Convergence::of(residuals.take_while(|&residual| residual > floor))
    }

    /// How `eₖ = ‖xₖ − x*‖` fell, for `x*` in declaration order. `None` unless the trace holds
    /// [`Record::Iterates`](crate::Record::Iterates) of that length.
    pub fn convergence_to(&self, optimum: &[f64]) -> Option<Convergence> {
        let floor = ROUNDING * crate::linalg::vector::norm(optimum);
        let errors = self.steps().iter().map_while(|step| {
            let x = step.variables();
            let squares = x.iter().zip(optimum).map(|(x, best)| (x - best).powi(2));
            (x.len() == optimum.len()).then(|| squares.sum::<f64>().sqrt())
        });
        Convergence::of(errors.take_while(|&error| error > floor))
    }

    /// Zoutendijk's sum `Σ cos²θₖ‖∇fₖ‖²` over the steps that have an angle. Under Wolfe steps it
    /// stays finite however long the run.
    pub fn zoutendijk_sum(&self) -> f64 {
        let term = |pair: &[Progress]| Some(pair[1].angle()?.cos() * pair[0].stationarity());
        let terms = self.steps().windows(2).filter_map(term);
        terms.map(|term| term * term).sum()
    }
}
