//! Sparse LU factors of a square matrix whose columns are replaced one at a time, as a simplex
//! method's basis is. Replacements are kept in product form (Dantzig and Orchard-Hays, 1954).

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::pattern::Pattern;
use super::vector::{add_scaled, dot, zeroed};
use crate::deadline::Deadline;

/// A pivot is at least this fraction of the largest entry that it could have been.
const THRESHOLD: f64 = 0.1;
/// A column depends on earlier ones if elimination leaves no more than this fraction of it.
const DEPENDENT: f64 = 1e-12;
/// A vector is stored whole if at least one entry in this many is not zero.
const SPARSEST_WHOLE: usize = 4;
/// Stands for a column that has no pivot.
pub const NONE: u32 = u32::MAX;
/// Stands for a vector of `L` that is not stored, since it changes nothing.
const IDENTITY: u32 = NONE - 1;

/// Vectors that each leave out one entry, their pivot.
#[derive(Debug, Default)]
struct Etas {
    etas: Vec<Eta>,
    rows: Vec<u32>,
    values: Vec<f64>,
}

#[derive(Debug)]
struct Eta {
    pivot: usize,
    /// The inverse of the pivot's entry.
    inverse: f64,
    /// Where it starts in `rows` and `values`, and its length. One that is whole has no rows.
    first_row: Option<usize>,
    first_value: usize,
    len: usize,
}

impl Etas {
    fn clear(&mut self) {
        self.etas.clear();
        self.rows.clear();
        self.values.clear();
    }

    /// Adds the entries of `vector` in `rows`, which leave out the pivot, unless it is the identity's.
    fn push(&mut self, (pivot, entry): (usize, f64), vector: &[f64], rows: &[u32]) {
        let first_value = self.values.len();
        let first_row = (rows.len() * SPARSEST_WHOLE < vector.len()).then_some(self.rows.len());
        if rows.is_empty() && entry == 1.0 {
            return;
        } else if first_row.is_some() {
            self.rows.extend_from_slice(rows);
            (self.values).extend(rows.iter().map(|&row| vector[row as usize]));
        } else {
            self.values.resize(first_value + vector.len(), 0.0);
            for &row in rows {
                self.values[first_value + row as usize] = vector[row as usize];
            }
        }
        self.etas.push(Eta {
            pivot,
            inverse: 1.0 / entry,
            first_row,
            first_value,
            len: self.values.len() - first_value,
        });
    }

    /// Solves with the identity that has `eta` for one column.
    #[inline(always)]
    fn apply(&self, eta: &Eta, x: &mut [f64]) {
        if x[eta.pivot] == 0.0 {
            return;
        }
        x[eta.pivot] *= eta.inverse;
        let (factor, values) = (-x[eta.pivot], &self.values[eta.first_value..][..eta.len]);
        match eta.first_row {
            Some(first) => (self.rows[first..].iter().zip(values))
                .for_each(|(&row, value)| x[row as usize] += factor * value),
            None => add_scaled(x, factor, values),
        }
    }

    #[inline(always)]
    fn apply_transposed(&self, eta: &Eta, x: &mut [f64]) {
        let values = &self.values[eta.first_value..][..eta.len];
        let known = match eta.first_row {
            Some(first) => (self.rows[first..].iter().zip(values))
                .fold(0.0, |sum, (&row, value)| sum + x[row as usize] * value),
            None => dot(x, values),
        };
        x[eta.pivot] = (x[eta.pivot] - known) * eta.inverse;
    }

    fn work(&self) -> usize {
        self.etas.len() + self.values.len()
    }
}

/// Each column takes the number of its pivot's row, so that nothing is permuted in a solve.
#[derive(Debug, Default)]
pub struct Lu {
    lower: Etas,
    upper: Etas,
    replacements: Etas,
    /// The work that solves have spent on replacements.
    wasted: usize,
    /// When a factorisation gives up, as if it took too much work.
    pub deadline: Deadline,
    /// About how much work the factorisation took.
    cost: usize,
    /// The columns in the order of their elimination, and the row of each one's pivot.
    order: Vec<u32>,
    pivots: Vec<u32>,
    /// For each row: the number of the vector of `L` whose pivot it is, [`NONE`] if it is no pivot,
    /// and the columns still to be eliminated that have it.
    eta_of: Vec<u32>,
    in_row: Vec<u32>,
    /// The column at work: its entries, their rows, and those in `U` and in `L`.
    x: Vec<f64>,
    seen: Vec<u32>,
    listed: Vec<u32>,
    above: Vec<u32>,
    below: Vec<u32>,
    /// The vectors of `L` that it has reached.
    waiting: BinaryHeap<Reverse<u32>>,
}

