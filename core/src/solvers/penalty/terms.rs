//! The constraints as a penalty function sees them.

use crate::linalg::pattern::Pattern;
use crate::nlp::problem::Domain;

/// The two reformulations of the constraints that the textbook offers.
#[derive(Clone, Copy, Debug, Default)]
pub struct Reformulation {
    /// `h = 0` as `h ≤ 0` and `−h ≤ 0`.
    pub split_equalities: bool,
    /// `g ≤ 0` as `g + y² = 0`.
    pub squared_slacks: bool,
}

/// The variable `y` of `g + y² = 0`. For a lower limit its square is subtracted.
#[derive(Clone, Copy, Debug)]
pub struct Slack {
    pub variable: usize,
    pub sign: f64,
}

/// `lower ≤ c ± y² ≤ upper` for one row `c`.
#[derive(Clone, Debug)]
pub struct Term {
    pub row: usize,
    lower: f64,
    upper: f64,
    pub slack: Option<Slack>,
    /// The row's weight, which is 1 unless the violation alone is being minimised.
    pub scale: f64,
    /// The multiplier `μ` of the augmented Lagrangian.
    pub shift: f64,
    /// The multiplier that the last point evaluated suggests.
    pub estimate: f64,
    /// How far that point is beyond the active bound, if one does.
    pub excess: Option<f64>,
}

impl Term {
    /// The terms of all rows. Slack variables are numbered after the problem's own.
    pub fn list(domain: &Domain, reformulation: Reformulation) -> Vec<Self> {
        let mut terms = Vec::with_capacity(domain.row_lower.len());
        let mut variables = domain.lower.len()..;
        for (row, (&lower, &upper)) in domain.row_lower.iter().zip(&domain.row_upper).enumerate() {
            let mut push = |lower: f64, upper: f64, slack: Option<Slack>| {
                terms.push(Self {
                    row,
                    lower,
                    upper,
                    slack,
                    scale: 1.0,
                    shift: 0.0,
                    estimate: 0.0,
                    excess: None,
                });
            };
            if lower == upper && reformulation.split_equalities {
                push(f64::NEG_INFINITY, upper, None);
                push(lower, f64::INFINITY, None);
            } else if lower < upper && reformulation.squared_slacks {
                for (limit, sign) in [(upper, 1.0), (lower, -1.0)] {
                    if limit.is_finite() {
                        let slack = variables.next().map(|variable| Slack { variable, sign });
                        push(limit, limit, slack);
                    }
                }
            } else {
                push(lower, upper, None);
            }
        }
        terms
    }

    pub fn is_equation(&self) -> bool {
        self.lower == self.upper
    }

    /// `c ± y²`
    pub fn body(&self, rows: &[f64], x: &[f64]) -> f64 {
        let square = |slack: Slack| slack.sign * x[slack.variable].powi(2);
        rows[self.row] + self.slack.map_or(0.0, square)
    }

    pub fn violation(&self, body: f64) -> f64 {
        (body - body.clamp(self.lower, self.upper)).abs()
    }

    /// The second derivative of the term with respect to its body, where a bound is active.
    pub fn stiffness(&self, epsilon: f64) -> f64 {
        2.0 * self.scale * self.scale / epsilon
    }

    /// The term's share of the penalty function, `μh + h²/ε` for an equation. An inequality has
    /// Rockafellar's form, which is flat where the multiplier would take the wrong sign.
    pub fn evaluate(&mut self, body: f64, epsilon: f64) -> f64 {
        let stiffness = self.stiffness(epsilon);
        let (above, below) = (body - self.upper, body - self.lower);
        self.excess = if self.is_equation() || self.shift + stiffness * above > 0.0 {
            Some(above)
        } else if self.shift + stiffness * below < 0.0 || !body.is_finite() {
            Some(below)
        } else {
            None
        };
        self.estimate = self.excess.map_or(0.0, |h| self.shift + stiffness * h);
        match self.excess {
            Some(h) => h * (self.shift + 0.5 * stiffness * h),
            None => -0.5 * self.shift * self.shift / stiffness,
        }
    }

    /// The body's gradient as `(variable, slope)`, in ascending order.
    pub fn normal<'a>(
        &self,
        (pattern, values): (&'a Pattern, &'a [f64]),
        x: &[f64],
    ) -> impl Iterator<Item = (usize, f64)> + use<'a> {
        let slope = |Slack { variable, sign }: Slack| (variable, 2.0 * sign * x[variable]);
        (pattern.row_entries(self.row, values)).chain(self.slack.map(slope))
    }
}
