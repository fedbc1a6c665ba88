//! The search for a step that meets Wolfe's conditions: grow until such steps are bracketed, then
//! narrow the bracket by interpolation.

use super::line::{Line, Sample};

/// Ends a search along a ray that falls for ever, or in a bracket that holds only noise.
const MOST_TRIALS: usize = 80;
/// The least and the greatest growth of a step that is too short.
const LEAST_GROWTH: f64 = 1.5;
const GREATEST_GROWTH: f64 = 10.0;
/// How much of the bracket a trial keeps clear of its near end when the far end overshoots. The
/// cubic through a value that has exploded says little.
const MARGIN: f64 = 0.1;
/// Values tell more than slopes only if they differ by this many times their noise.
const SIGNAL: f64 = 1e4;
/// A bracket narrower than this fraction of its far end has closed.
const CLOSED: f64 = 1e-13;

/// Wolfe's conditions, as limits on the slope at a step in units of its size at the origin.
#[derive(Clone, Copy, Debug)]
pub struct Wolfe {
    decrease: f64,
    steepest_fall: f64,
    steepest_rise: f64,
}

/// A minimiser along the line, to ten digits of the slope.
pub const EXACT: Wolfe = Wolfe::strong(1e-12, 1e-10);

impl Wolfe {
    pub const fn weak(c1: f64, c2: f64) -> Self {
        Self {
            steepest_rise: f64::INFINITY,
            ..Self::strong(c1, c2)
        }
    }

    pub const fn strong(c1: f64, c2: f64) -> Self {
        Self {
            decrease: c1,
            steepest_fall: c2,
            steepest_rise: c2,
        }
    }
}

/// Finds a step that meets `wolfe`. If there is none, as at a kink, a bound or the edge of the
/// domain, it settles for one with sufficient decrease.
pub fn search(line: &mut Line<'_>, guess: f64, wolfe: Wolfe) -> Option<f64> {
    let origin = line.origin();
    let (mut near, mut far) = (origin, None::<Sample>);
    let mut widths = [f64::INFINITY; 2];
    let mut step = if guess.is_normal() { guess.abs() } else { 1.0 };
    for _ in 0..MOST_TRIALS {
        let Some(trial) = line.sample(step) else {
            if far.is_some() {
                break;
            }
            step *= GREATEST_GROWTH;
            continue;
        };
        let (behind, rise) = (near, trial.slope / -origin.slope);
        if !line.decreases(&trial, wolfe.decrease) {
            far = Some(trial);
        } else if trial.bent || (-wolfe.steepest_fall..=wolfe.steepest_rise).contains(&rise) {
            return Some(step);
        } else if rise > 0.0 {
            far = Some(trial);
        } else {
            near = trial;
        }
        let Some(far) = far else {
            step = extrapolate(&behind, &near);
            continue;
        };
        let width = far.step - near.step;
        if width <= CLOSED * far.step {
            break;
        }
        let fraction = if width > 0.5 * widths[0] {
            0.5
        } else {
            interpolate(&near, &far, line.noise())
        };
        widths = [widths[1], width];
        step = line.shorten(far.step, near.step + fraction * width);
    }
    line.sample(near.step).map(|sample| sample.step)
}

/// Where the slope would vanish if it went on as between two steps.
fn extrapolate(behind: &Sample, near: &Sample) -> f64 {
    if near.slope <= behind.slope {
        return GREATEST_GROWTH * near.step;
    }
    let root = near.step + (near.step - behind.step) * near.slope / (behind.slope - near.slope);
    root.max(LEAST_GROWTH * near.step)
        .min(GREATEST_GROWTH * near.step)
}

/// The minimiser of the cubic through both ends, as a fraction of the bracket.
fn interpolate(near: &Sample, far: &Sample, noise: f64) -> f64 {
    if far.change.is_nan() || far.bent {
        return 2.0 * MARGIN;
    }
    let width = far.step - near.step;
    let (a, b) = (near.slope * width, far.slope * width);
    let fraction = if b > 0.0 && b - a <= SIGNAL * noise {
        a / (a - b)
    } else {
        // p(t) = at + qt² + ct³, with the root of p′ in the form that does not cancel.
        let rise = far.change - near.change;
        let (q, c) = (3.0 * rise - 2.0 * a - b, a + b - 2.0 * rise);
        -a / (q + (q * q - 3.0 * a * c).sqrt())
    };
    match fraction {
        _ if !(fraction > 0.0 && fraction < 1.0) => 0.5,
        _ if far.change > noise => fraction.clamp(MARGIN, 1.0 - MARGIN),
        _ => fraction,
    }
}
