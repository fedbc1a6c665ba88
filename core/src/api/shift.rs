//! A plan over a horizon as the start of the plan one step later.

use super::error::SolveError;
use super::solution::point::Point;
use crate::model::composition::Part;
use crate::model::definition::Definition;
use crate::model::family::{Family, Role};
use crate::model::shape::{Axis, Shape};

/// Where time stands among a variable's axes.
#[derive(Clone, Copy, PartialEq)]
enum Layout {
    TimeFirst,
    TimeLast,
}

/// Gives each step the values and the duals of the next. The last keeps its own.
pub fn shift(point: &mut Point, model: &Definition, horizon: usize) -> Result<(), SolveError> {
    let (time, refusal) = (Time::new(model, horizon), |reason: String| {
        SolveError::invalid_option(
            "shift",
            &format!("was given a horizon of {horizon}, but {reason}"),
        )
    });
    let mut variables = (model.families(Role::Variable)).filter(|family| time.fits(family));
    let parts = || (model.families(Role::Part)).filter(|family| time.fits(family));
    if variables.clone().chain(parts()).next().is_none() {
        return Err(refusal(
            "no variable has a range of that length, or of one more or less".to_owned(),
        ));
    }
    if let Some(family) = variables.find(|family| time.axis_of(family).is_none()) {
        return Err(refusal(format!(
            "more than one range of `{}` has about that length, and nothing shows which is time. Another variable of two ranges would show it if only time had that length, as in `u[0..{horizon}, 0..1]`",
            family.whole_name()
        )));
    }
    if let Some(reason) = parts().find_map(|family| time.obstacle(family)) {
        return Err(refusal(reason));
    }
    let mut next = 0;
    while let Some(family) = model.families.get(next) {
        next += 1;
        let Some(at) = time.axis_of(family) else {
            continue;
        };
        let inside = match family.role {
            Role::Part => time.inside(family),
            _ => std::slice::from_ref(family),
        };
        next += usize::from(family.role == Role::Part) * inside.len();
        for (role, list) in [
            (Role::Variable, &mut point.variables),
            (Role::Variable, &mut point.bound_duals),
            (Role::Constraint, &mut point.duals),
        ] {
            let mut own = inside.iter().filter(|family| family.role == role);
            if let Some((first, last)) = own.clone().next().zip(own.next_back()) {
                advance(
                    &mut list[first.elements.start..last.elements.end],
                    axes(family),
                    at,
                );
            }
        }
    }
    Ok(())
}

/// Moves numbers one step back along the axis `at`. Each element of `axes` has equally many of them.
fn advance(numbers: &mut [f64], axes: &[Axis], at: usize) {
    if numbers.is_empty() {
        return;
    }
    let series = numbers.len() / axes[..at].iter().map(|axis| axis.len).product::<usize>();
    for series in numbers.chunks_exact_mut(series) {
        series.copy_within(series.len() / axes[at].len.., 0);
    }
}

fn axes(family: &Family) -> &[Axis] {
    match &*family.shape {
        Shape::Grid(axes) => axes,
        _ => &[],
    }
}

/// Tells which axis of a declaration is time.
struct Time<'a> {
    model: &'a Definition,
    horizon: usize,
    /// That of all the variables of several axes in which only one fits, if they agree.
    /// Otherwise time is first if some variable [begins with its points](Time::begins_with_points).
    layout: Option<Layout>,
}

impl<'a> Time<'a> {
    fn new(model: &'a Definition, horizon: usize) -> Self {
        let time = Self {
            model,
            horizon,
            layout: None,
        };
        let mut layouts = model.families(Role::Variable).filter_map(|family| {
            let (mut fitting, count) = (time.fitting(family), axes(family).len());
            match (fitting.next()?, fitting.next()) {
                (0, None) if count > 1 => Some(Layout::TimeFirst),
                (at, None) if count > 1 && at == count - 1 => Some(Layout::TimeLast),
                _ => None,
            }
        });
        let agreed = layouts
            .next()
            .filter(|&first| layouts.all(|other| other == first));
        let has_points =
            |family: &'a Family| axes(family).len() > 1 && time.begins_with_points(family);
        let layout = agreed.or_else(|| {
            (model.families(Role::Variable).any(has_points)).then_some(Layout::TimeFirst)
        });
        Self {
            model,
            horizon,
            layout,
        }
    }

    /// The axes whose length is within one of the horizon.
    fn fitting(&self, family: &'a Family) -> impl Iterator<Item = usize> + use<'a> {
        let (axes, horizon) = (axes(family), self.horizon);
        (0..axes.len()).filter(move |&at| axes[at].len > 0 && axes[at].len.abs_diff(horizon) <= 1)
    }

    fn fits(&self, family: &'a Family) -> bool {
        self.fitting(family).next().is_some()
    }

    /// The families of all the parts that a statement declares.
    fn inside(&self, family: &Family) -> &'a [Family] {
        let parts = self.model.parts_of(family);
        let ends = parts.first().zip(parts.last());
        let range =
            ends.map(|(first, last)| first.families.start as usize..last.families.end as usize);
        &self.model.families[range.unwrap_or_default()]
    }

    /// Why a range of parts that has the horizon's length cannot be taken for time.
    fn obstacle(&self, family: &'a Family) -> Option<String> {
        let sizes = |part: &Part| {
            self.model
                .all_families(part)
                .iter()
                .map(|x| x.elements.len())
        };
        let is_rival =
            |x: &&'a Family| matches!(x.role, Role::Variable | Role::Part) && self.fits(x);
        let (name, parts) = (|| family.whole_name(), self.model.parts_of(family));
        if self.fitting(family).count() > 1 {
            Some(format!(
                "more than one range of `{}` has about that length",
                name()
            ))
        } else if let Some(rival) = self.inside(family).iter().find(is_rival) {
            let (outer, inner) = (name(), rival.whole_name());
            Some(format!(
                "ranges of both `{outer}` and `{inner}` have about that length, and nothing shows which is time"
            ))
        } else {
            (!parts.iter().all(|part| sizes(part).eq(sizes(&parts[0]))))
                .then(|| format!("the parts of `{}` differ in size", name()))
        }
    }

    /// Whether the first axis alone has the n + 1 points of a horizon, and a constraint its n steps.
    fn begins_with_points(&self, family: &'a Family) -> bool {
        let has_steps = |family: &Family| {
            axes(family)
                .first()
                .is_some_and(|axis| axis.len == self.horizon)
        };
        let points = self
            .fitting(family)
            .filter(|&at| axes(family)[at].len > self.horizon);
        points.eq([0]) && self.model.families(Role::Constraint).any(has_steps)
    }

    /// `None` if no axis fits, or if several do and nothing decides between them.
    fn axis_of(&self, family: &'a Family) -> Option<usize> {
        let (first, last) = (self.fitting(family).next()?, self.fitting(family).last()?);
        match (self.layout, family.role) {
            _ if first == last => Some(first),
            (Some(Layout::TimeFirst), _) => Some(first),
            // A constraint on vectors has their elements last, whatever the variables' layout.
            (Some(Layout::TimeLast), role) => (role == Role::Variable).then_some(last),
            (None, _) => None,
        }
    }
}
