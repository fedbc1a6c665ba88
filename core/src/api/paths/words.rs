//! What can go wrong with time, in the user's own names.

use crate::api::error::{SolveError, SolveErrorKind};
use crate::api::solution::Solution;
use crate::api::solution::number::significant;
use crate::api::solution::point::Point;
use crate::collocation::context::{Context, System};
use crate::collocation::estimate::{Finding, Subject};
use crate::collocation::guess::Misfit;
use crate::collocation::path::Limit;
use crate::collocation::structure::Flaw;
use crate::model::dynamics::Operator;
use crate::model::family::Role;
use crate::solvers::driver::Stop;

pub fn variable(context: &Context<'_>, system: &System<'_>, j: usize) -> String {
    (context.template).label(Role::Variable, system.clock.variables[j] as usize)
}

fn row(context: &Context<'_>, system: &System<'_>, row: usize) -> String {
    let (family, element) =
        (context.template).locate(Role::Constraint, system.clock.rows[row] as usize);
    family.describe(Some(element))
}

fn time(context: &Context<'_>, clock: usize) -> String {
    context.template.families[context.dynamics.clocks[clock].family].whole_name()
}

/// The statement that made a node.
fn statement(context: &Context<'_>, slot: u32) -> String {
    let origin = context.template.origin_of(slot);
    origin.map_or("the model".to_owned(), |(family, _)| family.describe(None))
}

pub fn ill_posed(context: &Context<'_>, clock: usize, flaw: Flaw) -> SolveError {
    let system = &context.systems[clock];
    let name = |column: usize| variable(context, system, system.variable_of(column));
    let is_variable = |column: usize| column < system.is_state.len();
    let message = match flaw {
        Flaw::Surplus {
            row: at,
            column: Some(j),
        } if system.is_state.get(j) == Some(&true) => format!(
            "{} ties the state `{}` at every time and has nothing else to solve for, so the index of the equations is higher than 1. Differentiate it until a derivative or an algebraic variable appears, and keep it as a condition at the start; or, if it was meant for one time, write `{1}(0)`",
            row(context, system, at),
            name(j),
        ),
        Flaw::Surplus {
            row: at,
            column: Some(j),
        } => format!(
            "{} is one equation too many, or the index of the equations is higher than 1: others already determine `{}` at every time",
            row(context, system, at),
            if is_variable(j) {
                name(j)
            } else {
                format!("der({})", name(j))
            },
        ),
        Flaw::Surplus {
            row: at,
            column: None,
        } => {
            format!(
                "{} must hold at every time, but has no function of time to solve for",
                row(context, system, at)
            )
        }
        Flaw::Undetermined { column } => format!(
            "`{}` has no equation, and the model has no objective to choose it by. Write `der({0}) == …` for a state, or `{0} == …` for an input",
            name(column)
        ),
        Flaw::SampledControl { column } => format!(
            "`{}` has no equation, so it is a control, whose value at one time decides nothing. Write `der({0}) == …` to make it a state",
            name(column)
        ),
    };
    SolveError::new(SolveErrorKind::IllPosed, format!("ill-posed: {message}"))
}

pub fn misfit(context: &Context<'_>, misfit: &Misfit) -> SolveError {
    let message = match *misfit {
        Misfit::Backwards {
            clock,
            ends: [from, to],
        } => {
            format!(
                "the time `{}` ends at {to}, which is not after its start at {from}",
                time(context, clock)
            )
        }
        Misfit::Outside {
            clock,
            moment,
            time: when,
        } => {
            let dynamics = context.dynamics;
            let is_own = |(slot, own): (&u32, &usize)| match dynamics.operators[slot] {
                Operator::Sample { source, .. } if *own == moment => {
                    (dynamics.slots[source as usize].clock() == Some(clock)).then_some(*slot)
                }
                _ => None,
            };
            let asker = statement(
                context,
                dynamics
                    .moments
                    .iter()
                    .filter_map(is_own)
                    .min()
                    .unwrap_or(0),
            );
            format!(
                "{asker} asks for the time {when}, which is outside the span of `{}`",
                time(context, clock)
            )
        }
    };
    SolveError::new(SolveErrorKind::InvalidParameter, message)
}

/// The largest error of a round.
#[derive(Clone, Copy, Default)]
pub struct Worst {
    pub finding: Finding,
    pub clock: usize,
    pub time: f64,
}

impl Worst {
    /// The name of what has the error.
    pub fn name(self, context: &Context<'_>) -> String {
        let system = &context.systems[self.clock];
        match self.finding.subject {
            Subject::Variable(j)
            | Subject::Bound(j)
            | Subject::Equation(_, j)
            | Subject::Hold(Limit::Bound(j)) => variable(context, system, j),
            _ => time(context, self.clock),
        }
    }

    /// "`x` is off by about 3e-4 of its range near t = 0.5"
    pub fn describe(self, context: &Context<'_>, tolerance: f64) -> String {
        let (system, name) = (&context.systems[self.clock], self.name(context));
        let size = significant((self.finding.error * tolerance).min(1.0), 1);
        let what = match self.finding.subject {
            Subject::Span => format!("the ends of `{name}` are off by about {size} of its span"),
            Subject::Variable(_) => format!("`{name}` is off by about {size} of its range"),
            Subject::Bound(_) => format!("`{name}` passes its bound by about {size} of its range"),
            Subject::Equation(at, _) => {
                format!(
                    "`{name}` misses {} by about {size} of its range",
                    row(context, system, at)
                )
            }
            Subject::Inequality(at) => format!(
                "{} is broken by about {size} of its range",
                row(context, system, at)
            ),
            Subject::Hold(Limit::Bound(_)) => {
                format!("`{name}` lies on a bound or in a kink that it should leave")
            }
            Subject::Hold(Limit::Row(at)) => format!(
                "{} lies on a limit that it should leave",
                row(context, system, at)
            ),
            Subject::Integral(at) => {
                format!(
                    "an integral in {} is off by about {size} of its size",
                    statement(context, system.clock.integrals[at].0)
                )
            }
        };
        format!("{what} near {} = {}", time(context, self.clock), self.time)
    }
}

pub fn breakdown(context: &Context<'_>, (clock, j): (usize, usize), when: f64) -> String {
    format!(
        "the simulation cannot go on from {} = {when}: `{}` grows without limit there, changes too fast to follow, or has an equation with no solution",
        time(context, clock),
        variable(context, &context.systems[clock], j),
    )
}

/// The error of a discretisation, with its best point.
pub fn failure(message: String, point: Option<Point>) -> SolveError {
    let unverified = |point: Point| {
        Box::new(Solution::new(Point {
            stop: Stop::Failed,
            ..point
        }))
    };
    SolveError {
        best: point.map(unverified),
        ..SolveError::new(
            SolveErrorKind::Discretisation,
            format!("not resolved in time: {message}"),
        )
    }
}
