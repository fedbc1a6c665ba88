//! Solves that cannot fit in memory.

use vincolo::{FrankWolfe, Multistart, Newton, SolveErrorKind, model};

use crate::support::{Outcome, within};

/// The least order whose dense triangle has more than 2³¹ entries, which no machine is granted.
const ORDER: usize = 65_536;

#[test]
fn a_dense_jacobian_is_refused_before_it_is_formed() -> Outcome {
    let model = model! {
        var x[0..ORDER] in 0..=1;
        let total = sum(x);
        min dot(x, x);
        s.t. x[i] + total <= 0.5 for i in 0..ORDER;
    }?;
    let error = (model.solve_with(FrankWolfe::default())).unwrap_err();
    assert_eq!(error.kind(), SolveErrorKind::TooLarge);
    let part = "no room for the Jacobian, of 4294967296 numbers";
    assert!(error.to_string().contains(part), "{error}");
    Ok(())
}

/// By symmetry each xᵢ is t, and n·t² + n·(t − 1)² is least at t = ½.
#[test]
fn newton_does_without_a_hessian_that_does_not_fit() -> Outcome {
    let model = model! { var x[0..ORDER]; min dot(x, x) + ORDER * (sum(x) / ORDER - 1)^2; }?;
    let best = model.solve_with(Newton::default().matrix_free(false))?;
    within(1e-6, best.x[7], 0.5);
    assert_eq!(best.evaluations().hessians(), 0);
    Ok(())
}

#[test]
fn a_multistart_counts_all_of_its_solutions() -> Outcome {
    let model = model! { var x[0..2_000_000]; min x[0]^2; }?;
    let error = (model.multistart(Multistart::default().starts(1_000_000))).unwrap_err();
    assert_eq!(error.kind(), SolveErrorKind::TooLarge);
    Ok(())
}
