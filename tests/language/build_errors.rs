//! Mistakes in the data, each reported with its statement, its indices and its line.

use vincolo::nalgebra::DMatrix;
use vincolo::{ModelError, ModelErrorKind, model};

/// Asserts a failure to build. `@` in the message stands for the place of the call.
#[track_caller]
fn refused<T>(built: Result<T, ModelError>, kind: ModelErrorKind, message: &str) {
    let Err(error) = built else {
        panic!("the model was built")
    };
    let place = format!("({}:{})", file!(), error.line());
    assert_eq!(
        (error.kind(), error.to_string()),
        (kind, message.replace('@', &place))
    );
}

#[test]
fn the_line_is_the_statements() {
    let (n, first) = (100usize, line!());
    let built = model! {
        var x[0..=n];
        s.t.
            motion[t in 0..n]: x[t] == x[t - 1];
    };
    assert_eq!(
        built.as_ref().map_err(ModelError::line).err(),
        Some(first + 4)
    );
    refused(
        built,
        ModelErrorKind::Index,
        "constraint `motion[0]` @ uses `x[-1]`, but `x` is declared over 0..=100",
    );
}

#[test]
fn an_index_out_of_range_comes_before_the_data_that_would_panic() {
    let (cost, zero) = ([1.0, 2.0], 0usize);
    refused(
        model! { var x[0..2]; min sum(cost[i - 1] * x[i - 1] for i in 0..2usize); },
        ModelErrorKind::Index,
        "the objective @, in the term for i = 0, uses `x[-1]`, but `x` is declared over 0..2",
    );
    refused(
        model! { var u[0..2, 1..3]; s.t. u[t, k + 1] >= 0 for t in 0..2 for k in 1..3; },
        ModelErrorKind::Index,
        "the constraint @ at t = 0, k = 2 uses `u[0, 3]`, but `u` is declared over 0..2, 1..3",
    );
    refused(
        model! { var x[0..2]; min x[1 / zero]; },
        ModelErrorKind::Index,
        "the objective @ uses `x[an overflow or a division by zero]`, but `x` is declared over 0..2",
    );
    refused(
        model! { var u; let x[t in 0..2] = x[t] + u; },
        ModelErrorKind::Index,
        "`let x[0]` @ uses `x[0]`, but `x` can only use its earlier elements",
    );
}

#[test]
fn unknown_and_duplicate_keys() {
    let arcs = [("a", "b"), ("b", "c")];
    refused(
        model! { var flow[arcs]; s.t. back[(from, to) in arcs]: flow[to, from] == 0; },
        ModelErrorKind::Index,
        r#"constraint `back["a", "b"]` @ uses `flow["b", "a"]`, but `flow` has no such key (the first of its 2 is ["a", "b"])"#,
    );
    refused(
        model! { var stock[["oil", "gas", "oil"]]; min sum(stock); },
        ModelErrorKind::DuplicateKey,
        r#"variable `stock` @ has the key ["oil"] twice"#,
    );
}

#[test]
fn numbers_that_are_not_finite() {
    let (cost, zero) = ([1.0, f64::NAN], 0);
    refused(
        model! { var x[0..2]; min sum(cost[i] * x[i]^2 for i in 0..2); },
        ModelErrorKind::NotFinite,
        "the objective @, in the term for i = 1, has a coefficient that is NaN: `cost[i]` is NaN",
    );
    refused(
        model! { var x; s.t. x / zero <= 1 for _ in [1, 2]; },
        ModelErrorKind::NotFinite,
        "item 0 of the constraint @ has a coefficient that is infinite",
    );
    refused(
        model! { var x[i in 0..2] >= cost[i]; min sum(x); },
        ModelErrorKind::NotFinite,
        "variable `x[1]` @ has a bound that is NaN",
    );
    refused(
        model! { var x start cost[1]; min x; },
        ModelErrorKind::NotFinite,
        "variable `x` @ starts at NaN",
    );
    refused(
        model! { var x; s.t. c: x <= cost[1]; },
        ModelErrorKind::NotFinite,
        "constraint `c` @ has a limit that is NaN",
    );
    refused(
        model! { param p = cost[1]; var x; min p * x; },
        ModelErrorKind::NotFinite,
        "parameter `p` @ is NaN",
    );
}

#[test]
fn empty_domains() {
    let (upper, n) = ([5, 0], 0);
    refused(
        model! { var x[i in 0..2] in 1..=upper[i]; min sum(x); },
        ModelErrorKind::EmptyDomain,
        "variable `x[1]` @ has lower bound 1 and upper bound 0, with no number between them",
    );
    refused(
        model! { var x; s.t. c: x >= f64::INFINITY; },
        ModelErrorKind::EmptyDomain,
        "constraint `c` @ has lower limit inf and upper limit inf, with no number between them",
    );
    refused(
        model! { var x[0..2] in l1_ball(n - 1); min sum(x); },
        ModelErrorKind::EmptyDomain,
        "variable `x` @ lies in a set of size -1, which must be finite and not negative",
    );
    refused(
        model! { var x[0..n] in simplex(1); min sum(x); },
        ModelErrorKind::EmptyDomain,
        "variable `x` @ lies in a simplex, but has no elements",
    );
}

