//! `JᵀWJ + diag(d) = L D Lᵀ`, computed from the rows of a sparse `J` by the multifrontal method
//! (Liu, *The multifrontal method for sparse matrix solution*, 1992).
//!
//! Each row is added to one small dense matrix, a *front*, so the product is never stored. A
//! front is either summed and eliminated, which is Cholesky's method on the normal equations, or
//! built by plane rotations, which is a QR factorisation and does not square the condition of `J`.
//! Minimum degree puts the points of a bundle adjustment first, so that the last front is the
//! cameras' Schur complement.

mod front;
mod groups;
mod inverse;
mod leaf;
mod small;
#[cfg(test)]
mod tests;
mod tree;

use self::tree::{Front, TALLEST, Tree};
use super::memory::{TooLarge, require};
use super::pattern::Pattern;
use super::simd::vectorised;
use super::vector::fit;
use super::vector::zeroed;
use crate::deadline::Deadline;
use crate::linalg::sort;

/// The most entries of the factors, which then take 1.6 GB.
const MOST_ENTRIES: usize = 200_000_000;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    Cholesky,
    /// It takes no negative weight.
    Rotations,
}

/// The numbers of `JᵀWJ + diag(d)`.
#[derive(Clone, Copy)]
pub struct Terms<'a> {
    pub jacobian: &'a [f64],
    pub weights: &'a [f64],
    /// A factor on each column of `J`.
    pub units: &'a [f64],
    pub diagonal: &'a [f64],
}

/// An entry of `J`, as its front sees it.
#[derive(Clone, Copy, Debug)]
struct Entry {
    /// Its row of the front.
    place: u32,
    /// Where it stands among the entries of its own row.
    offset: u32,
}

/// A row of `J` that has entries.
#[derive(Clone, Copy, Debug)]
struct Row {
    number: u32,
    len: u32,
    /// Where it starts among the values of `J`.
    start: u32,
    /// Rows of one front share their entries if they have the same columns.
    first_entry: u32,
}

#[derive(Debug)]
pub struct Gram {
    tree: Tree,
    /// Front by front, and where each front's start and the last one's end.
    rows: Vec<Row>,
    row_starts: Vec<u32>,
    /// Within a row, by place.
    entries: Vec<Entry>,
    /// Each front's own columns of `L`, with `D` on the diagonal.
    factors: Vec<f64>,
    /// The fronts that a child has begun, and buffers for more.
    open: Vec<(usize, Vec<f64>)>,
    spare: Vec<Vec<f64>>,
    /// Room for a column of a front, and for the units of its rows.
    column: Vec<f64>,
    units: Vec<f64>,
    leaf: leaf::Buffers,
    /// When a factorisation gives up, and leaves factors that mean nothing.
    pub deadline: Deadline,
}

impl Gram {
    pub fn analyse(jacobian: &Pattern, deadline: Deadline) -> Result<Self, TooLarge> {
        let tree = Tree::new(jacobian, MOST_ENTRIES, deadline).ok_or(TooLarge {
            entries: MOST_ENTRIES as u64,
        })?;
        let tallest = tree.fronts.iter().map(Front::height).fold(0, usize::max);
        require(tree.entries as u64 + 2 * (tallest as u64).pow(2) + 2 * jacobian.len() as u64)?;
        let homes = tree.homes(jacobian);
        let (mut rows, mut row_starts) = (Vec::with_capacity(homes.len()), vec![0]);
        let (mut entries, mut places, mut own) = (Vec::<Entry>::new(), Vec::new(), Vec::new());
        for (number, front) in tree.fronts.iter().enumerate() {
            tree.mark_places(front, &mut places);
            let mut last = &[][..];
            homes.row(number).clone_into(&mut own);
            sort::by(&mut own, |&a, &b| {
                jacobian.row(a as usize).cmp(jacobian.row(b as usize))
            });
            for &row in &own {
                let columns = jacobian.row(row as usize);
                if std::mem::replace(&mut last, columns) != columns {
                    let first = entries.len();
                    entries.extend(columns.iter().zip(0..).map(|(&j, offset)| Entry {
                        place: places[j as usize],
                        offset,
                    }));
                    sort::by_key(&mut entries[first..], |entry| entry.place);
                }
                rows.push(Row {
                    number: row,
                    len: columns.len() as u32,
                    start: jacobian.span(row as usize).start as u32,
                    first_entry: (entries.len() - columns.len()) as u32,
                });
            }
            row_starts.push(rows.len() as u32);
        }
        Ok(Self {
            rows,
            row_starts,
            entries,
            factors: Vec::new(),
            open: Vec::new(),
            spare: Vec::new(),
            column: vec![0.0; tallest],
            units: vec![0.0; tallest],
            leaf: leaf::Buffers::default(),
            tree,
            deadline,
        })
    }

