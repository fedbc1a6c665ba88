//! Pose graphs in the plane and in space, from g2o's files and with its errors. The first pose is fixed.

use std::array::from_fn;
use std::error::Error;

use vincolo::Real;
use vincolo::functions::wrap_angle;
use vincolo::nalgebra::{SMatrix, Vector3};

/// A measurement of one pose from another. A pose is `P` numbers, and has `D` degrees of freedom.
#[derive(Clone)]
pub struct Link<const P: usize, const D: usize> {
    ends: [usize; 2],
    measured: [f64; P],
    /// The guesses of its two poses.
    guesses: [[f64; P]; 2],
    /// The lower Cholesky factor of the information.
    root: SMatrix<f64, D, D>,
}

impl<const P: usize, const D: usize> Link<P, D> {
    fn weigh<T: Real>(&self, error: [T; D]) -> [T; D] {
        from_fn(|i| {
            (i + 1..D).fold(error[i] * self.root[(i, i)], |sum, j| {
                sum + error[j] * self.root[(j, i)]
            })
        })
    }
}

pub struct Map<const P: usize, const D: usize> {
    guesses: Vec<[f64; P]>,
    links: Vec<Link<P, D>>,
}

impl<const P: usize, const D: usize> Map<P, D> {
    /// The poses must come first, numbered from 0.
    pub fn parse(text: &str) -> Result<Self, Box<dyn Error>> {
        let (mut guesses, mut links) = (Vec::new(), Vec::new());
        for line in text.lines() {
            let numbers: Vec<f64> =
                (line.split_whitespace().skip(1).map(str::parse)).collect::<Result<_, _>>()?;
            if line.starts_with("VERTEX")
                && numbers.len() == 1 + P
                && numbers[0] == guesses.len() as f64
            {
                guesses.push(normalised(&numbers[1..]));
            } else if line.starts_with("EDGE") && numbers.len() == 2 + P + D * (D + 1) / 2 {
                let (ends, mut information) = (
                    [numbers[0] as usize, numbers[1] as usize],
                    SMatrix::<f64, D, D>::zeros(),
                );
                let places = (0..D).flat_map(|i| (i..D).map(move |j| (j, i)));
                (places.zip(&numbers[2 + P..])).for_each(|(at, &entry)| information[at] = entry);
                let guess =
                    |end: usize| guesses.get(ends[end]).copied().ok_or("an edge to no pose");
                links.push(Link {
                    ends,
                    measured: normalised(&numbers[2..]),
                    guesses: [guess(0)?, guess(1)?],
                    root: information
                        .cholesky()
                        .ok_or("information that is not definite")?
                        .l(),
                });
            } else {
                return Err(format!("cannot read `{line}`").into());
            }
        }
        Ok(Self { guesses, links })
    }
}

/// A pose, with its quaternion, if it has one, of unit length.
fn normalised<const P: usize>(numbers: &[f64]) -> [f64; P] {
    let length = numbers[3..P]
        .iter()
        .map(|part| part * part)
        .sum::<f64>()
        .sqrt();
    from_fn(|k| {
        if k < 3 {
            numbers[k]
        } else {
            numbers[k] / length
        }
    })
}

fn planar_error<T: Real>(a: [T; 3], b: [T; 3], link: &Link<3, 3>) -> [T; 3] {
    let ([x, y, turn], (sin, cos)) = (link.measured, a[2].sin_cos());
    let (east, north) = (b[0] - a[0], b[1] - a[1]);
    let (ahead, left) = (east * cos + north * sin - x, north * cos - east * sin - y);
    let (sin, cos) = turn.sin_cos();
    link.weigh([
        ahead * cos + left * sin,
        left * cos - ahead * sin,
        wrap_angle(b[2] - a[2] - turn),
    ])
}

vincolo::model! {
    pub struct Planar(map: &Map<3, 3>);
    var pose[i in 0..map.guesses.len(), c in 0..3] start map.guesses[i][c];
    let error[k in 0..map.links.len()] =
        planar_error(pose[map.links[k].ends[0], ..], pose[map.links[k].ends[1], ..], &map.links[k]);
    min sum(dot(error[k, ..], error[k, ..]) for k in 0..map.links.len());
    s.t. pose[0, ..] == map.guesses[0];
}

/// A unit quaternion.
#[derive(Clone, Copy)]
struct Turn<T>(Vector3<T>, T);

impl<T: Real> Turn<T> {
    fn of(pose: &[f64; 7]) -> Self {
        Self(
            Vector3::from_fn(|k, _| T::from(pose[3 + k])),
            T::from(pose[6]),
        )
    }

    /// From modified Rodrigues parameters, which reach every rotation smoothly.
    fn near_identity(parameters: Vector3<T>) -> Self {
        let factor = (parameters.dot(&parameters) + 1.0).recip() * 2.0;
        Self(parameters * factor, factor - 1.0)
    }

    fn inverse(self) -> Self {
        Self(-self.0, self.1)
    }

    fn times(self, Self(v, w): Self) -> Self {
        Self(
            v * self.1 + self.0 * w + self.0.cross(&v),
            self.1 * w - self.0.dot(&v),
        )
    }

    fn apply(self, v: Vector3<T>) -> Vector3<T> {
        let twice = self.0.cross(&(v + v));
        v + twice * self.1 + self.0.cross(&twice)
    }
}

/// A pose is its position, and how it is turned from its guess.
fn spatial_error<T: Real>(a: [T; 6], b: [T; 6], link: &Link<7, 6>) -> [T; 6] {
    let part = |pose: [T; 6], first: usize| Vector3::from_column_slice(&pose[first..first + 3]);
    let turn = |pose: [T; 6], end: usize| {
        Turn::of(&link.guesses[end]).times(Turn::near_identity(part(pose, 3)))
    };
    let (back, undo) = (turn(a, 0).inverse(), Turn::of(&link.measured).inverse());
    let measured = Vector3::from_fn(|k, _| T::from(link.measured[k]));
    let shift = undo.apply(back.apply(part(b, 0) - part(a, 0)) - measured);
    let Turn(axis, cosine) = undo.times(back.times(turn(b, 1)));
    let axis = axis * cosine.signum();
    link.weigh([shift.x, shift.y, shift.z, axis.x, axis.y, axis.z])
}

fn unturned([x, y, z, ..]: [f64; 7]) -> [f64; 6] {
    [x, y, z, 0.0, 0.0, 0.0]
}

vincolo::model! {
    pub struct Spatial(map: &Map<7, 6>);
    var pose[i in 0..map.guesses.len(), c in 0..6] start { unturned(map.guesses[i])[c] };
    let error[k in 0..map.links.len()] =
        spatial_error(pose[map.links[k].ends[0], ..], pose[map.links[k].ends[1], ..], &map.links[k]);
    min sum(dot(error[k, ..], error[k, ..]) for k in 0..map.links.len());
    s.t. pose[0, ..] == { unturned(map.guesses[0]) };
}
