//! What the families with time share: their units, their planted functions and their judge.

use vincolo::{Automatic, Real, SolveError, Trajectory};

use crate::draw::Draw;
use crate::runner::{Verdict, solved};

/// The times at which a path is compared with the truth.
const SAMPLES: u32 = 500;
/// An answer is false beyond this multiple of the tolerance.
const ALLOWED: f64 = 10.0;

/// A quantity is `origin + unit·z` for a tidy `z`.
#[derive(Clone, Copy, Debug)]
pub struct Frame {
    pub origin: f64,
    pub unit: f64,
}

impl Frame {
    pub fn of_state(draw: &mut Draw) -> Self {
        let unit = if draw.chance(0.3) {
            1.0
        } else {
            draw.unit(8.0)
        };
        let origin = draw.one_of(&[0.0, 0.0, 0.0, 3.0, -300.0, 1e5]);
        Self {
            origin: origin * unit,
            unit,
        }
    }

    pub fn of_time(draw: &mut Draw) -> Self {
        match draw.count(0..=3) {
            0 => Self {
                origin: 0.0,
                unit: 1.0,
            },
            1 => Self {
                origin: 1.7e9,
                unit: draw.real(100.0..=1e5),
            },
            _ => Self {
                origin: 0.0,
                unit: draw.unit(7.0),
            },
        }
    }

    pub fn at(self, z: f64) -> f64 {
        self.origin + self.unit * z
    }

    pub fn tidy(self, value: f64) -> f64 {
        (value - self.origin) / self.unit
    }
}

/// `sin(pace·s + phase) + height·exp(−((s − centre)/width)²)`
#[derive(Clone, Copy, Debug)]
pub struct Wave {
    pace: f64,
    phase: f64,
    height: f64,
    centre: f64,
    width: f64,
}

impl Wave {
    pub fn smooth(draw: &mut Draw) -> Self {
        Self {
            height: 0.0,
            ..Self::with_pulse(draw)
        }
    }

    pub fn with_pulse(draw: &mut Draw) -> Self {
        Self {
            pace: draw.real(1.0..=20.0),
            phase: draw.real(0.0..=6.0),
            height: draw.real(-2.0..=2.0),
            centre: draw.real(0.1..=0.9),
            width: 0.02 * draw.unit(1.0),
        }
    }

    pub fn value<T: Real>(&self, s: T) -> T {
        (s * self.pace + self.phase).sin()
            + (-((s - self.centre) / self.width).powi(2)).exp() * self.height
    }

    pub fn slope<T: Real>(&self, s: T) -> T {
        let z = (s - self.centre) / self.width;
        (s * self.pace + self.phase).cos() * self.pace
            - (-z * z).exp() * z * (2.0 * self.height / self.width)
    }
}

/// The default most of the time.
pub fn tolerance(draw: &mut Draw) -> (f64, Automatic) {
    match draw.one_of(&[None, None, None, Some(1e-3), Some(1e-7)]) {
        Some(tolerance) => (tolerance, Automatic::default().path_tolerance(tolerance)),
        None => (1e-6, Automatic::default()),
    }
}

pub fn samples() -> impl Iterator<Item = f64> {
    (0..=SAMPLES).map(|k| f64::from(k) / f64::from(SAMPLES))
}

/// The largest error of a path over its true range. `truth` takes the tidy time, from 0 to 1.
pub fn error(path: &Trajectory, (time, state): (Frame, Frame), truth: impl Fn(f64) -> f64) -> f64 {
    let pairs = samples()
        .map(|s| time.at(s))
        .map(|t| (state.tidy(path.at(t)), truth(time.tidy(t))));
    let (mut least, mut most, mut worst) = (f64::INFINITY, f64::NEG_INFINITY, 0.0_f64);
    for (found, truth) in pairs {
        (least, most) = (least.min(truth), most.max(truth));
        worst = worst.max(if found.is_nan() {
            f64::INFINITY
        } else {
            (found - truth).abs()
        });
    }
    worst / (most - least)
}

/// Judges the largest error among an answer's states.
pub fn within(
    errors: Result<impl IntoIterator<Item = f64>, SolveError>,
    tolerance: f64,
) -> Verdict {
    let worst = errors.map(|errors| errors.into_iter().fold(0.0, f64::max) / tolerance);
    solved(worst, |&worst| worst <= ALLOWED)
}

/// `z(s)` for `z′ = rate·z + input`, from `z(0) = first`, by Simpson's rule on the variation of constants.
/// The input is smooth between the `breaks`, and `|rate|` is at most 10.
pub fn lag(
    rate: f64,
    first: f64,
    input: impl Fn(f64) -> f64,
    breaks: Vec<f64>,
) -> impl Fn(f64) -> f64 {
    let mut knots = Vec::from_iter((0..=400).map(|k| f64::from(k) / 400.0).chain(breaks));
    knots.sort_by(f64::total_cmp);
    let step = move |(from, z): (f64, f64), to: f64| {
        let at = |share: f64| {
            let s = from + share * (to - from);
            (rate * (to - s)).exp() * input(s)
        };
        z * (rate * (to - from)).exp()
            + (to - from) * (at(1e-9) + 4.0 * at(0.5) + at(1.0 - 1e-9)) / 6.0
    };
    let mut table = vec![(0.0, first)];
    for knot in knots {
        table.push((knot, step(table[table.len() - 1], knot)));
    }
    move |s| step(table[table.partition_point(|own| own.0 <= s).max(1) - 1], s)
}
