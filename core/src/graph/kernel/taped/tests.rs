//! Kernels of random tapes against dual numbers.

use num_dual::{Dual2SVec64, DualNum};

use super::TapeKernel;
use crate::graph::kernel::{Kernel, Source, Terms};
use crate::graph::tape::op::{Binary, Comparison, Node, Op, Unary};
use crate::graph::tape::writer::Writer;

const SLOTS: usize = 3;
type Dual = Dual2SVec64<SLOTS>;

/// Operations as they come, of which the last is the output. Only a `Select` hides a NaN.
fn random_ops(random: &mut fastrand::Rng) -> Vec<Op> {
    let mut ops: Vec<Op> = (0..SLOTS as u32).map(Op::Input).collect();
    ops.extend([0.0, 1.0, -1.0, 3.0].map(Op::constant));
    ops.push(Op::Coefficient(0));
    let [zero, one, three] = [0, 1, 3].map(|k| Node(SLOTS as u32 + k));
    for _ in 0..random.usize(1..12) {
        let end = ops.len() as u32;
        let [a, b] = [Node(end - 1), Node(random.u32(..end))];
        let new = |k: u32| Node(end + k);
        let positive = [Op::Mul(b, b), Op::Add(new(0), one)];
        let then = |op: Op| [&positive[..], &[op]].concat();
        ops.extend(match random.u8(..12) {
            0 => vec![Op::Neg(b), Op::Add(new(0), a)],
            1 => vec![Op::Sub(b, a)],
            2 => vec![Op::Mul(a, b)],
            3 => vec![Op::Neg(a)],
            4 => vec![Op::Unary(Unary::Sin, a)],
            5 => vec![Op::Unary(Unary::Cos, b), Op::Sub(a, new(0))],
            6 => vec![Op::Unary(Unary::Atan, a)],
            7 => vec![
                Op::Unary(Unary::Sin, a),
                Op::Binary(Binary::Pow, new(0), three),
            ],
            8 => then(Op::Div(a, new(1))),
            9 => then(Op::Binary(Binary::Atan2, a, new(1))),
            10 => then(Op::Binary(Binary::Hypot, new(1), a)),
            _ => vec![
                Op::Compare(Comparison::Less, zero, Node(0)),
                Op::Select(new(0), Node(0), a),
                Op::Sub(new(1), b),
            ],
        });
    }
    let end = ops.len() as u32;
    ops.extend([
        Op::Compare(Comparison::Less, zero, Node(1)),
        Op::Unary(Unary::Sqrt, Node(1)),
        Op::Mul(Node(end + 1), Node(end - 1)),
        Op::Select(Node(end), Node(end + 2), Node(end - 1)),
    ]);
    ops.truncate(if random.bool() {
        ops.len()
    } else {
        end as usize
    });
    ops
}

fn by_duals(ops: &[Op], x: &[f64], coefficient: f64) -> Dual {
    let mut results: Vec<Dual> = Vec::new();
    for &op in ops {
        let of = |node: Node| results[node.index()];
        results.push(match op {
            Op::Input(k) => Dual::from_re(x[k as usize]).derivative(k as usize),
            Op::Coefficient(_) => coefficient.into(),
            Op::Constant(bits) => f64::from_bits(bits).into(),
            Op::Neg(a) => -of(a),
            Op::Add(a, b) => of(a) + of(b),
            Op::Sub(a, b) => of(a) - of(b),
            Op::Mul(a, b) => of(a) * of(b),
            Op::Div(a, b) => of(a) / of(b),
            Op::Unary(Unary::Sin, a) => of(a).sin(),
            Op::Unary(Unary::Cos, a) => of(a).cos(),
            Op::Unary(Unary::Atan, a) => of(a).atan(),
            Op::Unary(Unary::Sqrt, a) => of(a).sqrt(),
            Op::Binary(Binary::Pow, a, _) => of(a).powi(3),
            Op::Binary(Binary::Atan2, a, b) => of(a).atan2(of(b)),
            Op::Binary(Binary::Hypot, a, b) => (of(a) * of(a) + of(b) * of(b)).sqrt(),
            Op::Compare(_, a, b) => f64::from(of(a).re < of(b).re).into(),
            Op::Select(condition, a, b) => of(if of(condition).re != 0.0 { a } else { b }),
            _ => unreachable!(),
        });
    }
    results[ops.len() - 1]
}

#[test]
fn a_kernel_agrees_with_dual_numbers() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..300 {
        let ops = random_ops(&mut random);
        let (mut writer, mut nodes) = (Writer::default(), Vec::<Node>::new());
        for op in &ops {
            nodes.push(writer.push(op.map(|node| nodes[node.index()])));
        }
        let tape = writer.finish(&nodes[ops.len() - 1..]);
        let kernel = TapeKernel::new(tape, SLOTS, SLOTS, 1, Source::Function("random"));
        let (count, pairs) = (random.usize(1..40), kernel.signature().pairs);
        let mut draw =
            |len: usize| -> Vec<f64> { (0..len).map(|_| random.f64() * 4.0 - 2.0).collect() };
        let (z, coefficients, weights) = (draw(count * SLOTS), draw(count), draw(count));
        let places: Vec<u32> = (0..(count * SLOTS * SLOTS) as u32).collect();
        let terms = Terms {
            targets: &places[..count],
            slots: &places[..count * SLOTS],
            coefficients: &coefficients,
        };
        let [mut values, mut slopes, mut partials, mut curvatures] =
            [(); 4].map(|()| vec![0.0; places.len()]);
        kernel.values(terms, &z, &mut values);
        let total = kernel.slopes(terms, &z, &weights, &places, &mut slopes, 0.0);
        kernel.partials(terms, &z, &[], &places, &mut partials);
        kernel.curvatures(terms, true, &z, &weights, &places, &mut curvatures);
        let close = |found: f64, expected: f64| {
            assert!(
                (found - expected).abs() <= 1e-9 * (1.0 + expected.abs()),
                "{ops:?}"
            );
        };
        close(total, values.iter().zip(&weights).map(|(v, w)| v * w).sum());
        for term in 0..count {
            let expected = by_duals(&ops, &z[term * SLOTS..], coefficients[term]);
            let size = nalgebra::Const::<SLOTS>;
            let gradient = expected.v1.unwrap_generic(nalgebra::U1, size);
            let hessian = expected.v2.unwrap_generic(size, size);
            close(values[term], expected.re);
            for a in 0..SLOTS {
                close(partials[term * SLOTS + a], gradient[a]);
                close(slopes[term * SLOTS + a], weights[term] * gradient[a]);
                for b in 0..=a {
                    let column = pairs.iter().position(|&pair| pair == (a as u8, b as u8));
                    let found = column.map_or(0.0, |k| curvatures[term * pairs.len() + k]);
                    close(found, weights[term] * hessian[(a, b)]);
                }
            }
        }
    }
}
