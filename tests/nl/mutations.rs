//! Spoilt files are read or refused, and never more than that.

use fastrand::Rng;
use library::Model;

use crate::files::{binary, hs071, kinks};

const MUTANTS: usize = 100_000;
/// Of the mutants that are read, one in this many is also differentiated.
const DIFFERENTIATED: u32 = 8;

const WORDS: [&str; 24] = [
    "0",
    "1",
    "2",
    "-1",
    "4294967296",
    "99999999999999999999",
    "1e308",
    "inf",
    "nan",
    "",
    "#",
    "\r",
    "v0",
    "v5",
    "n0",
    "n-inf",
    "o54\n0",
    "o54\n9",
    "o64\n1",
    "o35",
    "o11\n1",
    "o4",
    "V4 0 0",
    "k0",
];

fn mutate(bytes: &mut Vec<u8>, random: &mut Rng) {
    let at = random.usize(..bytes.len());
    match random.u8(..8) {
        0 => bytes[at] = random.u8(..),
        1 => bytes[at] ^= 1 << random.u8(..8),
        2 => bytes[at] = random.u8(b'0'..=b'9'),
        3 => bytes.truncate(at + 1),
        kind => {
            let [place, other] = [at, random.usize(..bytes.len())].map(|at| line_around(bytes, at));
            let line = match kind {
                4 => bytes[other].to_vec(),
                5 => format!("o{}", random.u8(..80)).into_bytes(),
                6 => [&bytes[place.clone()], b"\n", &bytes[other]].concat(),
                _ => {
                    let kept = bytes[place.clone()].iter().rposition(|&byte| byte == b' ');
                    let kept = &bytes[place.start..][..kept.map_or(0, |space| space + 1)];
                    [kept, WORDS[random.usize(..WORDS.len())].as_bytes()].concat()
                }
            };
            bytes.splice(place, line);
        }
    }
}

fn line_around(bytes: &[u8], at: usize) -> std::ops::Range<usize> {
    let start = bytes[..at].iter().rposition(|&byte| byte == b'\n');
    let len = bytes[at..].iter().position(|&byte| byte == b'\n');
    start.map_or(0, |before| before + 1)..len.map_or(bytes.len(), |len| at + len)
}

fn differentiate(model: &Model<()>) {
    let mut oracle = model.oracle();
    let (x, weights) = (
        oracle.start().to_vec(),
        vec![1.0; oracle.constraint_count()],
    );
    oracle.gradient(&x, &mut x.clone());
    let mut jacobian = vec![0.0; oracle.jacobian_entries().len()];
    let mut hessian = vec![0.0; oracle.hessian_entries().len()];
    oracle.jacobian(&x, &mut jacobian);
    oracle.hessian(&x, 1.0, &weights, &mut hessian);
}

/// Tries half of the mutants.
fn try_mutants(text: &str, seed: u64) {
    let originals = [
        text.as_bytes().to_vec(),
        binary(text, seed.is_multiple_of(2)),
    ];
    assert!(originals.iter().all(|bytes| Model::parse_nl(bytes).is_ok()));
    let (mut random, mut read) = (Rng::with_seed(seed), 0);
    for original in originals.iter().cycle().take(MUTANTS / 2) {
        let mut bytes = original.clone();
        for _ in 0..random.u8(1..=3) {
            mutate(&mut bytes, &mut random);
        }
        match Model::parse_nl(&bytes) {
            Ok(model) => {
                read += 1;
                if read % DIFFERENTIATED == 0 {
                    differentiate(&model);
                }
            }
            Err(error) => assert!(!error.to_string().contains(char::is_control), "{error:?}"),
        }
    }
    assert!(read > 1000, "only {read} mutants got past the reader");
}

#[test]
fn mutants_of_a_smooth_model_do_no_harm() {
    try_mutants(&hs071(), 1);
}

#[test]
fn mutants_of_a_model_with_kinks_do_no_harm() {
    try_mutants(&kinks(), 2);
}
