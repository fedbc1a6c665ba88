//! Declarations of variables: indices, keys, domains, sets and starts.

use std::collections::{BTreeMap, HashMap};

use vincolo::model;

use crate::{Outcome, all_near, near};

#[test]
fn declarations_may_stand_anywhere_and_the_last_semicolon_is_optional() -> Outcome {
    let n = 2;
    let best = model! {
        min (y - 1)^2 + sum((x[i] - i)^2 for i in 0..n) + (z - p)^2
        s.t. z <= 3;
        var x[0..n], y;
        param p = 5;
        var z
    }?
    .solve()?;
    all_near(best.variables(), &[0.0, 1.0, 1.0, 3.0]);
    Ok(())
}

#[test]
fn indices_are_the_declared_ones() -> Outcome {
    let best = model! {
        var x[i in 1..=3], offset[-2..0], u[0..2, 1..4];
        min sum((x[i] - i)^2 for i in 1..=3) + sum((offset[k] - k)^2 for k in -2..0)
            + sum((u[t, k] - 10 * t - k)^2 for t in 0..2 for k in 1..4) + (u[(1, 1)] - 11)^2;
    }?
    .solve()?;
    near(best.x[3], 3.0);
    near(best.offset[-2], -2.0);
    near(best.u[(1, 2)], 12.0);
    all_near(&best.u, &[1.0, 2.0, 3.0, 11.0, 12.0, 13.0]);
    assert_eq!(best.x.get(0), None);
    Ok(())
}

#[test]
fn axes_may_be_filtered_or_depend_on_each_other() -> Outcome {
    let best = model! {
        var lower[i in 0..3, j in 0..=i], odd[k in 0..6 if k % 2 == 1];
        min sum((lower[i, j] - 10 * i - j)^2 for i in 0..3 for j in 0..=i)
            + sum((odd[k] - k)^2 for k in [1, 3, 5]);
    }?
    .solve()?;
    all_near(&best.lower, &[0.0, 10.0, 11.0, 20.0, 21.0, 22.0]);
    near(best.odd[5], 5.0);
    assert_eq!(best.lower.get((0, 1)), None);
    Ok(())
}

#[test]
fn domains_and_starts() -> Outcome {
    let (lower, upper, guess) = ([0.0, f64::NEG_INFINITY], [f64::INFINITY, 2.0], [7, 9]);
    let model = model! {
        var a >= 1, b <= -1, c in 1..=5 start 1/2 + 2, d in 4..=4, e >= 0 <= 1, f in 2.., g in ..=-3;
        var h start -2;
        var x[i in 0..2] in lower[i]..=upper[i] start guess[i];
        min a^2 + b^2 + (c - 9)^2 + d^2 + (e - 2)^2 + f^2 + g^2 + h^2 + (x[0] + 1)^2 + (x[1] - 3)^2;
    }?;
    assert_eq!(
        model.oracle().start(),
        [1.0, -1.0, 2.5, 4.0, 0.0, 2.0, -3.0, -2.0, 7.0, 2.0]
    );
    all_near(
        model.solve()?.variables(),
        &[1.0, -1.0, 5.0, 4.0, 1.0, 2.0, -3.0, 0.0, 0.0, 2.0],
    );
    Ok(())
}

#[test]
fn a_fixed_variable_needs_no_derivative() -> Outcome {
    let best = model! {
        var zero in 0..=0, four in 4..=4, x;
        let root = sqrt(2 * zero);
        min (x - four)^2 + sqrt(zero) + (x - 4) * root + 3 * four;
    }?
    .solve()?;
    near(best.x, 4.0);
    near(best.bound_duals().four, 3.0);
    Ok(())
}

#[test]
fn a_model_of_fixed_variables_is_only_checked() -> Outcome {
    let feasible = model! { var x in 2..=2; min x^2; s.t. x <= 3; }?.solve()?;
    assert_eq!((feasible.objective(), feasible.iterations()), (4.0, 0));
    let error = model! { var x in 2..=2; min x^2; s.t. x <= 1; }?
        .solve()
        .unwrap_err();
    assert_eq!(error.kind(), vincolo::SolveErrorKind::Infeasible);
    Ok(())
}

