use vincolo::model;

use vincolo::{FrankWolfe, Lbfgs, Newton, PenaltyBarrier};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    model! { var x >= 0; min x; }?.solve_with(Lbfgs::default())?;
    model! { var x; min x; s.t. x^2 <= 1; }?.solve_with(FrankWolfe::default())?;
    model! { var x; min x^2; }?.solve_with(FrankWolfe::default())?;
    model! { var x[0..2] in simplex(1); min x[0]; }?.solve_with(Newton::default())?;
    model! { var x[0..2, 0..2] in nuclear_ball(1); min x[0, 0]; }?.solve_with(PenaltyBarrier::default())?;
    Ok(())
}
