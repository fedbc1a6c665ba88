//! The nodes for a call of a user's function.

use std::any::Any;
use std::ops::Range;
use std::sync::Arc;

use super::Builder;
use super::vector::value::{Cells, Vector};
use crate::graph::Batch;
use crate::graph::draft::{Draft, Kind};
use crate::graph::kernel::call::Call;
use crate::graph::kernel::call::frame::{Extent, Wants};
use crate::graph::kernel::call::function::{Callee, Instances};
use crate::graph::tape::sparsity::MOST_ACTIVE;
use crate::model::error::ModelErrorKind;
use crate::model::limits::Slot;
use crate::model::shape::Shape;

/// What a call takes from the model.
pub struct Arguments<'a> {
    /// The place of the call in the model, and the function's name.
    pub site: (usize, &'static str),
    pub text: &'static str,
    pub variables: &'a [Slot],
    pub parameters: &'a [Slot],
    /// Each with whether it has variables.
    pub vectors: &'a [(&'a Vector, bool)],
}

/// The calls from one place in the model that have the same numbers of arguments and outputs.
pub struct Site {
    name: &'static str,
    callee: Box<dyn Callee>,
    counts: Counts,
    batch: usize,
}

#[derive(PartialEq, Eq)]
struct Counts {
    slots: usize,
    active: usize,
    outputs: usize,
    spans: Vec<Range<usize>>,
}

impl Site {
    /// Gives the site's batch its kernel, now that the kernel has all of its data.
    pub fn install(self, draft: &mut Draft) {
        let Counts {
            slots,
            active,
            outputs,
            ..
        } = self.counts;
        let call = Call::new(self.name, self.callee.into(), slots, active, outputs);
        draft.batches[self.batch].kernel = Arc::new(call);
    }
}

/// A function pairs its arguments by position. So a keyed one takes the order of a range that has
/// its keys, or else of the first argument that has them.
fn in_common_order(arguments: &[(&Vector, bool)]) -> Vec<(Vector, bool)> {
    let is_keyed = |vector: &Vector| matches!(*vector.shape, Shape::Keyed(_));
    let mut done: Vec<(Vector, bool)> = Vec::with_capacity(arguments.len());
    for &(vector, varies) in arguments {
        let ranges = arguments.iter().map(|x| x.0).filter(|x| !is_keyed(x));
        let arranged = (ranges.chain(done.iter().map(|x| &x.0)))
            .take_while(|_| is_keyed(vector))
            .find_map(|lead| {
                Some(vector.arranged(lead, &vector.shape.order_of(&lead.shape).ok()??))
            });
        done.push((arranged.unwrap_or_else(|| vector.clone()), varies));
    }
    done
}

/// Makes a callee whose vectors lie in these spans.
type NewCallee<'a> = &'a mut dyn FnMut(&[Range<usize>]) -> Box<dyn Callee>;

impl Builder {
    /// Makes a node for each number that a function gives.
    pub fn call<D: Send + Sync + 'static, const W: usize>(
        &mut self,
        arguments: &Arguments<'_>,
        data: D,
        instances: Instances<D, W>,
    ) -> Vector {
        let wants = instances.wants(&data, arguments.vectors.len());
        let mut instances = Some(instances);
        let mut callee = |spans: &[Range<usize>]| -> Box<dyn Callee> {
            let mut instances = instances.take().expect("called once");
            instances.spans = spans.to_vec();
            Box::new(instances)
        };
        let (outputs, callee) = self.add_call(arguments, &wants, &mut callee);
        if let Some(callee) = callee {
            let own: &mut Instances<D, W> = callee.downcast_mut().expect("a site has one type");
            own.data.push(data);
        }
        outputs
    }

    /// Checks the vectors against what the function takes.
    fn check_lengths(&mut self, arguments: &Arguments<'_>, wants: &Wants) {
        for (&(vector, _), wanted) in arguments.vectors.iter().zip(&wants.vectors) {
            let wanted = match wanted.get() {
                Extent::Number if !vector.is_scalar() => "one number".to_owned(),
                Extent::Entries(len) if len != vector.len() => format!("{len} entries"),
                _ if vector.is_ragged() => "a vector".to_owned(),
                _ => continue,
            };
            let (name, given) = (arguments.site.1, vector.describe());
            let complaint = format!("calls `{name}`, which takes {wanted} where {given}");
            self.fail(ModelErrorKind::Shape, complaint);
        }
    }

    /// The slots with variables, then those with parameters, and where each vector lies in its kind.
    fn flatten(&mut self, arguments: &Arguments<'_>, outputs: usize) -> (Vec<Slot>, Counts) {
        let mut kinds = [arguments.variables.to_vec(), arguments.parameters.to_vec()];
        let span = |(vector, varies): (Vector, bool)| {
            let slots = &mut kinds[usize::from(!varies)];
            slots.extend(vector.iter().map(|cell| self.settle(cell)));
            slots.len() - vector.len()..slots.len()
        };
        let spans = in_common_order(arguments.vectors)
            .into_iter()
            .map(span)
            .collect();
        let (active, mut slots) = (kinds[0].len(), kinds.concat());
        if slots.is_empty() {
            // A term needs a slot, though the function is given nothing.
            slots.push(self.constant_node(0.0));
        }
        let counts = Counts {
            slots: slots.len(),
            active,
            outputs,
            spans,
        };
        (slots, counts)
    }

    /// What [`Builder::call`] does for any type. It also gives the instances that await the data.
    fn add_call(
        &mut self,
        arguments: &Arguments<'_>,
        wants: &Wants,
        callee: NewCallee<'_>,
    ) -> (Vector, Option<&mut dyn Any>) {
        let (site, name) = arguments.site;
        let shape = match wants.output.get() {
            Extent::Entries(len) => Arc::new(Shape::numbered(len)),
            _ => Shape::scalar(),
        };
        self.check_lengths(arguments, wants);
        let (slots, counts) = self.flatten(arguments, shape.len());
        let outputs = counts.outputs as u32;
        let first = self.draft.add_many(Kind::Node, counts.outputs);
        self.claim_nodes(first);
        let cells = Cells::Slots((first..first + outputs).collect());
        let vector = Vector::new(arguments.text, shape, cells);
        if counts.active > MOST_ACTIVE {
            let complaint = format!(
                "passes {} numbers with variables to `{name}`, where the limit is {MOST_ACTIVE}",
                counts.active
            );
            self.fail(ModelErrorKind::TooLarge, complaint);
        }
        if self.failed() || outputs == 0 {
            return (vector, None);
        }
        let site = self.frame.offsets.site + site;
        let sites = &mut self.calls[site];
        let known = sites.iter().position(|own| own.counts == counts);
        let own = known.unwrap_or_else(|| {
            // Any kernel will do until `Site::install`.
            let batches = &mut self.draft.batches;
            batches.push(Batch::new(batches[0].kernel.clone()));
            sites.push(Site {
                name,
                callee: callee(&counts.spans),
                counts,
                batch: batches.len() - 1,
            });
            sites.len() - 1
        });
        let (batch, number) = (sites[own].batch, sites[own].callee.calls());
        self.push_term(batch, first, outputs, &slots, &[number as f64]);
        (vector, Some(&mut *self.calls[site][own].callee))
    }
}
