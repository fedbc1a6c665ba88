//! Sparse LDLᵀ with threshold pivoting, by Duff and Reid's multifrontal method (1983). A column
//! with no stable pivot in its own front is passed up to the next.

use std::fmt;

use super::Inertia;
use super::IsLate;
use super::front::{Front, Inverse};
use super::panel::Panel;
use super::supernodes::{SLIGHT_HEIGHT, Supernodes};
use super::tree::Tree;
use super::updates::locate;
use crate::linalg::memory::{TooLarge, room_for};
use crate::linalg::pattern::Pattern;
use crate::linalg::simd::vectorised;
use crate::linalg::sort;
use crate::linalg::vector::{add_scaled, worst};

/// Rounds of Ruiz's equilibration, without which a threshold would compare unlike units.
const SCALING_ROUNDS: usize = 4;
/// Delays can pile up until one front is the whole matrix. Once those on their way to a front outnumber
/// its own rows by this many, the threshold gives way, and refinement makes up for it.
const TOLERATED_DELAYS: usize = 64;

/// An entry of the matrix, and its row and column in the order of the analysis.
#[derive(Clone, Copy)]
struct Entry {
    number: u32,
    row: u32,
    column: u32,
}

/// What a front left for its parent. Its rows and its packed lower triangle are on the stacks.
#[derive(Clone, Copy)]
struct Contribution {
    parent: usize,
    order: usize,
    /// This many of its first rows found no pivot.
    delayed: usize,
    /// The same, with those of its earlier siblings.
    piled: usize,
}

pub struct Multifrontal {
    nodes: Supernodes,
    /// By columns.
    entries: Vec<Entry>,
    /// Where each of the caller's values goes in `values`.
    pub places: Vec<u32>,
    values: Vec<f64>,
    scales: Vec<f64>,
    front: Front,
    positions: Vec<u32>,
    contributions: Vec<Contribution>,
    stacked_rows: Vec<u32>,
    stacked_values: Vec<f64>,
    /// The height and width of each panel of `L`, their rows, and their values.
    shapes: Vec<[usize; 2]>,
    rows: Vec<u32>,
    factors: Vec<f64>,
    /// `D⁻¹`, in the order of elimination.
    inverses: Vec<Inverse>,
    rhs: Vec<f64>,
    local: Vec<f64>,
}

impl fmt::Debug for Multifrontal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Multifrontal({} entries)", self.entries())
    }
}

impl Multifrontal {
    pub fn new(lower: &Pattern, tree: &Tree) -> Result<Self, TooLarge> {
        let mut nodes = Supernodes::new(lower, tree, 0)?;
        let (n, rank) = (lower.height(), super::tree::inverse(&nodes.order));
        let mut entries = room_for(lower.len())?;
        entries.extend(lower.entries().zip(0..).map(|((i, j), number)| Entry {
            number,
            row: rank[i].max(rank[j]),
            column: rank[i].min(rank[j]),
        }));
        sort::by_key(&mut entries, |entry| entry.column);
        let mut places = std::mem::take(&mut nodes.places);
        (entries.iter().zip(0..)).for_each(|(entry, at)| places[entry.number as usize] = at);
        Ok(Self {
            entries,
            places,
            values: vec![0.0; lower.len()],
            scales: vec![0.0; n],
            front: Front::new(),
            positions: vec![0; n],
            contributions: Vec::new(),
            stacked_rows: Vec::new(),
            stacked_values: Vec::new(),
            shapes: Vec::new(),
            rows: Vec::new(),
            factors: room_for(nodes.entries())?,
            inverses: Vec::with_capacity(n),
            rhs: vec![0.0; n],
            local: vec![0.0; n],
            nodes,
        })
    }

    pub fn entries(&self) -> usize {
        self.factors.len().max(self.nodes.entries())
    }

