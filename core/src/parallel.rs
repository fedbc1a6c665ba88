//! Loops that use the cores if the `parallel` feature is on. How work is divided never depends on
//! the number of threads, so neither do the results.

#[cfg(feature = "parallel")]
use rayon::prelude::*;

/// `work` of each item.
pub fn map_in_order<T: Sync, R: Send>(items: &[T], work: impl Fn(&T) -> R + Send + Sync) -> Vec<R> {
    #[cfg(feature = "parallel")]
    return items.par_iter().map(work).collect();
    #[cfg(not(feature = "parallel"))]
    return items.iter().map(work).collect();
}
