//! Uses of a `let` that stands further down, as in two recursions that each read the other.
//!
//! Such a use gets a stand-in. Once all `let`s are built, the true slots replace the stand-ins, and
//! the nodes are put in order again.

use std::fmt::Debug;
use std::hash::Hash;

use super::memory::Piece;
use super::{Builder, Fault};
use crate::graph::draft::Kind;
use crate::model::error::ModelErrorKind;
use crate::model::key::{Integers, Key};
use crate::model::limits::Slot;
use crate::model::shape::Shape;

pub struct Forward {
    stand_in: u32,
    /// Where the composition will list the number of the family.
    listed: usize,
    key: Key,
    integers: Integers,
    /// The family and the element that use it.
    user: (usize, usize),
}

#[derive(Clone, Copy, PartialEq, Eq)]
enum Visit {
    Not,
    Begun,
    Done,
}

impl Builder {
    /// The element at an index of a family that has not been built yet.
    pub fn ahead<K: Hash + Debug + ?Sized>(&mut self, family: usize, index: &K) -> Slot {
        let stand_in = self.draft.add(Kind::Node);
        let user = (self.frame.family, self.current().elements.len());
        self.grow(1, Piece::Entry);
        self.forwards.push(Forward {
            stand_in,
            listed: self.frame.table + family,
            key: Key::new(index),
            integers: Integers::of(index),
            user,
        });
        Slot(stand_in)
    }

    fn awaited(&self, forward: &Forward) -> usize {
        self.definition.composition.numbers[forward.listed] as usize
    }

    fn blame(&self, forward: &Forward, reason: &str) -> Fault {
        let families = &self.definition.families;
        let (user, name) = (
            &families[forward.user.0],
            families[self.awaited(forward)].whole_name(),
        );
        Fault {
            kind: ModelErrorKind::Index,
            line: user.line,
            subject: user.describe(Some(forward.user.1)),
            complaint: format!("uses `{name}[{}]`, {reason}", forward.key.label()),
        }
    }

    /// Replaces the stand-ins, and gives each with the entry that it stood for.
    pub(super) fn resolve_forwards(&mut self) -> Result<Vec<(u32, u32)>, Fault> {
        if self.forwards.is_empty() {
            return Ok(Vec::new());
        }
        // What each entry is computed from. A stand-in is computed from what it stands for.
        let mut inputs = vec![Vec::new(); self.draft.entries.len()];
        let mut actual: Vec<u32> = (0..inputs.len() as u32).collect();
        for forward in &self.forwards {
            let shape = self.shape_of(self.awaited(forward));
            let position = match (&**shape, forward.integers.get()) {
                (Shape::Keyed(_), _) => shape.position_of_key(&forward.key),
                (_, index) => index.and_then(|index| shape.position_of_integers(index)),
            };
            let Some(position) = position else {
                let name = self.definition.families[self.awaited(forward)].whole_name();
                return Err(self.blame(forward, &format!("but `{name}` {}", shape.explain_miss())));
            };
            let entry = self.members[self.awaited(forward)].entries[position];
            actual[forward.stand_in as usize] = entry;
            inputs[forward.stand_in as usize].push(entry);
        }
        for batch in self
            .draft
            .batches
            .iter()
            .filter(|x| !x.terms.targets.is_empty())
        {
            for term in batch.iter() {
                for &target in term.targets {
                    inputs[target as usize].extend(term.slots);
                }
            }
        }
        self.relevel(&inputs, &mut actual)?;
        let kinks = (self.draft.kinks.iter_mut()).flat_map(|kink| &mut kink.operands);
        let batches = (self.draft.batches.iter_mut()).flat_map(|batch| &mut batch.terms.slots);
        for slot in batches.chain(kinks) {
            *slot = actual[*slot as usize];
        }
        let pair = |forward: &Forward| (forward.stand_in, actual[forward.stand_in as usize]);
        Ok(self.forwards.iter().map(pair).collect())
    }

    /// Raises each node above its inputs, by a depth-first search that keeps its own stack, and
    /// follows each stand-in to an entry that is none.
    fn relevel(&mut self, inputs: &[Vec<u32>], actual: &mut [u32]) -> Result<(), Fault> {
        let mut visits = vec![Visit::Not; inputs.len()];
        let mut path: Vec<(usize, usize)> = Vec::new();
        for root in 0..inputs.len() {
            path.extend((visits[root] == Visit::Not).then_some((root, 0)));
            while let Some((entry, next)) = path.pop() {
                visits[entry] = Visit::Begun;
                if let Some(&input) = inputs[entry].get(next) {
                    path.push((entry, next + 1));
                    match visits[input as usize] {
                        Visit::Not => path.push((input as usize, 0)),
                        Visit::Begun => return Err(self.circle(&path, actual)),
                        Visit::Done => {}
                    }
                    continue;
                }
                visits[entry] = Visit::Done;
                if actual[entry] as usize != entry {
                    actual[entry] = actual[actual[entry] as usize];
                    continue;
                }
                let entries = &mut self.draft.entries;
                let above = |&input: &u32| entries[actual[input as usize] as usize].level + 1;
                let level = inputs[entry].iter().map(above).max();
                entries[entry].level = level.unwrap_or(entries[entry].level);
            }
        }
        Ok(())
    }

    /// The fault for a path that has met itself. The last stand-in on it lies on the circle.
    fn circle(&self, path: &[(usize, usize)], actual: &[u32]) -> Fault {
        let mut entries = path.iter().rev().map(|step| step.0);
        let last = entries.find(|&entry| actual[entry] as usize != entry);
        let is_last = |forward: &&Forward| Some(forward.stand_in as usize) == last;
        let forward = self.forwards.iter().find(is_last);
        self.blame(
            forward.unwrap_or(&self.forwards[0]),
            "which is computed from it in turn; a recursion can only use earlier values",
        )
    }
}
