//! LDLᵀ within an [`Envelope`], a row of blocks at a time. Every loop runs over whole blocks that
//! lie side by side, so it reads no index and is in vector instructions.

use std::fmt;

use super::Inertia;
use super::envelope::{BLOCK, Envelope};
use crate::linalg::memory::{TooLarge, filled};
use crate::linalg::pattern::Pattern;
use crate::linalg::simd::Processor;

type Column = [f64; BLOCK];
type Block = [Column; BLOCK];

/// Aligned so that no column straddles two lines of the cache.
#[derive(Clone, Copy, Default)]
#[repr(align(64))]
struct Tile(Block);

pub struct Banded {
    envelope: Envelope,
    /// Where each row of blocks starts in `blocks`, and where the last ends.
    starts: Vec<usize>,
    /// Where each entry of the caller's pattern stands among the numbers of `blocks`.
    pub places: Vec<u32>,
    /// `L`, but for the diagonal, which is `D`. The last block is filled up with the identity.
    blocks: Vec<Tile>,
    /// `D⁻¹`
    inverses: Vec<Column>,
    /// The row that is being eliminated, as `L D`.
    undivided: Vec<Tile>,
    rhs: Vec<Column>,
}

impl fmt::Debug for Banded {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Banded({} entries)", self.entries())
    }
}

impl Banded {
    /// The envelope must have fewer than 2³² entries.
    pub fn new(lower: &Pattern, envelope: Envelope) -> Result<Self, TooLarge> {
        let mut starts = vec![0];
        for length in envelope.lengths() {
            starts.push(starts[starts.len() - 1] + length);
        }
        let place = |(i, j): (usize, usize)| -> u32 {
            let (i, j) = (envelope.rank[i] as usize, envelope.rank[j] as usize);
            let (row, column) = (i.max(j), i.min(j));
            let block =
                starts[row / BLOCK] + column / BLOCK - envelope.firsts[row / BLOCK] as usize;
            ((block * BLOCK + column % BLOCK) * BLOCK + row % BLOCK) as u32
        };
        let (rows, entries) = (envelope.firsts.len(), envelope.entries());
        Ok(Self {
            places: lower.entries().map(place).collect(),
            blocks: filled(Tile::default(), starts[rows]).map_err(|_| TooLarge { entries })?,
            inverses: vec![[0.0; BLOCK]; rows],
            undivided: vec![Tile::default(); envelope.lengths().fold(0, usize::max)],
            rhs: vec![[0.0; BLOCK]; rows],
            starts,
            envelope,
        })
    }

    pub fn entries(&self) -> usize {
        self.blocks.len() * BLOCK * BLOCK
    }

    pub fn factor(&mut self, values: &[f64]) -> Option<Inertia> {
        self.blocks.fill(Tile::default());
        for (&place, &value) in self.places.iter().zip(values) {
            let (column, row) = (place as usize / BLOCK, place as usize % BLOCK);
            self.blocks[column / BLOCK].0[column % BLOCK][row] = value;
        }
        let filler = self.inverses.len() * BLOCK - self.envelope.rank.len();
        let last = self.blocks.last_mut()?;
        (BLOCK - filler..BLOCK).for_each(|k| last.0[k][k] = 1.0);
        let mut inertia = Inertia::default();
        Processor::run(
            #[inline(always)]
            |processor| {
                for row in 0..self.inverses.len() {
                    self.eliminate(processor, row);
                    let pivots = &self.blocks[self.starts[row + 1] - 1].0;
                    (0..BLOCK).try_for_each(|k| inertia.count(pivots[k][k]))?;
                }
                Some(())
            },
        )?;
        inertia.positive -= filler;
        Some(inertia)
    }

    #[inline(always)]
    fn eliminate(&mut self, processor: Processor, row: usize) {
        let (earlier, own) = self.blocks[..self.starts[row + 1]].split_at_mut(self.starts[row]);
        let Some((diagonal, own)) = own.split_last_mut() else {
            return;
        };
        let (first, mut remainder) = (row - own.len(), diagonal.0);
        for (k, block) in own.iter_mut().enumerate() {
            let other = &earlier[self.starts[first + k]..self.starts[first + k + 1]];
            let (pivots, shared) = (&other[other.len() - 1].0, k.min(other.len() - 1));
            let mut sum = block.0;
            let lefts = &self.undivided[k - shared..k];
            for (left, right) in lefts.iter().zip(&other[other.len() - 1 - shared..]) {
                subtract_product(processor, &mut sum, &left.0, &right.0);
            }
            let [a, b, c, d] = sum;
            let b = less(processor, b, a, pivots[0][1]);
            let c = less(processor, c, a, pivots[0][2]);
            let c = less(processor, c, b, pivots[1][2]);
            let d = less(processor, d, a, pivots[0][3]);
            let d = less(processor, d, b, pivots[1][3]);
            let d = less(processor, d, c, pivots[2][3]);
            let [p, q, r, s] = self.inverses[first + k];
            self.undivided[k].0 = [a, b, c, d];
            block.0 = [times(a, p), times(b, q), times(c, r), times(d, s)];
        }
        for (left, right) in self.undivided.iter().zip(&*own) {
            subtract_product(processor, &mut remainder, &left.0, &right.0);
        }
        diagonal.0 = remainder;
        self.inverses[row] = factor_block(processor, &mut diagonal.0);
    }