    /// About how many multiplications a factorisation takes.
    pub fn cost(&self, method: Method) -> f64 {
        let mut arriving = vec![0.0; self.tree.fronts.len()];
        let mut total = 0.0;
        for (number, (front, span)) in self
            .tree
            .fronts
            .iter()
            .zip(self.row_starts.windows(2))
            .enumerate()
        {
            let (width, height) = (front.width() as f64, front.height() as f64);
            let own = &self.rows[span[0] as usize..span[1] as usize];
            let rows = own.len() as f64 + arriving[number];
            if let Some(parent) = front.parent() {
                arriving[parent] += rows.min(height - width);
            }
            total += match method {
                Method::Rotations => rows * height * height,
                Method::Cholesky => {
                    let squares = own.iter().map(|row| f64::from(row.len).powi(2));
                    (height.powi(3) - (height - width).powi(3)) / 6.0 + 0.5 * squares.sum::<f64>()
                }
            };
        }
        total
    }

    /// Factorises, and tells whether every pivot is positive. Where one is not, its column is
    /// taken to have the pivot `floor`, which keeps the factors usable.
    pub fn factor(&mut self, method: Method, terms: Terms<'_>, floor: f64) -> bool {
        fit(&mut self.factors, self.tree.entries);
        let mut is_definite = true;
        for number in 0..self.tree.fronts.len() {
            let height = self.tree.fronts[number].height();
            is_definite &= match method {
                Method::Cholesky if height <= TALLEST / 2 => {
                    self.factor_small::<{ TALLEST / 2 }>(terms, number, floor)
                }
                Method::Cholesky if height <= TALLEST => {
                    self.factor_small::<TALLEST>(terms, number, floor)
                }
                Method::Cholesky if self.is_thin_leaf(number) => vectorised(
                    #[inline(always)]
                    || self.factor_leaf(terms, number, floor),
                ),
                _ if height > 2 * TALLEST && self.deadline.has_passed() => {
                    self.open.clear();
                    return true;
                }
                _ => vectorised(
                    #[inline(always)]
                    || self.factor_front(method, terms, number, floor),
                ),
            };
        }
        is_definite
    }

    #[inline(always)]
    fn factor_front(
        &mut self,
        method: Method,
        terms: Terms<'_>,
        number: usize,
        floor: f64,
    ) -> bool {
        let mut matrix = self.take_front(number);
        self.assemble(method, terms, number, &mut matrix);
        let front = &self.tree.fronts[number];
        let (width, height) = (front.width(), front.height());
        let is_definite = match method {
            Method::Cholesky => {
                front::eliminate(&mut matrix[..height * height], height, width, floor)
            }
            Method::Rotations => front::floor_pivots(&mut matrix, height, width, floor),
        };
        self.factors[front.panel()].copy_from_slice(&matrix[..width * height]);
        self.hand_up(method, number, &matrix);
        self.spare.push(matrix);
        is_definite
    }

    /// The matrix of a front, with what its children have left in it.
    fn take_front(&mut self, number: usize) -> Vec<f64> {
        if let Some((_, begun)) = self.open.pop_if(|top| top.0 == number) {
            return begun;
        }
        let mut matrix = self.spare.pop().unwrap_or_default();
        zeroed(
            &mut matrix,
            self.tree.fronts[number].height().pow(2) + leaf::LANES,
        );
        matrix
    }

