use crate::deadline::Deadline;
use fastrand::Rng;
use nalgebra::{DMatrix, DVector};

use super::tree::Tree;
use super::{Inertia, Ldl};
use crate::linalg::memory::TooLarge;
use crate::linalg::pattern::Pattern;

fn random_symmetric(rng: &mut Rng, n: usize, density: f64) -> DMatrix<f64> {
    let half = DMatrix::from_fn(n, n, |_, _| {
        f64::from(rng.f64() < density) * (rng.f64() - 0.5)
    });
    &half + half.transpose()
}

fn lower_triangle(matrix: &DMatrix<f64>) -> (Pattern, Vec<f64>) {
    let mut pattern = Pattern::new(matrix.ncols());
    for i in 0..matrix.nrows() {
        let kept = (0..=i).filter(|&j| i == j || matrix[(i, j)] != 0.0);
        pattern.push_row(&mut kept.map(|j| j as u32).collect::<Vec<_>>());
    }
    let values = pattern.entries().map(|entry| matrix[entry]).collect();
    (pattern, values)
}

fn assert_factorises(matrix: &DMatrix<f64>, negative: usize) {
    assert_solves(Ldl::analyse, matrix, negative);
    assert_solves(Ldl::pivoting, matrix, negative);
}

fn assert_solves(
    analyse: fn(&Pattern, Deadline) -> Result<Ldl, TooLarge>,
    matrix: &DMatrix<f64>,
    negative: usize,
) {
    let n = matrix.nrows();
    let (pattern, values) = lower_triangle(matrix);
    let mut ldl = analyse(&pattern, Deadline::Never).unwrap();
    let positive = n - negative;
    assert_eq!(ldl.factor(&values), Some(Inertia { positive, negative }));
    let wanted = DVector::from_fn(n, |i, _| (i as f64).cos());
    let mut found = matrix * &wanted;
    ldl.solve(found.as_mut_slice());
    assert!((found - wanted).amax() < 1e-8);
}

#[test]
fn small_matrices_with_a_zero_diagonal_have_the_inertia_of_their_eigenvalues() {
    let mut rng = Rng::with_seed(1);
    for n in 2..24 {
        let mut matrix = random_symmetric(&mut rng, n, 1.0);
        (0..n).step_by(n % 2 + 1).for_each(|i| matrix[(i, i)] = 0.0);
        let eigenvalues = matrix.symmetric_eigenvalues();
        assert_factorises(&matrix, eigenvalues.iter().filter(|v| **v < 0.0).count());
    }
}

#[test]
fn diagonally_dominant_matrices_have_the_inertia_of_their_diagonal() {
    let mut rng = Rng::with_seed(2);
    for (n, density) in [(1, 1.0), (90, 0.01), (150, 0.6), (260, 0.004), (260, 0.012)] {
        let mut matrix = random_symmetric(&mut rng, n, density);
        for i in 0..n {
            matrix[(i, i)] = if i % 3 == 0 { -1.0 } else { 1.0 } * n as f64;
        }
        assert_factorises(&matrix, n.div_ceil(3));
    }
}

/// `[H Jᵀ; J 0]` with `J` of full rank and `H` definite has as many negative eigenvalues as rows, and
/// with `H` zero and `J` square it has half. No fixed order has pivots for either.
#[test]
fn saddle_point_matrices_are_factorised_with_pivoting() {
    let mut rng = Rng::with_seed(5);
    for (n, m, density) in [
        (90, 60, 0.01),
        (80, 80, 0.02),
        (70, 70, 0.7),
        (130, 20, 0.2),
    ] {
        let mut matrix = random_symmetric(&mut rng, n + m, density);
        matrix.view_mut((n, n), (m, m)).fill(0.0);
        let size = 1.0 + 2.0 * (density * n as f64).sqrt();
        (0..n).for_each(|j| matrix[(j, j)] = 2.0 * size);
        if n == m {
            matrix.view_mut((0, 0), (n, n)).fill(0.0);
        }
        (0..m).for_each(|i| (matrix[(n + i, i)], matrix[(i, n + i)]) = (size, size));
        assert_solves(Ldl::pivoting, &matrix, m);
    }
}

