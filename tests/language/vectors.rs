//! Slices, vector expressions, matrix products and vector constraints.

use vincolo::nalgebra::{self, DMatrix, Matrix2, Vector2, dmatrix, dvector};
use vincolo::{Model, Schema, model};

use crate::{Outcome, all_near, near};

/// The rows of a model at a point.
pub fn rows<S: Schema>(model: &Model<S>, x: &[f64]) -> Vec<f64> {
    let mut oracle = model.oracle();
    let mut rows = vec![0.0; oracle.constraint_count()];
    oracle.constraints(x, &mut rows);
    rows
}

fn counting(count: usize) -> Vec<f64> {
    (0..count).map(|k| k as f64).collect()
}

#[test]
fn slices_take_rows_columns_and_ranges() -> Outcome {
    let k = 1;
    let model = model! {
        var x[0..2, 0..3], y[1..=4];
        s.t. x[k, ..] >= 0; x[.., 2] >= 0; x[0, k..] >= 0; y[2..4] >= 0; y[..=1] >= 0; x[.., ..1] >= 0;
    }?;
    let expected = [3, 4, 5, 2, 5, 1, 2, 7, 8, 6, 0, 3];
    assert_eq!(rows(&model, &counting(10)), expected.map(f64::from));
    Ok(())
}

#[test]
fn arithmetic_is_elementwise_and_a_scalar_meets_every_element() -> Outcome {
    let (array, h, table) = ([10, 20], 0.5, vec![[1.0, 2.0], [3.0, 4.0]]);
    let model = model! {
        var v[0..2], s;
        s.t.
            -v + array >= 0;
            s * v * h - 1 >= 0;
            v / s + [s^2, 1 / 2] >= 0;
            [v[i] * i for i in 0..2] + table[1, ..] + &table[0] >= 0;
            (v - array)[1] >= 0;
    }?;
    let expected = [8.0, 14.0, 3.0, 11.0, 16.5, 2.0, 4.0, 12.0, -14.0];
    assert_eq!(rows(&model, &[2.0, 6.0, 4.0]), expected);
    Ok(())
}

#[test]
fn every_kind_of_matrix_multiplies() -> Outcome {
    let (fixed, nested) = (
        Matrix2::new(1.0, 2.0, 0.0, 3.0),
        vec![vec![1, 2], vec![0, 3]],
    );
    let sparse = vec![vec![(1, 2.0), (0, 1.0)], vec![(1, 3.0)]];
    let transposed = dmatrix![1.0, 0.0; 2.0, 3.0];
    let model = model! {
        param p[0..2, 0..2] = fixed;
        var x[0..2];
        s.t.
            fixed * x >= 0; nested * x >= 0; sparse * x >= 0; transposed.transpose() * x >= 0;
            [[1, 2], [0, 1.5 * 2]] * x >= 0; p * x >= 0; (2 * fixed - nested) * x >= 0;
    }?;
    assert_eq!(rows(&model, &[1.0, 10.0]), [21.0, 30.0].repeat(7));
    // Only the parameter's zero may change.
    assert_eq!(model.oracle().jacobian_entries().len(), 3 * 7 + 1);
    Ok(())
}

#[test]
fn a_sparse_matrix_costs_by_its_entries() -> Outcome {
    let n = 20_000;
    let differences: Vec<_> = (1..n).map(|i| vec![(i - 1, -1), (i, 1)]).collect();
    let model = model! { var x[0..n]; s.t. differences * x == 1; }?;
    assert_eq!(model.oracle().jacobian_entries().len(), 2 * (n - 1));
    assert_eq!(rows(&model, &counting(n)), vec![1.0; n - 1]);

    let holed = DMatrix::from_fn(3, 40, |i, j| f64::from(j != i + 17));
    let model = model! { var x[0..40]; s.t. holed * x == 1; }?;
    assert_eq!(model.oracle().jacobian_entries().len(), 3 * 39);
    Ok(())
}

/// The least |x|² with Ax = b has the multipliers 2(AAᵀ)⁻¹b.
#[test]
fn a_vector_constraint_has_a_dual_for_each_element() -> Outcome {
    let (a, b) = (dmatrix![1.0, 1.0, 0.0; 0.0, 1.0, 1.0], dvector![3.0, 0.0]);
    let best = model! { var x[0..3]; min dot(x, x); s.t. fit: a * x == b; }?.solve()?;
    all_near(&best.x, &[2.0, 1.0, -1.0]);
    all_near([best.duals().fit[0], best.duals().fit[1]], &[4.0, -2.0]);
    Ok(())
}

