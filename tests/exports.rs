//! The crates that vincolo re-exports are usable through it.

use vincolo::num_dual::{Dual64, DualNum};

#[test]
fn num_dual_is_reachable() {
    assert_eq!(Dual64::new(3.0, 1.0).powi(2).eps, 6.0);
}
