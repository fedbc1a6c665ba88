//! Each way to declare a part, and to reach into it.

use vincolo::{Real, model};

use crate::{Chain, Outcome, Spring, all_near, near};

model! {
    struct Stream(size: usize);
    param share[i in 0..size] = i + 1;
    var flow[0..size], mix[0..2, 0..size];
    let twice = 2 * flow;
    let count = size;
}

#[test]
fn springs_share_a_stretch_by_their_stiffness() -> Outcome {
    let mut model = model! {
        part left = Spring(1.0), right = crate::Spring(2.0);
        min left.objective() + right.objective();
        s.t. span: left.length + right.length == 6;
    }?;
    model.params_mut().right.stiffness = 2.0;
    let best = model.solve()?;
    all_near([best.left.stretch, best.right.length], &[2.0, 3.0]);
    all_near(
        [best.duals().span, best.constraints().right.reach],
        &[4.0, 3.0],
    );
    Ok(())
}

#[test]
fn parts_take_keys_filters_and_several_axes() -> Outcome {
    let rest = std::collections::HashMap::from([("soft", 1.0), ("hard", 2.0)]);
    let best = model! {
        part keyed[name in rest.keys()] = Spring(rest[name]);
        part pair[i in 0..3, j in 0..3 if i < j] = Spring(0.5 * (i + j));
        part grid[i in 1..=2, 0..2] = Spring(f64::from(i));
        min sum(keyed[name].objective() for name in rest.keys())
            + sum(pair[i, j].objective() for j in 0..3 for i in 0..j)
            + sum(grid[i, j].objective() for i in 1..=2 for j in 0..2);
    }?
    .solve()?;
    all_near(
        [
            best.keyed["hard"].length,
            best.pair[(1, 2)].length,
            best.grid[(2, 0)].length,
        ],
        &[2.0, 1.5, 2.0],
    );
    assert!(best.pair.get((1, 1)).is_none() && best.pair.len() == 3);
    let subscripts: Vec<String> = best.pair.entries().map(|x| x.0.to_string()).collect();
    assert_eq!(subscripts, ["0, 1", "0, 2", "1, 2"]);
    Ok(())
}

#[test]
fn parts_nest_and_may_differ_in_size() -> Outcome {
    let rests = [vec![1.0], vec![], vec![1.0, 2.0, 3.0]];
    let best = model! {
        part chain[c in 0..3] = Chain(&rests[c]);
        min sum(chain[c].objective() for c in 0..3);
        s.t. chain[2].length == 9; chain[0].spring[0].length >= chain[2].spring[0].stretch + 1;
    }?
    .solve()?;
    // The first stretch s is paid for twice: min 2s² + (3 − s)²/2 at s = 0.6.
    let stretches: Vec<f64> = best.chain[2].spring.iter().map(|x| x.stretch).collect();
    all_near(stretches, &[0.6, 1.2, 1.2]);
    assert!(best.chain[1].spring.is_empty());
    near(best.get("chain[0].spring[0].length").unwrap()[()], 1.6);
    Ok(())
}

#[test]
fn an_objective_counts_only_where_it_is_used() -> Outcome {
    model! { struct Hill(); var x in 0..=3; max -(x - 2)^2; }
    let ignored = model! { part hill = Hill(); min hill.x; }?.solve()?;
    let as_written = model! { part hill = Hill(); max hill.objective(); }?.solve()?;
    let in_a_row =
        model! { part hill = Hill(); min hill.x; s.t. hill.objective() >= -1; }?.solve()?;
    all_near(
        [ignored.hill.x, as_written.hill.x, in_a_row.hill.x],
        &[0.0, 2.0, 1.0],
    );
    Ok(())
}

