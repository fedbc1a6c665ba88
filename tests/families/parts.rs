//! Random models, built both from parts and flat.
//!
//! The two order their variables and rows differently. So no two variables have the same start and no
//! two rows the same limit, and the comparison pairs them by those.

use nalgebra::{DMatrix, DVector};
use vincolo::{Oracle, Real, model, nalgebra};

use crate::draw::Draw;
use crate::runner::{Verdict, family, solved};

/// The data of one cell, of which a plant has any number.
#[derive(Clone)]
struct Spec {
    weight: f64,
    targets: Vec<f64>,
    starts: Vec<f64>,
    limits: [f64; 3],
    /// Which function its cost has. The last is not convex.
    form: usize,
}

fn soften<T: Real>(a: T, b: T, width: f64) -> (T, T) {
    ((a * a + width).sqrt(), (a - b).exp())
}

model! {
    struct Cell(spec: &Spec);
    param weight = spec.weight;
    var level in -5..=5 start spec.starts[0];
    var flow[i in 1..spec.starts.len()] start spec.starts[i];
    let load[i in 0..spec.starts.len()] = if i == 0 { level } else { 0.5 * load[i - 1] + flow[i] };
    let (length, growth) = soften(level, flow[1], spec.weight);
    let cost = if spec.form == 0 { weight * abs(level - 1) }
        else if spec.form == 1 { length + 0.1 * growth }
        else if spec.form == 2 { max(flow) }
        else { sin(level * flow[1]) };
    min weight * (level - spec.targets[0])^2 + sum((flow[i] - spec.targets[i])^2 for i in 1..spec.starts.len());
    s.t.
        room: level^2 + dot(flow, flow) <= spec.limits[0];
        load[spec.starts.len() - 1] >= spec.limits[1];
}

model! {
    struct Plant(cells: &[Spec], start: f64);
    var supply >= 0 start start;
    part cell[c in 0..cells.len()] = Cell(&cells[c]);
    let cost = sum(cell[c].cost for c in 0..cells.len());
    min supply^2 + sum(cell[c].objective() for c in 0..cells.len());
    s.t. feed[c in 0..cells.len()]: cell[c].level - supply <= cells[c].limits[2];
}

/// Everything that an oracle gives at a point, with the variables and the rows sorted.
fn evaluated(mut oracle: Oracle, seed: u64) -> Vec<f64> {
    let sorted = |keys: Vec<f64>| {
        let mut order: Vec<usize> = (0..keys.len()).collect();
        order.sort_by(|&a, &b| keys[a].total_cmp(&keys[b]));
        order
    };
    let (lower, upper) = oracle.constraint_limits();
    let limit = |(&lower, &upper): (&f64, &f64)| if lower.is_finite() { lower } else { upper };
    let limits: Vec<f64> = lower.iter().zip(upper).map(limit).collect();
    let (rows, columns) = (sorted(limits.clone()), sorted(oracle.start().to_vec()));
    let (m, n, mut draw) = (rows.len(), columns.len(), Draw::new(seed));
    let (mut x, mut weights) = (vec![0.0; n], vec![0.0; m]);
    columns.iter().for_each(|&j| x[j] = draw.real(-2.0..=2.0));
    rows.iter()
        .for_each(|&i| weights[i] = draw.real(-2.0..=2.0));

    let (mut gradient, mut values) = (DVector::zeros(n), DVector::zeros(m));
    let objective = oracle.objective_and_gradient(&x, gradient.as_mut_slice());
    oracle.constraints(&x, values.as_mut_slice());
    let (mut jacobian, mut hessian) = (DMatrix::zeros(m, n), DMatrix::zeros(n, n));
    let mut entries = vec![0.0; oracle.jacobian_entries().len()];
    oracle.jacobian(&x, &mut entries);
    (oracle.jacobian_entries().zip(entries)).for_each(|(at, entry)| jacobian[at] = entry);
    let mut entries = vec![0.0; oracle.hessian_entries().len()];
    oracle.hessian(&x, 0.7, &weights, &mut entries);
    for ((a, b), entry) in oracle.hessian_entries().zip(entries) {
        (hessian[(a, b)], hessian[(b, a)]) = (entry, entry);
    }
    let (lower, upper) = oracle.variable_bounds();
    let mut all = vec![objective];
    all.extend(rows.iter().flat_map(|&i| [values[i], limits[i]]));
    all.extend(
        columns
            .iter()
            .flat_map(|&j| [gradient[j], lower[j], upper[j], oracle.start()[j]]),
    );
    all.extend(&jacobian.select_rows(&rows).select_columns(&columns));
    all.extend(&hessian.select_rows(&columns).select_columns(&columns));
    all
}

fn agree(a: &[f64], b: &[f64], tolerance: f64) -> bool {
    let close = |(a, b): (&f64, &f64)| a == b || (a - b).abs() <= tolerance * b.abs().max(1.0);
    a.len() == b.len() && a.iter().zip(b).all(close)
}

