//! A front without children that eliminates a few columns, as that of a point seen by cameras does.
//! What remains of it goes straight into its parent, and is never stored.

use super::front::{self, GROUP};
use super::{Gram, Terms};

/// The neighbouring rows of a parent that are updated at once. Its buffer has so many spare entries.
pub const LANES: usize = 4;

/// Up to [`LANES`] neighbouring rows of the parent, and each column of the leaf's panel in them.
#[derive(Clone, Copy, Debug)]
struct Chunk {
    place: usize,
    columns: [[f64; LANES]; GROUP],
}

#[derive(Debug, Default)]
pub struct Buffers {
    chunks: Vec<Chunk>,
    /// The places and the values of a pair of rows.
    values: Vec<(usize, [f64; 2])>,
}

impl Gram {
    #[inline(always)]
    pub(super) fn is_thin_leaf(&self, number: usize) -> bool {
        let front = &self.tree.fronts[number];
        front.width() <= GROUP
            && front.parent().is_some()
            && self.open.last().is_none_or(|top| top.0 != number)
    }

    /// Cholesky's method on one such front. `true` if its pivots are positive.
    #[inline(always)]
    pub(super) fn factor_leaf(&mut self, terms: Terms<'_>, number: usize, floor: f64) -> bool {
        let parent = self.tree.fronts[number].parent().unwrap_or(number);
        let mut above = self.take_front(parent);
        let (front, order) = (&self.tree.fronts[number], self.tree.fronts[parent].height());
        let (columns, places) = (self.tree.columns(front), self.tree.places(front));
        let (width, height, panel) = (
            front.width(),
            front.height(),
            &mut self.factors[front.panel()],
        );
        panel.fill(0.0);
        let (Buffers { chunks, values }, rows) = (
            &mut self.leaf,
            &self.rows[self.row_starts[number] as usize..self.row_starts[number + 1] as usize],
        );
        // Rows with the same columns, such as the two of a point in an image, are taken in pairs.
        for pair in rows
            .chunk_by(|a, b| a.first_entry == b.first_entry)
            .flat_map(|alike| alike.chunks(2))
        {
            let (a, b) = (pair[0], pair[pair.len() - 1]);
            let weights = [
                terms.weights[a.number as usize],
                if pair.len() == 2 {
                    terms.weights[b.number as usize]
                } else {
                    0.0
                },
            ];
            let entries = &self.entries[a.first_entry as usize..][..a.len as usize];
            values.clear();
            for entry in entries {
                let (unit, offset) = (
                    terms.units[columns[entry.place as usize] as usize],
                    entry.offset as usize,
                );
                let pair = [a, b].map(|row| unit * terms.jacobian[row.start as usize + offset]);
                values.push((entry.place as usize, pair));
            }
            let own = values.iter().take_while(|value| value.0 < width).count();
            for (k, &(place, [a, b])) in values[..own].iter().enumerate() {
                let (column, a, b) = (&mut panel[place * height..], weights[0] * a, weights[1] * b);
                (values[k..].iter()).for_each(|&(place, [c, d])| column[place] += a * c + b * d);
            }
            let rest = values[own..]
                .iter()
                .map(|&(place, pair)| (places[place - width] as usize, pair));
            update(&mut above, order, weights, rest, chunks);
        }
        (0..width).for_each(|k| panel[k * height + k] += terms.diagonal[columns[k] as usize]);
        let is_definite = front::eliminate(panel, height, width, floor);
        match width {
            1 => hand_up::<1>(panel, places, &mut above, order, chunks),
            2 => hand_up::<2>(panel, places, &mut above, order, chunks),
            3 => hand_up::<3>(panel, places, &mut above, order, chunks),
            _ => hand_up::<GROUP>(panel, places, &mut above, order, chunks),
        }
        self.open.push((parent, above));
        is_definite
    }
}

/// Takes `L·D·Lᵀ` off the parent, for a finished panel of `N` columns.
#[inline(always)]
fn hand_up<const N: usize>(
    panel: &[f64],
    places: &[u32],
    above: &mut [f64],
    order: usize,
    chunks: &mut Vec<Chunk>,
) {
    let height = panel.len() / N;
    let weights: [f64; N] = std::array::from_fn(|k| -panel[k * height + k]);
    let rows = (N..).zip(places).map(|(i, &place)| {
        (
            place as usize,
            std::array::from_fn(|k| panel[k * height + i]),
        )
    });
    update(above, order, weights, rows, chunks);
}

/// Adds `Σ weightₖ·vₖvₖᵀ`, where `rows` gives each place, ascending, with the vectors' entries there.
/// Some entries above the diagonal change too.
#[inline(always)]
fn update<const N: usize>(
    matrix: &mut [f64],
    order: usize,
    weights: [f64; N],
    rows: impl Iterator<Item = (usize, [f64; N])> + Clone,
    chunks: &mut Vec<Chunk>,
) {
    chunks.clear();
    for (place, values) in rows.clone() {
        if chunks
            .last()
            .is_none_or(|chunk| place >= chunk.place + LANES)
        {
            chunks.push(Chunk {
                place,
                columns: [[0.0; LANES]; GROUP],
            });
        }
        if let Some(chunk) = chunks.last_mut() {
            (0..N).for_each(|k| chunk.columns[k][(place - chunk.place) % LANES] = values[k]);
        }
    }
    let mut below = &chunks[..];
    for (place, values) in rows {
        below = &below[usize::from(place >= below[0].place + LANES)..];
        let (column, factors) = (
            &mut matrix[place * order..],
            std::array::from_fn::<f64, N, _>(|k| weights[k] * values[k]),
        );
        for chunk in below {
            let target = &mut column[chunk.place..chunk.place + LANES];
            let mut sums = [target[0], target[1], target[2], target[3]];
            for (entries, factor) in chunk.columns.iter().zip(factors) {
                (0..LANES).for_each(|lane| sums[lane] += factor * entries[lane]);
            }
            target.copy_from_slice(&sums);
        }
    }
}
