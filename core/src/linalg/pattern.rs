//! Where a sparse matrix has entries. The values live in a plain slice beside it.

use std::ops::Range;

use super::memory::{TooLarge, require};
use crate::linalg::sort;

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

/// A counting sort. It counts each row's entries while it has no columns, and then places them.
struct Dealer {
    ends: Vec<usize>,
    columns: Vec<u32>,
}

impl Dealer {
    #[inline]
    fn add(&mut self, row: u32, column: u32) {
        if self.columns.is_empty() {
            self.ends[row as usize + 2] += 1;
        } else {
            let end = &mut self.ends[row as usize + 1];
            self.columns[*end] = column;
            *end += 1;
        }
    }
}

/// Calls its argument with the row and the columns of each span.
type Spans<'a> = &'a dyn Fn(&mut dyn FnMut(u32, Range<u32>));

/// Hands on `spans`, with each that begins where the last one ended made part of it.
fn join_neighbours(spans: Spans<'_>, add: &mut dyn FnMut(u32, Range<u32>)) {
    let mut last: Option<(u32, Range<u32>)> = None;
    spans(&mut |row, span| match &mut last {
        Some(last) if last.0 == row && last.1.end == span.start => last.1.end = span.end,
        _ => (last.replace((row, span)).into_iter()).for_each(|(row, span)| add(row, span)),
    });
    last.into_iter().for_each(|(row, span)| add(row, span));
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
        let pattern = Self::gather_if(height, width, &spans, |_, _| Ok(()));
        pattern.expect("every size is admitted")
    }

    /// Like [`Pattern::gather_spans`], if there is room for the pattern, its values and a table of
    /// positions, which have 32 bits.
    pub fn try_gather_spans(
        height: usize,
        width: usize,
        spans: impl Fn(&mut dyn FnMut(u32, Range<u32>)),
    ) -> Result<Self, TooLarge> {
        Self::gather_if(height, width, &spans, |spans, entries| {
            let too_large = TooLarge {
                entries: entries.max(spans),
            };
            i32::try_from(too_large.entries).map_err(|_| too_large)?;
            require(3 * spans + 2 * entries).map_err(|_| too_large)
        })
    }

    /// `admit` hears the number of spans before they are held, and then that of the entries too.
    fn gather_if(
        height: usize,
        width: usize,
        spans: Spans<'_>,
        admit: fn(u64, u64) -> Result<(), TooLarge>,
    ) -> Result<Self, TooLarge> {
        let spans = |add: &mut dyn FnMut(u32, Range<u32>)| join_neighbours(spans, add);
        let (mut ends, mut count) = (vec![0usize; height + 1], 0);
        spans(&mut |row, _| {
            ends[row as usize + 1] = ends[row as usize + 1].wrapping_add(1);
            count += 1;
        });
        admit(count, 0)?;
        for row in 0..height {
            ends[row + 1] += ends[row];
        }
        let mut sorted = vec![(0, 0); ends[height]];
        spans(&mut |row, span| {
            sorted[ends[row as usize]] = (span.start, span.end);
            ends[row as usize] += 1;
        });
        let mut pattern = Self::new(width);
        pattern.starts.reserve(height);
        let (mut begin, mut entries) = (0, 0);
        for &end in &ends[..height] {
            let row = &mut sorted[begin..end];
            sort::by_key(row, |span| span.0);
            let mut covered = 0;
            for (first, last) in row {
                *first = covered.max(*first);
                entries += u64::from(last.saturating_sub(*first));
                covered = covered.max(*last);
            }
            pattern.starts.push(entries as usize);
            begin = end;
        }
        admit(count, entries)?;
        pattern.columns.reserve_exact(entries as usize);
        for (first, last) in sorted {
            pattern.columns.extend(first..last);
        }
        Ok(pattern)
    }

    /// From the start of each row among `columns`, and the end of the last.
    pub fn from_rows(width: usize, starts: Vec<usize>, columns: Vec<u32>) -> Self {
        Self {
            width,
            starts,
            columns,
        }
    }

    /// Like [`Pattern::gather`], for pairs that give each row its columns in order and once.
    fn deal(height: usize, width: usize, entries: impl Fn(&mut Dealer)) -> Self {
        let mut dealer = Dealer {
            ends: vec![0; height + 2],
            columns: Vec::new(),
        };
        entries(&mut dealer);
        (0..height).for_each(|row| dealer.ends[row + 2] += dealer.ends[row + 1]);
        dealer.columns = vec![0; dealer.ends.pop().unwrap_or(0)];
        if !dealer.columns.is_empty() {
            entries(&mut dealer);
        }
        Self::from_rows(width, dealer.ends, dealer.columns)
    }

    /// Row `k` lists the positions at which `keys` has `k`.
    pub fn grouping(height: usize, keys: &[u32]) -> Self {
        Self::deal(height, keys.len(), |dealer| {
            (keys.iter().zip(0..)).for_each(|(&key, at)| dealer.add(key, at));
        })
    }

    /// The transpose of the matrix of these rows.
    pub fn transposed(&self, rows: &[u32]) -> Self {
        Self::deal(self.width, rows.len(), |dealer| {
            for (&row, k) in rows.iter().zip(0..) {
                (self.row(row as usize).iter()).for_each(|&column| dealer.add(column, k));
            }
        })
    }

    /// The graph of the symmetric matrix with this lower triangle: both triangles, and no diagonal.
    pub fn graph(&self) -> Self {
        Self::deal(self.height(), self.height(), |dealer| {
            for i in 0..self.height() as u32 {
                for &j in self.row(i as usize).iter().filter(|&&j| j != i) {
                    dealer.add(i, j);
                    dealer.add(j, i);
                }
            }
        })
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

    /// The columns of all rows, end to end.
    #[inline]
    pub fn columns(&self) -> &[u32] {
        &self.columns
    }

    /// The columns and the values of each row in turn, with fewer checks than one row at a time takes.
    #[inline]
    pub fn rows<'a>(&'a self, values: &'a [f64]) -> impl Iterator<Item = (&'a [u32], &'a [f64])> {
        let (columns, values) = (&self.columns[..], &values[..self.columns.len()]);
        (self.starts.windows(2))
            .map(move |ends| (&columns[ends[0]..ends[1]], &values[ends[0]..ends[1]]))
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
        for ((columns, values), out) in self.rows(values).zip(&mut out[..self.height()]) {
            let terms = columns.iter().zip(values);
            *out += terms.map(|(&j, value)| value * v[j as usize]).sum::<f64>();
        }
    }

    /// `out += Aᵀ v`
    pub fn add_transposed_product(&self, values: &[f64], v: &[f64], out: &mut [f64]) {
        for ((columns, values), &weight) in self.rows(values).zip(&v[..self.height()]) {
            for (&j, value) in columns.iter().zip(values) {
                out[j as usize] += value * weight;
            }
        }
    }

    /// `out += A v` for the symmetric `A` whose lower triangle this is.
    pub fn add_symmetric_product(&self, values: &[f64], v: &[f64], out: &mut [f64]) {
        if self.columns.is_empty() {
            return;
        }
        let (v, out) = (&v[..self.height()], &mut out[..self.height()]);
        for (i, ((columns, values), &own)) in self.rows(values).zip(v).enumerate() {
            let mut total = 0.0;
            for (&j, value) in columns.iter().zip(values) {
                total += value * v[j as usize];
                if j as usize != i {
                    out[j as usize] += value * own;
                }
            }
            out[i] += total;
        }
    }
}
