//! Users' functions, which are recorded, against the same functions on plain dual numbers.

use std::sync::{Arc, Mutex};

use vincolo::nalgebra::{Const, RealField, U1, UnitQuaternion, Vector3};
use vincolo::num_dual::Dual2SVec64;
use vincolo::{Oracle, Real, model};

use crate::evaluate;
use crate::support::Outcome;

const OUTPUTS: usize = 3;

/// What a random function may do. Each kind may also do what those before it do.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Kind {
    Straight,
    /// Takes the logarithm of what may be negative.
    Undefined,
    Comparing,
    Looping,
    Exposing,
}

/// The seed decides the operations, and `data` and the two parameters enter them.
fn random_function<T: Real, const N: usize>(
    x: [T; N],
    (seed, kind): (u64, Kind),
    data: f64,
    own: T,
    plain: f64,
) -> [T; OUTPUTS] {
    let mut random = fastrand::Rng::with_seed(seed);
    let mut values = x.to_vec();
    values.extend([own, T::from(data)]);
    for _ in 0..random.usize(2..14) {
        let [a, b] = [(); 2].map(|()| values[random.usize(..values.len())]);
        let positive = a * a + 0.5;
        let choices = [16, 17, 21, 22, 24][kind as usize];
        values.push(match random.u8(..choices) {
            0 => a + b * data,
            1 => a - b,
            2 => a * b,
            3 => b / positive,
            4 => -a.sin() * b.cos(),
            5 => positive.sqrt() + positive.ln(),
            6 => (-positive).exp() + b.tanh(),
            7 => a.sin().powi(random.i32(0..6)) + positive.powi(-2),
            8 => positive.powf(-data.abs()),
            9 => positive.powd(b.sin()),
            10 => b.atan2(positive),
            11 => (a - 0.1).abs() * b,
            12 => (a.cos() * 0.5).asin() + b.atan().sinh(),
            13 => positive.cbrt().log(3.0) + a.sin().exp2(),
            14 => [a, b, own].into_iter().sum::<T>() * 0.0 + positive.recip(),
            15 => a.mul_add(b, positive.ln_1p()) * (b + 0.1).signum(),
            16 => a.ln(),
            17 if a < b => a * b,
            18 if a >= 0.25 => a.sin(),
            19 if plain > 0.0 => a * a * plain,
            20 if data > 0.0 => a * b.sin(),
            21 => {
                let mut halved = positive.atan() * 40.0;
                while halved > 1.0 {
                    halved /= 1.3;
                }
                halved * b
            }
            22 if a.re() > 0.0 => a * a * b,
            23 => a * a * b.re().floor(),
            _ => a.cos() + b,
        });
    }
    std::array::from_fn(|k| values[values.len() - 1 - k])
}

fn close(found: f64, expected: f64) -> bool {
    (found - expected).abs() <= 1e-8 * (1.0 + expected.abs())
}

/// Each call has `N` variables of its own, and a row for each output. Where the duals give a finite
/// number the oracle must give the same, and a value that is NaN must stay so.
fn compare<const N: usize>(
    oracle: &mut Oracle,
    x: &[f64],
    weights: &[f64],
    function: impl Fn(usize, [Dual2SVec64<N>; N]) -> [Dual2SVec64<N>; OUTPUTS],
) {
    let calls = x.len() / N;
    let found = evaluate(oracle, x, 0.0, weights);
    let agrees = |found: f64, expected: f64| !expected.is_finite() || close(found, expected);
    for call in 0..calls {
        let first = call * N;
        let seeds = std::array::from_fn(|k| Dual2SVec64::from_re(x[first + k]).derivative(k));
        let mut hessian = vincolo::nalgebra::SMatrix::<f64, N, N>::zeros();
        for (output, result) in function(call, seeds).into_iter().enumerate() {
            let row = output * calls + call;
            assert_eq!(found.rows[row].is_nan(), result.re.is_nan());
            assert!(agrees(found.rows[row], result.re));
            let gradient = result.v1.unwrap_generic(U1, Const::<N>);
            for k in (0..N).filter(|_| result.re.is_finite()) {
                assert!(agrees(found.jacobian[(row, first + k)], gradient[k]));
            }
            if weights[row] != 0.0 {
                hessian += result.v2.unwrap_generic(Const::<N>, Const::<N>) * weights[row];
                hessian *= if result.re.is_nan() { f64::NAN } else { 1.0 };
            }
        }
        for (a, b) in (0..N).flat_map(|a| (0..N).map(move |b| (a, b))) {
            let entry = found.hessian[(first + a, first + b)];
            assert!(agrees(entry, hessian[(a, b)]), "{entry} for {hessian}");
        }
    }
}