    pub fn solve(&mut self, rhs: &mut [f64]) {
        self.rhs
            .last_mut()
            .into_iter()
            .for_each(|last| last.fill(0.0));
        let permuted = self.rhs.as_flattened_mut();
        for (&rank, &value) in self.envelope.rank.iter().zip(&*rhs) {
            permuted[rank as usize] = value;
        }
        Processor::run(
            #[inline(always)]
            |processor| self.substitute(processor),
        );
        for (&rank, value) in self.envelope.rank.iter().zip(rhs) {
            *value = self.rhs.as_flattened()[rank as usize];
        }
    }

    #[inline(always)]
    fn substitute(&mut self, processor: Processor) {
        let row_of = |row: usize| {
            let (start, last) = (self.starts[row], self.starts[row + 1] - 1);
            (&self.blocks[start..last], &self.blocks[last].0)
        };
        for row in 0..self.rhs.len() {
            let ((blocks, l), mut sum) = (row_of(row), self.rhs[row]);
            for (block, &known) in blocks.iter().zip(&self.rhs[row - blocks.len()..]) {
                sum = less_product(processor, sum, &block.0, known);
            }
            let [a, b, c, d] = sum;
            let b = b - l[0][1] * a;
            let c = c - l[0][2] * a - l[1][2] * b;
            self.rhs[row] = [a, b, c, d - l[0][3] * a - l[1][3] * b - l[2][3] * c];
        }
        let inverses = self.inverses.as_flattened();
        for (entry, inverse) in self.rhs.as_flattened_mut().iter_mut().zip(inverses) {
            *entry *= inverse;
        }
        for row in (0..self.rhs.len()).rev() {
            let ((blocks, l), [a, b, c, d]) = (row_of(row), self.rhs[row]);
            let c = c - l[2][3] * d;
            let b = b - l[1][3] * d - l[1][2] * c;
            let known = [a - l[0][3] * d - l[0][2] * c - l[0][1] * b, b, c, d];
            self.rhs[row] = known;
            for (block, sum) in blocks.iter().zip(&mut self.rhs[row - blocks.len()..]) {
                let [p, q, r, s] = &block.0;
                let across = |k: usize| [p[k], q[k], r[k], s[k]];
                let transposed = [across(0), across(1), across(2), across(3)];
                *sum = less_product(processor, *sum, &transposed, known);
            }
        }
    }
}

/// Factorises the lower triangle of a diagonal block in place, and gives `D⁻¹`.
#[inline(always)]
fn factor_block(processor: Processor, block: &mut Block) -> Column {
    let mut inverses = [0.0; BLOCK];
    for k in 0..BLOCK {
        let undivided = block[k];
        inverses[k] = 1.0 / undivided[k];
        for j in k + 1..BLOCK {
            block[k][j] = undivided[j] * inverses[k];
            block[j] = less(processor, block[j], undivided, block[k][j]);
        }
    }
    inverses
}

/// `sum −= left · rightᵀ`
#[inline(always)]
fn subtract_product(processor: Processor, sum: &mut Block, left: &Block, right: &Block) {
    let [p, q, r, s] = right;
    sum[0] = less_product(processor, sum[0], left, [p[0], q[0], r[0], s[0]]);
    sum[1] = less_product(processor, sum[1], left, [p[1], q[1], r[1], s[1]]);
    sum[2] = less_product(processor, sum[2], left, [p[2], q[2], r[2], s[2]]);
    sum[3] = less_product(processor, sum[3], left, [p[3], q[3], r[3], s[3]]);
}

// These are written out, because loops make debug builds several times slower.

/// `sum − block · v`
#[inline(always)]
fn less_product(processor: Processor, sum: Column, block: &Block, [p, q, r, s]: Column) -> Column {
    let sum = less(processor, less(processor, sum, block[0], p), block[1], q);
    less(processor, less(processor, sum, block[2], r), block[3], s)
}

#[inline(always)]
fn times(a: Column, factor: f64) -> Column {
    [a[0] * factor, a[1] * factor, a[2] * factor, a[3] * factor]
}

/// `a − factor · b`
#[inline(always)]
fn less(processor: Processor, a: Column, b: Column, factor: f64) -> Column {
    [
        processor.multiply_add(-b[0], factor, a[0]),
        processor.multiply_add(-b[1], factor, a[1]),
        processor.multiply_add(-b[2], factor, a[2]),
        processor.multiply_add(-b[3], factor, a[3]),
    ]
}
