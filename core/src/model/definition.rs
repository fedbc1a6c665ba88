//! A built model, apart from its type and the current values of its parameters.

use std::any::Any;
use std::sync::{Arc, OnceLock};

use super::changes::Changes;
use super::composition::Composition;
use super::dynamics::{Dynamics, Transcript};
use super::family::{Family, Role};
use super::kink_site::KinkSites;
use super::limits::{DeclaredSet, Limits};
use crate::graph::Graph;
use crate::graph::evaluator::Evaluator;
use crate::model::error::{ModelError, ModelErrorKind};
use crate::nlp::problem::{Domain, move_within};
use crate::nlp::sets::Block;
use crate::nlp::view::Goal;
use crate::solvers::prepared::Restated;

/// The statement and the element that made a node.
#[derive(Clone, Copy, Debug)]
pub struct Origin {
    pub slot: u32,
    pub family: u32,
    pub element: u32,
}

#[derive(Debug, Default)]
pub struct Definition {
    pub graph: Arc<Graph>,
    /// 1 to minimise, −1 to maximise.
    pub sense: f64,
    pub quadratic: bool,
    /// Whether the objective, negated if it is maximised, is known to be convex.
    pub convex: bool,
    /// In the order in which they were built. Those of a part follow the statement that declares it.
    pub families: Vec<Family>,
    pub composition: Composition,
    /// The numbers of the families of each role, once an element has been looked for.
    pub by_role: OnceLock<[Vec<u32>; Role::COUNT]>,
    pub lower: Limits,
    pub upper: Limits,
    pub start: Limits,
    pub row_lower: Limits,
    pub row_upper: Limits,
    pub sets: Vec<DeclaredSet>,
    /// The slot of each element of each `let`.
    pub lets: Vec<u32>,
    pub origins: Vec<Origin>,
    pub kink_sites: KinkSites,
    /// The number and the sum of the objective's squares of plain data, which are part of its constant.
    pub constant_squares: (usize, f64),
    /// Whether finite differences stand in for some derivative.
    pub has_differences: bool,
    /// If it is a template, with a time or with parts that have one.
    pub dynamics: Option<Box<Dynamics>>,
    /// If it is a transcription: of which template, and how.
    pub transcript: Option<Box<(Arc<Definition>, Transcript)>>,
    pub restated: Restated,
    /// The generated structs of variables and of constraints from which users choose elements.
    pub handles: [OnceLock<Box<dyn Any + Send + Sync>>; 2],
}

impl Definition {
    /// What a solver may know of the objective beforehand.
    pub fn goal(&self) -> Goal {
        Goal {
            sense: self.sense,
            quadratic: self.quadratic,
            convex: self.convex,
        }
    }

    pub fn families(&self, role: Role) -> impl Iterator<Item = &Family> + Clone {
        self.families
            .iter()
            .filter(move |family| family.role == role)
    }

    /// The families that the user wrote. A transcription has more.
    pub fn written_families(&self) -> &[Family] {
        let template = self.transcript.as_ref().map_or(self, |x| &x.0);
        &self.families[..template.families.len()]
    }

    /// Those of a role that have no functions of time.
    pub fn static_families(&self, role: Role) -> impl Iterator<Item = &Family> {
        (self.written_families().iter()).filter(move |x| x.role == role && x.timing.is_none())
    }

    pub fn is_static_variable(&self, number: usize) -> bool {
        let (family, _) = self.locate(Role::Variable, number);
        family.timing.is_none() && !family.written[0].is_empty()
    }

    /// The family and the element that made a node.
    pub fn origin_of(&self, slot: u32) -> Option<(&Family, usize)> {
        let origin = self.origins.iter().find(|origin| origin.slot == slot)?;
        Some((
            &self.families[origin.family as usize],
            origin.element as usize,
        ))
    }

    /// The error for the statement that made a node.
    pub fn error_at(&self, slot: u32, kind: ModelErrorKind, flaw: &str) -> ModelError {
        let origin = self.origin_of(slot);
        let subject = origin.map(|(x, at)| x.describe((at < x.shape.len()).then_some(at)));
        ModelError {
            kind,
            line: origin.map_or(0, |origin| origin.0.line),
            message: format!("{} {flaw}", subject.as_deref().unwrap_or("the model")),
        }
    }

    /// The outermost model's objective.
    pub fn objective(&self) -> Option<&Family> {
        (self.families(Role::Objective)).find(|family| family.path.0.is_none())
    }

    /// The family and the element of the variable, parameter or row with this number.
    pub fn locate(&self, role: Role, number: usize) -> (&Family, usize) {
        let by_role = self.by_role.get_or_init(|| {
            let mut lists: [Vec<u32>; Role::COUNT] = Default::default();
            (self.families.iter().zip(0..)).for_each(|(x, at)| lists[x.role as usize].push(at));
            lists
        });
        let (list, family) = (&by_role[role as usize], |at: &u32| {
            &self.families[*at as usize]
        });
        let family = family(&list[list.partition_point(|at| family(at).elements.end <= number)]);
        (family, number - family.elements.start)
    }