#[test]
fn shapes_that_do_not_match() {
    let (c, q, ragged, n) = (
        [1.0; 3],
        DMatrix::from_element(2, 3, 1.0),
        [vec![1], vec![1, 2]],
        0,
    );
    refused(
        model! { var x[0..2]; min dot(c, x); },
        ModelErrorKind::Shape,
        "the objective @ has a `dot` of different shapes: `c` has 3 entries, and `x` has 2 entries",
    );
    refused(
        model! { var x[0..2]; min quad(q, x); },
        ModelErrorKind::Shape,
        "the objective @ needs a 2 × 2 matrix in `quad`: `q` is 2 × 3, and `x` has 2 entries",
    );
    refused(
        model! { var x[0..2]; min quad(ragged, x); },
        ModelErrorKind::Shape,
        "the objective @ needs a 2 × 2 matrix in `quad`: `ragged` has rows of different lengths, and `x` has 2 entries",
    );
    refused(
        model! { var p[0..2, 0..3] in birkhoff(); min sum(p); },
        ModelErrorKind::Shape,
        "variable `p` @ is 2 × 3, but `birkhoff()` holds square matrices",
    );
    refused(
        model! { var x; min max(x for _ in 0..n); },
        ModelErrorKind::Shape,
        "the objective @ takes `max` over no items",
    );
}

#[test]
fn sizes_past_the_limit_are_refused_before_any_allocation() {
    let too_large =
        "variable `x` @ takes the model past the limit of 500000000 variables and terms";
    refused(
        model! { var x[0..usize::MAX]; min x[0]; },
        ModelErrorKind::TooLarge,
        too_large,
    );
    refused(
        model! { var x[0..100_000, 0..100_000]; min x[0, 0]; },
        ModelErrorKind::TooLarge,
        too_large,
    );
    refused(
        model! { var x; min sum(x for _ in 0..1u64 << 40); },
        ModelErrorKind::TooLarge,
        "the objective @ loops over 1099511627776 items or more, and the limit is 500000000",
    );
    let (n, wide) = (800, vec![vec![(usize::MAX / 2, 1.0)]]);
    let too_large =
        "the objective @ takes the model past the limit of 500000000 variables and terms";
    refused(
        model! { var x[0..n, 0..n]; min sum(x * x); },
        ModelErrorKind::TooLarge,
        too_large,
    );
    refused(
        model! { var x; min sum(x * wide[0, ..]); },
        ModelErrorKind::TooLarge,
        too_large,
    );
}

#[test]
fn vectors_that_do_not_fit() {
    fn pair<T: vincolo::Real>(x: [T; 2]) -> [T; 2] {
        x
    }
    let (n, c, a) = (3, vec![1.0, 2.0], DMatrix::from_element(2, 4, 1.0));
    let shape = ModelErrorKind::Shape;
    refused(
        model! { var x[0..2, 0..n]; s.t. fit[k in 0..2]: x[k, k..] == c; },
        shape,
        "constraint `fit[0]` @ compares different shapes: `x[k, k..]` has 3 entries, and `c` has 2 entries",
    );
    refused(
        model! { var x[0..n]; min norm(c - x); },
        shape,
        "the objective @ combines different shapes: `c` has 2 entries, and `x` has 3 entries",
    );
    refused(
        model! { var x[0..n]; min norm(a * x); },
        shape,
        "the objective @ has a matrix product of shapes that do not fit: `a` is 2 × 4, and `x` has 3 entries",
    );
    refused(
        model! { var x[0..2]; min sum(c * x); },
        shape,
        "the objective @ has a matrix product of shapes that do not fit: `c` has 2 entries, and `x` has 2 entries; write `dot` for the inner product of two vectors",
    );
    refused(
        model! { var x[0..n] >= c; min sum(x); },
        shape,
        "variable `x` @ does not fit its data: `x` has 3 entries, and `c` has 2 entries",
    );
    refused(
        model! { var x[["a"]] start c; min sum(x); },
        shape,
        "variable `x` @ does not fit its data: `x` has 1 entry, and `c` has 2 entries",
    );
    refused(
        model! { var x[0..n]; min sum(pair(x)); },
        shape,
        "the objective @ calls `pair`, which takes 2 entries where `x` has 3 entries",
    );
    refused(
        model! { var x[0..n]; let [p, q] = x; min p + q; },
        shape,
        "`let q` @ has 2 names, but `x` has 3 entries",
    );
    refused(
        model! { var x[["a", "b"]], y[["b", "c"]]; min dot(x, y); },
        shape,
        r#"the objective @ pairs by key, but `x` has the key ["a"] and `y` does not"#,
    );
}

#[test]
fn slices_and_recursions_out_of_range() {
    let (n, data, index) = (2usize, [[1, 2]], ModelErrorKind::Index);
    refused(
        model! { var x[0..n, 0..n]; s.t. x[k - 1, ..] == data[k - 1] for k in 0..n; },
        index,
        "the constraint @ at k = 0 uses `x[-1, ..]`, but `x` is declared over 0..2, 0..2",
    );
    refused(
        model! { var x[0..n]; min sum(x[1..=n]); },
        index,
        "the objective @ uses `x[1..3]`, but `x` is declared over 0..2",
    );
    refused(
        model! { var x[0..n]; min (2 * x)[n]; },
        index,
        "the objective @ uses `(2 * x)[n]` at [2], but `(2 * x)` has 2 entries",
    );
    refused(
        model! { var x[["a"], 0..n]; min sum(x["b", ..]); },
        index,
        r#"the objective @ uses `x["b", ..]`, but `x` has no such key (the first of its 2 is ["a", 0])"#,
    );
    refused(
        model! { var u; let p[k in 0..n] = u + v[k + 1]; let v[k in 0..n] = u; },
        index,
        "`let p[1]` @ uses `v[2]`, but `v` is declared over 0..2",
    );
    refused(
        model! { var u; let p[k in 0..n] = u + v[k]; let v[k in 0..n] = sin(p[k]); },
        index,
        "`let p[0]` @ uses `v[0]`, which is computed from it in turn; a recursion can only use earlier values",
    );
}