/// Random functions of so many arguments, each at several points and values of its parameters.
/// `plain is plain` makes the argument of that name a parameter too.
macro_rules! property {
    ($name:ident, $width:literal, [$($k:literal)*], $plain:ident $(is $parameter:ident)?) => {
        #[test]
        fn $name() -> Outcome {
            use Kind::{Comparing, Exposing, Looping, Straight, Undefined};
            for seed in 0..60 {
                let mut random = fastrand::Rng::with_seed(seed);
                let kind = [Straight, Undefined, Comparing, Looping, Exposing][seed as usize % 5];
                let (recipe, n) = ((seed, kind), if seed % 11 == 0 { 35 } else { 5 });
                let mut draw = |len: usize| -> Vec<f64> {
                    (0..len).map(|_| random.f64() * 4.0 - 2.0).collect()
                };
                let data = if seed % 3 == 0 { vec![0.7; n] } else { draw(n) };
                let $plain = 0.3;
                let mut model = model! {
                    param own = 1 $(, $parameter = 1)?;
                    var x[0..n, 0..$width];
                    let [a, b, c][i in 0..n] =
                        random_function([$(x[i, $k]),*], recipe, data[i], own, $plain);
                    min 0 * a[0];
                    s.t. a[i] == 0 for i in 0..n; b[i] == 0 for i in 0..n; c[i] == 0 for i in 0..n;
                }?;
                for _ in 0..2 {
                    let own = draw(1)[0];
                    model.params_mut().own = own;
                    $(let $parameter = $plain - draw(1)[0];
                    model.params_mut().$parameter = $parameter;)?
                    let mut oracle = model.oracle();
                    for _ in 0..2 {
                        let mut weights = draw(OUTPUTS * n);
                        weights.iter_mut().for_each(|weight| *weight = weight.max(0.0));
                        compare::<$width>(&mut oracle, &draw(n * $width), &weights, |call, x| {
                            random_function(x, recipe, data[call], own.into(), $plain)
                        });
                    }
                }
            }
            Ok(())
        }
    };
}

property!(narrow_functions_agree_with_duals, 2, [0 1], plain);
property!(wide_functions_agree_with_duals, 5, [0 1 2 3 4], plain);
property!(a_function_may_branch_on_a_parameter, 5, [0 1 2 3 4], plain is plain);

/// The oracle of three rows that are the outputs of one call with five variables.
macro_rules! oracle_of {
    ($function:ident $(, $data:expr)?) => {
        model! {
            var x[0..5];
            let [a, b, c] = $function([x[0], x[1], x[2], x[3], x[4]] $(, $data)?);
            min 0 * a;
            s.t. a == 0; b == 0; c == 0;
        }?
    };
}

const POINT: [f64; 5] = [0.3, -0.8, 1.1, 0.6, 2.0];

#[test]
fn a_function_without_branches_has_its_true_sparsity() -> Outcome {
    fn sparse<T: Real>(x: [T; 5]) -> [T; 3] {
        [x[0] * x[1], x[2].sin() + x[3], x[4] * 2.0]
    }
    let oracle = oracle_of!(sparse).oracle();
    let jacobian: Vec<_> = oracle.jacobian_entries().collect();
    assert_eq!(jacobian, [(0, 0), (0, 1), (1, 2), (1, 3), (2, 4)]);
    assert!(oracle.hessian_entries().eq([(1, 0), (2, 2)]));
    Ok(())
}

#[test]
fn a_function_may_use_nalgebra() -> Outcome {
    fn turn<T: RealField + Copy>([a, b, c, d, e]: [T; 5]) -> [T; 3] {
        let rotation = UnitQuaternion::from_scaled_axis(Vector3::new(a, b, c));
        let arm = Vector3::new(d.max(a), e.clamp(b, c), a.hypot(e));
        (rotation * arm.normalize()).into()
    }
    compare(
        &mut oracle_of!(turn).oracle(),
        &POINT,
        &[1.0, 2.0, 3.0],
        |_, x| turn(x),
    );
    Ok(())
}

#[test]
fn a_function_may_use_another_thread() -> Outcome {
    fn shared<T: Real + Send>(x: [T; 5]) -> [T; 3] {
        let product = std::thread::spawn(move || x[0] * x[4].sin()).join();
        [
            product.expect("it does not panic") * x[1],
            x[2],
            x[3] * x[0],
        ]
    }
    compare(
        &mut oracle_of!(shared).oracle(),
        &POINT,
        &[1.0, 2.0, 3.0],
        |_, x| shared(x),
    );
    Ok(())
}

#[test]
fn a_function_may_read_state_that_changes_between_solves() -> Outcome {
    fn geared<T: Real>(x: [T; 5], gain: &Arc<Mutex<f64>>) -> [T; 3] {
        let gain = *gain.lock().expect("nothing panics");
        [x[0] * x[1] * gain, x[2] * gain, x[3] * x[4]]
    }
    let gain = Arc::new(Mutex::new(1.0));
    let model = oracle_of!(geared, &gain);
    for value in [1.0, 3.0] {
        *gain.lock().expect("nothing panics") = value;
        compare(&mut model.oracle(), &POINT, &[1.0, 2.0, 3.0], |_, x| {
            geared(x, &gain)
        });
    }
    Ok(())
}

#[test]
fn a_loop_need_not_end_at_a_start_that_is_never_used() -> Outcome {
    fn doubled<T: Real>(mut x: [T; 5]) -> [T; 3] {
        while x[0] < 1.0 {
            x[0] *= 2.0;
        }
        [x[0] * x[1], x[2], x[3] * x[4]]
    }
    compare(
        &mut oracle_of!(doubled).oracle(),
        &POINT,
        &[1.0, 2.0, 3.0],
        |_, x| doubled(x),
    );
    Ok(())
}