    /// `None` also if the fill of delayed pivots does not fit in memory.
    pub fn factor(&mut self, values: &[f64], is_late: IsLate<'_>) -> Option<Inertia> {
        for (&place, &value) in self.places.iter().zip(values) {
            self.values[place as usize] = value;
        }
        self.equilibrate();
        self.contributions.clear();
        self.stacked_rows.clear();
        self.stacked_values.clear();
        self.shapes.clear();
        self.rows.clear();
        self.factors.clear();
        self.inverses.clear();
        let (mut inertia, mut next_entry) = (Inertia::default(), 0);
        for node in 0..self.nodes.count() {
            if !(self.nodes.is_slight(node) && self.front.rows.len() <= SLIGHT_HEIGHT) && is_late()
            {
                return None;
            }
            let ready = self.assemble(node, &mut next_entry)?;
            let own = |node: usize| self.nodes.rows.row(node).len();
            let tolerated =
                TOLERATED_DELAYS + own(node).max(self.nodes.parent(node).map_or(0, own));
            let surplus =
                (ready - self.nodes.width(node) + self.piled(node)).saturating_sub(tolerated);
            (self.front).eliminate(ready, surplus, &mut self.inverses, &mut inertia)?;
            self.store(node, ready)?;
        }
        Some(inertia)
    }

    /// The delays that a node's earlier siblings have left for their parent.
    fn piled(&self, node: usize) -> usize {
        let sibling =
            (self.contributions.last()).filter(|left| Some(left.parent) == self.nodes.parent(node));
        sibling.map_or(0, |left| left.piled)
    }

    /// Finds scales that bring the largest entry of each row near one. They are powers of two, so
    /// they round nothing.
    fn equilibrate(&mut self) {
        self.scales.fill(1.0);
        for _ in 0..SCALING_ROUNDS {
            let (largest, scales) = (&mut self.local, &mut self.scales);
            largest.fill(0.0);
            for (entry, value) in self.entries.iter().zip(&self.values) {
                let (i, j) = (entry.row as usize, entry.column as usize);
                let size = value.abs() * scales[i] * scales[j];
                (largest[i], largest[j]) = (worst(largest[i], size), worst(largest[j], size));
            }
            for (scale, largest) in scales
                .iter_mut()
                .zip(largest)
                .filter(|pair| pair.1.is_normal())
            {
                *scale /= f64::from_bits(largest.sqrt().to_bits() & f64::INFINITY.to_bits());
            }
        }
    }

    /// Makes the front of a supernode: the rows that its children delayed, and then its own. Returns
    /// how many are complete, and so may be pivots.
    fn assemble(&mut self, node: usize, next_entry: &mut usize) -> Option<usize> {
        let Front { matrix, rows, .. } = &mut self.front;
        let is_child = |left: &&Contribution| left.parent == node;
        let count = self.contributions.iter().rev().take_while(is_child).count();
        let first_child = self.contributions.len() - count;
        rows.clear();
        let mut end = self.stacked_rows.len();
        for child in self.contributions[first_child..].iter().rev() {
            end -= child.order;
            rows.extend_from_slice(&self.stacked_rows[end..][..child.delayed]);
        }
        let (own, width) = (self.nodes.rows.row(node), self.nodes.width(node));
        let ready = rows.len() + width;
        rows.extend_from_slice(own);
        locate(rows, &mut self.positions);
        let (n, position) = (rows.len(), |row: u32| self.positions[row as usize] as usize);
        matrix.clear();
        matrix.try_reserve(n.checked_mul(n)?).ok()?;
        matrix.resize(n * n, 0.0);
        while let Some(&Entry { row, column, .. }) = self.entries.get(*next_entry)
            && column <= own[width - 1]
        {
            let value = self.values[*next_entry] * self.scales[row as usize];
            matrix[position(column) * n + position(row)] = value * self.scales[column as usize];
            *next_entry += 1;
        }
        for child in self.contributions.drain(first_child..).rev() {
            let first_row = self.stacked_rows.len() - child.order;
            let first_value = self.stacked_values.len() - child.order * (child.order + 1) / 2;
            let places = &mut self.stacked_rows[first_row..];
            places
                .iter_mut()
                .for_each(|row| *row = position(*row) as u32);
            let mut amounts = &self.stacked_values[first_value..];
            for (k, &column) in places.iter().enumerate() {
                let (out, places) = (&mut matrix[column as usize * n..][..n], &places[k..]);
                let amounts = amounts.split_off(..places.len())?;
                if (places[places.len() - 1] - column) as usize == places.len() - 1 {
                    add_scaled(&mut out[column as usize..][..places.len()], 1.0, amounts);
                } else {
                    (places.iter().zip(amounts))
                        .for_each(|(&row, amount)| out[row as usize] += amount);
                }
            }
            self.stacked_rows.truncate(first_row);
            self.stacked_values.truncate(first_value);
        }
        Some(ready)
    }

