//! The check alone, with no solver: it is handed planted optima, and points that are slightly off.

use fastrand::Rng;

use super::{Aid, Certificate, Check, Criteria, PrimalDual, Tolerance};
use crate::nlp::planted::{Planted, Rows, diagonal};
use crate::nlp::scaling::Scales;

const TOLERANCE: Tolerance = Tolerance {
    target: 1e-8,
    acceptable: 1e-6,
};
const LARGE: usize = 100_000;

impl Planted {
    /// The certificate at `x* + offset`, where every typical size is guessed to be `guess`.
    fn certify_with(
        &mut self,
        check: &mut Check,
        offset: impl Fn(usize) -> f64,
        guess: f64,
        aid: &mut Aid<'_>,
    ) -> Certificate {
        let x: Vec<f64> = self
            .x
            .iter()
            .enumerate()
            .map(|(j, x)| x + offset(j))
            .collect();
        let typical = Scales {
            variables: vec![guess; x.len()],
            rows: vec![guess; self.y.len()],
            objective: guess,
            idle_rows: Vec::new(),
        };
        let (multipliers, criteria) = (
            &self.y.clone(),
            Criteria {
                tolerance: TOLERANCE,
                typical,
            },
        );
        check.certify(self, PrimalDual { x: &x, multipliers }, &criteria, aid)
    }

    fn certify(&mut self, offset: impl Fn(usize) -> f64) -> Certificate {
        self.certify_with(&mut Check::default(), offset, 1.0, &mut Aid::None)
    }
}

fn passes(found: Certificate) -> bool {
    found.residuals.within(TOLERANCE.acceptable) && !found.is_saddle
}

/// `weight` times the lower triangle of second differences, less `shift` on the diagonal.
fn laplacian(n: usize, weight: f64, shift: f64) -> Rows {
    let row = |j: usize| {
        j.checked_sub(1)
            .map(|k| (k, -weight))
            .into_iter()
            .chain([(j, weight * (2.0 - shift))])
    };
    (0..n).map(|j| row(j).collect()).collect()
}

/// The smoothest eigenvector of second differences on `n` points.
fn arch(n: usize, height: f64) -> impl Fn(usize) -> f64 {
    move |j| height * (std::f64::consts::PI * (j + 1) as f64 / (n + 1) as f64).sin()
}

/// Each row of the arch is met to nine digits, and on the finest grid to twelve.
#[test]
fn a_smooth_error_in_the_rows_is_seen_on_any_grid() {
    for n in [2000, LARGE] {
        let stencil = |i: usize| [(i.wrapping_sub(1), -1.0), (i, 2.0), (i + 1, -1.0)];
        let rows = (0..n).map(|i| stencil(i).into_iter().filter(|entry| entry.0 < n).collect());
        let mut rod = Planted::new(
            &vec![Vec::new(); n],
            &rows.collect(),
            vec![300.0; n],
            vec![0.0; n],
        );
        assert!(passes(rod.certify(|_| 0.0)) && passes(rod.certify(arch(n, 1e-7))));
        assert!(!passes(rod.certify(arch(n, 3.0))), "{n}");
    }
}

/// Newton's step from the arch gains π²/4 times its height squared.
#[test]
fn a_smooth_error_in_the_objective_is_seen_on_any_grid() {
    for n in [2000, LARGE] {
        let mut string = Planted::new(
            &laplacian(n, n as f64, 0.0),
            &Vec::new(),
            vec![1.0; n],
            Vec::new(),
        );
        assert!(passes(string.certify(|_| 0.0)) && passes(string.certify(arch(n, 1e-5))));
        let found = string.certify(arch(n, 0.02));
        assert!(found.is_ill_conditioned && !passes(found), "{n}");
    }
}

#[test]
fn a_wrong_aid_hides_nothing() {
    let n = 2000;
    let mut string = Planted::new(
        &laplacian(n, n as f64, 0.0),
        &Vec::new(),
        vec![1.0; n],
        Vec::new(),
    );
    let inverses: [fn(&mut [f64]); 3] =
        [|v| v.fill(0.0), |v| v[1..].fill(0.0), |v| v.fill(f64::NAN)];
    for mut inverse in inverses {
        let (check, aid) = (&mut Check::default(), &mut Aid::Inverse(&mut inverse));
        assert!(!passes(string.certify_with(check, arch(n, 0.02), 1.0, aid)));
    }
}

/// Rows tie the variables in pairs. Within one pair, the curvatures add up to ±0.01.
#[test]
fn one_direction_of_negative_curvature_is_found_among_many_rows() {
    for (n, sum) in [(10, 0.01), (10, -0.01), (LARGE, 0.01), (LARGE, -0.01)] {
        let h = diagonal(n, |j| {
            [
                -1.0,
                if j == n / 2 + 1 - n / 2 % 2 {
                    1.0 + sum
                } else {
                    3.0
                },
            ][j % 2]
        });
        let rows = (0..n / 2).map(|i| vec![(2 * i, 1.0), (2 * i + 1, -1.0)]);
        let found =
            Planted::new(&h, &rows.collect(), vec![1.0; n], vec![0.5; n / 2]).certify(|_| 0.0);
        assert!(found.residuals.within(TOLERANCE.target));
        assert_eq!(found.is_saddle, sum < 0.0, "{n}");
    }
}

