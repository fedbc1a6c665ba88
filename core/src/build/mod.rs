//! What the expansion of `model!` calls to build a model.
//!
//! The builder keeps its first fault and carries on harmlessly, so that the expansion needs no
//! branch for each call. The expansion asks [`Builder::failed`] before it reads data at an index
//! that it has just looked up, and at the end of each pass through a loop.

#![allow(missing_docs, reason = "only the expansion reaches these")]

pub(crate) mod call;
pub(crate) mod capture;
pub(crate) mod change;
pub(crate) mod data;
mod declare;
mod forward;
pub(crate) mod index;
mod memory;
mod objective;
pub mod operand;
pub(crate) mod part;
pub(crate) mod pass;
pub mod signature;
mod sums;
mod time;
pub(crate) mod vector;

use std::fmt::Debug;
use std::iter::Take;
use std::sync::Arc;

use crate::api::model::Model;
use crate::collocation::dependence::Declared;
use crate::functions::external::HAS_MET_DIFFERENCES;
use crate::graph::draft::{Draft, Kind};
use crate::graph::evaluator::Evaluator;
use crate::model::changes::Changes;
use crate::model::definition::Definition;
use crate::model::error::{ModelError, ModelErrorKind};
use crate::model::limits::Limit;
use crate::model::schema::{RecordMut, Schema};
use crate::model::shape::Shape;
use crate::nlp::problem::Domain;
use memory::MAX_SIZE;

/// The objective's entry in the draft, which also stands in for a slot that was not found.
const OBJECTIVE_ENTRY: u32 = 0;

struct Fault {
    kind: ModelErrorKind,
    line: u32,
    subject: String,
    complaint: String,
}

impl From<Fault> for ModelError {
    fn from(fault: Fault) -> Self {
        Self {
            kind: fault.kind,
            line: fault.line,
            message: format!("{} {}", fault.subject, fault.complaint),
        }
    }
}

pub struct Builder {
    draft: Draft,
    definition: Definition,
    /// For each family, the entries of its elements and the family that holds its shape.
    members: Vec<declare::Members>,
    /// The model or the part whose statements are being built, and all that it needs of the others.
    frame: part::Frame,
    nesting: part::Nesting,
    parameter_values: Vec<f64>,
    sums: sums::OpenSums,
    calls: Vec<Vec<call::Site>>,
    forwards: Vec<forward::Forward>,
    time: Declared,
    products: vector::Batches,
    /// The cells so far of each open list.
    lists: Vec<Vec<vector::form::Form>>,
    held: vector::spread::Held,
    /// If the current statement's elements are vectors: where each one starts, and its shape.
    tails: Vec<(usize, Arc<Shape>)>,
    /// Whether the current statement has begun on its elements.
    within_element: bool,
    /// The text and the value of data in the current element that is not finite.
    suspect: Option<(&'static str, f64)>,
    size: memory::Size,
    fault: Option<Fault>,
}

impl Default for Builder {
    fn default() -> Self {
        HAS_MET_DIFFERENCES.set(false);
        let mut draft = Draft::new();
        draft.add(Kind::Objective);
        Self {
            draft,
            definition: Definition::default(),
            members: Vec::new(),
            frame: part::Frame::default(),
            nesting: part::Nesting::default(),
            parameter_values: Vec::new(),
            sums: sums::OpenSums::default(),
            calls: Vec::new(),
            forwards: Vec::new(),
            time: Declared::default(),
            products: vector::Batches::default(),
            lists: Vec::new(),
            held: vector::spread::Held::default(),
            tails: Vec::new(),
            within_element: false,
            suspect: None,
            size: memory::Size::default(),
            fault: None,
        }
    }
}

impl Builder {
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

    /// Records a fault of the current statement, which `complaint` follows in the message.
    #[cold]
    fn fail(&mut self, kind: ModelErrorKind, complaint: String) {
        if let (None, Some(family)) = (&self.fault, self.definition.families.get(self.frame.family))
        {
            let element = match self.tails.len() {
                0 => family.elements.len(),
                vectors => vectors,
            };
            let subject = family.describe(self.within_element.then_some(element));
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
        load_parameters(&definition, &values, &mut parameters);
        Ok(Model::new(definition, parameters))
    }

    fn into_definition(mut self) -> Result<(Arc<Definition>, Vec<f64>), ModelError> {
        if let Some(fault) = self.fault.take() {
            return Err(fault.into());
        }
        self.gather_lets();
        self.gather_parts();
        self.describe_objective();
        for site in std::mem::take(&mut self.calls).into_iter().flatten() {
            site.install(&mut self.draft);
        }
        let forwards = self.resolve_forwards()?;
        let (graph, mut slots) = self.draft.finish();
        for (stand_in, entry) in forwards {
            slots[stand_in as usize] = slots[entry as usize];
        }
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
            kink_sites,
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
            .chain(&mut kink_sites.slots)
            .chain(origins.iter_mut().map(|origin| &mut origin.slot))
        {
            *slot = slots[*slot as usize];
        }
        if !self.time.clocks.is_empty() {
            definition.dynamics = Some(Box::new(self.time.analyse(&definition, &slots)?));
        }

        let mut evaluator = Evaluator::new(definition.graph.clone());
        evaluator.set_parameters(self.parameter_values.iter().copied());
        let mut domain = Domain::default();
        definition.write_domain(&evaluator, Changes::NONE, &mut domain);
        definition.check((&self.parameter_values, Changes::NONE), &evaluator, &domain)?;
        evaluator.rehearse(&domain.start, &domain.lower, &domain.upper);
        definition.has_differences = HAS_MET_DIFFERENCES.get();
        Ok((Arc::new(definition), self.parameter_values))
    }
}

fn load_parameters(definition: &Definition, values: &[f64], record: &mut dyn RecordMut) {
    definition.fill(record, &mut |family, field| {
        field.load(family, &values[family.elements.clone()]);
    });
}