/// With min Σx² and x ≥ l, each dual is 2l.
#[test]
fn the_duals_gain_a_last_axis() -> Outcome {
    let (floor, goods) = ([1, 2, 3], ["tin", "oil"]);
    let best = model! {
        var x[0..2, 0..3], y[0..2, 0..3], z[goods, 0..3], w[1..=3], r[0..3, 0..3];
        min dot(x, x) + dot(y, y) + dot(z, z) + dot(w, w) + dot(r, r);
        s.t.
            grid[k in 1..=2]: x[k - 1, ..] >= k * floor;
            counted: 9 >= y[k - 5, ..] >= floor for k in 5..7;
            keyed[good in goods]: z[good, ..] >= floor;
            own: floor <= w;
            ragged[k in 0..3]: r[k, ..=k] >= k;
    }?
    .solve()?;
    let duals = best.duals();
    all_near([duals.grid[(2, 2)], duals.counted[(1, 0)]], &[12.0, 2.0]);
    all_near([duals.keyed[("oil", 1)], duals.own[3]], &[4.0, 6.0]);
    near(duals.ragged[(2, 2)], 4.0);
    assert_eq!((duals.ragged.len(), duals.ragged.get((1, 2))), (6, None));
    assert_eq!(duals.grid.to_dmatrix().shape(), (2, 3));
    Ok(())
}

#[test]
fn a_range_in_a_list_of_unlike_variables_is_its_own() -> Outcome {
    let model = model! { var x[0..1, 0..2], u[0..1, 0..1] in -3..=3; min dot(x, x) + sum(u); }?;
    let free = f64::INFINITY;
    assert_eq!(model.oracle().variable_bounds().1, [free, free, 3.0]);
    Ok(())
}

#[test]
fn data_is_a_bound_a_start_or_a_parameter() -> Outcome {
    let (low, high, guess) = (vec![0, 1], Vector2::new(5.0, 6.0), [[1.0, 2.0], [3.0, 4.0]]);
    let mut draws = 0..;
    let mut model = model! {
        param top[0..2] = high;
        var x[0..2] in low..=top - 1 start (low + high) / 2;
        var each_row[0..2, 0..2] start high, whole[0..2, 0..2] start guess;
        var by_row[k in 0..2, 0..2] start guess[1 - k], drawn[0..2] start draws.next().unwrap();
        min sum(x) + sum(each_row + whole + by_row) + sum(drawn);
    }?;
    let expected = [
        2.5, 3.5, 5., 6., 5., 6., 1., 2., 3., 4., 3., 4., 1., 2., 0., 1.,
    ];
    assert_eq!(model.oracle().start(), expected);
    model.params_mut().top[1] = 9.0;
    assert_eq!(model.oracle().variable_bounds().1[..2], [4.0, 8.0]);
    Ok(())
}

/// The line through (0, 1), (1, 2), (2, 5) is 2/3 + 2t, with residuals −1/3, 2/3, −1/3.
#[test]
fn a_let_holds_a_vector() -> Outcome {
    let (a, b) = ([[1, 0], [1, 1], [1, 2]], [1, 2, 5]);
    let best = model! {
        var x[0..2];
        let r = a * x - b;
        let scaled[k in 1..=2] = k * r;
        let [first, last] = [r[0], scaled[2, 2]];
        let known = [3, 4];
        min dot(scaled[1, ..], r) + 0 * norm(known);
    }?
    .solve()?;
    all_near(&best.r, &[-1.0 / 3.0, 2.0 / 3.0, -1.0 / 3.0]);
    near(best.scaled[(2, 1)], 4.0 / 3.0);
    all_near(
        [best.first, best.last, best.known[1]],
        &[-1.0 / 3.0, -2.0 / 3.0, 4.0],
    );
    Ok(())
}

/// The centre of the smallest circle round a right triangle is the middle of its hypotenuse.
#[test]
fn the_kinks_of_vectors_are_solved_exactly() -> Outcome {
    let corners = [[0, 0], [4, 0], [0, 3]];
    let best = model! { var c[0..2]; min max([norm(c - p) for p in corners]); }?.solve()?;
    near(best.objective(), 2.5);
    let best =
        model! { var c; min max([1, 2, 9] - c) + max(c - [1, 2, 9]) + (c - 3)^2; }?.solve()?;
    all_near([best.c, best.objective()], &[3.0, 8.0]);
    Ok(())
}

#[test]
fn keyed_vectors_pair_by_key() -> Outcome {
    let price = |good: &str| if good == "gold" { 10 } else { 1 };
    let earlier = model! {
        param p[good in ["tin", "gold"]] = price(good);
        var x[["gold", "tin"]];
        let gap = x - p;
        min dot(gap, gap) + gap["tin"]^2;
    }?
    .solve()?;
    all_near([earlier.x["gold"], earlier.gap["tin"]], &[10.0, 0.0]);
    let model = model! {
        param p[["tin", "gold"]] = earlier.x;
        var y[["tin", "gold"]] <= earlier.x;
        max dot(earlier.x, y);
        s.t. cap: 2 * y <= p;
    }?;
    let best = model.solve()?;
    all_near([model.params().p["gold"], best.objective()], &[10.0, 50.5]);
    near(best.duals().cap["gold"], 5.0);
    Ok(())
}

