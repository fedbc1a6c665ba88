//! Simulations and fits in time, in any units, whose paths are known in closed form.

use vincolo::{Table, model};

use crate::draw::Draw;
use crate::paths::{Frame, Wave, error, lag, tolerance, within};
use crate::runner::family;

family!(
    /// Two modes that decay, however fast, or grow, and one that oscillates, mixed by a shear.
    linear_systems,
    8,
    |draw: &mut Draw| {
        let (time, frames) = (Frame::of_time(draw), draw.many(4, Frame::of_state));
        let fastest = if time.origin == 0.0 { 7.0 } else { 2.0 };
        let rates = [draw.real(-10.0..=5.0), -(10_f64.powf(draw.real(0.0..=fastest)))];
        let (damping, pace) = (draw.real(-3.0..=1.0), 10.0 * draw.unit(1.0));
        let (first, shear) = (draw.many(4, |d| d.real(0.5..=2.0)), draw.many(3, |d| d.real(-1.0..=1.0)));
        let modes = |s: f64| {
            let (size, (sin, cos)) = ((damping * s).exp(), (pace * s).sin_cos());
            let turned = [first[2] * cos + first[3] * sin, first[3] * cos - first[2] * sin];
            [first[0] * (rates[0] * s).exp(), first[1] * (rates[1] * s).exp(), size * turned[0], size * turned[1]]
        };
        let truth = |i: usize, s: f64| modes(s)[i] + if i > 0 { shear[i - 1] * modes(s)[0] } else { 0.0 };
        let (tolerance, solver) = tolerance(draw);
        let best = model! {
            time t in time.origin..=time.at(1.0);
            var x[0..4](t);
            let z[i in 0..4] = (x[i] - frames[i].origin) / frames[i].unit;
            let m[i in 1..4] = z[i] - shear[i - 1] * z[0];
            let pull = [0, rates[1] * m[1], damping * m[2] + pace * m[3], damping * m[3] - pace * m[2]];
            s.t.
                der(x[i]) == frames[i].unit / time.unit * (pull[i] + (if i > 0 { shear[i - 1] } else { 1 }) * rates[0] * z[0]) for i in 0..4;
                x[i](time.origin) == frames[i].at(truth(i, 0.0)) for i in 0..4;
        }
        .unwrap()
        .solve_with(solver);
        within(best.map(|best| [0, 1, 2, 3].map(|i| error(&best.x[i], (time, frames[i]), |s| truth(i, s)))), tolerance)
    }
);

family!(
    /// A cubic lag, which may be stiff, follows a planted wave with a pulse, through an algebraic variable.
    planted_waves,
    8,
    |draw: &mut Draw| {
        let (time, state, other) = (Frame::of_time(draw), Frame::of_state(draw), Frame::of_state(draw));
        let (wave, stiffness) = (Wave::with_pulse(draw), 100.0 * draw.unit(3.0));
        let (tolerance, solver) = tolerance(draw);
        let best = model! {
            time t in time.origin..=time.at(1.0);
            var x(t), y(t) start other.origin;
            let s = (t - time.origin) / time.unit;
            let [z, w] = [(x - state.origin) / state.unit, (y - other.origin) / other.unit];
            s.t.
                time.unit * der(x) == state.unit * (wave.slope(s) - stiffness * (w - wave.value(s) - wave.value(s)^3));
                w == z + z^3;
                x(time.origin) == state.at(wave.value(0.0));
        }
        .unwrap()
        .solve_with(solver);
        let cubed = |s: f64| wave.value(s) + wave.value(s).powi(3);
        within(best.map(|best| [error(&best.x, (time, state), |s| wave.value(s)), error(&best.y, (time, other), cubed)]), tolerance)
    }
);

