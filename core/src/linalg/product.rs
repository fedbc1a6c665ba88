//! The dense product under the factorisations: a tile of the result stays in registers, and is then
//! subtracted from scattered places (Goto and van de Geijn, 2008).

use super::simd::Processor;

/// The columns of a tile.
pub const ACROSS: usize = 6;
/// A tile is up to this many vectors tall, so that with its operands it leaves one of sixteen
/// registers free. With none, the compiler moves a sum to memory and the product takes twice as long.
const DOWN: usize = 2;
/// The most numbers in a vector.
const WIDEST: usize = 4;

/// A matrix by columns, each `stride` after the last. `values` may run on beyond it.
#[derive(Clone, Copy)]
pub struct Columns<'a> {
    pub values: &'a [f64],
    pub stride: usize,
}

impl Columns<'_> {
    /// Without the rows before `row`.
    pub fn below(self, row: usize) -> Self {
        Self {
            values: &self.values[row..],
            ..self
        }
    }
}

/// The right factor of a product, in the order in which tiles read it.
#[derive(Clone, Debug, Default)]
pub struct Packed {
    rows: Vec<[f64; ACROSS]>,
    /// Room for the rows of the left factor that one strip of tiles reads.
    strip: Vec<f64>,
    width: usize,
    depth: usize,
}

impl Packed {
    /// With room for any factor of up to this width and depth.
    pub fn with_room(size: usize) -> Self {
        Self {
            rows: vec![[0.0; ACROSS]; size.div_ceil(ACROSS) * size],
            strip: vec![0.0; DOWN * WIDEST * size],
            ..Self::default()
        }
    }

    /// Takes the transpose of `width` rows and `depth` columns of `matrix`, each column scaled.
    #[inline]
    pub fn fill(
        &mut self,
        matrix: Columns<'_>,
        [width, depth]: [usize; 2],
        scale: impl Fn(usize) -> f64,
    ) -> &mut Self {
        (self.width, self.depth) = (width, depth);
        for k in 0..depth {
            let (whole, rest) = matrix.values[k * matrix.stride..][..width].as_chunks::<ACROSS>();
            let scale = scale(k);
            for (group, entries) in whole.iter().enumerate() {
                self.rows[group * depth + k] = entries.map(|entry| entry * scale);
            }
            if !rest.is_empty() {
                let entry = |j: usize| rest.get(j).map_or(0.0, |entry| entry * scale);
                self.rows[whole.len() * depth + k] = std::array::from_fn(entry);
            }
        }
        self
    }
}

/// Subtracts the lower trapezoid of `left · right` from a matrix by columns. Some entries above its
/// diagonal change too.
pub struct Update<'a> {
    pub left: Columns<'a>,
    pub right: &'a mut Packed,
    /// Where each row of the product goes, ascending. Its columns go to the first of the same.
    pub places: &'a [u32],
    /// The matrix, from its column `first` on.
    pub out: &'a mut [f64],
    pub first: usize,
    pub stride: usize,
}

impl Update<'_> {
    pub fn subtract(self) {
        Processor::run(
            #[inline(always)]
            |processor| match processor.is_wide {
                true => self.in_vectors::<WIDEST>(processor),
                false => self.in_vectors::<2>(processor),
            },
        );
    }

    /// With `L` numbers to a vector.
    #[inline(always)]
    fn in_vectors<const L: usize>(mut self, processor: Processor) {
        let height = if self.right.depth > 0 {
            self.places.len()
        } else {
            0
        };
        for top in (0..height).step_by(DOWN * L) {
            match height - top > L {
                true => self.strip::<L, DOWN>(processor, top),
                false => self.strip::<L, 1>(processor, top),
            }
        }
    }

    /// The tiles of `V` vectors' rows from `top` on.
    #[inline(always)]
    fn strip<const L: usize, const V: usize>(&mut self, processor: Processor, top: usize) {
        let rows = &self.places[top..self.places.len().min(top + V * L)];
        let (depth, right) = (self.right.depth, &mut *self.right);
        let left = &mut right.strip.as_chunks_mut::<L>().0.as_chunks_mut::<V>().0[..depth];
        // Rows past the end of the left factor get whatever follows it, and are then dropped.
        for (k, column) in left.iter_mut().enumerate() {
            let (column, rest) = (column.as_flattened_mut(), k * self.left.stride + top);
            match self.left.values.get(rest..rest + V * L) {
                Some(entries) => column.copy_from_slice(entries),
                None => (0..rows.len()).for_each(|i| column[i] = self.left.values[rest + i]),
            }
        }
        let is_run = |first: usize, len: usize| {
            (rows.get(first + len - 1)).is_some_and(|last| last - rows[first] == len as u32 - 1)
        };
        let is_whole = is_run(0, V * L);
        let columns = &self.places[..right.width.min(top + rows.len())];
        for (columns, factors) in columns.chunks(ACROSS).zip(right.rows.chunks_exact(depth)) {
            let tile = multiply(processor, left, factors);
            for (amounts, &column) in tile.iter().zip(columns) {
                let out = &mut self.out[(column as usize - self.first) * self.stride..];
                if is_whole {
                    subtract_run(&mut out[rows[0] as usize..], amounts.as_flattened());
                    continue;
                }
                for (v, amounts) in amounts.iter().enumerate() {
                    if is_run(v * L, L) {
                        subtract_run(&mut out[rows[v * L] as usize..], amounts);
                    } else {
                        let scattered = rows[v * L..].iter().zip(amounts);
                        scattered.for_each(|(&row, amount)| out[row as usize] -= amount);
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn subtract_run(out: &mut [f64], amounts: &[f64]) {
    for (out, amount) in out[..amounts.len()].iter_mut().zip(amounts) {
        *out -= amount;
    }
}

#[inline(always)]
fn multiply<const L: usize, const V: usize>(
    processor: Processor,
    left: &[[[f64; L]; V]],
    right: &[[f64; ACROSS]],
) -> [[[f64; L]; V]; ACROSS] {
    let mut tile = [[[0.0; L]; V]; ACROSS];
    for (column, factors) in left.iter().zip(right) {
        for j in 0..ACROSS {
            for v in 0..V {
                for lane in 0..L {
                    let sum = &mut tile[j][v][lane];
                    *sum = processor.multiply_add(column[v][lane], factors[j], *sum);
                }
            }
        }
    }
    tile
}

#[cfg(test)]
#[test]
fn narrow_vectors_give_the_product() {
    let (height, width, depth, stride) = (11, 7, 5, 14);
    let values: Vec<f64> = (0..height * depth).map(|k| (k % 9) as f64).collect();
    let left = Columns {
        values: &values,
        stride: height,
    };
    let (places, mut out) = (
        [0, 1, 2, 3, 4, 5, 7, 8, 9, 11, 13],
        vec![0.0; stride * stride],
    );
    let update = Update {
        left,
        right: &mut Packed::with_room(width)
            .fill(left, [width, depth], |_| 2.0)
            .clone(),
        places: &places,
        out: &mut out,
        first: 0,
        stride,
    };
    update.in_vectors::<2>(Processor { is_wide: false });
    for (j, i) in (0..width).flat_map(|j| (j..height).map(move |i| (j, i))) {
        let terms = values
            .chunks(height)
            .map(|column| 2.0 * column[i] * column[j]);
        assert_eq!(
            out[places[j] as usize * stride + places[i] as usize],
            -terms.sum::<f64>()
        );
    }
}
