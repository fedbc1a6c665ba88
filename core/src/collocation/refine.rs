//! Better meshes: a higher degree where the answer is smooth, and shorter intervals where it is not
//! (Liu, Hager and Rao, 2018).

use super::estimate::{Local, Subject};
use super::path::Path;
use crate::model::mesh::{Interval, Mesh, Pin};

const HIGHEST_DEGREE: usize = 10;
/// The degree of the pieces of an interval in which the answer is not smooth.
const ROUGH_DEGREE: usize = 4;
/// A series whose terms fall by less than this factor belongs to no smooth function.
const SMOOTH: f64 = 0.45;
/// A new interval aims at this fraction of the tolerance.
const AIM: f64 = 0.25;
/// An interval with an error of more than this fraction of the tolerance is refined along with others.
const NEARLY: f64 = 0.6;
const MOST_PIECES: usize = 4;
/// The pieces with constant controls for an interval in which a control may jump.
const SCOUTS: usize = 8;
/// The knots of an interval with a boundary layer at its start.
const GRADED: [f64; 3] = [0.008, 0.04, 0.2];
/// A state has a layer if its slope beside one knot is this multiple of that in the other half.
const STEEP: f64 = 5.0;
/// No interval is cut below this fraction of the way to it.
const NARROWEST: f64 = 1e-12;

/// An interval cut at these values of `τ`.
fn pieces(
    mesh: &Mesh,
    k: usize,
    cuts: impl Iterator<Item = f64>,
    degree: usize,
) -> impl Iterator<Item = Interval> {
    let own = Interval {
        degree,
        ..mesh.intervals[k]
    };
    let piece = move |tau: f64| Interval {
        end: mesh.fraction(k, tau),
        pin: Pin::Loose,
        ..own
    };
    cuts.map(piece).chain([own])
}

pub fn even_pieces(
    mesh: &Mesh,
    k: usize,
    count: usize,
    degree: usize,
) -> impl Iterator<Item = Interval> {
    pieces(
        mesh,
        k,
        (1..count).map(move |at| at as f64 / count as f64),
        degree,
    )
}

/// Interval `k` becomes `2k` and `2k + 1`.
pub fn bisected(mesh: &Mesh) -> Mesh {
    let halves = |k: usize| even_pieces(mesh, k, 2, mesh.intervals[k].degree);
    let mut finer: Mesh = (0..mesh.len()).flat_map(halves).collect();
    finer.is_bisected = true;
    finer
}

/// One degree more everywhere, for an error that no estimate has placed. Constant controls stay so.
pub fn raised(mesh: &Mesh) -> Mesh {
    let better = |k: usize| match mesh.intervals[k].degree {
        Interval::SCOUT => even_pieces(mesh, k, 1, Interval::SCOUT),
        HIGHEST_DEGREE.. => even_pieces(mesh, k, 2, HIGHEST_DEGREE - 2),
        degree => even_pieces(mesh, k, 1, degree + 1),
    };
    (0..mesh.len()).flat_map(better).collect()
}

/// Joins up to `most` neighbours that no pin parts.
pub fn joined(mesh: &Mesh, most: usize, degree: impl Fn(&[Interval]) -> usize) -> Mesh {
    let segments = mesh.intervals.split_inclusive(|x| x.pin != Pin::Loose);
    let groups = segments.flat_map(|own| own.chunks(own.len().div_ceil(own.len().div_ceil(most))));
    groups
        .map(|group| Interval {
            degree: degree(group),
            ..group[group.len() - 1]
        })
        .collect()
}