    /// Keeps the front's eliminated columns, and stacks the rest for its parent.
    fn store(&mut self, node: usize, ready: usize) -> Option<()> {
        let (matrix, rows, done) = (&self.front.matrix, &self.front.rows, self.front.done);
        let (n, order) = (rows.len(), rows.len() - done);
        if done > 0 {
            self.factors.try_reserve(n * done).ok()?;
            self.factors.extend_from_slice(&matrix[..n * done]);
            self.rows.extend_from_slice(rows);
            self.shapes.push([n, done]);
        }
        if order > 0 {
            self.contributions.push(Contribution {
                parent: self.nodes.parent(node)?,
                order,
                delayed: ready - done,
                piled: ready - done + self.piled(node),
            });
            self.stacked_rows.extend_from_slice(&rows[done..]);
            (self.stacked_values.try_reserve(order * (order + 1) / 2)).ok()?;
            (done..n).for_each(|j| {
                self.stacked_values
                    .extend_from_slice(&matrix[j * n..][j..n])
            });
        }
        Some(())
    }

    pub fn solve(&mut self, rhs: &mut [f64]) {
        let (x, scaled) = (&mut self.rhs[..], self.nodes.order.iter().zip(&self.scales));
        for (x, (&row, scale)) in x.iter_mut().zip(scaled.clone()) {
            *x = rhs[row as usize] * scale;
        }
        let panel = |[row, value]: [usize; 2], [height, width]: [usize; 2]| Panel {
            values: &self.factors[value..][..height * width],
            rows: &self.rows[row..][..height],
            width,
        };
        vectorised(
            #[inline(always)]
            || {
                let (mut at, mut inverses) = ([0, 0], self.inverses.iter());
                for &[height, width] in &self.shapes {
                    let panel = panel(at, [height, width]);
                    panel.forward(x, &mut self.local);
                    divide(&panel.rows[..width], &mut inverses, x);
                    at = [at[0] + height, at[1] + height * width];
                }
                for &[height, width] in self.shapes.iter().rev() {
                    at = [at[0] - height, at[1] - height * width];
                    panel(at, [height, width]).backward(x, &mut self.local);
                }
            },
        );
        for (x, (&row, scale)) in x.iter().zip(scaled) {
            rhs[row as usize] = x * scale;
        }
    }
}

/// Multiplies these rows of `x` by the next rows of `D⁻¹`.
fn divide<'a>(rows: &[u32], inverses: &mut impl Iterator<Item = &'a Inverse>, x: &mut [f64]) {
    let mut from_left = 0.0;
    for (k, (&row, inverse)) in rows.iter().zip(inverses).enumerate() {
        let (own, right) = (
            x[row as usize],
            rows.get(k + 1).map_or(0.0, |&next| x[next as usize]),
        );
        x[row as usize] = from_left + inverse.diagonal * own + inverse.coupling * right;
        from_left = inverse.coupling * own;
    }
}