impl Lu {
    /// Factorises the matrix that has the rows `chosen` of `columns` for its columns, and gives the
    /// pivot's row for each. Where that is [`NONE`], a column of the identity has taken its place.
    ///
    /// The column with the fewest entries left goes first, so a triangular matrix gets no fill.
    pub fn factor(&mut self, columns: &Pattern, values: &[f64], chosen: &[u32]) -> Vec<u32> {
        self.factor_within(columns, values, chosen, usize::MAX);
        self.pivots.clone()
    }

    fn factor_within(
        &mut self,
        columns: &Pattern,
        values: &[f64],
        chosen: &[u32],
        most: usize,
    ) -> bool {
        let mut queue = Queue::new(columns, chosen);
        self.begin(columns, chosen.iter().map(|&j| j as usize));
        self.order.clear();
        while let Some(k) = queue.pop().filter(|_| self.may_go_on(most)) {
            self.order.push(k as u32);
            if let Some(row) = self.eliminate(k, columns.row_entries(chosen[k] as usize, values)) {
                queue.strike(row);
            }
        }
        self.may_go_on(most)
    }

    fn may_go_on(&self, most: usize) -> bool {
        self.cost <= most && !self.deadline.has_passed()
    }

    /// Factorises the matrix that has all the rows of `columns` for its columns. Later calls, for the
    /// same pattern, keep the first one's order of columns. `false` if it takes more than `most`
    /// multiplications.
    pub fn refactor(&mut self, columns: &Pattern, values: &[f64], most: usize) -> bool {
        let count = columns.height();
        if self.order.len() != count {
            return self.factor_within(columns, values, &Vec::from_iter(0..count as u32), most);
        }
        self.begin(columns, 0..count);
        (0..count).all(|at| {
            let k = self.order[at] as usize;
            self.eliminate(k, columns.row_entries(k, values));
            self.may_go_on(most)
        })
    }

    /// The row of each column's pivot, or [`NONE`].
    pub fn pivots(&self) -> &[u32] {
        &self.pivots
    }

    fn begin(&mut self, columns: &Pattern, chosen: impl ExactSizeIterator<Item = usize>) {
        let order = chosen.len();
        for etas in [&mut self.lower, &mut self.upper, &mut self.replacements] {
            etas.clear();
        }
        for (list, value) in [
            (&mut self.pivots, NONE),
            (&mut self.eta_of, NONE),
            (&mut self.seen, NONE),
            (&mut self.in_row, 0),
        ] {
            list.clear();
            list.resize(order, value);
        }
        zeroed(&mut self.x, order);
        (self.wasted, self.cost) = (0, 20 * order);
        for &row in chosen.flat_map(|j| columns.row(j)) {
            self.in_row[row as usize] += 1;
            self.cost += 20;
        }
    }

    /// Adds column `k` to the factors, and gives the row of its pivot.
    fn eliminate(
        &mut self,
        k: usize,
        entries: impl Iterator<Item = (usize, f64)>,
    ) -> Option<usize> {
        let mut largest = 0.0_f64;
        self.listed.clear();
        for (row, value) in entries {
            (self.x[row], self.seen[row], largest) = (value, k as u32, largest.max(value.abs()));
            self.in_row[row] -= 1;
            self.listed.push(row as u32);
        }
        self.solve_lower(k as u32);
        let Self {
            x, above, below, ..
        } = self;
        above.clear();
        below.clear();
        for &row in self.listed.iter().filter(|&&row| x[row as usize] != 0.0) {
            match self.eta_of[row as usize] {
                NONE => below.push(row),
                _ => above.push(row),
            }
        }
        let size = |row: u32| x[row as usize].abs();
        let most = below.iter().map(|&row| size(row)).fold(0.0, f64::max);
        let cost = |row: u32| f64::from(self.in_row[row as usize]) - 0.5 * size(row) / most;
        let stable = (0..below.len()).filter(|&at| size(below[at]) >= THRESHOLD * most);
        let chosen = (stable.min_by(|&a, &b| cost(below[a]).total_cmp(&cost(below[b]))))
            .filter(|_| most > DEPENDENT * largest)
            .map(|at| below.swap_remove(at) as usize);
        if let Some(row) = chosen {
            let pivot = x[row];
            below.iter().for_each(|&row| x[row as usize] /= pivot);
            self.eta_of[row] = if below.is_empty() {
                IDENTITY
            } else {
                self.lower.etas.len() as u32
            };
            self.lower.push((row, 1.0), x, below);
            self.upper.push((row, pivot), x, above);
            self.pivots[k] = row as u32;
        }
        self.listed.iter().for_each(|&row| x[row as usize] = 0.0);
        chosen
    }

