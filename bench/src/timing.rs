//! Timing on a noisy machine.

use std::time::Instant;

/// The least seconds that each contender took in `rounds` rounds. They take turns, so that a slow
/// spell of the machine falls on all of them.
pub fn race<const N: usize>(rounds: usize, mut contenders: [&mut dyn FnMut(); N]) -> [f64; N] {
    let mut least = [f64::INFINITY; N];
    for _ in 0..rounds {
        for (contender, least) in contenders.iter_mut().zip(&mut least) {
            *least = least.min(timed(contender).1);
        }
    }
    least
}

/// The result of `work`, and the seconds that it took.
pub fn timed<T>(work: impl FnOnce() -> T) -> (T, f64) {
    let began = Instant::now();
    let result = work();
    (result, began.elapsed().as_secs_f64())
}
