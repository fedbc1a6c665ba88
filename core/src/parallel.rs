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

/// Does `work` on each item. One thread alone starts from the last if `backwards`.
pub fn each_mut<T: Send>(items: &mut [T], backwards: bool, work: impl Fn(&mut T) + Send + Sync) {
    #[cfg(feature = "parallel")]
    let items = items.par_iter_mut();
    #[cfg(not(feature = "parallel"))]
    let items = items.iter_mut();
    if backwards {
        items.rev().for_each(work);
    } else {
        items.for_each(work);
    }
}