/// Two routes of resistance 1 and 3 share a unit flow in the ratio 3 : 1.
#[test]
fn a_network_over_named_arcs() -> Outcome {
    let nodes: Vec<String> = ["source", "middle", "sink"].map(String::from).into();
    let name = |k: usize| nodes[k].as_str();
    let arcs = vec![(name(0), name(2)), (name(0), name(1)), (name(1), name(2))];
    let resistance: HashMap<_, _> = arcs.iter().copied().zip([1, 1, 2]).collect();
    let supply = BTreeMap::from([("source", 1), ("middle", 0), ("sink", -1)]);
    let model = model! {
        var flow[arc in arcs] >= 0;
        min sum(resistance[&arc] * flow[arc]^2 for arc in arcs);
        s.t. balance[node in &nodes]:
            sum(flow[from, to] for (from, to) in arcs if from == node)
                - sum(flow[arc] for arc in &arcs if arc.1 == node) == supply[node.as_str()];
    }?;
    drop((supply, resistance, arcs));
    drop(nodes);
    let best = model.solve()?;
    near(best.flow[("source", "sink")], 0.75);
    near(best.flow[&("middle".to_owned(), "sink".to_owned())], 0.25);
    near(
        best.duals().balance["source"] - best.duals().balance["sink"],
        1.5,
    );
    Ok(())
}

#[test]
fn keys_of_any_type_mix_with_ranges() -> Outcome {
    #[derive(Clone, Debug, PartialEq, Eq, Hash)]
    enum Plant {
        Coal,
        Wind(u8),
    }
    let plants = [Plant::Coal, Plant::Wind(2)];
    let (years, span) = (vec![2030_u16, 2040], 0..2);
    let best = model! {
        var output[plant in plants, t in 1..=2], stock[years], slack[span];
        min sum((output[plant, 1] - 1)^2 + (output[plant, 1 + 1] - 2)^2 for plant in plants)
            + sum((stock[year] - year)^2 for year in &years) + sum((slack[k + 1 - 1] - k)^2 for k in span);
    }?
    .solve()?;
    near(best.output[(Plant::Wind(2), 2)], 2.0);
    near(best.stock[2040], 2040.0);
    near(best.slack[1], 1.0);
    assert_eq!(best.output.get((Plant::Wind(3), 2)), None);
    Ok(())
}

/// Each answer is the projection of a point on the set.
#[test]
fn sets_combine_with_constraints() -> Outcome {
    let best = model! {
        var s[0..3] in simplex(1), a[0..2] in l1_ball(1), b[0..2] in l2_ball(5), p[0..2, 0..2] in birkhoff();
        min (s[0] - 1)^2 + (s[1] - 1)^2 + (s[2] + 1)^2 + (a[0] + 2)^2 + (a[1] - 1.5)^2
            + (b[0] - 6)^2 + (b[1] - 8)^2 + (p[0, 0] - 3)^2;
        s.t. s[0] <= 0.25; p[0, 1] >= 0.4;
    }?
    .solve()?;
    all_near(&best.s, &[0.25, 0.75, 0.0]);
    all_near(&best.a, &[-0.75, 0.25]);
    all_near(&best.b, &[3.0, 4.0]);
    all_near(&best.p, &[0.6, 0.4, 0.4, 0.6]);
    Ok(())
}

#[test]
fn an_empty_index_set_is_no_error() -> Outcome {
    let none: Vec<f64> = Vec::new();
    let best = model! {
        var x[0..none.len()], y;
        min (y - 1)^2 + sum(none[i] * x[i] for i in 0..none.len());
        s.t. each[i in 0..none.len()]: x[i] >= 0;
    }?
    .solve()?;
    assert!(best.x.is_empty() && best.duals().each.is_empty());
    near(best.y, 1.0);
    Ok(())
}