    pub fn label(&self, role: Role, number: usize) -> String {
        let (family, element) = self.locate(role, number);
        family.label(element)
    }

    /// Writes the domain for the parameters that `evaluator` holds.
    pub fn write_domain(&self, evaluator: &Evaluator, changes: &Changes, domain: &mut Domain) {
        self.lower.write(evaluator, &mut domain.lower);
        self.upper.write(evaluator, &mut domain.upper);
        self.start.write(evaluator, &mut domain.start);
        self.row_lower.write(evaluator, &mut domain.row_lower);
        self.row_upper.write(evaluator, &mut domain.row_upper);
        if let Some((_, transcript)) = self.transcript.as_deref() {
            domain.sizes.clone_from(&transcript.sizes);
            domain.origins.clone_from(&transcript.origins);
        }
        changes.apply(domain);
        move_within(&mut domain.start, &domain.lower, &domain.upper);
        domain.blocks.clear();
        domain.blocks.extend(self.sets.iter().map(|set| {
            let family = &self.families[set.family];
            Block {
                variables: family.elements.clone(),
                set: set.to_set(evaluator, family.shape.matrix().unwrap_or_default()),
            }
        }));
    }

    /// Checks the parameters and all that depends on them.
    pub fn check(
        &self,
        (parameters, changes): (&[f64], &Changes),
        evaluator: &Evaluator,
        domain: &Domain,
    ) -> Result<(), ModelError> {
        if let Some(number) = parameters.iter().position(|value| value.is_nan()) {
            return Err(self.error(Role::Parameter, number, ModelErrorKind::NotFinite, "is NaN"));
        }
        self.check_limits(Role::Variable, "bound", &domain.lower, &domain.upper)
            .map_err(|error| self.fixed_beyond_bound(changes, domain).unwrap_or(error))?;
        self.check_limits(
            Role::Constraint,
            "limit",
            &domain.row_lower,
            &domain.row_upper,
        )?;
        if let Some(number) = domain.start.iter().position(|value| !value.is_finite()) {
            let flaw = format!("starts at {}", domain.start[number]);
            return Err(self.error(Role::Variable, number, ModelErrorKind::NotFinite, &flaw));
        }
        for set in &self.sets {
            let (family, size) = (&self.families[set.family], set.size(evaluator));
            if !(size.is_finite() && size >= 0.0) {
                let kind = if size < 0.0 {
                    ModelErrorKind::EmptyDomain
                } else {
                    ModelErrorKind::NotFinite
                };
                let message = format!(
                    "{} lies in a set of size {size}, which must be finite and not negative",
                    family.describe(None)
                );
                return Err(ModelError {
                    kind,
                    line: family.line,
                    message,
                });
            }
        }
        Ok(())
    }

    /// The error for the first bounds that cross, if a fixed value is the cause.
    fn fixed_beyond_bound(&self, changes: &Changes, domain: &Domain) -> Option<ModelError> {
        let number = (0..domain.lower.len()).find(|&j| domain.lower[j] > domain.upper[j])?;
        let (value, (lower, upper)) = (changes.fixed_value(number)?, domain.bounds(number));
        let bound = if lower > value { lower } else { upper };
        let flaw = format!("is fixed at {value:?}, which is beyond its bound of {bound:?}");
        Some(self.error(Role::Variable, number, ModelErrorKind::EmptyDomain, &flaw))
    }

    fn check_limits(
        &self,
        role: Role,
        word: &str,
        lower: &[f64],
        upper: &[f64],
    ) -> Result<(), ModelError> {
        let has_room = |(&lower, &upper): (&f64, &f64)| {
            lower <= upper && lower < f64::INFINITY && upper > f64::NEG_INFINITY
        };
        let Some(number) = lower.iter().zip(upper).position(|pair| !has_room(pair)) else {
            return Ok(());
        };
        let (lower, upper) = (lower[number], upper[number]);
        let (kind, flaw) = if lower.is_nan() || upper.is_nan() {
            (
                ModelErrorKind::NotFinite,
                format!("has a {word} that is NaN"),
            )
        } else {
            (
                ModelErrorKind::EmptyDomain,
                format!(
                    "has lower {word} {lower} and upper {word} {upper}, with no number between them"
                ),
            )
        };
        Err(self.error(role, number, kind, &flaw))
    }

    pub fn error(&self, role: Role, number: usize, kind: ModelErrorKind, flaw: &str) -> ModelError {
        let (family, element) = self.locate(role, number);
        ModelError {
            kind,
            line: family.line,
            message: format!("{} {flaw}", family.describe(Some(element))),
        }
    }
}
