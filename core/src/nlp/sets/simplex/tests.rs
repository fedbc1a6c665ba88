use fastrand::Rng;

use super::programme::Programme;
use super::{NoVertex, Simplex};
use crate::deadline::Deadline;
use crate::linalg::vector::{add_scaled, dot};
use crate::nlp::sets::Set;

const INFINITY: f64 = f64::INFINITY;

fn minimum(simplex: &mut Simplex, programme: &Programme, costs: &[f64]) -> Result<f64, NoVertex> {
    simplex.minimise(programme, costs, Deadline::Never)?;
    let x: Vec<f64> = (0..costs.len())
        .map(|j| simplex.value(programme, j))
        .collect();
    assert!(programme.violation(|j| x[j]) < 1e-10);
    Ok(dot(costs, &x))
}

/// The costs are made from multipliers at a point, which is therefore a minimum. Small whole
/// numbers make many vertices degenerate, and many rows dependent.
#[test]
fn planted_minima_are_found_from_the_last_basis() {
    let mut random = Rng::with_seed(1);
    for case in 0..300 {
        let (n, m, density) = (random.usize(1..30), random.usize(1..30), random.f64());
        let draw = |random: &mut Rng| match case % 2 {
            0 => f64::from(random.i8(-2..=2)),
            _ => 4.0 * random.f64() - 2.0,
        };
        let around = |random: &mut Rng, value: f64| {
            let [below, above] =
                [(); 2].map(|()| [0.0, 0.0, 1.0, 3.0, INFINITY][random.usize(..5)]);
            (value - below, value + above)
        };
        let mut point: Vec<f64> = (0..n).map(|_| draw(&mut random)).collect();
        let mut programme = Programme::new(point.iter().map(|&x| around(&mut random, x)).collect());
        for _ in 0..m {
            let mut terms: Vec<(usize, f64)> = (0..n).map(|j| (j, draw(&mut random))).collect();
            terms.retain(|term| term.1 != 0.0 && random.f64() < density);
            let value = terms.iter().map(|&(j, factor)| factor * point[j]).sum();
            programme.add_row(&terms, around(&mut random, value));
            point.push(-value);
        }
        let mut simplex = Simplex::new(&programme);
        for _ in 0..5 {
            let price = |(&value, &(lower, upper)): (&f64, &(f64, f64))| {
                draw(&mut random).abs() * (f64::from(value == lower) - f64::from(value == upper))
            };
            let mut costs: Vec<f64> = point.iter().zip(&programme.limits).map(price).collect();
            let y: Vec<f64> = costs.drain(n..).map(|price| -price).collect();
            (programme.rows).add_transposed_product(&programme.entries, &y, &mut costs);
            let found = minimum(&mut simplex, &programme, &costs);
            let expected = dot(&costs, &point[..n]);
            assert!(
                found.is_ok_and(|found| (found - expected).abs() < 1e-8),
                "{case}: {found:?}, not {expected}"
            );
            // Other costs lead it away, or along a ray.
            let costs: Vec<f64> = (0..n).map(|_| draw(&mut random)).collect();
            let found = minimum(&mut simplex, &programme, &costs);
            assert!(
                matches!(found, Ok(_) | Err(NoVertex::Unbounded { .. })),
                "{case}: {found:?}"
            );
        }
    }
}

#[test]
fn assignments_agree_with_the_hungarian_method() {
    let (order, mut random) = (25, Rng::with_seed(2));
    let mut programme = Programme::new(vec![(0.0, INFINITY); order * order]);
    for line in 0..order {
        for (first, step) in [(line * order, 1), (line, order)] {
            let terms: Vec<_> = (0..order).map(|k| (first + k * step, 1.0)).collect();
            programme.add_row(&terms, (1.0, 1.0));
        }
    }
    let mut simplex = Simplex::new(&programme);
    for _ in 0..10 {
        let costs: Vec<f64> = (0..order * order).map(|_| random.f64()).collect();
        let mut best = vec![0.0; costs.len()];
        (Set::Birkhoff { order })
            .minimise(&costs, &mut best)
            .unwrap();
        let found = minimum(&mut simplex, &programme, &costs).unwrap();
        assert!((found - dot(&costs, &best)).abs() < 1e-10);
    }
}

/// Beale's (1955) programme, on which the textbook rule cycles.
#[test]
fn a_cycle_is_left() {
    let mut programme = Programme::new(vec![(0.0, INFINITY); 4]);
    programme.add_row(
        &[(0, 0.25), (1, -8.0), (2, -1.0), (3, 9.0)],
        (-INFINITY, 0.0),
    );
    programme.add_row(
        &[(0, 0.5), (1, -12.0), (2, -0.5), (3, 3.0)],
        (-INFINITY, 0.0),
    );
    programme.add_row(&[(2, 1.0)], (-INFINITY, 1.0));
    let found = minimum(
        &mut Simplex::new(&programme),
        &programme,
        &[-0.75, 20.0, -0.5, 6.0],
    );
    assert!((found.unwrap() + 1.25).abs() < 1e-12);
}

/// All rows but one pass through the origin. That one is a positive combination of them, so it
/// cannot be negative (Farkas).
#[test]
fn a_cone_of_many_rows_is_found_empty_or_left() {
    let (n, m, mut random) = (60, 400, Rng::with_seed(3));
    let inside: Vec<f64> = (0..n).map(|_| random.f64()).collect();
    let (mut cone, mut total) = (Programme::new(vec![(0.0, INFINITY); n]), vec![0.0; n]);
    for _ in 0..m {
        let mut row: Vec<f64> = (0..n).map(|_| random.f64() - 0.5).collect();
        let shift = (dot(&row, &inside) - 1e-3) / dot(&inside, &inside);
        add_scaled(&mut row, -shift, &inside);
        add_scaled(&mut total, random.f64(), &row);
        cone.add_row(
            &row.into_iter().enumerate().collect::<Vec<_>>(),
            (0.0, INFINITY),
        );
    }
    for (limits, expected) in [
        ((-INFINITY, -1.0), Err(NoVertex::Empty)),
        ((1.0, INFINITY), Ok(0.0)),
    ] {
        let mut programme = cone.clone();
        programme.add_row(
            &total.iter().copied().enumerate().collect::<Vec<_>>(),
            limits,
        );
        assert_eq!(
            minimum(&mut Simplex::new(&programme), &programme, &vec![0.0; n]),
            expected
        );
    }
}