#[test]
fn pivoting_finds_the_inertia_of_the_eigenvalues_in_any_units() {
    let mut rng = Rng::with_seed(6);
    for density in [0.02, 0.05, 0.3] {
        let mut matrix = random_symmetric(&mut rng, 110, density);
        (0..110).for_each(|i| matrix[(i, i)] = [0.0, 1e-9, 0.3, -1.0][i % 4]);
        (0..110)
            .step_by(2)
            .for_each(|i| (matrix[(i, i + 1)], matrix[(i + 1, i)]) = (1.0, 1.0));
        let negative = matrix
            .symmetric_eigenvalues()
            .iter()
            .filter(|v| **v < 0.0)
            .count();
        assert_solves(Ldl::pivoting, &matrix, negative);
        let units: Vec<f64> = (0..110).map(|_| 10_f64.powi(rng.i32(-6..=6))).collect();
        let (pattern, values) =
            lower_triangle(&matrix.map_with_location(|i, j, v| v * units[i] * units[j]));
        assert_eq!(
            Ldl::pivoting(&pattern, Deadline::Never)
                .unwrap()
                .factor(&values)
                .unwrap()
                .negative,
            negative
        );
    }
}

/// The counts are checked against an elimination of the pattern itself.
#[test]
fn the_tree_counts_the_entries_of_each_column() {
    let mut rng = Rng::with_seed(7);
    for density in [0.0, 0.01, 0.03, 0.2] {
        let matrix = random_symmetric(&mut rng, 60, density);
        let mut order: Vec<u32> = (0..60).collect();
        rng.shuffle(&mut order);
        let tree = Tree::new(&lower_triangle(&matrix).0.graph(), order);
        let at = |k: usize| tree.order[k] as usize;
        let mut filled = DMatrix::from_fn(60, 60, |i, j| matrix[(at(i), at(j))] != 0.0);
        for j in 0..60 {
            let rows: Vec<usize> = (j + 1..60).filter(|&i| filled[(i, j)]).collect();
            assert_eq!(tree.counts[j] as usize, rows.len());
            rows.iter()
                .for_each(|&i| rows.iter().for_each(|&k| filled[(i, k)] = true));
        }
    }
}

/// Rows that join everything, and come first, over a matrix that is otherwise a binary tree.
#[test]
fn dense_rows_add_only_their_own_entries() {
    let (n, dense) = (4000, 3);
    let pattern = Pattern::gather(n as usize, n as usize, |add| {
        for i in 0..n {
            (0..dense.min(i)).chain([i / 2, i]).for_each(|j| add(i, j));
        }
    });
    assert!(Ldl::analyse(&pattern, Deadline::Never).unwrap().entries() < pattern.len() + 100);
}

/// Stages that touch their neighbours, in a shuffled order, with or without a row that joins all.
#[test]
fn a_hidden_band_is_found() {
    let mut rng = Rng::with_seed(4);
    for (stages, size, has_border) in [(41, 2, false), (25, 7, false), (67, 3, true)] {
        let n = stages * size + 1;
        let mut names: Vec<usize> = (0..n).collect();
        rng.shuffle(&mut names);
        let mut matrix = random_symmetric(&mut rng, n, 1.0);
        for (i, j) in (0..n).flat_map(|i| (0..n).map(move |j| (i, j))) {
            let (a, b) = (names[i], names[j]);
            if i == j {
                matrix[(i, i)] = if i % 3 == 0 { -1.0 } else { 1.0 } * n as f64;
            } else if (a / size).abs_diff(b / size) > 1 && !(has_border && a.min(b) == 0) {
                matrix[(i, j)] = 0.0;
            }
        }
        let ldl = Ldl::analyse(&lower_triangle(&matrix).0, Deadline::Never).unwrap();
        assert!(matches!(ldl.0, super::Backend::Banded(_)));
        assert_factorises(&matrix, n.div_ceil(3));
    }
}

#[test]
fn zero_and_nan_pivots_are_reported() {
    for n in [3, 80, 120] {
        for bad in [0.0, f64::NAN] {
            let mut matrix = DMatrix::identity(n, n);
            matrix[(1, 1)] = bad;
            let (pattern, values) = lower_triangle(&matrix);
            assert_eq!(
                Ldl::analyse(&pattern, Deadline::Never)
                    .unwrap()
                    .factor(&values),
                None
            );
            assert_eq!(
                Ldl::pivoting(&pattern, Deadline::Never)
                    .unwrap()
                    .factor(&values),
                None
            );
        }
    }
}

#[test]
fn an_analysis_is_refused_beyond_its_budget() {
    let (pattern, _) = lower_triangle(&DMatrix::from_element(60, 60, 1.0));
    let triangle = 60 * 61 / 2;
    assert!(Ldl::analyse_within(&pattern, triangle - 1, Deadline::Never).is_err());
    assert!(
        Ldl::analyse_within(&pattern, 60 * 60, Deadline::Never)
            .is_ok_and(|ldl| ldl.entries() >= triangle)
    );
}

