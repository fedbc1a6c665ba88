//! Draws two solvers' paths, their convergence, and the worked penalty examples.
//!
//! The pictures go to the folder given as an argument, or to a temporary one.

use std::path::{Path, PathBuf};

use vincolo::plot::{ContourPlot, ConvergencePlot, PenaltyPlot};
use vincolo::{AugmentedLagrangian, PenaltyBarrier, Record, model};

fn draw(folder: &Path) -> Result<(), Box<dyn std::error::Error>> {
    let valley = model! {
        var x start -1.2, y start 1;
        min 10 * (y - x^2)^2 + (1 - x)^2;
        s.t. x^2 + y^2 <= 1;
    }?;
    let barrier = valley.solve_with(PenaltyBarrier::default().record(Record::Iterates))?;
    let augmented = valley.solve_with(AugmentedLagrangian::default().record(Record::Iterates))?;
    assert!(
        (barrier.x.hypot(barrier.y) - 1.0).abs() < 1e-6 && (barrier.x - augmented.x).abs() < 1e-5
    );
    let paths = ContourPlot::new(&valley, -1.6..=1.6, -1.1..=1.4)
        .path("PenaltyBarrier", barrier.trace())
        .path("AugmentedLagrangian", augmented.trace());
    let convergence = ConvergencePlot::default()
        .run("PenaltyBarrier", barrier.trace())
        .run("AugmentedLagrangian", augmented.trace());

    let wall = model! { var x; min x^2; s.t. x >= 1; }?;
    let walls = PenaltyPlot::curves(&wall, &[1.0, 0.5, 0.2, 0.1, 0.05], -0.5..=1.5)
        .title("min x² s.t. x ≥ 1");
    let circle = model! { var x, y; min -x - y; s.t. x^2 + y^2 == 1; }?;
    let circles = PenaltyPlot::contours(&circle, &[1.0, 0.5, 0.05], -1.6..=1.6, -1.6..=1.6);

    std::fs::create_dir_all(folder)?;
    let pictures = [
        ("paths", paths.to_svg()?),
        ("convergence", convergence.to_svg()?),
        ("walls", walls.to_svg()?),
        ("circles", circles.to_svg()?),
    ];
    for (name, svg) in pictures {
        let file = folder.join(name).with_extension("svg");
        std::fs::write(&file, svg)?;
        println!("wrote {}", file.display());
    }
    Ok(())
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    draw(
        &std::env::args_os()
            .nth(1)
            .map_or_else(|| std::env::temp_dir().join("vincolo"), PathBuf::from),
    )
}

#[test]
fn the_answer_holds() -> Result<(), Box<dyn std::error::Error>> {
    draw(&std::env::temp_dir().join("vincolo"))
}