    /// Adds a front's own rows and diagonal.
    #[inline(always)]
    fn assemble(&mut self, method: Method, terms: Terms<'_>, number: usize, matrix: &mut [f64]) {
        let front = &self.tree.fronts[number];
        let (columns, height) = (self.tree.columns(front), front.height());
        let (units, dense) = (&mut self.units[..height], &mut self.column[..height]);
        for (unit, &j) in units.iter_mut().zip(columns) {
            *unit = terms.units[j as usize];
        }
        for row in
            &self.rows[self.row_starts[number] as usize..self.row_starts[number + 1] as usize]
        {
            let entries = &self.entries[row.first_entry as usize..][..row.len as usize];
            let weight = terms.weights[row.number as usize];
            let values = &terms.jacobian[row.start as usize..][..entries.len()];
            let value = |entry: &Entry| values[entry.offset as usize] * units[entry.place as usize];
            if method == Method::Cholesky {
                (dense.iter_mut().zip(entries)).for_each(|(out, entry)| *out = value(entry));
                front::add_outer_product(matrix, height, weight, entries, dense);
            } else {
                dense.fill(0.0);
                (entries.iter()).for_each(|entry| dense[entry.place as usize] = value(entry));
                front::rotate_in(matrix, weight, dense);
            }
        }
        for (k, &j) in columns[..front.width()].iter().enumerate() {
            if method == Method::Cholesky {
                matrix[k * height + k] += terms.diagonal[j as usize];
            } else {
                dense.fill(0.0);
                dense[k] = 1.0;
                front::rotate_in(matrix, terms.diagonal[j as usize], dense);
            }
        }
    }

    /// Adds what remains of a front to its parent.
    #[inline(always)]
    fn hand_up(&mut self, method: Method, number: usize, matrix: &[f64]) {
        let Some(parent) = self.tree.fronts[number].parent() else {
            return;
        };
        let mut above = self.take_front(parent);
        let front = &self.tree.fronts[number];
        let (places, order) = (self.tree.places(front), self.tree.fronts[parent].height());
        let remaining = matrix[..front.height().pow(2)]
            .chunks_exact(front.height())
            .skip(front.width());
        for (k, column) in remaining.enumerate() {
            let (places, column) = (&places[k..], &column[front.width() + k..]);
            if method == Method::Cholesky {
                let target = &mut above[places[0] as usize * order..][..order];
                (places.iter().zip(column)).for_each(|(&i, entry)| target[i as usize] += entry);
            } else if column[0] != 0.0 {
                let dense = &mut self.column[..order];
                dense.fill(0.0);
                (places.iter().zip(column)).for_each(|(&i, &entry)| dense[i as usize] = entry);
                dense[places[0] as usize] = 1.0;
                front::rotate_in(&mut above, column[0], dense);
            }
        }
        self.open.push((parent, above));
    }

    /// Overwrites `v` with `L⁻¹v`, passing over the fronts in which it is zero.
    #[inline(always)]
    fn substitute_forwards(&mut self, v: &mut [f64]) {
        for front in &self.tree.fronts {
            if front.height() <= TALLEST {
                self.forwards_in_place(front, v);
                continue;
            }
            let (columns, dense) = (self.tree.columns(front), &mut self.column[..front.height()]);
            if columns[..front.width()]
                .iter()
                .any(|&j| v[j as usize] != 0.0)
            {
                (dense.iter_mut().zip(columns)).for_each(|(out, &j)| *out = v[j as usize]);
                front::substitute_forwards(&self.factors[front.panel()], dense);
                (dense.iter().zip(columns)).for_each(|(&value, &j)| v[j as usize] = value);
            }
        }
    }

    /// Overwrites `rhs` with the inverse times it.
    pub fn solve(&mut self, rhs: &mut [f64]) {
        vectorised(
            #[inline(always)]
            || {
                self.substitute_forwards(rhs);
                for front in self.tree.fronts.iter().rev() {
                    if front.height() <= TALLEST {
                        self.backwards_in_place(front, rhs);
                        continue;
                    }
                    let columns = self.tree.columns(front);
                    let dense = &mut self.column[..front.height()];
                    (dense.iter_mut().zip(columns)).for_each(|(out, &j)| *out = rhs[j as usize]);
                    front::substitute_backwards(&self.factors[front.panel()], dense);
                    let own = dense.iter().zip(&columns[..front.width()]);
                    own.for_each(|(&value, &j)| rhs[j as usize] = value);
                }
            },
        );
    }
}