/// A cubic mesh has subtrees for tasks, and separators of several panels and bands.
#[cfg(feature = "parallel")]
#[test]
fn a_large_mesh_is_factorised_alike_on_any_number_of_threads() {
    let (side, mut rng) = (22, Rng::with_seed(3));
    let n = side * side * side;
    let mut pattern = Pattern::new(n);
    for i in 0..n {
        let steps = [1, side, side * side].into_iter();
        let neighbours = steps
            .filter(|step| i / step % side > 0)
            .map(|step| i - step);
        pattern.push_row(&mut neighbours.chain([i]).map(|j| j as u32).collect::<Vec<_>>());
    }
    let entry = |(i, j): (usize, usize)| match (i == j, i % 3) {
        (true, 0) => -6.0,
        (true, _) => 6.0,
        _ => 2.0 * rng.f64() - 1.0,
    };
    let mut values: Vec<f64> = pattern.entries().map(entry).collect();
    let wanted: Vec<f64> = (0..n).map(|i| (i as f64).cos()).collect();
    let mut ldl = Ldl::analyse(&pattern, Deadline::Never).unwrap();
    assert!(matches!(&ldl.0, super::Backend::Sparse(sparse) if sparse.forest.is_some()));
    let [alone, together] = [1, 3].map(|threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build();
        let inertia = pool.unwrap().install(|| ldl.factor(&values));
        assert_eq!(inertia.unwrap().negative, n.div_ceil(3));
        let mut found = vec![0.0; n];
        pattern.add_symmetric_product(&values, &wanted, &mut found);
        ldl.solve(&mut found);
        found
    });
    assert_eq!(alone, together);
    assert!(alone.iter().zip(wanted).all(|(a, b)| (a - b).abs() < 1e-12));
    values.fill(0.0);
    assert_eq!(ldl.factor(&values), None);
}

#[test]
fn a_factorisation_that_gave_up_can_be_done_again() {
    use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};
    let n = 400;
    let matrix = random_symmetric(&mut Rng::with_seed(9), n, 0.02) + DMatrix::identity(n, n) * 50.0;
    let (pattern, values) = lower_triangle(&matrix);
    for analyse in [Ldl::analyse, Ldl::pivoting] {
        let (mut ldl, asked) = (
            analyse(&pattern, Deadline::Never).unwrap(),
            AtomicUsize::new(0),
        );
        let is_late = || asked.fetch_add(1, Relaxed) >= 2;
        assert_eq!(ldl.factor_until(&values, &is_late), None);
        assert_eq!(ldl.factor(&values).map(|inertia| inertia.positive), Some(n));
    }
}

/// An integral beside tiny curvatures: no pivot passes the threshold until the dense row is reached.
#[test]
fn delayed_pivots_do_not_make_one_dense_front() {
    for coupling in [0.0, 1e-10] {
        let n = 1000;
        let matrix = DMatrix::from_fn(n + 1, n + 1, |i, j| match (i.max(j) == n, i.abs_diff(j)) {
            (true, 0) => -1.0,
            (true, _) => 1.0,
            (false, 0) => 1e-9,
            (false, 1) => coupling,
            _ => 0.0,
        });
        let (pattern, values) = lower_triangle(&matrix);
        let mut ldl = Ldl::pivoting(&pattern, Deadline::Never).unwrap();
        let inertia = Inertia {
            positive: n,
            negative: 1,
        };
        assert_eq!(ldl.factor(&values), Some(inertia));
        assert!(ldl.entries() < 100 * n, "{} entries", ldl.entries());
    }
}

#[test]
fn no_search_for_a_better_order_begins_after_the_deadline() {
    const SIDE: u32 = 24;
    let order = SIDE.pow(3);
    let lower = Pattern::gather(order as usize, order as usize, |add| {
        for i in 0..order {
            let before = [SIDE * SIDE, SIDE, 1]
                .into_iter()
                .filter(|step| i / step % SIDE > 0);
            before.chain([0]).for_each(|step| add(i, i - step));
        }
    });
    let entries = |deadline: Deadline| Ldl::analyse(&lower, deadline).unwrap().entries();
    let generous = Deadline::after(std::time::Duration::from_secs(100_000));
    assert_eq!(entries(generous), entries(Deadline::Never));
    assert!(entries(Deadline::Passed) > entries(Deadline::Never));
}
