//! Finds where a model's data changes quickly with time, jumps or has kinks, before any solve.
//!
//! The variables are held still, so the rows are functions of time alone. Those are cut into pieces
//! that polynomials fit, as Chebfun does (Pachón, Platte and Trefethen, 2010).

use super::instant::Instant;
use super::knots::{BLUR, resolution};
use crate::deadline::Deadline;
use crate::linalg::vector::{extremes, greater};
use crate::model::mesh::{Grid, Pin};
use crate::model::radau::{Nodal, Radau, combine};

/// Every piece is checked at the times of an even scan of this many.
const SCAN: usize = 1024;
const DEGREE: usize = 10;
/// The error of a fit, as a fraction of the row's range.
const TOLERANCE: f64 = 1e-7;
/// A piece this much narrower than all that fits before it holds a kink.
const SLIVER: f64 = 1e-3;
/// Data with more pieces than this is taken for noise.
const MOST_PIECES: usize = 1 << 20;

struct Scanner<'a> {
    instant: &'a mut Instant,
    grid: &'a Grid,
    /// The rows at each time of the scan, and the range of each.
    scan: Vec<f64>,
    ranges: Vec<f64>,
    nodal: Vec<Nodal>,
}

fn scanned(at: usize) -> f64 {
    (at as f64 + 0.5) / SCAN as f64
}

impl Scanner<'_> {
    /// Whether polynomials fit on `(from, to]`, at the times of the scan and at `others`.
    fn fits(&mut self, from: f64, to: f64, others: impl Iterator<Item = f64>) -> bool {
        let (rule, width) = (Radau::of(DEGREE), to - from);
        for node in 1..=DEGREE {
            self.instant
                .evaluate(self.grid.time(to - width * (1.0 - rule.nodes[node])));
            (self.nodal.iter_mut().zip(&self.instant.rows)).for_each(|(own, &x)| own[node] = x);
        }
        // The rounding of the time itself is noise in the data.
        let noise = 4.0 * resolution(self.grid) / width;
        let allowance = |(own, &range): (&Nodal, &f64)| {
            let (least, most) = extremes(&own[1..=DEGREE]);
            TOLERANCE * greater(most - least, range) + 1e-12 * most.abs() + noise * (most - least)
        };
        let allowed = Vec::from_iter(self.nodal.iter().zip(&self.ranges).map(allowance));
        let agrees = |fraction: f64, rows: &[f64]| {
            let basis = rule.control.at((fraction - from) / width);
            let errors = self
                .nodal
                .iter()
                .zip(rows)
                .map(|(own, x)| combine(&basis, &own[..=DEGREE], 1.0) - x);
            !errors
                .zip(&allowed)
                .any(|(error, &allowed)| error.abs() > allowed)
        };
        let inside = ((from * SCAN as f64) as usize..SCAN).skip_while(|&at| scanned(at) <= from);
        let count = self.ranges.len();
        let own = [1e-9, 0.003, 0.1, 0.37, 0.63, 0.9, 0.99]
            .map(|tau| from + greater(width * tau, 0.5 * resolution(self.grid)));
        (inside.take_while(|&at| scanned(at) < to))
            .all(|at| agrees(scanned(at), &self.scan[at * count..][..count]))
            && own
                .into_iter()
                .chain(others)
                .filter(|&x| x < to)
                .all(|fraction| {
                    self.instant.evaluate(self.grid.time(fraction));
                    agrees(fraction, &self.instant.rows)
                })
    }

    /// The ends of pieces that fit, by bisection.
    fn bisect(&mut self, deadline: Deadline) -> Option<Vec<f64>> {
        let (mut done, mut pending, mut from) = (Vec::new(), vec![1.0], 0.0);
        while let Some(&to) = pending.last() {
            let is_least = to - from <= 2.0 * resolution(self.grid);
            if !is_least && !self.fits(from, to, [].into_iter()) {
                pending.push(f64::midpoint(from, to));
                continue;
            }
            done.push(to);
            (from, _) = (to, pending.pop());
            if done.len() > MOST_PIECES || deadline.has_passed() {
                return None;
            }
        }
        Some(done)
    }
}

/// Knots between the pieces. `instant` holds values of the variables at which no data drops out.
pub fn find(instant: &mut Instant, grid: &Grid, deadline: Deadline) -> Vec<(f64, Pin)> {
    let (count, mut scan) = (instant.rows.len(), Vec::new());
    for at in 0..SCAN {
        instant.evaluate(grid.time(scanned(at)));
        scan.extend(&instant.rows);
    }
    let range = |row: usize| {
        let (least, most) = extremes(&Vec::from_iter(
            scan.iter().skip(row).step_by(count).copied(),
        ));
        most - least
    };
    let (ranges, nodal) = (
        (0..count).map(range).collect(),
        vec![Nodal::default(); count],
    );
    let mut scanner = Scanner {
        instant,
        grid,
        scan,
        ranges,
        nodal,
    };
    let pieces = scanner.bisect(deadline).unwrap_or_default();
    let (mut knots, mut from, mut first) = (Vec::<(f64, Pin)>::new(), 0.0, 0);
    while first < pieces.len() && !deadline.has_passed() {
        let ends = |last: usize| pieces[first..last].iter().copied();
        let mut last = first;
        while last + 1 < pieces.len() && scanner.fits(from, pieces[last + 1], ends(last + 1)) {
            last += 1;
        }
        let to = pieces[last];
        let is_kink = pieces
            .get(last + 1)
            .is_some_and(|next| next - to < SLIVER * (to - from));
        match knots.last_mut() {
            Some(knot) if to - from <= BLUR * resolution(grid) => knot.1 = Pin::Break,
            _ => knots.push((to, if is_kink { Pin::Fixed } else { Pin::Loose })),
        }
        (from, first) = (to, last + 1);
    }
    knots
}
