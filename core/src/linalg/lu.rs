//! Sparse LU factors of a square matrix whose columns are replaced one at a time, as a simplex
//! method's basis is. Replacements are kept in product form (Dantzig and Orchard-Hays, 1954).

use super::pattern::Pattern;
use super::vector::{add_scaled, dot};

/// A pivot is at least this share of the largest entry that it could have been.
const THRESHOLD: f64 = 0.1;
/// A column depends on earlier ones if elimination leaves no more than this share of it.
const DEPENDENT: f64 = 1e-12;
/// A vector is stored whole if at least one entry in this many is not zero.
const SPARSEST_WHOLE: usize = 4;
/// Stands for a column that has no pivot.
pub const NONE: u32 = u32::MAX;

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
    /// About how much work the factorisation took.
    cost: usize,
    listed: Vec<u32>,
}

impl Lu {
    /// Factorises the matrix that has the rows `chosen` of `columns` for its columns, and gives the
    /// pivot's row for each. Where that is [`NONE`], a column of the identity has taken its place.
    ///
    /// The column with the fewest entries left goes first, so a triangular matrix gets no fill.
    pub fn factor(&mut self, columns: &Pattern, values: &[f64], chosen: &[u32]) -> Vec<u32> {
        let order = chosen.len();
        for etas in [&mut self.lower, &mut self.upper, &mut self.replacements] {
            etas.clear();
        }
        let mut queue = Queue::new(columns, chosen);
        (self.wasted, self.cost) = (0, 20 * (order + queue.rows.len()));
        let (mut pivots, mut is_taken) = (vec![NONE; order], vec![false; order]);
        let (mut x, mut seen) = (vec![0.0; order], vec![NONE; order]);
        let (mut above, mut below) = (Vec::new(), Vec::new());
        while let Some(k) = queue.pop() {
            let mut largest = 0.0_f64;
            self.listed.clear();
            for (row, value) in columns.row_entries(chosen[k] as usize, values) {
                (x[row], seen[row], largest) = (value, k as u32, largest.max(value.abs()));
                self.listed.push(row as u32);
            }
            self.eliminate(&mut x, &mut seen, k as u32);
            above.clear();
            below.clear();
            for &row in self.listed.iter().filter(|&&row| x[row as usize] != 0.0) {
                (if is_taken[row as usize] {
                    &mut above
                } else {
                    &mut below
                })
                .push(row);
            }
            let size = |row: u32| x[row as usize].abs();
            let most = below.iter().map(|&row| size(row)).fold(0.0, f64::max);
            let cost = |row: u32| f64::from(queue.in_row[row as usize]) - 0.5 * size(row) / most;
            let stable = (0..below.len()).filter(|&at| size(below[at]) >= THRESHOLD * most);
            if let Some(at) = stable.min_by(|&a, &b| cost(below[a]).total_cmp(&cost(below[b])))
                && most > DEPENDENT * largest
            {
                let row = below.swap_remove(at) as usize;
                let pivot = x[row];
                below.iter().for_each(|&row| x[row as usize] /= pivot);
                self.lower.push((row, 1.0), &x, &below);
                self.upper.push((row, pivot), &x, &above);
                (pivots[k], is_taken[row]) = (row as u32, true);
                queue.strike(row);
            }
            self.listed.iter().for_each(|&row| x[row as usize] = 0.0);
        }
        pivots
    }

    /// Applies `L⁻¹` so far to column `k`, and lists the rows that it reaches.
    fn eliminate(&mut self, x: &mut [f64], seen: &mut [u32], k: u32) {
        let mut is_whole = false;
        for eta in &self.lower.etas {
            if x[eta.pivot] == 0.0 {
                continue;
            }
            self.lower.apply(eta, x);
            self.cost += eta.len;
            is_whole |= eta.first_row.is_none();
            if let Some(first) = eta.first_row.filter(|_| !is_whole) {
                let rows = self.lower.rows[first..][..eta.len].iter();
                let is_new = |row: &&u32| std::mem::replace(&mut seen[**row as usize], k) != k;
                self.listed.extend(rows.filter(is_new));
            }
        }
        self.cost += self.lower.etas.len();
        if is_whole {
            self.listed.clear();
            self.listed.extend(0..x.len() as u32);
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
struct Queue<'a> {
    columns: &'a Pattern,
    chosen: &'a [u32],
    /// The columns of each row, and how many of them wait.
    rows: Pattern,
    in_row: Vec<u32>,
    /// Each waiting column's count, and the columns that have or once had each count.
    counts: Vec<u32>,
    with_count: Vec<Vec<u32>>,
    least: usize,
}

impl<'a> Queue<'a> {
    fn new(columns: &'a Pattern, chosen: &'a [u32]) -> Self {
        let rows = columns.transposed(chosen);
        let counts: Vec<u32> =
            (chosen.iter().map(|&j| columns.row(j as usize).len() as u32)).collect();
        let mut with_count =
            vec![Vec::new(); counts.iter().copied().fold(0, u32::max) as usize + 1];
        (counts.iter().zip(0..)).for_each(|(&count, k)| with_count[count as usize].push(k));
        Self {
            in_row: (0..chosen.len())
                .map(|i| rows.row(i).len() as u32)
                .collect(),
            columns,
            chosen,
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
                    let rows = self.columns.row(self.chosen[k as usize] as usize);
                    rows.iter().for_each(|&row| self.in_row[row as usize] -= 1);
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