family! {
    /// Plants under keys hold cells of uneven sizes, and links join cells of any plants. A point near zero is
    /// feasible. Where the costs are convex there is one answer.
    plants_of_cells, 15, |draw| {
        let names = &["west", "north", "east"][..draw.count(1..=3)];
        let forms = draw.one_of(&[2, 2, 3]);
        let spec = |draw: &mut Draw| {
            let size = draw.count(2..=5);
            Spec {
                weight: draw.real(0.5..=2.0),
                targets: draw.many(size, |draw| draw.real(-2.0..=2.0)),
                starts: draw.many(size, |draw| draw.real(0.1..=0.9)),
                limits: [draw.real(1.0..=6.0), draw.real(-2.0..=-0.1), draw.real(0.1..=0.9)],
                form: draw.count(0..=forms),
            }
        };
        let plants = draw.many(names.len(), |draw| { let count = draw.count(0..=4); draw.many(count, spec) });
        let supplies = draw.many(names.len(), |draw| draw.real(1.0..=2.0));
        let cells: Vec<(usize, usize)> = (0..names.len()).flat_map(|p| (0..plants[p].len()).map(move |c| (p, c))).collect();
        let count = draw.count(0..=cells.len());
        let links = draw.many(count, |draw| (draw.one_of(&cells), draw.one_of(&cells), draw.real(0.0..=0.1)));
        let (scale, start) = (draw.unit(2.0), draw.real(3.0..=4.0));
        let number = |name: &str| names.iter().position(|&other| other == name).unwrap();

        let mut composed = model! {
            var tax start start;
            part plant[name in names] = Plant(&plants[number(name)], supplies[number(name)]);
            max -scale * sum(plant[name].objective() + plant[name].cost for name in names)
                - scale * sum((tax - plant[name].supply)^2 for name in names);
            s.t. link: plant[names[a.0]].cell[a.1].flow[1] - plant[names[b.0]].cell[b.1].load[1] == limit for &(a, b, limit) in &links[..count.min(1)];
                exp(plant[names[a.0]].cell[a.1].level) - plant[names[b.0]].cell[b.1].flow[1] <= 1 + limit for &(a, b, limit) in &links;
        }.unwrap();
        let (all, of) = (0..cells.len(), |k: usize| &plants[cells[k].0][cells[k].1]);
        let (size, at) = (|k: usize| of(k).starts.len(), |cell: (usize, usize)| cells.iter().position(|&other| other == cell).unwrap());
        let mut flat = model! {
            param weight[k in 0..all.end] = of(k).weight;
            var tax start start, supply[p in 0..names.len()] >= 0 start supplies[p];
            var level[k in 0..all.end] in -5..=5 start of(k).starts[0];
            var flow[k in 0..all.end, i in 1..size(k)] start of(k).starts[i];
            let load[k in 0..all.end, i in 0..size(k)] = if i == 0 { level[k] } else { 0.5 * load[k, i - 1] + flow[k, i] };
            let cost[k in 0..all.end] = if of(k).form == 0 { weight[k] * abs(level[k] - 1) }
                else if of(k).form == 1 { sqrt(level[k]^2 + of(k).weight) + 0.1 * exp(level[k] - flow[k, 1]) }
                else if of(k).form == 2 { max(flow[k, i] for i in 1..size(k)) }
                else { sin(level[k] * flow[k, 1]) };
            max -scale * sum(supply[p]^2 + (tax - supply[p])^2 for p in 0..names.len())
                - scale * sum(cost[k] + weight[k] * (level[k] - of(k).targets[0])^2 for k in all)
                - scale * sum((flow[k, i] - of(k).targets[i])^2 for k in all for i in 1..size(k));
            s.t. room[k in 0..all.end]: level[k]^2 + sum(flow[k, i]^2 for i in 1..size(k)) <= of(k).limits[0];
                load[k, size(k) - 1] >= of(k).limits[1] for k in all;
                feed[k in 0..all.end]: level[k] - supply[cells[k].0] <= of(k).limits[2];
                link: flow[at(a), 1] - load[at(b), 1] == limit for &(a, b, limit) in &links[..count.min(1)];
                exp(level[at(a)]) - flow[at(b), 1] <= 1 + limit for &(a, b, limit) in &links;
        }.unwrap();
        for (k, &(p, c)) in cells.iter().enumerate() {
            let weight = draw.real(0.5..=2.0);
            (composed.params_mut().plant[names[p]].cell[c].weight, flat.params_mut().weight[k]) = (weight, weight);
        }
        let seed = draw.count(0..=1_000_000) as u64;
        if !agree(&evaluated(composed.oracle(), seed), &evaluated(flat.oracle(), seed), 1e-11) {
            return Verdict::False("other values or derivatives".to_owned());
        }
        if forms == 3 {
            return Verdict::Right;
        }
        for (k, &(p, c)) in cells.iter().enumerate().filter(|_| draw.chance(0.2)) {
            composed.disable(|rows| &rows.plant[names[p]].cell[c].room);
            flat.disable(|rows| &rows.room[k]);
        }
        solved(composed.solve().and_then(|best| Ok((best, flat.solve()?))), |(best, plain)| {
            let same_cell = |(k, &(p, c)): (usize, &(usize, usize))| {
                let (cell, duals) = (&best.plant[names[p]].cell[c], &best.duals().plant[names[p]]);
                agree(&[cell.level, cell.cost], &[plain.level[k], plain.cost[k]], 1e-3)
                    && agree(cell.flow.as_slice(), plain.flow.row(k).unwrap().as_slice(), 1e-3)
                    && agree(&[duals.cell[c].room / scale, duals.feed[c] / scale], &[plain.duals().room[k] / scale, plain.duals().feed[k] / scale], 1e-2)
            };
            agree(&[best.objective() / scale], &[plain.objective() / scale], 1e-6) && cells.iter().enumerate().all(same_cell)
        })
    }
}