#[test]
fn vectors_of_parts_are_vectors() -> Outcome {
    fn swap<T: Real>([a, b]: [T; 2]) -> [T; 2] {
        [b, a]
    }
    let best = model! {
        part a = Stream(2), b[0..2] = Stream(2);
        min dot(a.mix, a.mix) + sum(dot(b[k].mix[1, ..], b[k].mix[1, ..]) for k in 0..2);
        s.t.
            feed: a.flow == a.share * a.count;
            pipe[k in 0..2]: b[k].flow == if k == 0 { a.twice } else { swap(b[k - 1].flow[0..2]) };
            b[k].mix[0, ..] == [b[i].flow[k] for i in 0..2] for k in 0..2;
    }?
    .solve()?;
    all_near(&best.b[1].twice, &[16.0, 8.0]);
    all_near(&best.b[1].mix, &[8.0, 4.0, 0.0, 0.0]);
    assert_eq!((best.duals().feed.len(), best.duals().pipe.len()), (2, 4));
    Ok(())
}

#[test]
fn a_parameter_of_a_part_is_a_parameter() -> Outcome {
    fn scaled<T: Real>(x: T, factor: f64) -> T {
        x * factor
    }
    let mut model = model! {
        var x <= double, y;
        let double = 2 * spring.stiffness;
        part spring = Spring(1.0);
        max x + scaled(y, spring.stiffness) - spring.objective();
        s.t. cap: y <= spring.stiffness;
    }?;
    model.params_mut().spring.stiffness = 3.0;
    let best = model.solve()?;
    all_near(
        [best.x, best.constraints().cap, best.duals().cap],
        &[6.0, 3.0, 3.0],
    );
    Ok(())
}

#[test]
fn variables_keep_their_order_of_declaration() -> Outcome {
    let model =
        model! { var a start 7; part spring[0..2] = Spring(1.0); var b start 9; min a^2 + b^2; }?;
    assert_eq!(model.oracle().start(), [7.0, 0.0, 0.0, 9.0]);
    Ok(())
}

#[test]
fn recursions_within_parts_stay_within_their_own() -> Outcome {
    model! {
        struct Cart(push: f64);
        var u in push..=push;
        let x[t in 0..=3] = if t == 0 { 0 } else { x[t - 1] + v[t - 1] };
        let v[t in 0..=3] = if t == 0 { 0 } else { v[t - 1] + u };
    }
    let best = model! {
        part cart[k in 1..=2] = Cart(f64::from(k));
        let ahead[k in 1..=2] = if k == 1 { cart[k].x[3] } else { behind[k - 1] };
        let behind[k in 1..=2] = ahead[k] + cart[2].x[3];
    }?
    .solve()?;
    all_near(&best.ahead, &[3.0, 9.0]);
    Ok(())
}

#[test]
fn equal_parts_call_a_function_with_their_own_data() -> Outcome {
    fn gap<T: Real>(x: T, targets: &[f64]) -> T {
        (targets.iter()).fold(T::from(0.0), |total, &target| total + (x - target).powi(2))
    }
    model! { struct Mean(samples: &[f64]); var x; min gap(x, samples); }
    let samples = [vec![1.0, 3.0], vec![5.0], vec![0.0, 0.0, 9.0]];
    let best = model! {
        var y;
        part mean[k in 0..3] = Mean(&samples[k]);
        min gap(y, &[8.0]) + sum(mean[k].objective() for k in 0..3);
    }?
    .solve()?;
    all_near(best.variables(), &[8.0, 2.0, 5.0, 3.0]);
    Ok(())
}

#[test]
fn the_parameters_of_keyed_parts_pair_by_key() -> Outcome {
    model! {
        struct Pair(names: &[&str]);
        part spring[names] = Spring(0.0);
        min spring["a"].objective() + spring["b"].objective();
        s.t. spring["a"].length + spring["b"].length == 4;
    }
    let (mut first, mut second) = (Pair::new(&["a", "b"])?, Pair::new(&["b", "a"])?);
    first.params_mut().spring["a"].stiffness = 3.0;
    *second.params_mut() = first.params().clone();
    near(second.solve()?.spring["a"].length, 1.0);
    *second.params_mut() = Pair::new(&["a", "b", "c"])?.params().clone();
    crate::says(
        second.solve().unwrap_err(),
        "has 2 elements, but was given 3",
    );
    Ok(())
}
