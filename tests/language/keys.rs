//! Keyed values meet by key, and any key can be looked up and printed.

use vincolo::{SolveErrorKind, model};

use crate::{Outcome, all_near, near};

model! {
    /// Each variable has a minimum at 1 and at −1.
    struct Wells(keys: [&str; 2]);
    var x[k in keys] start if k == "a" { 1 } else { -1 };
    min sum((x[k]^2 - 1)^2 for k in keys);
}

#[test]
fn a_warm_start_pairs_by_key() -> Outcome {
    let previous = Wells::new(["a", "b"])?.solve()?;
    let model = Wells::new(["b", "a"])?;
    all_near(&model.solve_from(&previous)?.x, &[-1.0, 1.0]);
    let mut workspace = model.workspace();
    workspace.start_from(&previous);
    all_near(&workspace.solve(&model)?.x, &[-1.0, 1.0]);
    all_near(&workspace.solve(&model)?.x, &[-1.0, 1.0]);

    let error = Wells::new(["a", "c"])?.solve_from(&previous).unwrap_err();
    let part = r#"the model has the key ["c"] and the start does not"#;
    assert!(error.to_string().contains(part), "{error}");
    Ok(())
}

#[test]
fn a_parameter_takes_values_by_key_or_in_its_own_shape() -> Outcome {
    let earlier = model! {
        var y[["b", "a"]], other[["a", "c"]], tall[0..3, 0..2];
        min (y["a"] - 1)^2 + (y["b"] - 2)^2 + dot(other, other) + dot(tall, tall);
    }?
    .solve()?;
    let model = model! {
        param p[["a", "b"]] = 0, wide[0..2, 0..3] = 0;
        var x;
        min (x - p["a"] - sum(wide))^2;
    }?;
    let [mut same, mut stray, mut turned] = [0; 3].map(|_| model.clone());
    same.params_mut().p = earlier.y.clone();
    near(same.solve()?.x, 1.0);
    stray.params_mut().p = earlier.other.clone();
    turned.params_mut().wide = earlier.tall.clone();
    for (model, part) in [
        (stray, r#"the key ["b"]"#),
        (turned, "is 2 × 3, but its value is 3 × 2"),
    ] {
        let error = model.solve().unwrap_err();
        assert_eq!(error.kind(), SolveErrorKind::InvalidParameter);
        assert!(error.to_string().contains(part), "{error}");
    }
    Ok(())
}

/// The keys of a map from integers come in any order.
#[test]
fn integer_keys_pair_with_the_range_that_has_them() -> Outcome {
    let (keys, plain) = ([2, 0, 1], [100, 0, 0]);
    let mut model = model! {
        param price[k in keys] = 10 * k, other[0..3] = 0;
        var x[i in 0..3] in 0..=i;
        max dot(price, x) + dot(other, x) + dot(plain, price);
    }?;
    // 10·1 + 20·2, and plain data meets the first key.
    near(model.solve()?.objective(), 50.0 + 2000.0);
    model.params_mut().other = model.params().price.clone();
    near(model.solve()?.objective(), 100.0 + 2000.0);

    let error = model! { param cap[i in 0..3] = i; var x[keys] <= cap; max sum(x); }.unwrap_err();
    let part = "has the indices of `cap` in another order";
    assert!(error.to_string().contains(part), "{error}");
    Ok(())
}

#[test]
fn a_matrix_meets_a_vector_by_key() -> Outcome {
    let (metals, reversed, numbers) = (["tin", "gold"], ["gold", "tin"], [1, 0]);
    let worth = |metal: &str| if metal == "gold" { 10 } else { 1 };
    let model = model! {
        param q[a in reversed, b in reversed] = worth(a) * worth(b);
        param some[good in ["ring", "can"], m in reversed if (good, m) != ("can", "gold")] = [2, 4, 3];
        param grid[i in 0..2, j in 0..2] = i + 10 * j, low[i in 0..2, j in 1 - i..2] = 1 + j;
        var x[metals], y[numbers];
        let used = some * x;
        min quad(q, x) + 1000 * quad(grid, y);
        s.t. used["ring"] >= 0; used["can"] >= 0; grid * y >= 0; low * y >= 0; q * x >= x;
    }?;
    // x is 1 of tin and 2 of gold, and y[0] = 5, y[1] = 3.
    let point = [1.0, 2.0, 3.0, 5.0];
    near(
        model.oracle().objective(&point),
        21.0 * 21.0 + 1000.0 * (11.0 * 15.0 + 99.0),
    );
    let expected = [8, 3, 30, 38, 6, 11, 208, 20];
    assert_eq!(
        crate::vectors::rows(&model, &point),
        expected.map(f64::from)
    );

    let error = model! { param a[0..1, ["tin", "lead"]] = 1; var x[metals]; min sum(a * x); };
    let message = error.unwrap_err().to_string();
    assert!(
        message.contains(r#"a row of `a` has the key ["lead"] and `x` does not"#),
        "{message}"
    );
    Ok(())
}

#[test]
fn a_parameter_refuses_a_value_whose_indices_are_shifted() -> Outcome {
    let mut model = model! { param p[0..2] = 0, q[1..=2] = 1; var x; min (x - dot(p, q))^2; }?;
    model.params_mut().p = model.params().q.clone();
    let error = model.solve().unwrap_err();
    let part = "has the index [1] at another position";
    assert!(error.to_string().contains(part), "{error}");
    Ok(())
}

#[test]
fn a_function_is_given_its_keyed_arguments_in_one_order() -> Outcome {
    fn revenue<T: vincolo::Real>(amounts: &[T], prices: &[f64]) -> T {
        amounts.iter().zip(prices).map(|(&x, &p)| x * p).sum()
    }
    let model = model! {
        param price[["tin", "gold"]] = [1, 10];
        var amount[["gold", "tin"]];
        max revenue(&amount, &price);
    }?;
    near(model.oracle().objective(&[3.0, 4.0]), 34.0);
    Ok(())
}

#[test]
fn integers_of_any_width_inside_a_sequence() -> Outcome {
    let routes: Vec<Vec<usize>> = vec![vec![0, 1], vec![0, 2, 1]];
    let best = model! { var x[&routes]; min sum((x[r] - r.len())^2 for r in &routes); }?.solve()?;
    all_near([best.x[vec![0, 1]], best.x[[0u8, 2, 1]]], &[2.0, 3.0]);
    Ok(())
}

#[test]
fn unequal_keys_that_print_alike_stay_apart() -> Outcome {
    #[derive(Clone, PartialEq, Eq, Hash)]
    struct Town(u32);
    impl std::fmt::Debug for Town {
        fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
            f.write_str("Springfield")
        }
    }
    let towns = [Town(1), Town(2), Town(3)];
    let best = model! {
        param p[town in towns.iter().rev()] = town.0;
        var x[&towns];
        min dot(x - p, x - p);
    }?
    .solve()?;
    all_near(towns.map(|town| best.x[town]), &[1.0, 2.0, 3.0]);
    assert_eq!(best.x.get(Town(4)), None);
    assert!(best.to_string().contains("x[Springfield #2]"), "{best}");
    Ok(())
}

#[test]
fn keys_of_any_script_and_length_are_printed() -> Outcome {
    let long = "A".repeat(70_000);
    let keys = [
        "दिल्ली",
        "กรุงเทพ",
        "Zu\u{308}rich",
        &long,
        "\u{202e}",
        r"\u{308}",
    ];
    let table = model! { var x[keys]; min dot(x, x); }?.solve()?.to_string();
    assert!(keys[..4].iter().all(|key| table.contains(key)));
    assert!(table.contains(r#""\u{202e}""#) && table.contains(r#""\\u{308}""#));
    Ok(())
}

/// Each of these names takes four places on a terminal.
#[test]
fn the_columns_of_a_table_line_up_in_any_script() -> Outcome {
    let keys = ["Roma", "東京", "Ko\u{308}ln", "ab\u{200c}cd"];
    let table = model! { var x[keys] in 7..=7; min sum(x); }?
        .solve()?
        .to_string();
    let rest = |key: &str| table.lines().find_map(|line| Some(line.split_once(key)?.1));
    assert!(
        keys.iter()
            .all(|key| rest(key).is_some() && rest(key) == rest("Roma")),
        "{table}"
    );
    Ok(())
}

#[test]
fn values_are_compared_by_key() -> Outcome {
    let values = |keys: [&str; 2], numbers: [i32; 2]| {
        model! { param p[keys] = numbers; var x; min sum(p) * x^2; }
            .map(|model| model.params().p.clone())
    };
    assert_eq!(values(["a", "b"], [1, 2])?, values(["b", "a"], [2, 1])?);
    assert_ne!(values(["a", "b"], [1, 2])?, values(["b", "a"], [1, 2])?);
    Ok(())
}