family!(
    /// A lag whose input is a table of time, with a step and a short pulse on top.
    steps_and_tables,
    8,
    |draw: &mut Draw| {
        let (time, state, rate) = (Frame::of_time(draw), Frame::of_state(draw), draw.real(-10.0..=2.0));
        let count = draw.count(2..=30);
        let knots = Vec::from_iter((0..count).map(|k| k as f64 / (count - 1) as f64));
        let levels = draw.many(count, |draw| draw.real(-1.0..=1.0));
        let table = Table::linear(&Vec::from_iter(knots.iter().map(|&s| time.at(s))), &levels).unwrap();
        let [step, on] = [draw.one_of(&[0.5, 0.3, 1.0, 0.123]), draw.real(0.0..=0.9)].map(|s| time.at(s));
        let off = on + time.unit * draw.real(0.002..=0.1);
        let (tolerance, solver) = tolerance(draw);
        let best = model! {
            time t in time.origin..=time.at(1.0);
            var x(t);
            let input = table.at(t) + if t < step { 0 } else { 2 } + if on <= t && t <= off { 20 } else { 0 };
            s.t.
                der(x) == (rate * (x - state.origin) + state.unit * input) / time.unit;
                x(time.origin) == state.at(1.0);
        }
        .unwrap()
        .solve_with(solver);
        let jumps = [step, on, off].map(|t| time.tidy(t));
        let input = |s: f64| {
            let k = ((s * (count - 1) as f64) as usize).min(count - 2);
            let line = levels[k] + (levels[k + 1] - levels[k]) * (s - knots[k]) * (count - 1) as f64;
            line + 2.0 * f64::from(s >= jumps[0]) + 20.0 * f64::from((jumps[1]..=jumps[2]).contains(&s))
        };
        let truth = lag(rate, 1.0, input, [&knots[..], &jumps].concat());
        within(best.map(|best| [error(&best.x, (time, state), truth)]), tolerance)
    }
);

family!(
    /// Two reactions in a row, fitted to exact data from rates that are three times off.
    kinetic_fits,
    5,
    |draw: &mut Draw| {
        let (time, amount) = (Frame::of_time(draw), Frame { origin: 0.0, unit: draw.unit(6.0) });
        let rates = [draw.real(1.0..=4.0), draw.real(8.0..=60.0)];
        let rates = if draw.chance(0.5) { rates } else { [rates[1], rates[0]] };
        let first = |s: f64| (-rates[0] * s).exp();
        let second = |s: f64| rates[0] / (rates[1] - rates[0]) * (first(s) - (-rates[1] * s).exp());
        let count = draw.count(5..=40);
        let times = Vec::from_iter((0..=count).map(|k| time.at((k as f64 / count as f64).powi(2))));
        let guess = rates.map(|rate| rate / time.unit * draw.unit(0.5));
        let (tolerance, solver) = tolerance(draw);
        let best = model! {
            var k[0..2] >= 0 start guess;
            time t in time.origin..=time.at(1.0);
            var a(t) >= 0, b(t) >= 0;
            min sum((a(at) - amount.at(first(time.tidy(at))))^2 + (b(at) - amount.at(second(time.tidy(at))))^2 for at in times);
            s.t.
                der([a, b]) == [-k[0] * a, k[0] * a - k[1] * b];
                [a(time.origin), b(time.origin)] == [amount.unit, 0];
        }
        .unwrap()
        .solve_with(solver);
        within(best.map(|best| [error(&best.a, (time, amount), first), error(&best.b, (time, amount), second)]), tolerance)
    }
);

family!(
    /// A planted path from which all others part, by a factor of up to e¹⁸. Errors then grow as much.
    unstable_waves,
    1,
    failing 5 in 100,
    |draw: &mut Draw| {
        let (time, unit, wave) = (Frame::of_time(draw), draw.unit(6.0), Wave::smooth(draw));
        let (rate, (tolerance, solver)) = (draw.real(2.0..=18.0), tolerance(draw));
        let best = model! {
            time t in 0..=time.unit;
            var x(t);
            let s = t / time.unit;
            s.t.
                der(x) == (rate * (x - unit * wave.value(s)) + unit * wave.slope(s)) / time.unit;
                x(0) == unit * wave.value(0.0);
        }
        .unwrap()
        .solve_with(solver);
        let frames = (Frame { origin: 0.0, ..time }, Frame { origin: 0.0, unit });
        within(best.map(|best| [error(&best.x, frames, |s| wave.value(s))]), tolerance)
    }
);
