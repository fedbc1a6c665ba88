//! Loops that use the cores if the `parallel` feature is on. How work is divided never depends on
//! the number of threads, so neither do the results.

#[cfg(feature = "parallel")]
use rayon::prelude::*;

/// Lends the thread's buffer, at this length and with any content.
#[cfg(feature = "parallel")]
pub fn with_buffer<R>(len: usize, work: impl FnOnce(&mut [f64]) -> R) -> R {
    use std::cell::Cell;
    thread_local!(static BUFFER: Cell<Vec<f64>> = const { Cell::new(Vec::new()) });
    let mut buffer = BUFFER.take();
    buffer.resize(len.max(buffer.len()), 0.0);
    let result = work(&mut buffer[..len]);
    BUFFER.set(buffer);
    result
}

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
