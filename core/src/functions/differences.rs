//! Derivatives of a function that is known only by its values.

/// Near the fifth root of the rounding unit, which balances the errors of a rule of order four.
const FIRST_STEP: f64 = 1e-3;
/// A step that is too long for the function is cut by this factor.
const CUT: f64 = 1.0 / 32.0;
/// Enough cuts for a variable whose scale is 10⁻¹⁸.
const MOST_CUTS: usize = 12;
/// The quotients over a step and over its half must agree to this fraction. What is left after their
/// extrapolation is about its square.
const AGREEMENT: f64 = 1e-5;
/// The rounding of a function's value, as a fraction of it.
const NOISE: f64 = 16.0 * f64::EPSILON;

/// A function near one point.
pub struct Stencil<'a> {
    function: &'a dyn Fn(&[f64]) -> f64,
    x: Vec<f64>,
    value: f64,
}

/// What is found along one axis.
#[derive(Clone, Copy)]
pub struct Line {
    pub slope: f64,
    pub curvature: f64,
    /// A step that suits the function there.
    pub step: f64,
}

impl<'a> Stencil<'a> {
    pub fn new(function: &'a dyn Fn(&[f64]) -> f64, x: &[f64], value: f64) -> Self {
        Self {
            function,
            x: x.to_vec(),
            value,
        }
    }

    fn moved(&mut self, axis: usize, step: f64, read: impl FnOnce(&mut Self) -> f64) -> f64 {
        let before = self.x[axis];
        self.x[axis] += step;
        let value = read(self);
        self.x[axis] = before;
        value
    }

    fn at(&mut self, axis: usize, step: f64) -> f64 {
        self.moved(axis, step, |own| (own.function)(&own.x))
    }

    /// Central differences with one Richardson extrapolation, the step being cut until two of them
    /// agree, after Ridders (1982). At the edge of the function's domain they are one-sided.
    pub fn line(&mut self, axis: usize) -> Line {
        let size = self.x[axis].abs();
        // A power of two is added to the point without rounding.
        let first = (FIRST_STEP * size.max(1.0)).log2().floor().exp2();
        let steps = std::iter::successors(Some(first), |step| Some(step * CUT));
        let mut best: Option<(f64, Line)> = None;
        for step in steps
            .take(MOST_CUTS)
            .take_while(|step| *step > NOISE * size)
        {
            let [back, left, right, ahead] =
                [-1.0, -0.5, 0.5, 1.0].map(|k| self.at(axis, k * step));
            let (long, short) = ((ahead - back) / (2.0 * step), (right - left) / step);
            let bends = [ahead + back, right + left].map(|sum| (sum - 2.0 * self.value) / step);
            let line = Line {
                slope: short + (short - long) / 3.0,
                curvature: 4.0 * bends[1] / step,
                step: 0.5 * step,
            };
            let caveat = (short - long).abs() + (4.0 * bends[1] - bends[0]).abs();
            let (scale, noise) = (
                short.abs() + bends[0].abs(),
                NOISE * self.value.abs() / step,
            );
            if caveat <= AGREEMENT * scale + 8.0 * noise && caveat.is_finite() {
                // Shorter steps agree at last only because rounding leaves them nothing to see.
                let is_blind = scale <= noise / AGREEMENT;
                let earlier = best.filter(|best| is_blind && best.0 < AGREEMENT.sqrt());
                return earlier.map_or(line, |best| best.1);
            }
            if best.map_or(caveat.is_finite(), |best| caveat / scale < best.0) {
                best = Some((caveat / scale, line));
            }
        }
        best.map_or_else(|| self.one_sided(axis, first * CUT), |best| best.1)
    }

    fn one_sided(&mut self, axis: usize, length: f64) -> Line {
        let step = match self.at(axis, length).is_finite() {
            true => length,
            false => -length,
        };
        let [near, far] = [step, 2.0 * step].map(|by| self.at(axis, by) - self.value);
        Line {
            slope: (4.0 * near - far) / (2.0 * step),
            curvature: (far - 2.0 * near) / step / step,
            step,
        }
    }

    /// The second derivative in two different axes, with a step for each.
    pub fn mixed(&mut self, [(a, across), (b, down)]: [(usize, f64); 2]) -> f64 {
        let mut quotient = |back: f64| {
            let mut rise =
                |by: f64| self.moved(a, by, |own| own.at(b, down) - own.at(b, back * down));
            (rise(across) - rise(back * across)) / (1.0 - back).powi(2) / across / down
        };
        let central = quotient(-1.0);
        if central.is_finite() {
            central
        } else {
            quotient(0.0)
        }
    }
}
