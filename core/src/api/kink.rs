//! Names the `abs`, `max`, `min`, norm or `if` on whose kink a solve has come to rest.

use super::error::SolveErrorKind;
use super::solution::point::Point;
use super::steps::replay;
use crate::graph::evaluator::Evaluator;
use crate::graph::kernel::builtin::Builtin;
use crate::linalg::sort;
use crate::model::definition::Definition;
use crate::model::kink_site::{KinkSite, Rule};

/// A point is on a kink if moving the variables by this fraction of their size could cross it.
const ON: f64 = 1e-5;
/// A run that stalls among many kinks zigzags across them, and its best point may be this far off.
const NEAR: f64 = 1e-2;
/// Before so many iterations, a run that has not stalled is near a kink by chance.
const LONG_RUN: usize = 200;
/// A variable near zero is moved as if it were this fraction of the largest, or of 1.
const LEAST_SIZE: f64 = 1e-2;
/// The moves that are tried. One alone could run along the kink.
const MOVES: u64 = 3;
const MOST_NAMED: usize = 3;

/// For each kink of a term, its text and a number that is zero on it.
fn gaps(kink_site: &KinkSite<'_>, z: &[f64]) -> Vec<(&'static str, f64)> {
    let mut slots: Vec<f64> = kink_site
        .slots
        .iter()
        .map(|&slot| z[slot as usize])
        .collect();
    match kink_site.rule {
        Rule::Fold(function @ (Builtin::Max | Builtin::Min), text) => {
            sort::by(&mut slots, f64::total_cmp);
            let first = if function == Builtin::Max {
                slots.len() - 2
            } else {
                0
            };
            vec![(text, slots[first + 1] - slots[first])]
        }
        Rule::Fold(_, text) => vec![(text, slots.into_iter().fold(0.0, f64::hypot))],
        Rule::Steps(steps, texts) => {
            let steps = replay(steps, &slots, kink_site.coefficients).unwrap_or_default();
            let kinks = steps.iter().filter_map(|step| {
                let gap = match (step.name, &step.arguments[..]) {
                    ("abs", &[x]) => x,
                    ("max" | "min" | "if_le" | "if_lt", &[a, b, ..]) => a - b,
                    _ => return None,
                };
                Some(if step.is_needed { gap } else { f64::NAN })
            });
            texts.iter().copied().zip(kinks).collect()
        }
    }
}

/// A sentence on the kinks at the best point, to follow a message. It is empty if there are none.
pub fn kinks_at(best: &Point, written: &mut Evaluator) -> String {
    let mut within =
        |nearness: f64| kinks_within(&best.definition, &best.variables, nearness, written);
    let has_struggled = best.iterations >= LONG_RUN
        || (best.attempts.iter()).any(|attempt| attempt.outcome() == Err(SolveErrorKind::Stalled));
    let finding = match within(ON) {
        Some(kinks) => format!(
            "on the kink of {kinks}, where the slope jumps, so it may be optimal all the same"
        ),
        None => match has_struggled.then(|| within(NEAR)).flatten() {
            Some(kinks) => format!(
                "near the kink of {kinks}, where the slope jumps, which may be what held the solver up"
            ),
            None => return String::new(),
        },
    };
    format!(". The point lies {finding}. Smooth the kink, or solve on each side of it")
}

/// Names the kinks that moving `x` by this fraction of its size could cross.
fn kinks_within(
    definition: &Definition,
    x: &[f64],
    nearness: f64,
    written: &mut Evaluator,
) -> Option<String> {
    definition.kink_sites.iter().next()?;
    let floor = LEAST_SIZE * x.iter().fold(1.0, |largest, x| x.abs().max(largest));
    let nearby = |seed: u64| {
        let mut random = fastrand::Rng::with_seed(seed);
        let moved = |&x: &f64| x + nearness * x.abs().max(floor) * (4.0 * random.f64() - 2.0);
        written
            .slots(&x.iter().map(moved).collect::<Vec<_>>())
            .to_vec()
    };
    let others: Vec<Vec<f64>> = (0..MOVES).map(nearby).collect();
    let z = written.slots(x);
    let (mut names, mut count) = (Vec::new(), 0);
    for kink_site in definition.kink_sites.iter() {
        let moved: Vec<_> = others.iter().map(|z| gaps(&kink_site, z)).collect();
        let is_near = |&(at, (_, gap)): &(usize, (&str, f64))| {
            moved
                .iter()
                .any(|other| (other[at].1 - gap).abs() > gap.abs())
        };
        let Some((_, (text, _))) = gaps(&kink_site, z).into_iter().enumerate().find(is_near) else {
            continue;
        };
        count += 1;
        if count <= MOST_NAMED {
            let (family, element) = kink_site.place;
            let place = definition.families[family as usize].describe(Some(element as usize));
            names.push(match kink_site.bindings {
                "" => format!("`{text}` in {place}"),
                bindings => format!("`{text}` for {bindings} in {place}"),
            });
        }
    }
    let more = match count {
        0 => return None,
        1..=MOST_NAMED => String::new(),
        _ => format!(", and of {} more", count - MOST_NAMED),
    };
    Some(names.join(", and of ") + &more)
}
