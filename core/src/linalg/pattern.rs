//! Where a sparse matrix has entries. The values live in a plain slice beside it.

use std::ops::Range;

/// A sparsity pattern in compressed rows. Within a row, columns ascend and none repeats.
///
/// A symmetric matrix keeps its lower triangle, which is also its upper triangle in compressed
/// columns.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Pattern {
    width: usize,
    starts: Vec<usize>,
    columns: Vec<u32>,
}

impl Pattern {
    /// A pattern with `width` columns and no rows yet.
    pub fn new(width: usize) -> Self {
        Self {
            width,
            starts: vec![0],
            columns: Vec::new(),
        }
    }

    /// Gathers `(row, column)` pairs in any order, merging repeats. `entries` is called twice.
    pub fn gather(height: usize, width: usize, entries: impl Fn(&mut dyn FnMut(u32, u32))) -> Self {
        Self::gather_spans(height, width, |add| {
            entries(&mut |row, column| add(row, column..column + 1))
        })
    }

    /// Like [`Pattern::gather`], for runs of neighbouring columns, which may overlap.
    pub fn gather_spans(
        height: usize,
        width: usize,
        spans: impl Fn(&mut dyn FnMut(u32, Range<u32>)),
    ) -> Self {
        let mut ends = vec![0; height + 1];
        spans(&mut |row, _| ends[row as usize + 1] += 1);
        for row in 0..height {
            ends[row + 1] += ends[row];
        }
        let mut scattered = vec![(0, 0); ends[height]];
        spans(&mut |row, span| {
            scattered[ends[row as usize]] = (span.start, span.end);
            ends[row as usize] += 1;
        });
        let mut pattern = Self::new(width);
        pattern.starts.reserve(height);
        let mut begin = 0;
        for &end in &ends[..height] {
            let row = &mut scattered[begin..end];
            row.sort_unstable_by_key(|span| span.0);
            let mut covered = 0;
            for &(first, last) in &*row {
                pattern.columns.extend(first.max(covered)..last);
                covered = covered.max(last);
            }
            pattern.starts.push(pattern.columns.len());
            begin = end;
        }
        pattern
    }

    /// Appends a row, given its columns in any order and with any repeats.
    pub fn push_row(&mut self, columns: &mut [u32]) {
        columns.sort_unstable();
        self.columns
            .extend(columns.chunk_by(|a, b| a == b).map(|run| run[0]));
        self.starts.push(self.columns.len());
    }

    pub fn height(&self) -> usize {
        self.starts.len() - 1
    }

    pub fn width(&self) -> usize {
        self.width
    }

    /// The number of entries.
    pub fn len(&self) -> usize {
        self.columns.len()
    }

    /// Where the entries of `row` stand among the values.
    #[inline]
    pub fn span(&self, row: usize) -> Range<usize> {
        self.starts[row]..self.starts[row + 1]
    }

    /// The columns of `row`.
    #[inline]
    pub fn row(&self, row: usize) -> &[u32] {
        &self.columns[self.span(row)]
    }

    /// The `(column, value)` pairs of `row`.
    #[inline]
    pub fn row_entries<'a>(
        &'a self,
        row: usize,
        values: &'a [f64],
    ) -> impl Iterator<Item = (usize, f64)> + 'a {
        let pairs = self.row(row).iter().zip(&values[self.span(row)]);
        pairs.map(|(&column, &value)| (column as usize, value))
    }

    /// Every `(row, column)`, in the order of the values.
    pub fn entries(&self) -> impl ExactSizeIterator<Item = (usize, usize)> + '_ {
        let mut row = 0;
        self.columns
            .iter()
            .enumerate()
            .map(move |(position, &column)| {
                while self.starts[row + 1] <= position {
                    row += 1;
                }
                (row, column as usize)
            })
    }

    /// Where an entry stands among the values.
    pub fn position(&self, row: usize, column: usize) -> Option<usize> {
        let offset = self.row(row).binary_search(&(column as u32)).ok()?;
        Some(self.starts[row] + offset)
    }

    /// `out += A v`
    pub fn add_product(&self, values: &[f64], v: &[f64], out: &mut [f64]) {
        for (row, out) in out[..self.height()].iter_mut().enumerate() {
            *out += self
                .row_entries(row, values)
                .map(|(column, value)| value * v[column])
                .sum::<f64>();
        }
    }

    /// `out += Aᵀ v`
    pub fn add_transposed_product(&self, values: &[f64], v: &[f64], out: &mut [f64]) {
        for (row, &weight) in v[..self.height()].iter().enumerate() {
            for (column, value) in self.row_entries(row, values) {
                out[column] += value * weight;
            }
        }
    }

    /// `out += A v` for the symmetric `A` whose lower triangle this is.
    pub fn add_symmetric_product(&self, values: &[f64], v: &[f64], out: &mut [f64]) {
        for row in 0..self.height() {
            let mut total = 0.0;
            for (column, value) in self.row_entries(row, values) {
                total += value * v[column];
                if column != row {
                    out[column] += value * v[row];
                }
            }
            out[row] += total;
        }
    }
}