/// The least eigenvalue of second differences is about (π/n)², so only the arch curves down.
#[test]
fn a_string_buckles_once_its_load_passes_the_least_eigenvalue() {
    for (n, load) in [(50, 0.5), (50, 2.0), (LARGE, 0.5), (LARGE, 2.0)] {
        let h = laplacian(
            n,
            n as f64,
            load * (std::f64::consts::PI / n as f64).powi(2),
        );
        let found = Planted::new(&h, &Vec::new(), vec![1.0; n], Vec::new()).certify(|_| 0.0);
        assert_eq!(found.is_saddle, load > 1.0, "{n}");
    }
}

/// On x, y ≥ 0, `wx² + y² + 4xy` is indefinite for either w, and falls only if w is negative.
#[test]
fn only_directions_that_the_bounds_allow_count() {
    for w in [0.5, -0.5] {
        let h = vec![vec![(0, 2.0 * w)], vec![(0, 4.0), (1, 2.0)]];
        let mut corner = Planted::new(&h, &Vec::new(), vec![0.0; 2], Vec::new());
        corner.domain.lower.fill(0.0);
        assert_eq!(corner.certify(|_| 0.0).is_saddle, w < 0.0);
    }
}

#[test]
fn rows_that_repeat_each_other_are_named() {
    for (second, dependent) in [(2.0, Some(0)), (2.1, None)] {
        let rows = vec![vec![(0, 1.0), (1, 1.0)], vec![(0, 2.0), (1, second)]];
        let found =
            Planted::new(&diagonal(3, |_| 1.0), &rows, vec![1.0; 3], vec![1.0; 2]).certify(|_| 0.0);
        assert!(passes(found) && found.dependent_row == dependent);
    }
}

/// No guess of the sizes lets a wrong point pass, and the points seen before change nothing.
#[test]
fn random_optima_are_told_from_their_neighbours() {
    for seed in 0..500 {
        let rng = &mut Rng::with_seed(seed);
        let (n, origin) = (rng.usize(2..=8), [0.0, 1.7e9][rng.usize(..2)]);
        let m = rng.usize(0..n);
        let mut draw = |count: usize| (0..count).map(|_| 0.5 + rng.f64()).collect::<Vec<f64>>();
        let (x, h, y) = (
            draw(n).iter().map(|x| x + origin).collect(),
            draw(n),
            draw(m),
        );
        let rows: Rows = (0..m).map(|i| (i..n).zip(draw(n)).collect()).collect();
        let (mut planted, offset) = (Planted::new(&diagonal(n, |j| h[j]), &rows, x, y), draw(n));
        let (check, aid) = (&mut Check::default(), &mut Aid::None);
        for guess in [1e-30, 1e-8, 1.0, 1e8, 1e30] {
            let found = planted.certify_with(check, |j| 0.05 * offset[j], guess, aid);
            assert!(!passes(found), "seed {seed}, guess {guess:e}");
        }
        let [used, fresh] = [check, &mut Check::default()]
            .map(|check| planted.certify_with(check, |_| 0.0, origin + 1.0, aid));
        assert!(
            passes(used) && used.residuals == fresh.residuals,
            "seed {seed}"
        );
    }
}

/// `−x²/2` on `−4 ≤ x ≤ 6`, beside ten variables that are pressed on their bounds.
#[test]
fn an_origin_makes_no_bound_active() {
    for origin in [0.0, 4e5, 1.8e9] {
        let (h, rows) = (
            diagonal(11, |j| if j == 0 { -1.0 } else { 3.0 }),
            (1..11).map(|j| vec![(j, 1.0)]),
        );
        let mut ridge = Planted::new(&h, &rows.collect(), vec![origin; 11], vec![-2.0; 10]);
        ridge.domain.row_upper.fill(f64::INFINITY);
        (ridge.domain.lower[0], ridge.domain.upper[0]) = (origin - 4.0, origin + 6.0);
        let found =
            ridge.certify_with(&mut Check::default(), |_| 0.0, origin + 1.0, &mut Aid::None);
        assert!(found.is_saddle, "{origin}");
    }
}

/// `1 + 4d + 2d²` on `d ≥ 0`. Its derivative is a billionth of its terms, and 0.01 from the bound it
/// has 0.04 to gain.
#[test]
fn an_origin_hides_no_gain_on_the_way_to_a_bound() {
    let mut partial = Planted::new(
        &diagonal(1, |_| 4.0),
        &Vec::new(),
        vec![1.8e9 - 1.0],
        Vec::new(),
    );
    partial.domain.lower.fill(1.8e9);
    assert!(passes(partial.certify(|_| 1.0)) && !passes(partial.certify(|_| 1.01)));
}

/// The curvatures are 1, 0 and −1, or there is only `xy` beside dust on the diagonal.
#[test]
fn a_singular_hessian_hides_no_saddle() {
    let dusty = vec![vec![(0, 1e-32)], vec![(0, 1.0)], Vec::new()];
    for h in [diagonal(3, |j| 1.0 - j as f64), dusty] {
        assert!(
            Planted::new(&h, &Vec::new(), vec![0.0; 3], Vec::new())
                .certify(|_| 0.0)
                .is_saddle
        );
    }
}

#[test]
fn a_test_that_overflows_is_not_passed() {
    let mut steep = Planted::new(
        &diagonal(2, |_| 1e300),
        &Vec::new(),
        vec![1.8e9; 2],
        Vec::new(),
    );
    assert!(!passes(steep.certify(|_| 1.0)));
}
