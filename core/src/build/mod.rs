//! What the expansion of `model!` calls to build a model.
//!
//! The builder keeps its first fault and carries on harmlessly, so that the expansion needs no
//! branch for each call. The expansion asks [`Builder::failed`] before it reads data at an index
//! that it has just looked up, and at the end of each pass through a loop.

#![allow(missing_docs, reason = "only the expansion reaches these")]

pub(crate) mod capture;
pub(crate) mod contraction;
pub(crate) mod data;
mod declare;
pub(crate) mod index;
mod sums;

use std::fmt::Debug;
use std::iter::Take;
use std::sync::Arc;

use crate::error::{ModelError, ModelErrorKind};
use crate::graph::Batch;
use crate::graph::draft::{Draft, Kind};
use crate::kernel::Kernel;
use crate::model::Model;
use crate::model::definition::Definition;
use crate::model::limits::Limit;
use crate::model::schema::{Fields, Schema};
use crate::oracle::evaluator::Evaluator;
use crate::problem::Domain;

/// The most variables, sums and terms in one model, and the longest loop. A model of this size
/// takes tens of gigabytes, and its slots still fit in 32 bits.
const MAX_SIZE: usize = 500_000_000;

/// The objective's entry in the draft, which also stands in for a slot that was not found.
const OBJECTIVE_ENTRY: u32 = 0;

struct Fault {
    kind: ModelErrorKind,
    line: u32,
    subject: String,
    complaint: String,
}

pub struct Builder {
    draft: Draft,
    definition: Definition,
    /// For each family, the entries of its elements and the family that holds its shape.
    members: Vec<declare::Members>,
    parameter_values: Vec<f64>,
    sums: sums::OpenSums,
    calls: Vec<Option<capture::Site>>,
    /// Whether the current statement has begun on its elements.
    within_element: bool,
    /// The text and the value of data in the current element that is not finite.
    suspect: Option<(&'static str, f64)>,
    size: usize,
    fault: Option<Fault>,
}

impl Builder {
    /// `kernels` are numbered by their order. `quadratic` is whether the objective is at most that.
    pub fn new(kernels: &[fn() -> Arc<dyn Kernel>], maximises: bool, quadratic: bool) -> Self {
        let mut draft = Draft::new();
        draft.add(Kind::Objective);
        draft
            .batches
            .extend(kernels.iter().map(|kernel| Batch::new(kernel())));
        Self {
            draft,
            definition: Definition {
                sense: if maximises { -1.0 } else { 1.0 },
                quadratic,
                convex: true,
                ..Definition::default()
            },
            members: Vec::new(),
            parameter_values: Vec::new(),
            sums: sums::OpenSums::default(),
            calls: Vec::new(),
            within_element: false,
            suspect: None,
            size: 0,
            fault: None,
        }
    }

    #[inline]
    pub fn failed(&self) -> bool {
        self.fault.is_some()
    }

    /// Adds the values of the enclosing sums' indices to the fault.
    #[cold]
    pub fn locate(&mut self, indices: &[(&str, &dyn Debug)]) {
        if let Some(fault) = &mut self.fault {
            let bindings: Vec<String> = indices
                .iter()
                .map(|(name, value)| format!("{name} = {value:?}"))
                .collect();
            fault.subject += &format!(", in the term for {},", bindings.join(", "));
        }
    }

    /// The items of a loop, or none if it is known to have too many.
    pub fn admit<I: IntoIterator>(&mut self, items: I) -> Take<I::IntoIter> {
        let items = items.into_iter();
        let allowed = self.allowance(items.size_hint().0);
        items.take(allowed)
    }

    fn allowance(&mut self, promised: usize) -> usize {
        if promised > MAX_SIZE {
            self.fail(
                ModelErrorKind::TooLarge,
                format!("loops over {promised} items or more, and the limit is {MAX_SIZE}"),
            );
        }
        if self.failed() { 0 } else { usize::MAX }
    }

    /// Counts what is being added against the limit.
    #[inline]
    fn grow(&mut self, count: usize) {
        self.size = self.size.saturating_add(count);
        if self.size > MAX_SIZE {
            self.fail(
                ModelErrorKind::TooLarge,
                format!("takes the model past the limit of {MAX_SIZE} variables and terms"),
            );
        }
    }

    /// Records a fault of the current statement, which `complaint` follows in the message.
    #[cold]
    fn fail(&mut self, kind: ModelErrorKind, complaint: String) {
        if let (None, Some(family)) = (&self.fault, self.definition.families.last()) {
            let subject = family.describe(self.within_element.then_some(family.elements.len()));
            self.fault = Some(Fault {
                kind,
                line: family.line,
                subject,
                complaint,
            });
        }
    }

    pub fn finish<S: Schema>(self) -> Result<Model<S>, ModelError> {
        let (definition, values) = self.into_definition()?;
        let mut parameters = S::Parameters::default();
        parameters.each_mut(&mut |family, field| {
            let family = &definition.families[family];
            field.load(family, &values[family.elements.clone()]);
        });
        Ok(Model {
            definition,
            parameters,
        })
    }

    fn into_definition(mut self) -> Result<(Arc<Definition>, Vec<f64>), ModelError> {
        if let Some(Fault {
            kind,
            line,
            subject,
            complaint,
        }) = self.fault.take()
        {
            return Err(ModelError {
                kind,
                line,
                message: format!("{subject} {complaint}"),
            });
        }
        self.gather_lets();
        for site in self.calls.into_iter().flatten() {
            site.install(&mut self.draft);
        }
        let (graph, slots) = self.draft.finish();
        let mut definition = Definition {
            graph: Arc::new(graph),
            ..self.definition
        };
        let Definition {
            lower,
            upper,
            start,
            row_lower,
            row_upper,
            sets,
            lets,
            origins,
            ..
        } = &mut definition;
        for limits in [lower, upper, start, row_lower, row_upper] {
            limits.renumber(&slots);
        }
        let sizes = sets.iter_mut().filter_map(|set| match &mut set.size {
            Limit::Slot(slot) => Some(&mut slot.0),
            Limit::Constant(_) => None,
        });
        for slot in sizes
            .chain(lets)
            .chain(origins.iter_mut().map(|origin| &mut origin.slot))
        {
            *slot = slots[*slot as usize];
        }

        let mut evaluator = Evaluator::new(definition.graph.clone());
        evaluator.set_parameters(self.parameter_values.iter().copied());
        let mut domain = Domain::default();
        definition.write_domain(&evaluator, &mut domain);
        definition.check(&self.parameter_values, &evaluator, &domain)?;
        Ok((Arc::new(definition), self.parameter_values))
    }
}
