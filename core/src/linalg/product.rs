//! The dense product under the factorisations: a tile of the result stays in registers, and is then
//! subtracted from scattered places (Goto and van de Geijn, 2008).

use pulp::{Arch, Simd, WithSimd};

/// The columns of a tile.
pub const ACROSS: usize = 4;
/// A tile is up to this many vectors tall, so that with its operands it fills sixteen registers.
const DOWN: usize = 3;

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
    width: usize,
    depth: usize,
}

impl Packed {
    /// With room for any factor of up to this width and depth.
    pub fn with_room(size: usize) -> Self {
        Self {
            rows: vec![[0.0; ACROSS]; size.div_ceil(ACROSS) * size],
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
    ) -> &Self {
        (self.width, self.depth) = (width, depth);
        for k in 0..depth {
            let (whole, rest) = matrix.values[k * matrix.stride..][..width].as_chunks::<ACROSS>();
            let scale = scale(k);
            for (group, &[a, b, c, d]) in whole.iter().enumerate() {
                self.rows[group * depth + k] = [a * scale, b * scale, c * scale, d * scale];
            }
            if let Some(first) = rest.first() {
                let entry = |j: usize| rest.get(j).map_or(0.0, |entry| entry * scale);
                self.rows[whole.len() * depth + k] = [first * scale, entry(1), entry(2), 0.0];
            }
        }
        self
    }
}

/// Subtracts the lower trapezoid of `left · right` from a matrix by columns. Some entries above its
/// diagonal change too.
pub struct Update<'a> {
    pub left: Columns<'a>,
    pub right: &'a Packed,
    /// Where each row of the product goes, ascending. Its columns go to the first of the same.
    pub places: &'a [u32],
    /// The matrix, from its column `first` on.
    pub out: &'a mut [f64],
    pub first: usize,
    pub stride: usize,
}

impl Update<'_> {
    pub fn subtract(self) {
        if self.right.depth > 0 {
            Arch::new().dispatch(self);
        }
    }

    /// The tiles of `V` vectors' rows from `top` on.
    #[inline(always)]
    fn strip<S: Simd, const V: usize>(&mut self, simd: S, top: usize) {
        let (lanes, right) = (S::F64_LANES, self.right);
        let rows = &self.places[top..self.places.len().min(top + V * lanes)];
        let start = rows[0] as usize;
        let is_whole = rows.get(V * lanes - 1) == Some(&((start + V * lanes - 1) as u32));
        let columns = &self.places[..right.width.min(top + rows.len())];
        for (group, columns) in columns.chunks(ACROSS).enumerate() {
            let factors = &right.rows[group * right.depth..][..right.depth];
            let tile: [[S::f64s; V]; ACROSS] = multiply(simd, self.left.below(top), factors);
            for (amounts, &column) in tile.iter().zip(columns) {
                let out = &mut self.out[(column as usize - self.first) * self.stride..];
                if is_whole {
                    let (out, _) = S::as_mut_simd_f64s(&mut out[start..start + V * lanes]);
                    for v in 0..V {
                        out[v] = simd.sub_f64s(out[v], amounts[v]);
                    }
                } else {
                    let amounts: &[f64] = pulp::bytemuck::cast_slice(amounts);
                    for (&row, amount) in rows.iter().zip(amounts) {
                        out[row as usize] -= amount;
                    }
                }
            }
        }
    }
}

impl WithSimd for Update<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let (height, lanes) = (self.places.len(), S::F64_LANES);
        for top in (0..height).step_by(DOWN * lanes) {
            match (height - top).div_ceil(lanes) {
                1 => self.strip::<S, 1>(simd, top),
                2 => self.strip::<S, 2>(simd, top),
                _ => self.strip::<S, DOWN>(simd, top),
            }
        }
    }
}

/// Rows past the end of `left` get whatever follows it.
#[inline(always)]
fn multiply<S: Simd, const V: usize>(
    simd: S,
    left: Columns<'_>,
    right: &[[f64; ACROSS]],
) -> [[S::f64s; V]; ACROSS] {
    let zeros = [simd.splat_f64s(0.0); V];
    let (mut tile, mut column, mut k) = ([zeros; ACROSS], zeros, 0);
    while let Some(factors) = right.get(k)
        && let Some(entries) =
            (left.values).get(k * left.stride..k * left.stride + V * S::F64_LANES)
    {
        column.copy_from_slice(S::as_simd_f64s(entries).0);
        add_outer_product(simd, &mut tile, column, factors);
        k += 1;
    }
    for (k, factors) in (k..).zip(&right[k..]) {
        for (v, entries) in column.iter_mut().enumerate() {
            let rest = left.values.get(k * left.stride + v * S::F64_LANES..);
            *entries = simd.partial_load_f64s(rest.unwrap_or_default());
        }
        add_outer_product(simd, &mut tile, column, factors);
    }
    tile
}

#[inline(always)]
fn add_outer_product<S: Simd, const V: usize>(
    simd: S,
    tile: &mut [[S::f64s; V]; ACROSS],
    column: [S::f64s; V],
    factors: &[f64; ACROSS],
) {
    for j in 0..ACROSS {
        let factor = simd.splat_f64s(factors[j]);
        for (sum, &entries) in tile[j].iter_mut().zip(&column) {
            *sum = simd.mul_add_e_f64s(entries, factor, *sum);
        }
    }
}
