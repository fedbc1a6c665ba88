//! Rows that are small differences of large terms: map coordinates, Unix times and fine grids.

use vincolo::{AugmentedLagrangian, Lbfgs, SolveErrorKind, model};

use crate::draw::Draw;
use crate::runner::{Verdict, family, near, refused};

fn origin(draw: &mut Draw) -> f64 {
    draw.one_of(&[0.0, 4e5, 5e6, 1.8e9]) + draw.real(0.0..=1000.0)
}

family! {
    /// The point of a disc nearest to a mast, unless it must also be too near the mast.
    map_coordinates, 20, |draw| {
        let (centre, radius, gap) = ([origin(draw), origin(draw)], draw.real(2.0..=80.0), draw.real(1.0..=30.0));
        let (sine, cosine) = draw.real(0.0..=7.0).sin_cos();
        let mast = [centre[0] + (radius + gap) * cosine, centre[1] + (radius + gap) * sine];
        let (is_tied, tether) = (draw.chance(0.4), gap * draw.real(0.2..=0.9));
        let model = model! {
            var p[k in 0..2] start centre[k];
            min sum((p[k] - mast[k])^2 for k in 0..2);
            s.t. sum((p[k] - centre[k])^2 for k in 0..2) <= radius^2;
                 sum((p[k] - mast[k])^2 for k in 0..2) <= tether^2 if is_tied;
        };
        let outcome = model.unwrap().solve().map(|best| best.objective().sqrt());
        match is_tied {
            true => refused(outcome, SolveErrorKind::Infeasible),
            false => near(outcome, gap, 1e-4),
        }
    }
}

family! {
    /// Jobs in a row end no sooner than the sum of their lengths, which a deadline may forbid.
    schedules, 20, |draw| {
        let (n, now) = (draw.count(1..=8), origin(draw));
        let length = draw.many(n, |draw| draw.real(5.0..=600.0));
        let (total, spare) = (length.iter().sum::<f64>(), draw.one_of(&[-20.0, -1.0, 1.0, 3000.0]));
        let first = draw.one_of(&[0.0, now]);
        let model = model! {
            var t[0..=n] >= now start first;
            min t[n] - now;
            s.t. t[k + 1] - t[k] >= length[k] for k in 0..n;
                 t[n] - t[0] <= total + spare;
        };
        let outcome = model.unwrap().solve().map(|best| best.objective());
        match spare < 0.0 {
            true => refused(outcome, SolveErrorKind::Infeasible),
            false => near(outcome, total, 1e-3 + 1e-5 * total),
        }
    }
}

family! {
    /// A cable sags by an eighth of its load, which second differences give exactly.
    fine_grids, 1, |draw| {
        let (n, height, first_load) = (2 * draw.count(20..=2500), draw.real(0.0..=800.0), draw.real(5.0..=100.0));
        let cells = (n * n) as f64;
        let (weight, guess) = (draw.one_of(&[1.0, cells]), draw.one_of(&[0.0, height]));
        let mut model = model! {
            param load = first_load;
            var y[0..=n] start guess;
            s.t. y[0] == height; y[n] == height;
                 weight * (y[i - 1] - 2 * y[i] + y[i + 1]) == weight * load / cells for i in 1..n;
        }.unwrap();
        let outcome = model.solve().and_then(|first| match draw.chance(0.5) {
            true => Ok(first),
            false => {
                model.params_mut().load *= 1.05;
                model.solve_from(&first)
            }
        });
        near(outcome.map(|best| best.y[n / 2]), height - model.params().load / 8.0, 1e-3)
    }
}

family! {
    /// First-order and penalty methods may fail on such models, but must not claim anything false.
    offsets_for_other_solvers, 2, failing 60 in 100, |draw| {
        let (n, now, load) = (2 * draw.count(1..=15), origin(draw), draw.real(5.0..=100.0));
        if draw.chance(0.5) {
            let model = model! {
                var y[0..=n] start now;
                s.t. y[0] == now; y[n] == now;
                     n^2 * (y[i - 1] - 2 * y[i] + y[i + 1]) == load for i in 1..n;
            };
            let outcome = model.unwrap().solve_with(AugmentedLagrangian::default());
            return near(outcome.map(|best| now - best.y[n / 2]), load / 8.0, 1e-2 + 1e-5 * now.min(1e3));
        }
        let model = model! { var t start now, u start now; min (t - now - load)^2 + 10 * (u - t)^2; };
        near(model.unwrap().solve_with(Lbfgs::default()).map(|best| best.u - now), load, 1e-2)
    }
}

family! {
    /// `kkt_report` takes no step, so it shows the check's own verdict on a point.
    reports, 20, |draw| {
        let (now, target, radius) = (origin(draw), draw.real(3.0..=9.0), draw.real(0.5..=2.0));
        let model = model! {
            var x start now, y start now;
            min (x - now - target)^2 + (y - now)^2;
            s.t. (x - now)^2 + (y - now)^2 <= radius^2;
        };
        let (length, angle) = draw.one_of(&[(1.0, 0.0), (1.01, 0.0), (0.99, 0.0), (1.0, 0.1_f64)]);
        let point = [angle.cos(), angle.sin()].map(|part| now + length * radius * part);
        match (model.unwrap().kkt_report(&point).unwrap().is_optimal(), (length, angle) == (1.0, 0.0)) {
            (true, false) => Verdict::False(format!("{length} of the radius, at an angle of {angle}")),
            (false, true) => Verdict::Failed(SolveErrorKind::Stalled),
            _ => Verdict::Right,
        }
    }
}
