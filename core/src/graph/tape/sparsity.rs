//! Which derivatives of a tape may not vanish, by propagating index domains (Walther, *Computing
//! sparse Hessians with automatic differentiation*, 2008).

use super::Tape;
use super::op::{Binary, Op, Unary};

/// The most slots in which a kernel is differentiated, since a pair names each by a byte.
pub const MOST_ACTIVE: usize = 1 << u8::BITS;

/// A set of differentiated slots.
#[derive(Clone, Copy, Default)]
struct Domain([u64; MOST_ACTIVE / 64]);

impl Domain {
    fn of(slot: usize) -> Self {
        let mut domain = Self::default();
        domain.0[slot / 64] = 1 << (slot % 64);
        domain
    }

    fn with(self, other: Self) -> Self {
        Self(std::array::from_fn(|word| self.0[word] | other.0[word]))
    }

    fn has(self, slot: usize) -> bool {
        self.0[slot / 64] >> (slot % 64) & 1 == 1
    }
}

#[derive(Clone, Debug)]
pub struct Sparsity {
    pub slots: usize,
    /// How many of the slots are differentiated.
    pub active: usize,
    /// For each output, whether it has a slope in each slot.
    pub incidence: Vec<bool>,
    /// As in a `Signature`, in ascending order.
    pub pairs: Vec<(u8, u8)>,
}

impl Sparsity {
    pub fn dense(outputs: usize, slots: usize, active: usize) -> Self {
        Self {
            slots,
            active,
            incidence: (0..outputs * slots).map(|k| k % slots < active).collect(),
            pairs: lower_triangle(active).collect(),
        }
    }

    /// The place of the pair `(a, b)` among the pairs.
    #[inline]
    pub fn column(&self, a: usize, b: usize) -> Option<usize> {
        if self.pairs.len() == self.active * (self.active + 1) / 2 {
            return (b <= a).then_some(a * (a + 1) / 2 + b);
        }
        self.pairs.binary_search(&(a as u8, b as u8)).ok()
    }

    pub fn of(tape: &Tape, slots: usize, active: usize) -> Self {
        let mut domains: Vec<Domain> = Vec::with_capacity(tape.ops.len());
        let mut partners = vec![Domain::default(); active];
        let mut couple = |left: Domain, right: Domain| {
            for slot in (0..active).filter(|&slot| left.has(slot)) {
                partners[slot] = partners[slot].with(right);
            }
        };
        // The slope changes at a kink or a jump, so the slots under one must be in some pair.
        let mut kinked = Domain::default();
        for &op in &tape.ops {
            let operands = op.operands().map(|node| domains[node.index()]);
            let mut domain = operands.fold(Domain::default(), Domain::with);
            match op {
                Op::Input(slot) if (slot as usize) < active => domain = Domain::of(slot as usize),
                Op::Mul(a, b) => couple(domains[a.index()], domains[b.index()]),
                Op::Div(_, b) => couple(domains[b.index()], domain),
                Op::Unary(Unary::Abs | Unary::Floor | Unary::Signum, _)
                | Op::Binary(Binary::Max | Binary::Min, ..)
                | Op::Compare(..)
                | Op::Select(..) => kinked = kinked.with(domain),
                Op::Unary(..) | Op::Binary(..) => couple(domain, domain),
                _ => {}
            }
            domains.push(domain);
        }
        let is_pair = |a: usize, b: usize| {
            partners[a].has(b) || partners[b].has(a) || (a == b && kinked.has(a))
        };
        let outputs = tape.outputs.iter().map(|node| domains[node.index()]);
        Self {
            slots,
            active,
            incidence: outputs
                .flat_map(|domain| (0..slots).map(move |slot| slot < active && domain.has(slot)))
                .collect(),
            pairs: lower_triangle(active)
                .filter(|&(a, b)| is_pair(a.into(), b.into()))
                .collect(),
        }
    }
}

fn lower_triangle(size: usize) -> impl Iterator<Item = (u8, u8)> {
    (0..size).flat_map(|a| (0..=a).map(move |b| (a as u8, b as u8)))
}