/// The mesh of an earlier answer as the first of a new solve. It is a step coarser than that answer
/// needed, so that a mesh does not keep all that it has ever needed. Only its switches stay pinned.
pub fn coarsened(mesh: &Mesh) -> Mesh {
    let loosened = |x: &Interval| Interval {
        pin: if x.pin == Pin::Switch {
            x.pin
        } else {
            Pin::Loose
        },
        ..*x
    };
    let kept = (0..mesh.len()).filter(|&k| mesh.width(k) > 0.0);
    let loose: Mesh = kept.map(|k| loosened(&mesh.intervals[k])).collect();
    let highest = |group: &[Interval]| {
        group
            .iter()
            .map(|x| x.degree)
            .fold(ROUGH_DEGREE, usize::max)
    };
    let most = match (mesh.is_bisected, mesh.intervals[0].degree) {
        (true, _) => 3,
        (_, 1) => 3 * ROUGH_DEGREE,
        _ => 1,
    };
    joined(&loose, most, highest)
}

/// Whether a variable has a boundary layer at the start of an interval, or else at its end.
fn layer(path: &Path, j: usize, k: usize) -> Option<bool> {
    let (nodes, values) = (
        &path.mesh().rule(k).nodes,
        &path.values[j][path.mesh().nodes(k)],
    );
    let slope = |i: usize| ((values[i + 1] - values[i]) / (nodes[i + 1] - nodes[i])).abs();
    let p = nodes.len() - 1;
    let steepest = |gaps: std::ops::Range<usize>| gaps.map(slope).fold(0.0, f64::max);
    match () {
        () if slope(0) > STEEP * steepest(p / 2..p) => Some(true),
        () if slope(p - 1) > STEEP * steepest(0..p.div_ceil(2)) => Some(false),
        () => None,
    }
}

/// `errors` has that of each interval over what is allowed, and `unclear` says where a control may jump.
pub fn refined(path: &Path, locals: &[Local], errors: &[f64], unclear: &[bool]) -> Mesh {
    let (mesh, mut intervals) = (path.mesh(), Vec::new());
    for (k, (local, &error)) in locals.iter().zip(errors).enumerate() {
        let p = mesh.intervals[k].degree;
        if error <= NEARLY || mesh.relative_width(k) < NARROWEST {
            intervals.push(mesh.intervals[k]);
            continue;
        }
        let is_at_limit = matches!(
            local.defect.subject,
            Subject::Bound(_) | Subject::Inequality(_) | Subject::Hold(_)
        ) && local.defect.error >= error;
        let (excess, decay) = (error / AIM, local.decay.max(0.05));
        let wanted = p + (excess.ln() / -decay.ln()).ceil().min(99.0) as usize;
        let count = |excess: f64, order: usize| {
            (excess.powf(1.0 / order as f64).ceil() as usize).clamp(2, MOST_PIECES)
        };
        let steep_end = match local.tail.subject {
            Subject::Variable(j) if decay > SMOOTH && local.tail.error > 1e3 => layer(path, j, k),
            _ => None,
        };
        match steep_end {
            _ if unclear[k]
                || matches!(local.defect.subject, Subject::Hold(_))
                    && is_at_limit
                    && path.holds.iter().any(|x| x.0 == k) =>
            {
                intervals.extend(even_pieces(
                    mesh,
                    k,
                    if p > Interval::SCOUT {
                        SCOUTS
                    } else {
                        MOST_PIECES
                    },
                    Interval::SCOUT,
                ));
            }
            Some(true) => intervals.extend(pieces(mesh, k, GRADED.into_iter(), p)),
            Some(false) => intervals.extend(pieces(
                mesh,
                k,
                GRADED.into_iter().rev().map(|x| 1.0 - x),
                p,
            )),
            None if is_at_limit || decay > SMOOTH => {
                let degree = if local.tail.error > 1e4 {
                    p.max(ROUGH_DEGREE)
                } else {
                    ROUGH_DEGREE
                };
                intervals.extend(even_pieces(mesh, k, count(excess, 2), degree));
            }
            None if wanted <= HIGHEST_DEGREE => intervals.push(Interval {
                degree: wanted,
                ..mesh.intervals[k]
            }),
            None => {
                let degree = (p + 2).min(HIGHEST_DEGREE - 2);
                let left = excess * decay.powi(degree as i32 - p as i32);
                intervals.extend(even_pieces(mesh, k, count(left, degree + 1), degree));
            }
        }
    }
    intervals.into_iter().collect()
}
