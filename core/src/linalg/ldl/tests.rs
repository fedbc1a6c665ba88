use fastrand::Rng;
use nalgebra::{DMatrix, DVector};

use super::{Inertia, Ldl};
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
    let n = matrix.nrows();
    let (pattern, values) = lower_triangle(matrix);
    let mut ldl = Ldl::analyse(&pattern);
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
    for (n, density) in [(1, 1.0), (90, 0.01), (150, 0.6)] {
        let mut matrix = random_symmetric(&mut rng, n, density);
        for i in 0..n {
            matrix[(i, i)] = if i % 3 == 0 { -1.0 } else { 1.0 } * n as f64;
        }
        assert_factorises(&matrix, n.div_ceil(3));
    }
}

#[test]
fn zero_and_nan_pivots_are_reported() {
    for n in [3, 80] {
        for bad in [0.0, f64::NAN] {
            let mut matrix = DMatrix::identity(n, n);
            matrix[(1, 1)] = bad;
            let (pattern, values) = lower_triangle(&matrix);
            assert_eq!(Ldl::analyse(&pattern).factor(&values), None);
        }
    }
}

#[test]
fn an_analysis_is_refused_beyond_its_budget() {
    let (pattern, _) = lower_triangle(&DMatrix::from_element(60, 60, 1.0));
    let triangle = 60 * 61 / 2;
    assert!(Ldl::analyse_within(&pattern, triangle - 1).is_none());
    assert!(Ldl::analyse_within(&pattern, 60 * 60).is_some_and(|ldl| ldl.entries() >= triangle));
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
    let mut ldl = Ldl::analyse(&pattern);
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