    /// Applies `L⁻¹` so far to column `k`, and lists the rows that it reaches. It visits only the
    /// vectors of `L` that those rows lead to (Gilbert and Peierls, 1988), until one is whole.
    fn solve_lower(&mut self, k: u32) {
        let mut reached = 0;
        loop {
            let found = self.listed[reached..]
                .iter()
                .map(|&row| self.eta_of[row as usize]);
            (self.waiting).extend(found.filter(|&number| number < IDENTITY).map(Reverse));
            reached = self.listed.len();
            let Some(Reverse(number)) = self.waiting.pop() else {
                return;
            };
            let eta = &self.lower.etas[number as usize];
            if self.x[eta.pivot] == 0.0 {
                continue;
            }
            let Some(first) = eta.first_row else {
                for eta in &self.lower.etas[number as usize..] {
                    self.cost += if self.x[eta.pivot] == 0.0 { 1 } else { eta.len };
                    self.lower.apply(eta, &mut self.x);
                }
                self.waiting.clear();
                self.listed.clear();
                return self.listed.extend(0..self.x.len() as u32);
            };
            self.lower.apply(eta, &mut self.x);
            self.cost += eta.len;
            let is_new = |row: &&u32| std::mem::replace(&mut self.seen[**row as usize], k) != k;
            (self.listed).extend(self.lower.rows[first..][..eta.len].iter().filter(is_new));
        }
    }

    /// Replaces column `k` by the one that [`Lu::solve`] turns into `solved`, which is zero outside
    /// `rows`.
    pub fn replace(&mut self, k: usize, solved: &[f64], rows: &[u32]) {
        self.listed.clear();
        (self.listed).extend(rows.iter().filter(|&&row| row as usize != k));
        self.replacements.push((k, solved[k]), solved, &self.listed);
        self.wasted += self.replacements.work();
    }

    /// Whether the replacements have cost as much as factorising afresh.
    pub fn is_worn(&self) -> bool {
        self.wasted > self.cost
    }

    /// `x ← B⁻¹ x`
    #[inline(always)]
    pub fn solve(&self, x: &mut [f64]) {
        for eta in &self.lower.etas {
            self.lower.apply(eta, x);
        }
        for eta in self.upper.etas.iter().rev() {
            self.upper.apply(eta, x);
        }
        for eta in &self.replacements.etas {
            self.replacements.apply(eta, x);
        }
    }

    /// `x ← B⁻ᵀ x`
    #[inline(always)]
    pub fn solve_transposed(&self, x: &mut [f64]) {
        for eta in self.replacements.etas.iter().rev() {
            self.replacements.apply_transposed(eta, x);
        }
        for eta in &self.upper.etas {
            self.upper.apply_transposed(eta, x);
        }
        for eta in self.lower.etas.iter().rev() {
            self.lower.apply_transposed(eta, x);
        }
    }
}

/// The columns that are still to be eliminated, by their entries in rows without a pivot.
struct Queue {
    /// The columns of each row.
    rows: Pattern,
    /// Each waiting column's count, and the columns that have or once had each count.
    counts: Vec<u32>,
    with_count: Vec<Vec<u32>>,
    least: usize,
}

impl Queue {
    fn new(columns: &Pattern, chosen: &[u32]) -> Self {
        let rows = columns.transposed(chosen);
        let counts: Vec<u32> =
            (chosen.iter().map(|&j| columns.row(j as usize).len() as u32)).collect();
        let mut with_count =
            vec![Vec::new(); counts.iter().copied().fold(0, u32::max) as usize + 1];
        (counts.iter().zip(0..)).for_each(|(&count, k)| with_count[count as usize].push(k));
        Self {
            rows,
            counts,
            with_count,
            least: 0,
        }
    }

    fn pop(&mut self) -> Option<usize> {
        loop {
            match self.with_count.get_mut(self.least)?.pop() {
                Some(k) if self.counts[k as usize] != NONE => {
                    self.counts[k as usize] = NONE;
                    return Some(k as usize);
                }
                Some(_) => {}
                None => self.least += 1,
            }
        }
    }

    fn strike(&mut self, row: usize) {
        for &k in self.rows.row(row) {
            let count = &mut self.counts[k as usize];
            if *count != NONE {
                *count -= 1;
                self.with_count[*count as usize].push(k);
                self.least = self.least.min(*count as usize);
            }
        }
    }
}