#[test]
fn lists_of_keys_and_of_indices_are_sliced() -> Outcome {
    let arcs = [("a", "b"), ("a", "c, d"), ("b", "c, d")];
    let model = model! {
        var flow[arcs], low[i in 0..3, 0..=i];
        s.t.
            sum(flow[node, ..]) - sum(flow[.., node]) == 0 for node in ["a", "b", "c, d"];
            low[2, 1..] >= 0; low[.., 1] >= 0;
    }?;
    assert_eq!(
        rows(&model, &counting(9)),
        [1, 2, -3, 7, 8, 5, 7].map(f64::from)
    );
    Ok(())
}

#[test]
fn vectors_print_as_they_were_written() -> Outcome {
    let (a, b) = ([[1, 2], [3, 4]], [1, 1]);
    let model = model! {
        var x[0..3, 0..2];
        min norm([x[k, 0]^2 for k in 0..3]);
        s.t. motion[k in 0..2]: x[k + 1, ..] == a * x[k, ..] + [1, x[0, 0]] - b;
    }?;
    let text = model.to_string();
    let line = "motion[k]: x[k + 1, ..] = a·x[k, ..] + [1, x[0, 0]] - b  for k ∈ 0..2  (4 rows)";
    assert!(
        text.contains(line) && text.contains("norm([x[k, 0]^2 for k ∈ 0..3])"),
        "{text}"
    );
    let latex = model.to_latex();
    assert!(
        latex.contains(r"a \cdot {x}_{k, :} + \left[1, {x}_{0, 0}\right]"),
        "{latex}"
    );
    Ok(())
}

#[test]
#[rustfmt::skip]
fn an_error_spaces_a_slice_as_people_do() {
    let (n, long) = (2, vec![1; 3]);
    let error = model! { var x[0..n, 0..n]; s.t. x[0,..] >= long; }.unwrap_err();
    assert!(error.to_string().contains("`x[0, ..]` has 2 entries"), "{error}");
}

/// With x' = v and v' = u from rest, x₃ = 2u₀ + u₁, and the least Σu² for 5 is at (2, 1, 0).
#[test]
fn recursions_use_each_other() -> Outcome {
    let best = model! {
        var u[0..3];
        let x[k in 0..=3] = if k == 0 { 0 } else { x[k - 1] + copy[k - 1] };
        let copy[j in 0..3] = v[j];
        let v[k in 0..=3] = if k == 0 { 0 } else { v[k - 1] + u[k - 1] + 0 * x[k] };
        let even[k in 0..4] = if k == 0 { 1 } else { 2 * odd[k - 1] };
        let odd[k in 0..4] = even[k] + 1;
        min dot(u, u);
        s.t. x[3] == 5;
    }?
    .solve()?;
    all_near(&best.u, &[2.0, 1.0, 0.0]);
    all_near(&best.copy, &[0.0, 2.0, 3.0]);
    all_near(&best.even, &[1.0, 4.0, 10.0, 22.0]);
    Ok(())
}

/// Its gradients have n²/2 entries in all, and only the last is needed.
#[test]
fn a_long_recursion_takes_memory_by_its_length() -> Outcome {
    let n = 4000;
    let model = model! {
        var u[0..n];
        let x[t in 0..=n] = if t == 0 { 0 } else { x[t - 1] + u[t - 1] };
        min dot(u, u);
        s.t. x[n] == n;
    }?;
    let mut best = None;
    let bytes = allocation_counter::measure(|| best = Some(model.solve())).bytes_max;
    near(best.ok_or("the solve ran")??.x[n / 2], 2000.0);
    assert!(bytes < 5000 * n as u64, "{bytes}");
    Ok(())
}

/// The mean meets every element, and must not be copied into each.
#[test]
fn a_long_scalar_is_shared_by_the_elements_that_it_meets() -> Outcome {
    let n = 2000;
    let mut model = None;
    let build = || model = Some(model! { var x[0..n]; let r = x - sum(x) / n; min dot(r, r); });
    let bytes = allocation_counter::measure(build).bytes_max;
    // The variance of 1, …, n is (n² − 1)/12.
    let variance = model.ok_or("it ran")??.oracle().objective(&counting(n)) / n as f64;
    near(variance, (n * n - 1) as f64 / 12.0);
    assert!(bytes < 2000 * n as u64, "{bytes}");
    Ok(())
}
