//! The times at which a template takes samples.

use std::collections::{BTreeMap, HashMap};

use super::terms::{each_input, node_stages};
use crate::graph::Graph;
use crate::model::definition::Definition;
use crate::model::dynamics::{Dependence, Dynamics, Moment, Operator};
use crate::model::error::{ModelError, ModelErrorKind};
use crate::model::limits::Limit;
use crate::model::mesh::Grid;

/// Two coefficients are the same if they agree to this fraction.
const ROUNDING: f64 = 1e-13;
/// A time is followed through linear nodes until it has this many terms.
const MOST_TERMS: usize = 16;

/// The coefficient of each slot, and the constant under `None`.
#[derive(Clone, Default)]
struct Affine(BTreeMap<Option<u32>, f64>);

impl Affine {
    fn plus(mut self, scale: f64, other: &Self) -> Self {
        for (&slot, &coefficient) in &other.0 {
            let (own, added) = (self.0.remove(&slot).unwrap_or(0.0), scale * coefficient);
            let is_lost = (own + added).abs() <= ROUNDING * own.abs().max(added.abs());
            self.0.extend((!is_lost).then_some((slot, own + added)));
        }
        self
    }

    /// The `s` for which this is `s · whole`.
    fn over(&self, whole: &Self) -> Option<f64> {
        let (slot, coefficient) = whole.0.last_key_value()?;
        let scale = self.0.get(slot).map_or(0.0, |own| own / coefficient);
        self.clone()
            .plus(-scale, whole)
            .0
            .is_empty()
            .then_some(scale)
    }
}

/// The static nodes that are short linear sums, in terms of other slots.
struct Forms(HashMap<u32, Affine>);

impl Forms {
    fn new(graph: &Graph, dynamics: &Dynamics) -> Self {
        let mut forms = Self(HashMap::new());
        for stage in node_stages(graph) {
            let begin = |(slot, &constant): (usize, &f64)| {
                (dynamics.slots[slot] == Dependence::Static)
                    .then(|| forms.of(Limit::Constant(constant)))
            };
            let mut sums: Vec<_> = stage.slots().zip(&stage.constants).map(begin).collect();
            each_input(stage, |sum, slot, coefficient| {
                let add = |(own, scale): (Affine, f64)| own.plus(scale, &forms.of_slot(slot));
                sums[sum] = sums[sum]
                    .take()
                    .zip(coefficient)
                    .map(add)
                    .filter(|x| x.0.len() <= MOST_TERMS);
            });
            let known = (stage.first as u32..).zip(sums);
            forms
                .0
                .extend(known.filter_map(|(slot, sum)| Some((slot, sum?))));
        }
        forms
    }

    fn of_slot(&self, slot: u32) -> Affine {
        (self.0.get(&slot).cloned()).unwrap_or_else(|| Affine([(Some(slot), 1.0)].into()))
    }

    fn of(&self, limit: Limit) -> Affine {
        match limit {
            Limit::Constant(0.0) => Affine::default(),
            Limit::Constant(value) => Affine([(None, value)].into()),
            Limit::Slot(slot) => self.of_slot(slot.0),
        }
    }
}

/// Gives each sample its moment. A time that is a fixed fraction of the span, as `end` or `end / 2`, is
/// known for that, however it is written.
pub fn find(definition: &Definition, dynamics: &mut Dynamics) -> Result<(), ModelError> {
    let forms = Forms::new(&definition.graph, dynamics);
    let (mut numbers, mut has_timed_limit) = (HashMap::new(), vec![false; dynamics.clocks.len()]);
    for limits in [
        &definition.lower,
        &definition.upper,
        &definition.row_lower,
        &definition.row_upper,
    ] {
        let slots = (0..limits.len()).filter_map(|at| limits.get(at).slot());
        (slots.filter_map(|slot| dynamics.slots[slot as usize].clock()))
            .for_each(|clock| has_timed_limit[clock] = true);
    }
    let is_variable = |time: Limit| {
        time.slot()
            .is_some_and(|slot| definition.graph.is_active(slot))
    };
    for slot in 0..definition.graph.size as u32 {
        let refuse =
            |kind: ModelErrorKind, flaw: String| Err(definition.error_at(slot, kind, &flaw));
        let (clock, time) = match dynamics.operators.get(&slot) {
            Some(&Operator::Time { clock }) => (clock, None),
            Some(&Operator::Sample { source, time }) => match dynamics.slots[source as usize] {
                Dependence::Timed(clock) => (clock, Some(time)),
                _ => continue,
            },
            _ => continue,
        };
        let ends = dynamics.clocks[clock].ends;
        let mut constants = ends.into_iter().chain(time).filter_map(Limit::constant);
        if let Some(value) = constants.find(|value| !value.is_finite()) {
            return refuse(
                ModelErrorKind::NotFinite,
                format!("has a time that is {value}"),
            );
        }
        let moment = match (ends.map(Limit::constant), time.map(|x| (x, x.constant()))) {
            ([Some(from), Some(to)], None) if from >= to => {
                let flaw = format!("ends at {to}, which is not after its start at {from}");
                return refuse(ModelErrorKind::EmptyDomain, flaw);
            }
            (_, None) => continue,
            ([Some(start), Some(to)], Some((_, Some(time)))) => {
                let grid = Grid {
                    start,
                    span: to - start,
                    ..Grid::default()
                };
                let Some(fraction) = grid.fraction_at(time) else {
                    let flaw = format!("asks for the time {time}, which is outside {start}..={to}");
                    return refuse(ModelErrorKind::Index, flaw);
                };
                Moment::Fraction(fraction)
            }
            (_, Some((time, _))) => {
                let since_start = |time: Limit| forms.of(time).plus(-1.0, &forms.of(ends[0]));
                match since_start(time).over(&since_start(ends[1])) {
                    Some(fraction) if (0.0..=1.0).contains(&fraction) => Moment::Fraction(fraction),
                    Some(_) => {
                        let flaw = "asks for a time that is outside the declared span".to_owned();
                        return refuse(ModelErrorKind::Index, flaw);
                    }
                    None if is_variable(time) && has_timed_limit[clock] => {
                        let flaw = "asks for a time that is a variable, which cannot be while a bound or the end of a chain changes with time; write that as a constraint of its own";
                        return refuse(ModelErrorKind::Shape, flaw.to_owned());
                    }
                    None => Moment::Moving(time),
                }
            }
        };
        let key = match moment {
            Moment::Fraction(fraction) => vec![(Some(u32::MAX), fraction.to_bits())],
            Moment::Moving(time) => {
                Vec::from_iter(forms.of(time).0.iter().map(|x| (*x.0, x.1.to_bits())))
            }
        };
        let moments = &mut dynamics.clocks[clock].moments;
        let number = *numbers.entry((clock, key)).or_insert_with(|| {
            moments.push(moment);
            moments.len() - 1
        });
        dynamics.moments.insert(slot, number);
    }
    Ok(())
}
