//! The loops over dense [`Run`]s.

use super::Run;
use crate::linalg::simd::vectorised;
use crate::linalg::vector::{add_scaled, dot, dots};

/// A reverse sweep takes runs in stretches of this many from the end, where the forward sweep left
/// them in the cache.
const STRETCH: usize = 64;
/// Runs read in one pass: memory serves several streams faster than one.
pub const GROUP: usize = 4;

/// Hands `take` each run's place in `runs`, and its value. Runs from [`GROUP`] distant places are
/// read side by side.
pub fn run_values(runs: &[Run], z: &[f64], mut take: impl FnMut(usize, f64)) {
    vectorised(
        #[inline(always)]
        || {
            let alone = |at: usize| dot(&runs[at].coefficients, &z[runs[at].variables()]);
            let stride = runs.len() / GROUP;
            for first in 0..stride {
                let group: [&Run; GROUP] = std::array::from_fn(|k| &runs[first + k * stride]);
                let span = group[0].variables();
                let [a, b, c, d] = group;
                let values =
                    if b.variables() == span && c.variables() == span && d.variables() == span {
                        dots(
                            [
                                &*a.coefficients,
                                &b.coefficients,
                                &c.coefficients,
                                &d.coefficients,
                            ],
                            &z[span],
                        )
                    } else {
                        std::array::from_fn(|k| alone(first + k * stride))
                    };
                (0..GROUP).for_each(|k| take(first + k * stride, values[k]));
            }
            (GROUP * stride..runs.len()).for_each(|at| take(at, alone(at)));
        },
    );
}

/// Adds the weighted coefficients of the runs to `adjoints`.
pub fn run_slopes(runs: &[Run], weights: &[f64], adjoints: &mut [f64]) {
    vectorised(
        #[inline(always)]
        || {
            for group in runs.rchunks(STRETCH).flat_map(|runs| runs.chunks(GROUP)) {
                let row = |k: usize| (weights[group[k].target as usize], &*group[k].coefficients);
                let span = group[0].variables();
                let alike = |k: usize| row(k).0 != 0.0 && group[k].variables() == span;
                if group.len() == GROUP && (0..GROUP).all(alike) {
                    add_group(&mut adjoints[span], std::array::from_fn(row));
                    continue;
                }
                for k in (0..group.len()).filter(|&k| row(k).0 != 0.0) {
                    add_scaled(&mut adjoints[group[k].variables()], row(k).0, row(k).1);
                }
            }
        },
    );
}

/// `out += Σ weight · row`, summed in the order of the rows.
#[inline(always)]
pub fn add_group(out: &mut [f64], [a, b, c, d]: [(f64, &[f64]); GROUP]) {
    let columns = (a.1.iter().zip(b.1)).zip(c.1.iter().zip(d.1));
    for (out, ((w, x), (y, z))) in out.iter_mut().zip(columns) {
        *out = *out + a.0 * w + b.0 * x + c.0 * y + d.0 * z;
    }
}
